"""A linear mixed model, at a cost for each group that does not depend on its rows."""

from collections.abc import Callable

import numpy as np

from ellipmix._arrays import (
    Array,
    combine,
    matvec,
    vecmat,
)
from ellipmix._model.block import Layout, Moments, Stack
from ellipmix._model.effects import Effects
from ellipmix._model.regression.blocks import RegressionBlock
from ellipmix._scatter.matrices import Matrices, Tail


class CompactBlock(RegressionBlock):
    """X beta with the scatter Z Delta Z' + sigma^2 I, each group rotated by the QR factor of Z.

    The scatter becomes a small head, R Delta R' + sigma^2 I, and a spherical tail. The tail
    enters only through cross-products of [X y], so a few coordinates stand for all its rows.
    A group with fewer rows than the head gets a tail of negative size, which cancels the padding.

    Rows with known relative standard deviations, exp(`log_sd`) (N,), are first divided by those.
    """

    def __init__(
        self,
        stack: Stack,
        columns: Array,
        effects: list[Effects],
        keep_basis: bool,
        log_sd: Array | None,
    ) -> None:
        super().__init__(stack, effects, keep_basis)
        self.layout, self.scales = Layout.IN_ORDER, stack.present
        joined, design = self._joined(), stack.gather(columns)
        if log_sd is not None:
            # With a geometric mean of one, the scales leave the determinant as it is.
            centre = log_sd[stack.rows[stack.present]].mean()
            self.layout, self.unit = Layout.ANY, float(np.exp(2 * centre))
            self.scales = np.exp(centre - log_sd[stack.rows]) * stack.present
            joined, design = joined * self.scales[..., None], design * self.scales[..., None]
        self.head, triangles = np.linalg.qr(joined)
        self.designs, self.shape = self._parted(triangles), triangles.shape[:2]
        groups, order = self.shape
        self.counted, self.cells = np.ones(self.shape, dtype=bool), groups * order * (order + 1)
        self.tail_sizes: Array = stack.sizes - order

        in_head = self.head.mT @ design
        rest = design - self.head @ in_head
        # Columns of X that Z spans in every group, often all of them, need no coordinate.
        pooled = rest.reshape(stack.rows.size, -1)
        spread, combinations = np.linalg.eigh(pooled.T @ pooled)
        left = rest @ combinations[:, spread > 1e-14 * len(pooled)]
        self.tail = np.linalg.qr(left).Q if left.size else left
        self.varies_within = bool(left.size)
        beyond_design = np.zeros((groups, 1, design.shape[-1]))
        parts = [in_head, self.tail.mT @ rest, beyond_design]
        self.design = self._laid_out(np.concatenate(parts, axis=1)[None])

    def mean(self, theta: Array) -> tuple[Array, Array]:
        return combine(theta[:, : self.design.shape[-1]], self.design), self.design

    def moments(self, theta: Array) -> Moments:
        basis, tail = self.basis(), Tail(self.tail_sizes, theta[:, -1, None, None], self.unit)
        head = combine(theta[:, self.design.shape[-1] :], basis)
        return Moments(*self.mean(theta), None, Matrices(head, basis, self.counted, None, tail))

    def reduce(self, rows: Array) -> Array:
        rest, parts = rows[:, self.stack.rows] * self.scales, []
        for axes in (self.head, self.tail):
            parts.append(vecmat(rest, axes))
            rest = rest - matvec(axes, parts[-1])
        return np.concatenate([*parts, np.linalg.norm(rest, axis=-1, keepdims=True)], axis=-1)

    def transform(self, apply: Callable[[Array], Array], values: Array) -> Array:
        """A root multiplies the whole tail by one number, which a coordinate of 1 reads off."""
        inside = vecmat(values, self.head)
        moved = apply(np.concatenate([inside, np.ones((*inside.shape[:2], 1))], axis=-1))
        head, tail = moved[..., :-1], moved[..., -1:]
        return np.asarray(matvec(self.head, head - tail * inside) + tail * values)
