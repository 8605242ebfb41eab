"""Sigma as explicit matrices: one for each group or one for all, with or without a tail."""

from abc import abstractmethod
from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from ellipmix._arrays import (
    Array,
    cholesky_and_inverse,
    cross,
    diagonal,
    eigh,
    empty_as,
    outer,
    product,
    sandwich,
    vecmat,
)
from ellipmix._scatter.scatter import Root, Scatter


@dataclass(frozen=True)
class Tail:
    """Coordinates beyond the matrices, which stand for `sizes` (G,) with a spherical scatter.

    That is `unit` times the last parameter, `sigma2` (B, 1, 1).
    """

    sizes: Array
    sigma2: Array
    unit: float = 1.0

    @cached_property
    def sd(self) -> Array:
        return np.asarray(np.sqrt(self.unit * self.sigma2))


@dataclass
class Matrices(Scatter):
    """The first q coordinates have the scatter `value`, and P is its Cholesky factor.

    Where the arrays have one group and `counted` has more, all share that factorisation.
    """

    value: Array  # (B, G, q, q)
    gradient: Array  # (B, G, q, q, k)
    #: Which of the q coordinates count in the determinant, (G, q).
    counted: Array
    #: W (B, G, q, q) -> the sum of tr(W d2Sigma), (B, k, k); None where Sigma is linear.
    bend: Callable[[Array], Array] | None = None
    tail: Tail | None = None

    def __post_init__(self) -> None:
        self.is_curved, self.order = self.bend is not None, self.value.shape[-1]
        self._shared = self.value.shape[1] < len(self.counted)

    def without_padding(self) -> "Matrices":
        """With each uncounted coordinate an independent one that no parameter moves."""
        present, bend = self.counted, self.bend
        if present.all():
            return self
        pairs = outer(present, present)
        value = np.where(pairs, self.value, 0.0)
        # A value of the group's own size keeps the eigenvalues of Sigma on one scale.
        diagonal(value)[...] += ~present * value[..., :1, 0]
        blanked = bend and (lambda weights: bend(weights * pairs))
        return Matrices(value, self.gradient * pairs[..., None], present, blanked)

    @cached_property
    def cholesky(self) -> tuple[Array, Array]:
        """P and its inverse."""
        return cholesky_and_inverse(self.value)

    @cached_property
    def c(self) -> Array:
        """C_r on the head, (B, G, q, q, k). On the tail it is I / sigma^2, in the last alone."""
        return sandwich(self.cholesky[1], self.gradient)

    def applied(self, head: Array, power: int, columns: Array) -> Array:
        """The columns, their head times a matrix and their tail times this power of its sd."""
        inside = product(head, columns[..., : self.order, :])
        if self.tail is None:
            return inside
        whole = empty_as(head, (len(inside), *columns.shape[1:]))
        whole[..., : self.order, :] = inside
        scale = self.tail.sd[..., None] ** power
        np.multiply(columns[..., self.order :, :], scale, out=whole[..., self.order :, :])
        return whole

    def times(self, columns: Array) -> Array:
        return self.applied(self.value, 2, columns)

    def whiten(self, columns: Array) -> Array:
        return self.applied(self.cholesky[1], -1, columns)

    def whiten_transposed(self, columns: Array) -> Array:
        return self.applied(self.cholesky[1].mT, -1, columns)

    def moved(self, columns: Array, directions: Array | None = None) -> Array:
        c, order = self.c if directions is None else self.c @ directions.T, self.order
        moved = np.zeros((max(len(c), len(columns)), c.shape[-1], *columns.shape[1:]))
        moved[..., :order, :] = np.moveaxis(c, -1, 1) @ columns[:, None, :, :order]
        if self.tail:
            beyond = columns[:, :, order:] / self.tail.sigma2[..., None]
            if directions is None:
                moved[:, -1, :, order:] = beyond
            else:
                moved[..., order:, :] = directions[:, -1, None, None, None] * beyond[:, None]
        return moved

    def move_into(self, out: Array, vectors: Array) -> None:
        order = self.order
        if self._shared:  # One large product, as C_r is symmetric.
            out[...] = (vectors @ self.c.reshape(len(self.c), order, -1)).reshape(out.shape)
            return
        out[..., :order, :] = vecmat(vectors[..., None, :order], self.c)
        if self.tail:
            out[..., order:, -1] = vectors[..., order:] / self.tail.sigma2

    def log_determinant(self) -> Array:
        logs = np.log(np.diagonal(self.cholesky[0], axis1=-2, axis2=-1))
        total = 2 * np.einsum("bgq,gq->b", logs, self._by_matrix(self.counted.astype(float)))
        if self.tail:
            total += 2 * self.tail.sizes.sum() * np.log(self.tail.sd[:, 0, 0])
        return np.asarray(total)

    @cached_property
    def traces(self) -> Array:
        traces = np.einsum("...iir->...r", self.c)
        if self.tail:
            traces[..., -1] += self.tail.sizes / self.tail.sigma2[..., 0]
        return np.asarray(traces.repeat(len(self.counted), axis=1) if self._shared else traces)

    def trace_products(self, weights: Array) -> Array:
        own = self._by_matrix(weights)[:, None, None, None]
        products = cross(self.c if (own == 1).all() else self.c * own, self.c)
        if self.tail:
            products[:, -1, -1] += weights @ self.tail.sizes / self.tail.sigma2[:, 0, 0] ** 2
        return products

    def curvature(self, columns: Array, weights: Array, trace: float) -> Array:
        assert self.bend
        solved, inverse = self.whiten_transposed(columns), self.cholesky[1]
        pull = solved * weights[..., None, None]
        if self._shared:
            spread, trace = cross(pull.mT, solved.mT)[:, None], trace * len(self.counted)
        else:
            spread = pull * solved.mT if columns.shape[-1] == 1 else pull @ solved.mT
        return self.bend(spread - trace * (inverse.mT @ inverse) if trace else spread)

    def factor(self) -> Root:
        return _CholeskyRoot(self, *self.cholesky)

    def symmetric_root(self) -> Root:
        return _SymmetricRoot(self)

    def zeros(self, shape: tuple[int, ...]) -> Array:
        zeros = empty_as(self.cholesky[1], shape)
        zeros[...] = 0.0
        return zeros

    def _by_matrix(self, values: Array) -> Array:
        """Values (G, ...), summed over the groups that share a matrix."""
        return values.sum(axis=0, keepdims=True) if self._shared else values


class _MatrixRoot(Root):
    def __init__(self, scatter: Matrices, matrix: Array, inverse: Array) -> None:
        self.scatter, self.matrix, self.inverse = scatter, matrix, inverse

    def times(self, vectors: Array) -> Array:
        return self.scatter.applied(self.matrix, 1, vectors[..., None])[..., 0]

    def solve(self, vectors: Array) -> Array:
        return self.scatter.applied(self.inverse, -1, vectors[..., None])[..., 0]

    def slopes(self, vectors: Array) -> Array:
        order, tail = self.scatter.order, self.scatter.tail
        head = self._head_slopes(vectors[..., :order])
        if tail is None:
            return head
        slopes = np.zeros((*vectors.shape, head.shape[-1]))
        slopes[..., :order, :] = head
        slopes[..., order:, -1] = vectors[..., order:] * tail.sd / (2 * tail.sigma2)
        return slopes

    @abstractmethod
    def _head_slopes(self, a: Array) -> Array: ...


class _CholeskyRoot(_MatrixRoot):
    """dB = B Phi(C), where Phi keeps the lower triangle and halves the diagonal."""

    def _head_slopes(self, a: Array) -> Array:
        order = a.shape[-1]
        phi = np.tri(order) - np.eye(order) / 2
        return self.matrix @ vecmat(phi * a[..., None, :], self.scatter.c)


class _SymmetricRoot(_MatrixRoot):
    """With Sigma = V diag(w^2) V', dB = V [(V' dSigma V)_ab / (w_a + w_b)] V'."""

    def __init__(self, scatter: Matrices) -> None:
        squares, vectors = eigh(scatter.value)
        self.vectors, self.w = vectors, np.sqrt(squares)[..., None, :]
        super().__init__(scatter, (vectors * self.w) @ vectors.mT, (vectors / self.w) @ vectors.mT)

    def _head_slopes(self, a: Array) -> Array:
        turned = sandwich(self.vectors.mT, self.scatter.gradient)
        weights = vecmat(a, self.vectors)[..., None, :] / (self.w + self.w.mT)
        return self.vectors @ vecmat(weights, turned)
