"""A file's format, told by its content: the extension is often wrong."""

import bz2
import gzip
import io
import lzma
import os
import re
import zipfile
from collections.abc import Callable
from pathlib import Path
from typing import IO, Any

import pandas as pd

from ellipmix._errors import EllipmixError, listing
from ellipmix._files import typed, workbook
from ellipmix._files.cells import Cells
from ellipmix._files.delimited import read_delimited
from ellipmix._files.libraries import reading
from ellipmix._files.options import Interest, Options
from ellipmix._limits import Limit

_UNPACKED = Limit(2**29, "bytes in the compressed file", "Unpack it first.")
_COMPRESSED: dict[bytes, Callable[[IO[bytes]], Any]] = {
    rb"\x1f\x8b": gzip.open,
    rb"BZh\d1AY": bz2.open,
    rb"\xfd7zXZ": lzma.open,
}
_TYPED: dict[bytes, tuple[str, Callable[[bytes], pd.DataFrame]]] = {
    rb"<stata_dta>|[\x68-\x73][\x01\x02]\x01\x00": ("Stata", typed.read_stata),
    rb"\$FL[23]": ("SPSS", typed.read_spss),
    rb"\x00{12}\xc2\xea\x81\x60": ("SAS", typed.read_sas),
    rb"HEADER RECORD\*{7}LIBRARY": ("SAS transport", typed.read_sas_transport),
    rb"PAR1\x15": ("Parquet", typed.read_parquet),
    rb"ARROW1\x00": ("Feather", typed.read_feather),
}
_REFUSED = {
    rb"(RD[XA]\d\n)?X\n\x00\x00\x00": "an R data file",
    rb"%PDF": "a PDF document",
    rb"<\?xml": "XML",
    rb"(?i)<html|<!DOCTYPE": "a web page",
}
_ZIP, _OLD_OFFICE = b"PK\x03\x04", b"\xd0\xcf\x11\xe0"


def is_file(data: Any) -> bool:
    return isinstance(data, str | os.PathLike | io.IOBase)


def read_file(file: Any, options: Options, interest: Interest) -> Cells | pd.DataFrame:
    """The cells of a path or an open file, or its table if the format has typed columns."""
    content = _content(file)
    if isinstance(content, str):
        options.refuse("A file that is open as text", "encoding")
        content = content.encode()
    content = _unpacked(content)
    for signature, kind in _REFUSED.items():
        if re.match(signature, content):
            raise EllipmixError(f"The file is {kind}. Save the table as CSV or xlsx.")
    for signature, (kind, read) in _TYPED.items():
        if re.match(signature, content):
            options.refuse(f"A {kind} file", "sheet", "encoding", "delimiter")
            with reading(f"{kind} file"):
                frame = read(content)
            return frame.set_axis(pd.RangeIndex(1, len(frame) + 1))
    if content.startswith((_ZIP, _OLD_OFFICE)):
        options.refuse("A workbook", "encoding", "delimiter")
        is_xlsx = "xl/workbook.xml" in _members(content)
        book = workbook.Xlsx(content) if is_xlsx else workbook.OtherBook(content)
        return workbook.read_workbook(book, options.sheet, interest.names)
    options.refuse("A text file", "sheet")
    return read_delimited(content, options, interest)


def _content(file: Any) -> bytes | str:
    if isinstance(file, io.IOBase):
        try:
            return file.read()
        except (OSError, ValueError) as error:
            raise EllipmixError(f"Cannot read the open file: {error}. Give its path.") from None
    path = os.fsdecode(file)
    if re.match(r"\w+://", path):
        raise EllipmixError(f"{path!r} is an address. Download the file, and give its path.")
    try:
        return Path(path).expanduser().read_bytes()
    except (OSError, ValueError, RuntimeError) as error:
        reason = getattr(error, "strerror", error)
        raise EllipmixError(f"Cannot open {path[:300]!r}: {reason}. Check the path.") from None


def _members(content: bytes) -> list[str]:
    if not content.startswith(_ZIP):
        return []
    with reading("workbook or archive"):
        names = zipfile.ZipFile(io.BytesIO(content)).namelist()
    return [name for name in names if not (name.endswith("/") or name.startswith("__MACOSX"))]


def _unpacked(content: bytes) -> bytes:
    members = _members(content)
    unpack = next((one for start, one in _COMPRESSED.items() if re.match(start, content)), None)
    if not (unpack or members) or {"[Content_Types].xml", "mimetype"} & set(members):
        return content
    if len(members) > 1:
        raise EllipmixError(f"The archive holds several files: {listing(members)}. Unpack it.")
    with reading("compressed file"):
        packed = io.BytesIO(content)
        with unpack(packed) if unpack else zipfile.ZipFile(packed).open(members[0]) as file:
            content = file.read(_UNPACKED.most + 1)
    _UNPACKED.check(len(content))
    return content
