"""The cells of an xlsx workbook."""

import io
import warnings
from collections.abc import Collection
from typing import Any

from ellipmix._data.cells import HEADER_ROWS, Cell, Cells, Unreadable, best_header_score, clean
from ellipmix._errors import EllipmixError, check_choice, listing, warn
from ellipmix._limits import Limit

_AREA = Limit(20_000_000, "cells in the sheet", "Copy the table alone to a new workbook.")


def read_workbook(content: bytes, names: Collection[str], title: str | None) -> Cells:
    book = _load(content, values=True)
    sheets = {clean(sheet.title): sheet for sheet in book.worksheets}
    title = title or _find_sheet(sheets, names)
    check_choice("sheet", title, sheets)
    sheet = sheets[title]
    _AREA.check(sheet.max_row * sheet.max_column)
    rows = [[_cell(cell) for cell in row] for row in sheet.iter_rows()]
    _mark_uncomputed(rows, sheet, _load(content, values=False)[sheet.title])
    for merged in sheet.merged_cells.ranges:
        if merged.min_col == merged.max_col:  # A label that stands for all of its rows.
            first, *below = rows[merged.min_row - 1 : merged.max_row]
            for row in below:
                row[merged.min_col - 1] = first[merged.min_col - 1]
    if hidden := [number for number, row in sheet.row_dimensions.items() if row.hidden]:
        warn(f"Hidden rows are read like the others: {listing(hidden)}. See --drop-rows.")
    return Cells(rows)


def _load(content: bytes, values: bool) -> Any:
    import openpyxl

    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")  # They are about styles that saving would lose.
            return openpyxl.load_workbook(io.BytesIO(content), data_only=values)
    except Exception:  # A damaged workbook can fail in any layer: zip, XML or openpyxl.
        raise EllipmixError(
            "The file is a damaged workbook, or an archive that is not xlsx, such as .ods or .zip. "
            "Save the table as xlsx or CSV."
        ) from None


def _find_sheet(sheets: dict[str, Any], names: Collection[str]) -> str:
    def names_found(sheet: Any) -> int:
        top = sheet.iter_rows(max_row=min(sheet.max_row, HEADER_ROWS))
        return best_header_score(([_cell(cell) for cell in row] for row in top), names)[0]

    counts = {title: names_found(sheet) for title, sheet in sheets.items()}
    best = [title for title, count in counts.items() if count == max(counts.values())]
    if len(best) != 1:
        raise EllipmixError(
            f"The data could be in any of the sheets {listing(map(repr, best))}. Give --sheet."
        )
    return best[0]


def _cell(cell: Any) -> Cell:
    value = cell.value
    if isinstance(value, float) or (type(value) is int and abs(value) < 2**53):
        return float(value)
    return "" if value is None else clean(str(value))


def _mark_uncomputed(rows: list[list[Cell]], values: Any, formulas: Any) -> None:
    """A formula that no spreadsheet program has computed would pass for a missing value."""
    problem = "is a formula without a result. Open and save the workbook in a spreadsheet program."
    for row, stored, written in zip(rows, values.iter_rows(), formulas.iter_rows(), strict=False):
        for j, (value, formula) in enumerate(zip(stored, written, strict=False)):
            if formula.data_type == "f" and value.value is None and value.data_type == "n":
                row[j] = Unreadable("=", problem)
