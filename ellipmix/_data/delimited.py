"""Delimited text: its encoding, its delimiter and its quotes."""

import codecs
import csv
import io
import re
from collections.abc import Collection, Iterator
from contextlib import suppress
from functools import cache
from itertools import islice

from ellipmix._data.cells import HEADER_ROWS, Cell, Cells, Unreadable, clean, header_score
from ellipmix._errors import EllipmixError

_MARKS = {  # UTF-32's mark begins with UTF-16's.
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
    codecs.BOM_UTF8: "utf-8-sig",
}
_UNDECODED = re.compile("[\udc80-\udcff]")


def read_delimited(
    content: bytes, names: Collection[str], encoding: str | None, delimiter: str | None
) -> Cells:
    text = _decode(content, encoding)
    if declared := re.match(r'"?sep=(.)"?(?=[\r\n])', text, re.IGNORECASE):  # Excel's own hint
        text, delimiter = text[declared.end() :], delimiter or declared[1]
    text = re.sub(r"(?m)^```\w*(?=\r?$)", "", text)
    delimiter = delimiter or _find_delimiter(text, names)
    rows: list[list[Cell]] = []
    try:
        rows.extend(_rows(text, delimiter))
    except csv.Error:
        raise EllipmixError(
            f"Row {len(rows) + 1} has a quotation mark that is not closed where its cell ends, "
            "which would merge cells or rows. Close or remove it."
        ) from None
    return Cells(rows, delimiter)


def _decode(content: bytes, encoding: str | None) -> str:
    marked = next((name for mark, name in _MARKS.items() if content.startswith(mark)), None)
    encoding = marked or encoding or _unmarked_utf16(content) or "utf-8"
    try:
        # Nothing tells one code page from another, but it matters only in cells that are used.
        lenient = codecs.lookup(encoding).name.startswith("utf-8")
        text = content.decode(encoding, "surrogateescape" if lenient else "strict")
    except UnicodeError:
        raise EllipmixError(
            f"The file is not valid {encoding}. Give its --encoding, or save it again as UTF-8."
        ) from None
    if len(re.findall("[\x01-\x08\x0e-\x19]", text[:2000])) > 10:
        raise EllipmixError("The file is not text. Save the table as CSV or xlsx.")
    return text


def _unmarked_utf16(content: bytes) -> str | None:
    """In UTF-16, every digit and delimiter has a zero byte, always on the same side."""
    even, odd = (content[start:2000:2] for start in (0, 1))
    for name, high, low in (("utf-16-le", odd, even), ("utf-16-be", even, odd)):
        if high.count(0) > len(high) / 3 + 10 * low.count(0):
            return name
    return None


def _find_delimiter(text: str, names: Collection[str]) -> str:
    """The one that gives the best header. Counting would mistake decimal commas for it."""

    def score(delimiter: str) -> tuple[int, int]:
        scores = [(0, 0)]
        with suppress(csv.Error):
            top = islice(_rows(text[:1_000_000], delimiter), HEADER_ROWS)
            scores.extend(header_score(row, names) for row in top)
        return max(scores)

    scores = {delimiter: score(delimiter) for delimiter in "\t;,|"}
    best = max(scores, key=scores.__getitem__)
    return " " if scores[best][1] <= 1 and score(" ")[0] > scores[best][0] else best


def _rows(text: str, delimiter: str) -> Iterator[list[Cell]]:
    # A strict reader refuses a quote left open, but also harmless spaces after a closed one.
    if delimiter == " ":
        text = re.sub(r"(?m)[ \t]+(?=\r?$)", "", text).replace("\t", " ")
    else:
        text = re.sub(rf'" +(?=[{re.escape(delimiter)}\r\n]|$)', '"', text)
    lines, read = io.StringIO(text, newline=""), cache(_cell)
    for row in csv.reader(lines, delimiter=delimiter, skipinitialspace=True, strict=True):
        yield [read(field) for field in row]


def _cell(field: str) -> Cell:
    if not _UNDECODED.search(field):
        return clean(field)
    guess = clean(field.encode("utf-8", "surrogateescape").decode("cp1252", "replace"))
    return Unreadable(
        guess,
        f"is not UTF-8. If it should read {guess!r}, add --encoding cp1252; otherwise give the "
        "file's code page (cp1250, cp1251, gbk, cp932, cp949, ...) or save it as UTF-8.",
    )
