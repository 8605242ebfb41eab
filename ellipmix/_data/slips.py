"""Single values that look like a slip: a label spelt two ways, or a code for missing."""

import difflib
import re
import unicodedata
from collections.abc import Iterator
from typing import Any

import numpy as np
import pandas as pd

from ellipmix._arrays import Array
from ellipmix._data import words
from ellipmix._data.doubts import Doubt, Labels
from ellipmix._data.numbers import exactly
from ellipmix._data.remedies import front
from ellipmix._errors import listing

_MOST_COMPARED = 200  # Levels, each of which is compared with each.


def missing_words(labels: Labels, is_identifier: bool) -> Iterator[Doubt]:
    for label in labels.rows:
        text = label.strip()
        if (
            words.means_missing(text)
            or words.SPREADSHEET_ERROR.fullmatch(text)
            or (is_identifier and text.casefold() in words.NO_IDENTIFIER)
        ):
            yield _about_labels(
                f"{labels.name!r} holds the text {labels.cite(label)}, which counts as a level. If "
                f"it marks a missing value, {front().missing(label)}; if it is a label, "
                f"{front().trust(labels.name)}."
            )
            return


def twins(labels: Labels) -> Iterator[Doubt]:
    seen: dict[object, str] = {}
    for label in labels.rows:
        number = exactly(label.strip())
        twin = seen.setdefault(_loosely(label) if number is None else number, label)
        if twin != label:
            how = "spaces" if twin.split() == label.split() else "how they are written"
            yield _about_labels(
                f"{labels.name!r} has {labels.cite(twin)} and {labels.cite(label)}, which differ "
                f"only in {how}. They count as two levels: write them alike if they are one, or "
                f"{front().trust(labels.name)} if they are two."
            )
            return


def mistyped(labels: Labels) -> Iterator[Doubt]:
    """A mistyped label becomes a level of its own, and changes the test of its factor."""
    counts = labels.counts
    lone = [label for label in labels.rows if counts[label] == 1]
    if len(counts) > _MOST_COMPARED or counts.total() < 10 * len(lone):
        return
    usual = [_loosely(label) for label in counts if counts[label] > 1]
    found = []
    for label in lone:
        own = _loosely(label)  # Beside week 1, a lone week 12 is no slip.
        others = [one for one in usual if re.sub(r"\d", "", one) != re.sub(r"\d", "", own)]
        if difflib.get_close_matches(own, others, cutoff=0.7):
            found.append(labels.cite(label))
    if found:
        yield Doubt(
            f"Check the spelling of the levels of {labels.name!r} that occur only once: "
            f"{listing(found)}. If they are right, {front().trust(labels.name)}.",
            fatal=False,
        )


def missing_codes(name: str, values: Array, index: "pd.Index[Any]") -> Iterator[Doubt]:
    coded = np.isin(values, words.MISSING_CODES)
    rest = values[~coded]
    if not len(rest) or (spread := np.ptp(rest)) == 0:
        return
    for code in np.unique(values[coded]).tolist():
        if max(rest.min() - code, code - rest.max()) > spread or code < 0 <= rest.min():
            shown = int(code) if code.is_integer() else code
            yield Doubt(
                f"{shown} in {name!r}, row {index[values == code][0]}, is far from the "
                f"other values and was taken as a number. If it means missing, "
                f"{front().missing(shown)}; if not, {front().trust(name)}.",
                fatal=False,
            )


def dates_as_numbers(name: str, values: Array) -> Iterator[Doubt]:
    """From 20240131 to 20240201 is one day, and 70 as a number."""
    if not 19_000_000 < values.min() < values.max() < 21_000_000 or np.any(values % 1):
        return
    month, day = values // 100 % 100, values % 100
    if np.all((month >= 1) & (month <= 12) & (day >= 1) & (day <= 31)):
        yield Doubt(
            f"{name!r} seems to hold dates, such as {values[0]:.0f}, and was taken as a number. "
            f"Convert it to days since the start, or {front().trust(name)}.",
            fatal=False,
        )


def _about_labels(message: str) -> Doubt:
    return Doubt(message, fatal=False, about_labels=True, stops_files=True)


def _loosely(label: str) -> str:
    text = unicodedata.normalize("NFKC", label).casefold()
    return "".join(text.split()).strip(".*_'\"") or text
