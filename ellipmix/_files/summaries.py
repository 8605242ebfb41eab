"""Rows of totals or means, which would count as observations."""

import math
import re
import statistics
from collections.abc import Collection, Iterator, Mapping, Sequence

from ellipmix._data.numbers import Cell, as_text, readings
from ellipmix._data.remedies import front
from ellipmix._errors import EllipmixError, warn
from ellipmix._files.cells import filled
from ellipmix._files.options import Interest
from ellipmix._files.sheet import Sheet

_SUMMARY = re.compile(
    r"(\S+ )?((sub-?)?totals?|sum|means?|average|avg|median|s\.?d|st(d\.? ?)?dev|overall"
    r"|summe|gesamt|mittelwert|moyenne|somme|suma|soma|promedio|m[eé]dia|totale|totaal|итого|合[计計])"
    r"\b.{0,20}",
    re.IGNORECASE,
)
#: These say too little alone, but may follow such a row.
_FOLLOWER = re.compile(
    r"(?i)n|count|s\.?e\.?m?\.?|min(imum)?|max(imum)?|var(iance)?|range|%?cv ?%?"
)
_FOOT = 6  # How many of the last rows may be summaries.
_BEYOND_CHANCE = 50  # A smaller whole number can be the sum of a few counts by accident.


def without_summaries(sheet: Sheet, interest: Interest) -> Sheet:
    """A row is left out if its label and its values agree that it is a summary.

    One sign alone is a doubt. It stops a model that would use the row, and is else a warning.
    """
    judge = _Judge(sheet, interest)
    if labelled := [number for _, numbers in judge.labelled() for number in judge.proven(numbers)]:
        sheet = sheet.without(sorted(set(labelled)), "a summary of other rows")
        judge = _Judge(sheet, interest)
    for doubt in judge.doubts():
        if interest.names:
            raise EllipmixError(doubt)
        warn(doubt)
        break
    return sheet


class _Judge:
    def __init__(self, sheet: Sheet, interest: Interest) -> None:
        self.sheet, self.interest, self.numbers = sheet, interest, list(sheet.rows)
        self.usual = statistics.median_low(map(filled, sheet.rows.values()))
        self.read = [j for j, name in enumerate(sheet.header) if name and interest.reads(name)]

    def labelled(self) -> Iterator[tuple[int, list[int]]]:
        """Each column with words such as Total, and their rows."""
        for place, name in enumerate(self.sheet.header):
            column = self.sheet.column(place)
            words = {
                c for c in set(column.values()) if isinstance(c, str) and _SUMMARY.fullmatch(c)
            }
            if words and not self.interest.trusts(name):
                yield place, list(_marked(column, words))

    def proven(self, marked: list[int]) -> list[int]:
        """The rows, if each run of them begins with the sums or means of the rows before it."""
        if 2 * len(marked) >= len(self.numbers):
            return []
        earlier, block = list[int](), list[int]()
        for number in self.numbers:
            if number not in marked:
                block.append(number)
            elif block or not earlier:
                earlier += block
                if not (self._sums_up(number, block) or self._sums_up(number, earlier)):
                    return []
                block = []
        return marked

    def doubts(self) -> Iterator[str]:
        rows, foot = self.sheet.rows, self.numbers[-_FOOT:]
        for place, marked in self.labelled():
            # Only a row's first entry is its label, unless the row lacks what others have.
            leading = [number for number in marked if not filled(rows[number][:place])]
            sparse = all(filled(rows[number]) < self.usual for number in marked)
            lone = marked[0] in foot and len(marked) == len({rows[n][place] for n in marked})
            if suspects := (marked if sparse else leading if lone else []):
                yield self._doubt(
                    suspects, f"has {rows[suspects[0]][place]!r}, like a summary", place
                )
        for count in range(max(len(self.numbers) - _FOOT, 5), len(self.numbers)):
            yield from self._unlabelled(self.numbers[count], self.numbers[:count])

    def _unlabelled(self, number: int, above: list[int]) -> Iterator[str]:
        """A row of totals or means may have no label, or one in any language."""
        row = self.sheet.rows[number]
        numeric = [j for j in self.read if readings(row[j])]
        if any(self.interest.trusts(self.sheet.header[j]) for j in numeric):
            return
        sparse = filled(row) < self.usual
        sums = [j for j in numeric if _is_sum(row[j], self._cells(j, above), times=2.5)]
        if any(sparse or len(sums) > 1 or not _is_small_count(row[j]) for j in sums):
            yield self._doubt([number], "holds a sum of the rows above", sums[0])
        # A full row can lie at the means by design, as the centre point of an experiment does.
        elif numeric and sparse and all(_is_mean(row[j], self._cells(j, above)) for j in numeric):
            yield self._doubt([number], "holds the means of the rows above", numeric[0])

    def _sums_up(self, number: int, above: list[int]) -> bool:
        row = self.sheet.rows[number]
        cells = {j: self._cells(j, above) for j, cell in enumerate(row) if readings(cell)}
        varying = {j: own for j, own in cells.items() if len(set(own)) > 1}
        hits = sum(_is_sum(row[j], own) or _is_mean(row[j], own) for j, own in varying.items())
        return 2 * hits > len(varying)

    def _cells(self, place: int, numbers: Sequence[int]) -> list[Cell]:
        return [self.sheet.rows[number][place] for number in numbers]

    def _doubt(self, numbers: list[int], sign: str, place: int) -> str:
        name = self.sheet.header[place]
        keep = f"; if it is data, {front().trust(name)}" if name and self.interest.names else ""
        return f"Row {numbers[0]} {sign}. If it is a summary, {front().drop_rows(numbers)}{keep}."


def _marked(column: Mapping[int, Cell], words: Collection[Cell]) -> Iterator[int]:
    is_marked = False
    for number, cell in column.items():
        if is_marked := cell in words or (is_marked and bool(_FOLLOWER.fullmatch(str(cell)))):
            yield number


def _values(cells: list[Cell], mark: str) -> list[float]:
    return [found[mark] for found in map(readings, cells) if mark in found]


def _is_small_count(cell: Cell) -> bool:
    return all(value.is_integer() and value < _BEYOND_CHANCE for value in readings(cell).values())


def _is_sum(cell: Cell, above: list[Cell], times: float = 1.0) -> bool:
    """Some `times` above each value, and equal to their sum up to its rounding."""
    for mark, value in readings(cell).items():
        largest = max(map(abs, _values(above[:1000], mark)), default=math.inf)
        if value > times * largest and math.isclose(value, sum(_values(above, mark)), rel_tol=2e-3):
            return True
    return False


def _is_mean(cell: Cell, above: list[Cell]) -> bool:
    for mark, value in readings(cell).items():
        decimals = len(as_text(cell).partition(mark if isinstance(cell, str) else ".")[2])
        values = _values(above, mark)
        if values and math.isclose(value, statistics.fmean(values), abs_tol=0.51 * 0.1**decimals):
            return True
    return False
