"""The one set of checks on a model's columns, for files, Python's tables and R's."""

from collections.abc import Collection, Iterator, Mapping
from dataclasses import dataclass

import numpy as np
import pandas as pd

from ellipmix._arrays import Array
from ellipmix._data import slips
from ellipmix._data.columns import EXACT_INTEGERS, Column, Factor, is_missing
from ellipmix._data.copies import copied_rows
from ellipmix._data.doubts import Doubt
from ellipmix._data.remedies import front
from ellipmix._data.table import Origin, Table
from ellipmix._errors import EllipmixError, listing


@dataclass(frozen=True)
class Roles:
    """What the model does with the columns, each given by its name."""

    response: Collection[str]
    #: Those that a predictor is computed from, and those that are a predictor as they stand.
    predictors: Collection[str] = ()
    bare: Collection[str] = ()
    groups: Collection[str] = ()


def cautions(whole: Table, roles: Roles) -> list[str]:
    """The warnings about a table that still has its incomplete rows. Some doubts raise."""
    table = whole.complete()
    doubts = [
        *_empty_cells(whole, roles),
        *(doubt for name in table.columns for doubt in _about_column(table, name, roles)),
        *_copies(table, roles),
    ]
    for doubt in doubts:
        if whole.origin.refuses(doubt):
            raise EllipmixError(doubt.message)
    return [doubt.message for doubt in doubts]


def _about_column(table: Table, name: str, roles: Roles) -> Iterator[Doubt]:
    column = table.columns[name]
    is_identifier = name in roles.groups and name not in roles.predictors
    if name in table.trusted:
        return
    if isinstance(column, Factor):
        if name in roles.bare and column.doubt and not column.doubt.about_labels:
            yield column.doubt
        if column.is_text:
            labels = column.described(name, table.index)
            yield from slips.twins(labels)
            if name not in table.categorical:
                yield from slips.missing_words(labels, is_identifier)
                yield from slips.mistyped(labels) if name in roles.bare else ()
    elif not is_identifier:
        yield from slips.missing_codes(name, column, table.index)
        yield from slips.dates_as_numbers(name, column) if name in roles.bare else ()
    elif np.abs(column).max() >= EXACT_INTEGERS:
        yield Doubt(
            f"{name} holds identifiers too long for its floating-point type, so different groups "
            "may have become one. Read it as text.",
            fatal=False,
        )


def _empty_cells(whole: Table, roles: Roles) -> Iterator[Doubt]:
    """A value written once, above the empty cells of the rows that share it."""
    rows = whole.is_complete(roles.response)
    holes = {
        name: is_missing(column)[rows]
        for name, column in whole.columns.items()
        if name not in whole.trusted
    }
    names = [name for name, empty in holes.items() if _is_ditto(empty)]
    if not names:
        yield from _lost_levels(whole, roles, holes)
        return
    empty = np.any([holes[name] for name in names], axis=0)
    groups = (Factor.of(whole.columns[name][rows][~empty]) for name in roles.groups)
    yield Doubt(
        f"The cells of {listing(map(repr, names))} are empty in {empty.sum()} of {len(empty)} "
        f"rows, which leaves those rows out: {listing(whole.index[rows][empty], 6)}. If an empty "
        f"cell repeats the one above it, {front().fill_down(names)}; if it is missing, "
        f"{front().trust(names[0])}.",
        fatal=any(len(group.levels) == len(group) for group in groups),
    )


def _lost_levels(whole: Table, roles: Roles, holes: Mapping[str, Array]) -> Iterator[Doubt]:
    """A label that is missing as often as a whole arm would be."""
    if whole.origin is not Origin.MEMORY or not (cause := front().lost_level):
        return
    for name, empty in holes.items():
        column = whole.columns[name]
        is_label = name in roles.predictors and isinstance(column, Factor) and column.is_text
        if is_label and empty.sum() >= max(4, len(empty) / 7):
            yield Doubt(
                f"{name!r} is missing in {empty.sum()} of {len(empty)} rows, as a whole level "
                f"might be: {cause}. If they are missing, {front().trust(name)}.",
                fatal=False,
            )


def _is_ditto(empty: Array) -> bool:
    filled = len(empty) - empty.sum()
    heads = np.sum(~empty[:-1] & empty[1:])
    return bool(heads >= max(2, 0.8 * filled) and not empty[0] and empty.sum() >= max(4, filled))


def _copies(table: Table, roles: Roles) -> Iterator[Doubt]:
    if not roles.response or table.trusted.intersection(roles.response):
        return
    response, *_ = roles.response
    y, cells = table.columns[response], np.zeros(len(table), dtype=int)
    if isinstance(y, Factor) or len(pd.unique(y)) == len(y):
        return
    for name, column in table.columns.items():
        if name != response:
            cells = pd.factorize(cells * len(table) + _codes(column))[0]
    copies, originals = copied_rows(y, cells)
    if len(copies):
        count = (
            f"{len(copies)} rows repeat earlier ones" if len(copies) > 1 else "A row is repeated"
        )
        yield Doubt(
            f"{count} in every column of the model, which chance hardly explains: row "
            f"{table.index[copies[0]]} equals row {table.index[originals[0]]}. Copies make "
            f"p-values too small. Remove them, or {front().trust(response)} if each row is a "
            "measurement of its own.",
            fatal=False,
        )


def _codes(column: Column) -> Array:
    return pd.factorize(column.codes if isinstance(column, Factor) else column)[0]
