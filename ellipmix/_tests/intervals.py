"""Confidence intervals and profiles of linear combinations of the parameters."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
import pandas as pd
import scipy

from ellipmix._arrays import Array
from ellipmix._design.hypothesis import parse_combinations
from ellipmix._errors import EllipmixError, check_choice, check_probability
from ellipmix._estimates.solution import Solution
from ellipmix._inference.adjustment import METHODS
from ellipmix._inference.intervals import Axis, invert
from ellipmix._inference.statistics import ALTERNATIVES
from ellipmix._model.space import Restriction
from ellipmix._reports.frame import with_notes
from ellipmix._tests.outcomes import Outcomes, outcomes

_INVERTED = ("r*", "r", "wald")


@dataclass(frozen=True)
class Quantities:
    """Q quantities `constants + rows @ theta` in working parameters, each with its range."""

    solution: Solution
    labels: "pd.Index[str]"
    rows: Array
    constants: Array
    lower: Array
    upper: Array

    @classmethod
    def of_mean(
        cls, solution: Solution, labels: "pd.Index[str]", rows: Array, constants: Array
    ) -> "Quantities":
        """From rows (Q, coefficients)."""
        whole = np.zeros((len(rows), len(solution.space)))
        whole[:, solution.space.mean] = rows
        endless = np.full(len(rows), np.inf)
        return cls(solution, labels, whole, constants, -endless, endless)

    @classmethod
    def parse(cls, solution: Solution, which: str | Sequence[str] | None) -> "Quantities":
        space, named = solution.space, parse_combinations(which, solution.design)
        both = np.array(list(named.values())).reshape(len(named), len(space) + 1)
        rows, constants = both[:, :-1], both[:, -1]
        with np.errstate(invalid="ignore"):
            ends = np.where(rows == 0, 0.0, rows * np.array(space.ranges)[:, None])
        lower, upper = (constants + end.sum(axis=1) for end in np.sort(ends, axis=0))
        labels = pd.Index(list(named), dtype=str)
        working = rows @ space.matrix, constants + rows @ space.shift
        return cls(solution.linear_in(rows), labels, *working, lower, upper)

    def axis(self) -> Axis:
        solution = self.solution
        se = np.sqrt(((self.rows @ solution.covariance()) * self.rows).sum(axis=1))
        return Axis(self.constants + self.rows @ solution.theta, se, self.lower, self.upper)

    def tested(self, which: Array, values: Array, method: str) -> Outcomes:
        """The tests that the quantities numbered `which` equal `values`."""
        rows = self.rows[which]
        length = np.linalg.norm(rows, axis=1, keepdims=True)
        targets = (values - self.constants[which])[:, None]
        return outcomes(
            self.solution, Restriction((rows / length)[:, None], targets / length), method
        )


def critical_values(level: float, alternative: str) -> tuple[float, float]:
    """The critical values of the lower and the upper end."""
    check_probability("level", level)
    check_choice("alternative", alternative, ALTERNATIVES)
    z = float(scipy.special.ndtri((1 + level) / 2 if alternative == "two-sided" else level))
    return (np.inf if alternative == "less" else z), (np.inf if alternative == "greater" else z)


def intervals(
    quantities: Quantities,
    critical: tuple[float, float],
    statistic: str = "r*",
    method: str = "normalized",
    quiet: bool = False,
) -> pd.DataFrame:
    check_choice("statistic", statistic, _INVERTED)
    check_choice("method", method, METHODS)
    solution, count = quantities.solution, len(quantities.rows)
    if statistic == "wald" or not count:
        axis = quantities.axis()
        ends = axis.estimate + np.array([[-critical[0]], [critical[1]]]) * axis.se
        problems: list[list[str]] = [[] for _ in range(count)]
    else:
        before = None
        while solution.estimate is not before:  # A null fit may move the estimate to a higher mode.
            before = solution.estimate
            ends, problems = _inverted(quantities, critical, statistic, method)
            if not solution.converged:
                break
    if not solution.converged:
        problems = [["The fit did NOT converge, so the interval is not reliable."]] * count
    table = pd.DataFrame(ends.T, quantities.labels, ["lower", "upper"])
    notes = [" ".join(own) for own in problems]
    return with_notes(table, (), notes) if quiet else with_notes(table, notes)


def profile(quantity: Quantities, values: Sequence[float] | None, method: str) -> pd.DataFrame:
    """r and r* along null values of one quantity."""
    if len(quantity.rows) > 1:
        raise EllipmixError(f"A profile is of one quantity. Choose one of {list(quantity.labels)}.")
    if values is None:
        steps = np.linspace(-4, 4, 81)
        grid = np.unique(quantity.axis().value(np.zeros(len(steps), dtype=int), steps))
    else:
        grid = np.ravel(values)
        if not (len(grid) and grid.dtype.kind in "iuf" and np.isfinite(grid).all()):
            raise EllipmixError(f"`values` must be one or more finite numbers, not {values!r}.")
    found = quantity.tested(np.zeros(len(grid), dtype=int), grid, method)
    r, r_star = (np.where(found.converged, found.values(1)[name], np.nan) for name in ("r", "r*"))
    return pd.DataFrame({"value": grid, "r": r, "r_star": r_star})


def _inverted(
    quantities: Quantities, critical: tuple[float, float], name: str, method: str
) -> tuple[Array, list[list[str]]]:
    def statistic(which: Array, values: Array) -> Array:
        found = quantities.tested(which, values, method)
        return found.reported_root if name == "r*" else found.root

    ends = invert(statistic, quantities.axis(), critical)
    problems: list[list[str]] = [[] for _ in quantities.rows]
    sides = ("lower", "upper")
    for side, j in zip(*np.nonzero(np.isnan(ends.values)), strict=True):
        problems[j].append(f"The {sides[side]} end is unavailable: its null fits failed.")
    for side, j in zip(*np.nonzero(ends.open & ~np.isnan(ends.values)), strict=True):
        problems[j].append(f"No {sides[side]} end exists: no value on that side is rejected.")
    for j in np.flatnonzero(ends.broken):
        problems[j].append(f"{name} is not monotone: it rejects some values inside this interval.")
    inner = np.isfinite(ends.values) & ~ends.open & np.isfinite(critical)[:, None]
    side, which = np.nonzero(inner)
    if len(which):
        found = quantities.tested(which, ends.values[inner], method)
        for k in np.flatnonzero(~found.converged):
            problems[which[k]].append(f"The null fit at the {sides[side[k]]} end did NOT converge.")
        for k in np.flatnonzero(~found.available & (name == "r*")):
            problems[which[k]].append(
                f"The {sides[side[k]]} end is from r: r* is unavailable there."
            )
    return ends.values, problems
