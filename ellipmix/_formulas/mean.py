"""The right-hand side of a formula, once it has met the data."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from functools import partial
from types import MappingProxyType
from typing import Any, Self

import numpy as np

from ellipmix import _spans
from ellipmix._arrays import Array
from ellipmix._data.columns import Column
from ellipmix._data.table import Table
from ellipmix._model.mean import LinearMean, Mean

#: formulaic's name for the intercept, and R's.
INTERCEPTS = ("Intercept", "(Intercept)")

#: From the user's coefficients (m,) and deviations (N, K) of a curve's parameters, to the mean (N,)
#: and its slopes in those two, (N, m) and (N, K).
Touching = Callable[[Array, Array], tuple[Array, Array, Array]]


@dataclass(frozen=True)
class Term:
    """The variables that a term multiplies, none for the intercept, and its columns."""

    variables: tuple[str, ...]
    columns: tuple[int, ...]
    #: The parameter of a curve to which it belongs.
    parameter: str = ""

    @property
    def name(self) -> str:
        own = ":".join(self.variables) or INTERCEPTS[0]
        return f"{self.parameter}.{own}" if self.parameter else own

    def contains(self, other: "Term") -> bool:
        return self.parameter == other.parameter and set(self.variables) > set(other.variables)


@dataclass(frozen=True)
class Predictor:
    """What is a sum of terms: a linear mean, or a parameter of a curve that has covariates."""

    terms: tuple[Term, ...]
    variables: Mapping[str, Column]
    #: Its columns of the mean's matrix.
    columns: Array
    parameter: str = ""
    #: The base, if the parameter is the logarithm of what the curve reads.
    base: float | None = None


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
    def parameters(self) -> tuple[str, ...]:
        """A curve's, of which each has one coefficient or several."""
        return ()

    @property
    def predictors(self) -> tuple[Predictor, ...]:
        return ()

    @property
    def synonyms(self) -> dict[str, str]:
        return {}

    @property
    def cornered(self) -> list[str]:
        """The parameters that move a corner or a jump of a curve."""
        return []

    @property
    def starts_itself(self) -> bool:
        return True

    def tangent(self, matrix: Array, kept: Array) -> Touching:
        raise NotImplementedError

    def with_columns(
        self, matrix: Array, predictor: Predictor, columns: Array, beta: Array
    ) -> tuple["MeanFormula", Array]:
        """The mean and its matrix with other independent `columns` for a predictor, near beta."""
        raise NotImplementedError

    def held_at(
        self, matrix: Array, values: Mapping[str, float], beta: Array | None
    ) -> tuple[Self, Array]:
        """The mean and its matrix, with numbers in place of any of these parameters that it can."""
        return self, matrix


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

    @property
    def predictors(self) -> tuple[Predictor, ...]:
        return (Predictor(self.terms, self.variables, np.arange(len(self.names))),)

    def tangent(self, matrix: Array, kept: Array) -> Touching:
        return partial(_touch_line, matrix[:, kept])

    def with_columns(
        self, matrix: Array, predictor: Predictor, columns: Array, beta: Array
    ) -> tuple["Linear", Array]:
        return Linear(tuple(f"column {j + 1}" for j in range(columns.shape[1])), (), {}), columns


def _touch_line(columns: Array, beta: Array, deviations: Array) -> tuple[Array, Array, Array]:
    return columns @ beta, columns, deviations


class MeanCoding(ABC):
    """From a table to the matrix of a mean. `apply` reuses what `learn` has fixed."""

    #: The columns that it reads, and those that stand in the formula by themselves.
    columns: Sequence[str]
    bare: Sequence[str] = ()
    #: The names and terms of a model matrix, once it is learnt.
    linear: Linear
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
