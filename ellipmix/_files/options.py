"""What the user has settled about a file, and what the model says about it."""

import numbers
from collections.abc import Collection, Iterable, Sequence
from dataclasses import dataclass
from typing import Any

from ellipmix._data.numbers import as_text
from ellipmix._errors import EllipmixError, as_count, check_choice


@dataclass(frozen=True)
class Options:
    """As `read_table` describes them."""

    sheet: str | None = None
    encoding: str | None = None
    delimiter: str | None = None
    decimal: str | None = None
    na: Sequence[str] = ()
    factors: Sequence[str] = ()
    drop_rows: Sequence[range] = ()
    fill_down: Sequence[str] = ()
    long: Sequence[str] = ()

    def __post_init__(self) -> None:
        if self.decimal is not None:
            check_choice("decimal mark", self.decimal, (".", ","))
        if self.encoding is not None:
            try:
                "a".encode(self.encoding)
            except (LookupError, TypeError, ValueError):
                raise EllipmixError(f"{self.encoding!r} is not a known encoding.") from None
        one = self.delimiter
        if one is not None and not (isinstance(one, str) and len(one) == 1 and one not in '"\r\n'):
            raise EllipmixError(f"The delimiter must be one character, not {one!r}.")

    def refuse(self, kind: str, *names: str) -> None:
        """These options mean nothing for this kind of data."""
        for name in (name for name in names if getattr(self, name) is not None):
            raise EllipmixError(f"{kind} has no {name}s to choose from. Leave out that option.")


@dataclass(frozen=True)
class Interest:
    """What a model reads. The default stands for no model: every column may matter."""

    #: The words of the model that may be columns, and the texts that it quotes.
    names: Collection[str] = ()
    texts: Collection[str] = ()
    #: The columns that only name groups or levels, even if they look like numbers.
    labels: Collection[str] = ()
    trusted: Collection[str] | bool = False
    reads_all: bool = True

    def reads(self, column: str) -> bool:
        return self.reads_all or column in self.names

    def trusts(self, column: str) -> bool:
        return self.trusted if isinstance(self.trusted, bool) else column in self.trusted


def as_texts(option: str, given: Any) -> list[str]:
    """One text or number, or several, as a list of texts."""
    items = _several(given)
    if any(isinstance(item, bool) or not isinstance(item, str | numbers.Real) for item in items):
        raise EllipmixError(f"`{option}` must be a text or a list of texts, not {given!r}.")
    return [item if isinstance(item, str) else as_text(float(item)) for item in items]


def as_rows(given: Any) -> list[range]:
    """One row's number, or a range, or several of either."""
    spans = []
    for item in [given] if isinstance(given, range) else _several(given):
        if not isinstance(item, range):
            item = range(row := as_count("drop_rows", item), row + 1)
        spans += [item] if item else []
    return spans


def _several(given: Any) -> list[Any]:
    if given is None:
        return []
    is_list = isinstance(given, Iterable) and not isinstance(given, str | bytes | dict)
    return list(given) if is_list else [given]
