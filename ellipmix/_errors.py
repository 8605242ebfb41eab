"""What ellipmix raises on purpose, and the helpers that word it."""

import difflib
import inspect
import warnings
from collections.abc import Collection, Iterable
from pathlib import Path

_PACKAGE = str(Path(__file__).parent)


class EllipmixError(ValueError):
    """The input cannot be used. The message names the cause and the remedy.

    Examples
    --------
    >>> try:
    ...     em.fit("wieght ~ time", em.datasets.bodyweight())
    ... except em.EllipmixError as error:
    ...     print(error)
    Unknown column 'wieght'. Did you mean 'weight'? Available: rat, diet, time, weight.
    """


class EllipmixWarning(UserWarning):
    """A result was computed, but it needs the caution that the message describes.

    The result prints the same text as a note. To stop a script at the first such result, call
    ``warnings.simplefilter("error", em.EllipmixWarning)``.

    Examples
    --------
    >>> import warnings
    >>> with warnings.catch_warnings(record=True) as caught:
    ...     warnings.simplefilter("always", em.EllipmixWarning)
    ...     m = em.fit("loss ~ air", em.datasets.stackloss(), family="power_exponential(0.7)")
    >>> str(caught[0].message) in m.notes
    True
    """


def warn(message: str) -> None:
    """Issue an `EllipmixWarning` that points at the user's line, not at ours."""
    frame, level = inspect.currentframe(), 1
    while frame is not None and frame.f_code.co_filename.startswith(_PACKAGE):
        frame, level = frame.f_back, level + 1
    warnings.warn(message, EllipmixWarning, stacklevel=level)


def listing(items: Iterable[object], most: int = 12) -> str:
    """Items separated by commas, cut short when there are many."""
    names = [str(item) for item in items]
    extra = f" and {len(names) - most} more" if len(names) > most else ""
    return ", ".join(names[:most]) + extra


def unknown(kind: str, name: object, known: Iterable[str], strict: bool = False) -> EllipmixError:
    """The error for a name that does not exist, with the one that it may be a slip for.

    Be `strict` where a similar name means something else, as lag and log do.
    """
    by_lower_case, given = {candidate.lower(): candidate for candidate in known}, str(name).lower()
    nearest = difflib.get_close_matches(given, by_lower_case, n=1, cutoff=0.65)
    nearest = [n for n in nearest if _is_slip(given, n) or (n[:1] == given[:1] and not strict)]
    if len(given) > 2 and not strict:  # An abbreviation, or a name without its unit.
        nearest += [candidate for candidate in by_lower_case if candidate.startswith(given)]
    hint = f" Did you mean {by_lower_case[nearest[0]]!r}?" if nearest else ""
    choices = listing(by_lower_case.values()) or "none"
    return EllipmixError(f"Unknown {kind} {name!r}.{hint} Available: {choices}.")


def _is_slip(given: str, meant: str) -> bool:
    """Letters swapped, doubled or left out; in a long word, any small change."""
    is_long = len(meant) > 5 and difflib.SequenceMatcher(None, given, meant).ratio() > 0.8
    letters = iter(meant)
    return is_long or set(given) == set(meant) or all(letter in letters for letter in given)


def check_choice(kind: str, value: object, allowed: Collection[str]) -> None:
    """Refuse an option that is not one of the allowed words."""
    if not isinstance(value, str) or value not in allowed:
        raise unknown(kind, value, allowed)


def check_probability(name: str, value: float) -> None:
    """Refuse a level that is not strictly between 0 and 1."""
    if not isinstance(value, float) or not 0 < value < 1:
        raise EllipmixError(f"`{name}` must be a number between 0 and 1, not {value!r}.")


def as_count(name: str, value: object, least: int = 1) -> int:
    """A whole number as an int. R and `1e4` both deliver whole numbers as floats."""
    try:
        if int(value) == value and int(value) >= least:  # type: ignore[call-overload]
            return int(value)  # type: ignore[call-overload]
    except (TypeError, ValueError, OverflowError):
        pass
    raise EllipmixError(f"`{name}` must be a whole number of at least {least}, not {value!r}.")
