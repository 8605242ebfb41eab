"""Predictions for the rows of the fit or for new ones, with intervals."""

from typing import Any

import numpy as np
import pandas as pd

from ellipmix._arrays import Array
from ellipmix._design.design import Targets
from ellipmix._design.reader import Reader
from ellipmix._errors import check_choice
from ellipmix._estimates.effects import Conditional, conditional, random_scatter
from ellipmix._estimates.solution import Solution
from ellipmix._limits import PREDICTED_INTERVALS
from ellipmix._methods.search import Coverage
from ellipmix._model.families import is_normal
from ellipmix._tests.intervals import Quantities, confint

KINDS = ("group", "population")
INTERVALS = ("confidence", "prediction")


def predict(
    solution: Solution, new: Any, kind: str, interval: str | None, level: float
) -> pd.DataFrame:
    """The column `fit`, and with an interval `lower` and `upper`."""
    check_choice("kind of prediction", kind, KINDS)
    if interval is not None:
        check_choice("interval", interval, INTERVALS)
    likelihood, solution = solution, solution.reported
    find = solution.design.group_targets if kind == "group" else solution.design.targets
    targets = find(solution.theta, new, with_scatter=interval == "prediction")
    known = conditional(solution, targets, use_groups=kind == "group")
    table = pd.DataFrame({"fit": targets.mean + known.shift}, targets.index)
    if interval is None:
        return table
    coverage, mean = Coverage(level), solution.space.mean
    gradient = targets.gradient - known.gradient
    variance = ((gradient @ solution.covariance()[mean, mean]) * gradient).sum(axis=1)
    scatter = np.zeros(len(table)) if targets.residual_scatter is None else targets.residual_scatter
    if targets.effects and (kind == "group" or interval == "prediction"):
        scatter = np.maximum(scatter + random_scatter(solution, targets) - known.explained, 0.0)
    elif interval == "confidence" and solution.model.structure.linear_mean:
        return _with_adjusted_ends(likelihood, targets, table, coverage)
    half = np.sqrt(coverage.z**2 * variance + _quantiles(solution, known, level) ** 2 * scatter)
    return table.assign(lower=table["fit"] - half, upper=table["fit"] + half)


def predict_data(
    solution: Solution,
    reader: Reader,
    data: Any,
    kind: str,
    interval: str | None,
    level: float,
) -> pd.DataFrame:
    """`predict` for the user's new data, with NaN in the rows that miss a value."""
    if data is None:
        return predict(solution, None, kind, interval, level)
    new = reader.new_rows(data, kind == "group", with_scatter=interval == "prediction")
    found, table = predict(solution, new.rows, kind, interval, level), new.whole
    if table is None:
        return found
    found.index = pd.Index(np.flatnonzero(table.is_complete()))
    return found.reindex(range(len(table))).set_axis(table.index)


def _quantiles(solution: Solution, known: Conditional, level: float) -> Array:
    """The central `level` quantile of one more coordinate t, whose density is g(u + t^2)."""
    family = solution.model.family
    if is_normal(family):
        return np.full(len(known.size), Coverage(level).z)
    cases, case = np.unique([known.distance, known.size], axis=1, return_inverse=True)
    t = 0.01 * np.sinh(np.linspace(0, 30, 6001))
    quantiles = []
    for u, size in cases.T:
        log_density = family.log_generator(u + t**2, np.array(int(size) + 1))
        density = np.exp(log_density - log_density.max())
        mass = np.append(0.0, np.cumsum((density[1:] + density[:-1]) * np.diff(t)))
        quantiles.append(np.interp(level * mass[-1], mass, t))
    return np.array(quantiles)[case.ravel()]


def _with_adjusted_ends(
    solution: Solution, targets: Targets, table: pd.DataFrame, coverage: Coverage
) -> pd.DataFrame:
    """A linear mean is a combination of the coefficients, so its interval can invert r*."""
    moving = np.asarray(targets.gradient.any(axis=1))
    rows, first, case = np.unique(
        targets.gradient[moving], axis=0, return_index=True, return_inverse=True
    )
    PREDICTED_INTERVALS.check(len(rows))
    before = solution.reported.theta[solution.space.mean].copy()
    quantities = Quantities.of_mean(solution, targets.index[moving][first], rows, -rows @ before)
    ends = confint(quantities, coverage, "r*", "auto")
    for side in ("lower", "upper"):
        table[side] = targets.mean
        table.loc[moving, side] = targets.mean[moving] + ends[side].to_numpy()[case.ravel()]
    table["fit"] += targets.gradient @ (solution.reported.theta[solution.space.mean] - before)
    if "note" in ends:
        table["note"] = ""
        table.loc[moving, "note"] = ends["note"].to_numpy()[case.ravel()]
    return table
