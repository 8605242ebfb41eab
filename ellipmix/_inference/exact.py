"""The exact F test of a normal linear model, found from the design where one exists.

Let P project off the columns of X, and let A'y, with A'A = I, be the least-squares estimate of the
q tested contrasts. If, whatever the scatter Sigma,

    P Sigma A = 0        A' Sigma A = c I        E Sigma E = c E

for a number c and a projector E = P E of rank nu, then |A'y|^2 / q over |E y|^2 / nu is F(q, nu).
The candidate is E = nu P (sum l_k G_k) P, where the G_k are the derivatives of Sigma and l solves
tr(P G_j P G_k) l_k = tr(A'G_j A) / q. What holds at one arbitrary Sigma, and for one arbitrary
vector, holds for all, so no matrix of all rows is formed.
"""

import math
from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property

import numpy as np
import scipy

from ellipmix._arrays import (
    Array,
    Batch,
    matvec,
    solve,
    symmetric_inverse,
    unit_diagonal,
)
from ellipmix._likelihood.projection import Projection
from ellipmix._likelihood.share import Whitening
from ellipmix._model.model import Model, Sample
from ellipmix._model.space import Restriction

_ROUNDING = 1e-8  # One row missing among 100,000 misses the conditions by 1e-4.

#: A whitened scatter on one block, as a map of columns (1, G, n, m).
Operator = Callable[[Whitening, Array], Array]


@dataclass
class FTests(Batch):
    """`value` is F on `ddf` denominator df, or NaN. For one restriction, t = excess / se."""

    value: Array
    ddf: Array
    excess: Array
    se: Array

    def pvalue(self, df: int, alternative: str) -> Array:
        if alternative == "two-sided":
            return np.asarray(scipy.special.fdtrc(df, self.ddf, self.value))
        t = self.excess / self.se
        return np.asarray(scipy.special.stdtr(self.ddf, t if alternative == "less" else -t))


class Strata:
    """The error strata of a model. Rows are whitened by their weights, and groups joined."""

    @np.errstate(all="ignore")
    def __init__(self, model: Model) -> None:
        theta = model.structure.ordinary(np.zeros((1, len(model.space))))
        assert theta is not None
        for cone in model.space.cones:
            theta[:, cone.entries] = 0.0
        self.model, self.projection = model, Projection(model, theta)
        parts = [self.projection.columns(w)[0] for w in self.projection.whitenings()]
        self._shapes = [part.shape[:2] for part in parts]
        self._columns = _joined(parts)
        self._elsewhere = self._arbitrary(theta)
        moved = self._times(self._change, self._columns)
        self._inside = self._columns.T @ moved
        self._outside = np.linalg.qr(moved - self._columns @ self._inside, mode="r")

    @np.errstate(all="ignore")
    def tests(self, sample: Sample, restriction: Restriction) -> FTests:
        """For one sample and many hypotheses, or the reverse."""
        df, count = restriction.df, max(len(sample), len(restriction))
        rows = restriction.matrix[..., self.model.space.mean] @ self.projection.basis
        axes, lengths = np.linalg.qr(rows.mT)
        inside = axes.mT @ self._inside @ axes
        factors = np.trace(inside, axis1=1, axis2=2) / df
        misses = np.concatenate(
            [self._outside @ axes, inside - factors[:, None, None] * np.eye(df)], 1
        )
        efficient = np.flatnonzero(np.abs(misses).max(axis=(1, 2)) < _ROUNDING)
        if not len(efficient):
            return FTests(*np.full((4, count), np.nan))

        y = self._whitened(sample)
        ddf, squares = np.full(len(rows), np.nan), np.full((len(rows), len(sample)), np.nan)
        own = axes[efficient]
        shares = np.einsum("kij,bij->bk", self.projection.slopes[0], own @ own.mT) / df
        keys = np.round(shares * unit_diagonal(self.projection.trace_products[0])[1], 12)
        _, first, kinds = np.unique(keys, axis=0, return_index=True, return_inverse=True)
        for kind, j in enumerate(first):
            alike = efficient[kinds.ravel() == kind]
            ddf[alike], squares[alike] = self._error(shares[j], factors[efficient[j]], y)
        excess = matvec(rows, y.T @ self._columns) - restriction.values
        variance, scaled = squares.ravel() / ddf, solve(lengths.mT, excess[..., None])
        value = (scaled**2).sum(axis=(1, 2)) / df / variance
        se = np.abs(lengths[:, 0, 0]) * np.sqrt(variance)
        return FTests(value, ddf + np.zeros(count), excess[:, 0], se)

    def _error(self, shares: Array, factor: float, y: Array) -> tuple[float, Array | float]:
        """nu and |E y|^2 for contrasts with these tr(A'G_k A) / q; NaN if there is no such E."""
        weights = symmetric_inverse(2 * self.projection.information[0]) @ shares
        ddf = 1 / (weights @ shares)
        if not (ddf > 0.5 and abs(ddf - np.round(ddf)) < 1e-6 * ddf):
            return np.nan, np.nan

        def scatter(w: Whitening, columns: Array) -> Array:
            return w.scatter.moved(columns, weights[None])[:, 0]

        def project(vectors: Array) -> Array:
            return ddf * self._residuals(self._times(scatter, self._residuals(vectors)))

        projected = project(np.column_stack([self._probe, y]))
        probe = projected[:, :1]
        again = project(np.column_stack([probe, self._times(self._change, probe)]))
        if not np.abs(again - probe * [1, factor]).max() < _ROUNDING * np.abs(probe).max():
            return np.nan, np.nan
        return np.round(ddf), (projected[:, 1:] ** 2).sum(axis=0)

    def _arbitrary(self, theta: Array) -> Array:
        """Parameters that change the scatter by about a fifth, whatever their units."""
        space, sizes = self.model.space, np.diagonal(self.projection.trace_products[0])
        step, numbers = np.zeros(theta.shape), _arbitrary_numbers(len(sizes))
        draws = np.copysign(0.1, numbers) + numbers / 10
        step[:, space.scatter] = draws * np.sqrt(self.model.sizes.sum() / sizes / len(sizes))
        step[:, self.model.structure.sigma2] = 0.0
        return theta + np.clip(step, (space.lower - theta) / 2, (space.upper - theta) / 2)

    def _change(self, w: Whitening, columns: Array) -> Array:
        """The arbitrary scatter, less the one that whitens."""
        other = w.block.moments(self._elsewhere).scatter
        return w.scatter.whiten(other.times(w.scatter.whiten_transposed(columns))) - columns

    def _times(self, operator: Operator, vectors: Array) -> Array:
        edges = np.cumsum([math.prod(shape) for shape in self._shapes])[:-1]
        parts = zip(
            self.projection.whitenings(), self._shapes, np.split(vectors, edges), strict=True
        )
        return _joined([operator(w, flat.reshape(1, *shape, -1))[0] for w, shape, flat in parts])

    def _residuals(self, vectors: Array) -> Array:
        return np.asarray(vectors - self._columns @ (self._columns.T @ vectors))

    def _whitened(self, sample: Sample) -> Array:
        """A column for each replicate."""
        pairs = zip(self.projection.whitenings(), sample.blocks, strict=True)
        return _joined([w.scatter.whiten(np.moveaxis(y, 0, -1)[None])[0] for w, y in pairs])

    @cached_property
    def _probe(self) -> Array:
        rows = _arbitrary_numbers(len(self.model.structure.codes))[None]
        return self._whitened(self.model.sample(rows))


def _arbitrary_numbers(count: int) -> Array:
    return np.random.default_rng(0).uniform(-1, 1, count)


def _joined(parts: list[Array]) -> Array:
    """Each block's (G, n, m), one below the other."""
    return np.concatenate([part.reshape(-1, part.shape[-1]) for part in parts])
