"""The random effects, given the data.

Given a group's data, its effects have the location Delta Z' Sigma^-1 (y - mu) in every elliptical
family. With L = P^-1 Z Delta that is L'e, and their conditional scatter is Delta - L'L.
"""

from collections.abc import Iterator

import numpy as np

from ellipmix._arrays import Array
from ellipmix._likelihood.share import Share
from ellipmix._model.effects import Effects
from ellipmix._model.model import Model, Sample


class Posterior:
    """What one block's data say about its groups' effects, all terms side by side in W columns."""

    def __init__(self, model: Model, sample: Sample, theta: Array, index: int) -> None:
        block, parts = model.blocks[index], model.structure.effects
        self.share = share = Share.at(model, index, theta, sample.blocks[index])
        self._place = np.full(model.structure.codes.max() + 1, -1)
        self._place[block.stack.groups] = np.arange(len(block.stack.groups))
        moved = [
            (z @ part.cone.matrix(theta[0])).reshape(*z.shape[:2], -1)
            for part, z in zip(parts, block.designs, strict=True)
        ]
        self._first = dict(zip(parts, np.cumsum([0, *(z.shape[2] for z in moved)]), strict=False))
        joined = np.concatenate(moved, axis=-1)
        tail = (0, share.e.shape[-1] - joined.shape[1])  # No effect reaches it.
        padded = np.pad(joined, [(0, 0), tail, (0, 0)])
        #: L, (G, n, W).
        self.loadings = share.whitening.scatter.whiten(padded[None])[0]
        self.effects = np.einsum("gnw,gn->gw", self.loadings, share.e[0])

    def find(self, part: Effects, levels: Array) -> tuple[Array, Array]:
        """Each level's group in this block, or -1, (n,); and the columns of its effects, (n, k)."""
        groups = np.where(levels >= 0, self._place[part.owner[levels]], -1)
        width = part.basis.shape[1]
        first = self._first[part] + width * np.where(groups >= 0, part.place[levels], 0)
        return groups, first[:, None] + np.arange(width)


def posteriors(model: Model, sample: Sample, theta: Array) -> Iterator[Posterior]:
    """One for each block, at theta (1, p)."""
    return (Posterior(model, sample, theta, index) for index in range(len(model.blocks)))


def modes(model: Model, sample: Sample, theta: Array) -> dict[Effects, Array]:
    """What each part adds to the user's effects of each level, (levels, K)."""
    found = {part: np.zeros((part.count, len(part.basis))) for part in model.structure.effects}
    for posterior in posteriors(model, sample, theta):
        for part, own in found.items():
            groups, columns = posterior.find(part, np.arange(part.count))
            here = groups >= 0
            own[here] = posterior.effects[groups[here, None], columns[here]] @ part.basis.T
    return found
