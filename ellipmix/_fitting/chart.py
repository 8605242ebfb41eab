"""Local coordinates in which every step stays inside the parameter space."""

import numpy as np

from ellipmix._arrays import Array, diagonal, matvec, solve, unit_diagonal, vecmat
from ellipmix._likelihood.evaluate import Point
from ellipmix._model.space import Restriction, Space


class Chart:
    """Coordinates t around theta (B, p), in units of about one standard error.

    A bounded parameter moves on a log or logit scale. A cone with eigenvalues W and eigenvectors
    X moves as X (sqrt(W) + T) (sqrt(W) + T)' X', with T lower triangular. The boundary is then an
    ordinary point, and a maximum in T satisfies the optimality conditions in Delta: a direction in
    which a zero variance should grow has no gradient in T, but it has the wrong curvature.
    """

    def __init__(self, space: Space, theta: Array, expected: Array) -> None:
        self.space, self.theta = space, theta
        self.below, self.above = space.nearness(theta)
        slopes, information = np.ones(theta.shape), diagonal(expected).copy()
        slope = slopes[:, space.bounded] = 1 / (self.below + self.above)
        # The 1 caps the unit where the information vanishes, on the way to a bound.
        information[:, space.bounded] = information[:, space.bounded] * slope**2 + 1
        jacobian = np.zeros(expected.shape)
        diagonal(jacobian)[...] = slopes
        self.spectra = [cone.spectrum(theta) for cone in space.cones]
        for cone, (w, x) in zip(space.cones, self.spectra, strict=True):
            own, directions = cone.entries, cone.directions(x)
            along = np.abs((directions * (expected[:, own, own] @ directions)).sum(axis=1))
            noise = 1 / np.sqrt(along[:, cone.on_diagonal])
            information[:, own] = along * (w + noise)[:, cone.column]
            jacobian[:, own, own] = directions * np.sqrt(w)[:, None, cone.column]
        self.units = 1 / np.sqrt(np.where(information > 0, information, 1.0))
        self.jacobian = jacobian * self.units[:, None, :]

    def quadratic(self, point: Point, restriction: Restriction) -> tuple[Array, Array]:
        """The gradient and the negative Hessian in t, within the restriction."""
        space, score = self.space, point.score
        gradient = vecmat(score, self.jacobian)
        if restriction.df:
            normals, inverse = self.normals(restriction)
            # Along a curved restriction it is the Lagrangian that bends.
            score = score - vecmat(vecmat(gradient, inverse), restriction.matrix)
        bend = np.zeros(point.observed.shape)
        turn = (self.below - self.above) / (self.below + self.above) ** 2
        bend[:, space.bounded, space.bounded] = score[:, space.bounded] * turn
        for cone, (_, x) in zip(space.cones, self.spectra, strict=True):
            bend[:, cone.entries, cone.entries] = cone.bend(x, score)
        bend *= self.units[:, :, None] * self.units[:, None, :]
        hessian = self.jacobian.mT @ point.observed @ self.jacobian - bend
        if not restriction.df:
            return gradient, hessian
        # Projected off the normals on both sides, with a curvature of one along them.
        hessian -= inverse @ (normals @ hessian)
        hessian -= (hessian @ inverse - inverse) @ normals
        return gradient - matvec(inverse, matvec(normals, gradient)), hessian

    def normals(self, restriction: Restriction) -> tuple[Array, Array]:
        """The restriction's gradients in t, (B, q, p), and their pseudo-inverse, (B, p, q)."""
        normals = restriction.matrix @ self.jacobian
        gram, scale = unit_diagonal(normals @ normals.mT)
        diagonal(gram)[...] += 1e-15
        return normals, (scale[..., None] * solve(gram, scale[..., None] * normals)).mT

    def move(self, step: Array) -> Array:
        """theta at t = `step`."""
        space, change = self.space, step * self.units
        theta = self.theta + change
        growth = np.clip(change[:, space.bounded], -30, 30)
        moved = np.expm1(growth) / (self.below + self.above * np.exp(growth))
        theta[:, space.bounded] = self.theta[:, space.bounded] + moved
        for cone, (w, x) in zip(space.cones, self.spectra, strict=True):
            triangle = np.zeros(x.shape)
            triangle[:, cone.row, cone.column] = change[:, cone.entries]
            diagonal(triangle)[...] += np.sqrt(w)
            factor = x @ triangle
            theta[:, cone.entries] = cone.pack(factor @ factor.mT)
        return theta


def restore(space: Space, theta: Array, expected: Array, restriction: Restriction) -> Array:
    """Bring theta back onto the restriction; NaN where that fails.

    Even one that is flat in the chart is left by a step from an ill-conditioned Hessian.
    """
    if not restriction.df:
        return theta
    if not restriction.involves(space.curved).any():
        return theta - vecmat(restriction.excess(theta), restriction.matrix)
    for _ in range(80):
        chart, excess = Chart(space, theta, expected), restriction.excess(theta)
        normals, inverse = chart.normals(restriction)
        rounding = 1e-14 * matvec(np.abs(restriction.matrix), np.abs(theta))
        off = (np.abs(excess) > 1e-12 * np.linalg.norm(normals, axis=-1) + rounding).any(axis=1)
        if not off.any():
            break
        step = -matvec(inverse, excess)
        growth = np.abs(step * chart.units)[:, space.bounded].max(axis=1, initial=0.0)
        step /= np.maximum(growth / 2, 1.0)[:, None]
        theta = np.where(off[:, None], chart.move(step), theta)
    return np.where(off[:, None], np.nan, theta)
