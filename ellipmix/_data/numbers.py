"""Numbers as people write them, with a decimal point or a decimal comma."""

import math
import re
import unicodedata
from collections.abc import Callable, Hashable, Mapping
from decimal import Decimal, InvalidOperation
from functools import lru_cache
from typing import Any

from ellipmix._data.remedies import front
from ellipmix._errors import EllipmixError

#: Text, or a number that a workbook stores as one. An empty cell is "".
Cell = str | float

_OTHER = {".": ",", ",": "."}
_NAMES = {".": "point", ",": "comma"}
_PATTERNS = {
    mark: re.compile(
        rf"[-+]?(?:(?:[1-9]\d{{0,2}}(?:[ '{other}]\d{{3}})+|\d+)(?:[{mark}]\d*)?|[{mark}]\d+)"
        r"(?:[eE][-+]?\d+)?",
        re.ASCII,
    )
    for mark, other in _OTHER.items()
}
#: Most cells of a large file, which need none of the general work.
_PLAIN = re.compile(r"-?\d{1,20}\.(?:\d{1,2}|\d{4,})", re.ASCII)
_TYPOGRAPHY = str.maketrans("\u2212\u2019", "-'")
_FULL_WIDTH = re.compile("[\uff01-\uff5e]")


@lru_cache(maxsize=2**16)
def readings(cell: Cell) -> Mapping[str, float]:
    """The cell's value for each decimal mark with which it is a finite number."""
    if not isinstance(cell, str):
        return dict.fromkeys(_OTHER, cell)
    if _PLAIN.fullmatch(cell):
        return {".": float(cell)}
    # Normalising everything would turn a superscript, or a footnote's mark, into a digit.
    text = _FULL_WIDTH.sub(lambda found: unicodedata.normalize("NFKC", found[0]), cell)
    text = text.translate(_TYPOGRAPHY)
    values = {
        mark: float(re.sub(f"[ '{_OTHER[mark]}]", "", text).replace(",", "."))
        for mark, pattern in _PATTERNS.items()
        if pattern.fullmatch(text)
    }
    return {mark: value for mark, value in values.items() if math.isfinite(value)}


def only_mark(cell: Cell) -> str | None:
    """The decimal mark, if the cell is a number with just one of the two."""
    found = readings(cell)
    return next(iter(found)) if len(found) == 1 else None


def exactly(cell: Cell) -> Decimal | None:
    """The number with all its digits, so that 01 and 1.0 are equal and long ids are not."""
    try:
        return Decimal(as_text(cell).replace(",", ".")) if readings(cell) else None
    except InvalidOperation:
        return None


def as_text(cell: Cell) -> str:
    return cell if isinstance(cell, str) else repr(cell).removesuffix(".0")


def read_numbers(
    name: str,
    rows: Mapping[Any, Hashable],
    given: str | None = None,
    usual: Callable[[], str | None] = lambda: None,
) -> dict[Cell, float]:
    """The values of cells that are all numbers, each given with its first row.

    `usual` finds the file's own decimal mark.
    """
    proofs: dict[str | None, Cell] = {}
    for cell in rows:
        proofs.setdefault(only_mark(cell), cell)
    proofs.pop(None, None)
    if len(proofs) == 2:
        point, comma = proofs["."], proofs[","]
        raise EllipmixError(
            f"{name!r} has a decimal point in row {rows[point]}, {point!r}, and a decimal comma "
            f"in row {rows[comma]}, {comma!r}. Write all of them one way."
        )
    if given and (wrong := proofs.get(_OTHER[given])):
        raise EllipmixError(f"{wrong!r} is not a number with a decimal {_NAMES[given]}.")
    mark = given or next(iter(proofs), None)
    doubtful = [cell for cell in rows if len(set(readings(cell).values())) > 1]
    if doubtful and not given:
        least = min(min(map(abs, readings(text).values())) for text in doubtful)
        # Beside 950, the value 1.234 looks like thousands, whatever the file's habit.
        if not mark and not any(_is_hundreds(cell, least) for cell in rows):
            mark = usual()
        # One slip of the finger makes 1,234 of 1.234: thousands need a proof, as in 1,234.5.
        grouped = mark and any(only_mark(c) and _OTHER[mark] in str(c) for c in rows)
        for text in doubtful:
            if not (mark and (mark in text or grouped)):
                values = readings(text)
                raise EllipmixError(
                    f"{text!r} in row {rows[text]} of {name!r} could be {values['.']:g} or "
                    f"{values[',']:g}. For the first, {front().decimal('.')}; for the second, "
                    f"{front().decimal(',')}."
                )
    return {cell: readings(cell)[mark or "."] for cell in rows}


def _is_hundreds(cell: Cell, least: float) -> bool:
    value = abs(readings(cell)["."])
    return len(set(readings(cell).values())) == 1 and max(100, 10 * least) <= value < 1000
