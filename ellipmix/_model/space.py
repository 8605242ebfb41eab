"""The parameter space: bounds, cones of scatter matrices, and linear restrictions."""

import math
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from ellipmix._arrays import Array, Batch, eigh, matvec, outer


@dataclass(frozen=True)
class Parameter:
    """One parameter of a correlation or a variance function of your own.

    Parameters
    ----------
    name : str
        Its name in `Fit.params` and in hypotheses.
    start : float
        Where the search begins.
    lower, upper : float, optional
        The open interval in which it lies; by default the whole line.

    Examples
    --------
    >>> em.correlations.Parameter("range", start=1.0, lower=0.0)
    Parameter(name='range', start=1.0, lower=0.0, upper=inf)
    """

    name: str
    start: float
    lower: float = -math.inf
    upper: float = math.inf


class Cone:
    """A positive semidefinite k x k matrix, held in theta as its lower triangle by rows."""

    def __init__(self, first: int, order: int) -> None:
        self.order = order
        self.row, self.column = np.tril_indices(order)
        self.entries = slice(first, first + len(self.row))
        self.on_diagonal = self.row == self.column
        self.position = np.empty((order, order), dtype=int)
        places = np.arange(first, self.entries.stop)
        self.position[self.row, self.column] = self.position[self.column, self.row] = places

    def matrix(self, theta: Array) -> Array:
        """(..., p) -> (..., k, k)."""
        return theta[..., self.position]

    def pack(self, matrices: Array) -> Array:
        """(..., k, k) -> (..., k (k + 1) / 2)."""
        return matrices[..., self.row, self.column]

    def spectrum(self, theta: Array) -> tuple[Array, Array]:
        """Eigenvalues w, largest first, and the eigenvectors x as columns."""
        values, vectors = eigh(self.matrix(theta))
        return np.maximum(values[..., ::-1], 0.0), vectors[..., ::-1]

    def directions(self, x: Array) -> Array:
        """The matrices x_i x_j' + x_j x_i' for i >= j, packed, one in each column."""
        a, b, i, j = self.row[:, None], self.column[:, None], self.row, self.column
        return x[..., a, i] * x[..., b, j] + x[..., a, j] * x[..., b, i]

    def dual(self, score: Array) -> Array:
        """The symmetric G with dl = tr(G dDelta), from the score (..., p)."""
        return self.matrix(score) * (1 + np.eye(self.order)) / 2

    def bend(self, x: Array, score: Array) -> Array:
        """2 x_i' G x_i' between directions (i, j) and (i', j): what a curved path adds to l''."""
        turned = x.mT @ self.dual(score) @ x
        return 2 * turned[..., self.row[:, None], self.row] * (self.column[:, None] == self.column)


@dataclass(frozen=True)
class Scales:
    """Where a variance function has parameters: those that multiply the residual scatter.

    The user's sigma^2 is `theta[sigma2] * exp(tilt @ theta)`.
    """

    sigma2: int
    ratios: Array  # Their places in theta.
    tilt: Array  # (p,)

    def bend(self, theta: Array, score: Array, in_logarithms: bool) -> Array:
        """What the information (B, p, p) gains in log sigma^2 and the log ratios, or the user's."""
        j, places = self.sigma2, np.append(self.sigma2, self.ratios if in_logarithms else [])
        bend, places = np.zeros((*theta.shape, theta.shape[1])), places.astype(int)
        bend[:, places, places] = -score[:, places] / theta[:, places]
        if in_logarithms:
            return bend
        slope = self.tilt + np.eye(theta.shape[1])[j] / theta[:, j, None]
        return bend + (score[:, j] * theta[:, j])[:, None, None] * outer(slope, slope)


@dataclass(frozen=True)
class Space:
    """Where the working parameters theta live, and how they map to the user's.

    The user's parameters are `shift + matrix @ theta`, but for the tilt in `scales`. The map is
    linear, because the adjustment is invariant to no other. The mean reads `theta[mean]`, the
    scatter reads `theta[scatter]`, and the two may overlap. Both have the same bounds.
    """

    names: tuple[str, ...]
    shift: Array
    matrix: Array
    lower: Array
    upper: Array
    mean: slice
    scatter: slice
    cones: tuple[Cone, ...] = ()
    scales: Scales | None = None

    def __len__(self) -> int:
        return len(self.names)

    @cached_property
    def bounded(self) -> Array:
        return np.flatnonzero(np.isfinite(self.lower) | np.isfinite(self.upper))

    @cached_property
    def curved(self) -> Array:
        """Which parameters the optimiser moves along curves, to keep them in their range."""
        curved = np.zeros(len(self), dtype=bool)
        curved[self.bounded] = True
        for cone in self.cones:
            curved[cone.entries] = True
        return curved

    @cached_property
    def ranges(self) -> tuple[Array, Array]:
        """The lower and upper ends of each of the user's parameters, the variances' zeros too."""
        lower = self.lower.copy()
        for cone in self.cones:
            own = np.diagonal(cone.position)
            # A covariance that a pattern makes the difference of two variances has no bound.
            lower[own] = 0.0 if cone.order > 1 or self.matrix[own].min() >= 0 else -np.inf
        return lower, self.upper

    @cached_property
    def tilted(self) -> Array:
        """Which of the user's parameters are not linear in theta: at most sigma^2. (p,)."""
        tilted = np.zeros(len(self), dtype=bool)
        if self.scales:
            tilted[self.scales.sigma2] = self.scales.tilt.any()
        return tilted

    @np.errstate(over="ignore")
    def _gain(self, theta: Array) -> Array:
        return np.exp(self.scales.tilt @ theta * self.tilted) if self.scales else np.ones(len(self))

    def to_user(self, theta: Array) -> Array:
        """(p,) -> (p,)."""
        return (self.shift + self.matrix @ theta) * self._gain(theta)

    @np.errstate(all="ignore")
    def from_user(self, values: Array) -> Array:
        theta = np.linalg.solve(self.matrix, np.where(self.tilted, 1.0, values) - self.shift)
        return np.where(self.tilted, values / self._gain(theta), theta)

    @np.errstate(all="ignore")
    def jacobian(self, theta: Array) -> Array:
        """Of `to_user`, (p, p)."""
        jacobian = self.matrix.copy()
        if self.scales and self.tilted.any():
            j = self.scales.sigma2
            jacobian[j] = self._gain(theta)[j] * (jacobian[j] + theta[j] * self.scales.tilt)
        return jacobian

    def nearness(self, theta: Array) -> tuple[Array, Array]:
        """Reciprocal distances of the bounded parameters to their lower and upper bounds."""
        values = theta[..., self.bounded]
        return 1 / (values - self.lower[self.bounded]), 1 / (self.upper[self.bounded] - values)

    def pinned(self, theta: Array, expected: Array) -> Array:
        """Which parameters have run to a bound: within 1e-4 standard errors of it. (B, p)."""
        pinned = np.zeros(theta.shape, dtype=bool)
        with np.errstate(all="ignore"):
            nearness = np.add(*self.nearness(theta))
            pinned[:, self.bounded] = expected[:, self.bounded, self.bounded] < 1e-8 * nearness**2
        return pinned

    def carried(self, restriction: "Restriction", other: "Space") -> "Restriction":
        """A restriction (1, q, p) in the working parameters of `other`, in those of this space."""
        if not restriction.df:
            return restriction
        matrix = np.linalg.solve(other.matrix.T, restriction.matrix[0].T).T
        return self.restriction(matrix, restriction.values[0] + matrix @ other.shift)

    def restriction(self, matrix: Array, values: Array) -> "Restriction":
        """The user's `matrix @ parameters = values`, in working parameters, rows orthonormal."""
        working = matrix @ self.matrix
        factor = np.linalg.qr(working.mT, mode="r")
        # Keeping each row's orientation keeps the sign of r.
        factor = (factor * np.sign(np.diagonal(factor, axis1=-2, axis2=-1))[..., None]).mT
        target = (values - matrix @ self.shift)[..., None]
        rows, target = np.linalg.solve(factor, working), np.linalg.solve(factor, target)[..., 0]
        target = target.reshape(-1, rows.shape[-2])
        return Restriction(np.broadcast_to(rows, (*target.shape, len(self))), target)


@dataclass
class Restriction(Batch):
    """The hypothesis `matrix @ theta = values`: (B, q, p), with orthonormal rows, and (B, q)."""

    matrix: Array
    values: Array

    @classmethod
    def none(cls, parameters: int) -> "Restriction":
        return cls(np.zeros((1, 0, parameters)), np.zeros((1, 0)))

    @property
    def df(self) -> int:
        return int(self.matrix.shape[1])

    def excess(self, theta: Array) -> Array:
        return matvec(self.matrix, theta) - self.values

    def through(self, theta: Array, moved: Array) -> "Restriction":
        """With the values that theta (B, p) has, in the replicates `moved` (B,)."""
        return Restriction(self.matrix, self.values + moved[:, None] * self.excess(theta))

    def involves(self, parameters: Array | slice) -> Array:
        """Whether each replicate's hypothesis bears on any of these parameters. (B,)."""
        return np.asarray(self.matrix[..., parameters].any(axis=(1, 2)))
