"""Values on their way to and from R, as lists and dicts: no reticulate version garbles those.

r_compat/R/wire.R is the other end.
"""

import dataclasses
from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd

from ellipmix._arrays import Array
from ellipmix._data.columns import Column, Factor

Record = Mapping[str, Any]


def items(vector: Any) -> list[Any]:
    """An R vector, which arrives as a scalar when it has one element, and as None for NULL."""
    if vector is None:
        return []
    return vector if isinstance(vector, list) else [vector]


def numbers(vector: Any) -> Array:
    return np.array(items(vector), dtype=float)


def matrix(record: Record) -> Array:
    return np.ascontiguousarray(numbers(record["values"]).reshape(record["shape"], order="F"))


def factor(record: Record) -> Factor:
    codes = np.array(items(record["codes"]), dtype=int) - 1
    return Factor.of(Factor(codes, tuple(items(record["levels"]))))


def column(value: Any) -> Column:
    """A factor, a matrix or a vector."""
    if not isinstance(value, Mapping):
        return numbers(value)
    return factor(value) if "levels" in value else matrix(value)


def to_r(value: Any) -> Any:
    """Tables and series become dicts whose key `.labels` tells R to rebuild them."""
    if isinstance(value, pd.DataFrame):
        columns = [_cells(cells) for _, cells in value.items()]
        names = [str(name) for name in value.columns]
        return {
            ".labels": _labels(value),
            "names": names,
            "columns": columns,
            "attrs": to_r(value.attrs),
        }
    if isinstance(value, pd.Series):
        return {".labels": _labels(value), "values": _cells(value)}
    if dataclasses.is_dataclass(value):
        return {field.name: to_r(getattr(value, field.name)) for field in dataclasses.fields(value)}
    if isinstance(value, Mapping):
        return {str(key): to_r(item) for key, item in value.items()}
    if isinstance(value, list | tuple):
        return [to_r(item) for item in value]
    value = value.tolist() if isinstance(value, np.ndarray | np.generic) else value
    # R's integers have 32 bits, and reticulate wraps larger ones round.
    return float(value) if isinstance(value, int) and abs(value) >= 2**31 else value


def _labels(table: "pd.DataFrame | pd.Series[Any]") -> list[str]:
    return [str(label) for label in table.index]


def _cells(cells: "pd.Series[Any]") -> list[Any]:
    """Of one type, since reticulate makes a vector only of such a list."""
    if cells.dtype.kind == "b":
        return cells.tolist()
    if cells.dtype.kind in "iuf":
        return cells.to_numpy(dtype=float, na_value=np.nan).tolist()
    return [str(cell) for cell in cells]
