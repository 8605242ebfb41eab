"""The points and curves that the plots of a fit draw, as plain tables."""

from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from ellipmix._arrays import Array
from ellipmix._data.columns import Column, Factor
from ellipmix._design.reader import Reader
from ellipmix._errors import EllipmixError
from ellipmix._estimates.effects import conditional, fitted_values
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
    scatter = design.group_targets(solution.theta, None, with_scatter=True).residual_scatter
    assert scatter is not None
    name, column = ("Fitted value", fit) if x is None else predictors.axis(x)
    residuals = (design.y - fit) / np.sqrt(scatter)
    return _points(predictors, name, column, "Scaled residual", residuals)


def trajectories(solution: Solution, reader: Reader, x: Any, panels: bool = False) -> Trajectories:
    """With `panels`, a factor for which no colours are left divides the plot, and is not held."""
    design, predictors = solution.design, Predictors.of(solution.design, reader)
    name, column = predictors.axis(x)
    points = _points(predictors, name, column, design.labels.response, design.y)
    divided, panel = predictors.panels(name) if panels else ([], predictors.undivided)
    points = replace(points, table=points.table.assign(panel=panel), panel_label="".join(divided))
    curves = _Curves(solution, reader, predictors, name, column, points.table)
    population, population_label = curves.of_population(divided)
    if predictors.groups is None:
        return Trajectories(points, population, population_label)

    subjects, label = design.subjects[1], "Observed"
    shown, count = np.ones(len(design.y), dtype=bool), len(subjects.levels)
    if count > _MOST_GROUPS:
        shown = np.isin(subjects.codes, np.linspace(0, count - 1, _MOST_GROUPS).round())
        label = f"Observed, {_MOST_GROUPS} of {count:,} groups"
    table = points.table.assign(line=curves.lines(predictors.groups).codes)[shown]
    return Trajectories(
        replace(points, table=table), population, population_label,
        curves.of_groups(table) if design.random else None, label,
        f"Fit of each {predictors.group_name or 'group'}", joined=not design.is_crossed,
    )  # fmt: skip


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
        if self.solution.design.is_crossed:
            return _averaged(shown.assign(y=self._fits_of_subjects()[rows]))
        constant = all(lines.is_nested_in(Factor.of(self.columns[n][rows])) for n in self.others)
        curves = self._on_grid(shown, "group", {}) if constant else None
        if curves is None:
            return _averaged(shown.assign(y=fitted_values(self.solution, by_group=True)[rows]))
        return curves

    def _fits_of_subjects(self) -> Array:
        """Without the effects of the factors that cross them, which differ from row to row."""
        design = self.solution.design
        targets = design.targets(self.solution.theta, None, with_scatter=False)
        subjects = design.subjects[1]
        own = [
            (z * subjects.is_nested_in(Factor.of(levels)), levels) for z, levels in targets.effects
        ]
        return targets.mean + conditional(self.solution, replace(targets, effects=own), True).shift

    def of_population(self, divided: list[str]) -> tuple[pd.DataFrame, str]:
        """A line for each colour in each panel, and what those lines are."""
        line = self.points.groupby(["panel", "colour"], observed=True).ngroup()
        points = self.points.assign(line=line)
        apart = [*self.predictors.colours(self.name)[0], *divided]
        held = {name: self._typical(name) for name in self.others if name not in apart}
        curves = self._on_grid(points, "population", held)
        if curves is not None:
            at = ", ".join(f"{name} = {_text(value)}" for name, value in held.items())
            at = "typical predictors" if len(at) > 40 else at
            return curves, f"Population fit at {at}" if held else "Population fit"
        points = points.assign(y=fitted_values(self.solution, by_group=False))
        cells = points.groupby(["line", "x"])["y"]
        exact = (cells.max() - cells.min()).max() <= 1e-6 * np.ptp(self.solution.design.y)
        return _averaged(points), "Population fit" if exact else "Population fit, averaged"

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


def _averaged(points: pd.DataFrame) -> pd.DataFrame:
    """One value at each x of a line, which would otherwise go up and down in a saw-tooth."""
    return points.groupby(["panel", "colour", "line", "x"], observed=True)["y"].mean().reset_index()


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
