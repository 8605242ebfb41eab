"""A mixed model's formula, in nlme's or lme4's spelling, split into its parts."""

from collections.abc import Sequence
from dataclasses import dataclass

from ellipmix import _limits
from ellipmix._errors import EllipmixError
from ellipmix._formulas.tokens import NAME, as_formula, enclosed, split


@dataclass(frozen=True)
class Bar:
    """(effects | groups). Each of `groups` is the columns whose combinations form one level."""

    effects: str
    groups: tuple[tuple[str, ...], ...]
    independent: bool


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
        if sign != "-" and (bar := _as_bar(enclosed(text) or "")):
            bars.append(bar)
        elif sign != "-" and (inside := enclosed(text, "offset")):
            offsets.append(inside)
        else:
            fixed.append(f"{sign} {text}")
    return MixedFormula(response, " ".join(fixed).strip() or "1", tuple(offsets), tuple(bars))


def split_random(random: str | Sequence[str] | None) -> tuple[Bar, ...]:
    """nlme's '~time|rat', lme4's '(1|rat) + (0 + time|rat)', or a list of either."""
    if random is None:
        return ()
    if isinstance(random, list | tuple):
        return tuple(bar for item in random for bar in split_random(item))
    text = as_formula(random).strip().removeprefix("~")
    if len(split(text, "~")) > 1:
        raise EllipmixError(
            f"Nothing stands before the ~ of `random`, as it does in {random!r}. Random effects "
            "are added to the mean, linearly, and cannot belong to a parameter: write '~1|group'."
        )
    whole = _as_bar(text)
    bars = [whole] if whole else [_as_bar(enclosed(part) or "") for _, part in split(text, "+")]
    if not all(bars):
        raise EllipmixError(
            f"`random` must name a grouping factor after a bar, as in '~time|rat', not {random!r}."
        )
    return tuple(bar for bar in bars if bar)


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
