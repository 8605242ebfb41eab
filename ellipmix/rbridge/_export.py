"""Fits and tests as R objects."""

from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd

from ellipmix._errors import EllipmixError
from ellipmix._fit import Fit
from ellipmix._inference.statistics import STATISTICS
from ellipmix._reports.test import TestResult
from ellipmix.rbridge import _session


def to_r(result: Fit | TestResult) -> Any:
    """Hand a fit or a test to R, as plain data that `saveRDS` keeps and that need no Python.

    Parameters
    ----------
    result : Fit or TestResult
        What to convert.

    Returns
    -------
    rpy2.robjects.ListVector
        A named list for a fit, or an `htest` for a test.

    Examples
    --------
    >>> m = em.fit("distance ~ age + sex + (1|subject)", em.datasets.orthodont())
    >>> print(f"{em.rbridge.to_r(m.test('sex')).rx2('p.value')[0]:.3f}")
    0.005
    """
    if isinstance(result, Fit):
        return _fit(result)
    if isinstance(result, TestResult):
        return _test(result)
    raise EllipmixError(
        f"to_r() takes a fit or the result of a test, not {type(result).__name__}. "
        "For a DataFrame, use rpy2.robjects.pandas2ri."
    )


def _fit(m: Fit) -> Any:
    labelled = {
        "coefficients": m.coef,
        "se": m.se,
        "params": m.params,
        "vcov": m.vcov(),
        "delta": m.delta,
        "fitted.values": m.fitted(),
        "residuals": m.residuals(),
    }
    parts = {
        "sigma2": m.sigma2,
        "family": str(m.family),
        "nobs": m.nobs,
        "ngroups": m.ngroups,
        "converged": m.converged,
        "singular": m.singular,
        "notes": m.notes,
    }
    return _session.build(
        "as_fit", _labelled(labelled), parts, m.loglik, m._solution.parameter_count
    )


def _test(test: TestResult) -> Any:
    labelled = {
        "statistic": pd.Series({test.statistic: test.values[test.statistic]}),
        "parameter": pd.Series({"df": test.df} | ({"ddf": test.ddf} if test.ddf else {})),
        "statistics": pd.Series(test.values),
        "p.values": pd.Series(test.pvalues),
    }
    method = test._title
    if test.bootstrap:
        method = "Parametric bootstrap likelihood-ratio test"
    elif test.statistic in STATISTICS and not test.adjusted:
        method = "Likelihood-ratio test, NOT adjusted"
    # print.htest shows no notes, so the title carries the one that voids the p-value.
    failure = "" if test.converged else "; a fit did NOT converge"
    parts = {
        "p.value": test.pvalue,
        "alternative": test.alternative.replace("-", "."),
        "method": f"{method}, {test.family} errors{failure}",
        "data.name": test.hypothesis,
        "notes": test.notes,
    }
    return _session.build("as_htest", _labelled(labelled), parts)


def _labelled(items: Mapping[str, Any]) -> dict[str, Any]:
    """Series and square frames, as `labelled` in export.R reads them."""
    return {
        name: {"values": item.to_numpy(float), "labels": np.array(list(map(str, item.index)), str)}
        for name, item in items.items()
    }
