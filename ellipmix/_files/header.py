"""Which row of a grid names the columns."""

from collections.abc import Collection, Mapping
from itertools import islice, pairwise, takewhile

from ellipmix._data.numbers import as_text, readings
from ellipmix._data.words import means_missing
from ellipmix._errors import EllipmixError, listing
from ellipmix._files.cells import HEADER_ROWS, Row, filled, has_numbers, header_score


def find_header(rows: Mapping[int, Row], names: Collection[str]) -> int:
    """The number of the row with most of the model's `names`, or else of one like a header."""
    top = dict(islice(rows.items(), HEADER_ROWS))
    best = max(top, key=lambda number: header_score(top[number], names))
    if header_score(top[best], names)[0]:
        return best
    if (found := _by_looks(top)) and (filled(top[found]) > 1 or not names):
        return found
    lack = f"any of the model's columns ({listing(sorted(names))})" if names else "the columns"
    raise EllipmixError(
        f"No row names {lack}. The fullest, row {best}, has "
        f"{listing((repr(cell) for cell in top[best] if cell != ''), 8)}. Check the delimiter, or "
        "add a header."
    )


def _by_looks(top: Mapping[int, Row]) -> int | None:
    """Different words, about as many as the rows of data have cells."""
    counts = [filled(row) for row in top.values() if has_numbers(row)]
    width = max(counts or map(filled, top.values()))
    if counts and counts.count(width) == 1:  # One row may have a remark at its side.
        width = sorted(counts)[-2:][0]
    least = width - 1 if width > 2 else width  # An index, or a column of notes, may have no name.
    wide = [n for n, row in top.items() if filled(row) >= min(least, max(2, 0.6 * width))]
    if not wide:
        return next((n for n, row in top.items() if not has_numbers(row)), None)
    if above := list(takewhile(lambda number: not has_numbers(top[number]), wide)):
        return min(above, key=lambda number: abs(_words(top[number]) - width))
    first, *rest = wide
    # Lines such as "Date, 2024, Operator, AB" may stand above the header.
    for number in rest[:20]:
        if not has_numbers(top[number]) and _words(top[number]) >= width:
            return number
    return first if _names_columns(top[first], [top[number] for number in rest]) else None


def _words(row: Row) -> int:
    return len({cell for cell in row if cell != "" and not means_missing(as_text(cell))})


def _names_columns(row: Row, below: list[Row]) -> bool:
    """Words above numbers, or as in "id, arm, 0, 7, 14": words unlike their columns, and visits."""
    numbers = [min(found.values()) for found in map(readings, row) if found]
    words = [(j, cell) for j, cell in enumerate(row) if cell != "" and not readings(cell)]
    if any(cell in other[j : j + 1] for j, cell in words for other in below):
        return False
    if any(all(has_numbers(other[j : j + 1]) for other in below) for j, _ in words):
        return _words(row) == filled(row)
    rise = len(numbers) > 1 and all(one < other for one, other in pairwise(numbers))
    return rise and (bool(words) or row[0] == "")
