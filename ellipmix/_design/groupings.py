"""The independent groups that some groupings leave: the outermost, or the connected components."""

from collections.abc import Mapping

import numpy as np
import scipy

from ellipmix._data.columns import Factor
from ellipmix._errors import EllipmixError

#: The name of independent groups that no column names.
COMPONENT = "(component)"


def independent_groups(groupings: Mapping[str, Factor], unit: str | None) -> tuple[str, Factor]:
    """`groupings` go from the fewest levels to the most. `unit` is the one that `groups` names."""
    name, groups = next(iter(groupings.items()))
    if not all(factor.is_nested_in(groups) for factor in groupings.values()):
        name, groups = COMPONENT, _components(list(groupings.values()))
    if unit and not groups.has_groups_of(groupings[unit]):
        others = (
            other for other in groupings if not groupings[other].is_nested_in(groupings[unit])
        )
        reason = "are crossed with" if name == COMPONENT else "lie within"
        raise EllipmixError(
            f"The groups of {unit!r} are not independent: they {reason} those of "
            f"{next(others)!r}. Drop `groups`."
        )
    return name, groups


def one_group(rows: int) -> tuple[str, Factor]:
    """A single field or series."""
    return COMPONENT, Factor(np.zeros(rows, dtype=int), (1,))


def _components(factors: list[Factor]) -> Factor:
    """Rows are connected if they share a level of any factor."""
    starts = np.cumsum([0, *(len(factor.levels) for factor in factors)])
    levels = np.concatenate([f.codes + first for f, first in zip(factors, starts, strict=False)])
    links = np.ones(len(levels)), (np.tile(factors[0].codes, len(factors)), levels)
    graph = scipy.sparse.coo_array(links, shape=(starts[-1], starts[-1]))
    count, labels = scipy.sparse.csgraph.connected_components(graph, directed=False)
    return Factor(labels[factors[0].codes].astype(int), tuple(range(1, count + 1)))
