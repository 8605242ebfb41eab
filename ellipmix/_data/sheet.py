"""The table within a grid: its header, and the rows that are observations."""

import math
import re
import statistics
from collections.abc import Collection, Sequence
from dataclasses import dataclass
from itertools import islice

from ellipmix._data.cells import (
    HEADER_ROWS,
    MISSING,
    Cell,
    Cells,
    Unreadable,
    as_text,
    filled,
    header_score,
)
from ellipmix._data.numbers import readings
from ellipmix._errors import EllipmixError, listing, warn

_SUMMARY = re.compile(
    r"(\S+ )?((sub-?)?totals?|sum|means?|average|avg|median|s\.?d|st(d\.? ?)?dev|overall"
    r"|summe|gesamt|mittelwert|moyenne|somme|suma|soma|promedio|m[eé]dia|totale|totaal|итого|合[计計])"
    r"\b.{0,20}",
    re.IGNORECASE,
)
_FOOT = 6  # How many of the last rows may be summaries.


@dataclass(frozen=True)
class Sheet:
    """Rows of the header's length, under their numbers in the file."""

    header: list[str]
    rows: dict[int, list[Cell]]
    delimiter: str | None

    def column(self, place: int) -> dict[int, Cell]:
        return {number: row[place] for number, row in self.rows.items()}


def find_sheet(
    grid: Cells, names: Collection[str], dropped: Sequence[range], factors: Collection[str]
) -> Sheet:
    """The header is the row with most of `names`. The labels of `factors` are not questioned."""
    if any(span[-1] > len(grid.rows) for span in dropped):
        raise EllipmixError(f"The file has only {len(grid.rows)} rows. Check --drop-rows.")
    rows = {
        number: row
        for number, row in enumerate(grid.rows, 1)
        if filled(row) and not any(number in span for span in dropped)
    }
    if not rows:
        raise EllipmixError("The file is empty. Export the table again.")
    top = max(list(rows)[:HEADER_ROWS], key=lambda number: header_score(rows[number], names))
    header = _header(rows[top], top, names)
    if above := [n for n, row in rows.items() if n < top and _is_like_data(row, header)]:
        warn(f"Rows above the header in row {top} were not read: {listing(above)}.")
    body = {number: row for number, row in rows.items() if number > top}
    if not body:
        raise EllipmixError(f"The file has a header in row {top}, and no rows of data below it.")
    if grid.delimiter:
        _check_lengths(header, body)
    width = len(header)
    body = {number: [*row, *[""] * (width - len(row))][:width] for number, row in body.items()}
    sheet = Sheet(header, body, grid.delimiter)
    _check_one_header(sheet)
    _check_units(sheet)
    _check_summary_labels(sheet, factors)
    _check_summary_values(sheet)
    return sheet


def _header(row: list[Cell], number: int, names: Collection[str]) -> list[str]:
    header = [as_text(cell) for cell in row]
    lacking = any(not name.isascii() and name not in header for name in names)
    for cell in header:
        if isinstance(cell, Unreadable) and (lacking or cell in names):
            raise EllipmixError(f"A name in the header, row {number}, {cell.problem}")
    if not header_score(row, names)[0]:
        raise EllipmixError(
            f"No row names any of the model's columns ({listing(sorted(names))}). The fullest, "
            f"row {number}, has {listing(map(repr, filter(None, header)), 8)}. Check the names "
            "and the delimiter, or add a header."
        )
    return header


def _is_like_data(row: list[Cell], header: list[str]) -> bool:
    return filled(row) >= filled(header) and any(map(readings, row))


def _check_lengths(header: list[str], body: dict[int, list[Cell]]) -> None:
    """A delimiter too many or too few puts values under the wrong names."""
    named = max(place for place, name in enumerate(header, 1) if name)
    regular = all(len(row) == len(header) for row in body.values())
    for number, row in body.items():
        count = f"Row {number} has {len(row)} cells, and the header names {named}."
        if len(row) < named:
            raise EllipmixError(
                f"{count} Complete the row, or add --drop-rows {number} if it is not data."
            )
        if filled(row[named:]) and not regular:
            raise EllipmixError(
                f"{count} Put quotes around a value that holds the delimiter, as a decimal comma "
                "may, or name every column."
            )


def _check_one_header(sheet: Sheet) -> None:
    names = set(sheet.header) - {""}
    for number, row in sheet.rows.items():
        if names.issubset(row):
            raise EllipmixError(
                f"Row {number} repeats the header. If the rows below it continue the table, with "
                f"the columns in the same order, add --drop-rows {number}."
            )


def _check_units(sheet: Sheet) -> None:
    (number, first), *below = islice(sheet.rows.items(), 6)
    words = [
        cell
        for place, cell in enumerate(first)
        if as_text(cell).casefold() not in {"", *MISSING}
        and any(readings(row[place]) for _, row in below)
    ]
    if len(words) > 1 and not any(map(readings, first)):
        raise EllipmixError(
            f"Row {number} has {listing(map(repr, words), 4)} above numbers, like a row of units "
            f"or a second header. Add --drop-rows {number}."
        )


def _check_summary_labels(sheet: Sheet, factors: Collection[str]) -> None:
    """A word such as Total or Average may be a level, but not if its row stands out."""
    foot = list(sheet.rows)[-_FOOT:]
    usual = _usually_filled(sheet)
    for place, name in enumerate(sheet.header):
        column = sheet.column(place)
        words = {c for c in set(column.values()) if isinstance(c, str) and _SUMMARY.fullmatch(c)}
        if not words or name in factors:
            continue
        marked = [number for number, cell in column.items() if cell in words]
        # Only a row's first entry is its label, unless the row lacks what others have.
        leading = [n for n in marked if not filled(sheet.rows[n][:place])]
        sparse = all(filled(sheet.rows[number]) < usual for number in marked)
        lone = marked[0] in foot and len(marked) == len(words)
        totals = [n for n in marked if re.fullmatch(r"(?i)(\S+ )?(sub)?total:?", str(column[n]))]
        subtotals = totals if 3 * len(totals) <= len(column) else []
        if suspects := (marked if sparse else subtotals or (leading if lone else [])):
            raise EllipmixError(
                f"Row {suspects[0]} has {column[suspects[0]]!r}, and looks like a summary of other "
                f"rows. Add --drop-rows {','.join(map(str, suspects))} if it is, or "
                f"--factor {name!r} if that is a label of data."
            )


def _check_summary_values(sheet: Sheet) -> None:
    """A row of totals or means may have no label, or one in any language."""
    numbers, usual = list(sheet.rows), _usually_filled(sheet)
    for count in range(max(len(numbers) - _FOOT, 5), len(numbers)):
        number, above = numbers[count], [sheet.rows[n] for n in numbers[:count]]
        row = sheet.rows[number]
        numeric = {place: cell for place, cell in enumerate(row) if readings(cell)}
        sums = (_is_sum(cell, [r[place] for r in above]) for place, cell in numeric.items())
        means = (_is_mean(cell, [r[place] for r in above]) for place, cell in numeric.items())
        # A full row can lie at the means by design, as the centre point of an experiment does.
        if (total := any(sums)) or (numeric and filled(row) < usual and all(means)):
            raise EllipmixError(
                f"Row {number} holds {'a sum' if total else 'the means'} of the rows above. Add "
                f"--drop-rows {number} if it is a summary, or else move it up in the file."
            )


def _usually_filled(sheet: Sheet) -> int:
    return statistics.median_low(map(filled, sheet.rows.values()))


def _values(cells: list[Cell], mark: str) -> list[float]:
    return [found[mark] for found in map(readings, cells) if mark in found]


def _is_sum(cell: Cell, above: list[Cell]) -> bool:
    """Far above each value, which leaves little room for chance; equal up to its rounding."""
    for mark, value in readings(cell).items():
        largest = max(map(abs, _values(above[:1000], mark)), default=math.inf)
        if value > 2.5 * largest and math.isclose(value, sum(_values(above, mark)), rel_tol=2e-3):
            return True
    return False


def _is_mean(cell: Cell, above: list[Cell]) -> bool:
    for mark, value in readings(cell).items():
        decimals = len(as_text(cell).partition(mark if isinstance(cell, str) else ".")[2])
        values = _values(above, mark)
        if values and math.isclose(value, statistics.fmean(values), abs_tol=0.51 * 0.1**decimals):
            return True
    return False
