"""The cells of a file, as every format without types delivers them."""

import re
import unicodedata
from collections.abc import Collection, Sequence
from dataclasses import dataclass

from ellipmix._data.numbers import Cell, as_text, readings

#: How far down a header is looked for.
HEADER_ROWS = 200

# Colour codes, NUL padding, soft hyphens, direction marks, byte-order marks of joined files.
_INVISIBLE = re.compile("\x1b\\[[0-9;]*m|[\0\x1a\xad\u200b\u200e\u200f\u2060\ufeff]")

Row = Sequence[Cell]


@dataclass(frozen=True)
class Cells:
    """Every row of a file, the empty ones too, so that row n of a message is `rows[n - 1]`."""

    rows: list[list[Cell]]
    #: None for a workbook.
    delimiter: str | None = None
    #: The texts that stand between quotation marks somewhere in the file.
    quoted: Collection[str] = ()
    #: The code page, if it had to be guessed.
    guessed_page: str | None = None
    #: The characters that depend on that guess.
    guessed: frozenset[str] = frozenset()


def clean(text: str) -> str:
    """The text as it looks: one spelling of each accent, single spaces, nothing invisible."""
    if text.isascii() and text.isprintable() and " " not in text:
        return text
    return " ".join(unicodedata.normalize("NFC", _INVISIBLE.sub("", text)).split())


def filled(row: Row) -> int:
    return len(row) - row.count("")


def has_numbers(row: Row) -> bool:
    return any(map(readings, row))


def header_score(row: Row, names: Collection[str]) -> tuple[int, int]:
    """A header has more of the model's names than any other row, and then more cells."""
    cells = {as_text(cell).casefold() for cell in row}
    return sum(name.casefold() in cells for name in names), filled(row)
