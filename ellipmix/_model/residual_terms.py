"""A correlation or a variance function on the rows of a fit, and which others it contains.

A structure says where it means independence, and whether it is linear. Each claim is checked on
its matrices, since a user's subclass inherits claims that its own matrix may not meet. Whatever
is not shown to be nested is refused.
"""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from ellipmix import _spans
from ellipmix._arrays import Array
from ellipmix._model.correlation import Correlation
from ellipmix._model.space import Parameter
from ellipmix._model.variance import Variance

_EQUAL = 1e-10


@dataclass(frozen=True)
class SpecialCase:
    """A smaller structure, as `rows @ parameters = values` within a larger one.

    It is not `regular` if it lies on the boundary, or along a curve. It then has no rows.
    """

    rows: Array
    values: Array
    regular: bool = True

    @classmethod
    def of(cls, rows: Array, point: Array) -> "SpecialCase":
        return cls(rows, rows @ point)

    @classmethod
    def without_rows(cls, count: int, regular: bool) -> "SpecialCase":
        return cls(np.zeros((0, count)), np.zeros(0), regular)


@dataclass(frozen=True)
class CorrelationTerm:
    """A correlation with its covariate (N,), its groups (N,) and its place in theta."""

    structure: Correlation
    x: Array
    groups: Array
    place: slice
    parameters: Sequence[Parameter]

    def independence(self) -> SpecialCase | None:
        """Where the rows are uncorrelated, if the structure says so."""
        at, count = self.structure.independent_at, len(self.parameters)
        if at is None:
            return None
        point = np.full(count, at)
        if np.abs(self._pairs(point[None], self._patterns(self))).max() > _EQUAL:
            return None
        if all(one.lower < at < one.upper for one in self.parameters):
            return SpecialCase.of(np.eye(count), point)
        return SpecialCase.without_rows(count, regular=False)

    def special_case(self, inner: "CorrelationTerm") -> SpecialCase | None:
        """How `inner`, within the same groups, lies in this one; None unless it is shown to."""
        patterns, count = self._patterns(inner), len(self.parameters)
        tried = _probes(inner.parameters)
        theirs = inner._pairs(tried, patterns)
        if _bounds(inner.parameters) == _bounds(self.parameters) and np.allclose(
            self._pairs(tried, patterns), theirs, rtol=0, atol=_EQUAL
        ):
            return SpecialCase.without_rows(count, regular=True)
        mine = self._affine(patterns)
        if mine is None or (points := _coordinates(mine[1:], theirs - mine[0])) is None:
            return None
        if (affine := inner._affine(patterns)) is None:
            return SpecialCase.without_rows(count, regular=len(inner.parameters) == count)
        directions = _coordinates(mine[1:], affine[1:])
        if directions is None:
            return None
        return SpecialCase.of(_spans.complement(directions.T), points[0])

    def _patterns(self, other: "CorrelationTerm") -> list[Array]:
        """The rows (G, q) of the groups of each size, without groups that repeat another."""
        order, sizes = np.argsort(self.groups, kind="stable"), np.bincount(self.groups)
        first, found = np.cumsum(sizes) - sizes, []
        for size in np.unique(sizes[sizes > 1]):
            rows = order[first[sizes == size, None] + np.arange(size)]
            places = np.hstack([self.x[rows], other.x[rows]])
            found.append(rows[np.unique(places, axis=0, return_index=True)[1]])
        return found

    def _pairs(self, values: Array, patterns: list[Array]) -> Array:
        """The correlations of all pairs of rows, (B, pairs), for parameters (B, m)."""
        parts = []
        for rows in patterns:
            matrices = self.structure.matrix(values, self.x[rows])
            parts.append(
                matrices[..., *np.tril_indices(rows.shape[1], -1)].reshape(len(values), -1)
            )
        return np.hstack(parts)

    def _affine(self, patterns: list[Array]) -> Array | None:
        """The pairs at zero, and then their slope in each parameter, if the structure is linear."""
        if not self.structure.linear_in_parameters:
            return None
        count, tried = len(self.parameters), _probes(self.parameters)
        affine = self._pairs(np.eye(count + 1, count, -1), patterns)
        affine[1:] -= affine[0]
        error = affine[0] + tried @ affine[1:] - self._pairs(tried, patterns)
        return affine if np.abs(error).max() < _EQUAL else None


@dataclass(frozen=True)
class VarianceTerm:
    """A variance function with its covariate (N,) and its place in theta.

    A log-linear one works as delta (c(x) - centre), so that the working sigma^2 is the scatter
    amid the data. At x = 0 it can be 1e-300, and is almost collinear with delta.
    """

    structure: Variance
    x: Array
    place: slice
    parameters: Sequence[Parameter]
    centre: float = 0.0

    def constancy(self) -> SpecialCase | None:
        """Where the variance is constant, if it is so at the starting values."""
        start = np.array([one.start for one in self.parameters])
        if np.ptp(self.structure.log_sd(start[None], self._somewhere[None])) > 1e-12:
            return None
        return SpecialCase.of(np.eye(len(start)), start)

    @np.errstate(all="ignore")
    def is_like(self, other: "VarianceTerm") -> bool:
        if _bounds(self.parameters) != _bounds(other.parameters) or len(self.x) != len(other.x):
            return False
        tried = _probes(self.parameters)
        return self.structure._is_like(self._somewhere, other.structure, other._somewhere, tried)

    @property
    def _somewhere(self) -> Array:
        """The covariate; for one that follows the mean, any values."""
        return self.x if len(self.x) else np.array([0.5, 1.0, 3.0])


def _bounds(parameters: Sequence[Parameter]) -> list[tuple[float, float]]:
    return [(one.lower, one.upper) for one in parameters]


def _probes(parameters: Sequence[Parameter]) -> Array:
    """Three unremarkable points (3, m) near the starting values."""
    start, lower, upper = (
        np.array([getattr(one, name) for one in parameters]) for name in ("start", "lower", "upper")
    )
    room = np.minimum(np.minimum(start - lower, upper - start), np.maximum(np.abs(start), 0.1))
    return start + room * np.random.default_rng(0).uniform(-0.5, 0.5, (3, len(start)))


def _coordinates(basis: Array, vectors: Array) -> Array | None:
    """Each of `vectors` (B, n) as a combination of `basis` (m, n); None if one is not."""
    found = np.linalg.lstsq(basis.T, vectors.T)[0].T
    return found if np.abs(found @ basis - vectors).max(initial=0.0) < _EQUAL else None
