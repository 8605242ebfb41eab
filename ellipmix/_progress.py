"""A progress line for whatever runs long in a terminal or a notebook."""

import sys
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from functools import wraps
from typing import Any, ParamSpec, TypeVar

P = ParamSpec("P")
T = TypeVar("T")

QUIET_SECONDS = 2  # A shorter run shows nothing.
_OPEN: ContextVar[Any] = ContextVar("bar", default=None)
_SILENT = object()


@contextmanager
def progress(
    what: str, total: int | None = None, unit: str = "likelihoods", shown: bool | None = None
) -> Iterator[Callable[[int], object]]:
    """Gives a function that counts work done. Without a `total`, each `pulse` counts.

    A count within another shows only if the outer one has no total of its own.
    """
    outer, bar = _OPEN.get(), _SILENT
    if shown is None:
        shown = (
            _is_watched()
            if outer is None
            else outer is not _SILENT and bool(total) and not outer.total
        )
    if shown:
        from tqdm import tqdm

        bar = tqdm(desc=what, total=total, unit=f" {unit}", delay=QUIET_SECONDS, leave=False)
    token = _OPEN.set(bar if shown or total else outer)
    try:
        yield bar.update if shown else lambda _: None  # type: ignore[attr-defined]
    finally:
        _OPEN.reset(token)
        if shown:
            bar.close()  # type: ignore[attr-defined]


def pulse(count: int) -> None:
    """Called by the innermost work, which cannot know how much of it is left."""
    bar = _OPEN.get()
    if bar is not None and bar is not _SILENT:
        bar.update(0 if bar.total else count)


def watched(function: Callable[P, T]) -> Callable[P, T]:
    @wraps(function)
    def with_progress(*arguments: P.args, **options: P.kwargs) -> T:
        with progress(function.__name__):
            return function(*arguments, **options)

    return with_progress


def _is_watched() -> bool:
    return "ipykernel" in sys.modules or (sys.stderr is not None and sys.stderr.isatty())
