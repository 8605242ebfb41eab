"""The columns of a sheet as numbers or labels. Only those that the model asks for are judged."""

import re
import unicodedata
from collections import Counter
from collections.abc import Collection, Iterator, Mapping
from dataclasses import dataclass
from decimal import Decimal, InvalidOperation
from typing import Any

import numpy as np
import pandas as pd

from ellipmix._data.cells import MISSING, Cell, Unreadable, as_text
from ellipmix._data.numbers import only_mark, read_numbers, readings
from ellipmix._data.sheet import Sheet
from ellipmix._errors import EllipmixError, check_choice, listing, warn

#: These may be proper levels of a predictor, where they show in the output, but hardly of an id.
_NO_LABEL = {"none", "missing", "unknown", "-", "--", "?", "\u2013", "\u2014"}
_MISSING_CODES = (-9999, -999, -99, -9, 99, 999, 9999, 99999)
_SPREADSHEET_ERROR = re.compile(r"#[A-Z/0]+[!?]|#{3,}")
_DATE = re.compile(r"\d{1,4}([-/.])\w{1,3}\1\d{1,4}\b.*|\d+:\d\d.*")
_MEASUREMENT = re.compile(r"[-+(<>~$€£¥ ]*\.?\d[\d.,' ]*\D{0,8}")
_MOST_DOSES = 10  # Up to this many texts such as "5 mg" are plausibly the levels of a factor.


@dataclass(frozen=True)
class Reading:
    """What the user has settled: the decimal mark, texts that mean missing, columns of labels."""

    decimal: str | None
    missing: Collection[str]
    factors: Collection[str]


class SheetColumns(Mapping[str, "pd.Series[Any]"]):
    """The data of a fit, indexed by the rows of the file. `labels` name groups or levels."""

    def __init__(self, sheet: Sheet, reading: Reading, labels: Collection[str]) -> None:
        self._sheet, self._reading, self._labels = sheet, reading, labels
        self._names = list(dict.fromkeys(filter(None, sheet.header)))
        self._read: dict[str, pd.Series[Any]] = {}
        for name in reading.factors:
            check_choice("column in --factor", name, self._names)

    def __iter__(self) -> Iterator[str]:
        return iter(self._names)

    def __len__(self) -> int:
        return len(self._names)

    def __contains__(self, name: object) -> bool:
        return name in self._names  # Mapping's own would read the column.

    def __getitem__(self, name: str) -> "pd.Series[Any]":
        if name not in self:
            raise KeyError(name)
        if name not in self._read:
            column = self._read[name] = self._column(name).reindex(list(self._sheet.rows))
            if len(holes := column.index[column.isna()]):
                warn(f"Rows without a value of {name!r} are left out: {listing(holes)}.")
        return self._read[name]

    def _column(self, name: str) -> "pd.Series[Any]":
        cells = self._present(name)
        texts = {row: as_text(cell) for row, cell in cells.items()}
        if name in self._reading.factors:
            return _as_factor(texts)
        known = {row: cell for row, cell in cells.items() if texts[row].casefold() not in MISSING}
        if not known:
            raise EllipmixError(f"The column {name!r} has no values. Check the file.")
        if {texts[row].casefold() for row in known} <= {"true", "false"}:
            return pd.Series({row: texts[row].casefold() == "true" for row in known}, dtype=object)
        numbers = sum(bool(readings(cell)) for cell in known.values())
        if name in self._labels:
            if numbers == len(known):
                texts = {row: texts[row] for row in known}
            _check_labels(name, texts, MISSING | _NO_LABEL)
            return self._as_identifiers(name, known, texts)
        if 2 * numbers >= len(known):
            return self._as_numbers(name, known)
        _check_not_measurements(name, texts)
        _check_labels(name, texts, MISSING)
        _warn_of_lone_labels(name, texts)
        return _as_factor(texts)

    def _present(self, name: str) -> dict[int, Cell]:
        header, missing = self._sheet.header, self._reading.missing
        if header.count(name) > 1:
            raise EllipmixError(f"The header has several columns named {name!r}. Rename them.")
        cells, codes = self._sheet.column(header.index(name)), set(map(_exact, missing)) - {None}
        for row, cell in cells.items():
            if isinstance(cell, Unreadable):
                raise EllipmixError(f"Row {row}: the cell in {name!r} {cell.problem}")
        return {
            row: cell
            for row, cell in cells.items()
            if cell != "" and cell not in missing and not (codes and _exact(cell) in codes)
        }

    def _as_numbers(self, name: str, cells: dict[int, Cell]) -> "pd.Series[float]":
        for row, cell in cells.items():
            if not readings(cell):
                first = row == next(iter(self._sheet.rows))
                what = "a row of units" if first else "not a row of data"
                raise EllipmixError(
                    f"Row {row}: {cell!r} in {name!r} is not a finite number. Correct it, or add "
                    f"--drop-rows {row} if this is {what}, --na={cell!r} if it means missing, or "
                    f"--factor {name!r} if the column holds labels."
                )
        values = pd.Series(read_numbers(name, cells, self._reading.decimal, self._usual_mark))
        _warn_of_missing_codes(name, values)
        return values

    def _as_identifiers(
        self, name: str, cells: dict[int, Cell], texts: dict[int, str]
    ) -> "pd.Series[Any]":
        """Numbers stay numbers, for a column may be both a predictor and a grouping."""
        if not all(map(readings, cells.values())):
            return _as_factor(texts)
        values = pd.Series(read_numbers(name, cells, self._reading.decimal, self._usual_mark))
        # Long identifiers can differ in digits that a float does not hold.
        return values if values.nunique() == len(set(texts.values())) else _as_factor(texts)

    def _usual_mark(self) -> str | None:
        """The decimal mark that goes with the delimiter, if the file's other numbers agree."""
        cells = {cell for row in self._sheet.rows.values() for cell in row}
        marks = set(map(only_mark, cells)) - {None}
        usual = "," if self._sheet.delimiter == ";" else "."
        return usual if marks == {usual} or (not marks and self._sheet.delimiter == ",") else None


def _exact(cell: Cell) -> Decimal | None:
    """The number with all its digits, so that 01 and 1.0 are equal and long ids are not."""
    try:
        return Decimal(as_text(cell).replace(",", ".")) if readings(cell) else None
    except InvalidOperation:
        return None


def _as_factor(texts: dict[int, str]) -> "pd.Series[Any]":
    levels = sorted(set(texts.values()))
    if all(map(readings, levels)):
        levels.sort(key=lambda level: min(readings(level).values()))
    return pd.Series(texts, dtype=pd.CategoricalDtype(levels))


def _first_rows(texts: dict[int, str]) -> dict[str, int]:
    rows: dict[str, int] = {}
    for row, text in texts.items():
        rows.setdefault(text, row)
    return rows


def _check_labels(name: str, texts: dict[int, str], maybe_missing: Collection[str]) -> None:
    seen: dict[object, tuple[str, int]] = {}
    for text, row in _first_rows(texts).items():
        if text.casefold() in maybe_missing or _SPREADSHEET_ERROR.fullmatch(text):
            raise EllipmixError(
                f"Row {row}: {text!r} in {name!r} could be a label or a missing value. "
                f"Add --factor {name!r} if it is a label, or --na={text!r} if it is missing."
            )
        loose = unicodedata.normalize("NFKC", text).casefold().replace(" ", "").strip(".*_'\"")
        number = _exact(text)
        twin, twin_row = seen.setdefault(loose if number is None else number, (text, row))
        if twin != text:
            raise EllipmixError(
                f"{name!r} has {twin!r} in row {twin_row} and {text!r} in row {row}. Write them "
                f"alike if they are one label, or add --factor {name!r} if they are two."
            )


def _check_not_measurements(name: str, texts: dict[int, str]) -> None:
    """Dates, and numbers with their units, would silently become a factor."""
    rows = _first_rows(texts)
    for pattern, least, kind, remedy in (
        (_DATE, 1, "dates or times", "a number, such as days since the start"),
        (_MEASUREMENT, _MOST_DOSES + 1, "numbers with units or signs", "plain numbers"),
    ):
        alike = [text for text in rows if pattern.fullmatch(text)]
        if len(alike) >= least and 2 * len(alike) > len(rows):
            example = next(text for text in alike if not readings(text))
            raise EllipmixError(
                f"{name!r} holds {kind}, such as {example!r} in row {rows[example]}. Convert it "
                f"to {remedy}, or add --factor {name!r} if they are labels."
            )


def _warn_of_lone_labels(name: str, texts: dict[int, str]) -> None:
    """A mistyped label becomes a level of its own, and changes the test of its factor."""
    counts = Counter(texts.values())
    lone = [f"{text!r} in row {row}" for row, text in texts.items() if counts[text] == 1]
    if lone and len(texts) >= 10 * len(lone):
        warn(f"Check the spelling of the levels of {name!r} that occur only once: {listing(lone)}.")


def _warn_of_missing_codes(name: str, values: "pd.Series[float]") -> None:
    coded = values.isin(_MISSING_CODES)
    rest = values[~coded]
    for code in values[coded].unique() if rest.nunique() > 1 else []:
        if max(rest.min() - code, code - rest.max()) > np.ptp(rest) or code < 0 <= rest.min():
            warn(
                f"{code:g} in {name!r}, row {values.eq(code).idxmax()}, is far from the other "
                f"values and was taken as a number. If it means missing, add --na={code:g}."
            )
