"""Tables whose labels a notebook shows as they are, and does not typeset as mathematics."""

import copy
import functools
import re
from collections.abc import Callable
from typing import Any, ParamSpec, TypeVar

import pandas as pd

from ellipmix._reports.report import NO_MATH

P = ParamSpec("P")
T = TypeVar("T")

_MATH = re.compile(r"\$|\\[(\[]|\\begin")


class LiteralFrame(pd.DataFrame):
    """A DataFrame that tells MathJax to keep out. Its pickle is a plain DataFrame."""

    @property
    def _constructor(self) -> type["LiteralFrame"]:
        return LiteralFrame

    def _repr_html_(self) -> str | None:
        html = super()._repr_html_()  # type: ignore[misc]
        return html and html.replace('class="dataframe', f'class="dataframe {NO_MATH}', 1)

    def __reduce__(self) -> Any:
        return copy.copy, (_as(pd.DataFrame, self),)


def literal(value: Any) -> Any:
    """A plain table, or a dict of them, protected if any of its texts needs that."""
    if isinstance(value, dict):
        return {key: literal(item) for key, item in value.items()}
    if type(value) is not pd.DataFrame:
        return value
    labels = (own for own in (value.index, value.columns) if own.dtype.kind == "O")
    cells = (own for _, own in value.items() if own.dtype.kind == "O")
    texts = [[*value.index.names, *value.columns.names], *labels, *cells]
    needed = any(_MATH.search(" ".join(map(str, own))) for own in texts)
    return _as(LiteralFrame, value) if needed else value


def with_literal_labels(method: Callable[P, T]) -> Callable[P, T]:
    """For a method that returns a table with the user's labels in it."""

    @functools.wraps(method)
    def protected(*arguments: P.args, **options: P.kwargs) -> T:
        return literal(method(*arguments, **options))

    return protected


def _as(kind: type[pd.DataFrame], table: pd.DataFrame) -> pd.DataFrame:
    other = kind(table)
    other.attrs = table.attrs
    return other
