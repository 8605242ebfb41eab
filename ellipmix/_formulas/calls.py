"""A family, a correlation or a variance function, from its text or as the object itself."""

import inspect
import re
from collections.abc import Callable, Mapping, Sequence
from typing import Any, TypeVar

from ellipmix._errors import EllipmixError, unknown
from ellipmix._model.correlation import CORRELATIONS, Correlation
from ellipmix._model.families import FAMILIES
from ellipmix._model.family import Family
from ellipmix._model.variance import VARIANCES, Variance

T = TypeVar("T")

_CALL = re.compile(r"\s*([\w.-]+)\s*(?:\((.*)\))?\s*", re.DOTALL)
#: What R and nlme call the same things.
_SYNONYMS = {
    "gaussian": "normal",
    "t": "student",
    **{kind._in_nlme.lower(): name for name, kind in CORRELATIONS.items()},
    **{kind._in_nlme.lower(): name for name, kind in VARIANCES.items()},
}


def as_family(value: str | Family) -> Family:
    if isinstance(value, Family):
        return value
    kind, inside = _split("family", value, FAMILIES, "student(4)")
    positional, named = [], {}
    for argument in inside.split(",") if inside else []:
        name, _, number = argument.rpartition("=")
        try:
            if name:
                named[name.strip()] = float(number)
            else:
                positional.append(float(number))
        except ValueError:
            raise EllipmixError(f"In {value!r}, {number.strip()!r} must be a number.") from None
    return _build(value, kind, *positional, **named)


def as_correlation(value: str | Correlation | None) -> Correlation | None:
    if value is None or isinstance(value, Correlation):
        return value
    kind, inside = _split("correlation", value, CORRELATIONS, "ar1(visit)")
    column, _, group = map(_name, inside.partition("|"))
    arguments, group = kind._arguments(column, group)
    return _build(value, kind, *arguments, group=group or None)


def as_variances(value: str | Variance | Sequence[str | Variance] | None) -> tuple[Variance, ...]:
    if isinstance(value, list | tuple):
        return tuple(variance for item in value for variance in as_variances(item))
    if value is None:
        return ()
    if isinstance(value, Variance):
        return (value,)
    kind, inside = _split("variance function", value, VARIANCES, "ident(sex)")
    column = _name(re.sub(r"^~?\s*1\s*\|", "", inside))  # nlme writes ~1|sex.
    column = column.replace("fitted(.)", "fitted")
    return (_build(value, kind, *[column] * bool(column)),)


def _name(text: str) -> str:
    name = text.strip().removeprefix("~").strip()
    return "" if name == "1" else re.sub(r"^`([^`]*)`$", r"\1", name)


def _split(
    what: str, value: object, table: Mapping[str, type[T]], example: str
) -> tuple[type[T], str]:
    """The class that the text names, and what stands between its parentheses."""
    call = _CALL.fullmatch(value) if isinstance(value, str) else None
    if call is None:
        raise EllipmixError(
            f"A {what} is a text such as {example!r}, or an instance of its class, not {value!r}."
        )
    name = _SYNONYMS.get(call[1].lower(), call[1].lower())
    if name not in table:
        raise unknown(what, call[1], table)
    return table[name], re.sub(r"^\s*form\s*=", "", call[2] or "").strip()


def _build(text: object, kind: Callable[..., T], *arguments: Any, **named: Any) -> T:
    signature = inspect.signature(kind)
    try:
        signature.bind(*arguments, **named)
    except TypeError:
        wanted = ", ".join(name for name in signature.parameters if name != "group")
        usage = f"{str(text).partition('(')[0].strip()}({wanted})"
        raise EllipmixError(f"{text!r} has the wrong arguments. Write {usage}.") from None
    return kind(*arguments, **named)
