"""What the summary of a fit says."""

import numpy as np
import pandas as pd

from ellipmix._design.predictors import predictors, restarted_ids
from ellipmix._estimates.scatter import varcorr, variance_factor
from ellipmix._estimates.solution import Solution, estimates
from ellipmix._inference.adjustment import FORMS
from ellipmix._methods.auto import ADJUSTED, Auto, as_method
from ellipmix._methods.search import Coverage
from ellipmix._reports.frame import NotedFrame, row_notes
from ellipmix._reports.literal import literal
from ellipmix._reports.summary import Summary
from ellipmix._tests.intervals import Quantities, interval_problems, intervals
from ellipmix._tests.outcomes import with_sources
from ellipmix._tests.single import coefficient_tests

_HOPELESS = (
    "The data barely determine this curve, so the standard errors mean little. confint() searches "
    "for the intervals, slowly. A known value in place of a parameter would help."
)


def summarize(solution: Solution, method: str | None) -> Summary:
    """Without a method, the coefficients are not tested."""
    coefficients = coefficient_tests(solution, method) if method else estimates(solution.reported)
    of_intervals: list[str] = []
    if method and solution.design.is_curve:
        coefficients, of_intervals = _with_intervals(solution, coefficients, method)
    if len(used := set(coefficients.attrs.get("method", {}).values()) - {""}) == 1:
        (method,) = used
    design, remarks = solution.design, notes(solution)
    reml, solution = solution.reml, solution.reported
    return Summary(
        title=design.title,
        call=dict(design.labels.call),
        family=str(solution.model.family),
        method=method,
        loglik=solution.loglik,
        aic=solution.aic,
        bic=solution.bic,
        nobs=len(design.y),
        omitted=design.labels.omitted,
        groups={name: len(factor.levels) for name, factor in design.groupings.items()},
        converged=solution.converged,
        singular=solution.singular,
        scatter=literal(varcorr(solution)),
        coefficients=literal(coefficients),
        notes=(*of_intervals, *remarks),
        reml=reml,
        predictors={one.name: one.described(design.groupings) for one in predictors(design)},
        reminder=restarted_ids(design),
    )


def _with_intervals(
    solution: Solution, tests: pd.DataFrame, name: str
) -> tuple[pd.DataFrame, list[str]]:
    """A curve's parameters are for estimating. Also returns the notes on their intervals."""
    table, found = tests.assign(lower=np.nan, upper=np.nan), []
    quantities = Quantities.parse(solution, None)
    if solution.converged and _is_hopeless(quantities):
        found.append(_HOPELESS)
    elif solution.converged:
        method = Auto(simulates=False) if name == Auto.name else as_method(name)
        ends = intervals(quantities, Coverage(0.95), method)
        table[["lower", "upper"]] = ends.values.T
        noted = pd.DataFrame({"note": interval_problems(solution, ends)}, table.index)
        found = row_notes(noted)
        others = with_sources(noted, *ends.sources()).attrs
        if not set(others["method"].values()) <= {*FORMS, "", name}:
            found.append(f"Intervals: {' '.join(others['sources'])}")
    table = NotedFrame(table)
    table.attrs = tests.attrs
    return table, found


def _is_hopeless(quantities: Quantities) -> bool:
    """Whether null fits fail within two standard errors, so that intervals would take minutes."""
    which = np.arange(len(quantities.rows)).repeat(2)
    values = quantities.axis().value(which, np.resize([-2.0, 2.0], len(which)))
    return not quantities.ask(ADJUSTED, which, values, thorough=False).found.converged.all()


def notes(solution: Solution) -> tuple[str, ...]:
    remarks, solution = solution.test_remarks, solution.reported
    found = list(dict.fromkeys([*remarks, *solution.remarks, *solution.design.labels.notes]))
    if solution.singular:
        found.append(
            "The fit is singular: some combination of the random effects has no estimated "
            "variance. The adjusted tests allow for that."
        )
    factor = variance_factor(solution)
    if np.isinf(factor):
        found.append("This family has no variances: the scatter parameters are squared scales.")
    elif np.isnan(factor):
        found.append("No variances are shown: in this family they depend on a group's size.")
    return tuple(found)
