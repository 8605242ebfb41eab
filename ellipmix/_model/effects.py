"""Random effects: the part sum Z Delta Z' of the scatter, which is linear in theta."""

from collections.abc import Sequence

import numpy as np

from ellipmix._arrays import Array
from ellipmix._model.block import Stack
from ellipmix._model.space import Cone


class Effects:
    """Random effects at one level of grouping: c independent copies of k, with one matrix Delta.

    Z (N, c k) is scaled so that the mean of Z_j'Z_j over the levels and the copies is the identity.
    The user's effects are `basis` times these.
    """

    def __init__(self, design: Array, axes: Array, levels: Array, codes: Array, first: int) -> None:
        """The effects lie along `axes` (K, c, k) of the user's, whose Z is `design` (N, K).

        `levels` (N,) codes their groups, which are nested in the independent groups `codes`.
        """
        width, self.copies, order = axes.shape
        self.cone = Cone(first, order)
        self.levels, self.count = levels, int(levels.max()) + 1
        factor = np.linalg.qr((design @ axes.reshape(width, -1)).reshape(-1, order), mode="r")
        scaled = axes @ np.linalg.inv(factor) * np.sqrt(self.count * self.copies)
        self.basis = scaled.reshape(width, -1)
        self.design = design @ self.basis
        #: The independent group of each level, and the level's number within it: 0 unless nested.
        self.owner, self.place = np.empty((2, self.count), dtype=int)
        self.owner[levels] = codes
        order = np.argsort(self.owner, kind="stable")
        owners = self.owner[order]
        self.place[order] = np.arange(self.count) - np.searchsorted(owners, owners)

    @property
    def width(self) -> int:
        """The most columns that a group needs."""
        return self.design.shape[1] * (int(self.place.max()) + 1)

    def delta(self, theta: Array) -> Array:
        """The scatter of all copies at theta (p,), (c k, c k)."""
        own = self.cone.matrix(theta)
        return own if self.copies == 1 else np.kron(np.eye(self.copies), own)

    def slopes(self, loadings: Array) -> Array:
        """The derivatives of A Delta A' for A (K, c k), as (k (k + 1) / 2, K, K)."""
        by_copy = loadings.reshape(1, -1, self.copies, self.cone.order)
        return _slopes(self.cone, by_copy)[:, 0]

    def on(self, stack: Stack) -> Array:
        """Z as (G, q, J, k), with a set of columns for each copy at each nested level."""
        place = self.place[self.levels[stack.rows]]
        own = place[..., None] == np.arange(place.max() + 1)
        columns = own[..., None] * stack.gather(self.design)[..., None, :]
        return columns.reshape(*place.shape, -1, self.cone.order)


def _slopes(cone: Cone, design: Array) -> Array:
    """The derivatives of Z Delta Z' for Z (G, q, J, k), as (entries, G, q, q)."""
    by_effect = np.moveaxis(design, -1, 0)
    products = by_effect[cone.row] @ by_effect[cone.column].mT
    return np.asarray((products + products.mT) / (1 + cone.on_diagonal)[:, None, None, None])


def scatter_basis(
    effects: list[Effects], designs: Sequence[Array], shape: tuple[int, ...]
) -> Array:
    """dSigma/dDelta for `designs` (G, q, J, k) of the `shape` (G, q), as (entries, G, q, q)."""
    parts = [_slopes(term.cone, design) for term, design in zip(effects, designs, strict=True)]
    return np.concatenate([np.zeros((0, *shape, shape[-1])), *parts])
