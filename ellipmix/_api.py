"""The functions with which an analysis begins."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from ellipmix._curves.arguments import as_bounds, as_parameters, as_start
from ellipmix._curves.reader import reader_of
from ellipmix._data.scope import callers_scope
from ellipmix._design.general import GeneralCall
from ellipmix._design.general_reader import GeneralReader
from ellipmix._design.reader import Reader
from ellipmix._design.regression_reader import WEIGHTS, RegressionCall
from ellipmix._design.residuals import ResidualSpec, grouping_columns
from ellipmix._design.user_functions import arguments
from ellipmix._errors import EllipmixError, warn
from ellipmix._estimates.estimation import fit_design
from ellipmix._estimates.solution import FROM_ML
from ellipmix._fit import Fit
from ellipmix._formulas.calls import as_correlation, as_family, as_variances
from ellipmix._model.correlation import Correlation
from ellipmix._model.family import Family
from ellipmix._model.variance import Variance
from ellipmix._progress import progress, watched
from ellipmix._reading import Trust, source_of
from ellipmix._reports.test import TestResult
from ellipmix._tests import single
from ellipmix._tests.nesting import nested_null
from ellipmix._tests.resampling import make_plan

Variances = str | Variance | Sequence[str | Variance]


def fit(
    formula: str,
    data: Any = None,
    random: str | Sequence[str] | None = None,
    family: str | Family = "normal",
    *,
    correlation: str | Correlation | None = None,
    variance: Variances | None = None,
    weights: Any = None,
    groups: str | None = None,
    reml: bool = False,
    trust: Trust = None,
) -> Fit:
    """Fit y_i ~ El(X_i beta, Z_i Delta Z_i' + sigma^2 S_i R_i S_i) by maximum likelihood.

    Args:
        formula: "bp ~ time + group", with lme4's "(time|rat)" and "offset(z)" if wanted.
        data: A pandas or polars frame, a dict of columns, or the path of a file, which is read as
            by `read_table`; by default the caller's variables. Rows that miss a value are left
            out and counted.
        random: The random effects as in nlme ("~time|rat", "~1|block/plot") or lme4.
        family: "normal", "student(4)", "student()" to estimate the df, and so on.
        correlation: R_i: "ar1(visit)", "car1(time)", "cs" or "unstructured(visit)".
        variance: S_i: "ident(sex)", "power(x)", "exp(x)", "power(fitted)", or a list of them.
        weights: Known precisions, as a column's name or as values: the scatter is sigma^2 / w.
        groups: The column of independent groups, where there are no random effects to name it.
        reml: For normal errors, report REML's estimates, as lme4 and nlme do by default. The
            tests are the same either way.
        trust: Columns that are right as they stand, although they look doubtful: -999 is a value,
            or "aa" and "Aa" are two levels. True stands for all.
    """
    if not isinstance(reml, bool | np.bool_):
        raise EllipmixError(f"`reml` must be True or False, not {reml!r}.")
    residual = _residual(correlation, variance, weights)
    call = RegressionCall(formula, random, residual, _column(groups))
    return _regression(call, data, callers_scope(), family, weights, trust, bool(reml))


def fit_nonlinear(
    formula: str,
    data: Any = None,
    start: Mapping[str, Any] | None = None,
    random: str | Sequence[str] | None = None,
    family: str | Family = "normal",
    *,
    parameters: str | Sequence[str] | Mapping[str, str] | None = None,
    bounds: Mapping[str, Sequence[float | None]] | None = None,
    correlation: str | Correlation | None = None,
    variance: Variances | None = None,
    weights: Any = None,
    groups: str | None = None,
    trust: Trust = None,
) -> Fit:
    """Fit a curve, such as "rate ~ Vm*conc/(K + conc)" or "size ~ SSlogis(age, Asym, xmid, scal)".

    Args:
        start: The parameters, with a value for each. A self-starting curve needs none.
        random: Random parameters, as in "Asym + xmid ~ 1 | tree", uncorrelated with ||; or
            effects that are added to the curve, as in "~1|tree".
        parameters: Covariates of parameters, as in "Asym + lrc ~ arm", or a list of such.
        bounds: The open range of a parameter, such as {"K": (0, None)}.

    The other arguments are those of `fit`.
    """
    call = RegressionCall(
        formula,
        random,
        _residual(correlation, variance, weights),
        _column(groups),
        {} if start is None else as_start(start, vectors=True),
        as_parameters(parameters),
        as_bounds(bounds),
    )
    return _regression(call, data, callers_scope(), family, weights, trust)


def fit_general(
    response: str | Sequence[str],
    data: Any = None,
    *,
    mean: Callable[..., Any],
    scatter: Callable[..., Any],
    start: Mapping[str, float],
    bounds: Mapping[str, Sequence[float | None]] | None = None,
    groups: str | None = None,
    family: str | Family = "normal",
    mean_gradient: Callable[..., Mapping[str, Any]] | None = None,
    scatter_gradient: Callable[..., Mapping[str, Any]] | None = None,
    trust: Trust = None,
) -> Fit:
    """Fit y_i ~ El(mu_i(theta), Sigma_i(theta)) for your own functions mu and Sigma.

    Each argument of `mean` and `scatter` is a parameter, if `start` names it, or else a column.
    They serve all n units at once, and may share parameters.

    Args:
        response: q columns or expressions, each row of `data` being a unit; NaN marks one that
            a unit lacks. Or one column with `groups`, whose rows form the units: the functions
            then get each column as (n, q), with q the size of the largest group.
        mean: Returns (n, q), or a list of q entries that are each a number or (n,).
        scatter: Returns (n, q, q), (q, q), or q lists of q entries. For q = 1, (n,) will do.
        bounds: The open range of a parameter, such as {"s2": (0, None)} for a variance.
        mean_gradient, scatter_gradient: Optional. They return a dict with the derivative in each
            parameter, shaped as the function's value, and are checked numerically.
    """
    responses = tuple(response) if isinstance(response, list | tuple | pd.Index) else (response,)
    if not all(isinstance(name, str) for name in responses):
        raise EllipmixError("`response` must be the name of a column, or a list of names.")
    if not isinstance(bounds, Mapping | None):
        raise EllipmixError("`bounds` must be a dict such as {'s2': (0, None)}.")
    call = GeneralCall(
        responses, mean, scatter, as_start(start), dict(bounds or {}), _column(groups),
        mean_gradient, scatter_gradient,
    )  # fmt: skip
    scope = callers_scope()
    columns = [*responses, *arguments(mean, call.start), *arguments(scatter, call.start)]
    source = source_of(data, scope, trust, (), columns, [groups] if groups else [])
    return _fit(GeneralReader(call, source, scope), family)


@watched
def compare(
    m0: Fit,
    m1: Fit,
    method: str = "auto",
    *,
    nsim: int = 2000,
    seed: int | None = 1,
    n_jobs: int = 1,
) -> TestResult:
    """The test of the smaller of two nested fits against the larger, in either order.

    If the smaller lies on the boundary of the larger, as when it lacks a random effect, the test
    is a parametric bootstrap with `nsim`, `seed` and `n_jobs`.
    """
    if not isinstance(m0, Fit) or not isinstance(m1, Fit):
        raise EllipmixError("compare() takes two fits, as fit() returns them.")
    null = nested_null(m0._solution, m1._solution)
    found = single.test(null, "two-sided", method, make_plan(nsim, seed, n_jobs))
    if (m0.reml or m1.reml) and FROM_ML not in found.notes:
        return replace(found, notes=(*found.notes, FROM_ML))
    return found


def _residual(correlation: Any, variance: Any, weights: Any) -> ResidualSpec:
    column = weights if weights is None or isinstance(weights, str) else WEIGHTS
    return ResidualSpec(as_correlation(correlation), as_variances(variance), column)


def _column(name: str | None) -> str | None:
    if name is not None and not isinstance(name, str):
        raise EllipmixError(f"`groups` must be the name of a column, not {type(name).__name__}.")
    return name


def _regression(
    call: RegressionCall,
    data: Any,
    scope: Mapping[str, Any],
    family: str | Family,
    weights: Any,
    trust: Trust,
    reml: bool = False,
) -> Fit:
    values = None if isinstance(weights, str) else weights
    within = call.residual.correlation.group if call.residual.correlation else None
    groups = [*grouping_columns(call.groups), *grouping_columns(within), *call.residual.factors()]
    columns = [name for name in call.residual.covariates if name != WEIGHTS]
    source = source_of(
        data, scope, trust, [call.formula, call.random, *call.parameters], columns, groups
    )
    return _fit(reader_of(call, source, scope, values), family, reml)


def _fit(reader: Reader, family: str | Family, reml: bool = False) -> Fit:
    with progress("fit"):
        solution = fit_design(reader.design(), as_family(family), reml)
    for caution in solution.all_cautions:
        warn(caution)
    return Fit(solution, reader)
