import numpy as np
import pandas as pd
import pytest


@pytest.fixture(scope="session")
def study():
    """8 against 8 subjects at five visits, with holes: AR(1), and noise that grows with x."""
    rng, lags = np.random.default_rng(7), np.abs(np.arange(5)[:, None] - np.arange(5))
    data = pd.DataFrame({"id": np.repeat(np.arange(16), 5), "visit": np.tile(np.arange(1, 6), 16)})
    data["arm"], data["x"] = np.where(data["id"] < 8, "a", "b"), rng.uniform(1, 4, 80)
    data["late"] = np.where(data["visit"] > 3, "yes", "no")
    series = rng.multivariate_normal(np.zeros(5), 0.7**lags, 16).ravel()
    data["y"] = data["visit"] / 2 + (series + rng.normal(0, 0.5, 80)) * (2 + data["x"] ** 2) / 8
    return data.drop(index=[4, 17, 41, 79])
