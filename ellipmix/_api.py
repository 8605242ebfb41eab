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
    """Fit a linear or a mixed model, to test its effects in a small study.

    Describe the mean by a formula, and say what the rows of one animal, patient or plot share. The
    fit then gives p-values and intervals that hold with few groups, under normal or heavy-tailed
    errors.

    Parameters
    ----------
    formula : str
        The response and the terms of its mean, as in R: "weight ~ time * diet". It may hold lme4's
        random terms, such as "(time|rat)", and "offset(z)". See docs/formulas.md.
    data : DataFrame, dict or path, optional
        A pandas or polars frame, a dict of columns, or a file, which is read as by `read_table`. By
        default, the caller's variables.
    random : str or list of str, optional
        Random effects that are not in the formula, as in nlme ("~time|rat", "~1|block/plot") or in
        lme4.
    family : str or Family, default "normal"
        The law of the errors: "student(4)" for heavy tails, "student()" to estimate the df, or
        another of `ellipmix.families`.
    correlation : str or Correlation, optional
        How the residuals of one group are correlated: "ar1(visit)", "car1(time)", "cs",
        "unstructured(visit)" and others. See docs/scatter.md.
    variance : str, Variance or a list of them, optional
        How the residual scatter differs between rows: "ident(sex)", "power(x)", "exp(x)",
        "power(fitted)" and others. Several multiply.
    weights : str or array_like, optional
        Known precisions w, as a column's name or as values. A row's residual scatter is sigma2 / w.
    groups : str, optional
        The column of independent groups, where no random effect names it.
    reml : bool, default False
        For normal errors, report REML's estimates, as lme4 and nlme do by default. The tests are
        the same either way.
    trust : str, list of str or True, optional
        Columns that are right as they stand, although they look doubtful: -999 is a value, or "aa"
        and "Aa" are two levels. True stands for all.

    Returns
    -------
    Fit
        The fitted model. Rows that miss a value are left out, and counted in its `omitted`.

    Raises
    ------
    EllipmixError
        If the model or the data cannot be used. The message names the cause and the remedy.

    Warns
    -----
    EllipmixWarning
        If the fit may be wrong, as when it did not converge.

    See Also
    --------
    fit_nonlinear : For a curve.
    fit_general : For a mean and a scatter of your own.

    Notes
    -----
    The responses y of each group follow an elliptical law with the mean X beta and the scatter
    matrix Z Delta Z' + sigma2 S R S. Delta belongs to the random effects, R is the `correlation`,
    and S has the `variance` function on its diagonal. Under normal errors the scatter is the
    covariance. The estimates maximise the likelihood. See docs/method.md.

    Examples
    --------
    Do rats on three diets grow at different rates?

    >>> rats = em.datasets.bodyweight()
    >>> m = em.fit("weight ~ time * diet", rats, random="~time|rat", family="student(4)")
    >>> print(f"{m.test('time:diet').pvalue:.4f}")
    0.0024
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
    """Fit a curve, such as a dose-response, a growth or a kinetic one.

    Its parameters may differ between treatments, and vary at random between groups.
    See docs/curves.md.

    Parameters
    ----------
    formula : str
        The response and its curve: arithmetic, as in "rate ~ Vm*conc/(K + conc)", or a
        self-starting curve, as in "size ~ SSlogis(age, Asym, xmid, scal)". Those are R's SSasymp,
        SSasympOff, SSasympOrig, SSbiexp, SSfol, SSfpl, SSgompertz, SSlogis, SSmicmen and SSweibull,
        and SSloglogistic(dose, bottom, top, ec50, hill).
    data : DataFrame, dict or path, optional
        A pandas or polars frame, a dict of columns, or a file, which is read as by `read_table`. By
        default, the caller's variables.
    start : dict, optional
        The parameters, with a starting value for each. One that has covariates may have a list,
        with a value for each coefficient. A self-starting curve needs none.
    random : str or list of str, optional
        Random parameters, as in "Asym + xmid ~ 1 | tree", uncorrelated with "||"; or effects that
        are added to the curve, as in "~1|tree".
    family : str or Family, default "normal"
        The law of the errors, as for `fit`.
    parameters : str, list of str or dict, optional
        Covariates of parameters, as in "Asym + lrc ~ arm" or {"Asym": "arm"}.
    bounds : dict, optional
        The open range of a parameter, such as {"K": (0, None)}.
    correlation : str or Correlation, optional
        How the residuals of one group are correlated, as for `fit`.
    variance : str, Variance or a list of them, optional
        How the residual scatter differs between rows, as for `fit`.
    weights : str or array_like, optional
        Known precisions, as for `fit`.
    groups : str, optional
        The column of independent groups, where no random effect names it.
    trust : str, list of str or True, optional
        Columns that are right as they stand, although they look doubtful: -999 is a value, or "aa"
        and "Aa" are two levels. True stands for all.

    Returns
    -------
    Fit
        The fitted model.

    See Also
    --------
    Fit.derived : Intervals for functions of the parameters, such as a half-life.

    Examples
    --------
    >>> enzyme = em.datasets.puromycin()
    >>> m = em.fit_nonlinear("rate ~ Vm*conc/(K + conc)", enzyme, start={"Vm": 200, "K": 0.05})
    >>> m.coef.round(2).to_dict()
    {'Vm': 212.68, 'K': 0.06}
    >>> m.confint("K").loc["K"].round(3).to_dict()
    {'lower': 0.047, 'upper': 0.086}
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
    """Fit a model whose mean and scatter are your own functions.

    It serves what no formula can say, such as errors in variables. Each argument of `mean` and
    `scatter` is a parameter, if `start` names it, or else a column. They serve all n units at once,
    and may share parameters.

    Parameters
    ----------
    response : str or list of str
        q columns or expressions, each row of `data` being a unit; NaN marks one that a unit lacks.
        Or one column with `groups`.
    data : DataFrame, dict or path, optional
        A pandas or polars frame, a dict of columns, or a file, which is read as by `read_table`. By
        default, the caller's variables.
    mean : callable
        Returns (n, q), or a list of q entries that are each a number or (n,). For q = 1, (n,) will
        do.
    scatter : callable
        Returns (n, q, q), (q, q), or q lists of q entries. For q = 1, (n,) or a number will do.
    start : dict
        The parameters, with a starting value for each.
    bounds : dict, optional
        The open range of a parameter, such as {"s2": (0, None)} for a variance.
    groups : str, optional
        A column whose levels are the units. The functions then get each column as (n, q), with q
        the size of the largest group.
    family : str or Family, default "normal"
        The law of the errors, as for `fit`.
    mean_gradient, scatter_gradient : callable, optional
        They return a dict with the derivative in each parameter, shaped as the function's value,
        and are checked numerically. Without them the derivatives are numerical.
    trust : str, list of str or True, optional
        Columns that are right as they stand, although they look doubtful: -999 is a value, or "aa"
        and "Aa" are two levels. True stands for all.

    Returns
    -------
    Fit
        The fitted model. It has no terms, so its hypotheses name parameters.

    Examples
    --------
    A line whose scatter changes with the air flow:

    >>> m = em.fit_general(
    ...     "loss",
    ...     em.datasets.stackloss(),
    ...     mean=lambda a, b, air: a + b * (air - 60),
    ...     scatter=lambda c, d, air: np.exp(c + d * (air - 60)),
    ...     start={"a": 17, "b": 1, "c": 2, "d": 0},
    ... )
    >>> m.confint("d").round(2)
       lower  upper
    d   0.09   0.31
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
    """Test whether the smaller of two nested fits is enough.

    If the smaller lies on the boundary of the larger, as when it lacks a random effect, the test is
    a parametric bootstrap. Fits that cannot be shown to be nested are refused.

    Parameters
    ----------
    m0, m1 : Fit
        Two fits of the same rows, in either order. If they report REML, the test still rests on
        maximum likelihood.
    method : str, default "auto"
        Which test, as for `Fit.test`.
    nsim : int, default 2000
        The number of replicates, if the test is a bootstrap or samples its sign flips.
    seed : int or None, default 1
        Their seed. With None, one is drawn.
    n_jobs : int, default 1
        The number of joblib's workers; -1 for all cores. It does not change the result.

    Returns
    -------
    TestResult
        Its `pvalue` is the one to report.

    Examples
    --------
    >>> children = em.datasets.orthodont()
    >>> parallel = em.fit("distance ~ age + sex + (1|subject)", children)
    >>> diverging = em.fit("distance ~ age * sex + (1|subject)", children)
    >>> print(f"{em.compare(parallel, diverging).pvalue:.3f}")
    0.014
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
