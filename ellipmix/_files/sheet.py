"""The table within a grid: its header, and the rows that are observations."""

from collections.abc import Collection, Iterator, Sequence
from dataclasses import dataclass, replace
from itertools import islice, takewhile

from ellipmix._data.numbers import Cell, as_text, readings
from ellipmix._data.remedies import front
from ellipmix._data.words import CENSORED, means_missing
from ellipmix._errors import EllipmixError, listing, warn
from ellipmix._files.cells import Cells, Row, filled, has_numbers
from ellipmix._files.header import find_header


@dataclass(frozen=True)
class Sheet:
    """Rows under their numbers in the file."""

    header: list[str]
    rows: dict[int, list[Cell]]

    def column(self, place: int) -> dict[int, Cell]:
        return {number: row[place] for number, row in self.rows.items()}

    def without(self, numbers: Sequence[int], kind: str) -> "Sheet":
        """Rows that are plainly not data are left out, and named."""
        if not numbers:
            return self
        first = listing((repr(cell) for cell in self.rows[numbers[0]] if cell != ""), 4)
        rows = "Row {} was" if len(numbers) == 1 else "Rows {} were"
        warn(
            f"{rows.format(listing(numbers))} left out as {kind}: {first}. To confirm that, "
            f"{front().drop_rows(numbers)}."
        )
        return replace(self, rows={n: row for n, row in self.rows.items() if n not in numbers})


def find_sheet(grid: Cells, names: Collection[str], dropped: Sequence[range]) -> Sheet:
    """The header is the row with most of `names`. Each row gets the header's length."""
    check_rows(dropped, len(grid.rows))
    rows = {
        number: row
        for number, row in enumerate(grid.rows, 1)
        if filled(row) and not any(number in span for span in dropped)
    }
    if not rows:
        raise EllipmixError("The file is empty. Export the table again.")
    top = find_header(rows, names)
    header = [as_text(cell) for cell in rows[top]]
    if above := [n for n, row in rows.items() if n < top and _is_like_data(row, header)]:
        warn(f"Rows above the header in row {top} were not read: {listing(above)}.")
    sheet = Sheet(header, {number: row for number, row in rows.items() if number > top})
    sheet = sheet.without(_footnotes(sheet), "a footnote")
    sheet = sheet.without(list(_repeated_headers(sheet)), "a repeated header")
    sheet = sheet.without(_units(sheet), "units or a second header")
    if not sheet.rows:
        raise EllipmixError(f"The file has a header in row {top}, and no rows of data below it.")
    if grid.delimiter:
        sheet = _with_row_names(sheet, grid)
        _check_lengths(sheet)
    width = len(sheet.header)
    padded = {n: [*row, *[""] * (width - len(row))][:width] for n, row in sheet.rows.items()}
    return replace(sheet, rows=padded)


def check_rows(dropped: Sequence[range], count: int) -> None:
    if any(max(span[0], span[-1]) > count for span in dropped):
        raise EllipmixError(f"The file has only {count} rows. Check the rows to drop.")


def _is_like_data(row: Row, header: list[str]) -> bool:
    return filled(row) >= filled(header) and has_numbers(row)


def _footnotes(sheet: Sheet) -> list[int]:
    """The last rows, if each is one phrase where the table has several columns."""

    def is_note(number: int) -> bool:
        row = sheet.rows[number]
        return filled(row) == 1 and " " in as_text(row[0]) and not has_numbers(row)

    notes = sorted(takewhile(is_note, reversed(sheet.rows)))
    if not notes or filled(sheet.header) < 2:
        return []
    # The last subject may just have no values, and a label like the others'.
    others = (as_text(row[0]) for number, row in sheet.rows.items() if number < notes[0])
    first_words = {text.partition(" ")[0] for text in others}
    return [n for n in notes if as_text(sheet.rows[n][0]).partition(" ")[0] not in first_words]


def _repeated_headers(sheet: Sheet) -> Iterator[int]:
    names = set(sheet.header) - {""}
    for number, row in sheet.rows.items():
        if not names.issubset(row):
            continue
        if any(name and cell != name for name, cell in zip(sheet.header, row, strict=False)):
            raise EllipmixError(
                f"Row {number} repeats the header, with the columns in another order. Give the "
                "rows below it the order of those above."
            )
        yield number


def _units(sheet: Sheet) -> list[int]:
    """A first row without numbers, which has words above the numbers."""
    if len(sheet.rows) < 2:
        return []
    (number, first), *below = islice(sheet.rows.items(), 6)
    words = []
    for place, text in enumerate(map(as_text, first)):
        under = [row[place] for _, row in below if place < len(row) and row[place] != ""]
        if not text or means_missing(text) or CENSORED.fullmatch(text):
            continue
        if text in under:  # A label, so this is a subject with remarks in place of values.
            return []
        words += [text] if under and all(map(readings, under)) else []
    is_units = words and not has_numbers(first) and len(set(words)) >= min(2, filled(first))
    return [number] if is_units else []


def _with_row_names(sheet: Sheet, grid: Cells) -> Sheet:
    """R's write.table() begins each row with its name, and gives that column no header."""
    rows = sheet.rows.values()
    if any(len(row) != len(sheet.header) + 1 for row in rows) or not any(row[-1] for row in rows):
        return sheet
    names = [as_text(row[0]) for row in rows]
    if len(set(names)) < len(names):
        return sheet
    if not all(name in grid.quoted for name in names):
        if grid.delimiter == ",":  # The extra cell may be the rest of a decimal comma.
            return sheet
        warn(
            "Each row has one cell more than the header. As in R, the first was taken as the row's "
            f"name, so that {sheet.header[0]!r} begins with {next(iter(rows))[1]!r}. If that is "
            "wrong, name every column."
        )
    return replace(sheet, header=["", *sheet.header])


def _holds_remarks(sheet: Sheet, place: int) -> bool:
    cells = [cell for row in sheet.rows.values() for cell in row[place : place + 1]]
    return not has_numbers(cells) and 2 * filled(cells) <= len(sheet.rows)


def _check_lengths(sheet: Sheet) -> None:
    """A delimiter too many or too few puts values under the wrong names."""
    width = named = max(place for place, name in enumerate(sheet.header, 1) if name)
    regular = all(len(row) == len(sheet.header) for row in sheet.rows.values())
    # Some programs end a row at its last value. That is safe where only remarks can follow.
    short = sum(len(row) < named for row in sheet.rows.values())
    while short > 1 and named > 2 and _holds_remarks(sheet, named - 1):
        named -= 1
    for number, row in sheet.rows.items():
        if len(row) < named:
            remedy = f"Complete the row, or {front().drop_rows([number])} if it is not data."
        elif not regular and filled(row[width:]):
            remedy = (
                "Put quotes around a value that holds the delimiter, as a decimal comma may, or "
                "name every column."
            )
        else:
            continue
        raise EllipmixError(
            f"Row {number} has {len(row)} cells, and the header names {width}. {remedy}"
        )
