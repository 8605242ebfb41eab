"""Where the rows lie for a correlation: their times or places, their groups and their strata."""

import re
from collections.abc import Collection, Mapping

import numpy as np

from ellipmix._arrays import Array
from ellipmix._data.columns import Column, Factor, as_numbers
from ellipmix._errors import EllipmixError, listing
from ellipmix._formulas.tokens import split
from ellipmix._model.correlation import ORDER, Correlation
from ellipmix._model.correlation.strata import Stratified
from ellipmix._model.space import Parameter


def grouping_columns(name: str | None, known: Collection[str] = ()) -> list[str]:
    """The columns of a grouping written a, a:b, a*b or a/b, unless a `known` one has that name."""
    if not name or name in known:
        return [name] if name else []
    return [part.strip("`") for _, part in split(name, ":", "/", "*")]


def grouping(name: str, columns: Mapping[str, Column]) -> Factor:
    return Factor.crossing(columns[part] for part in grouping_columns(name, columns))


def position_columns(correlation: Correlation | None) -> list[str]:
    if correlation is None or correlation.column in (None, ORDER):
        return []
    assert correlation.column
    if not correlation._takes_coordinates:
        return [correlation.column]
    return [part.strip("`") for _, part in split(correlation.column, "+")]


def on_rows(
    correlation: Correlation,
    columns: Mapping[str, Column],
    groupings: Mapping[str, Factor],
    count: int,
    centred: bool,
) -> tuple[Correlation, Array, Array, list[Parameter]]:
    """The structure to compute with, the positions, the groups (N,) and the parameters."""
    name = correlation.group or next(reversed(list(groupings)), None)
    groups = groupings[name] if name else Factor(np.zeros(count, dtype=int), ("",))
    if len(groups.levels) == count:
        raise EllipmixError(f"Each group of {name!r} has one row. Drop the correlation.")
    if name is None and correlation.column is None and not correlation._needs_column:
        raise EllipmixError(f"{correlation} needs groups within which rows are correlated. {_NAME}")
    x, levels = _positions(correlation, columns, groups, name)
    if not correlation.by:
        structure, x = correlation._on_rows(x, groups.codes, centred)
    else:
        strata = _strata(correlation, grouping(correlation.by, columns), groups, name)
        structure, x = Stratified.on_rows(correlation, x, groups.codes, levels, strata, centred)
    return structure, x, groups.codes, structure.parameters(x, groups.codes, levels)


_NAME = "Name them in `groups`, or after a bar, as in 'ar1(visit|subject)'."


def _positions(
    correlation: Correlation, columns: Mapping[str, Column], groups: Factor, name: str | None
) -> tuple[Array, list[str]]:
    """Each row's position, and the labels of a factor's positions."""
    if correlation.column is None and correlation._needs_column:
        kind = correlation._kind
        raise EllipmixError(f"{kind} needs the column that places the rows. Write {kind}(column).")
    if correlation.column is None:
        return np.zeros(len(groups)), []
    own = {column: columns[column] for column in position_columns(correlation)}
    _check_distinct(correlation, own, groups, name)
    own = own or {ORDER: _order_within(groups.codes)}
    role, (label, column) = f"The column of {correlation}", next(iter(own.items()))
    if correlation._takes_coordinates:
        return np.column_stack([as_numbers(*item, role) for item in own.items()]), []
    if correlation._takes_visits and isinstance(column, Factor):
        column = _in_time_order(correlation, column)
        if not correlation.categorical:
            return column.codes.astype(float), []
    if correlation.categorical:
        visits = Factor.of(column)
        return visits.codes, visits.labels
    return as_numbers(label, column, role), []


def _order_within(groups: Array) -> Array:
    sizes, order = np.bincount(groups), np.empty(len(groups))
    first = np.repeat(np.cumsum(sizes) - sizes, sizes)
    order[np.argsort(groups, kind="stable")] = np.arange(len(groups)) - first + 1
    return order


def _check_distinct(
    correlation: Correlation, own: Mapping[str, Column], groups: Factor, name: str | None
) -> None:
    if not own or not (remedy := correlation._repeat_remedy):
        return
    visits = Factor.crossing(own.values())
    cells, counts = np.unique(groups.codes * len(visits.levels) + visits.codes, return_counts=True)
    if counts.max() == 1:
        return
    group, visit = divmod(int(cells[counts.argmax()]), len(visits.levels))
    repeated = f"{':'.join(own)} = {visits.levels[visit]} is repeated"
    if name is None:
        raise EllipmixError(
            f"{repeated}, so {correlation} needs groups within which rows are correlated. {_NAME} "
            f"If all rows are one series or field: {remedy[0].lower()}{remedy[1:]}"
        )
    raise EllipmixError(
        f"{repeated} within {name} {groups.levels[group]}, and {correlation} needs one row for "
        f"each. {remedy}"
    )


def _in_time_order(correlation: Correlation, visits: Factor) -> Factor:
    """Text is sorted by the alphabet, which puts week 10 before week 2, and end before start."""
    if visits.doubt and not visits.doubt.about_labels:
        raise EllipmixError(visits.doubt.message)
    labels = visits.labels
    if len(labels) < 3 or labels != sorted(labels):
        return visits
    numbered = [re.fullmatch(r"(\D*?)(\d+(?:\.\d+)?)(\D*)", label) for label in labels]
    if len(stems := {found and (found[1], found[3]) for found in numbered}) > 1 or None in stems:
        raise EllipmixError(
            f"{correlation} needs the order of the visits, and the levels of "
            f"{correlation.column!r} are in alphabetical order: {listing(labels)}. Give a column "
            "that numbers them 1, 2, 3."
        )
    order = np.argsort([float(found[2]) for found in numbered if found])
    return Factor(np.argsort(order)[visits.codes], tuple(visits.levels[j] for j in order))


def _strata(
    correlation: Correlation, strata: Factor, groups: Factor, name: str | None
) -> dict[str, Array]:
    if not groups.is_nested_in(strata):
        where = f"a group of {name!r}" if name else "the one group of all rows"
        raise EllipmixError(
            f"In {correlation}, {correlation.by!r} varies within {where}, and each group must have "
            "one matrix. Choose a factor that whole groups share, or name finer groups."
        )
    found = {label: strata.codes == code for code, label in enumerate(strata.labels)}
    for label, rows in found.items():
        if np.bincount(groups.codes[rows]).max() == 1:
            raise EllipmixError(
                f"Each group with {correlation.by} = {label} has one row, so {correlation} cannot "
                "be estimated there. Drop `by`."
            )
    return found
