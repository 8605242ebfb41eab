"""Which of the user's columns runs along a plot's axis, and which ones colour it."""

from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pandas as pd

from ellipmix._data.columns import Column, Factor, as_series, is_missing, read_column
from ellipmix._design.design import Design
from ellipmix._design.reader import ModelColumns, Reader
from ellipmix._design.regression import with_terms
from ellipmix._errors import EllipmixError, unknown
from ellipmix._reports.drawing import COLOURS, MOST_PANELS


@dataclass(frozen=True)
class Predictors(ModelColumns):
    """The columns of a fit, as a plot chooses among them."""

    #: The numbers that the mean reads only as levels, as in factor(dose).
    as_levels: frozenset[str] = frozenset()

    @classmethod
    def of(cls, design: Design, reader: Reader) -> "Predictors":
        columns = reader.model_columns(design)
        if design.is_crossed:
            name, subjects = design.subjects
            columns = replace(columns, groups=subjects, group_name=name)
        return cls(**vars(columns), as_levels=_read_as_levels(design, columns))

    def axis(self, x: Any) -> tuple[str, Column]:
        """The name and the values of `x`: a column's name, a value for each row, or None."""
        if x is None:
            return self._default_axis()
        if isinstance(x, str):
            if x not in self.table.columns:
                raise EllipmixError(
                    f"{unknown('column of the model', x, self.table.columns)} For another column, "
                    f"give its values: x=data[{x!r}]."
                )
            return x, self._as_shown(x)
        values = as_series("x", x)
        if len(values) != self.length:
            raise EllipmixError(
                f"`x` has {len(values)} values and the data had {self.length} rows. Give one each."
            )
        column = read_column("x", values)[self.rows]
        if is_missing(column).any():
            raise EllipmixError("`x` is missing in rows that the fit used. Fill those values in.")
        return "x" if values.name is None else str(values.name), column

    def is_discrete(self, name: str) -> bool:
        return name in self.as_levels or self._has_levels(name)

    def _has_levels(self, name: str) -> bool:
        """Factors have, and so have numbers that code a few treatments of whole groups."""
        column = self.table.columns[name]
        if isinstance(column, Factor):
            return True
        count = len(np.unique(column))
        between = self.groups is not None and not self.varies_in_groups(name)
        return count <= 2 or (between and count <= 4)

    def varies_in_groups(self, name: str) -> bool:
        column = Factor.of(self.table.columns[name])
        return self.groups is None or not self.groups.is_nested_in(column)

    def colours(self, x: str | None) -> tuple[list[str], "pd.Categorical[str]"]:
        """As many discrete predictors as colours can tell apart, those between groups first."""
        names: list[str] = []
        crossing = Factor(np.zeros(len(self.table), dtype=int), ("",))
        for name in sorted(self.names, key=self.varies_in_groups):
            if name != x and self.is_discrete(name):
                finer = Factor.crossing(map(self._as_shown, [*names, name]))
                if len(finer.levels) <= len(COLOURS):
                    names, crossing = [*names, name], finer
        return names, categories(crossing)

    def panels(self, x: str) -> tuple[list[str], "pd.Categorical[str]"]:
        """The first discrete predictor for which no colours are left, if one is."""
        taken = {x, *self.colours(x)[0]}
        for name in sorted(self.names, key=self.varies_in_groups):
            if name not in taken and self.is_discrete(name):
                levels = categories(Factor.of(self._as_shown(name)))
                if len(levels.categories) <= MOST_PANELS:
                    return [name], levels
        return [], self.undivided

    @property
    def undivided(self) -> "pd.Categorical[str]":
        return categories(Factor(np.zeros(len(self.table), dtype=int), ("",)))

    def _as_shown(self, name: str) -> Column:
        column = self.table.columns[name]
        if name in self.table.logical and not isinstance(column, Factor):
            return Factor(column.astype(int), (False, True))
        return column

    def _default_axis(self) -> tuple[str, Column]:
        columns = self.table.columns

        def unsuitability(name: str) -> tuple[bool, bool, bool]:
            column = columns[name]
            return (
                not self.varies_in_groups(name),
                isinstance(column, Factor),
                self._has_levels(name),
            )

        if candidates := [*self.positions, *self.names]:
            name = min(candidates, key=unsuitability)
            return name, self._as_shown(name)
        if self.groups is None:
            return "Row", self.rows + 1.0
        return self.group_name or "Group", self.groups


def _read_as_levels(design: Design, columns: ModelColumns) -> frozenset[str]:
    if not design.terms:
        return frozenset()
    known = with_terms(design, "A plot").mean.variables

    def are_levels(name: str) -> bool:
        variables = [known.get(label) for label, read in columns.reads.items() if name in read]
        values = Factor.of(columns.table.columns[name])
        return bool(variables) and all(
            isinstance(variable, Factor) and variable.has_groups_of(values)
            for variable in variables
        )

    return frozenset(filter(are_levels, columns.names))


def categories(factor: Factor) -> "pd.Categorical[str]":
    used = Factor.of(factor)
    return pd.Categorical.from_codes(used.codes, pd.Index(used.labels))
