"""One column of the user's data, whatever its dtype, as numbers or as a factor."""

import contextlib
import numbers
from collections import Counter
from collections.abc import Hashable, Iterable
from dataclasses import dataclass, replace
from decimal import Decimal
from typing import Any

import numpy as np
import pandas as pd

from ellipmix._arrays import Array
from ellipmix._data import doubts
from ellipmix._data.doubts import Doubt as Doubt
from ellipmix._errors import EllipmixError

_R_MISSING_INTEGER = -(2**31)
EXACT_INTEGERS = 2.0**53  # Beyond this, two whole numbers can be one float.


@dataclass(frozen=True)
class Factor:
    """Codes (N,) into `levels`; -1 is missing."""

    codes: Array
    levels: tuple[Hashable, ...]
    doubt: Doubt | None = None

    @classmethod
    def of(cls, column: "Column") -> "Factor":
        """The column as a factor without unused levels."""
        if not isinstance(column, Factor):
            codes, values = pd.factorize(column, sort=True)
            return cls(codes, _plain(values))
        used = np.bincount(column.codes + 1, minlength=len(column.levels) + 1)[1:] > 0
        if used.all():
            return column
        codes = np.append(np.cumsum(used) - 1, -1)[column.codes]
        return cls(codes, tuple(column.levels[j] for j in np.flatnonzero(used)), column.doubt)

    @classmethod
    def crossing(cls, columns: Iterable["Column"]) -> "Factor":
        """The combinations that occur, labelled a:b."""
        result, *others = map(cls.of, columns)
        for other in others:
            width = len(other.levels)
            codes, cells = pd.factorize(result.codes * width + other.codes, sort=True)
            left, right = result.labels, other.labels
            result = cls(codes, tuple(f"{left[c // width]}:{right[c % width]}" for c in cells))
        return result

    def __len__(self) -> int:
        return len(self.codes)

    def __getitem__(self, rows: Array) -> "Factor":
        return replace(self, codes=self.codes[rows])

    @property
    def labels(self) -> list[str]:
        return [str(level) for level in self.levels]

    @property
    def is_text(self) -> bool:
        return all(isinstance(level, str) for level in self.levels)

    def described(self, name: str, index: "pd.Index[Any]") -> doubts.Labels:
        """The labels that occur, in the order of their rows. `index` names the rows."""
        places = np.full(len(self.levels) + 1, len(self))
        np.minimum.at(places, self.codes, np.arange(len(self)))
        firsts = np.sort(places[:-1][places[:-1] < len(self)])
        codes, texts = self.codes[firsts], self.labels
        labels, sizes = [texts[j] for j in codes], np.bincount(self.codes + 1)[codes + 1].tolist()
        rows = dict(zip(labels, index[firsts].tolist(), strict=True))
        return doubts.Labels(name, rows, Counter(dict(zip(labels, sizes, strict=True))))

    def coded_as(self, known: "Factor") -> Array:
        """Each row's code among the levels of `known`; -1 where it is not one of them."""
        keys, own = list[Any](known.labels), list[Any](self.labels)
        if self._has_numbers() or known._has_numbers():  # One file may hold 7 and another "007".
            keys, own = (list(map(_as_number, factor.levels)) for factor in (known, self))
        places = {key: code for code, key in enumerate(keys)}
        if len(places) < len(keys):
            places, own = {label: code for code, label in enumerate(known.labels)}, self.labels
        return np.array([*(places.get(key, -1) for key in own), -1])[self.codes]

    def _has_numbers(self) -> bool:
        return any(isinstance(level, numbers.Real) for level in self.levels[:1])

    def is_nested_in(self, outer: "Factor") -> bool:
        owner = np.empty(len(self.levels), dtype=int)
        owner[self.codes] = outer.codes
        return bool(np.array_equal(owner[self.codes], outer.codes))

    def has_groups_of(self, other: "Factor") -> bool:
        """Whether both factors part the rows alike, whatever their labels."""
        return self.is_nested_in(other) and other.is_nested_in(self)


#: Numbers are float64, with NaN for a missing value.
Column = Array | Factor


def is_missing(column: Column) -> Array:
    return column.codes < 0 if isinstance(column, Factor) else np.isnan(column)


def as_numbers(name: str, column: Column, role: str) -> Array:
    """The column, which `role` needs as numbers."""
    if not isinstance(column, Factor):
        return column
    if column.doubt and not column.doubt.about_labels:
        raise EllipmixError(column.doubt.message)
    raise EllipmixError(
        f"{role} must be numbers, and {name!r} holds text or categories, such as "
        f"{column.levels[0]!r}. Convert it to numbers."
    )


def like(name: str, column: Column, known: Column) -> Column:
    """A column of new data as the fit held it, whether 1 now comes as 1, 1.0 or "1"."""
    if isinstance(known, Factor):
        new = Factor.of(column)
        places = Factor(np.arange(len(new.levels)), new.levels).coded_as(known)
        pairs = zip(new.levels, places, strict=True)
        codes, levels = pd.factorize(
            _objects(own if j < 0 else known.levels[j] for own, j in pairs)
        )
        return Factor(codes[new.codes], tuple(levels))
    if isinstance(column, Factor):
        values = [_as_number(level) for level in column.levels]
        if all(isinstance(value, int | float) for value in values):
            return np.array(values, dtype=float)[column.codes]
    return as_numbers(name, column, "As in the fit, this column")


def as_series(name: str, values: Any) -> "pd.Series[Any]":
    if isinstance(values, pd.Series):
        if hasattr(getattr(values.dtype, "pyarrow_dtype", None), "index_type"):  # Arrow's factor
            return values.array.__arrow_array__().to_pandas()  # type: ignore[attr-defined]
        return values
    if getattr(values, "ndim", 1) > 1:
        raise EllipmixError(
            f"{name!r} must be one column, and it has the shape {values.shape}. "
            "Give each column its own name, and pass a data frame as `data`."
        )
    if hasattr(values, "to_list") and hasattr(values, "null_count"):
        return _from_polars(values)
    if hasattr(values, "to_pylist"):  # pyarrow
        return values.to_pandas(integer_object_nulls=True)
    if not pd.api.types.is_list_like(values, allow_sets=False) or isinstance(values, dict):
        raise EllipmixError(f"{name!r} must be a column of values, not {type(values).__name__}.")
    # Beside a None, pandas would round long identifiers to floats.
    has_holes = isinstance(values, list | tuple) and any(value is None for value in values)
    return pd.Series(values, dtype=object if has_holes else None)


def read_column(name: str, series: "pd.Series[Any]") -> Column:
    if isinstance(series.dtype, pd.CategoricalDtype):
        codes = np.asarray(series.array.codes, dtype=int)
        factor = _without_blanks(Factor(codes, _plain(series.dtype.categories)))
        if series.dtype.categories.dtype.kind in "biuf":
            return factor
        return replace(factor, doubt=doubts.about_categories(factor.described(name, series.index)))
    if series.dtype.kind in "biuf":
        return _read_numbers(name, series)
    try:
        codes, values = series.array.factorize()
    except (TypeError, NotImplementedError):
        raise EllipmixError(f"Each cell of {name!r} must hold one number or one text.") from None
    cells = _plain(values)
    if all(isinstance(cell, numbers.Real | Decimal | np.bool_) for cell in cells):
        return _read_numbers(name, series)
    labels = (c.decode(errors="replace") if isinstance(c, bytes) else str(c) for c in cells)
    order, levels = pd.factorize(_objects(labels), sort=True)
    factor = _without_blanks(Factor(np.append(order, -1)[codes], tuple(levels)))
    if any(isinstance(cell, str | bytes) for cell in cells):
        return replace(factor, doubt=doubts.about_text(factor.described(name, series.index)))
    message = (
        f"{name!r} holds values such as {cells[0]}, which are neither numbers nor text. "
        f"Convert it to a number, such as days since the start, or write factor({name})."
    )
    return replace(factor, doubt=Doubt(message))


def _from_polars(values: Any) -> "pd.Series[Any]":
    """Its own `to_pandas` would need pyarrow."""
    kind = type(values.dtype).__name__
    if kind == "Enum":
        return pd.Series(pd.Categorical(values.to_list(), values.dtype.categories.to_list()))
    if values.dtype.is_float() or (values.dtype.is_integer() and not values.null_count()):
        return pd.Series(values.to_numpy())
    return pd.Series(values.to_list(), dtype="category" if kind == "Categorical" else object)


def _read_numbers(name: str, series: "pd.Series[Any]") -> Column:
    if isinstance(series.dtype, np.dtype) and series.dtype != object:
        values = np.array(series.to_numpy(), dtype=float)
    else:
        values = series.to_numpy(dtype=float, na_value=np.nan, copy=True)
    if series.dtype.kind != "f" and np.any(np.abs(values) >= EXACT_INTEGERS):
        codes, levels = pd.factorize(series, sort=True)
        if all(isinstance(level, numbers.Integral) for level in levels):
            message = f"{name!r} holds integers too long to compute with. Subtract their least."
            return Factor(codes, tuple(map(int, levels)), Doubt(message))
    values[values == _R_MISSING_INTEGER] = np.nan
    return values


def _plain(values: Any) -> tuple[Hashable, ...]:
    """Levels as plain Python values, so that 1, 1.0 and numpy's 1 have one label."""
    is_float = isinstance(values, np.ndarray) and values.dtype == float
    if is_float and np.all(np.abs(values) < EXACT_INTEGERS) and np.all(values == values.round()):
        return tuple(values.astype(int).tolist())
    return tuple(
        int(value) if isinstance(value, float) and value.is_integer() else value
        for value in values.tolist()
    )


def _as_number(level: Any) -> Any:
    """The number that a text spells, if it spells one."""
    if isinstance(level, str):
        for kind in (int, float):
            with contextlib.suppress(ValueError):
                return kind(level)
    return level


def _objects(values: Iterable[Any]) -> Array:
    return np.fromiter(values, dtype=object)


def _without_blanks(factor: Factor) -> Factor:
    kept = np.array([bool(label.strip()) for label in factor.labels], dtype=bool)
    if kept.all():
        return factor
    codes = np.append(np.where(kept, np.cumsum(kept) - 1, -1), -1)[factor.codes]
    return Factor(codes, tuple(factor.levels[j] for j in np.flatnonzero(kept)))
