"""One column of the user's data, whatever its dtype, as numbers or as a factor."""

import numbers
import re
from collections.abc import Hashable, Iterable
from dataclasses import dataclass, replace
from decimal import Decimal
from typing import Any

import numpy as np
import pandas as pd

from ellipmix._arrays import Array
from ellipmix._errors import EllipmixError

_R_MISSING_INTEGER = -(2**31)
_NUMBER_AS_TEXT = re.compile(r"\s*[-+\u2212<>]?\s*[.,]?\d[\d.,' \xa0]*([eE][-+]?\d+)?\s*%?\s*")
_MOST_CODES = 10  # Up to this many whole numbers in text are plausibly the codes of a factor.


@dataclass(frozen=True)
class Doubt:
    """Why a column should not become a factor unless the user says so."""

    message: str
    fatal: bool = True
    #: Whether it still matters when the column is meant as a factor.
    about_labels: bool = False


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

    def coded_as(self, known: "Factor") -> Array:
        """Each row's code among the levels of `known`; -1 where it is not one of them."""
        places = {label: code for code, label in enumerate(known.labels)}
        return np.array([*(places.get(label, -1) for label in self.labels), -1])[self.codes]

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


def as_series(name: str, values: Any) -> "pd.Series[Any]":
    if isinstance(values, pd.Series):
        return values
    if hasattr(values, "to_list") and hasattr(values, "null_count"):  # polars, without pyarrow
        if type(values.dtype).__name__ == "Enum":
            return pd.Series(pd.Categorical(values.to_list(), values.dtype.categories.to_list()))
        values = values.to_numpy() if values.dtype.is_numeric() else values.to_list()
    elif hasattr(values, "to_pandas"):
        values = values.to_pandas()
    if not pd.api.types.is_list_like(values, allow_sets=False) or isinstance(values, dict):
        raise EllipmixError(f"{name!r} must be a column of values, not {type(values).__name__}.")
    if getattr(values, "ndim", 1) != 1:
        raise EllipmixError(
            f"{name!r} must be one column, and it has the shape {values.shape}. "
            "Give each column its own name."
        )
    return pd.Series(values)


def read_column(name: str, series: "pd.Series[Any]") -> Column:
    dtype = series.dtype
    if isinstance(dtype, pd.CategoricalDtype):
        codes = np.asarray(series.array.codes, dtype=int)
        return _without_blanks(Factor(codes, _plain(dtype.categories)))
    if dtype.kind in "biuf":
        return _read_numbers(name, series)
    try:
        codes, values = pd.factorize(series)
    except TypeError:
        raise EllipmixError(f"Each cell of {name!r} must hold one number or one text.") from None
    if all(isinstance(value, numbers.Real | Decimal | np.bool_) for value in values):
        return _read_numbers(name, series)
    labels = np.array([str(value) for value in values], dtype=object)
    order, levels = pd.factorize(labels, sort=True)
    factor = _without_blanks(Factor(np.append(order, -1)[codes], tuple(levels)))
    if not any(isinstance(value, str) for value in values):
        message = (
            f"{name!r} holds values such as {labels[0]}, which are neither numbers nor text. "
            f"Convert it to a number, such as days since the start, or write factor({name})."
        )
        return replace(factor, doubt=Doubt(message))
    return replace(factor, doubt=_numbers_as_text(name, factor.labels))


def _read_numbers(name: str, series: "pd.Series[Any]") -> Column:
    values = series.to_numpy(dtype=float, na_value=np.nan, copy=True)
    if series.dtype.kind in "iu" and np.any(np.abs(values) > 2.0**53):
        # As floats, two such identifiers could become one.
        codes, levels = pd.factorize(series, sort=True)
        message = f"{name!r} holds integers too long to compute with. Subtract their least."
        return Factor(codes, tuple(map(int, levels)), Doubt(message))
    values[values == _R_MISSING_INTEGER] = np.nan
    return values


def _plain(values: Any) -> tuple[Hashable, ...]:
    """Levels as plain Python values, so that 1, 1.0 and numpy's 1 have one label."""
    return tuple(
        int(value) if isinstance(value, float) and value.is_integer() else value
        for value in values.tolist()
    )


def _without_blanks(factor: Factor) -> Factor:
    kept = np.array([bool(label.strip()) for label in factor.labels], dtype=bool)
    if kept.all():
        return factor
    codes = np.append(np.where(kept, np.cumsum(kept) - 1, -1), -1)[factor.codes]
    return Factor(codes, tuple(factor.levels[j] for j in np.flatnonzero(kept)))


def _numbers_as_text(name: str, labels: list[str]) -> Doubt | None:
    alike = [label for label in labels if _NUMBER_AS_TEXT.fullmatch(label)]
    if 2 * len(alike) <= len(labels):
        return _stray_spaces(name, labels)
    wrong = [label for label in labels if not _NUMBER_AS_TEXT.fullmatch(label)]
    wrong += [label for label in alike if not re.fullmatch(r"-?\d+(\.\d+)?", label)]
    problem = f"{name!r} holds numbers stored as text, such as {(wrong or labels)[0]!r}"
    remedy = f"Convert it to numbers, or write factor({name}) if it is a factor."
    if len(labels) <= _MOST_CODES and all(label.isdigit() for label in labels):
        return Doubt(f"{problem}, and was taken as a factor. {remedy}", fatal=False)
    return Doubt(f"{problem}. {remedy}")


def _stray_spaces(name: str, labels: list[str]) -> Doubt | None:
    seen: dict[str, str] = {}
    for label in labels:
        twin = seen.setdefault(label.strip(), label)
        if twin != label:
            message = (
                f"{name!r} has the levels {twin!r} and {label!r}, which differ only in spaces. "
                "They count as two: strip the spaces if they are one."
            )
            return Doubt(message, fatal=False, about_labels=True)
    return None
