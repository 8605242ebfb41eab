"""A column of cells as numbers, True and False, or text. Nothing here refuses a column."""

import re
from collections import Counter
from collections.abc import Callable, Collection, Hashable, Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from ellipmix._data.columns import EXACT_INTEGERS
from ellipmix._data.numbers import Cell, as_text, exactly, only_mark, read_numbers, readings
from ellipmix._data.words import means_missing
from ellipmix._errors import EllipmixError
from ellipmix._files.options import Interest, Options

_MANY = 1000
_DECIMAL = re.compile(r"-?\d{1,15}(?:\.\d+)?(?:e[-+]?\d\d?)?", re.ASCII)
_LOGICAL = {
    **dict.fromkeys(["true", "vrai", "wahr", "verdadero"], True),
    **dict.fromkeys(["false", "faux", "falsch", "falso"], False),
}


@dataclass(frozen=True)
class Typing:
    """What decides a column's type, beside its own cells."""

    options: Options
    interest: Interest
    #: Finds the file's own decimal mark.
    usual_mark: Callable[[], str | None] = lambda: None
    quoted: Collection[str] = ()

    def typed(self, name: str, cells: "pd.Series[Any]") -> "pd.Series[Any]":
        """Missing cells are NaN."""
        if name in self.options.factors:
            return as_factor(cells)
        if self._are_measurements(name, cells):
            return cells.astype(float)
        firsts = cells.dropna().drop_duplicates()
        rows = dict(zip(firsts.tolist(), firsts.index.tolist(), strict=True))
        known = {cell: row for cell, row in rows.items() if not means_missing(as_text(cell))}
        truths = {cell: _LOGICAL.get(as_text(cell).casefold()) for cell in known}
        if truths and None not in truths.values():
            logical = cells.map(truths)
            return logical.astype("boolean" if logical.isna().any() else bool)
        if all(map(readings, known)):
            return self._numbers(name, cells, known)
        # R quotes every label, and leaves the quotes off a missing one.
        if "NA" not in self.quoted and all(cell in self.quoted for cell in rows if cell != "NA"):
            rows.pop("NA", None)
        return _as_texts(cells, rows)

    def _are_measurements(self, name: str, cells: "pd.Series[Any]") -> bool:
        """Most of a large file: plain decimals, too varied to be labels. They need no more work."""
        texts = list(map(str, cells.dropna()))
        if len(set(texts[:_MANY])) < 0.9 * _MANY or name in self.interest.labels:
            return False
        is_proven = self.options.decimal != "," and any(only_mark(t) == "." for t in texts[:_MANY])
        return is_proven and all(map(_DECIMAL.fullmatch, texts))

    def _numbers(
        self, name: str, cells: "pd.Series[Any]", known: Mapping[Cell, Hashable]
    ) -> "pd.Series[Any]":
        try:
            values = read_numbers(name, known, self.options.decimal, self.usual_mark)
        except EllipmixError:
            return _as_texts(cells, known)
        merges = len(set(values.values())) < len(set(map(as_text, known)))
        is_long = any(str(cell).isdigit() and values[cell] >= EXACT_INTEGERS for cell in known)
        if (merges or is_long) and self._are_labels(name, cells, values):
            return _as_texts(cells, known)
        numbers = cells.map(values).astype(float)
        is_whole = bool(np.all((numbers % 1 == 0) & (numbers.abs() < EXACT_INTEGERS)))
        return numbers.astype(int) if is_whole else numbers

    def _are_labels(self, name: str, cells: "pd.Series[Any]", values: Mapping[Cell, float]) -> bool:
        """Whether texts that are equal as numbers may be different: the ids 1.1 and 1.10."""
        if self.interest.names:
            return name in self.interest.labels
        spellings, counts = Counter(values.values()), Counter(cells.tolist())
        alike = [cell for cell, value in values.items() if spellings[value] > 1]
        if max(map(abs, values.values())) >= EXACT_INTEGERS:
            return True
        is_padded = any(re.match(r"0\d", as_text(cell)) for cell in alike)
        repeats = all(counts[cell] > 1 for cell in values)
        return not self.options.decimal and (is_padded or repeats)


def as_factor(cells: "pd.Series[Any]") -> "pd.Series[Any]":
    """Labels exactly as written, in numerical order if all are numbers."""
    texts = cells.astype(object).map(lambda cell: as_text(_as_cell(cell)), na_action="ignore")
    levels = sorted(set(texts.dropna()))
    if all(map(readings, levels)):
        levels.sort(key=lambda level: min(readings(level).values()))
    return texts.astype(pd.CategoricalDtype(levels))


def is_among(cells: "pd.Series[Any]", texts: Collection[str]) -> "pd.Series[bool]":
    """Whether each cell is one of these texts, or the number that one of them spells."""
    codes = set(map(exactly, texts)) - {None}
    distinct = {cell: _as_cell(cell) for cell in cells.dropna().unique()}
    return cells.isin([c for c, own in distinct.items() if own in texts or exactly(own) in codes])


def _as_cell(value: Any) -> Cell:
    return float(value) if isinstance(value, float | np.floating) else str(value).strip()


def _as_texts(cells: "pd.Series[Any]", kept: Collection[Cell]) -> "pd.Series[Any]":
    return cells.map({cell: as_text(cell) for cell in kept})
