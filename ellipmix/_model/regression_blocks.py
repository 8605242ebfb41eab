"""The two forms in which a regression model hands its groups to the likelihood."""

from functools import cached_property, partial

import numpy as np

from ellipmix._arrays import (
    SMALL_ORDER,
    Array,
    Derivatives,
    combine,
    diagonal,
    groups_inner,
    matvec,
    suits_groups_inner,
    vecmat,
)
from ellipmix._model.block import Block, Moments, Stack
from ellipmix._model.effects import Effects, scatter_basis
from ellipmix._model.mean import Mean
from ellipmix._model.residual import Residual, contract


class RegressionBlock(Block):
    """A block whose scatter may have random effects."""

    def __init__(self, stack: Stack, effects: list[Effects], keep_basis: bool) -> None:
        super().__init__(stack)
        self.effects, self.keep_basis = effects, keep_basis
        self.designs = [term.on(stack) for term in effects]

    def basis(self) -> Array:
        """dSigma in the entries of Delta and in sigma^2, (1, G, q, q, m), if R is spherical."""
        return self._kept_basis if self.keep_basis else self._basis()

    @cached_property
    def _kept_basis(self) -> Array:
        return self._basis()

    def _basis(self) -> Array:
        basis = scatter_basis(self.effects, self.designs, self.counted.shape)
        diagonal(basis[..., -1])[...] = 1.0
        return self._laid_out(basis[None])

    def _laid_out(self, stack: Array) -> Array:
        small = self.counted.shape[1] <= SMALL_ORDER
        return groups_inner(stack) if small and suits_groups_inner(stack.shape) else stack


class DenseBlock(RegressionBlock):
    """Any mean and any residual structure, on the original rows."""

    def __init__(
        self, stack: Stack, mean: Mean, effects: list[Effects], residual: Residual, keep_basis: bool
    ) -> None:
        super().__init__(stack, effects, keep_basis)
        self.mean, self.residual = mean, residual

    def moments(self, theta: Array) -> Moments:
        rows, count, sigma2 = self.stack.rows, len(self.mean.shift), self.residual.sigma2
        mean = self.mean.derivatives(theta[:, :count], rows)
        bend = None if mean.hessian is None else partial(contract, hessian=mean.hessian)
        basis = self.basis()
        if self.residual.is_spherical:
            scatter, gradient, curvature = combine(theta[:, count:], basis), basis, None
        else:
            first = 0 if self.residual.follows_mean else count
            whole = Derivatives(mean.value + self.mean.origin[rows], mean.gradient, mean.hessian)
            scatter, gradient, curvature = self.residual.moments(theta, rows, whole, first)
            scatter = scatter + combine(theta[:, count:sigma2], basis[..., :-1])
            gradient[..., count - first : sigma2 - first] = basis[..., :-1]
        moments = Moments(mean.value, mean.gradient, scatter, gradient, bend, curvature)
        return self._blank_padding(moments)


class CompactBlock(RegressionBlock):
    """X beta with the scatter Z Delta Z' + sigma^2 I, each group rotated by the QR factor of Z.

    The scatter becomes a small head, R Delta R' + sigma^2 I, and a spherical tail. The tail
    enters only through cross-products of [X y], so a few coordinates stand for all its rows.
    A group with fewer rows than the head gets a tail of negative size, which cancels the padding.
    """

    def __init__(
        self, stack: Stack, columns: Array, effects: list[Effects], keep_basis: bool
    ) -> None:
        super().__init__(stack, effects, keep_basis)
        shape = stack.rows.shape
        joined = np.concatenate([design.reshape(*shape, -1) for design in self.designs], axis=-1)
        self.head = np.linalg.qr(joined).Q
        order = self.head.shape[-1]
        self.designs = [
            (self.head.mT @ design.reshape(*shape, -1)).reshape(shape[0], order, *design.shape[2:])
            for design in self.designs
        ]
        self.counted = np.ones((shape[0], order), dtype=bool)
        self.tail_sizes = stack.sizes - order

        design = stack.gather(columns)
        in_head = self.head.mT @ design
        rest = design - self.head @ in_head
        # Columns of X that Z spans in every group, often all of them, need no coordinate.
        pooled = rest.reshape(stack.rows.size, -1)
        spread, combinations = np.linalg.eigh(pooled.T @ pooled)
        left = rest @ combinations[:, spread > 1e-14 * len(pooled)]
        self.tail = np.linalg.qr(left).Q if left.size else left
        self.varies_within = bool(left.size)
        beyond_design = np.zeros((shape[0], 1, design.shape[-1]))
        parts = [in_head, self.tail.mT @ rest, beyond_design]
        self.design = self._laid_out(np.concatenate(parts, axis=1)[None])

    def moments(self, theta: Array) -> Moments:
        count, basis = self.design.shape[-1], self.basis()
        mean = combine(theta[:, :count], self.design)
        return Moments(mean, self.design, combine(theta[:, count:], basis), basis)

    def reduce(self, rows: Array) -> Array:
        rest, parts = super().reduce(rows), []
        for axes in (self.head, self.tail):
            parts.append(vecmat(rest, axes))
            rest = rest - matvec(axes, parts[-1])
        return np.concatenate([*parts, np.linalg.norm(rest, axis=-1, keepdims=True)], axis=-1)

    def transform(self, head: Array, tail: Array, values: Array) -> Array:
        inside = vecmat(values, self.head)
        return np.asarray(matvec(self.head, matvec(head, inside) - tail * inside) + tail * values)
