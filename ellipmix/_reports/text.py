"""Paragraphs and tables in a terminal's width. Nothing is ever cut short to fit."""

import textwrap
import unicodedata
from collections.abc import Iterator

import pandas as pd

WIDTH = 100
_GAP = 2
_LABELS = 44  # The room that labels keep when the columns need more than is left.


def paragraph_text(text: str, indent: str = "  ") -> str:
    for room in range(WIDTH, 0, -2):  # textwrap counts characters, and some take two places.
        lines = textwrap.wrap(
            _printable(text), room, subsequent_indent=indent, break_on_hyphens=False
        )
        if all(_width(line) <= WIDTH for line in lines):
            break
    return "\n".join(lines)


def table_text(table: pd.DataFrame) -> str:
    """A long label gets a line of its own, and columns that do not fit follow in another block."""
    labels = ["", *(_printable(str(label)) for label in table.index)]
    columns = [_aligned([str(name), *cells]) for name, cells in table.items()]
    room = max(WIDTH - sum(len(column[0]) for column in columns), _LABELS)
    margin = max(width for width in map(_width, labels) if width <= room)
    lines = []
    for block in _blocks(columns, WIDTH - margin):
        for label, *cells in zip(labels, *block, strict=True):
            if _width(label) > margin:
                lines.append(paragraph_text(label))
                label = ""
            lines.append((label + " " * (margin - _width(label)) + "".join(cells)).rstrip())
    return "\n".join(filter(None, lines))


def _aligned(cells: list[str]) -> list[str]:
    width = _GAP + max(len(cell.strip()) for cell in cells)
    return [cell.strip().rjust(width) for cell in cells]


def _blocks(columns: list[list[str]], room: int) -> Iterator[list[list[str]]]:
    block: list[list[str]] = []
    for column in columns:
        if sum(len(other[0]) for other in [*block, column]) > room:
            yield block
            block = []
        block.append(column)
    yield block


def _printable(text: str) -> str:
    """A line break or an escape code in a user's label would wreck the layout."""
    return "".join(repr(c)[1:-1] if unicodedata.category(c) == "Cc" else c for c in text)


def _width(text: str) -> int:
    wide = sum(unicodedata.east_asian_width(character) in "WF" for character in text)
    return len(text) + wide - sum(bool(unicodedata.combining(character)) for character in text)
