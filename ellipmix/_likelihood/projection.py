"""Generalised least squares in a normal linear model, and how it moves with the scatter.

With d the whitened X and T T' = (d'd)^-1, the columns D = d T are orthonormal. Summed over groups,

    P_r = D'C_r D        O_rs = tr(D'C_r C_s D)

The restricted likelihood is the likelihood less log |d'd| / 2, maximised over the coefficients
too. So REML needs only this term's derivatives, and the F tests need the same sums.
"""

import math
from collections.abc import Iterable
from functools import cached_property

import numpy as np

from ellipmix._arrays import Array, cholesky_and_inverse, cross, inner_products
from ellipmix._likelihood.share import Whitening
from ellipmix._model.model import Model

_KEPT_CELLS = 10_000_000  # Larger blocks are rebuilt at each use, one at a time.


class Projection:
    """At the scatter parameters in theta (B, p). There are m coefficients and k of those."""

    def __init__(self, model: Model, theta: Array) -> None:
        self.model, self.theta, self._kept = model, theta, list[Whitening]()
        cells = sum(block.cells for block in model.blocks)
        if len(model.blocks) == 1 or cells * theta.size < _KEPT_CELLS:
            self._kept = [Whitening(model, index, theta) for index in range(len(model.blocks))]
        information = sum(cross(w.d, w.d) for w in self.whitenings())
        factor, inverse = cholesky_and_inverse(np.asarray(information))
        #: T, (B, m, m).
        self.basis = inverse.mT
        self.log_determinant = 2 * np.log(np.diagonal(factor, axis1=1, axis2=2)).sum(axis=1)

    def whitenings(self) -> Iterable[Whitening]:
        blocks = range(len(self.model.blocks))
        return self._kept or (Whitening(self.model, index, self.theta) for index in blocks)

    def columns(self, w: Whitening) -> Array:
        """D on one block, (B, G, n, m)."""
        flat = w.d.reshape(len(w.d), math.prod(w.d.shape[1:3]), w.d.shape[3])
        return np.asarray(flat @ self.basis).reshape(w.d.shape)

    def _moved(self, w: Whitening) -> tuple[Array, Array]:
        """D (B, 1, rows, m) and each C_r D (B, k, rows, m), with a block's groups end to end."""
        columns = self.columns(w)
        moved, shape = w.scatter.moved(columns), (math.prod(columns.shape[1:3]), columns.shape[3])
        return columns.reshape(len(columns), 1, *shape), moved.reshape(*moved.shape[:2], *shape)

    @cached_property
    def _sums(self) -> tuple[Array, Array]:
        slopes, overlap = np.zeros(()), np.zeros(())
        for w in self.whitenings():
            columns, moved = self._moved(w)
            slopes, overlap = slopes + columns.mT @ moved, overlap + inner_products(moved, moved)
        return slopes, overlap

    @property
    def slopes(self) -> Array:
        """P_r, (B, k, m, m). The covariance of the coefficients, T T', grows by T P_r T'."""
        return self._sums[0]

    @cached_property
    def lost_information(self) -> Array:
        """What estimating the coefficients costs the scatter: O_rs - tr(P_r P_s) / 2."""
        return np.asarray(self._sums[1] - inner_products(self.slopes, self.slopes) / 2)

    @cached_property
    def trace_products(self) -> Array:
        """tr(C_r C_s), (B, k, k)."""
        return np.asarray(sum(w.scatter.plain_products for w in self.whitenings()))

    @property
    def information(self) -> Array:
        """The expected information of the restricted likelihood, (B, k, k)."""
        return self.trace_products / 2 - self.lost_information

    def curvature(self) -> Array | float:
        """tr(D'C_rs D), (B, k, k)."""
        total: Array | float = 0.0
        for w in self.whitenings():
            if w.scatter.is_curved:
                columns = self.columns(w)
                total = total + w.scatter.curvature(columns, np.ones(columns.shape[:2]), 0.0)
        return total

    def spread(self, weights: Array) -> Array:
        """The sum over r and s of W_rs (D'C_r C_s D - P_r P_s), (B, m, m)."""

        def weighted(parts: Array) -> Array:
            mixed = (weights @ _flat(parts)).reshape(parts.shape)
            return np.asarray((parts.mT @ mixed).sum(axis=1))

        whole = sum(weighted(self._moved(w)[1]) for w in self.whitenings())
        return np.asarray(whole - weighted(self.slopes))


def _flat(matrices: Array) -> Array:
    return matrices.reshape(*matrices.shape[:2], math.prod(matrices.shape[2:]))
