"""Long groups whose residuals are independent or a chain, at a cost that is linear in the rows."""

from functools import partial

import numpy as np

from ellipmix._arrays import Array, Derivatives, distinct_rows
from ellipmix._model.block import Layout, Stack
from ellipmix._model.effects import Effects, scatter_basis
from ellipmix._model.mean import Mean
from ellipmix._model.regression.blocks import RowBlock
from ellipmix._model.residual import Residual, Summand, contract
from ellipmix._model.residual_terms import CorrelationTerm
from ellipmix._scatter.bands import ByRow, Chain, Diagonal
from ellipmix._scatter.low_rank import LowRank
from ellipmix._scatter.scatter import Scatter


class BandedBlock(RowBlock):
    """Residuals that are independent, or a chain in the order of the rows. It forms no matrix."""

    def __init__(
        self, stack: Stack, mean: Mean, effects: list[Effects], residual: Residual, layout: Layout
    ) -> None:
        super().__init__(stack, mean, effects, residual, layout, keep_basis=False)
        self.design = self._joined()
        self.neighbours = Neighbours(residual.correlation, stack) if residual.correlation else None
        self.cells = stack.rows.size * (self.design.shape[-1] + 1)

    def _scatter(self, theta: Array, mean: Derivatives) -> Scatter:
        places = np.arange(self.first, theta.shape[1])
        is_random = (places >= self.count) & (places < self.residual.sigma2)
        band = self._band(theta, mean, places[~is_random])
        return LowRank(band, self.design, theta[:, places[is_random]], self._slopes, is_random)

    def _band(self, theta: Array, mean: Derivatives, places: Array) -> Diagonal:
        """The residual scatter, with its derivatives in theta[places]."""
        summed = partial(_summed, count=len(theta), present=self.stack.present, places=places)
        log_sd = summed(self.residual.summands(theta, self.stack.rows, mean))
        if self.neighbours is None:
            return Diagonal(log_sd)
        return Chain(log_sd, summed([self.neighbours.links(theta)]))

    def _slopes(self, triangles: Array) -> Array:
        count, groups, order, width = triangles.shape
        designs = self._parted(triangles.reshape(count * groups, order, width))
        basis = scatter_basis(self.effects, designs, (count * groups, order))
        return basis.reshape(len(basis), count, groups, order, order).swapaxes(0, 1)


class Neighbours:
    """Each row's correlation with the row before it, in a stack that is sorted by time."""

    def __init__(self, term: CorrelationTerm, stack: Stack) -> None:
        self.term, rows = term, stack.rows
        linked = stack.present & (term.groups[rows] == term.groups[np.roll(rows, 1, axis=1)])
        linked[:, 0] = False
        pairs = term.x[np.stack([np.roll(rows, 1, axis=1), rows], axis=-1)[linked]]
        first, kinds = distinct_rows(pairs)
        #: The distinct pairs of positions, and each row's pair. One more stands for no link.
        self.pairs, self.kinds = pairs[first], np.full(rows.shape, len(first))
        self.kinds[linked] = kinds

    def links(self, theta: Array) -> Summand:
        place, structure = self.term.place, self.term.structure
        whole = structure.derivatives(theta[:, place], self.pairs)

        def by_row(matrices: Array) -> Array:
            none = np.zeros((len(matrices), 1, *matrices.shape[4:]))
            return np.concatenate([matrices[:, :, 1, 0], none], axis=1).take(self.kinds, axis=1)

        valid = structure.is_valid(theta[:, place])[:, None, None]
        hessian = None if whole.hessian is None else by_row(whole.hessian)
        links = Derivatives(
            np.where(valid, by_row(whole.value), np.nan), by_row(whole.gradient), hessian
        )
        return Summand(np.arange(place.start, place.stop), links)


def _summed(factors: list[Summand], count: int, present: Array, places: Array) -> ByRow:
    """Zero on the padding, for `count` replicates."""
    value = np.zeros((count, *present.shape))
    gradient = np.zeros((count, len(places), *present.shape))
    own = [np.searchsorted(places, factor.indices) for factor in factors]
    for factor, at in zip(factors, own, strict=True):
        value += factor.part.value
        gradient[:, at] += np.moveaxis(factor.part.gradient, -1, 1)

    def bend(weights: Array) -> Array:
        total = np.zeros((len(weights), len(places), len(places)))
        for factor, at in zip(factors, own, strict=True):
            if factor.part.hessian is not None:
                total[:, at[:, None], at] += contract(weights * present, factor.part.hessian)
        return total

    if present.all():
        return ByRow(value, gradient, bend)
    return ByRow(value * present, gradient * present, bend)
