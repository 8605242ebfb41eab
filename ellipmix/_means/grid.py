"""The reference grid. Each marginal mean is an average of the model's own predictions on it.

The grid is made of the data's columns and goes through the model's formula. Factors that share no
term add up, so each set that does is averaged by itself, and no grid of all of them is formed.
"""

import itertools
import math
from collections import Counter
from collections.abc import Collection, Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd

from ellipmix._arrays import Array
from ellipmix._data.columns import Column, Factor
from ellipmix._data.table import Table
from ellipmix._design.reader import OFFSET, Reader
from ellipmix._design.regression import RegressionDesign
from ellipmix._errors import EllipmixError, check_choice, listing
from ellipmix._formulas.tokens import split
from ellipmix._limits import CELLS, CONTRASTS
from ellipmix._means.dimensions import Dimension, Dimensions
from ellipmix._means.predictors import chosen_predictor
from ellipmix._reports.report import level_text

WEIGHTINGS = ("equal", "proportional")
_STEP = 2.0**-17  # Of a column's range, for its slope: the cube root of the rounding error.


@dataclass(frozen=True)
class Request:
    """Which means: of `factors`, within each cell of `by`, or with `slope` their trends."""

    factors: Sequence[str]
    by: Sequence[str] = ()
    at: Mapping[str, Any] = field(default_factory=dict)
    weights: str = "equal"
    slope: str | None = None
    #: Of a curve: the parameter whose means they are.
    parameter: str | None = None

    def __post_init__(self) -> None:
        check_choice("weights", self.weights, WEIGHTINGS)
        if not isinstance(self.at, Mapping):
            raise EllipmixError(f"`at` must be a dict such as {{'time': 60}}, not {self.at!r}.")


class Grid:
    """The cells of a request, the first factor varying fastest and the last of `by` slowest."""

    def __init__(self, design: RegressionDesign, reader: Reader, request: Request) -> None:
        columns = reader.model_columns(design)
        self.predictor, factors = chosen_predictor(
            design.mean, columns, request.factors, request.slope, request.parameter
        )
        request = replace(request, factors=factors)
        self.design, self.reader, self.request = design, reader, request
        #: What the mean reads apart from the predictor, at any values that it allows.
        self._idle = {name: columns.table.columns[name] for name in columns.names}
        if self.predictor.parameter:
            read = {name for own in self.predictor.variables for name in columns.reads[own]}
            columns = replace(columns, names=[name for name in columns.names if name in read])
        self.known = known = Dimensions(columns, self.predictor, request.at)
        self.columns = known.columns
        at = {known.chosen(name).name: value for name, value in request.at.items()}
        self.factors, self.by = (
            [
                known.chosen(name, at.get(known.chosen(name).name), shown=True)
                for name in self._names(names)
            ]
            for names in (request.factors, request.by)
        )
        self.shown = [*self.factors, *self.by]
        taken = [name for dimension in self.shown for name in dimension.settings]
        if twice := [name for name, count in Counter(taken).items() if count > 1]:
            raise EllipmixError(f"{twice[0]} is named twice among the factors and `by`. Drop one.")
        self.others: list[Dimension] = []
        for name in dict.fromkeys([*at, *self.columns.names]):
            dimension = known.chosen(name, at[name]) if name in at else known.unasked(name)
            if name not in at and set(dimension.settings) & set(taken):
                dimension = known.chosen(name)
            if not set(dimension.settings) & set(taken):
                self.others.append(dimension)
                taken += dimension.settings
        self.dimensions, self.held = [*self.shown, *self.others], set(at)
        self.parents = self._nesting()
        CONTRASTS.check(math.prod(map(len, self.shown)))
        cells = _crossing(self.shown)
        #: The level of each shown dimension in each cell, (cells, shown).
        self.cells = cells[self._occurs(cells, range(len(self.shown)))]
        self.slope = None if request.slope is None else self._slope_column(request.slope)

    def means(self) -> Array:
        """Each cell's row of X, aliased columns too, and then its offset. NaN without any data."""
        base = np.pad(self.cells, [(0, 0), (0, len(self.others))])
        parts, weights = [base], []
        for together in self._linked_sets():
            rows, share = self._averaged(base, together)
            parts.append(rows)
            weights.append(share)
        edges = np.cumsum([len(part) for part in parts])
        CELLS.check(edges[-1] * len(self.design.mean.names))
        first, *others = np.split(self._evaluated(np.vstack(parts)), edges[:-1])
        total = first.copy()
        for share, rows in zip(weights, others, strict=True):
            changes = rows.reshape(*share.shape, -1) - first[:, None]
            total += np.einsum("cr,crm->cm", share, changes)
        return total

    def partners(self) -> list[Dimension]:
        """The other dimensions that share a term with the factors."""
        own = {name for dimension in self.factors for name in dimension.settings}
        linked = set().union(*(read for read in self._terms if read & own))
        return [other for other in self.others if linked & set(other.settings)]

    def described(self) -> str:
        """Where the other variables stand."""
        averaged = [other.name for other in self.others if len(other) > 1]
        held = [
            f"{other.name} = {level_text(other.levels[0])}"
            + " (its mean)" * (other.codes is None and other.name not in self.held)
            for other in self.others
            if len(other) == 1 and not self._has_one_slope(other.name)
        ]
        names = [dimension.name for dimension in self.dimensions]
        nested = [
            f"{names[j]} is nested in {listing(names[k] for k in own)}"
            for j, own in self.parents.items()
        ]
        parts = [f"at {listing(held)}"] * bool(held)
        parts += [f"averaged over {listing(averaged)} with {self.request.weights} weights"] * bool(
            averaged
        )
        text = "; ".join([*parts, *nested])
        return f"{text[:1].upper()}{text[1:]}." if text else ""

    def _has_one_slope(self, name: str) -> bool:
        """Whether the trend is in this column, and the same at each of its values."""
        readers = [variable for variable, read in self.columns.reads.items() if name in read]
        return name == self.slope and name not in self.held and readers == [name]

    def _names(self, names: Sequence[str]) -> Iterator[str]:
        """A text such as "arm:sex" names two factors, unless a column is called so."""
        for name in names:
            whole = not isinstance(name, str) or name in self.columns.names
            yield from [name] if whole else (part for _, part in split(name, ":", "*", ","))

    def _slope_column(self, written: str) -> str:
        if self.known.is_factor(written):
            raise EllipmixError(
                f"`slope` needs a number, and the model takes {written} as a factor."
            )
        return self.known.chosen(written).name

    @cached_property
    def _terms(self) -> list[set[str]]:
        """The columns that each term reads, and the offsets."""
        reads = self.columns.reads
        terms = [
            {name for v in term.variables for name in reads[v]} for term in self.predictor.terms
        ]
        return [*terms, set(reads[OFFSET])]

    def _nesting(self) -> dict[int, list[int]]:
        """For each factor whose levels have meaning only within others, those others.

        That is so if the data give each of its levels one level of the other, or if the formula
        has it only together with the other, as a/b does.
        """
        factors = {
            j: (dimension.name, Factor.of(self.columns.table.columns[dimension.name]))
            for j, dimension in enumerate(self.dimensions)
            if dimension.codes is not None and dimension.name in self.columns.names
        }
        inside = {
            (j, k)
            for (j, (inner, own)), (k, (outer, other)) in itertools.permutations(factors.items(), 2)
            if own.is_nested_in(other)
            or all(outer in read for read in self._terms if inner in read)
        }
        parents: dict[int, list[int]] = {}
        for j, k in sorted(inside):
            # Where each is within the other, they are one factor, or the cells of a:b alone.
            mutual = (k, j) in inside
            if not mutual or (k < j and factors[j][1].has_groups_of(factors[k][1])):
                parents.setdefault(j, []).append(k)
        return parents

    def _occurs(self, rows: Array, among: Collection[int]) -> Array:
        """Whether each nested factor `among` these has a level that occurs within its parents'."""
        occurs = np.ones(len(rows), dtype=bool)
        for j, parents in self.parents.items():
            if j in among:
                occurs &= self._counts(rows, [j, *(k for k in parents if k in among)]) > 0
        return occurs

    @cached_property
    def _shares(self) -> Array:
        """Each row's prior weight, or 0 if `at` leaves out one of its levels."""
        column = self.design.residual.weights
        weights = self.design.rows.columns[column] if column else np.ones(len(self.design.y))
        kept = [own.codes >= 0 for own in self.dimensions if own.codes is not None]
        return np.where(np.all(kept, axis=0), np.asarray(weights), 0.0)

    def _counts(self, rows: Array, places: Sequence[int], weights: Array | None = None) -> Array:
        """The weight of the data that have each row's levels of these dimensions."""
        own = {j: codes for j in places if (codes := self.dimensions[j].codes) is not None}
        if not own:
            return np.ones(len(rows))
        both = np.vstack([rows[:, list(own)], np.column_stack(list(own.values()))])
        kinds = np.unique(both, axis=0, return_inverse=True)[1].ravel()
        return np.bincount(kinds[len(rows) :], weights, kinds.max() + 1)[kinds[: len(rows)]]

    def _linked_sets(self) -> list[list[int]]:
        """The dimensions to average over, in sets that share no term and no nesting."""
        first, links = len(self.shown), [{j, *parents} for j, parents in self.parents.items()]
        links += [
            {j for j, dimension in enumerate(self.dimensions) if read & set(dimension.settings)}
            for read in self._terms
        ]
        sets = [{j} for j, other in enumerate(self.others, first) if len(other) > 1]
        for link in links:
            if joined := [own for own in sets if own & link]:
                sets = [own for own in sets if not own & link] + [set().union(*joined)]
        return [sorted(own) for own in sets]

    def _averaged(self, base: Array, together: list[int]) -> tuple[Array, Array]:
        """For each cell, all rows over these dimensions, and their weights (cells, rows)."""
        dimensions = [self.dimensions[j] for j in together]
        CELLS.check(len(base) * math.prod(map(len, dimensions)) * len(self.design.mean.names))
        levels = _crossing(dimensions)
        rows = np.repeat(base, len(levels), axis=0)
        rows[:, together] = np.tile(levels, (len(base), 1))
        fixed = [
            j
            for j, dimension in enumerate(self.dimensions)
            if j < len(self.shown) or len(dimension) == 1
        ]
        weights = self._occurs(rows, {*fixed, *together}).astype(float)
        if self.request.weights == "proportional":
            outer = {k for j in together for k in self.parents.get(j, ()) if k in fixed}
            weights *= self._counts(rows, [*together, *outer], self._shares)
        else:  # Each nested level shares its parent's weight with its siblings.
            for j in filter(self.parents.__contains__, together):
                siblings = weights.reshape(len(base), *map(len, reversed(dimensions)))
                axis = len(together) - together.index(j)
                count = np.maximum((siblings > 0).sum(axis=axis, keepdims=True), 1)
                weights = (siblings / count).ravel()
        weights = weights.reshape(len(base), -1)
        with np.errstate(invalid="ignore"):
            return rows, weights / weights.sum(axis=1, keepdims=True)

    def _evaluated(self, rows: Array) -> Array:
        columns = {
            name: values[rows[:, j]]
            for j, dimension in enumerate(self.dimensions)
            for name, values in dimension.settings.items()
        }
        if self.slope:
            return self._slopes(columns, self.slope)
        return self._predicted(columns, len(rows))

    def _predicted(self, columns: dict[str, Column], count: int) -> Array:
        if self.predictor.parameter:
            columns = {n: v[np.zeros(count, dtype=int)] for n, v in self._idle.items()} | columns
        table = Table(columns, pd.RangeIndex(count), self.columns.table.logical)
        return self._of_predictor(*self.reader.mean_rows(table))

    def _of_predictor(self, matrix: Array, offset: Array) -> Array:
        rows, own = np.zeros((len(matrix), len(self.design.mean.names))), self.predictor.columns
        rows[:, own] = matrix[:, own]
        return np.column_stack([rows, offset])

    def _slopes(self, columns: dict[str, Column], name: str) -> Array:
        """By central differences, whose two halves must agree."""
        x, data = np.asarray(columns[name]), np.asarray(self.columns.table.columns[name])
        step = _STEP * 2.0 ** np.round(np.log2(np.ptp(data) or 1))
        # A spline may end with the data.
        below = np.where(x >= data.min(), np.maximum(x - step, data.min()), x - step)
        above = np.where(x <= data.max(), np.minimum(x + step, data.max()), x + step)
        thrice = np.tile(np.arange(len(x)), 3)
        columns = {other: values[thrice] for other, values in columns.items()}
        columns[name] = np.concatenate([below, (below + above) / 2, above])
        first, middle, last = np.split(self._predicted(columns, len(thrice)), 3)
        spread = np.ptp(
            self._of_predictor(self.design.rows.matrix, self.design.rows.offset), axis=0
        )
        change, bend = np.abs(last - first), np.abs(first + last - 2 * middle)
        if (broken := bend > 0.05 * change + 1e-3 * _STEP * spread + 1e-14 * abs(middle)).any():
            raise EllipmixError(
                f"The model has no slope at {name} = {x[broken.any(axis=1)][0]:g}: it jumps or "
                "turns a corner there. Choose another value with `at`."
            )
        return (last - first) / (above - below)[:, None]


def _crossing(dimensions: Sequence[Dimension]) -> Array:
    """All combinations of levels, the first dimension varying fastest."""
    shape = [len(dimension) for dimension in reversed(dimensions)]
    return np.indices(shape).reshape(len(shape), math.prod(shape))[::-1].T
