"""Random effects, fitted values and residuals.

Given a group's data, its effects have the location Delta Z' Sigma^-1 (y - mu) in every elliptical
family. With L = P^-1 Z Delta that is L'e, and their conditional scatter is Delta - L'L.
"""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import numpy as np
import pandas as pd

from ellipmix._arrays import Array
from ellipmix._design.design import Targets
from ellipmix._errors import EllipmixError, check_choice
from ellipmix._estimates.solution import Solution
from ellipmix._likelihood.sample_space import SymmetricRoot
from ellipmix._likelihood.share import Share
from ellipmix._model.effects import Effects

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
    effects = design.structure.effects
    values = [np.zeros((term.count, term.cone.order)) for term in effects]
    for share, place, loadings in _blocks(solution, effects):
        for term, own, loading in zip(effects, values, loadings, strict=True):
            levels = np.flatnonzero(place[term.owner] >= 0)
            by_copy = np.einsum("gqjk,gq->gjk", loading, share.e[0, :, : loading.shape[1]])
            own[levels] = by_copy[place[term.owner[levels]], term.place[levels]] @ term.basis.T
    tables: dict[str, list[pd.DataFrame]] = {}
    for named, own in zip(design.random, values, strict=True):
        index = pd.Index(named.factor.levels, name=named.group)
        tables.setdefault(named.group, []).append(pd.DataFrame(own, index, list(named.names)))
    return {group: pd.concat(parts, axis=1) for group, parts in tables.items()}


def fitted_values(solution: Solution, by_group: bool) -> Array:
    find = solution.design.group_targets if by_group else solution.design.targets
    targets = find(solution.theta, None, with_scatter=False)
    return targets.mean + conditional(solution, targets, by_group).shift


def residuals(solution: Solution, kind: str) -> "pd.Series[float]":
    check_choice("kind of residual", kind, RESIDUALS)
    design = solution.design
    raw = design.y - fitted_values(solution, by_group=kind == "conditional")
    if kind.startswith("standard"):  # Sigma^-1/2 (y - mu): the symmetric root favours no row.
        whitened = np.zeros((1, len(raw)))
        for share, _, _ in _blocks(solution, []):
            w = share.whitening
            with np.errstate(all="ignore"):
                tail = 1 / np.sqrt(w.sigma2)
            values = w.block.transform(
                SymmetricRoot(w).inverse, tail, w.block.stack.gather(raw)[None]
            )
            w.block.stack.scatter_into(whitened, values)
        raw = whitened[0]
    return pd.Series(raw, design.index, name="residual")


def _blocks(
    solution: Solution, effects: Sequence[Effects]
) -> Iterator[tuple[Share, Array, list[Array]]]:
    """For each block its share, every group's place in it or -1, and each L (G, q, J, k)."""
    model = solution.model
    for index, block in enumerate(model.blocks):
        share = Share.at(model, index, solution.estimate.theta, solution.sample.blocks[index])
        place = np.full(len(model.groups), -1)
        place[block.stack.groups] = np.arange(len(block.stack.groups))
        loadings = []
        if effects:
            for term, z in zip(effects, block.designs, strict=True):
                whitened = share.whitening.inverse[0] @ z.reshape(*z.shape[:2], -1)
                loadings.append(whitened.reshape(z.shape) @ term.cone.matrix(solution.theta))
        yield share, place, loadings


def conditional(solution: Solution, targets: Targets, use_groups: bool) -> Conditional:
    count = len(targets.mean)
    known = Conditional(
        *np.zeros((2, count)), np.zeros(targets.gradient.shape), *np.zeros((2, count))
    )  # type: ignore[call-arg]
    if not (use_groups and targets.effects):
        return known
    effects = solution.design.structure.effects
    pairs = list(zip(effects, targets.effects, strict=True))
    owners = np.array(
        [np.where(levels >= 0, term.owner[levels], -1) for term, (_, levels) in pairs]
    )
    group = owners[(owners >= 0).argmax(axis=0), np.arange(count)]
    for share, place, loadings in _blocks(solution, effects):
        rows = np.flatnonzero((group >= 0) & (place[group] >= 0))
        own, order = place[group[rows]], share.whitening.order
        link = np.zeros((len(rows), order))
        for (term, (z, levels)), owner, loading in zip(pairs, owners, loadings, strict=True):
            seen = owner[rows] == group[rows]
            copy = np.where(seen, term.place[levels[rows]], 0)
            link += np.einsum("nqk,nk->nq", loading[own, :, copy], z[rows] * seen[:, None])
        known.shift[rows] = (link * share.e[0, own, :order]).sum(axis=1)
        known.explained[rows] = (link**2).sum(axis=1)
        known.gradient[rows] = np.einsum("nq,nqm->nm", link, share.whitening.d[0, own, :order])
        known.distance[rows], known.size[rows] = share.u[0, own], share.sizes[own]
    return known
