"""Confidence intervals and profiles of linear combinations of the parameters."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import partial
from typing import Any

import numpy as np
import pandas as pd

from ellipmix._arrays import Array
from ellipmix._design.design import outside_model
from ellipmix._design.hypothesis import parse_combinations
from ellipmix._errors import EllipmixError, check_choice
from ellipmix._estimates.solution import Solution
from ellipmix._inference.adjustment import FORMS
from ellipmix._inference.intervals import Axis
from ellipmix._methods.auto import UNADJUSTED, as_method
from ellipmix._methods.likelihood_ratio import TURNED
from ellipmix._methods.method import Method
from ellipmix._methods.question import Contrasts, Question
from ellipmix._methods.search import Coverage, Intervals, Search
from ellipmix._model.space import Restriction
from ellipmix._reports.frame import with_notes
from ellipmix._tests.outcomes import ask, pose, ratios, with_sources

_NO_PROFILE = "The null fit did NOT converge, so the profile is unavailable there."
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
        return cls.of_rows(solution, pd.Index(list(named), dtype=str), both[:, :-1], both[:, -1])

    @classmethod
    def of_rows(
        cls, solution: Solution, labels: "pd.Index[str]", rows: Array, constants: Array
    ) -> "Quantities":
        """From rows (Q, p) in the user's parameters."""
        space = solution.space
        with np.errstate(invalid="ignore"):
            ends = np.where(rows == 0, 0.0, rows * np.array(space.ranges)[:, None])
        lower, upper = (constants + end.sum(axis=1) for end in np.sort(ends, axis=0))
        working = rows @ space.matrix, constants + rows @ space.shift
        return cls(solution.linear_in(rows), labels, *working, lower, upper)

    def axis(self) -> Axis:
        solution = self.solution
        se = np.sqrt(((self.rows @ solution.covariance()) * self.rows).sum(axis=1))
        return Axis(self.constants + self.rows @ solution.theta, se, self.lower, self.upper)

    def estimates(self) -> tuple[Array, Array]:
        """What is reported, with its standard errors. `axis` has the maximum likelihood ones."""
        axis = replace(self, solution=self.solution.reported).axis()
        return axis.estimate, axis.se

    def restriction(self, which: Array, values: Array) -> Restriction:
        """That the quantities numbered `which` equal `values`."""
        rows = self.rows[which]
        length = np.linalg.norm(rows, axis=1, keepdims=True)
        targets = (values - self.constants[which])[:, None]
        return Restriction((rows / length)[:, None], targets / length)

    def ask(self, method: Method, which: Array, values: Array, **options: Any) -> Question:
        return ask(self.solution, self.restriction(which, values), method, **options)

    def search(self, method: Method, coverage: Coverage) -> Search:
        axis, solution = self.axis(), self.solution
        at_estimates = Restriction(self.rows[:, None], (axis.estimate - self.constants)[:, None])
        if obstacle := method.obstacle(solution.model, at_estimates):
            raise EllipmixError(obstacle)
        return Search(
            axis,
            coverage,
            np.arange(len(self.rows)),
            self.restriction,
            partial(ratios, solution, form=method.form),
            partial(
                pose, solution, alternative=coverage.alternative, comparisons=coverage.comparisons
            ),
            Contrasts.of(solution.linear, at_estimates),
            not solution.model.structure.linear_mean,
        )

    def only(self, index: Array) -> "Quantities":
        parts = (self.rows, self.constants, self.lower, self.upper)
        return Quantities(self.solution, self.labels[index], *(part[index] for part in parts))


def confint(quantities: Quantities, coverage: Coverage, statistic: str, name: str) -> pd.DataFrame:
    check_choice("statistic", statistic, _INVERTED)
    method = as_method(name)
    if statistic != "r*" and not method.allows_boundary:
        raise EllipmixError(f"Give either statistic={statistic!r} or method={name!r}, not both.")
    if statistic == "wald":
        estimate, se = quantities.estimates()
        found = Intervals.of(
            estimate + np.array([[-1], [1]]) * np.c_[list(coverage.limits)] * se, ""
        )
    else:
        found = intervals(quantities, coverage, method if statistic == "r*" else UNADJUSTED)
    table = pd.DataFrame(found.values.T, quantities.labels, ["lower", "upper"])
    table = with_notes(table, interval_problems(quantities.solution, found))
    return with_sources(table, *found.sources()) if statistic == "r*" else table


def intervals(quantities: Quantities, coverage: Coverage, method: Method) -> Intervals:
    solution, count = quantities.solution, len(quantities.rows)
    found = Intervals.of(np.full((2, count), np.nan), "")
    # Apart, for only those of the mean alone can have an F test.
    of_scatter = quantities.rows[:, solution.space.mean.stop :].any(axis=1)
    before = None
    while solution.estimate is not before:  # A null fit may move the estimate to a higher mode.
        before = solution.estimate
        for index in map(np.flatnonzero, (~of_scatter, of_scatter)):
            if len(index):
                own = method.intervals(quantities.only(index).search(method, coverage))
                found.adopt(np.ones((2, count), dtype=bool), own, index)
        if not solution.converged:
            break
    return found


def interval_problems(solution: Solution, found: Intervals) -> list[str]:
    if not solution.converged:
        return ["The fit did NOT converge, so the interval is not reliable."] * len(found.broken)
    notes = []
    for (lower, upper), methods, broken in zip(
        found.problem.T, found.method.T, found.broken, strict=True
    ):
        name = "r*" if set(methods) <= set(FORMS) else "The test"
        own = [lower.format(side="lower"), upper.format(side="upper")]
        own.append(
            f"{name} is not monotone: it rejects some values inside this interval." * bool(broken)
        )
        notes.append(" ".join(dict.fromkeys(filter(None, own))))
    return notes


def profile(quantity: Quantities, values: Sequence[float] | None, name: str) -> pd.DataFrame:
    """r and r* along null values of one quantity."""
    check_choice("method of a profile", name, ("auto", *FORMS))
    if len(quantity.rows) > 1:
        raise EllipmixError(f"A profile is of one quantity. Choose one of {list(quantity.labels)}.")
    if values is None:
        steps = np.linspace(-4, 4, 81)
        grid = np.unique(quantity.axis().value(np.zeros(len(steps), dtype=int), steps))
    else:
        grid = np.ravel(values)
        if not (len(grid) and grid.dtype.kind in "iuf" and np.isfinite(grid).all()):
            raise EllipmixError(f"`values` must be one or more finite numbers, not {values!r}.")
    if quantity.solution.design.is_curve:
        for value in grid[(grid < quantity.lower) | (grid > quantity.upper)]:
            raise outside_model(quantity.labels[0], value)
    question = quantity.ask(as_method(name), np.zeros(len(grid), dtype=int), grid)
    found = question.found
    r, r_star = (np.where(found.converged, found.values(1)[name], np.nan) for name in ("r", "r*"))
    table = pd.DataFrame({"value": grid, "r": r, "r_star": r_star})
    if question.fits.turned.any() or not found.converged.all():
        failed = ["" if own else _NO_PROFILE for own in found.converged]
        return with_notes(table, failed, [TURNED * bool(own) for own in question.fits.turned])
    return table
