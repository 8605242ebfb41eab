"""A file's format, told by its content: the extension is often wrong."""

import sys
from collections.abc import Collection
from pathlib import Path

from ellipmix._data.cells import Cells
from ellipmix._data.delimited import read_delimited
from ellipmix._data.workbook import read_workbook
from ellipmix._errors import EllipmixError

_OTHER_FORMATS = {
    b"\xd0\xcf\x11\xe0": "an old .xls workbook, or one with a password",
    b"\x1f\x8b": "compressed, or an R data file",
    b"\xfd7zXZ": "compressed, or an R data file",
    b"$FL2": "an SPSS file",
    b"<stata_dta>": "a Stata file",
    b"PAR1\x15": "a Parquet file",
    b"%PDF": "a PDF document",
    b"<?xml": "XML",
    b"<html": "a web page",
    b"<!DOCTYPE": "a web page",
}


def read_grid(
    path: str,
    names: Collection[str],
    sheet: str | None,
    encoding: str | None,
    delimiter: str | None,
) -> Cells:
    """`names` are those that the header should hold."""
    try:
        content = sys.stdin.buffer.read() if path == "-" else Path(path).read_bytes()
    except OSError as error:
        raise EllipmixError(f"Cannot open {path!r}: {error.strerror}. Check the path.") from None
    for signature, kind in _OTHER_FORMATS.items():
        if content.startswith(signature):
            raise EllipmixError(f"The file is {kind}. Save the table as CSV or as plain xlsx.")
    if content.startswith(b"PK\x03\x04"):
        if encoding or delimiter:
            raise EllipmixError("The file is a workbook. Leave out --encoding and --delimiter.")
        return read_workbook(content, names, sheet)
    if sheet:
        raise EllipmixError("The file is text and has no sheets. Leave out --sheet.")
    return read_delimited(content, names, encoding, delimiter)
