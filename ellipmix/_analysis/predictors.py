"""Which of the user's columns runs along a plot's axis, and which ones colour it."""

from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from ellipmix._arrays import Array
from ellipmix._errors import EllipmixError, unknown
from ellipmix._inputs.columns import Column, Factor, as_series, is_missing, read_column
from ellipmix._inputs.design import Design
from ellipmix._inputs.general import GeneralReader
from ellipmix._inputs.reader import RegressionReader
from ellipmix._inputs.regression import RegressionDesign
from ellipmix._inputs.table import Table

MOST_COLOURS = 7
_RESPONSE = "response"


@dataclass(frozen=True)
class Predictors:
    """The user's columns, with a row for each response of the fit."""

    table: Table
    #: Where these rows are in the data, and how many rows the data had.
    rows: Array
    length: int
    #: The columns on which the mean depends, and those that may order the rows of a group.
    names: list[str]
    positions: list[str]
    #: The innermost grouping; None where the rows are independent.
    groups: Factor | None
    group_name: str | None

    @classmethod
    def of(cls, design: Design, reader: RegressionReader | GeneralReader | None) -> "Predictors":
        if reader is None:
            raise EllipmixError("This fit was made by the R package. Plot it there.")
        if isinstance(reader, GeneralReader):
            return cls._of_general(design, reader)
        assert isinstance(design, RegressionDesign)
        rows = np.flatnonzero(reader.table.is_complete())
        predictors = [name for part in (reader.fixed, *reader.offsets) for name in part.columns]
        positions = [name for coding in reader.effects for name in coding.columns]
        if (correlation := reader.call.residual.correlation) and correlation.column:
            positions.append(correlation.column)
        name = next(reversed(design.groupings), None)
        return cls(
            reader.table.take(rows), rows, len(reader.table), list(dict.fromkeys(predictors)),
            positions, design.groupings[name] if name else None, name,
        )  # fmt: skip

    @classmethod
    def _of_general(cls, design: Design, reader: GeneralReader) -> "Predictors":
        whole, responses = reader.table, reader.call.responses
        present = np.column_stack([whole.is_complete(part.columns) for part in reader.responses])
        rows, slots = np.nonzero(present & whole.is_complete(reader.covariates)[:, None])
        table, predictors = whole.take(rows), list(reader.columns)
        if len(responses) > 1:
            table.columns[_RESPONSE] = Factor(slots, responses)
            predictors.insert(0, _RESPONSE)
        groups = design.groups if len(design.groups.levels) < len(rows) else None
        return cls(table, rows, len(whole), predictors, [], groups, design.group_name)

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
        """Factors are, and so are numbers that code a few treatments of whole groups."""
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
                if len(finer.levels) <= MOST_COLOURS:
                    names, crossing = [*names, name], finer
        return names, categories(crossing)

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
                self.is_discrete(name),
            )

        if candidates := [*self.positions, *self.names]:
            name = min(candidates, key=unsuitability)
            return name, self._as_shown(name)
        if self.groups is None:
            return "Row", self.rows + 1.0
        return self.group_name or "Group", self.groups


def categories(factor: Factor) -> "pd.Categorical[str]":
    used = Factor.of(factor)
    return pd.Categorical.from_codes(used.codes, pd.Index(used.labels))
