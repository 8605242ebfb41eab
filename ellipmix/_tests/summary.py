"""What the summary of a fit says."""

import numpy as np

from ellipmix._design.predictors import predictors, restarted_ids
from ellipmix._estimates.scatter import varcorr, variance_factor
from ellipmix._estimates.solution import Solution, estimates
from ellipmix._reports.literal import literal
from ellipmix._reports.summary import Summary
from ellipmix._tests.single import coefficient_tests


def summarize(solution: Solution, method: str | None) -> Summary:
    """Without a method, the coefficients are not tested."""
    coefficients = coefficient_tests(solution, method) if method else estimates(solution.reported)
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
        notes=remarks,
        reml=reml,
        predictors={one.name: one.described(design.groupings) for one in predictors(design)},
        reminder=restarted_ids(design),
    )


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
