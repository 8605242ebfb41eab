"""The parameter space of residual structures whose parameters need more than bounds."""

from collections.abc import Sequence
from dataclasses import dataclass, fields
from functools import cached_property
from typing import Any

import numpy as np

from ellipmix._arrays import Array, outer, unit_diagonal
from ellipmix._model.jets import Jet
from ellipmix._model.residual_terms.correlations import CorrelationTerm
from ellipmix._model.residual_terms.variances import VarianceTerm
from ellipmix._model.space import Space

_REDUNDANT = 1e-8  # The share of a parameter's information that the others leave to it.


def adapted_space(
    space: Space, correlation: CorrelationTerm | None, variances: Sequence[VarianceTerm]
) -> Space:
    places = np.arange(len(space))
    terms = filter(None, (correlation, *variances))
    doubtful = [places[term.place] for term in terms if term.structure._may_degenerate]
    if not doubtful:
        return space
    same: dict[str, Any] = {field.name: getattr(space, field.name) for field in fields(space)}
    return _Degenerating(**same, plain=space, term=correlation, doubtful=np.concatenate(doubtful))


@dataclass(frozen=True, kw_only=True)
class _Degenerating(Space):
    """`plain`, but a correlation may recode its parameters, and the `doubtful` may be redundant."""

    plain: Space
    term: CorrelationTerm | None
    doubtful: Array

    @np.errstate(all="ignore")
    def pinned(self, theta: Array, expected: Array) -> Array:
        """Also those that sit on a corner, or that the others could stand in for.

        A range and a nugget act as one where only one distance is in range. So do phi and theta
        where the data look like a random intercept. The adjustment would then divide 0 by 0.
        """
        pinned = self.plain.pinned(theta, expected)
        if term := self.term:
            values = theta[:, term.place]
            pinned[:, term.place] |= term.structure._at_corner(values, term.x, term.groups)
        left = unit_diagonal(expected)[0]
        others = np.setdiff1d(np.arange(self.scatter.start, len(self)), self.doubtful)
        for j in (*others, *self.doubtful[::-1]):
            free = (left[:, j, j] > _REDUNDANT) & ~pinned[:, j]
            pinned[:, j] |= ~free & (j in self.doubtful)
            column = np.where(free[:, None], left[:, j] / np.sqrt(left[:, j, j, None]), 0.0)
            left = left - outer(column, column)
        return pinned

    @cached_property
    def _recoded(self) -> dict[int, tuple[float, float]]:
        term = self.term
        return {term.place.start + j: e for j, e in term.structure._recoded.items()} if term else {}

    @cached_property
    def tilted(self) -> Array:
        return self.plain.tilted | np.isin(np.arange(len(self)), list(self._recoded))

    @cached_property
    def ranges(self) -> tuple[Array, Array]:
        lower, upper = map(np.copy, self.plain.ranges)
        for j, ends in self._recoded.items():
            lower[j], upper[j] = ends
        return lower, upper

    def to_user(self, theta: Array) -> Array:
        values = self.plain.to_user(theta)
        if self.term and self._recoded:
            values[self.term.place] = self._user_values(self.term, theta).value[0]
        return values

    def from_user(self, values: Array) -> Array:
        theta = self.plain.from_user(values)
        if self.term and self._recoded:
            own = values[None, self.term.place]
            theta[self.term.place] = self.term.structure._from_user(own)[0]
        return theta

    def jacobian(self, theta: Array) -> Array:
        jacobian = self.plain.jacobian(theta)
        if self.term and self._recoded:
            own = self.term.place
            jacobian[own, own] = self._user_values(self.term, theta).gradient[0]
        return jacobian

    @staticmethod
    def _user_values(term: CorrelationTerm, theta: Array) -> Jet:
        return term.structure._to_user(Jet.variables(theta[None, term.place]))
