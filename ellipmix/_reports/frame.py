"""Tables whose notes are printed in full."""

from collections.abc import Sequence
from typing import Any

import pandas as pd

from ellipmix._errors import listing, warn
from ellipmix._reports.report import WIDTH, as_html, as_text, note_parts


class NotedFrame(pd.DataFrame):
    """A DataFrame that prints all its columns, and its column `note` beneath them.

    pandas would cut a note short and hide numbers to make room for it. Whatever is derived from
    this frame, a pickle too, is a plain DataFrame.
    """

    def __repr__(self) -> str:
        table = self._marked().to_string(line_width=WIDTH, max_rows=60, min_rows=20)
        return "\n".join([table, *map(as_text, note_parts(row_notes(self)))])

    def _repr_html_(self) -> str:
        table = self._marked().to_html(escape=True, border=0, max_rows=60)
        return "\n".join([table, *map(as_html, note_parts(row_notes(self)))])

    def __reduce__(self) -> Any:
        return pd.DataFrame, (pd.DataFrame(self),)

    def _marked(self) -> pd.DataFrame:
        plain = pd.DataFrame(self)
        if "note" not in plain:
            return plain
        return plain.assign(note=["see below" if note else "" for note in _notes(plain)])


def with_notes(
    table: pd.DataFrame, problems: Sequence[str | None], quiet: bool = False
) -> pd.DataFrame:
    """The table with a column `note` if any row has a problem, of which it also warns."""
    if any(problems):
        table = table.assign(note=[problem or "" for problem in problems])
        for note in [] if quiet else row_notes(table):
            warn(note)
    return NotedFrame(table)


def row_notes(table: pd.DataFrame) -> list[str]:
    """Each distinct note, after the rows that have it."""
    rows: dict[str, list[object]] = {}
    for label, note in zip(table.index, _notes(table), strict=False):
        rows.setdefault(note, []).append(label)
    return [f"{listing(labels)}: {note}" for note, labels in rows.items() if note]


def _notes(table: pd.DataFrame) -> list[str]:
    return [note if isinstance(note, str) else "" for note in table.get("note", [])]
