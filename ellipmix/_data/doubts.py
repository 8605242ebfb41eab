"""Text columns that are probably not the factors that they would become."""

import re
from dataclasses import dataclass

_NUMBER = re.compile(r"\s*[-+\u2212<>]?\s*[.,]?\d[\d.,' \xa0]*([eE][-+]?\d+)?\s*%?\s*")
_CLEAN_NUMBER = re.compile(r"-?\d+(\.\d+)?")
_MEASUREMENT = re.compile(r"\s*[-+$€£]?\d.*")  # 3.2 kg, $1,200, 2024-05-01, 12:30
_MISSING = {"na", "n/a", "#n/a", "<na>", "nan", "null", ".", "?"}
_MOST_CODES = 10  # Up to this many whole numbers in text are plausibly the codes of a factor.
_SAMPLE = 200


@dataclass(frozen=True)
class Doubt:
    """Why a column should not become a factor unless the user says so."""

    message: str
    fatal: bool = True
    #: Whether it still matters when the column is meant as a factor.
    about_labels: bool = False


def about_text(name: str, labels: list[str]) -> Doubt | None:
    """What is wrong with taking text with these distinct labels as a factor."""
    remedy = f"Convert it to numbers, or write factor({name}) if it is a factor."
    if not _mostly(_NUMBER, labels):
        return about_labels(name, labels) or about_categories(name, labels)
    wrong = [label for label in labels if not _CLEAN_NUMBER.fullmatch(label)]
    example = min(wrong or labels, key=lambda label: bool(_NUMBER.fullmatch(label)))
    problem = f"{name!r} holds numbers stored as text, such as {example!r}"
    if len(labels) <= _MOST_CODES and all(label.isdigit() for label in labels):
        return Doubt(f"{problem}, and was taken as a factor. {remedy}", fatal=False)
    return Doubt(f"{problem}. {remedy}")


def about_categories(name: str, labels: list[str]) -> Doubt | None:
    """Measurements with units, dates, or numbers that a file's reader has made categories."""
    if len(labels) <= 2 * _MOST_CODES or not _mostly(_MEASUREMENT, labels):
        return None
    if all(label.isdigit() for label in labels):
        return None
    return Doubt(
        f"{name!r} was taken as a factor with {len(labels)} levels, such as {labels[0]!r}. "
        f"Convert it to numbers, or write factor({name}) if it is a factor.",
        fatal=False,
    )


def about_labels(name: str, labels: list[str]) -> Doubt | None:
    """Levels that look like a slip, even in a column that is meant as a factor."""
    stripped = [label.strip() for label in labels]
    if marks := [label for label in stripped if label.lower() in _MISSING]:
        message = (
            f"{name!r} holds the text {marks[0]!r}, which counts as a level. If it marks a missing "
            "value, replace it with None; if not, make the column categorical."
        )
        return Doubt(message, fatal=False, about_labels=True)
    if len(set(stripped)) == len(labels):
        return None
    last = dict(zip(stripped, labels, strict=True))
    label = next(label for label in labels if last[label.strip()] != label)
    message = (
        f"{name!r} has the levels {label!r} and {last[label.strip()]!r}, which differ only in "
        "spaces. They count as two: strip the spaces if they are one."
    )
    return Doubt(message, fatal=False, about_labels=True)


def _mostly(pattern: re.Pattern[str], labels: list[str]) -> bool:
    sample = labels[:: len(labels) // _SAMPLE + 1]
    return 2 * sum(bool(pattern.fullmatch(label)) for label in sample) > len(sample)
