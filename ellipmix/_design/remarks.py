"""What must be said about the columns that a model reads."""

from collections.abc import Collection, Iterator, Sequence
from itertools import filterfalse

from ellipmix._data import checks
from ellipmix._data.columns import Factor
from ellipmix._data.table import Table
from ellipmix._errors import listing
from ellipmix._formulas.mean import MeanCoding
from ellipmix._formulas.variables import NumberPerRow


def remarks(
    whole: Table, response: NumberPerRow, codings: Sequence[MeanCoding], groupings: Collection[str]
) -> tuple[tuple[str, ...], tuple[str, ...]]:
    """The notes and the cautions. `whole` still has its incomplete rows."""
    bare = {name for coding in codings for name in coding.bare}
    read = {name for coding in codings for name in coding.columns}
    notes = []
    cautions = checks.cautions(whole, checks.Roles(response.columns, read, bare, groupings))
    cautions += _logical_response(response)
    cautions += [caution for coding in codings for caution in coding.cautions]
    for name, column in whole.complete().columns.items():
        if not isinstance(column, Factor):
            continue
        used = Factor.of(column).levels
        if name in read and len(used) < len(column.levels):
            unused = listing(filterfalse(set(used).__contains__, column.levels))
            notes.append(f"Levels of {name} without a complete row were dropped: {unused}.")
        if name in bare and len(used) == 1:
            cautions.append(f"{name} has the one level {used[0]!r}, so it has no effect to fit.")
    return tuple(notes), tuple(dict.fromkeys(cautions))


def _logical_response(response: NumberPerRow) -> Iterator[str]:
    if response.variable.values.logical:
        yield (
            f"The response {response.name} is True or False, and was taken as 1 or 0. "
            "No elliptical family describes such data: a binomial model suits them."
        )
