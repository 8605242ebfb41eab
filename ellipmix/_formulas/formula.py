"""A mixed model's formula, in nlme's or lme4's spelling, split into its parts."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

from ellipmix import _limits
from ellipmix._errors import EllipmixError
from ellipmix._formulas.patterns import FREE, PATTERNS, Pattern
from ellipmix._formulas.tokens import NAME, as_formula, enclosed, split

_CLASSES = (*PATTERNS, "pdDiag", "pdBlocked")


@dataclass(frozen=True)
class Bar:
    """(effects | groups). Each of `groups` is the columns whose combinations form one level."""

    effects: str
    groups: tuple[tuple[str, ...], ...]
    independent: bool
    pattern: Pattern = FREE


@dataclass(frozen=True)
class MixedFormula:
    response: str
    fixed: str
    offsets: tuple[str, ...]
    bars: tuple[Bar, ...]


def split_sides(formula: object) -> tuple[str, str]:
    """The texts to the left and to the right of the tilde."""
    sides = [text for _, text in split(as_formula(formula), "~")]
    if len(sides) != 2 or not all(sides):
        raise EllipmixError(f"The formula must read 'response ~ predictors', not {formula!r}.")
    return sides[0], sides[1]


def split_formula(formula: str) -> MixedFormula:
    response, right = split_sides(formula)
    fixed, offsets, bars = [], [], []
    for sign, text in split(right, "+", "-"):
        if sign != "-" and (found := _term_bars(text)):
            bars += found
        elif sign != "-" and (inside := enclosed(text, "offset")):
            offsets.append(inside)
        else:
            fixed.append(f"{sign} {text}")
    return MixedFormula(response, " ".join(fixed).strip() or "1", tuple(offsets), tuple(bars))


def split_random(random: str | Sequence[str] | None) -> tuple[Bar, ...]:
    """nlme's '~time|rat', lme4's '(1|rat) + (0 + time|rat)', or a list of either.

    nlme's classes go around a bar, as in 'pdIdent(~0 + variety|block)', or in its own form,
    'list(block = pdIdent(~variety - 1))'.
    """
    if random is None:
        return ()
    if isinstance(random, list | tuple):
        return tuple(bar for item in random for bar in split_random(item))
    text = as_formula(random).strip().removeprefix("~")
    if (levels := enclosed(text, "list")) is not None:
        return _nested_list(levels, random)
    if len(split(text, "~")) > 1:
        raise EllipmixError(
            f"Nothing stands before the ~ of `random`, as it does in {random!r}. Only a curve "
            "of fit_nonlinear() has parameters that can be random. Here, write '~1|group'."
        )
    whole = _bars(text)
    terms = [whole] if whole else [_term_bars(part) for _, part in split(text, "+")]
    if not all(terms):
        raise EllipmixError(
            f"`random` must name a grouping factor after a bar, as in '~time|rat', not {random!r}."
        )
    return tuple(bar for bars in terms for bar in bars)


def _nested_list(text: str, whole: object) -> tuple[Bar, ...]:
    """nlme's list(a = ~1, b = ~x), in which each grouping lies within the one before."""
    bars, outer = list[Bar](), list[str]()
    for _, item in split(text, ","):
        (_, name), *value = split(item, "=")
        if len(value) != 1:
            raise EllipmixError(
                f"Each entry of {whole!r} must be named for its grouping factor, as in "
                "'list(block = pdIdent(~variety - 1))'."
            )
        outer += [name] * (name not in outer)
        bars += _bars(f"{value[0][1]} | {':'.join(outer)}")
    return tuple(bars)


def _term_bars(text: str) -> list[Bar]:
    """The bars of one term of a sum: (x|g) or pdIdent(x|g). No other term has any."""
    if enclosed(text, *_CLASSES) is None:
        return _bars(enclosed(text) or "")
    kind, inside = _class_of(text)
    if len(parts := split(inside, "|")) == 2:
        return _bars(f"{kind}({parts[0][1]}) | {parts[1][1]}")
    raise EllipmixError(
        f"{text} must name one grouping factor after a bar, as in 'pdIdent(~0 + variety|block)'."
    )


def _bars(text: str) -> list[Bar]:
    bar = _as_bar(text)
    return _patterned(bar, bar.effects, 0) if bar else []


def _patterned(bar: Bar, effects: str, depth: int) -> list[Bar]:
    """The bars for `effects`, which may be a call of one of nlme's classes."""
    _limits.NESTING.check(depth)
    effects = effects.removeprefix("~").strip() or "1"
    if enclosed(effects, *_CLASSES) is None:
        return [replace(bar, effects=effects)]
    kind, inside = _class_of(effects)
    if bar.independent:
        raise EllipmixError(f"{kind} already says how its effects are correlated. Write | for ||.")
    if kind == "pdBlocked":
        blocks = split(enclosed(inside, "list") or inside, ",")
        return [own for _, block in blocks for own in _patterned(bar, block, depth + 1)]
    if len(split(inside, ",", "=")) > 1:
        raise EllipmixError(
            f"{kind} takes one formula and no starting values, as in '{kind}(~0 + variety|block)'."
        )
    effects = inside.removeprefix("~").strip() or "1"
    pattern = PATTERNS.get(kind, FREE)
    return [replace(bar, effects=effects, independent=kind == "pdDiag", pattern=pattern)]


def _class_of(call: str) -> tuple[str, str]:
    """The class that is called, and its argument without `form =`."""
    inside = enclosed(call, *_CLASSES) or ""
    (_, name), *rest = split(inside, "=")
    return call[: call.index("(")].strip(), rest[0][1] if name == "form" and rest else inside


def _as_bar(text: str) -> Bar | None:
    parts = split(text, "|", "||")
    if len(parts) != 2:
        return None
    (_, effects), (bar, grouping) = parts
    nesting = split(enclosed(grouping) or grouping, "/")
    _limits.RANDOM_EFFECTS.check(len(nesting))
    levels: list[tuple[str, ...]] = [()]
    for _, level in nesting:
        crossed = enclosed(level, "interaction", "") or level
        levels.append((*levels[-1], *(_column(name, text) for _, name in split(crossed, ":", ","))))
    return Bar(effects or "1", tuple(levels[1:]), independent=bar == "||")


def _column(text: str, bar: str) -> str:
    name = enclosed(text, "C", "factor", "as.factor") or text
    if not NAME.fullmatch(name):
        raise EllipmixError(
            f"In {bar!r}, the bar must be followed by a column, by a:b, or by a/b for nesting. "
            "Give crossed factors a term each, as in (1|a) + (1|b)."
        )
    return name.strip("`")
