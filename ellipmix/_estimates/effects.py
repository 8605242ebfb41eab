"""Random effects, fitted values and residuals."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from ellipmix._arrays import Array
from ellipmix._design.design import Targets
from ellipmix._errors import EllipmixError, check_choice
from ellipmix._estimates.solution import Solution
from ellipmix._likelihood.posterior import modes, posteriors
from ellipmix._model.block import Layout

RESIDUALS = ("conditional", "marginal", "standardized", "standardised")


@dataclass
class Conditional:
    """What a group's data say about the rows to predict, (n,) unless stated."""

    shift: Array  # z'b
    explained: Array  # How much smaller the scatter of z'b is for it
    gradient: Array  # (n, coefficients): how z'b falls as the coefficients rise
    distance: Array  # The group's u, or 0 for a new group
    size: Array  # Its rows, or 0


def ranef(solution: Solution) -> dict[str, pd.DataFrame]:
    """For each grouping factor, a row for each level and a column for each effect."""
    design = solution.design
    if not design.random:
        raise EllipmixError("The model has no random effects. Give them in `random`.")
    found = modes(solution.model, solution.sample, solution.estimate.theta)
    tables: dict[str, list[pd.DataFrame]] = {}
    for term, parts in zip(design.random, design.parts, strict=True):
        index = pd.Index(term.factor.levels, name=term.group)
        table = pd.DataFrame(
            np.sum([found[part] for part in parts], axis=0), index, list(term.names)
        )
        tables.setdefault(term.group, []).append(table)
    return {group: pd.concat(parts, axis=1) for group, parts in tables.items()}


def random_scatter(solution: Solution, targets: Targets) -> Array:
    """z' Delta z of each row, over all random terms."""
    pairs = zip(solution.design.structure.effects, targets.effects, strict=True)
    return np.asarray(sum(((z @ part.delta(solution.theta)) * z).sum(1) for part, (z, _) in pairs))


def fitted_values(solution: Solution, by_group: bool) -> Array:
    find = solution.design.group_targets if by_group else solution.design.targets
    targets = find(solution.theta, None, with_scatter=False)
    return targets.mean + conditional(solution, targets, by_group).shift


def residuals(solution: Solution, kind: str) -> "pd.Series[float]":
    check_choice("kind of residual", kind, RESIDUALS)
    design = solution.design
    raw = design.y - fitted_values(solution, by_group=kind == "conditional")
    if kind.startswith("standard"):  # Sigma^-1/2 (y - mu): the symmetric root favours no row.
        structure, whitened = design.structure, np.zeros((1, len(raw)))
        if structure.original:  # A linearisation's marginal mean is not the population's curve.
            raw = design.y - structure.origin - structure.mean(solution.estimate.theta)[0]
        for block in solution.model.laid_out(Layout.ROTATED).blocks:
            root = block.moments(solution.estimate.theta).scatter.symmetric_root()
            values = block.transform(root.solve, block.stack.gather(raw)[None])
            block.stack.scatter_into(whitened, values)
        raw = whitened[0]
    return pd.Series(raw, design.index, name="residual")


def conditional(solution: Solution, targets: Targets, use_groups: bool) -> Conditional:
    count = len(targets.mean)
    known = Conditional(
        *np.zeros((2, count)), np.zeros(targets.gradient.shape), *np.zeros((2, count))
    )  # type: ignore[call-arg]
    if not (use_groups and targets.effects):
        return known
    pairs = list(zip(solution.design.structure.effects, targets.effects, strict=True))
    for posterior in posteriors(solution.model, solution.sample, solution.estimate.theta):
        share, loadings = posterior.share, posterior.loadings
        slopes, overlap = loadings.mT @ share.whitening.d[0], loadings.mT @ loadings
        # A new pair of a subject and an item may draw on two groups, which are independent.
        found = [(z, *posterior.find(part, levels)) for part, (z, levels) in pairs]
        for z, groups, columns in reversed(found):
            rows = np.flatnonzero(groups >= 0)
            own, at = groups[rows, None], columns[rows]
            known.shift[rows] += (z[rows] * posterior.effects[own, at]).sum(axis=1)
            known.gradient[rows] += np.einsum("nk,nkm->nm", z[rows], slopes[own, at])
            known.distance[rows], known.size[rows] = share.u[0, own[:, 0]], share.sizes[own[:, 0]]
            for other, its_groups, its_columns in found:
                linked = other[rows] * (its_groups[rows, None] == own)
                for j in range(z.shape[1]):
                    common = overlap[own, at[:, j, None], its_columns[rows]]
                    known.explained[rows] += z[rows, j] * (common * linked).sum(axis=1)
    return known
