"""Random effects: the part sum Z Delta Z' of the scatter, which is linear in theta."""

from collections.abc import Sequence

import numpy as np

from ellipmix._arrays import Array
from ellipmix._model.block import Stack
from ellipmix._model.space import Cone


class Effects:
    """The k random effects that share one matrix Delta, at one level of grouping.

    Z is scaled so that the mean of Z_j'Z_j over the level's groups is the identity. The user's
    Delta is `basis @ Delta @ basis'`.
    """

    def __init__(self, design: Array, levels: Array, codes: Array, first: int) -> None:
        """`design` is Z (N, k); `levels` (N,) codes its groups, nested in the groups `codes`."""
        self.cone = Cone(first, design.shape[1])
        self.levels, self.count = levels, int(levels.max()) + 1
        self.basis = np.linalg.inv(np.linalg.qr(design, mode="r")) * np.sqrt(self.count)
        self.design = design @ self.basis
        #: The independent group of each level, and the level's number within it: 0 unless nested.
        self.owner, self.place = np.empty((2, self.count), dtype=int)
        self.owner[levels] = codes
        order = np.argsort(self.owner, kind="stable")
        owners = self.owner[order]
        self.place[order] = np.arange(self.count) - np.searchsorted(owners, owners)

    def to_user(self) -> Array:
        """The matrix that maps the packed working Delta to the user's."""
        return self.cone.directions(self.basis) / (1 + self.cone.on_diagonal)

    def on(self, stack: Stack) -> Array:
        """Z as (G, q, J, k), with a set of columns for each of the J nested levels."""
        copy = self.place[self.levels[stack.rows]]
        own = copy[..., None] == np.arange(copy.max() + 1)
        return own[..., None] * stack.gather(self.design)[..., None, :]


def scatter_basis(
    effects: list[Effects], designs: Sequence[Array], shape: tuple[int, ...]
) -> Array:
    """dSigma/dDelta for `designs` (G, q, J, k), then one matrix of zeros: (G, q, q, m + 1)."""
    parts = []
    for term, design in zip(effects, designs, strict=True):
        cone = term.cone
        by_effect = np.moveaxis(design, -1, 0)
        products = by_effect[cone.row] @ by_effect[cone.column].mT
        products = (products + products.mT) / (1 + cone.on_diagonal)[:, None, None, None]
        parts.append(np.moveaxis(products, 0, -1))
    return np.concatenate([*parts, np.zeros((*shape, shape[-1], 1))], axis=-1)
