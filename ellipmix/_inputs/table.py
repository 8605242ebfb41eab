"""The user's data: the columns that a model reads, on the rows where none is missing."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field
from typing import Any

import numpy as np
import pandas as pd

from ellipmix._arrays import Array
from ellipmix._errors import EllipmixError, listing, unknown
from ellipmix._inputs.columns import Column, Factor, as_series, is_missing, read_column


@dataclass(frozen=True)
class Table:
    """Columns of one length. `logical` names those that were True and False."""

    columns: dict[str, Column]
    index: "pd.Index[Any]"
    logical: frozenset[str] = field(default_factory=frozenset)

    def __len__(self) -> int:
        return len(self.index)

    def take(self, rows: Array) -> "Table":
        columns = {name: column[rows] for name, column in self.columns.items()}
        return Table(columns, self.index[rows], self.logical)

    def is_complete(self, names: Iterable[str] | None = None) -> Array:
        """Which rows have a value in each of these columns."""
        complete = np.ones(len(self), dtype=bool)
        for name in self.columns if names is None else names:
            complete &= ~is_missing(self.columns[name])
        return complete

    def complete(self, names: Iterable[str] | None = None) -> "Table":
        """The rows that have a value in each of these columns; at least one."""
        complete = self.is_complete(names)
        if not complete.any():
            holes = [name for name, column in self.columns.items() if is_missing(column).any()]
            cause = f"every row misses one of {listing(holes)}" if holes else "the data are empty"
            raise EllipmixError(f"No rows are left to use: {cause}. Check the data.")
        return self if complete.all() else self.take(complete)

    def frame(self, names: Iterable[str]) -> pd.DataFrame:
        """Complete columns as the formulas see them."""
        return pd.DataFrame({name: self._values(name) for name in names}, pd.RangeIndex(len(self)))

    def _values(self, name: str) -> Any:
        column = self.columns[name]
        if isinstance(column, Factor):
            used = Factor.of(column)
            return pd.Categorical.from_codes(used.codes, pd.Index(used.levels), validate=False)
        return column.astype(bool) if name in self.logical else column


class Source:
    """Where columns come from: a data frame of any library, a mapping, or the caller's scope."""

    def __init__(self, data: Any, kind: str = "column") -> None:
        self.data, self.kind = data, kind
        if isinstance(data, Table):
            self.names = list(data.columns)
        elif isinstance(data, Mapping | pd.DataFrame):
            self.names = list(data.keys())
        elif hasattr(data, "column_names"):
            self.names = list(data.column_names)
        elif hasattr(data, "columns") and hasattr(data, "__getitem__"):
            self.names = list(data.columns)
        elif getattr(getattr(data, "dtype", None), "names", None):
            self.names = list(data.dtype.names)
        else:
            raise EllipmixError(
                f"`data` must be a data frame or a dict of columns, not {type(data).__name__}. "
                "Read a file with pandas.read_csv first."
            )

    def __contains__(self, name: str) -> bool:
        return name in self.names

    def read(self, names: Iterable[str], extra: Mapping[str, Any] | None = None) -> Table:
        """These columns, and the `extra` ones that were passed beside the data."""
        if isinstance(self.data, Table):
            return self.data
        given = {name: self._get(name) for name in dict.fromkeys(names)} | dict(extra or {})
        series = {name: as_series(name, values) for name, values in given.items()}
        lengths = {name: len(values) for name, values in series.items()}
        if len(set(lengths.values())) > 1:
            found = listing(f"{name} has {length}" for name, length in lengths.items())
            raise EllipmixError(f"The columns must have one length, and {found}.")
        index = self._index(given, max(lengths.values(), default=0))
        columns = {name: read_column(name, values) for name, values in series.items()}
        for name, column in columns.items():
            if not isinstance(column, Factor):
                check_finite(name, column, index, allow_missing=True)
        logical = (name for name, values in series.items() if _is_logical(values))
        return Table(columns, index, frozenset(logical))

    def _get(self, name: str) -> Any:
        if name not in self:
            known = (str(other) for other in self.names if not str(other).startswith("_"))
            raise unknown(self.kind, name, known)
        if self.names.count(name) > 1:
            raise EllipmixError(f"The data have several columns named {name!r}. Rename them.")
        return self.data[name]

    def _index(self, given: Mapping[str, Any], length: int) -> "pd.Index[Any]":
        indexes = {name: one.index for name, one in given.items() if isinstance(one, pd.Series)}
        index = next(iter(indexes.values()), pd.RangeIndex(length))
        if isinstance(self.data, pd.DataFrame):
            index = self.data.index
        for name, other in indexes.items():
            if not other.equals(index):
                raise EllipmixError(
                    f"The index of {name!r} differs from the other columns', so its rows may not "
                    "match theirs. Put all columns in one data frame."
                )
        return index


def _is_logical(series: "pd.Series[Any]") -> bool:
    if series.dtype == object:
        return pd.api.types.infer_dtype(series) == "boolean"
    return series.dtype.kind == "b"


def check_finite(
    name: str, values: Array, index: "pd.Index[Any]", allow_missing: bool = False
) -> None:
    wrong = np.isinf(values) if allow_missing else ~np.isfinite(values)
    if wrong.any():
        row, more = int(wrong.argmax()), int(wrong.sum()) - 1
        others = f" (and in {more} more)" if more else ""
        raise EllipmixError(
            f"{name!r} is {values[row]} in row {index[row]}{others}. "
            "Correct or remove such rows, or use another transformation."
        )
