"""The table within a grid: its header, and the rows that are observations."""

import math
import re
from collections.abc import Collection, Sequence
from dataclasses import dataclass

from ellipmix._cli.cells import HEADER_ROWS, Cell, Grid, Unreadable, as_text, filled, header_score
from ellipmix._cli.numbers import readings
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
    grid: Grid, names: Collection[str], dropped: Sequence[range], factors: Collection[str]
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
    _check_summary_labels(sheet, factors)
    _check_sums(sheet, factors)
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


def _check_summary_labels(sheet: Sheet, factors: Collection[str]) -> None:
    """A word such as Total or Average may be a level, but not if its row stands out."""
    foot = list(sheet.rows)[-_FOOT:]
    usual = sorted(map(filled, sheet.rows.values()))[len(sheet.rows) // 2]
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
        if suspects := (marked if sparse else totals or (leading if lone else [])):
            raise EllipmixError(
                f"Row {suspects[0]} has {column[suspects[0]]!r}, and looks like a summary of other "
                f"rows. Add --drop-rows {','.join(map(str, suspects))} if it is, or "
                f"--factor {name!r} if that is a label of data."
            )


def _check_sums(sheet: Sheet, factors: Collection[str]) -> None:
    """A row of totals may have no label, or one in any language."""
    numbers = list(sheet.rows)
    for place, name in enumerate(sheet.header):
        column = sheet.column(place)
        if name in factors or not any(readings(column[n]) for n in numbers[-_FOOT:]):
            continue
        for mark in ".,":
            values = {n: v for n, c in column.items() if (v := readings(c).get(mark)) is not None}
            for number in (n for n in numbers[-_FOOT:] if n in values):
                if _is_sum(values[number], [v for n, v in values.items() if n < number]):
                    raise EllipmixError(
                        f"In row {number}, {name!r} is the sum of the rows above. Add --drop-rows "
                        f"{number} if that is a row of totals, or else move the row up."
                    )


def _is_sum(value: float, above: list[float]) -> bool:
    """Far above each value, which leaves little room for chance; equal up to its rounding."""
    if len(above) < 5 or not value > 2.5 * max(map(abs, above)):
        return False
    return math.isclose(value, math.fsum(above), rel_tol=2e-3)
