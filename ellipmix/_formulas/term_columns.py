"""The column spaces of a linear mean's terms, built apart from any coding of its factors."""

import math
from collections.abc import Callable, Iterable, Mapping
from functools import reduce

import numpy as np

from ellipmix import _limits
from ellipmix._arrays import Array, outer
from ellipmix._data.columns import Column, Factor
from ellipmix._formulas.mean import Term


def indicators(values: Column) -> Array:
    """A factor's indicator of each level, or the numbers themselves. (N, width)."""
    if isinstance(values, Factor):
        return np.eye(len(values.levels))[values.codes]
    return values


def term_columns(terms: Iterable[Term], rows: int, coded: Callable[[Term, str], Array]) -> Array:
    """For each term, all products of the columns that `coded` gives its variables."""
    columns = [np.zeros((rows, 0))]
    for term in terms:
        parts = [coded(term, name) for name in term.variables]
        _limits.CELLS.check(rows * math.prod(part.shape[1] for part in parts))
        product = reduce(lambda a, b: outer(a, b).reshape(rows, -1), parts, np.ones((rows, 1)))
        columns.append(product)
    return np.concatenate(columns, axis=1)


def full_columns(terms: Iterable[Term], variables: Mapping[str, Column], rows: int) -> Array:
    """The terms with an indicator for every level: too many columns, and the right span."""
    return term_columns(terms, rows, lambda _, name: indicators(variables[name]))
