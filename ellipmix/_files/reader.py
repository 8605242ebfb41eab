"""From a file, or a table of any kind, to a data frame with a row for each observation."""

from dataclasses import replace
from functools import cache
from typing import Any

import numpy as np
import pandas as pd

from ellipmix._data.numbers import only_mark, readings
from ellipmix._data.remedies import front
from ellipmix._data.wide import lengthen
from ellipmix._errors import check_choice, warn
from ellipmix._files.cells import Cells, clean
from ellipmix._files.columns import Typing, as_factor, is_among
from ellipmix._files.formats import read_file
from ellipmix._files.options import Interest, Options
from ellipmix._files.sheet import Sheet, check_rows, find_sheet
from ellipmix._files.summaries import without_summaries


def read(source: Any, options: Options, interest: Interest) -> pd.DataFrame:
    """`source` is a path, an open file or a data frame. A file's rows keep their numbers."""
    if isinstance(source, pd.DataFrame):
        options.refuse("A data frame", "sheet", "encoding", "delimiter")
        return _from_frame(source, options, interest)
    found = read_file(source, options, interest)
    if isinstance(found, pd.DataFrame):
        return _from_frame(found, options, interest)
    return _from_cells(found, options, interest)


def _from_cells(grid: Cells, options: Options, interest: Interest) -> pd.DataFrame:
    # Until a wide table is long, the model's names are not those of its columns.
    before = replace(interest, reads_all=True) if options.long else interest
    sheet = find_sheet(grid, () if options.long else interest.names, options.drop_rows)
    sheet = without_summaries(sheet, before)
    cells = np.array(list(sheet.rows.values()), dtype=object)
    cells[cells == ""] = None
    frame = pd.DataFrame(cells, list(sheet.rows), sheet.header, dtype=object)
    frame = frame.loc[:, frame.columns != ""]
    _warn_of_page(grid, frame[[name for name in frame.columns if before.reads(name)]])
    usual_mark = cache(lambda: _usual_mark(sheet, grid.delimiter))
    typing = Typing(options, interest, usual_mark, grid.quoted)
    frame = _arranged(frame, options)
    for place, name in enumerate(frame.columns):
        if (column := frame.iloc[:, place]).dtype != "category":
            frame.isetitem(place, typing.typed(name, column.astype(object)).array)
    return _with_visits(frame, typing) if options.long else frame


def _from_frame(frame: pd.DataFrame, options: Options, interest: Interest) -> pd.DataFrame:
    """Columns keep their types. Text is read again only where an option applies to it."""
    check_rows(options.drop_rows, len(frame))
    kept = [not any(row + 1 in span for span in options.drop_rows) for row in range(len(frame))]
    typing = Typing(options, interest)
    frame = _arranged(frame.loc[kept], options)
    for place, name in enumerate(frame):
        column = frame.iloc[:, place]
        if name in options.factors and column.dtype != "category":
            frame.isetitem(place, as_factor(column).array)
        elif (options.na or options.decimal) and _holds_text(column):
            cells = column.astype(object).map(lambda v: clean(str(v)) or None, na_action="ignore")
            frame.isetitem(place, typing.typed(str(name), cells).array)
    return _with_visits(frame.infer_objects(), typing) if options.long else frame


def _holds_text(column: "pd.Series[Any]") -> bool:
    return pd.api.types.infer_dtype(column) in ("string", "mixed", "mixed-integer")


def _arranged(frame: pd.DataFrame, options: Options) -> pd.DataFrame:
    """Filled down, with NaN for what the user calls missing, and long."""
    frame = frame.copy()
    for name in options.fill_down:
        check_choice("column to fill down", name, list(map(str, frame)))
    for place, name in enumerate(map(str, frame)):
        column = frame.iloc[:, place]
        if name in options.fill_down:
            column = _filled_down(column)
        if options.na:
            column = column.mask(is_among(column, options.na))
        if options.na or name in options.fill_down:
            frame.isetitem(place, column.array)
    frame = lengthen(frame, options.long) if options.long else frame
    for name in options.factors:
        check_choice("column of factors", name, list(map(str, frame)))
    return frame


def _filled_down(column: "pd.Series[Any]") -> "pd.Series[Any]":
    empty = (column.isna() | is_among(column, ["", '"', "\u3003"])).to_numpy()  # Ditto marks too.
    above = np.maximum.accumulate(np.where(empty, 0, np.arange(len(column))))
    return column.iloc[above].set_axis(column.index)


def _with_visits(frame: pd.DataFrame, typing: Typing) -> pd.DataFrame:
    """The visits of a table that was made long: numbers if they can be, else in their order."""
    place = frame.shape[1] - len(typing.options.long) - 1
    name, visits = str(frame.columns[place]), frame.iloc[:, place]
    if name not in typing.options.factors and all(map(readings, visits.cat.categories)):
        frame.isetitem(place, typing.typed(name, visits.astype(object)).array)
    return frame


def _usual_mark(sheet: Sheet, delimiter: str | None) -> str | None:
    """The decimal mark that goes with the delimiter, if the file's other numbers agree."""
    marks = set(map(only_mark, {cell for row in sheet.rows.values() for cell in row})) - {None}
    usual = "," if delimiter == ";" else "."
    # Spreadsheets of every country write tabs, and some mark their thousands.
    return usual if marks == {usual} or (not marks and delimiter not in ("\t", None)) else None


def _warn_of_page(grid: Cells, frame: pd.DataFrame) -> None:
    if not (page := grid.guessed_page):
        return
    cells = (*pd.unique(frame.to_numpy().ravel()), *frame.columns)
    for text in (cell for cell in cells if isinstance(cell, str)):
        if grid.guessed.intersection(text):
            warn(
                f"The file is not UTF-8, and was read as {page}, which gives {text!r}. To confirm "
                f"that, {front().option('encoding', page)}; if it is misspelt, give the "
                "page that it is in (cp1250, cp1251, mac_roman, gbk, cp932, ...)."
            )
            return
