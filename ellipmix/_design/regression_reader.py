"""From the arguments of `fit` or `fit_nonlinear` to a design, and from new data to its rows."""

from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np

from ellipmix import _limits
from ellipmix._arrays import Array
from ellipmix._data.columns import Factor
from ellipmix._data.table import Source, Table
from ellipmix._design.design import Design, Labels
from ellipmix._design.random_terms import RandomTerm
from ellipmix._design.reader import OFFSET, ModelColumns, NewRows, Reader
from ellipmix._design.regression import RegressionDesign, Rows
from ellipmix._design.remarks import remarks
from ellipmix._design.residuals import ResidualSpec, grouping_columns
from ellipmix._errors import EllipmixError, warn
from ellipmix._formulas.coding import Coding
from ellipmix._formulas.formula import split_formula, split_random
from ellipmix._formulas.mean import MeanCoding, MeanFormula
from ellipmix._formulas.variables import NumberPerRow

WEIGHTS = "(weights)"


@dataclass(frozen=True)
class RegressionCall:
    """The model as the user wrote it. With `start`, the mean is nonlinear."""

    formula: str
    random: str | Sequence[str] | None
    residual: ResidualSpec
    groups: str | None
    start: Mapping[str, Any] | None = None
    #: The formulas of a curve's parameters, and their open ranges.
    parameters: Sequence[str] = ()
    bounds: Mapping[str, tuple[float, float]] = field(default_factory=dict)

    def described(self) -> dict[str, str]:
        random = [self.random] if isinstance(self.random, str) else self.random or []
        parts = {
            "Formula": " ".join(self.formula.split()),
            "Parameters": ", ".join(self.parameters),
            "Bounds": ", ".join(_range(name, *ends) for name, ends in self.bounds.items()),
            "Random": ", ".join(random),
            "Correlation": str(self.residual.correlation or ""),
            "Variance": ", ".join(map(str, self.residual.variances)),
            "Weights": self.residual.weights or "",
        }
        return {name: text for name, text in parts.items() if text}


def _range(name: str, lower: float, upper: float) -> str:
    return f"{lower:g} < " * (lower > -np.inf) + name + f" < {upper:g}" * (upper < np.inf)


class RegressionReader(Reader):
    fixed: MeanCoding
    effects: Sequence[MeanCoding]

    def __init__(
        self, call: RegressionCall, source: Source, scope: Mapping[str, Any], weights: Any = None
    ) -> None:
        """`weights` holds the weights themselves, if they are not a column of the data."""
        self.call, self.unit = call, call.groups
        self._read_formulas(source, scope)
        if self.unit and "/" in self.unit and self.unit not in source:
            raise EllipmixError("`groups` names the independent units alone: write a, or a:b.")
        names = [*self.response.columns, *self._mean_columns(), *self._random_columns()]
        names += [
            *self._unit_columns(source.names),
            *(n for n in call.residual.columns(source.names) if n != WEIGHTS),
        ]
        #: The columns that the model reads, with the incomplete rows still in them.
        self.table = source.read(names, None if weights is None else {WEIGHTS: weights})

    def _read_formulas(self, source: Source, scope: Mapping[str, Any]) -> None:
        self.bars, parts = split_random(self.call.random), split_formula(self.call.formula)
        self.bars = parts.bars + self.bars
        self.response = NumberPerRow(parts.response, "The response", source, scope)
        self.offsets = [NumberPerRow(text, "An offset", source, scope) for text in parts.offsets]
        self.effects = [Coding(bar.effects, source, scope) for bar in self.bars]
        self.fixed = Coding(parts.fixed, source, scope, self._other_columns(source))

    @property
    def group_columns(self) -> list[str]:
        return [name for bar in self.bars for name in bar.groups[-1]]

    def _unit_columns(self, known: Collection[str]) -> list[str]:
        correlation = self.call.residual.correlation
        within = correlation.group if correlation else None
        return [*grouping_columns(self.unit, known), *grouping_columns(within, known)]

    def design(self) -> RegressionDesign:
        table = self.table.complete()
        y = self.response.learn(table)
        matrix, mean = self.fixed.learn(table)
        offset = sum((part.learn(table) for part in self.offsets), np.zeros(len(table)))
        random = self._random_terms(table, [coding.learn(table)[0] for coding in self.effects])
        rows = Rows(table.index, matrix, offset, random, table.columns)
        groupings = [*self.group_columns, *self._unit_columns(table.columns)]
        codings = [self.fixed, *self.effects]
        notes, cautions = remarks(self.table, self.response, codings, groupings)
        omitted = len(self.table) - len(table)
        labels = Labels(self.response.name, self.call.described(), omitted, notes, cautions)
        return self._design(labels, y, mean, rows)

    def _design(self, labels: Labels, y: Array, mean: MeanFormula, rows: Rows) -> RegressionDesign:
        return RegressionDesign(labels, y, mean, rows, self.call.residual, self.unit)

    def record(self) -> dict[str, Any]:
        functions = dict(self.fixed.functions)
        for number in (self.response, *self.offsets):
            functions |= number.functions
        for coding in self.effects:
            functions |= coding.functions
        return {"call": self.call, "table": self.table, "functions": functions}

    def model_columns(self, design: Design) -> ModelColumns:
        rows = np.flatnonzero(self.table.is_complete())
        positions = [name for coding in self.effects for name in coding.columns]
        positions += self.call.residual.positions
        reads = self.fixed.reads | {
            OFFSET: [name for part in self.offsets for name in part.columns]
        }
        name = next(reversed(list(design.groupings)), None)
        return ModelColumns(
            self.table.take(rows), rows, len(self.table), list(dict.fromkeys(self._mean_columns())),
            positions, design.groupings[name] if name else None, name, reads=reads,
        )  # fmt: skip

    def new_rows(self, data: Any, by_group: bool, with_scatter: bool) -> NewRows:
        """A grouping column that `data` lacks stands for new groups."""
        source, names = Source(data), self._mean_columns()
        random = with_scatter or (by_group and any(name in source for name in self.group_columns))
        if random:
            names += [name for coding in self.effects for name in coding.columns]
            names += [name for name in self.group_columns if name in source]
        if with_scatter:
            scaling = self.call.residual.scaling(self.table.columns)
            names += [name for name in scaling if name != WEIGHTS]
            if self.call.residual.weights == WEIGHTS:
                warn(
                    "The weights were given as values, so the new rows get the weight 1. "
                    "To give them their own, name a column in `weights`."
                )
        whole = source.read(names)
        table = whole.complete()
        unseen = Factor(np.zeros(len(table), dtype=int), ("",))
        defaults = dict.fromkeys(self.group_columns, unseen) | {WEIGHTS: np.ones(len(table))}
        table = replace(table, columns=defaults | table.columns)
        # Labels of nested groups are joined as text, so each part must be spelt as in the fit.
        named = [name for name in self.group_columns if random and name in source]
        fitted = Table({name: Factor.of(self.table.columns[name]) for name in named}, table.index)
        groups = replace(table, columns=table.columns | table.like(fitted, named).columns)
        matrix, offset = self.mean_rows(table)
        terms = self._random_terms(groups, [c.apply(table) for c in self.effects]) if random else ()
        return NewRows(Rows(table.index, matrix, offset, terms, table.columns), whole)

    def mean_rows(self, table: Table) -> tuple[Array, Array]:
        offset = sum((part.apply(table) for part in self.offsets), np.zeros(len(table)))
        return self.fixed.apply(table), offset

    def _other_columns(self, source: Source) -> list[str]:
        """What a dot stands for."""
        taken = {*self.response.columns, *self.group_columns, *self._unit_columns(source.names)}
        taken |= {name for part in self.offsets for name in part.columns}
        others = (name for name in source.names if name not in taken)
        weights = self.call.residual.weights
        return [name for name in others if name != weights] if source.kind == "column" else []

    def _mean_columns(self) -> list[str]:
        return [*self.fixed.columns, *(name for part in self.offsets for name in part.columns)]

    def _random_columns(self) -> list[str]:
        return [*(name for coding in self.effects for name in coding.columns), *self.group_columns]

    def _random_terms(self, table: Table, matrices: list[Array]) -> tuple[RandomTerm, ...]:
        terms = []
        for bar, coding, matrix in zip(self.bars, self.effects, matrices, strict=True):
            if not matrix.shape[1]:
                raise EllipmixError(f"The random term ({bar.effects} | ...) has no effects.")
            variances = 1 if bar.pattern.shares_variance else matrix.shape[1]
            _limits.RANDOM_EFFECTS.check(variances * len(bar.groups))
            label = "+".join(term.name for term in coding.linear.terms)
            for names in bar.groups:
                factor = Factor.crossing(table.columns[name] for name in names)
                term = RandomTerm(
                    ":".join(names), factor, coding.linear.names, matrix, bar.pattern, label
                )
                effects = range(matrix.shape[1])
                terms += [term.only([j]) for j in effects] if bar.independent else [term]
        return tuple(terms)
