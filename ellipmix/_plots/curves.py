"""The points and curves that the plots of a fit draw, as plain tables."""

from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from ellipmix._arrays import Array
from ellipmix._data.columns import Column, Factor
from ellipmix._design.reader import Reader
from ellipmix._errors import EllipmixError
from ellipmix._estimates.effects import fitted_values
from ellipmix._estimates.solution import Solution
from ellipmix._means.prediction import predict_data
from ellipmix._methods.search import Coverage
from ellipmix._plots.predictors import Predictors, categories
from ellipmix._reports.drawing import Points, Trajectories
from ellipmix._tests import intervals

_MOST_GROUPS = 50  # More lines than this hide each other.
_GRID = 101


def residual_points(solution: Solution, reader: Reader, x: Any) -> Points:
    """Conditional residuals over their own scale, so that a right variance function levels them."""
    design, predictors = solution.design, Predictors.of(solution.design, reader)
    fit = fitted_values(solution, by_group=True)
    scatter = design.targets(solution.theta, None, with_scatter=True).residual_scatter
    assert scatter is not None
    name, column = ("Fitted value", fit) if x is None else predictors.axis(x)
    residuals = (design.y - fit) / np.sqrt(scatter)
    return _points(predictors, name, column, "Scaled residual", residuals)


def trajectories(solution: Solution, reader: Reader, x: Any) -> Trajectories:
    design, predictors = solution.design, Predictors.of(solution.design, reader)
    name, column = predictors.axis(x)
    points = _points(predictors, name, column, design.labels.response, design.y)
    curves = _Curves(solution, reader, predictors, name, column, points.table)
    population, population_label = curves.of_population()
    if predictors.groups is None:
        return Trajectories(points, population, population_label)

    shown = np.ones(len(design.y), dtype=bool)
    count, label = len(design.groups.levels), "Observed"
    if count > _MOST_GROUPS:
        shown = np.isin(design.groups.codes, np.linspace(0, count - 1, _MOST_GROUPS).round())
        label = f"Observed, {_MOST_GROUPS} of {count:,} groups"
    table = points.table.assign(line=curves.lines(predictors.groups).codes)[shown]
    groups = None
    if design.random:
        groups = curves.of_groups(table)
    points = replace(points, table=table)
    return Trajectories(points, population, population_label, groups, label)


def profile_around(
    solution: Solution, which: str, level: float
) -> tuple[pd.DataFrame, list[pd.DataFrame]]:
    """The profile of one quantity, reaching past its intervals: r*'s, and the default's."""
    coverage = Coverage(level)
    quantity = intervals.Quantities.parse(solution, which)
    profile = intervals.profile(quantity, None, "normalized")
    both = [intervals.confint(quantity, coverage, "r*", name) for name in ("normalized", "auto")]
    ends = pd.concat(both)
    edges = profile["value"].iloc[[0, -1]]
    for end, edge, side in zip(
        (ends["lower"].min(), ends["upper"].max()), edges, (-1, 1), strict=True
    ):
        if np.isfinite(end) and side * (end - edge) > 0:
            values = np.linspace(edge, edge + 1.3 * (end - edge), 25)[1:]
            values = values[(quantity.lower[0] < values) & (values < quantity.upper[0])]
            if len(values):
                more = intervals.profile(quantity, values.tolist(), "normalized")
                profile = pd.concat([profile, more])
    return profile.sort_values("value"), both


class _Curves:
    """Fits along the axis: predicted on a grid where that is possible, else joined row to row."""

    def __init__(
        self,
        solution: Solution,
        reader: Reader,
        predictors: Predictors,
        name: str,
        column: Column,
        points: pd.DataFrame,
    ) -> None:
        self.solution, self.reader, self.predictors = solution, reader, predictors
        self.name, self.points, self.columns = name, points, predictors.table.columns
        self.others = [other for other in predictors.names if other != name]
        self.smooth = (
            predictors.by_row
            and name in predictors.names
            and not isinstance(column, Factor)
            and np.array_equal(column, self.columns[name])  # type: ignore[arg-type]
            and not any(self._follows_axis(other) for other in self.others)
        )

    def lines(self, groups: Factor) -> Factor:
        """A group has a line for each of its treatments."""
        discrete = filter(self.predictors.is_discrete, self.others)
        return Factor.crossing([groups, *(self.columns[name] for name in discrete)])

    def of_groups(self, shown: pd.DataFrame) -> pd.DataFrame:
        lines = Factor.of(shown["line"].to_numpy())
        rows = shown.index.to_numpy()
        constant = all(lines.is_nested_in(Factor.of(self.columns[n][rows])) for n in self.others)
        curves = self._on_grid(shown, "group", {}) if constant else None
        return (
            shown.assign(y=fitted_values(self.solution, by_group=True)[rows])
            if curves is None
            else curves
        )

    def of_population(self) -> tuple[pd.DataFrame, str]:
        """A line for each colour, and what those lines are."""
        points = self.points.assign(line=self.points["colour"].cat.codes)
        coloured = self.predictors.colours(self.name)[0]
        held = {name: self._typical(name) for name in self.others if name not in coloured}
        curves = self._on_grid(points, "population", held)
        if curves is not None:
            at = ", ".join(f"{name} = {_text(value)}" for name, value in held.items())
            at = "typical predictors" if len(at) > 40 else at
            return curves, f"Population fit at {at}" if held else "Population fit"
        fit = fitted_values(self.solution, by_group=False)
        cells = points.assign(y=fit).groupby(["colour", "line", "x"], observed=True)["y"]
        exact = (cells.max() - cells.min()).max() <= 1e-6 * np.ptp(self.solution.design.y)
        return cells.mean().reset_index(), "Population fit" if exact else "Population fit, averaged"

    def _on_grid(
        self, points: pd.DataFrame, kind: str, held: dict[str, Column]
    ) -> pd.DataFrame | None:
        if not self.smooth:
            return None
        ends = points.groupby("line")["x"].agg(["min", "max"])
        first = points.drop_duplicates("line").sort_values("line")
        curves = first.loc[first.index.repeat(_GRID)]
        grid = np.linspace(ends["min"], ends["max"], _GRID, axis=1).ravel()
        table, everywhere = self.predictors.table.take(curves.index.to_numpy()), [0] * len(grid)
        moved = {name: value[np.array(everywhere)] for name, value in held.items()}
        table = replace(table, columns=table.columns | moved | {self.name: grid})
        try:
            found = predict_data(self.solution, self.reader, table, kind, None, 0.95)
        except EllipmixError:  # As with factor(x), the mean exists only at the data's own values.
            return None
        return curves.assign(x=grid, y=found["fit"].to_numpy())

    def _typical(self, name: str) -> Column:
        column = self.columns[name]
        if not self.predictors.is_discrete(name):
            return np.array([np.mean(column)])  # type: ignore[arg-type]
        codes = Factor.of(column).codes
        return column[np.flatnonzero(codes == np.bincount(codes).argmax())[:1]]

    def _follows_axis(self, other: str) -> bool:
        """Whether this predictor is a function of the axis, as a stored square of time is."""
        axis = Factor.of(self.columns[self.name])
        repeated = 2 * len(axis.levels) <= len(axis)
        follows = repeated and axis.is_nested_in(Factor.of(self.columns[other]))
        return follows and not self.predictors.is_discrete(other)


def _points(predictors: Predictors, x_label: str, x: Column, y_label: str, y: Array) -> Points:
    names, colours = predictors.colours(x_label)
    ticks = None
    if isinstance(x, Factor):
        levels = categories(x)
        x, ticks = levels.codes.astype(float), list(levels.categories)
    table = pd.DataFrame({"x": x, "y": y, "colour": colours})
    return Points(table, x_label, y_label, ":".join(names), ticks)


def _text(value: Column) -> str:
    return value.labels[value.codes[0]] if isinstance(value, Factor) else f"{value[0]:.4g}"
