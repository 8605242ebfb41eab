"""A table with a column for each visit: how it is recognised, and how it is made long."""

import re
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
import pandas as pd

from ellipmix._data.remedies import front
from ellipmix._errors import EllipmixError, check_choice, listing, warn

_PATTERN = re.compile(
    r"(?:(?P<value>[^={}]+)=)?(?P<before>[^={}]*)"
    r"\{(?P<key>[^:{}]+)(?::(?P<levels>[^{}]+))?\}(?P<after>[^{}]*)"
)
_NUMBER = r"-?\d+(?:[.,]\d+)?"
_NUMBERED = re.compile(r"(\D*?)\d+(?:[.,]\d+)?(\D*)")
_VISIT = re.compile(
    r"(?i)baseline|pre|post|before|after|during|start|mid|end|final|follow[-_ ]?up|screening"
    r"|(?:day|week|month|visit|[dwmtv])[-_ .]?\d+|\d+ ?(?:min|[hdwm])\w*"
)


@dataclass(frozen=True)
class _Stack:
    """The columns that become the one column `value`, each under its level of `key`."""

    value: str
    key: str
    columns: dict[str, str]


def advice_on_width(names: Sequence[str], mentioned: Sequence[str]) -> str | None:
    """How to reshape, if the table looks wide and lacks the response, the first `mentioned`."""
    lacking = [name for name in mentioned if name not in names]
    if not lacking or lacking[0] != mentioned[0]:
        return None
    families: dict[tuple[str, ...], list[str]] = {}
    for name in names:
        if found := _NUMBERED.fullmatch(name):
            families.setdefault(found.groups(), []).append(name)
    value, key, *_ = [*lacking, "visit"]
    visits = [name for name in names if _VISIT.fullmatch(name)]
    (before, after), columns = max(
        families.items(),
        key=lambda item: (len(item[1]) > 1, value in "".join(item[0]), len(item[1])),
        default=(("", ""), []),
    )
    pattern = f"{before}{{{key}}}{after}"
    if len(visits) > len(columns):
        columns, pattern = visits, f"{{{key}: {', '.join(visits)}}}"
    # x1 and x2 may be predictors beside a misspelt response.
    if len(columns) < (2 if visits or len(lacking) > 1 else 3):
        return None
    return (
        f"The table looks wide, with the columns {listing(columns, 4)}, and a model needs a row "
        f"for each measurement. To make it long, {front().option('long', f'{value} = {pattern}')}."
    )


def lengthen(wide: pd.DataFrame, patterns: Sequence[str]) -> pd.DataFrame:
    """A row for each row and visit, under the row's own label. The visits are text."""
    names = list(map(str, wide.columns))
    stacks = [_parse(pattern, names) for pattern in patterns]
    key = stacks[0].key
    stacked = [name for stack in stacks for name in stack.columns.values()]
    if any(stack.key != key for stack in stacks) or len(set(stacked)) < len(stacked):
        raise EllipmixError(
            f"Each pattern of `long` must take other columns, and hold the same {{{key}}}."
        )
    for name in (name for name in stacked if names.count(name) > 1):
        raise EllipmixError(f"The data have several columns named {name!r}. Rename them.")
    wide = wide.set_axis(names, axis=1)
    kept = wide.drop(columns=stacked)
    made = [key, *(stack.value for stack in stacks)]
    for name in (name for name in made if name in kept or made.count(name) > 1):
        raise EllipmixError(f"`long` would make a second column {name!r}. Choose another name.")
    if "row" not in [*kept, *made] and not any(own.is_unique for _, own in kept.items()):
        kept = kept.assign(row=np.arange(1.0, len(kept) + 1))  # Else nothing names the subjects.
    levels = list(dict.fromkeys(level for stack in stacks for level in stack.columns))
    rows, visits = np.divmod(np.arange(len(wide) * len(levels)), len(levels))
    long = kept.iloc[rows].copy()
    long[key] = pd.Categorical.from_codes(visits, pd.Index(levels))
    for stack in stacks:
        block = wide[list(stack.columns.values())].set_axis(list(stack.columns), axis=1)
        long[stack.value] = block.reindex(columns=levels).to_numpy().ravel()
    return long


def _parse(pattern: str, names: Sequence[str]) -> _Stack:
    text = pattern.strip()
    if not set(text) & set("={}"):  # A stem: day, for day0 and day_1.
        own = (re.fullmatch(rf"{re.escape(text)}([-_ .]?)\d.*", name) for name in names)
        text = f"{text}{next((found[1] for found in own if found), '')}{{{text}}}"
    if not (parts := _PATTERN.fullmatch(text)):
        raise EllipmixError(
            f"Cannot read {pattern!r} as `long`. Write 'y = day{{x}}' for the columns day0, day7 "
            "and so on, or list them as in 'y = {visit: before, after}'."
        )
    before, after = parts["before"].lstrip(), parts["after"]
    if parts["levels"]:
        levels = [level.strip() for level in parts["levels"].split(",")]
        columns = {level: f"{before}{level}{after}" for level in levels}
        for name in columns.values():
            check_choice("column in `long`", name, names)
    else:
        columns = _matching(before, after, names)
    if len(columns) < 2:
        raise EllipmixError(
            f"{pattern!r} in `long` must fit two columns or more. They are: {listing(names)}."
        )
    return _Stack((parts["value"] or "value").strip(), parts["key"].strip(), columns)


def _matching(before: str, after: str, names: Sequence[str]) -> dict[str, str]:
    """The columns by their visit. If some visits are numbers, only those count."""
    form = re.compile(f"{re.escape(before)}(.+){re.escape(after)}", re.IGNORECASE)
    found = [(part[1].strip(), name) for name in names if (part := form.fullmatch(name))]
    numbered = [(level, name) for level, name in found if re.fullmatch(_NUMBER, level)]
    if not (before or after):
        found = numbered
    elif 1 < len(numbered) < len(found):
        left = listing(name for level, name in found if (level, name) not in numbered)
        warn(f"These columns have no number, and were not stacked: {left}. List all in the braces.")
        found = numbered
    if len(dict(found)) < len(found):
        raise EllipmixError(f"Two of {listing(n for _, n in found)} are one visit. Rename them.")
    return dict(found)
