"""A family, a correlation or a variance function, from its text or as the object itself."""

import inspect
import re
from collections.abc import Callable, Mapping, Sequence
from typing import Any, TypeVar

from ellipmix._errors import EllipmixError, listing, unknown
from ellipmix._formulas.arguments import Arguments, literal
from ellipmix._formulas.tokens import split
from ellipmix._model.correlation import CORRELATIONS, ORDER, Correlation
from ellipmix._model.correlation.spatial import METRICS
from ellipmix._model.families import FAMILIES
from ellipmix._model.family import Family
from ellipmix._model.spelling import Spelt
from ellipmix._model.variance import FITTED, VARIANCES, Variance

T = TypeVar("T")
S = TypeVar("S", bound=Spelt)

_CALL = re.compile(r"\s*(?:nlme::)?([\w.-]+)\s*(?:\((.*)\))?\s*", re.DOTALL)
_FAMILY_SYNONYMS = {"gaussian": "normal", "t": "student"}
#: mmrm's and glmmTMB's names, of which some hold a variance for each visit too.
_ELSEWHERE = {
    "toep": "toeplitz",
    "ad": "antedependence",
    "sp_exp": "exponential",
    "exp": "exponential",
    "sp_gau": "gaussian",
    "gau": "gaussian",
}
_WITH_VARIANCES = {
    "us": "unstructured",
    "ar1h": "ar1",
    "csh": "cs",
    "toeph": "toeplitz",
    "adh": "antedependence",
}


def as_family(value: str | Family) -> Family:
    if isinstance(value, Family):
        return value
    name, inside = _split("family", value, "student(4)")
    kind = _look_up("family", name, FAMILIES, _FAMILY_SYNONYMS)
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
    name, inside = _split("correlation", value, "ar1(visit)")
    _refuse_foreign(name.lower(), inside)
    kind, as_nlme = _structure("correlation", name, CORRELATIONS)
    given = Arguments.parse(value, inside)
    start = given.take_numbers("value") if as_nlme else []
    start = given.take_numbers("start") if "start" in given.named else start
    form = given.take("form") or ("1" if as_nlme else "")
    left, group = _sides(form)
    column = ORDER if left == "1" else left if kind._takes_coordinates else _name(left)
    arguments, group = kind._arguments(column, _name(group))
    options = _options(kind, given, as_nlme)
    if isinstance(metric := options.get("metric"), str):  # R matches its first letters.
        matches = [whole for whole in METRICS if whole.startswith(metric)]
        options["metric"] = matches[0] if len(matches) == 1 else metric
    found = _build(value, kind, *arguments, group=group or None, **options)
    return found._started_at(start) if start else found


def as_variances(value: str | Variance | Sequence[str | Variance] | None) -> tuple[Variance, ...]:
    """Several multiply: in a list, written a * b, or as nlme's varComb(a, b)."""
    if isinstance(value, list | tuple):
        return tuple(variance for item in value for variance in as_variances(item))
    if value is None:
        return ()
    if isinstance(value, Variance):
        return (value,)
    if isinstance(value, str) and len(factors := split(value, "*")) > 1:
        return as_variances([text for _, text in factors])
    name, inside = _split("variance function", value, "ident(sex)")
    given = Arguments.parse(str(value), inside)
    if name.lower() == "varcomb":
        return as_variances([*given.positional, *given.named.values()])
    return (_variance(*_structure("variance function", name, VARIANCES), given),)


def _variance(kind: type[Variance], as_nlme: bool, given: Arguments) -> Variance:
    bare = not given.named.keys() - {"form"} and len(given.positional) + len(given.named) == 1
    for name in kind._nlme_starts if as_nlme else ():
        given.take_numbers(name)  # The search needs none.
    follows = as_nlme and "own" in kind._options
    form = given.take("form") or given.named.pop("value", "fitted(.)" if follows else "")
    column, by = map(_name, _sides(form))
    if column in ("", "1") or (kind.categorical and by):  # nlme writes ~1|sex.
        column, by = by, ""
    options = ({"by": by} if by else {}) | _options(kind, given, as_nlme)
    if column == "fitted(.)":
        column = FITTED
        # Release 0.1.0 read varPower(form = ~fitted(.)) and varExp's as the mean alone.
        if follows and not (bare and not by and kind._in_nlme in ("varPower", "varExp")):
            options.setdefault("own", True)
    return _build(given.call, kind, *[column] * bool(column), **options)


def _options(kind: type[Spelt], given: Arguments, as_nlme: bool) -> dict[str, Any]:
    """What is left of the arguments."""
    if literal(given.named.pop("fixed", "FALSE")) not in (False, "NULL"):
        raise EllipmixError(
            f"ellipmix estimates every parameter, and {given.call!r} holds one fixed. Drop "
            "`fixed`, and test that value with test(); known variances go in `weights`."
        )
    texts = {name: given.take(name) if as_nlme else None for name in kind._options}
    options = {name: literal(text) for name, text in (texts | given.named).items() if text}
    if "by" in options:
        options["by"] = _name(given.named["by"].strip("\"'"))
    if given.positional:
        raise EllipmixError(
            f"{given.call!r} has the wrong arguments. Name each option, as in by=arm, and join "
            "coordinates as x + y and factors as a:b."
        )
    return options


def _sides(form: str) -> tuple[str, str]:
    left, *right = (text for _, text in split(form.strip().removeprefix("~"), "|"))
    return left, "|".join(right)


def _name(text: str) -> str:
    return re.sub(r"^`([^`]*)`$", r"\1", text.strip().removeprefix("~").strip())


def _refuse_foreign(name: str, inside: str) -> None:
    visit = _sides(inside)[0] or "visit"
    if name in _ELSEWHERE:
        ours = f"correlation='{_ELSEWHERE[name]}({(inside or visit).replace(',', ' +')})'"
    elif name in _WITH_VARIANCES:
        ours = (
            f"correlation='{_WITH_VARIANCES[name]}({inside or visit})', variance='ident({visit})'"
        )
    else:
        return
    raise EllipmixError(f"ellipmix has another spelling for {name}. Write {ours}.")


def _split(what: str, value: object, example: str) -> tuple[str, str]:
    """The name in the text, and what stands between its parentheses."""
    call = _CALL.fullmatch(value) if isinstance(value, str) else None
    if call is None:
        raise EllipmixError(
            f"A {what} is a text such as {example!r}, or an instance of its class, not {value!r}."
        )
    return call[1], (call[2] or "").strip()


def _look_up(
    what: str, name: str, table: Mapping[str, type[T]], synonyms: Mapping[str, str]
) -> type[T]:
    if (ours := synonyms.get(name.lower(), name.lower())) not in table:
        raise unknown(what, name, table)
    return table[ours]


def _structure(what: str, name: str, table: Mapping[str, type[S]]) -> tuple[type[S], bool]:
    """The class, and whether the name is nlme's."""
    in_nlme = {kind._own("_in_nlme").lower(): ours for ours, kind in table.items()}
    return _look_up(what, name, table, in_nlme), name.lower() in in_nlme


def _build(text: object, kind: Callable[..., T], *arguments: Any, **named: Any) -> T:
    signature = inspect.signature(kind)
    try:
        signature.bind(*arguments, **named)
    except TypeError:
        public = [one for one in signature.parameters.values() if not one.name.startswith("_")]
        options = [one.name for one in public if one.kind is one.KEYWORD_ONLY]
        wanted = ", ".join(one.name for one in public if one.name not in ("group", *options))
        usage = f"{str(text).partition('(')[0].strip()}({wanted})."
        usage += f" Its options are: {listing(options)}." if options else ""
        raise EllipmixError(f"{text!r} has the wrong arguments. Write {usage}") from None
    return kind(*arguments, **named)
