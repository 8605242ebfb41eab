"""From bytes to text.

Nothing tells one legacy code page from another for sure. A wrong guess misspells labels, but keeps
equal ones equal and different ones different, so it cannot change a model.
"""

import codecs
import re
from collections.abc import Collection
from contextlib import suppress
from dataclasses import dataclass

from ellipmix._data.remedies import front
from ellipmix._errors import EllipmixError

_MARKS = {  # UTF-32's mark begins with UTF-16's.
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
}
#: The pages in which spreadsheets save, the commonest first.
_PAGES = (
    *("cp1252", "cp1250", "cp1251", "gbk", "cp932", "cp949", "cp950", "cp1253", "cp1254"),
    *("cp1255", "cp1256", "cp1257", "cp874", "mac_roman", "cp850"),
)
# No page uses these bytes within a character.
_BETWEEN_CELLS = re.compile(rb'([,;\t\r\n"]+)')


@dataclass(frozen=True)
class Decoded:
    text: str
    #: The page, if it was guessed, and the characters that depend on it.
    page: str | None = None
    guessed: frozenset[str] = frozenset()


def decode(content: bytes, encoding: str | None, expected: Collection[str]) -> Decoded:
    """`expected` are texts that the file should hold, which can decide between pages."""
    marked = next((name for mark, name in _MARKS.items() if content.startswith(mark)), None)
    if content.startswith(codecs.BOM_UTF8):
        content, encoding = content.removeprefix(codecs.BOM_UTF8), None
    encoding = marked or encoding or _unmarked_utf16(content)
    try:
        decoded = Decoded(content.decode(encoding or "utf-8"))
    except UnicodeError:
        if encoding:
            raise EllipmixError(
                f"The file is not valid {encoding}. Save it again as UTF-8, or "
                f"{front().option('encoding', 'cp1252')} with the encoding that it has."
            ) from None
        _check_is_text(content[:2000].decode("latin-1"))
        return _decode_legacy(content, expected)
    _check_is_text(decoded.text[:2000])
    return decoded


def _check_is_text(start: str) -> None:
    if len(re.findall("[\x01-\x08\x0e-\x19]", start)) > 10:
        raise EllipmixError("The file is not text, nor of a known format. Save it as CSV or xlsx.")


def _unmarked_utf16(content: bytes) -> str | None:
    """In UTF-16, every digit and delimiter has a zero byte, always on the same side."""
    even, odd = (content[start:2000:2] for start in (0, 1))
    for name, high, low in (("utf-16-le", odd, even), ("utf-16-be", even, odd)):
        if high.count(0) > len(high) / 3 + 10 * low.count(0):
            return name
    return None


def _decode_legacy(content: bytes, expected: Collection[str]) -> Decoded:
    """Cell by cell, for a file may have been joined from one in UTF-8 and one that is not."""
    pieces = _BETWEEN_CELLS.split(content)
    distinct, texts = dict.fromkeys(pieces), dict[bytes, str]()
    for piece in distinct:
        with suppress(UnicodeError):
            texts[piece] = piece.decode()
    legacy = [piece for piece in distinct if piece not in texts]
    known = {text for text in (*expected, *texts.values()) if not text.isascii()}
    page = _guess_page(b"\n".join(legacy), known)
    guessed = {piece: piece.decode(page) for piece in legacy}
    texts |= guessed
    characters = frozenset(c for text in guessed.values() for c in text if not c.isascii())
    return Decoded("".join(texts[piece] for piece in pieces), page, characters)


def _guess_page(sample: bytes, known: Collection[str]) -> str:
    from charset_normalizer import from_bytes

    matches = from_bytes((sample + b"\n") * 3, cp_isolation=list(_PAGES), threshold=1.0)
    chaos = {page: match.chaos for match in matches for page in match.could_be_from_charset}
    scores = {}
    for page in _PAGES:  # The last two can decode any byte.
        with suppress(UnicodeError):
            text = sample.decode(page)
            found = sum(word in text for word in list(known)[:1000])
            scores[page] = -found, chaos.get(page, 1.0)
    return min(scores, key=scores.__getitem__)
