"""How one structure lies within another, found from the values that both can take.

Whatever is not shown to be nested is refused.
"""

from collections.abc import Callable, Sequence
from dataclasses import dataclass

import numpy as np
import scipy

from ellipmix._arrays import Array
from ellipmix._model.space import Parameter

EQUAL = 1e-10
_FLAT = 1e-6  # Of points that were solved for, and of differenced slopes.


@dataclass(frozen=True)
class SpecialCase:
    """A smaller structure, as `rows @ parameters = values` within a larger one.

    It is not `regular` if it lies on the boundary, along a curve, or where some parameter of the
    larger has no effect. It then has no rows.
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
class Surface:
    """All that a structure can be: a function from its parameters (B, m) to numbers (B, n)."""

    at: Callable[[Array], Array]
    parameters: Sequence[Parameter]
    other_starts: Sequence[Sequence[float]] = ()

    @np.errstate(all="ignore")
    def special_case(self, inner: "Surface", allow_curves: bool) -> SpecialCase | None:
        """Solve for some points of `inner`, and see whether the solutions lie in a plane."""
        count, dimension = len(self.parameters), len(inner.parameters)
        tried = probes(inner.parameters, dimension + 3)
        if dimension and np.isfinite(ends := columns(inner.parameters)[1:, 0]).all():
            tried[-2:, 0] = np.interp([0.95, 0.1], [0, 1], ends)  # It must fit far out, too.
        found: list[Array] = []
        for values, target in zip(tried, inner.at(tried), strict=True):
            if (point := self._solve(target, [self._guess(inner, values), *found[-1:]])) is None:
                return None
            found.append(point)
        points, irregular = np.array(found), SpecialCase.without_rows(count, regular=False)
        if not all(self._is_inside(point).all() and self.is_regular(point) for point in points):
            return irregular
        _, spread, axes = np.linalg.svd((points - points[0]) / self._units)
        if np.any(spread[dimension:] > _FLAT):
            return irregular if allow_curves else None
        along = np.linalg.qr((axes[:dimension] * self._units).T).Q
        # The plane may hold more than `inner` does, such as negative correlations.
        mirrored = points[0] - 2 * along @ along.T @ points[0]
        beyond = dimension and self._is_inside(mirrored).all()
        if beyond and inner._solve(self.at(mirrored[None])[0], []) is None:
            return irregular
        return SpecialCase.of(_rows_across(along), points[0])

    def is_regular(self, point: Array) -> bool:
        """Whether each direction of the parameters has an effect there."""
        steps = np.diag(1e-4 * np.minimum(self._units, self._room(point)))
        slopes = self.at(point + steps) - self.at(point - steps)
        sizes = np.linalg.norm(slopes, axis=1, keepdims=True)
        if not np.all(sizes > 1e-11):
            return False
        return bool(np.linalg.matrix_rank(slopes / sizes, _FLAT) == len(point))

    def _guess(self, inner: "Surface", values: Array) -> Array:
        """A parameter keeps its value under its name, and a new one is 0 if it can be."""
        known = dict(zip((one.name for one in inner.parameters), values, strict=True))
        return np.array([known.get(one.name, max(one.lower, 0.0)) for one in self.parameters])

    def _solve(self, target: Array, near: list[Array]) -> Array | None:
        start, lower, upper = columns(self.parameters)
        units, size = self._units, max(1.0, np.abs(target).max())
        if not len(start):
            return start if np.abs(self.at(start[None]) - target).max() < EQUAL * size else None
        for first in (*near, start, *self.other_starts):
            if not np.isfinite(self.at(np.array([first])) - target).all():
                continue
            found = scipy.optimize.least_squares(
                lambda t: self.at(t[None] * units)[0] - target,
                np.clip(first, lower, upper) / units,
                bounds=(lower / units, upper / units),
                method="dogbox", xtol=1e-15, ftol=1e-12, gtol=None, max_nfev=60,
            )  # fmt: skip
            if np.abs(found.fun).max() < EQUAL * size:
                return np.asarray(found.x * units)
        return None

    @property
    def _units(self) -> Array:
        start, lower, upper = columns(self.parameters)
        return np.where((lower == 0) & np.isinf(upper), start, 1.0)

    def _room(self, point: Array) -> Array:
        _, lower, upper = columns(self.parameters)
        return np.minimum(point - lower, upper - point)

    def _is_inside(self, point: Array) -> Array:
        return self._room(point) > 1e-8 * self._units


def columns(parameters: Sequence[Parameter]) -> Array:
    """The starts, the lower bounds and the upper bounds, (3, m)."""
    return np.array([(one.start, one.lower, one.upper) for one in parameters]).reshape(-1, 3).T


def have_same_bounds(one: Sequence[Parameter], other: Sequence[Parameter]) -> bool:
    return np.array_equal(columns(one)[1:], columns(other)[1:])


def probes(parameters: Sequence[Parameter], count: int = 3) -> Array:
    """Unremarkable points (count, m) near the starting values."""
    start, lower, upper = columns(parameters)
    room = np.minimum(np.minimum(start - lower, upper - start), np.maximum(np.abs(start), 0.1))
    return start + room * np.random.default_rng(0).uniform(-0.5, 0.5, (count, len(start)))


def _rows_across(along: Array) -> Array:
    """Orthonormal rows across these orthonormal columns, exactly zero in what they leave free."""
    across = np.eye(len(along)) - along @ along.T
    across[np.abs(across) < _FLAT] = 0.0
    order = scipy.linalg.qr(across, pivoting=True)[2]
    rows = across[np.sort(order[: len(along) - along.shape[1]])]
    return np.linalg.solve(np.linalg.cholesky(rows @ rows.T), rows)
