"""The cells of a file, as every format delivers them."""

import re
import unicodedata
from collections.abc import Collection, Iterable, Sequence
from dataclasses import dataclass

#: Text, or a number that a workbook stores as one. An empty cell is "".
Cell = str | float

#: How far down a header is looked for.
HEADER_ROWS = 200

#: Among numbers these mean missing. Among labels they could be levels: NA is also Namibia.
MISSING = {"na", "n/a", "n.a.", "#n/a", "<na>", "nan", "null", "."}

# Colour codes, NUL padding, soft hyphens, direction marks, byte-order marks of joined files.
_INVISIBLE = re.compile("\x1b\\[[0-9;]*m|[\0\x1a\xad\u200b\u200e\u200f\u2060\ufeff]")


class Unreadable(str):
    """A cell without a usable value. It is an error only if the model reads its column."""

    problem: str

    def __new__(cls, text: str, problem: str) -> "Unreadable":
        cell = super().__new__(cls, text)
        cell.problem = problem
        return cell


@dataclass(frozen=True)
class Cells:
    """Every row of a file, the empty ones too, so that row n of a message is `rows[n - 1]`."""

    rows: list[list[Cell]]
    #: None for a workbook.
    delimiter: str | None = None


def clean(text: str) -> str:
    """The text as it looks: one spelling of each accent, single spaces, nothing invisible."""
    if text.isascii() and text.isprintable() and " " not in text:
        return text
    return " ".join(unicodedata.normalize("NFC", _INVISIBLE.sub("", text)).split())


def as_text(cell: Cell) -> str:
    return cell if isinstance(cell, str) else repr(cell).removesuffix(".0")


def filled(row: Sequence[Cell]) -> int:
    return len(row) - row.count("")


def header_score(row: Sequence[Cell], names: Collection[str]) -> tuple[int, int]:
    """A header has more of the model's names than any other row, and then more cells."""
    cells = {as_text(cell).casefold() for cell in row}
    return sum(name.casefold() in cells for name in names), filled(row)


def best_header_score(rows: Iterable[Sequence[Cell]], names: Collection[str]) -> tuple[int, int]:
    return max((header_score(row, names) for row in rows), default=(0, 0))
