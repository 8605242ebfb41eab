"""Random effects, predictions and residuals.

Given a group's data, its effects have the location Delta Z' Sigma^-1 (y - mu) in every elliptical
family. With L = P^-1 Z Delta that is L'e, and their conditional scatter is Delta - L'L.
"""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from ellipmix._analysis.fitted import Fitted
from ellipmix._analysis.intervals import Quantities, critical_values, intervals
from ellipmix._arrays import Array
from ellipmix._errors import EllipmixError, check_choice
from ellipmix._inputs.design import Targets
from ellipmix._inputs.general import GeneralReader
from ellipmix._inputs.reader import RegressionReader
from ellipmix._inputs.regression import RegressionDesign
from ellipmix._likelihood.sample_space import SymmetricRoot
from ellipmix._likelihood.terms import Terms
from ellipmix._limits import PREDICTED_INTERVALS
from ellipmix._model.effects import Effects
from ellipmix._model.families import Normal
from ellipmix._model.regression_blocks import RegressionBlock

KINDS = ("group", "population")
INTERVALS = ("confidence", "prediction")
RESIDUALS = ("conditional", "marginal", "standardized", "standardised")


@dataclass
class _Conditional:
    """What a group's data say about the rows to predict, (n,) unless stated."""

    shift: Array  # z'b
    explained: Array  # How much smaller the scatter of z'b is for it
    gradient: Array  # (n, coefficients): how z'b falls as the coefficients rise
    distance: Array  # The group's u, or 0 for a new group
    size: Array  # Its rows, or 0


def ranef(fitted: Fitted) -> dict[str, pd.DataFrame]:
    """For each grouping factor, a row for each level and a column for each effect."""
    design = fitted.design
    if not isinstance(design, RegressionDesign) or not design.random:
        raise EllipmixError("The model has no random effects. Give them in `random`.")
    effects = design.structure.effects
    values = [np.zeros((term.count, term.cone.order)) for term in effects]
    for terms, place, loadings in _blocks(fitted, effects):
        for term, own, loading in zip(effects, values, loadings, strict=True):
            levels = np.flatnonzero(place[term.owner] >= 0)
            by_copy = np.einsum("gqjk,gq->gjk", loading, terms.e[0, :, : loading.shape[1]])
            own[levels] = by_copy[place[term.owner[levels]], term.place[levels]] @ term.basis.T
    tables: dict[str, list[pd.DataFrame]] = {}
    for named, own in zip(design.random, values, strict=True):
        index = pd.Index(named.factor.levels, name=named.group)
        tables.setdefault(named.group, []).append(pd.DataFrame(own, index, list(named.names)))
    return {group: pd.concat(parts, axis=1) for group, parts in tables.items()}


def predict(
    fitted: Fitted, new: Any, kind: str, interval: str | None, level: float
) -> pd.DataFrame:
    """The column `fit`, and with an interval `lower` and `upper`."""
    check_choice("kind of prediction", kind, KINDS)
    if interval is not None:
        check_choice("interval", interval, INTERVALS)
    targets = fitted.design.targets(fitted.theta, new, with_scatter=interval == "prediction")
    known = _conditional(fitted, targets, use_groups=kind == "group")
    table = pd.DataFrame({"fit": targets.mean + known.shift}, targets.index)
    if interval is None:
        return table
    critical, mean = critical_values(level, "two-sided"), fitted.space.mean
    gradient = targets.gradient - known.gradient
    variance = ((gradient @ fitted.covariance()[mean, mean]) * gradient).sum(axis=1)
    scatter = np.zeros(len(table)) if targets.residual_scatter is None else targets.residual_scatter
    if targets.effects and (kind == "group" or interval == "prediction"):
        for (z, _), cone in zip(targets.effects, fitted.space.cones, strict=True):
            scatter = scatter + ((z @ cone.matrix(fitted.theta)) * z).sum(axis=1)
        scatter = np.maximum(scatter - known.explained, 0.0)
    elif interval == "confidence" and fitted.model.structure.linear_mean:
        return _with_adjusted_ends(fitted, targets, table, critical)
    half = np.sqrt(critical[0] ** 2 * variance + _quantiles(fitted, known, level) ** 2 * scatter)
    return table.assign(lower=table["fit"] - half, upper=table["fit"] + half)


def predict_data(
    fitted: Fitted,
    reader: RegressionReader | GeneralReader | None,
    data: Any,
    kind: str,
    interval: str | None,
    level: float,
) -> pd.DataFrame:
    """`predict` for the user's new data, with NaN in the rows that miss a value."""
    if data is None or reader is None:
        return predict(fitted, data, kind, interval, level)
    if isinstance(reader, GeneralReader):
        return predict(fitted, reader.new_rows(data), kind, interval, level)
    whole_scatter = interval == "prediction"
    random = whole_scatter or (kind == "group" and reader.has_groups(data))
    rows, table = reader.new_rows(data, random, variance=whole_scatter)
    found = predict(fitted, rows, kind, interval, level)
    found.index = pd.Index(np.flatnonzero(table.is_complete()))
    return found.reindex(range(len(table))).set_axis(table.index)


def residuals(fitted: Fitted, kind: str) -> "pd.Series[float]":
    check_choice("kind of residual", kind, RESIDUALS)
    design = fitted.design
    level = "group" if kind == "conditional" else "population"
    raw = design.y - predict(fitted, None, level, None, 0.95)["fit"].to_numpy()
    if kind.startswith("standard"):  # Sigma^-1/2 (y - mu): the symmetric root favours no row.
        whitened = np.zeros((1, len(raw)))
        for terms, _, _ in _blocks(fitted, []):
            w = terms.whitening
            with np.errstate(all="ignore"):
                tail = 1 / np.sqrt(w.sigma2)
            values = w.block.transform(
                SymmetricRoot(w).inverse, tail, w.block.stack.gather(raw)[None]
            )
            w.block.stack.scatter_into(whitened, values)
        raw = whitened[0]
    return pd.Series(raw, design.index, name="residual")


def _blocks(fitted: Fitted, effects: list[Effects]) -> Iterator[tuple[Terms, Array, list[Array]]]:
    """For each block its terms, every group's place in it or -1, and each L (G, q, J, k)."""
    model = fitted.model
    for index, block in enumerate(model.blocks):
        terms = Terms.at(model, index, fitted.estimate.theta, fitted.sample.blocks[index])
        place = np.full(len(model.groups), -1)
        place[block.stack.groups] = np.arange(len(block.stack.groups))
        loadings = []
        if isinstance(block, RegressionBlock) and effects:
            for term, z in zip(effects, block.designs, strict=True):
                whitened = terms.whitening.inverse[0] @ z.reshape(*z.shape[:2], -1)
                loadings.append(whitened.reshape(z.shape) @ term.cone.matrix(fitted.theta))
        yield terms, place, loadings


def _conditional(fitted: Fitted, targets: Targets, use_groups: bool) -> _Conditional:
    count = len(targets.mean)
    known = _Conditional(
        *np.zeros((2, count)), np.zeros(targets.gradient.shape), *np.zeros((2, count))
    )  # type: ignore[call-arg]
    if not (use_groups and targets.effects):
        return known
    assert isinstance(fitted.design, RegressionDesign)
    effects = fitted.design.structure.effects
    pairs = list(zip(effects, targets.effects, strict=True))
    owners = np.array(
        [np.where(levels >= 0, term.owner[levels], -1) for term, (_, levels) in pairs]
    )
    group = owners[(owners >= 0).argmax(axis=0), np.arange(count)]
    for terms, place, loadings in _blocks(fitted, effects):
        rows = np.flatnonzero((group >= 0) & (place[group] >= 0))
        own, order = place[group[rows]], terms.whitening.order
        link = np.zeros((len(rows), order))
        for (term, (z, levels)), owner, loading in zip(pairs, owners, loadings, strict=True):
            seen = owner[rows] == group[rows]
            copy = np.where(seen, term.place[levels[rows]], 0)
            link += np.einsum("nqk,nk->nq", loading[own, :, copy], z[rows] * seen[:, None])
        known.shift[rows] = (link * terms.e[0, own, :order]).sum(axis=1)
        known.explained[rows] = (link**2).sum(axis=1)
        known.gradient[rows] = np.einsum("nq,nqm->nm", link, terms.whitening.d[0, own, :order])
        known.distance[rows], known.size[rows] = terms.u[0, own], terms.sizes[own]
    return known


def _quantiles(fitted: Fitted, known: _Conditional, level: float) -> Array:
    """The central `level` quantile of one more coordinate t, whose density is g(u + t^2)."""
    family = fitted.model.family
    if isinstance(family, Normal):
        return np.full(len(known.size), critical_values(level, "two-sided")[0])
    cases, case = np.unique([known.distance, known.size], axis=1, return_inverse=True)
    t = 0.01 * np.sinh(np.linspace(0, 30, 6001))
    quantiles = []
    for u, size in cases.T:
        log_density = family.log_generator(u + t**2, np.array(int(size) + 1))
        density = np.exp(log_density - log_density.max())
        mass = np.append(0.0, np.cumsum((density[1:] + density[:-1]) * np.diff(t)))
        quantiles.append(np.interp(level * mass[-1], mass, t))
    return np.array(quantiles)[case]


def _with_adjusted_ends(
    fitted: Fitted, targets: Targets, table: pd.DataFrame, critical: tuple[float, float]
) -> pd.DataFrame:
    """A linear mean is a combination of the coefficients, so its interval can invert r*."""
    moving = np.asarray(targets.gradient.any(axis=1))
    rows, first, case = np.unique(
        targets.gradient[moving], axis=0, return_index=True, return_inverse=True
    )
    PREDICTED_INTERVALS.check(len(rows))
    before = fitted.theta[fitted.space.mean].copy()
    quantities = Quantities.of_mean(fitted, targets.index[moving][first], rows, -rows @ before)
    ends = intervals(quantities, critical)
    for side in ("lower", "upper"):
        table[side] = targets.mean
        table.loc[moving, side] = targets.mean[moving] + ends[side].to_numpy()[case]
    table["fit"] += targets.gradient @ (fitted.theta[fitted.space.mean] - before)
    if "note" in ends:
        table["note"] = ""
        table.loc[moving, "note"] = ends["note"].to_numpy()[case]
    return table
