"""Elliptical mixed, nonlinear and general models, with likelihood-ratio tests for small samples.

Begin with `fit`, and ask the `Fit` that it returns for tests, intervals, means and plots. All
examples assume ``import ellipmix as em`` and ``import numpy as np``.

Examples
--------
>>> rats = em.datasets.bodyweight()
>>> m = em.fit("weight ~ time * diet + (time|rat)", rats, family="student(4)")
>>> print(f"{m.test('time:diet').pvalue:.4f}")
0.0024
"""

import importlib
from types import ModuleType

from ellipmix import _stored, _version, correlations, datasets, families, variances
from ellipmix._api import compare, fit, fit_general, fit_nonlinear
from ellipmix._errors import EllipmixError, EllipmixWarning
from ellipmix._fit import Fit
from ellipmix._reading import read_table
from ellipmix._reports.equivalence import EquivalenceResult
from ellipmix._reports.power import PowerTable
from ellipmix._reports.simulation import BootstrapResult, CalibrationResult
from ellipmix._reports.summary import Summary
from ellipmix._reports.test import TestResult

__version__ = _version.VERSION
__all__ = [
    "BootstrapResult",
    "CalibrationResult",
    "EllipmixError",
    "EllipmixWarning",
    "EquivalenceResult",
    "Fit",
    "PowerTable",
    "Summary",
    "TestResult",
    "compare",
    "correlations",
    "datasets",
    "families",
    "fit",
    "fit_general",
    "fit_nonlinear",
    "read_table",
    "variances",
]

_stored.register()


def __getattr__(name: str) -> ModuleType:
    if name == "rbridge":  # Loaded on first use: most users have no R.
        return importlib.import_module("ellipmix.rbridge")
    raise AttributeError(f"module 'ellipmix' has no attribute {name!r}")
