"""The cells of a workbook: xlsx through openpyxl, and xls, xlsb and ods through calamine."""

import io
from abc import ABC, abstractmethod
from collections.abc import Collection, Iterable
from typing import Any

from ellipmix._data.numbers import Cell
from ellipmix._data.remedies import front
from ellipmix._data.words import UNCOMPUTED
from ellipmix._errors import EllipmixError, check_choice, listing, warn
from ellipmix._files.cells import HEADER_ROWS, Cells, clean, filled, has_numbers, header_score
from ellipmix._files.libraries import optional, reading
from ellipmix._limits import Limit

_AREA = Limit(20_000_000, "cells in the sheet", "Copy the table alone to a new workbook.")

Rows = list[list[Cell]]


class Book(ABC):
    #: The library's own sheets, by title.
    sheets: dict[str, Any]

    @abstractmethod
    def top(self, title: str) -> Rows:
        """The rows among which a header is looked for."""

    @abstractmethod
    def rows(self, title: str) -> Rows: ...


class Xlsx(Book):
    def __init__(self, content: bytes) -> None:
        self._content = content
        self.sheets = self._load(values=True)

    def top(self, title: str) -> Rows:
        sheet = self.sheets[title]
        return _cells(sheet.iter_rows(max_row=min(sheet.max_row, HEADER_ROWS), values_only=True))

    def rows(self, title: str) -> Rows:
        sheet, formulas = self.sheets[title], self._load(values=False)[title]
        _AREA.check(sheet.max_row * sheet.max_column)
        rows = _cells(sheet.values)
        # A formula that no spreadsheet program has computed would pass for a missing value.
        for row, stored, written in zip(rows, sheet.rows, formulas.rows, strict=False):
            for j, (value, formula) in enumerate(zip(stored, written, strict=False)):
                if formula.data_type == "f" and value.value is None and value.data_type == "n":
                    row[j] = UNCOMPUTED
        for merged in sheet.merged_cells.ranges:
            left, top, right, bottom = (place - 1 for place in merged.bounds)
            _unmerge(rows, top, left, bottom, right)
        if hidden := [number for number, row in sheet.row_dimensions.items() if row.hidden]:
            warn(
                f"Hidden rows are read like the others: {listing(hidden)}. Show them if they "
                f"belong to the data; if not, {front().drop_rows(hidden[:12])}."
            )
        return rows

    def _load(self, values: bool) -> dict[str, Any]:
        import openpyxl

        with reading("workbook"):
            book = openpyxl.load_workbook(io.BytesIO(self._content), data_only=values)
        return {clean(sheet.title): sheet for sheet in book.worksheets}


class OtherBook(Book):
    def __init__(self, content: bytes) -> None:
        calamine = optional("python_calamine", "an xls, xlsb or ods workbook")
        with reading("workbook"):
            book = calamine.CalamineWorkbook.from_filelike(io.BytesIO(content))
            self.sheets = {clean(name): book.get_sheet_by_name(name) for name in book.sheet_names}

    def top(self, title: str) -> Rows:
        return _cells(self.sheets[title].to_python(nrows=HEADER_ROWS))

    def rows(self, title: str) -> Rows:
        sheet = self.sheets[title]
        _AREA.check(sheet.total_height * sheet.total_width)
        rows = _cells(sheet.to_python(skip_empty_area=False))
        for start, end in sheet.merged_cell_ranges or ():
            _unmerge(rows, *start, *end)
        return rows


def read_workbook(book: Book, title: str | None, names: Collection[str]) -> Cells:
    title = _find_sheet(book, names) if title is None else title
    check_choice("sheet", title, book.sheets)
    return Cells(book.rows(title))


def _find_sheet(book: Book, names: Collection[str]) -> str:
    """The one with most of the model's names, or else the first that holds a table of some size."""
    tops = {title: book.top(title) for title in book.sheets}
    found = {
        title: max((header_score(row, names)[0] for row in top), default=0)
        for title, top in tops.items()
    }
    sizes = {
        title: sum(filled(row) > 1 and has_numbers(row) for row in top)
        for title, top in tops.items()
    }
    if any(found.values()):
        best = [title for title in tops if found[title] == max(found.values())]
        best = [title for title in best if sizes[title]] or best[:1]
    else:
        best = [title for title in tops if 2 * sizes[title] >= max(sizes.values())][:1]
    if len(best) != 1:
        raise EllipmixError(
            f"The data could be in any of the sheets {listing(map(repr, best))}. Put them in one, "
            f"or {front().option('sheet', best[0] if best else '')}."
        )
    chosen = best[0]

    def width(title: str) -> int:
        return max(map(filled, tops[title]))

    others = [
        title
        for title in tops
        if title != chosen and sizes[title] > 1 and (found[title] or width(title) >= width(chosen))
    ]
    if others:
        warn(
            f"Only the sheet {chosen!r} was read, and there are also data in "
            f"{listing(map(repr, others))}. Put all rows in one sheet if they belong together; if "
            f"not, {front().option('sheet', chosen)}."
        )
    return chosen


def _cells(rows: Iterable[Iterable[Any]]) -> Rows:
    return [list(map(_cell, row)) for row in rows]


def _cell(value: Any) -> Cell:
    if isinstance(value, float) or (type(value) is int and abs(value) < 2**53):
        return float(value)
    return "" if value is None else clean(str(value)).removesuffix(" 00:00:00")


def _unmerge(rows: Rows, top: int, left: int, bottom: int, right: int) -> None:
    """A label that is merged down a column stands for all of its rows."""
    for row in rows[top + 1 : bottom + 1] if left == right else ():
        row[left : left + 1] = rows[top][left : left + 1]
