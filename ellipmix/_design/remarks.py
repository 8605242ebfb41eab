"""What must be said about the columns that a model reads."""

from collections.abc import Collection, Sequence
from itertools import filterfalse

import numpy as np

from ellipmix._data import doubts
from ellipmix._data.columns import EXACT_INTEGERS, Factor
from ellipmix._data.table import Table
from ellipmix._errors import listing
from ellipmix._formulas.mean import MeanCoding
from ellipmix._formulas.variables import NumberPerRow


def remarks(
    table: Table, response: NumberPerRow, codings: Sequence[MeanCoding], groupings: Collection[str]
) -> tuple[tuple[str, ...], tuple[str, ...]]:
    """The notes and the cautions. `groupings` are the columns that name groups."""
    notes, cautions = [], []
    if response.variable.values.logical:
        cautions.append(
            f"The response {response.name} is True or False, and was taken as 1 or 0. "
            "No elliptical family describes such data: a binomial model suits them."
        )
    bare = {name for coding in codings for name in coding.bare}
    read = {name for coding in codings for name in coding.columns}
    for name, column in table.columns.items():
        if not isinstance(column, Factor):
            if name in groupings and np.abs(column).max() >= EXACT_INTEGERS:
                cautions.append(
                    f"{name} holds identifiers too long for its floating-point type, so "
                    "different groups may have become one. Read it as text."
                )
            continue
        doubt = column.doubt
        if doubt and name not in bare and not doubt.about_labels:
            doubt = doubts.about_labels(name, column.labels)  # It is meant as a factor.
        if doubt:
            cautions.append(doubt.message)
        used = Factor.of(column).levels
        if name in read and len(used) < len(column.levels):
            unused = listing(filterfalse(set(used).__contains__, column.levels))
            notes.append(f"Levels of {name} without a complete row were dropped: {unused}.")
        if name in bare and len(used) == 1:
            cautions.append(f"{name} has the one level {used[0]!r}, so it has no effect to fit.")
    return tuple(notes), tuple(cautions)
