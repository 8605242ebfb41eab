"""Arithmetic and logic on columns, with R's results where numpy's would differ silently."""

import ast
import operator
from collections.abc import Callable
from typing import Any

import numpy as np
import pandas as pd

from ellipmix._formulas.transforms import Coded

OPERATORS: dict[type, Callable[..., Any]] = {
    ast.Add: operator.add,
    ast.Sub: operator.sub,
    ast.Mult: operator.mul,
    ast.Div: np.divide,
    ast.FloorDiv: operator.floordiv,
    ast.Mod: operator.mod,
    ast.Pow: np.float_power,  # In whole numbers, 9^9^9 would take hours.
    ast.USub: operator.neg,
    ast.UAdd: operator.pos,
    ast.And: np.logical_and,
    ast.Or: np.logical_or,
    ast.Not: np.logical_not,
}
COMPARISONS: dict[type, Callable[..., Any]] = {
    ast.Eq: operator.eq,
    ast.NotEq: operator.ne,
    ast.Lt: operator.lt,
    ast.LtE: operator.le,
    ast.Gt: operator.gt,
    ast.GtE: operator.ge,
    ast.In: np.isin,
}


def as_arithmetic(value: Any) -> Any:
    """True and False as 1 and 0: numpy would add them with `or`."""
    return value.astype(float) if getattr(value, "dtype", None) == np.bool_ else value


def compare(op: ast.cmpop, left: Any, right: Any) -> Any:
    """The comparison, unless NaN or a mix of text and numbers would just make it False."""
    sides = _plain(left), _plain(right)
    if any(pd.isna(side).any() for side in map(np.atleast_1d, sides)):
        raise ValueError("it compares NaN in some rows.")
    is_text = [side.dtype.kind in "OU" for side in sides]
    if is_text[0] != is_text[1]:
        raise ValueError("it compares text with a number. Add or remove the quotes.")
    if is_text[0] and not isinstance(op, ast.Eq | ast.NotEq | ast.In):
        raise ValueError("it compares text by size. Name the levels with %in%.")
    return COMPARISONS[type(op)](*sides)


def _plain(value: Any) -> Any:
    if isinstance(value, Coded):
        return np.array(value.factor.levels)[value.factor.codes]
    return np.asarray(value)
