"""A remedy in the words of the user's own front: Python, the command line or R."""

from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from contextvars import ContextVar


class Front:
    """Python's wording. Each phrase is an order that can continue a sentence."""

    #: How a whole level of a factor can go missing before the table gets here.
    lost_level: str | None = (
        "pandas.read_csv takes labels such as None and NA as missing, and read_table keeps them"
    )

    def option(self, name: str, value: object) -> str:
        """An option of the reader."""
        return f"use read_table(..., {name}={value!r})"

    def trust(self, column: str) -> str:
        return f"add trust={column!r}"

    def missing(self, value: str | float) -> str:
        return self.option("na", value)

    def fill_down(self, columns: Sequence[str]) -> str:
        return self.option("fill_down", list(columns))

    def drop_rows(self, rows: Sequence[int]) -> str:
        return self.option("drop_rows", list(rows))

    def decimal(self, mark: str) -> str:
        return self.option("decimal", mark)


class CommandLine(Front):
    lost_level = None

    def option(self, name: str, value: object) -> str:
        return f"add --{name.replace('_', '-')} {value!r}"

    def trust(self, column: str) -> str:
        return self.option("trust", column)

    def missing(self, value: str | float) -> str:
        return f"add --na={value!r}"  # With a space, -999 or - would be taken for an option.

    def fill_down(self, columns: Sequence[str]) -> str:
        return "add " + " ".join(f"--fill-down {column!r}" for column in columns)

    def drop_rows(self, rows: Sequence[int]) -> str:
        return f"add --drop-rows {','.join(map(str, rows))}"


class R(Front):
    lost_level = None

    def option(self, name: str, value: object) -> str:
        if name == "long":
            return "use tidyr::pivot_longer() or reshape()"
        return super().option(name, value)

    def trust(self, column: str) -> str:
        return f"add trust = {column!r}"

    def missing(self, value: str | float) -> str:
        return "replace it with NA"

    def fill_down(self, columns: Sequence[str]) -> str:
        return "fill them in, as tidyr::fill() does"

    def decimal(self, mark: str) -> str:
        return f"read it with dec = {mark!r} and no mark between thousands"


_FRONT = ContextVar[Front | None]("front", default=None)


def front() -> Front:
    return _FRONT.get() or Front()


@contextmanager
def speaking(own: Front) -> Iterator[None]:
    """Within this block, remedies are worded for this front."""
    token = _FRONT.set(own)
    try:
        yield
    finally:
        _FRONT.reset(token)
