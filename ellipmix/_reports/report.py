"""One description of a result serves its text and its HTML."""

import dataclasses
import html
import math
from abc import ABC, abstractmethod
from collections.abc import Hashable, Iterable, Mapping
from typing import Any

import numpy as np
import pandas as pd

from ellipmix._inference.adjustment import FORMS
from ellipmix._reports.text import paragraph_text, table_text

#: Without these classes, MathJax would read text between dollar signs as a formula.
NO_MATH = "tex2jax_ignore mathjax_ignore"

#: A paragraph, or a table of texts. An empty paragraph is a gap.
Part = str | pd.DataFrame


class Report(ABC):
    """A result that prints itself, in a terminal or a notebook."""

    @abstractmethod
    def _parts(self) -> list[Part]: ...

    def __repr__(self) -> str:
        return "\n".join(map(as_text, self._parts())).strip("\n")

    def _repr_html_(self) -> str:
        return "<div>\n" + "\n".join(map(as_html, self._parts())) + "\n</div>"


class Result(Report):
    """A report that is a dataclass of plain values."""

    @abstractmethod
    def to_frame(self) -> pd.DataFrame:
        """The result as a tidy table."""

    def to_dict(self) -> dict[str, Any]:
        """Give the result in JSON's types.

        Returns
        -------
        dict
            Its fields. A table is a list of rows, and what is unavailable is None.

        Examples
        --------
        >>> m = em.fit("distance ~ age + sex + (1|subject)", em.datasets.orthodont())
        >>> m.summary().to_dict()["nobs"]
        108
        """
        fields = dataclasses.fields(self)  # type: ignore[arg-type]
        return {field.name: plain(getattr(self, field.name)) for field in fields}


def plain(value: Any) -> Any:
    """The value in JSON's types. A table becomes a list of rows, each with its `name`.

    A row whose test is not the adjusted one also has its `method`.
    """
    if isinstance(value, Result):
        return value.to_dict()
    if isinstance(value, pd.DataFrame):
        rows = zip(value.index, value.to_dict("records"), strict=True)
        named = value.attrs.get("method", {}).items()
        methods = {name: {"method": own} for name, own in named if own and own not in FORMS}
        return [plain({"name": name, **row, **methods.get(str(name), {})}) for name, row in rows]
    if isinstance(value, Mapping | pd.Series):
        return {str(key): plain(item) for key, item in value.items()}
    if isinstance(value, list | tuple | np.ndarray):
        return [plain(item) for item in value]
    value = value.item() if isinstance(value, np.generic) else value
    if value is pd.NA:
        return None
    if isinstance(value, float) and not math.isfinite(value):
        return None if math.isnan(value) else ("Infinity" if value > 0 else "-Infinity")
    return value if isinstance(value, str | int | float | None) else str(value)


def number(value: float, digits: int = 5) -> str:
    """Significant digits, trailing zeros included, and an exponent only where it saves room."""
    if math.isnan(value):
        return ""
    if value == 0:
        return "0"
    if not 1e-4 <= abs(value) < 1e9:
        return f"{value:.{digits - 1}e}"
    return f"{value:.{max(digits - 1 - math.floor(math.log10(abs(value))), 0)}f}"


def digits_for(value: float, precision: float, least: int = 5) -> int:
    """Enough significant digits of the value to show two of its precision."""
    if not 0 < precision < abs(value) < math.inf:
        return least
    return min(max(least, math.floor(math.log10(abs(value) / precision)) + 3), 15)


def range_texts(lower: float, upper: float, least: int = 5) -> list[str]:
    ends = (number(end, digits_for(end, upper - lower, least)) for end in (lower, upper))
    return [end or "unavailable" for end in ends]


def level_text(level: Hashable) -> str:
    return f"{level:.6g}" if isinstance(level, float) else str(level).removesuffix(" 00:00:00")


def statistic_text(value: float) -> str:
    return (
        "unavailable"
        if math.isnan(value)
        else f"{value:z.3f}"
        if abs(value) < 1e9
        else number(value)
    )


def pvalue_text(value: float) -> str:
    if math.isnan(value):
        return "unavailable"
    if value < 1e-4:
        return "<1e-16" if value < 1e-16 else f"{value:.1e}"
    for digits in range(3, 7):  # Rounding must not hide on which side of a usual level it is.
        text = number(value, digits)
        if float(text) == value or float(text) not in (0.001, 0.01, 0.05, 0.1):
            break
    return text


def note_parts(notes: Iterable[str]) -> list[Part]:
    distinct = list(dict.fromkeys(notes))
    return ["", *(f"Note: {note}" for note in distinct)] if distinct else []


def as_text(part: Part) -> str:
    if isinstance(part, pd.DataFrame):
        return table_text(part)
    label, colon, _ = part.partition(": ")
    indent = " " * (len(label) + 2 if colon and len(label) <= 12 else 2)
    return paragraph_text(part, indent)


def as_html(part: Part) -> str:
    if isinstance(part, pd.DataFrame):
        return part.to_html(escape=True, border=0, classes=NO_MATH)
    return f'<p class="{NO_MATH}">{html.escape(part)}</p>' if part else ""
