"""Numbers as people write them, with a decimal point or a decimal comma."""

import math
import re
import unicodedata
from collections.abc import Callable, Mapping
from functools import lru_cache

from ellipmix._data.cells import Cell
from ellipmix._errors import EllipmixError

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


def read_numbers(
    name: str, cells: Mapping[int, Cell], given: str | None, usual: Callable[[], str | None]
) -> dict[int, float]:
    """Cells that are all numbers, by row. `usual` finds the file's own decimal mark."""
    proofs: dict[str | None, int] = {}
    for row, cell in cells.items():
        proofs.setdefault(only_mark(cell), row)
    proofs.pop(None, None)
    if given and (wrong := proofs.get(_OTHER[given])):
        raise EllipmixError(
            f"Row {wrong}: {cells[wrong]!r} in {name!r} is not a number with a decimal "
            f"{_NAMES[given]}. Correct it, or check --decimal."
        )
    if len(proofs) == 2:
        point, comma = proofs["."], proofs[","]
        raise EllipmixError(
            f"{name!r} has a decimal point in row {point}, {cells[point]!r}, and a decimal comma "
            f"in row {comma}, {cells[comma]!r}. Write all of them one way."
        )
    mark = given or next(iter(proofs), None)
    doubtful = {row: str(c) for row, c in cells.items() if len(set(readings(c).values())) > 1}
    if doubtful and not given:
        least = min(min(map(abs, readings(text).values())) for text in doubtful.values())
        # Beside 950, the value 1.234 looks like thousands, whatever the file's habit.
        if not mark and not any(_is_hundreds(cell, least) for cell in cells.values()):
            mark = usual()
        # One slip of the finger makes 1,234 of 1.234: thousands need a proof, as in 1,234.5.
        grouped = mark and any(only_mark(c) and _OTHER[mark] in str(c) for c in cells.values())
        for row, text in doubtful.items():
            if not (mark and (mark in text or grouped)):
                values = readings(text)
                raise EllipmixError(
                    f"Row {row}: {text!r} in {name!r} could be {values['.']:g} or {values[',']:g}. "
                    "Add --decimal . for the first, or --decimal , for the second."
                )
    return {row: readings(cell)[mark or "."] for row, cell in cells.items()}


def _is_hundreds(cell: Cell, least: float) -> bool:
    value = abs(readings(cell)["."])
    return len(set(readings(cell).values())) == 1 and max(100, 10 * least) <= value < 1000
