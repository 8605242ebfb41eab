"""The parameter space of residual structures whose parameters need more than bounds."""

from collections.abc import Sequence
from dataclasses import dataclass, fields, replace
from functools import cached_property
from typing import Any

import numpy as np

from ellipmix._arrays import Array, outer, unit_diagonal
from ellipmix._model.residual_terms.correlations import CorrelationTerm
from ellipmix._model.residual_terms.variances import VarianceTerm
from ellipmix._model.space import Space

_REDUNDANT = 1e-8  # The share of a parameter's information that the others leave to it.


def adapted_space(
    space: Space, correlation: CorrelationTerm | None, variances: Sequence[VarianceTerm]
) -> Space:
    terms = [term for term in (correlation, *variances) if term and term.structure._may_degenerate]
    if not terms:
        return space
    if scales := space.scales:
        tilt = scales.tilt.copy()
        for term in variances:
            tilt[term.place] = -2 * term.tilt
        space = replace(space, scales=replace(scales, tilt=tilt))
    same: dict[str, Any] = {field.name: getattr(space, field.name) for field in fields(space)}
    doubtful = np.r_[tuple(term.place for term in terms)]
    recoding = tuple(term for term in terms if term.recoded)
    return _Degenerating(
        **same, plain=space, term=correlation, doubtful=doubtful, recoding=recoding
    )


@dataclass(frozen=True, kw_only=True)
class _Degenerating(Space):
    """`plain`, but some terms recode their parameters, and the `doubtful` may be redundant."""

    plain: Space
    term: CorrelationTerm | None
    doubtful: Array
    recoding: tuple[CorrelationTerm | VarianceTerm, ...]

    @np.errstate(all="ignore")
    def pinned(self, theta: Array, expected: Array) -> Array:
        """Also those that sit on a corner, or that the others could stand in for.

        A range and a nugget act as one where only one distance is in range, and so do phi and
        theta where they cancel. The adjustment would then divide 0 by 0.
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
        return {t.place.start + j: ends for t in self.recoding for j, ends in t.recoded.items()}

    @cached_property
    def tilted(self) -> Array:
        return self.plain.tilted | np.isin(np.arange(len(self)), list(self._recoded))

    @cached_property
    def ranges(self) -> tuple[Array, Array]:
        lower, upper = map(np.copy, self.plain.ranges)
        for j, ends in self._recoded.items():
            lower[j], upper[j] = ends
        return lower, upper

    @np.errstate(over="ignore", invalid="ignore")
    def to_user(self, theta: Array) -> Array:
        values = self.plain.to_user(theta)
        for term in self.recoding:
            values[term.place] = term.to_user(theta[None, term.place]).value[0]
        return values

    @np.errstate(all="ignore")
    def from_user(self, values: Array) -> Array:
        theta = self.plain.from_user(values)
        for term in self.recoding:
            theta[term.place] = term.from_user(values[None, term.place])[0]
        return theta

    @np.errstate(all="ignore")
    def jacobian(self, theta: Array) -> Array:
        jacobian = self.plain.jacobian(theta)
        for term in self.recoding:
            jacobian[term.place, term.place] = term.to_user(theta[None, term.place]).gradient[0]
        return jacobian
