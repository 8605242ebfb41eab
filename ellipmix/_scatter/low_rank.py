"""Sigma = Z Delta Z' + L L' for a banded L^-1, at a cost that is linear in the rows.

    L^-1 Sigma L^-T = I + V (w^2 - 1) V' = S^2        S = I + V (w - 1) V'        P = L S

V has as many orthonormal columns as Z has. In an entry of Delta, C_r = V c_r V' with a small c_r.
In a parameter of the residuals, C_r = S^-1 A_r S^-1.
"""

from collections.abc import Callable
from functools import cached_property

import numpy as np

from ellipmix._arrays import Array, eigh, inner_products
from ellipmix._scatter.bands import Diagonal
from ellipmix._scatter.scatter import Root, Scatter


class LowRank(Scatter):
    is_curved = True

    def __init__(
        self,
        band: Diagonal,
        design: Array,
        delta: Array,
        slopes: Callable[[Array], Array],
        is_random: Array,
    ) -> None:
        """`design` is Z (G, n, W), and `delta` (B, j) holds the entries of Delta.

        `slopes` takes T (B, G, K, W) to the derivatives of T Delta T', (B, j, G, K, K). Of the k
        parameters, `is_random` marks those entries; the others are the band's.
        """
        self.band, self.count = band, len(is_random)
        self.random, self.own = np.flatnonzero(is_random), np.flatnonzero(~is_random)
        whitened = band.solve(design[None])
        axes, triangle = np.linalg.qr(np.where(np.isfinite(whitened), whitened, 0.0))
        gradient = slopes(triangle)
        spread, turn = eigh(np.einsum("bj,bjgkl->bgkl", delta, gradient))
        spread[~np.isfinite(delta).all(axis=1)] = np.nan
        #: V (B, G, n, K), and w^2 (B, G, K).
        self.axes, self.squares = axes @ turn, 1 + spread
        self.w = np.sqrt(self.squares)
        scaled = (turn / self.w[..., None, :])[:, None]
        #: c_r, (B, j, G, K, K).
        self.c = scaled.mT @ gradient @ scaled

    def power(self, factors: Array, columns: Array) -> Array:
        """The columns (B, ..., G, n, m), stretched along V by `factors` (B, G, K)."""
        if not factors.size:
            return columns
        between = (slice(None), *[None] * (columns.ndim - 4))
        axes, change = self.axes[between], factors[between][..., None] - 1
        return np.asarray(columns + axes @ (change * (axes.mT @ columns)))

    def times(self, columns: Array) -> Array:
        return self.band.times(self.power(self.squares, self.band.times_transposed(columns)))

    def whiten(self, columns: Array) -> Array:
        return self.power(1 / self.w, self.band.solve(columns))

    def whiten_transposed(self, columns: Array) -> Array:
        return self.band.solve_transposed(self.power(1 / self.w, columns))

    def moved(self, columns: Array, directions: Array | None = None) -> Array:
        moved = self.joined(
            self.axes[:, None] @ (self.c @ (self.axes.mT @ columns)[:, None]),
            self.power(1 / self.w, self.band.moved(self.power(1 / self.w, columns))),
        )
        return moved if directions is None else np.einsum("jk,bk...->bj...", directions, moved)

    def joined(self, random: Array, own: Array) -> Array:
        """Values (B, ..., ...) for the two kinds of parameter, along one second axis."""
        whole = np.empty((len(own), self.count, *own.shape[2:]))
        whole[:, self.random], whole[:, self.own] = random, own
        return whole

    def log_determinant(self) -> Array:
        return np.asarray(
            2 * self.band.logs.sum(axis=(1, 2)) + np.log(self.squares).sum(axis=(1, 2))
        )

    @cached_property
    def _parts(self) -> tuple[Array, Array, Array]:
        """A_r V and V'A_r V for the band's parameters, and V'C_r V for all."""
        moved = self.band.moved(self.axes)
        inside, w = self.axes.mT[:, None] @ moved, self.w[:, None, ..., None]
        return moved, inside, self.joined(self.c, inside / (w * w.mT))

    @cached_property
    def traces(self) -> Array:
        _, inside, head = self._parts
        traces = np.einsum("bkgii->bkg", head)
        traces[:, self.own] += 2 * self.band.slopes.sum(axis=-1) - np.einsum("bkgii->bkg", inside)
        return np.asarray(traces.mT)

    def trace_products(self, weights: Array) -> Array:
        """By blocks: within the span of V, between it and the rest, and within the rest."""
        (moved, inside, head), by_group = self._parts, weights[:, None, None]
        shrunk = by_group * (1 - 1 / self.squares)[:, None, :, None]
        between = inner_products(moved * shrunk, moved) - inner_products(inside * shrunk, inside)
        rest = self.band.trace_products(weights) - inner_products(inside * by_group, inside)
        products = inner_products(head * by_group, head)
        products[:, self.own[:, None], self.own] += rest - 2 * between
        return products

    def curvature(self, columns: Array, weights: Array, trace: float) -> Array:
        columns = self.power(1 / self.w, columns)
        weights = weights[..., None].repeat(columns.shape[-1], axis=-1)
        if trace:  # S^-2 = I - V (1 - w^-2) V'.
            columns = np.concatenate([columns, self.axes], axis=-1)
            weights = np.concatenate([weights, trace * (1 - 1 / self.squares)], axis=-1)
        whole = np.zeros((len(columns), self.count, self.count))
        whole[:, self.own[:, None], self.own] = self.band.curvature(columns, weights, trace)
        return whole

    def factor(self) -> Root:
        return _Factor(self)


class _Factor(Root):
    """dP = L (Phi S + dS), where dS S + S dS = d(S^2) is solved along V and off it."""

    def __init__(self, scatter: LowRank) -> None:
        self.scatter = scatter

    def times(self, vectors: Array) -> Array:
        scatter = self.scatter
        return scatter.band.times(scatter.power(scatter.w, vectors[..., None]))[..., 0]

    def solve(self, vectors: Array) -> Array:
        return self.scatter.whiten(vectors[..., None])[..., 0]

    def slopes(self, vectors: Array) -> Array:
        scatter, band, a = self.scatter, self.scatter.band, vectors[..., None]
        axes, w = scatter.axes[:, None], scatter.w[:, None, :, None]
        along, sums = axes.mT @ a[:, None], w + w.mT
        random = axes @ ((scatter.c * (w * w.mT / sums)) @ along)
        # In the band's parameters, d(S^2) = F V' + V F'.
        f = band.lower(scatter.axes) * (1 - w**2)
        inside = axes.mT @ f
        outside = (f - axes @ inside) / (w + 1)
        own = axes @ ((inside + inside.mT) / sums @ along + outside.mT @ a[:, None])
        own += outside @ along + band.lower(scatter.power(scatter.w, a))
        return band.times(np.moveaxis(scatter.joined(random, own)[..., 0], 1, -1))
