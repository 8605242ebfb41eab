"""Delimited text: its delimiter and its quotes."""

import csv
import io
import re
from collections import Counter
from collections.abc import Collection, Iterator
from contextlib import suppress
from functools import cache
from itertools import islice

from ellipmix._data.numbers import Cell
from ellipmix._errors import EllipmixError
from ellipmix._files.cells import HEADER_ROWS, Cells, clean, filled, has_numbers, header_score
from ellipmix._files.encodings import decode
from ellipmix._files.options import Interest, Options

_DELIMITERS = "\t;,| "  # In a tie, the earlier: the later are more common within a cell.


def read_delimited(content: bytes, options: Options, interest: Interest) -> Cells:
    decoded = decode(content, options.encoding, [*interest.names, *interest.texts])
    text, delimiter = decoded.text, options.delimiter
    if declared := re.match(r'"?sep=(.)"?(?=[\r\n])', text, re.IGNORECASE):  # Excel's own hint
        text, delimiter = text[declared.end() :], delimiter or declared[1]
    text = re.sub(r"(?m)^```\w*(?=\r?$)", "", text)
    delimiter = delimiter or _find_delimiter(text, interest.names)
    rows: list[list[Cell]] = []
    try:
        rows.extend(_rows(text, delimiter))
    except csv.Error:
        raise EllipmixError(
            f"Row {len(rows) + 1} has a quotation mark that is not closed where its cell ends, "
            "which would merge cells or rows. Close or remove it."
        ) from None
    quoted = set(map(clean, set(re.findall('"([^"]*)"', text))))
    return Cells(rows, delimiter, quoted, decoded.page, decoded.guessed)


def _find_delimiter(text: str, names: Collection[str]) -> str:
    """The one that gives the best header. Counting would mistake decimal commas for it."""
    tops: dict[str, list[list[Cell]]] = {delimiter: [] for delimiter in _DELIMITERS}
    for delimiter, top in tops.items():
        with suppress(csv.Error):
            top.extend(islice(filter(filled, _rows(text[:1_000_000], delimiter)), HEADER_ROWS))
    scores = {
        delimiter: max((header_score(row, names) for row in top), default=(0, 0))
        for delimiter, top in tops.items()
    }
    if not any(found for found, _ in scores.values()):
        return max(tops, key=lambda delimiter: _rows_of_a_table(tops[delimiter]))
    best = max(_DELIMITERS.strip(" "), key=scores.__getitem__)
    return " " if scores[best][1] <= 1 and scores[" "][0] > scores[best][0] else best


def _rows_of_a_table(rows: list[list[Cell]]) -> int:
    """How many rows have the usual number of cells, if there is a header for so many."""
    lengths = Counter(len(row) for row in rows if len(row) > 1)
    for usual, count in lengths.most_common(1):
        headers = [len(row) for row in rows if len(row) > 1 and not has_numbers(row)]
        if max(headers, default=0) >= usual or len(rows[0]) == usual:
            return count
        if any(length == usual - 1 for length in headers):  # R's row names have no name.
            return count + 1
    return int(any(len(row) > 1 and not has_numbers(row) for row in rows))


def _rows(text: str, delimiter: str) -> Iterator[list[Cell]]:
    # A strict reader refuses a quote left open, but also harmless spaces after a closed one.
    if delimiter == " ":
        text = re.sub(r"(?m)[ \t]+(?=\r?$)", "", text).replace("\t", " ")
    else:
        text = re.sub(rf'" +(?=[{re.escape(delimiter)}\r\n]|$)', '"', text)
    lines, read = io.StringIO(text, newline=""), cache(clean)
    for row in csv.reader(lines, delimiter=delimiter, skipinitialspace=True, strict=True):
        yield [read(field) for field in row]
