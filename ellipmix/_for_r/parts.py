"""The parts of a fit that lme4's methods give, and that `Fit` has no method for."""

from dataclasses import replace
from itertools import combinations_with_replacement
from typing import Any

import numpy as np
import pandas as pd

from ellipmix._arrays import Array
from ellipmix._design.design import Targets
from ellipmix._design.regression import regression_of
from ellipmix._errors import EllipmixError
from ellipmix._estimates.effects import conditional, random_scatter
from ellipmix._estimates.solution import Solution
from ellipmix._fit import Fit
from ellipmix._for_r.wire import Record
from ellipmix._likelihood.evaluate import evaluate
from ellipmix._model.families import is_normal


def other_loglik(fit: Fit) -> float:
    """ML's criterion for a REML fit and the reverse, at the fit's ratios of variances.

    As in lme4, the scale is estimated anew. The squared distances sum to the m degrees of freedom
    of the fit's own criterion, so one with k gains (m - k - k log(m / k)) / 2 from its best scale.
    """
    solution = fit._reported
    if not fit._solution.model.is_normal_linear:
        raise EllipmixError("REML is for a linear mean with normal errors. Leave `REML` out.")
    model = replace(solution.model, restricted=not fit.reml)
    loglik = evaluate(model, solution.sample, solution.estimate.theta).loglik[0]
    of_ml, of_reml = fit.nobs, fit.nobs - len(fit.coef)
    m, k = (of_reml, of_ml) if fit.reml else (of_ml, of_reml)
    return float(loglik + (m - k - k * np.log(m / k)) / 2)


def residuals(fit: Fit, kind: str) -> "pd.Series[float]":
    """lme4's "pearson" residuals are the conditional ones, weighted to have the scatter sigma^2."""
    if kind != "pearson":
        return fit.residuals(kind)
    solution = fit._reported
    scatter = solution.design.group_targets(
        solution.theta, None, with_scatter=True
    ).residual_scatter
    assert scatter is not None and fit.sigma2
    return fit.residuals() / np.sqrt(scatter / fit.sigma2)


def predict(
    fit: Fit, kind: str, rows: Record | None = None, with_se: bool = False, **options: Any
) -> pd.DataFrame:
    """A group's `se` allows for the errors of its effects, of the coefficients, and their link."""
    table = pd.DataFrame(fit.predict(rows, kind, **options))
    if not with_se:
        return table
    solution, by_group = fit._reported, kind == "group"
    find = solution.design.group_targets if by_group else solution.design.targets
    targets = find(solution.theta, rows and fit._reader.new_rows(rows, by_group, False).rows, False)
    gradient = targets.gradient - conditional(solution, targets, by_group).gradient
    mean = solution.space.mean
    variance = ((gradient @ solution.covariance()[mean, mean]) * gradient).sum(axis=1)
    if by_group and targets.effects:
        variance += _conditional_variance(solution, targets)
    return table.assign(se=np.sqrt(variance))


def conditional_variances(fit: Fit) -> dict[str, Array]:
    """For each grouping, the flattened (levels, k, k) variances of its effects given the data."""
    solution = fit._reported
    design = regression_of(solution.design, "This model has no random effects.").frozen
    terms, found = design.rows.random, {}
    for group in dict.fromkeys(term.group for term in terms):
        own = [(j, name) for j, t in enumerate(terms) if t.group == group for name in t.names]
        rows = np.unique(terms[own[0][0]].factor.codes, return_index=True)[1]
        of_sum = np.zeros((len(rows), len(own), len(own)))
        for a, b in combinations_with_replacement(range(len(own)), 2):
            matrices = [np.zeros(term.matrix.shape) for term in terms]
            for j, name in (own[a], own[b]):
                matrices[j][:, terms[j].names.index(name)] += 1
            random = tuple(replace(t, matrix=z) for t, z in zip(terms, matrices, strict=True))
            targets = design.targets(solution.theta, replace(design.rows, random=random), False)
            of_sum[:, a, b] = of_sum[:, b, a] = _conditional_variance(solution, targets)[rows]
        variances = np.einsum("gaa->ga", of_sum) / 4
        found[group] = np.ravel(of_sum - variances[:, :, None] - variances[:, None]) / 2
    return found


def _conditional_variance(solution: Solution, targets: Targets) -> Array:
    if not is_normal(solution.model.family):
        raise EllipmixError(
            "The standard errors of a group's effects are for the normal family. "
            'Use predict(interval = "confidence"), which allows for heavy tails.'
        )
    explained = conditional(solution, targets, use_groups=True).explained
    return np.asarray(np.maximum(random_scatter(solution, targets) - explained, 0.0))
