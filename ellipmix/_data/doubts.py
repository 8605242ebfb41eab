"""Text columns that are probably not the factors that they would become."""

import re
from collections import Counter
from collections.abc import Hashable, Mapping, Sequence
from dataclasses import dataclass

from ellipmix._data import words
from ellipmix._data.numbers import read_numbers, readings
from ellipmix._data.remedies import front
from ellipmix._errors import EllipmixError

_NUMBER = re.compile(r"[-+\u2212<>]?\s*[.,]?\d[\d.,' \xa0]*([eE][-+]?\d+)?\s*%?")
_CLEAN_NUMBER = re.compile(r"-?\d+(\.\d+)?")
_MOST_CODES = 10  # Up to this many numbers or doses are plausibly the levels of a factor.
_SAMPLE = 200


@dataclass(frozen=True)
class Doubt:
    """Why the data may not mean what the model would take them for."""

    message: str
    #: Whether the column cannot be a predictor unless the formula calls it a factor.
    fatal: bool = True
    #: Whether it still matters when the column is meant as a factor.
    about_labels: bool = False
    #: A file declares no types, so there the user must decide. A table gets a warning.
    stops_files: bool = False


@dataclass(frozen=True)
class Labels:
    """The distinct texts of a column, each with its first row and its number of rows."""

    name: str
    rows: Mapping[str, Hashable]
    counts: Counter[str]

    def cite(self, label: str) -> str:
        return f"{label!r} in row {self.rows[label]}"

    def matching(self, pattern: re.Pattern[str]) -> list[str]:
        """The labels of this form, if most have it. Words for missing do not count."""
        known = [label for label in self.rows if not words.means_missing(label)]
        sample = known[:: len(known) // _SAMPLE + 1]
        alike = [label for label in sample if pattern.fullmatch(label.strip())]
        return alike if 2 * len(alike) > len(sample) else []

    @property
    def remedy(self) -> str:
        return f"write factor({_quoted(self.name)}) if it is a factor"


def about_text(labels: Labels) -> Doubt | None:
    """What is wrong with taking this text as a factor."""
    if words.UNCOMPUTED in labels.rows:
        return Doubt(
            f"In row {labels.rows[words.UNCOMPUTED]}, {labels.name!r} is a formula without a "
            "result. Open and save the workbook in a spreadsheet program."
        )
    return _dates(labels) or _censored(labels) or _numbers(labels) or _measurements(labels)


def about_categories(labels: Labels) -> Doubt | None:
    """Categories are meant as such, unless a file's reader has made them of measurements."""
    if len(labels.rows) <= 2 * _MOST_CODES or all(map(str.isdigit, labels.rows)):
        return None
    return _dates(labels) or _measurements(labels, stops_files=False)


def _dates(labels: Labels) -> Doubt | None:
    dates = labels.matching(words.DATE_OR_TIME)
    if all(map(words.DILUTION.fullmatch, dates)):
        return None
    return Doubt(
        f"{labels.name!r} holds dates or times, such as {labels.cite(dates[0])}, and was taken as "
        f"a factor with {len(labels.rows)} levels. Convert it to a number, such as days since the "
        f"start, or {labels.remedy}.",
        fatal=False,
    )


def _censored(labels: Labels) -> Doubt | None:
    """However few the numbers beside them are."""
    beyond = [label for label in labels.rows if words.CENSORED.fullmatch(label.strip())]
    if not beyond:
        return None
    rest = [label for label in labels.rows if not (label in beyond or words.means_missing(label))]
    if 2 * sum(bool(readings(label.strip())) for label in rest) <= len(rest):
        return None
    count = sum(labels.counts[label] for label in beyond)
    return Doubt(
        f"{labels.name!r} holds numbers stored as text, such as {labels.cite(beyond[0])}. Values "
        f"beyond a limit of detection, here {count} of {labels.counts.total()}, are not missing: "
        "dropping their rows biases the result, and so does one number in their place. Use the "
        f"measured values or a model for censored data, or {labels.remedy}."
    )


def _numbers(labels: Labels) -> Doubt | None:
    if not labels.matching(_NUMBER):
        return _few_words(labels)
    name, texts, counts = labels.name, list(labels.rows), labels.counts
    numbers = [text for text in texts if readings(text.strip())]
    others = [t for t in texts if not (readings(t.strip()) or words.means_missing(t))]
    few = len(texts) <= _MOST_CODES
    if few and not numbers and not any(text.endswith("%") for text in texts):
        return None  # Bands such as <5 and >5.
    unclean = (text for text in texts if not _CLEAN_NUMBER.fullmatch(text))
    example = next(iter(others), next(unclean, texts[0]))
    problem = f"{name!r} holds numbers stored as text, such as {labels.cite(example)}"
    # A control beside doses: control, 5, 10.
    mostly_words = 2 * sum(counts[text] for text in others) > counts.total()
    is_planned = mostly_words and all(counts[text] > 1 for text in numbers)
    if few and (is_planned or all(map(str.isdigit, texts))):
        remedy = f"Convert it to numbers, or {labels.remedy}"
        return Doubt(f"{problem}, and was taken as a factor. {remedy}.", fatal=False)
    return Doubt(f"{problem}. {_advice(labels, example, numbers)}")


def _few_words(labels: Labels) -> Doubt | None:
    """A column of 0 and 1 has as many different words as numbers after two slips."""
    if len(labels.rows) > 2 * _MOST_CODES:
        return None
    others = [text for text in labels.rows if not readings(text.strip())]
    is_rare = 10 * sum(labels.counts[text] for text in others) < labels.counts.total()
    if not (others and is_rare):
        return None
    return Doubt(
        f"{labels.name!r} holds numbers stored as text, such as {labels.cite(others[0])}, which "
        f"make a factor. {_advice(labels, others[0], ())}",
        fatal=False,
        stops_files=True,
    )


def _advice(labels: Labels, example: str, numbers: Sequence[str]) -> str:
    if not (readings(example.strip()) or words.MEASUREMENT.fullmatch(example)):
        return f"Correct it, {front().missing(example)} if it means missing, or {labels.remedy}."
    try:
        read_numbers(labels.name, {text.strip(): labels.rows[text] for text in numbers})
    except EllipmixError as error:
        return str(error)
    return f"Convert it to plain, finite numbers, or {labels.remedy}."


def _measurements(labels: Labels, stops_files: bool = True) -> Doubt | None:
    if len(labels.rows) <= _MOST_CODES or not (alike := labels.matching(words.MEASUREMENT)):
        return None
    return Doubt(
        f"{labels.name!r} holds numbers with units or signs, such as {labels.cite(alike[0])}, "
        f"which make a factor with {len(labels.rows)} levels. Convert it to plain numbers, or "
        f"{labels.remedy}.",
        fatal=False,
        stops_files=stops_files,
    )


def _quoted(name: str) -> str:
    return name if name.replace(".", "_").isidentifier() else f"`{name}`"
