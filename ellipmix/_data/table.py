"""The user's data: the columns that a model reads, on the rows where none is missing."""

from collections.abc import Iterable, Mapping, Sequence, Set, Sized
from dataclasses import dataclass, field, replace
from enum import Enum
from typing import Any

import numpy as np
import pandas as pd

from ellipmix._arrays import Array
from ellipmix._data.columns import Column, Factor, as_series, is_missing, like, read_column
from ellipmix._data.doubts import Doubt
from ellipmix._data.wide import advice_on_width
from ellipmix._errors import EllipmixError, listing, unknown


class Origin(Enum):
    """Where a table comes from, which decides whether a doubt stops the fit."""

    FILE, MEMORY, STORED_FIT = range(3)

    def refuses(self, doubt: Doubt) -> bool:
        """A stored fit was accepted once, and must open whatever has been learnt since."""
        if self is Origin.STORED_FIT:
            return False
        return doubt.fatal or (doubt.stops_files and self is Origin.FILE)


@dataclass(frozen=True)
class Table:
    """Columns of one length, and the names of those that have some property."""

    columns: dict[str, Column]
    index: "pd.Index[Any]"
    #: Given as True and False; given as categories; vouched for by the user.
    logical: frozenset[str] = frozenset()
    categorical: frozenset[str] = frozenset()
    trusted: frozenset[str] = frozenset()
    origin: Origin = field(default=Origin.STORED_FIT, metadata={"stored": False})

    def __len__(self) -> int:
        return len(self.index)

    def take(self, rows: Array) -> "Table":
        columns = {name: column[rows] for name, column in self.columns.items()}
        return replace(self, columns=columns, index=self.index[rows])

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

    def like(self, fitted: "Table", names: Iterable[str]) -> "Table":
        """These complete columns of new data, each of the kind that it had in the fit."""
        columns = {name: like(name, self.columns[name], fitted.columns[name]) for name in names}
        logical = (n for n in fitted.logical & set(columns) if np.isin(columns[n], (0, 1)).all())  # type: ignore[arg-type]
        return Table(columns, self.index, frozenset(logical))

    def frame(self, names: Iterable[str]) -> pd.DataFrame:
        return pd.DataFrame({name: self.values(name) for name in names}, pd.RangeIndex(len(self)))

    def values(self, name: str) -> Any:
        """A complete column as formulas and the user's functions see it."""
        column = self.columns[name]
        if isinstance(column, Factor):
            used = Factor.of(column)
            return pd.Categorical.from_codes(used.codes, pd.Index(used.levels), validate=False)
        return column.astype(bool) if name in self.logical else column


class Source:
    """Where columns come from: a data frame of any library, a mapping, or the caller's scope."""

    def __init__(
        self,
        data: Any,
        kind: str = "column",
        trust: Sequence[str] | bool = False,
        origin: Origin = Origin.MEMORY,
        mentioned: Sequence[str] = (),
    ) -> None:
        """`trust` names the columns that the user vouches for, or is True for all.

        `mentioned` are the names in the model, the response first, for advice on those it lacks.
        """
        self.data, self.kind, self._origin = data, kind, origin
        self._keys = _keys(data)
        if kind == "variable":
            self._keys = [key for key in self._keys if _may_be_column(data[key])]
        self.names = [str(key) for key in self._keys]
        self.is_stored = isinstance(data, Table)
        #: Whether the user gave `data`, beside which no value may come from the scope.
        self.is_closed = kind == "column" and not self.is_stored
        self._mentioned = mentioned
        self._trusted = frozenset(self.names * trust if isinstance(trust, bool) else trust)
        for name in sorted(self._trusted.difference(self.names)):
            raise unknown("column to trust", name, self.names)

    def __contains__(self, name: str) -> bool:
        return name in self.names

    def lacks(self, name: str) -> EllipmixError:
        if isinstance(self.data, pd.DataFrame) and name in self.data.index.names:
            return EllipmixError(f"{name!r} is in the index of the data. Use data.reset_index().")
        error = unknown(self.kind, name, (n for n in self.names if not n.startswith("_")))
        advice = advice_on_width(self.names, self._mentioned)
        return EllipmixError(f"{error} {advice}") if advice else error

    def require(self, names: Iterable[str]) -> None:
        """Refuse unknown names. A stored table passed once, and has kept only what is used."""
        for name in names:
            if name not in self and not self.is_stored:
                raise self.lacks(name)

    def read(self, names: Iterable[str], extra: Mapping[str, Any] | None = None) -> Table:
        """These columns in the data's order, and the `extra` ones that were passed beside them."""
        if isinstance(self.data, Table):
            return self.data
        self.require(wanted := dict.fromkeys(names))
        given = {name: self._get(name) for name in sorted(wanted, key=self.names.index)}
        single = {name for name, values in given.items() if pd.api.types.is_scalar(values)}
        given |= extra or {}
        series = {name: as_series(name, given[name]) for name in given if name not in single}
        index = self._index(given, {name: len(values) for name, values in series.items()})
        series |= {name: pd.Series([given[name]] * len(index)) for name in single}
        if not isinstance(self.data, pd.DataFrame) or single or extra:
            series = {name: values.set_axis(index) for name, values in series.items()}
        columns = {name: read_column(name, series[name]) for name in given}
        for name, column in columns.items():
            if not isinstance(column, Factor):
                check_finite(name, column, index, allow_missing=True)
        logical = frozenset(name for name, values in series.items() if _is_logical(values))
        categorical = frozenset(name for name in series if series[name].dtype == "category")
        trusted = self._trusted.intersection(columns)
        return Table(columns, index, logical, categorical, trusted, self._origin)

    def _get(self, name: str) -> Any:
        if self.names.count(name) > 1:
            raise EllipmixError(f"The data have several columns named {name!r}. Rename them.")
        return self.data[self._keys[self.names.index(name)]]

    def _index(self, given: Mapping[str, Any], lengths: Mapping[str, int]) -> "pd.Index[Any]":
        if len(set(lengths.values())) > 1:
            found = listing(f"{name} has {length}" for name, length in lengths.items())
            raise EllipmixError(f"The columns must have one length, and {found}.")
        indexes = {name: one.index for name, one in given.items() if isinstance(one, pd.Series)}
        if isinstance(self.data, pd.DataFrame):
            index = self.data.index
        elif indexes:
            index = next(iter(indexes.values()))
        elif lengths or not self.names:
            index = pd.RangeIndex(max(lengths.values(), default=0))
        else:  # No column is read, or only single values: any column tells the length.
            others = (self.data[key] for key in self._keys)
            index = pd.RangeIndex(max(len(one) if _may_be_column(one) else 1 for one in others))
        for name, other in indexes.items():
            if not other.equals(index):
                raise EllipmixError(
                    f"The index of {name!r} differs from the other columns', so its rows may not "
                    "match theirs. Put all columns in one data frame."
                )
        return index


def _keys(data: Any) -> list[Any]:
    if isinstance(data, Table):
        return list(data.columns)
    if isinstance(data, Mapping | pd.DataFrame):
        return list(data.keys())
    if hasattr(type(data), "collect") or hasattr(type(data), "compute"):
        raise EllipmixError("`data` is a lazy frame. Load it first, with collect() or compute().")
    if hasattr(data, "column_names"):
        return list(data.column_names)
    if hasattr(data, "columns") and hasattr(data, "__getitem__"):
        return list(data.columns)
    if names := getattr(getattr(data, "dtype", None), "names", None):
        return list(names)
    raise EllipmixError(
        "`data` must be a data frame, a dict of columns or the path of a file, not "
        f"{type(data).__name__}."
    )


def _may_be_column(value: Any) -> bool:
    return isinstance(value, Sized) and not isinstance(value, str | bytes | Mapping | Set)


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
