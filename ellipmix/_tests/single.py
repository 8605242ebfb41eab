"""The test of one hypothesis, and the tests of all coefficients."""

import numpy as np
import pandas as pd

from ellipmix._arrays import Array
from ellipmix._errors import EllipmixError, warn
from ellipmix._estimates.solution import Solution, estimates
from ellipmix._inference.simulation import Plan
from ellipmix._inference.statistics import STATISTICS
from ellipmix._methods.auto import ADJUSTED, EXACT, SIGN_FLIP, as_method
from ellipmix._methods.method import Method, Verdicts
from ellipmix._methods.question import Contrasts, Question
from ellipmix._reports.report import pvalue_text
from ellipmix._reports.test import TestResult
from ellipmix._tests.nulls import Null
from ellipmix._tests.outcomes import ask, with_verdicts
from ellipmix._tests.resampling import bootstrap, bootstrap_result

_SINGULAR = (
    "The full or the null fit is singular: a variance of the random effects is estimated as 0, or "
    "they are perfectly correlated. That is common in small studies. The adjustment allows for it, "
    "by a rule that rests on simulation."
)
_BOUNDARY = (
    "The null hypothesis lies on the boundary of the parameter space or is not linear, so neither "
    "r* nor the chi-square applies."
)
_VOID = "The curve degenerates where this is zero, so it is not tested there."
_OVERWHELMING = 22  # Even half of this LR has p < 0.001.
_PVALUE = pd.Index(["pvalue"])

_RESTS_ON_SCATTER = (
    "This finding rests on the assumed scatter: sign flips, which do not assume it, give p = "
    "{pvalue}. Try a random slope for each effect that varies within groups, a correlation such as "
    "ar1, or unequal variances, and see whether it survives."
)


def test(null: Null, alternative: str, name: str, plan: Plan) -> TestResult:
    """`plan` is for a bootstrap, and for sign flips where they are sampled."""
    method = as_method(name)
    null.check_alternative(alternative)
    if null.smaller:
        if not method.allows_boundary:
            raise EllipmixError(
                method.unavailable("it tests only the mean. Use the default method.")
            )
        return _bootstrapped(null, plan)
    solution, df = null.solution, null.df
    contrasts = Contrasts.of(solution.linear, null.restriction, null.stated)
    question = ask(
        solution, null.restriction, method, alternative=alternative, plan=plan, contrasts=contrasts
    )
    found, verdicts = question.found, method.verdicts(question)
    verdict = {field: values.tolist()[0] for field, values in vars(verdicts).items()}
    if np.isnan(verdict["pvalue"]) and not method.allows_boundary:
        raise EllipmixError(verdict["problem"])
    cautions = [*null.cautions, *filter(None, [verdict["problem"]])]
    for caution in cautions:
        warn(caution)
    checks = cross_checks(question)
    singular = bool(solution.singular or solution.model.is_singular(question.fits.null)[0])
    notes = [*cautions, *solution.test_remarks]
    if singular and found.available[0] and verdict["statistic"] in STATISTICS:
        notes.append(_SINGULAR)
    doubt = scatter_doubt(verdict["pvalue"], checks["pvalue"].get(SIGN_FLIP.name, np.nan))
    notes += filter(None, [verdict["remark"], doubt])
    values = {name: float(value[0]) for name, value in found.values(df).items()}
    pvalues = {name: float(p[0]) for name, p in found.pvalues(df, alternative).items()}
    loglik_null, replicates = float(question.fits.loglik_null[0]), verdict["replicates"]
    return TestResult(
        hypothesis=null.text,
        df=df,
        method=verdict["method"],
        alternative=alternative,
        family=str(solution.model.family),
        statistic=verdict["statistic"],
        pvalue=verdict["pvalue"],
        values=values | {verdict["statistic"]: verdict["value"]},
        pvalues=pvalues | {verdict["statistic"]: verdict["pvalue"]},
        loglik=solution.loglik,
        loglik_null=loglik_null,
        converged=verdict["converged"],
        singular=singular,
        notes=tuple(notes),
        bootstrap=replicates
        and bootstrap_result(
            null, alternative, plan, replicates, loglik_null, verdict["converged"], notes
        ),
        reason=verdict["reason"] or "it was asked for",
        ddf=verdict["ddf"] if np.isfinite(verdict["ddf"]) else None,
        checks=checks,
    )


def cross_checks(question: Question) -> pd.DataFrame:
    """The exact F test and the sign flips of one hypothesis, each where it applies."""
    both = {EXACT.name: question.exact_pvalue, SIGN_FLIP.name: SIGN_FLIP.checks(question)}
    found = {name: pvalue[0] for name, pvalue in both.items() if np.isfinite(pvalue[0])}
    index = pd.Index(list(found), dtype=object, name="method")
    return pd.DataFrame(np.array(list(found.values()))[:, None], index, _PVALUE)


def scatter_doubt(pvalue: float, flipped: float) -> str:
    doubtful = pvalue < 0.05 and flipped > 0.1
    return _RESTS_ON_SCATTER.format(pvalue=pvalue_text(flipped)) if doubtful else ""


def coefficient_tests(solution: Solution, name: str) -> pd.DataFrame:
    """Each coefficient against zero: estimate, se, r, r_star and pvalue."""
    space, method = solution.space, as_method(name)
    names = solution.design.names[space.mean]
    table = pd.DataFrame(np.nan, list(names), ["r", "r_star", "pvalue"])
    void = ~((space.lower[space.mean] < 0) & (space.upper[space.mean] > 0))
    verdicts = Verdicts.of(len(names), problem="Zero is not inside its range, so it is not tested.")
    if len(inside := np.flatnonzero(~void)):
        rows = np.eye(len(space))[inside, None]
        restriction = space.restriction(rows, np.zeros((len(inside), 1)))
        # A curve's far nulls are slow to reach, and their exact p-values interest nobody.
        thorough = solution.model.structure.linear_mean or not solution.design.is_curve
        thorough |= solution.model.family.heavy_tailed
        question = ask(solution, restriction, method, thorough)
        verdicts[inside], void[inside] = _at_zero(solution, method, question)
        values, reached = question.found.values(1), ~(question.fits.turned & void[inside])
        found = np.array([values["r"], values["r*"], verdicts.pvalue[inside]]).T
        table.iloc[inside[reached]] = found[reached]
    table = estimates(solution.reported).join(table)
    if solution.design.is_curve:  # Nobody has asked whether a rate or a scale is zero.
        verdicts.remark[void] = np.where(verdicts.problem, verdicts.problem, verdicts.remark)[void]
        verdicts.problem[void], table.attrs["void"] = "", table.index[void].tolist()
    return with_verdicts(table, verdicts)


def _at_zero(solution: Solution, method: Method, question: Question) -> tuple[Verdicts, Array]:
    """Also where a curve degenerates. Such a test is kept only if it is overwhelming."""
    found, curved = question.found, not solution.model.structure.linear_mean
    void = (~found.available | ~found.converged | question.fits.turned) & curved
    if not (void.any() and solution.design.is_curve):
        return method.verdicts(question), void & False
    verdicts = ADJUSTED.verdicts(question)
    unsure = void & ~(found.converged & ~question.fits.turned & (found.root**2 > _OVERWHELMING))
    verdicts.pvalue[unsure], verdicts.problem[unsure], verdicts.method[unsure] = np.nan, _VOID, ""
    if len(index := np.flatnonzero(~void)):
        verdicts[index] = method.verdicts(question[index])
    return verdicts, void


def _bootstrapped(null: Null, plan: Plan) -> TestResult:
    solution, result = null.solution, bootstrap(null, "two-sided", plan)
    return TestResult(
        hypothesis=null.text,
        df=null.df,
        method="bootstrap",
        alternative="two-sided",
        family=result.family,
        statistic="LR",
        pvalue=result.pvalue,
        values={"LR": result.observed},
        pvalues={"LR": result.pvalue},
        loglik=solution.loglik,
        loglik_null=result.loglik_null,
        converged=result.converged,
        singular=solution.singular,
        notes=(_BOUNDARY, *result.notes),
        bootstrap=result,
        reason="the null hypothesis lies on the boundary, or is not linear",
    )
