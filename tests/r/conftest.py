import importlib.util

import numpy as np
import pandas as pd
import pytest
from support import require, require_r

import ellipmix as em


@pytest.fixture(scope="session")
def robjects():
    require_r("nlme", "lme4", "pbkrtest", "lmerTest", "emmeans")
    require(importlib.util.find_spec("rpy2"), "rpy2 is not installed")
    return importlib.import_module("rpy2.robjects")


@pytest.fixture(scope="session")
def in_r(robjects):
    """Run R code on the data frame `d`, with no help from ellipmix. It must give named numbers."""

    def column(values):
        if pd.api.types.is_numeric_dtype(values):
            return robjects.FloatVector(values)
        return robjects.FactorVector(robjects.StrVector(values))

    def run(code, data):
        frame = robjects.DataFrame({name: column(data[name]) for name in data})
        found = robjects.r(f"function(d) suppressMessages({{ {code} }})")(frame)
        return {name: np.array(item) for name, item in zip(found.names, found, strict=True)}

    return run


@pytest.fixture(scope="session")
def jaws():
    """Orthodont, shuffled and with holes, so that no agreement comes from balance or row order."""
    data = em.datasets.orthodont()
    data = data.assign(visit=data["age"] // 2 - 3, w=1.0 + np.arange(len(data)) % 3)
    return data.sample(frac=0.85, random_state=1)


@pytest.fixture(scope="session")
def oats():
    """Oats, likewise. `dose` numbers the four amounts of nitrogen."""
    data = em.datasets.oats()
    return data.assign(dose=(data["nitro"] * 5).round() + 1).sample(frac=0.9, random_state=2)
