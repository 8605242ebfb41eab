"""Tables whose notes are printed in full."""

from collections.abc import Sequence
from itertools import zip_longest
from typing import Any

import pandas as pd

from ellipmix._errors import listing, warn
from ellipmix._reports.report import (
    NO_MATH,
    Part,
    as_html,
    as_text,
    note_parts,
    pvalue_text,
    range_texts,
    statistic_text,
)
from ellipmix._reports.text import WIDTH, table_text

_ROWS = 60  # As many as pandas prints.


class NotedFrame(pd.DataFrame):
    """A DataFrame that prints all its columns, and its column `note` beneath them.

    pandas would cut a note short and hide numbers to make room for it. Whatever is derived from
    this frame, a pickle too, is a plain DataFrame.
    """

    def __repr__(self) -> str:
        marked = self._marked()
        table = marked.to_string(max_rows=_ROWS, min_rows=20)
        if max(map(len, table.splitlines())) > WIDTH and 0 < len(marked) <= _ROWS:
            cells = {name: c.to_string(index=False).split("\n") for name, c in marked.items()}
            table = table_text(pd.DataFrame(cells, marked.index))
        return "\n".join([table, *map(as_text, note_parts(row_notes(self)))])

    def _repr_html_(self) -> str:
        table = self._marked().to_html(escape=True, border=0, max_rows=_ROWS, classes=NO_MATH)
        return "\n".join([table, *map(as_html, note_parts(row_notes(self)))])

    def __reduce__(self) -> Any:
        return pd.DataFrame, (pd.DataFrame(self),)

    def _marked(self) -> pd.DataFrame:
        plain = pd.DataFrame(self)
        if "note" not in plain:
            return plain
        return plain.assign(note=["see below" if note else "" for note in _notes(plain)])


def with_notes(
    table: pd.DataFrame, problems: Sequence[str | None], remarks: Sequence[str | None] = ()
) -> pd.DataFrame:
    """The table with a column `note` if any row needs one. Problems are also warned of."""
    if any(problems):
        for note in row_notes(table.assign(note=[problem or "" for problem in problems])):
            warn(note)
    notes = [problem or remark or "" for problem, remark in zip_longest(problems, remarks)]
    return NotedFrame(table.assign(note=notes) if any(notes) else table)


def row_notes(table: pd.DataFrame) -> list[str]:
    """Each distinct note, after the rows that have it."""
    rows: dict[str, list[object]] = {}
    for label, note in zip(table.index, _notes(table), strict=False):
        rows.setdefault(note, []).append(label)
    return [f"{listing(labels)}: {note}" for note, labels in rows.items() if note]


def _notes(table: pd.DataFrame) -> list[str]:
    return [note if isinstance(note, str) else "" for note in table.get("note", [])]


def anova_parts(table: pd.DataFrame, kind: int, method: str) -> list[Part]:
    names = {"LR": "lr", "LR*": "lr_star", "LR**": "lr_star_star"}
    columns = {
        "df": table["df"].map(str),
        **{name: table[column].map(statistic_text) for name, column in names.items()},
        "p-value": table["pvalue"].map(pvalue_text),
    }
    title = (
        f"Type {'I' * kind} tests, {method} method (p-values from LR* for 1 df, else from LR**):"
    )
    return [title, pd.DataFrame(columns), *note_parts(row_notes(table))]


def interval_parts(table: pd.DataFrame, level: float, alternative: str, method: str) -> list[Part]:
    cells = [range_texts(*ends) for ends in table[["lower", "upper"]].to_numpy()]
    ends = pd.DataFrame(cells, table.index, ["Lower", "Upper"])
    sides = "" if alternative == "two-sided" else "one-sided "
    title = f"{100 * level:g}% {sides}confidence intervals (r* by the {method} method):"
    return [title, ends, *note_parts(row_notes(table))]
