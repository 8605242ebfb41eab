"""A mean in which a function of the coefficients takes the place of one of them.

r* does not depend on how the other parameters are written. So a function has the test, and the
interval, of that coefficient.
"""

from collections.abc import Mapping
from dataclasses import dataclass, field

import numpy as np

from ellipmix._arrays import Array, Derivatives
from ellipmix._curves.compiled import Compiled
from ellipmix._formulas.mean import MeanFormula
from ellipmix._model.mean import Mean

_STEPS = 60


class ReparametrisedMean(Mean):
    """In the user's coefficients, but for psi = g(beta[used]) at `place`."""

    def __init__(self, inner: Mean, g: Compiled, used: Array, place: int, beta: Array) -> None:
        self.inner, self.g, self.used, self.place, self.beta = inner, g, used, place, beta
        self.origin, self.has_corners = inner.origin, inner.has_corners
        self.shift, self.matrix = np.zeros(len(beta)), np.eye(len(beta))
        self.start = beta.copy()
        self.start[place] = g.value(*beta[used])
        self._to_working = np.linalg.inv(inner.matrix)

    def value(self, beta: Array) -> Array:
        return self.inner.value(self._working(self._solved(beta)))

    def derivatives(self, beta: Array, rows: Array) -> Derivatives:
        """With D = d beta / d psi, the coefficient replaced has the Hessian -D' g'' D / g'."""
        j, count, beta = self.place, len(self.beta), self._solved(beta)
        own, embed = self.g.derivatives(list(beta[:, self.used].T)), np.eye(count)[self.used]
        assert own.hessian is not None
        slopes, jacobian = own.gradient @ embed, np.tile(np.eye(count), (len(beta), 1, 1))
        jacobian[:, j] = np.where(np.arange(count) == j, 1.0, -slopes) / slopes[:, j, None]
        bend = -(embed @ jacobian).mT @ own.hessian @ embed @ jacobian / slopes[:, j, None, None]
        inner, spread = self.inner.derivatives(self._working(beta), rows), (None,) * rows.ndim
        chain = (self._to_working @ jacobian)[:, *spread]
        hessian = (inner.gradient @ self._to_working[:, j])[..., None, None] * bend[:, *spread]
        if inner.hessian is not None:
            hessian = hessian + chain.mT @ inner.hessian @ chain
        return Derivatives(inner.value, (inner.gradient[..., None, :] @ chain)[..., 0, :], hessian)

    def on_rows(self, columns: Array, beta: Array) -> tuple[Array, Array]:
        raise NotImplementedError("Predictions come from the fit itself.")

    def _working(self, beta: Array) -> Array:
        return (beta - self.inner.shift) @ self._to_working.T

    @np.errstate(all="ignore")
    def _solved(self, given: Array) -> Array:
        """The user's coefficients (B, m), by Newton's steps from the estimate; else NaN."""
        j, own = self.place, self.used.tolist().index(self.place)
        beta, psi, share = given.copy(), given[:, j], np.ones(len(given))
        beta[:, j] = self.beta[j]
        at = self.g.derivatives(list(beta[:, self.used].T), hessian=False)
        miss, slope = at.value - psi, at.gradient[:, own]
        for _ in range(_STEPS):
            trial = beta.copy()
            trial[:, j] -= (step := share * miss / slope)
            at = self.g.derivatives(list(trial[:, self.used].T), hessian=False)
            better = (np.abs(at.value - psi) < np.abs(miss)) & (at.gradient[:, own] * slope > 0)
            beta[better], share = trial[better], np.where(better, 1.0, share / 2)
            miss[better], slope[better] = (at.value - psi)[better], at.gradient[better, own]
            if not np.any(np.abs(step) > 1e-15 * np.abs(beta[:, j])):
                break
        beta[~(np.abs(miss) <= 1e-10 * (np.abs(psi) + np.abs(slope * beta[:, j])))] = np.nan
        return beta


@dataclass(frozen=True)
class Reparametrised(MeanFormula):
    names: tuple[str, ...]
    mean: ReparametrisedMean
    bounds: Mapping[str, tuple[float, float]] = field()

    def function(self, matrix: Array, y: Array, offset: Array) -> Mean:
        return self.mean
