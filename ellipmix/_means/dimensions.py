"""The dimensions of a reference grid: the data's own columns, each at the values to be used."""

import contextlib
import datetime
import math
import numbers
import re
from collections.abc import Hashable, Iterable, Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pandas as pd

from ellipmix._arrays import Array
from ellipmix._data.columns import Column, Factor
from ellipmix._design.reader import ModelColumns
from ellipmix._design.vocabulary import loosely
from ellipmix._errors import EllipmixError, listing, unknown
from ellipmix._formulas.mean import Predictor

_MOST_VALUES = 20  # A number in `by` with up to this many values gets a row for each.


@dataclass(frozen=True)
class Dimension:
    """Settings of one column, or of the columns behind one factor of the formula."""

    name: str
    levels: tuple[Hashable, ...]
    #: The value of each column at each level.
    settings: Mapping[str, Column]
    #: The level of each row of the data, or -1. None where the levels are not the data's.
    codes: Array | None = None

    def __len__(self) -> int:
        return len(self.levels)

    def only(self, places: Array) -> "Dimension":
        codes = np.full(len(self) + 1, -1)
        codes[places] = np.arange(len(places))
        settings = {name: values[places] for name, values in self.settings.items()}
        return Dimension(
            self.name,
            tuple(self.levels[j] for j in places),
            settings,
            None if self.codes is None else codes[self.codes],
        )


class Dimensions:
    """Turns the names that a user writes into dimensions."""

    def __init__(self, columns: ModelColumns, mean: Predictor, held: Iterable[str]) -> None:
        """A computed number among those `held` takes the place of its columns."""
        for name in mean.variables:
            if loosely(name) in map(loosely, map(str, held)) and name not in columns.names:
                columns = _as_column(columns, name, mean.variables[name])
        self.columns, self.table = columns, columns.table
        self.factors = {n: v for n, v in mean.variables.items() if isinstance(v, Factor)}
        self.variables = mean.variables

    def chosen(self, written: str, at: Any = None, shown: bool = False) -> Dimension:
        """A column, or a factor of the formula, at the values `at`. Those `shown` label rows."""
        name = self._resolve(written)
        found = (
            self._of_column(name, shown and at is None)
            if name in self.columns.names
            else self._of_factor(name, self.factors[name], self.columns.reads[name])
        )
        if at is None:
            return found
        wanted = list(at) if pd.api.types.is_list_like(at) else [at]
        if not wanted or len(set(map(str, wanted))) < len(wanted):
            raise EllipmixError(f"In `at`, give {written} one or more distinct values.")
        is_share = name in self.table.logical and not any(map(_is_truth, wanted))
        if self._is_number(name) or (is_share and not self._factors_reading(name)):
            if not all(isinstance(v, numbers.Real) and math.isfinite(v) for v in wanted):
                raise EllipmixError(f"In `at`, {name} needs a number, not {at!r}.")
            return _at_numbers(name, np.array(wanted, dtype=float))
        return found.only(np.array([place_of(found, value) for value in wanted]))

    def unasked(self, name: str) -> Dimension:
        """A number that only factors such as cut(x, 3) read runs through their levels."""
        factors = self._factors_reading(name)
        readers = [variable for variable, read in self.columns.reads.items() if name in read]
        if not (self._is_number(name) and len(factors) == len(readers) > 0):
            return self.chosen(name)
        read = dict.fromkeys(column for own in factors for column in self.columns.reads[own])
        crossed = Factor.crossing(self.factors[own] for own in factors)
        return self._of_factor(":".join(factors), crossed, list(read))

    def is_factor(self, written: str) -> bool:
        return not self._is_number(self._resolve(written))

    def _resolve(self, written: str) -> str:
        """A column's name, unless it is a factor of the formula that merges or joins columns."""
        if not isinstance(written, str):
            raise EllipmixError(f"Name a column of the model, such as 'arm', not {written!r}.")
        known = {_loosely(name): name for name in (*self.variables, *self.columns.names)}
        known |= {loosely(name): name for name in (*self.variables, *self.columns.names)}
        name = written if written in self.columns.names else known.get(loosely(written))
        if name is None:
            raise unknown("variable of the formula", written, self.columns.names)
        if name in self.columns.names:
            return name
        own = self.columns.reads[name]
        if name not in self.factors:
            raise EllipmixError(f"Name the column itself, {listing(own)}, on its own scale.")
        return own[0] if len(own) == 1 and self._as_coded(own[0]) is self.factors[name] else name

    def _as_coded(self, name: str) -> Factor | None:
        """The formula's factor that has a level for each value of this column, if there is one."""
        own = (
            f
            for variable, f in self.factors.items()
            if list(self.columns.reads[variable]) == [name]
        )
        return next((f for f in own if f.has_groups_of(Factor.of(self.table.columns[name]))), None)

    def _is_number(self, name: str) -> bool:
        if name not in self.columns.names or name in self.table.logical:
            return False
        column = self.table.columns[name]
        if isinstance(column, Factor):
            return False
        own = Factor.of(column)
        return not any(self.factors[f].is_nested_in(own) for f in self._factors_reading(name))

    def _factors_reading(self, name: str) -> list[str]:
        return [variable for variable in self.factors if name in self.columns.reads[variable]]

    def _of_column(self, name: str, each_value: bool) -> Dimension:
        column = self.table.columns[name]
        own = Factor.of(column)
        if self._is_number(name) and len(own.levels) > 2:  # Two values are a factor in disguise.
            if not each_value:
                return _at_numbers(name, np.mean(column, keepdims=True))  # type: ignore[arg-type]
            if len(own.levels) > _MOST_VALUES:
                raise EllipmixError(
                    f"{name} is a number with {len(own.levels)} values. Choose some, as in "
                    f"at={{{name!r}: [{own.levels[0]:g}, {own.levels[-1]:g}]}}."
                )
        coded = self._as_coded(name) or own  # In the formula's order, which relevel() changes.
        rows = np.unique(coded.codes, return_index=True)[1]
        levels = [own.levels[code] for code in own.codes[rows]]
        labels = tuple(map(bool, levels) if name in self.table.logical else levels)
        return Dimension(name, labels, {name: column[rows]}, coded.codes)

    def _of_factor(self, name: str, factor: Factor, read: Sequence[str]) -> Dimension:
        """Each level of a factor such as cut(x, 3) is stood for by its middle row."""
        order = np.lexsort((Factor.of(self.table.columns[read[0]]).codes, factor.codes))
        sizes = np.bincount(factor.codes)
        rows = order[np.cumsum(sizes) - (sizes + 1) // 2]
        settings = {column: self.table.columns[column][rows] for column in read}
        return Dimension(name, factor.levels, settings, factor.codes)


def _as_column(columns: ModelColumns, name: str, values: Column) -> ModelColumns:
    """With this variable in place of its columns, if it is one number and they serve no other."""
    own = set(columns.reads[name])
    shared = any(own & set(read) for other, read in columns.reads.items() if other != name)
    if shared or isinstance(values, Factor) or values.shape[1] > 1:
        return columns
    return replace(
        columns,
        table=replace(columns.table, columns={**columns.table.columns, name: values[:, 0]}),
        names=[*(column for column in columns.names if column not in own), name],
        reads={**columns.reads, name: [name]},
    )


def _is_truth(value: Any) -> bool:
    return not isinstance(value, numbers.Real) or value in (0, 1)


def _loosely(name: str) -> str:
    """C(arm, Sum) may be written C(arm)."""
    return re.sub(r"^(C\([^,]*),.*", r"\1)", loosely(name))


def _at_numbers(name: str, values: Array) -> Dimension:
    levels = tuple(int(value) if value.is_integer() else value for value in values.tolist())
    return Dimension(name, levels, {name: values})


def place_of(dimension: Dimension, value: Any) -> int:
    """The level that the value names, as a label, a number or a date."""
    labels = [str(level) for level in dimension.levels]
    spellings = [str(value), {"True": "TRUE", "False": "FALSE"}.get(str(value), str(value).title())]
    for spelling in spellings if str(value).lower() in ("true", "false") else spellings[:1]:
        if spelling in labels:
            return labels.index(spelling)
    if isinstance(value, int | float | np.number | str):
        known = Factor(np.zeros(0, dtype=int), dimension.levels)
        if (code := int(Factor(np.zeros(1, dtype=int), (value,)).coded_as(known)[0])) >= 0:
            return code
    if isinstance(value, str | datetime.date | np.datetime64):
        with contextlib.suppress(ValueError, TypeError):
            dates = pd.to_datetime(labels, format="ISO8601")
            return list(dates).index(pd.to_datetime(str(value), format="ISO8601"))
    raise unknown(f"level of {dimension.name}", str(value), labels)
