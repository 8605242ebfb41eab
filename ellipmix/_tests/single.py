"""The test of one hypothesis, and the tests of all coefficients."""

import numpy as np
import pandas as pd

from ellipmix._errors import check_choice, warn
from ellipmix._estimates.solution import Solution, estimates
from ellipmix._inference.adjustment import METHODS
from ellipmix._inference.simulation import Plan
from ellipmix._inference.statistics import reported_names
from ellipmix._reports.frame import with_notes
from ellipmix._reports.test import TestResult
from ellipmix._tests.nulls import Null
from ellipmix._tests.outcomes import outcomes
from ellipmix._tests.resampling import bootstrap

_SINGULAR = (
    "Delta is singular in the full or the null fit, so the adjustment is taken within the face "
    "on which they lie, a rule that rests on simulation."
)
_BOUNDARY = (
    "The null hypothesis lies on the boundary of the parameter space or is not linear, so neither "
    "r* nor the chi-square applies."
)


def test(null: Null, alternative: str, method: str, plan: Plan) -> TestResult:
    """`plan` is for the bootstrap, which a null on the boundary gets."""
    check_choice("method", method, METHODS)
    null.check_alternative(alternative)
    if null.smaller:
        return _bootstrapped(null, plan)
    solution, df = null.solution, null.df
    found = outcomes(solution, null.restriction, method)
    cautions = list(null.cautions)
    if problem := found.problem(0, df):
        cautions.append(problem)
    for caution in cautions:
        warn(caution)
    available = found.available[0]
    pvalue = float(found.reported_pvalue(df, alternative)[0])
    notes = [*cautions, *solution.remarks]
    if available and found.singular[0]:
        notes.append(_SINGULAR)
    if remark := found.remark(0, df, alternative):
        notes.append(remark)
    return TestResult(
        hypothesis=null.text,
        df=df,
        method=method,
        alternative=alternative,
        family=str(solution.model.family),
        statistic=reported_names(df)[not available],
        pvalue=pvalue,
        values={name: float(value[0]) for name, value in found.values(df).items()},
        pvalues={name: float(p[0]) for name, p in found.pvalues(df, alternative).items()},
        loglik=solution.loglik,
        loglik_null=float(found.loglik_null[0]),
        converged=bool(found.converged[0]),
        singular=bool(found.singular[0]),
        notes=tuple(notes),
    )


def coefficient_tests(solution: Solution, method: str) -> pd.DataFrame:
    """Each coefficient against zero: estimate, se, r, r_star and pvalue."""
    space, names = solution.space, solution.design.names[solution.space.mean]
    table = pd.DataFrame(np.nan, list(names), ["r", "r_star", "pvalue"])
    inside = np.flatnonzero((space.lower[space.mean] < 0) & (space.upper[space.mean] > 0))
    problems: list[str | None] = ["Zero is not inside its range, so it is not tested."] * len(names)
    remarks: list[str | None] = [None] * len(names)
    if len(inside):
        rows = np.eye(len(space))[inside, None]
        found = outcomes(solution, space.restriction(rows, np.zeros((len(inside), 1))), method)
        values = found.values(1)
        table.iloc[inside] = np.array([values["r"], values["r*"], found.reported_pvalue(1)]).T
        for j, place in enumerate(inside):
            problems[place], remarks[place] = found.problem(j, 1), found.remark(j, 1)
    return with_notes(estimates(solution).join(table), problems, remarks)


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
    )
