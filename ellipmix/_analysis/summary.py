"""What the summary of a fit says."""

import numpy as np

from ellipmix._analysis.fitted import Fitted
from ellipmix._analysis.scatter import varcorr, variance_factor
from ellipmix._analysis.tests import coefficient_tests, estimates
from ellipmix._inputs.regression import RegressionDesign
from ellipmix._reports.summary import Summary


def summarize(fitted: Fitted, method: str | None) -> Summary:
    """Without a method, the coefficients are not tested."""
    coefficients = coefficient_tests(fitted, method) if method else estimates(fitted)
    design = fitted.design
    groupings = {design.group_name: design.groups} if design.group_name else {}
    if isinstance(design, RegressionDesign):
        groupings = design.groupings
    return Summary(
        title=design.title,
        call=dict(design.labels.call),
        family=str(fitted.model.family),
        method=method,
        loglik=fitted.loglik,
        aic=fitted.aic,
        bic=fitted.bic,
        nobs=len(design.y),
        omitted=design.labels.omitted,
        groups={name: len(factor.levels) for name, factor in groupings.items()},
        converged=fitted.converged,
        singular=fitted.singular,
        scatter=varcorr(fitted),
        coefficients=coefficients,
        notes=notes(fitted),
    )


def notes(fitted: Fitted) -> tuple[str, ...]:
    found = [*fitted.remarks, *fitted.design.labels.notes]
    if fitted.singular:
        found.append(
            "The fit is singular: some combination of the random effects has no estimated "
            "variance. The adjusted tests allow for that."
        )
    factor = variance_factor(fitted)
    if np.isinf(factor):
        found.append("This family has no variances: the scatter parameters are squared scales.")
    elif np.isnan(factor):
        found.append("No variances are shown: in this family they depend on a group's size.")
    return tuple(found)
