"""The right-hand side of a formula, once it has met the data."""

from abc import ABC, abstractmethod
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from types import MappingProxyType
from typing import Any

import numpy as np

from ellipmix import _spans
from ellipmix._arrays import Array
from ellipmix._data.columns import Column
from ellipmix._data.table import Table
from ellipmix._model.mean import LinearMean, Mean

#: formulaic's name for the intercept, and R's.
INTERCEPTS = ("Intercept", "(Intercept)")


@dataclass(frozen=True)
class Term:
    """The variables that a term multiplies, none for the intercept, and its columns."""

    variables: tuple[str, ...]
    columns: tuple[int, ...]

    @property
    def name(self) -> str:
        return ":".join(self.variables) or INTERCEPTS[0]

    def contains(self, other: "Term") -> bool:
        return set(self.variables) > set(other.variables)


class MeanFormula(ABC):
    """A mean with the coefficients `names`, on a matrix of the columns that it reads."""

    names: tuple[str, ...]
    terms: tuple[Term, ...] = ()
    #: What the terms multiply: each a factor or a matrix (N, width).
    variables: Mapping[str, Column] = MappingProxyType({})
    #: The open range of each coefficient that has one.
    bounds: Mapping[str, tuple[float, float]] = MappingProxyType({})
    is_linear = False

    @abstractmethod
    def function(self, matrix: Array, y: Array, offset: Array) -> Mean:
        """The mean as the likelihood needs it. `matrix` has no aliased columns."""

    def estimable(self, matrix: Array) -> Array:
        """The places of the names that get a coefficient."""
        return np.arange(len(self.names))

    def without_aliased(self, matrix: Array, kept: Array) -> Array:
        return matrix

    @property
    def curve(self) -> str | None:
        """A nonlinear mean's expression, spelt so that equal ones compare equal."""
        return None


@dataclass(frozen=True)
class Linear(MeanFormula):
    """The names and terms of a model matrix."""

    names: tuple[str, ...]
    terms: tuple[Term, ...] = field()
    variables: Mapping[str, Column] = field()
    is_linear = True

    def function(self, matrix: Array, y: Array, offset: Array) -> Mean:
        return LinearMean(matrix, y, offset)

    def estimable(self, matrix: Array) -> Array:
        return _spans.independent(matrix)

    def without_aliased(self, matrix: Array, kept: Array) -> Array:
        return matrix if len(kept) == matrix.shape[1] else matrix[:, kept]


class MeanCoding(ABC):
    """From a table to the matrix of a mean. `apply` reuses what `learn` has fixed."""

    #: The columns that it reads, and those that stand in the formula by themselves.
    columns: Sequence[str]
    bare: Sequence[str] = ()
    #: Why the matrix that it has learnt may not be the one meant.
    cautions: Sequence[str] = ()
    #: What it calls from the caller's scope.
    functions: Mapping[str, Any] = MappingProxyType({})

    @property
    def reads(self) -> dict[str, Sequence[str]]:
        """The columns that each variable of a linear formula reads."""
        return {}

    @abstractmethod
    def learn(self, table: Table) -> tuple[Array, MeanFormula]:
        """The matrix (N, m) of complete rows."""

    @abstractmethod
    def apply(self, table: Table) -> Array:
        """The matrix of other complete rows."""
