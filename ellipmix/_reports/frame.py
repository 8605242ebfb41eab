"""Tables whose notes are printed in full."""

import copy
import math
from collections.abc import Callable, Sequence
from itertools import zip_longest
from typing import Any

import pandas as pd

from ellipmix._errors import listing, warn
from ellipmix._inference.adjustment import FORMS
from ellipmix._inference.statistics import STATISTICS
from ellipmix._reports.report import (
    NO_MATH,
    Part,
    as_html,
    as_text,
    level_text,
    note_parts,
    number,
    pvalue_text,
    range_texts,
    statistic_text,
)
from ellipmix._reports.text import WIDTH, table_text

_ROWS = 60  # As many as pandas prints.


def _unless_missing(text: Callable[[float], str]) -> Callable[[float], str]:
    return lambda value: "" if math.isnan(value) else text(value)


#: How the columns of these names are printed.
_TEXTS = {
    **{kind.key: statistic_text for kind in STATISTICS.values()},
    "pvalue": pvalue_text,
    "pvalue_unadjusted": pvalue_text,
    "sign_flip": _unless_missing(pvalue_text),
    "F": _unless_missing(statistic_text),
    "ddf": _unless_missing("{:.4g}".format),
}


class NotedFrame(pd.DataFrame):
    """A DataFrame that prints all its columns, and its column `note` beneath them.

    pandas would cut a note short and hide numbers to make room for it. Whatever is derived from
    this frame, a pickle too, is a plain DataFrame.
    """

    def __repr__(self) -> str:
        marked = self._marked()
        table = marked.to_string(max_rows=_ROWS, min_rows=20, index=not _label_columns(self))
        if max(map(len, table.splitlines())) > WIDTH and 0 < len(marked) <= _ROWS:
            cells = {name: c.to_string(index=False).split("\n") for name, c in marked.items()}
            table = table_text(pd.DataFrame(cells, marked.index))
        return "\n".join([table, *map(as_text, footer_parts(self))])

    def _repr_html_(self) -> str:
        table = self._marked().to_html(
            escape=True, border=0, max_rows=_ROWS, classes=NO_MATH, index=not _label_columns(self)
        )
        return "\n".join([table, *map(as_html, footer_parts(self))])

    def __reduce__(self) -> Any:
        plain = pd.DataFrame(self)
        plain.attrs = self.attrs
        return copy.copy, (plain,)

    def _marked(self) -> pd.DataFrame:
        plain = pd.DataFrame(self)
        texts = {
            name: plain[name].map(text)
            for name, text in _TEXTS.items()
            if list(plain).count(name) == 1 and plain[name].dtype == float
        }
        texts |= estimate_texts(plain) | {
            name: plain[name].map(level_text) for name in _label_columns(self)
        }
        if "note" in plain:
            return plain.assign(
                **texts, note=["see below" if note else "" for note in _notes(plain)]
            )
        return plain.assign(**texts)


def estimate_texts(table: pd.DataFrame) -> dict[str, Any]:
    """Estimates and their ends, to the third digit of the least standard error."""
    names = ["estimate", "se", "lower", "upper"]
    if not all(list(table).count(name) == 1 and table[name].dtype == float for name in names):
        return {}
    least = table["se"][table["se"] > 0].min()
    if not 1e-6 < least < 1e9:
        return {name: table[name].map(number) for name in names}
    text = f"{{:z.{max(2 - math.floor(math.log10(least)), 0)}f}}".format
    return {name: table[name].map(_unless_missing(text)) for name in names}


def with_notes(
    table: pd.DataFrame, problems: Sequence[str | None], remarks: Sequence[str | None] = ()
) -> pd.DataFrame:
    """The table with a column `note` if any row needs one. Problems are also warned of."""
    if any(problems):
        for note in row_notes(table.assign(note=[problem or "" for problem in problems])):
            warn(note)
    notes = [problem or remark or "" for problem, remark in zip_longest(problems, remarks)]
    noted = NotedFrame(table.assign(note=notes) if any(notes) else table)
    noted.attrs = table.attrs
    return noted


def footer_parts(table: pd.DataFrame) -> list[Part]:
    """The test behind each row, and the notes."""
    return [*table.attrs.get("sources", ()), *note_parts(row_notes(table))]


def row_notes(table: pd.DataFrame) -> list[str]:
    """Each distinct note, after the rows that have it. Those whose test is void print none."""
    rows: dict[str, list[object]] = {}
    for label, note in zip(row_labels(table), _notes(table), strict=False):
        if label not in table.attrs.get("void", ()):
            rows.setdefault(note, []).append(label)
    return [f"{listing(labels)}: {note}" for note, labels in rows.items() if note]


def row_labels(table: pd.DataFrame) -> list[str]:
    """What names each row: its index, or the columns that `attrs` lists as its labels."""
    names = _label_columns(table)
    if not names:
        return list(map(str, table.index))
    return [" at ".join(map(level_text, row)) for row in zip(*map(table.get, names), strict=True)]


def _label_columns(table: pd.DataFrame) -> list[str]:
    return [name for name in table.attrs.get("labels", ()) if name in table]


def _notes(table: pd.DataFrame) -> list[str]:
    return [note if isinstance(note, str) else "" for note in table.get("note", [])]


def anova_parts(table: pd.DataFrame, kind: int, method: str) -> list[Part]:
    headings = {STATISTICS[name].key: name for name in ("LR", "LR*", "LR**")}
    headings |= {"F": "F", "ddf": "ddf", "pvalue": "p-value", "sign_flip": "Sign flips"}
    columns = {"df": table["df"].map(str)}
    for name, heading in headings.items():
        if name in table and (cells := table[name].map(_TEXTS[name])).any():
            columns[heading] = cells
    return [
        f"Type {'I' * kind} tests, {method} method:",
        pd.DataFrame(columns),
        *footer_parts(table),
    ]


def interval_parts(table: pd.DataFrame, level: float, alternative: str) -> list[Part]:
    cells = [range_texts(*ends) for ends in table[["lower", "upper"]].to_numpy()]
    ends = pd.DataFrame(cells, table.index, ["Lower", "Upper"])
    sides = "" if alternative == "two-sided" else "one-sided "
    title, methods = (
        f"{100 * level:g}% {sides}confidence intervals",
        set(table.attrs["method"].values()),
    )
    if methods < set(FORMS) and methods:
        return [f"{title} (r* by the {methods.pop()} method):", ends, *note_parts(row_notes(table))]
    return [f"{title}:", ends, *footer_parts(table)]


def estimate_parts(table: pd.DataFrame, *title: str) -> list[Part]:
    """A table of estimates with intervals. Without a title, its first source heads it."""
    headings = {"estimate": "Estimate", "se": "Std. Error", "lower": "Lower", "upper": "Upper"}
    headings |= {"ddf": "df", "pvalue": "p-value"}
    texts = estimate_texts(table) | {
        name: table[name].map(_TEXTS[name]) for name in _TEXTS if name in table
    }
    cells = {heading: list(texts[name]) for name, heading in headings.items() if name in texts}
    parts: list[Part] = [*title, *footer_parts(table)]
    first, *footer = parts
    return [first, pd.DataFrame(cells, row_labels(table)), *footer]
