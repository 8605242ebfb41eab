"""A correlation on the rows of a fit.

A structure says where it means independence, and whether it is linear. Each claim is checked on
its matrices, since a user's subclass inherits claims that its own matrix may not meet.
"""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property, partial

import numpy as np

from ellipmix import _spans
from ellipmix._arrays import Array
from ellipmix._model.correlation import Correlation
from ellipmix._model.jets import Jet
from ellipmix._model.residual_terms.special_cases import (
    EQUAL,
    SpecialCase,
    Surface,
    have_same_bounds,
    probes,
)
from ellipmix._model.space import Parameter


@dataclass(frozen=True)
class CorrelationTerm:
    """A correlation with its positions (N,) or (N, k), its groups (N,) and its place in theta."""

    structure: Correlation
    x: Array
    groups: Array
    place: slice
    parameters: Sequence[Parameter]

    @cached_property
    def other_starts(self) -> list[list[float]]:
        return self.structure._other_starts(self.x, self.groups)

    @property
    def recoded(self) -> Mapping[int, tuple[float, float]]:
        """The places of the working parameters that are not the user's, with the user's ranges."""
        return self.structure._recoded

    def to_user(self, values: Array) -> Jet:
        return self.structure._to_user(Jet.variables(values))

    def from_user(self, values: Array) -> Array:
        return self.structure._from_user(values)

    def chain_order(self) -> Array | None:
        """Each row's time (N,), if a row depends on the earlier ones through the last alone."""
        return self.structure._chain_order(self.x)

    def independence(self) -> SpecialCase | None:
        """Where the rows are uncorrelated, if the structure says so."""
        at, count = self.structure.independent_at, len(self.parameters)
        if at is None:
            return None
        point, patterns = np.full(count, at), self._patterns(self)
        if np.abs(self._pairs(point[None], patterns)).max() > EQUAL:
            # Only rows at one place stay correlated, and a nugget can take that away.
            return SpecialCase.without_rows(count, False) if self.has_repeats else None
        inside = all(one.lower < at < one.upper for one in self.parameters)
        if inside and not self._is_degenerate(point, patterns):
            return SpecialCase.of(np.eye(count), point)
        return SpecialCase.without_rows(count, regular=False)

    def special_case(self, inner: "CorrelationTerm") -> SpecialCase | None:
        """How `inner`, within the same groups, lies in this one; None unless it is shown to."""
        patterns, count = self._patterns(inner), len(self.parameters)
        tried = probes(inner.parameters)
        theirs = inner._pairs(tried, patterns)
        if have_same_bounds(inner.parameters, self.parameters) and np.allclose(
            self._pairs(tried, patterns), theirs, rtol=0, atol=EQUAL
        ):
            return SpecialCase.without_rows(count, regular=True)
        if (mine := self._affine(patterns)) is None:
            return self._surface(patterns).special_case(inner._surface(patterns), False)
        if (points := _coordinates(mine[1:], theirs - mine[0])) is None:
            return None
        if (affine := inner._affine(patterns)) is None:
            return SpecialCase.without_rows(count, regular=len(inner.parameters) == count)
        directions = _coordinates(mine[1:], affine[1:])
        if directions is None:
            return None
        return SpecialCase.of(_spans.complement(directions.T), points[0])

    @property
    def has_repeats(self) -> bool:
        """Whether two rows of a group are at one place, as a nugget allows."""
        cells = np.unique(np.column_stack([self.groups, self.x]), axis=0)
        return self.structure._repeat_remedy is None and len(cells) < len(self.x)

    def _is_degenerate(self, point: Array, patterns: list[Array]) -> bool:
        """As ARMA(1, 1) is at independence, which any theta = -phi gives."""
        return self.structure._may_degenerate and not self._surface(patterns).is_regular(point)

    def _surface(self, patterns: list[Array]) -> Surface:
        return Surface(partial(self._pairs, patterns=patterns), self.parameters, self.other_starts)

    def _patterns(self, other: "CorrelationTerm") -> list[Array]:
        """The rows (G, q) of the groups of each size, without groups that repeat another."""
        order, sizes = np.argsort(self.groups, kind="stable"), np.bincount(self.groups)
        first, found = np.cumsum(sizes) - sizes, []
        for size in np.unique(sizes[sizes > 1]):
            rows = order[first[sizes == size, None] + np.arange(size)]
            places = np.hstack([x[rows].reshape(len(rows), -1) for x in (self.x, other.x)])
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
        count, tried = len(self.parameters), probes(self.parameters)
        affine = self._pairs(np.eye(count + 1, count, -1), patterns)
        affine[1:] -= affine[0]
        error = affine[0] + tried @ affine[1:] - self._pairs(tried, patterns)
        return affine if np.abs(error).max() < EQUAL else None


def _coordinates(basis: Array, vectors: Array) -> Array | None:
    """Each of `vectors` (B, n) as a combination of `basis` (m, n); None if one is not."""
    found = np.linalg.lstsq(basis.T, vectors.T)[0].T
    return found if np.abs(found @ basis - vectors).max(initial=0.0) < EQUAL else None
