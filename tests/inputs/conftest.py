import numpy as np
import pandas as pd
import pytest


@pytest.fixture
def data():
    """12 subjects at 5 visits, in 4 sites and 3 arms."""
    rng = np.random.default_rng(7)
    subject, visit = np.divmod(np.arange(60), 5)
    x, z = rng.normal(size=60), rng.uniform(1, 3, size=60)
    intercepts, slopes = rng.normal(size=(2, 12))[:, subject]
    sites = rng.normal(size=4)[subject // 3]
    y = 20 + x + z + 3 * sites + 2 * intercepts + slopes * visit + rng.normal(size=60)
    return pd.DataFrame(
        {
            "y": y,
            "x": x,
            "z": z,
            "t": visit,
            "arm": np.array(["a", "b", "c"])[subject % 3],
            "sex": np.array(["f", "m"])[rng.integers(2, size=60)],
            "id": subject + 1,
            "site": np.array(["n", "e", "s", "w"])[subject // 3],
        }
    )


@pytest.fixture
def least_squares():
    """Checks a normal fit against numpy's least squares on columns built by hand."""

    def check(fit, y, *columns):
        matrix = np.column_stack([np.broadcast_to(c, len(y)) for c in columns]).astype(float)
        expected = matrix @ np.linalg.lstsq(matrix, np.asarray(y, float))[0]
        assert len(fit.coef) == len(columns)
        np.testing.assert_allclose(fit.fitted(), expected, rtol=1e-8)

    return check


@pytest.fixture
def same_fit():
    def check(fit, expected):
        assert fit.nobs == expected.nobs
        assert fit.loglik == pytest.approx(expected.loglik, abs=1e-7)
        np.testing.assert_allclose(fit.params, expected.params, rtol=1e-5, atol=1e-7)

    return check
