"""One description of a result serves its text and its HTML."""

import dataclasses
import html
import math
import textwrap
from abc import ABC, abstractmethod
from collections.abc import Iterable, Mapping
from typing import Any

import numpy as np
import pandas as pd

WIDTH = 100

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
        """The result in JSON's types, with None for what is unavailable."""
        fields = dataclasses.fields(self)  # type: ignore[arg-type]
        return {field.name: plain(getattr(self, field.name)) for field in fields}


def plain(value: Any) -> Any:
    """The value in JSON's types. A table becomes a list of rows, each with its `name`."""
    if isinstance(value, Result):
        return value.to_dict()
    if isinstance(value, pd.DataFrame):
        rows = zip(value.index, value.to_dict("records"), strict=True)
        return [plain({"name": name, **row}) for name, row in rows]
    if isinstance(value, Mapping | pd.Series):
        return {str(key): plain(item) for key, item in value.items()}
    if isinstance(value, list | tuple | np.ndarray):
        return [plain(item) for item in value]
    value = value.item() if isinstance(value, np.generic) else value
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
        return f"{value:.{digits - 2}e}"
    return f"{value:.{max(digits - 1 - math.floor(math.log10(abs(value))), 0)}f}"


def statistic_text(value: float) -> str:
    return "unavailable" if math.isnan(value) else f"{value:.3f}"


def pvalue_text(value: float) -> str:
    if math.isnan(value):
        return "unavailable"
    return "<1e-16" if value < 1e-16 else f"{value:.1e}" if value < 1e-4 else number(value, 3)


def note_parts(notes: Iterable[str]) -> list[Part]:
    distinct = list(dict.fromkeys(notes))
    return ["", *(f"Note: {note}" for note in distinct)] if distinct else []


def as_text(part: Part) -> str:
    if isinstance(part, pd.DataFrame):
        gap = max(1, min(3, WIDTH // (12 * len(part.columns) + 1)))
        spaced = part.map(lambda cell: " " * (gap - 1) + cell).rename(columns=lambda c: " " + c)
        spaced = spaced.rename(index=lambda name: name[: WIDTH - 20])
        lines = spaced.to_string(line_width=WIDTH, max_colwidth=None).splitlines()
        return "\n".join(line.rstrip() for line in lines)
    indent = " " * len(label[0] + ": ") if len(label := part.split(": ", 1)) > 1 else "  "
    return textwrap.fill(part, WIDTH, subsequent_indent=indent[:14], break_on_hyphens=False)


def as_html(part: Part) -> str:
    if isinstance(part, pd.DataFrame):
        return part.to_html(escape=True, border=0)
    # MathJax would read text between dollar signs as a formula.
    return f'<p class="tex2jax_ignore mathjax_ignore">{html.escape(part)}</p>' if part else ""
