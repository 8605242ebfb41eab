"""The arguments of `fit_nonlinear` that speak of a curve's parameters."""

import numbers
import re
from collections.abc import Collection, Mapping, Sequence
from typing import Any

import numpy as np

from ellipmix._errors import EllipmixError, unknown
from ellipmix._formulas.formula import Bar, split_random
from ellipmix._formulas.tokens import NAME, as_formula, enclosed, split, tokens

#: A value for each parameter or coefficient, or for all of a parameter's coefficients.
Start = Mapping[str, Any]
#: Parameters, each with the right-hand side of its formula.
Sides = list[tuple[str, str]]

_MARK = "formula."  # With a number, it stands for a formula while the brackets are read.


def as_start(start: Any, vectors: bool = False) -> dict[str, Any]:
    try:
        values: dict[str, Any] = {
            str(name): tuple(map(float, value)) if vectors and np.ndim(value) else float(value)
            for name, value in start.items()
        }
    except (AttributeError, TypeError, ValueError):
        values = {}
    if not values or not all(np.size(own) and np.isfinite(own).all() for own in values.values()):
        raise EllipmixError(
            "`start` must give each parameter a finite value, as in {'Vm': 200, 'K': 0.05}, "
            f"not {start!r}."
        )
    return values


def as_bounds(bounds: Any) -> dict[str, tuple[float, float]]:
    if not isinstance(bounds, Mapping | None):
        raise EllipmixError("`bounds` must be a dict such as {'K': (0, None)}.")
    return {str(name): _ends(name, pair) for name, pair in (bounds or {}).items()}


def _ends(name: object, pair: Any) -> tuple[float, float]:
    match list(pair) if isinstance(pair, list | tuple | np.ndarray) else None:
        case [numbers.Real() | None as low, numbers.Real() | None as high]:
            ends = -np.inf if low is None else float(low), np.inf if high is None else float(high)
            if ends[0] < ends[1]:
                return ends
    raise EllipmixError(
        f"The bounds of {name} must be a lower and a greater upper end, with None for an open "
        f"side, as in (0, None), not {pair!r}. To fix a parameter, write its value in the formula."
    )


def as_parameters(parameters: Any) -> tuple[str, ...]:
    """The argument `parameters` as formulas. A dict gives each parameter its right-hand side."""
    if isinstance(parameters, Mapping):
        sides = (as_formula(side).strip().removeprefix("~") for side in parameters.values())
        return tuple(f"{name} ~ {side}" for name, side in zip(parameters, sides, strict=True))
    if isinstance(parameters, list | tuple):
        return tuple(map(as_formula, parameters))
    return () if parameters is None else (as_formula(parameters),)


def covariate_sides(formulas: Sequence[str]) -> dict[str, str]:
    found: dict[str, str] = {}
    for text in formulas:
        for _, formula in split(enclosed(text, "list") or text, ",", ";"):
            for name, side in _sides(formula):
                if found.setdefault(name, side) != side:
                    raise EllipmixError(
                        f"`parameters` has two formulas for {name}. Join them, as in "
                        f"'{name} ~ {found[name]} + {side}'."
                    )
    return found


def random_bars(
    random: str | Sequence[str] | None,
    groups: str | None,
    parameters: Collection[str],
    columns: Collection[str],
) -> list[tuple[Bar, Sides]]:
    """The random terms, each with its parameters; with none if it is added to the curve."""
    if isinstance(random, list | tuple):
        return [pair for text in random for pair in random_bars(text, groups, parameters, columns)]
    if random is None:
        return []
    text, formulas = _marked(as_formula(random))
    if formulas and "|" not in text and "=" not in text:
        if not groups:
            raise EllipmixError(
                "`random` must name a grouping factor after a bar, as in 'Asym ~ 1 | tree', not "
                f"{random!r}."
            )
        text = f"{text} | {groups}"
    found = []
    for bar in split_random(text):
        names = [name.strip("`") for _, name in split(bar.effects, "+")]
        if all(name.startswith(_MARK) for name in names):
            sides = [side for name in names for side in formulas[int(name.removeprefix(_MARK))]]
        else:  # As lme4's nlmer has it: Asym|tree. A column of that name comes first.
            sides = [(name, "1") for name in names if name in parameters and name not in columns]
            if sides and set(names) - {"0", *parameters}:
                raise EllipmixError(
                    f"{bar.effects!r} mixes parameters with other terms. Write 'Asym ~ 1 + x | g' "
                    "for effects within a parameter, and '~x | g' for those added to the curve."
                )
        check_named([name for name, _ in sides], parameters, "random")
        found.append((bar, sides))
    return found


def check_named(names: Collection[str], parameters: Collection[str], argument: str) -> None:
    for name in names:
        if name not in parameters:
            raise unknown(f"parameter in `{argument}`:", name, parameters)


def _sides(formula: str) -> Sides:
    parts = [text for _, text in split(formula, "~")]
    names = [name for _, name in split(parts[0], "+")]
    if len(parts) != 2 or not parts[1] or not all(map(NAME.fullmatch, names)):
        raise EllipmixError(
            "A parameter's formula names parameters and then their covariates, as in "
            f"'Asym + lrc ~ arm', not {formula!r}."
        )
    if any(len(split(enclosed(term) or term, "|", "||")) > 1 for _, term in split(parts[1], "+")):
        raise EllipmixError(f"Give random effects in `random`, as in '{names[0]} ~ 1 | subject'.")
    return [(name.strip("`"), parts[1]) for name in names]


def _marked(text: str) -> tuple[str, list[Sides]]:
    """The text with a mark for each formula 'a + b ~ x', and those formulas.

    Formulas in one list share a matrix, as in nlme, unless the list is of pdBlocked's blocks.
    """
    words, formulas = [pair for pair in tokens(text) if not pair[0].isspace()], list[Sides]()
    while tildes := [
        j for j in range(1, len(words)) if words[j][0] == "~" and NAME.fullmatch(words[j - 1][0])
    ]:
        first = last = tildes[0]
        depth = words[first][1]
        while first and words[first - 1][1] == depth and words[first - 1][0] not in ",=(":
            first -= 1
        ends = [(",", depth), ("|", depth), ("||", depth), (")", depth - 1)]
        while last + 1 < len(words) and words[last + 1] not in ends:
            last += 1
        formulas.append(_sides(" ".join(word for word, _ in words[first : last + 1])))
        words[first : last + 1] = [(f"{_MARK}{len(formulas) - 1}", depth)]
    if not formulas:
        return text, []
    lists = re.compile(rf"(pdBlocked\()?list\(((?:{re.escape(_MARK)}\d+,?)+)\)")
    marked = "".join(word for word, _ in words)
    return lists.sub(lambda m: m[0] if m[1] else m[2].replace(",", "+"), marked), formulas
