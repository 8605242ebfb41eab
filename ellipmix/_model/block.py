"""Stacks of independent groups, and the moments through which the likelihood sees a model.

Throughout the numerical layers B counts replicates, G the groups of a block, n the coordinates
of a group, and the parameters are the last axis. An axis B may have length one.
"""

from abc import ABC, abstractmethod
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from enum import IntEnum

import numpy as np

from ellipmix._arrays import Array
from ellipmix._scatter.scatter import Scatter

#: The most numbers in one working array, as far as a single group allows. It fits a CPU cache.
WORKING_CELLS = 300_000
_FREE_PADDING = 2_000  # Padding this many rows costs less than evaluating one more block.


class Layout(IntEnum):
    """How much of the original rows a block's coordinates keep. Each serves for those before it."""

    #: Any linear map will do, as for the likelihood.
    ANY = 0
    #: Groups are only rotated, which leaves the symmetric root as it is.
    ROTATED = 1
    #: Nor are rows sorted or groups regrouped, on which the draws of a given seed depend.
    IN_ORDER = 2
    #: The rows themselves, as the Cholesky root needs.
    ROWS = 3


@dataclass
class Moments:
    """mu_i, Sigma_i and their derivatives for one block.

    Second derivatives are only ever needed contracted: `mean_curvature(w)` is sum w' d2mu. It is
    None where the mean is linear in theta.
    """

    mean: Array  # (B, G, n)
    mean_gradient: Array  # (B, G, n, mean parameters)
    mean_curvature: Callable[[Array], Array] | None
    scatter: Scatter


@dataclass(frozen=True)
class Stack:
    """Which rows of the data some groups hold, padded to one length by repeating a row."""

    groups: Array  # (G,)
    sizes: Array  # (G,)
    rows: Array  # (G, q)
    present: Array  # (G, q): False on the padding

    def gather(self, values: Array) -> Array:
        """Rows (N, ...) as (G, q, ...), with zeros on the padding."""
        return values[self.rows] * self.present.reshape(self.rows.shape + (1,) * (values.ndim - 1))

    def only(self, chosen: Array) -> "Stack":
        """Some of the groups, with no more padding than they need."""
        length = self.sizes[chosen].max()
        rows, present = self.rows[chosen, :length], self.present[chosen, :length]
        return Stack(self.groups[chosen], self.sizes[chosen], rows, present)

    def scatter_into(self, rows: Array, values: Array) -> None:
        """Write values (B, G, q) to their places in `rows` (B, N)."""
        rows[:, self.rows[self.present]] = values[:, self.present]


class Block(ABC):
    """A stack of groups in their original coordinates."""

    layout = Layout.ROWS
    #: The dimension of each group's spherical tail (G,), if the block has tails.
    tail_sizes: Array | None = None
    #: Whether the mean may vary within groups in ways that the random effects cannot follow.
    varies_within = True
    #: Z (G, q, J, k) of each random term, in the block's own coordinates.
    designs: Sequence[Array] = ()

    def __init__(self, stack: Stack) -> None:
        self.stack = stack
        #: The numbers in a working array, for each replicate and each parameter.
        self.cells = stack.rows.size * (stack.rows.shape[1] + 1)

    @abstractmethod
    def moments(self, theta: Array) -> Moments:
        """The moments at parameters (B, p)."""

    def mean(self, theta: Array) -> tuple[Array, Array]:
        """The mean and its gradient alone."""
        moments = self.moments(theta)
        return moments.mean, moments.mean_gradient

    def reduce(self, rows: Array) -> Array:
        """Responses (B, N) in the block's coordinates, (B, G, n)."""
        return rows[:, self.stack.rows] * self.stack.present

    def transform(self, apply: Callable[[Array], Array], values: Array) -> Array:
        """A root's map of the block's coordinates, applied to values by row (B, G, rows)."""
        return apply(values)

    def _padded(
        self, mean: Array, gradient: Array, bend: Callable[[Array], Array] | None, scatter: Scatter
    ) -> Moments:
        """The moments, with a mean of zero on the padding."""
        present = self.stack.present
        if present.all():
            return Moments(mean, gradient, bend, scatter)
        blanked = bend and (lambda weights: bend(weights * present))
        return Moments(mean * present, gradient * present[..., None], blanked, scatter)


def stacks(
    codes: Array, groups: Array, cells: Callable[[int], int], keys: Sequence[Array] = ()
) -> Iterator[Stack]:
    """Deal `groups` into stacks of like size. `cells(q)` is the work in a group of q rows.

    `codes` (N,) gives each row's group. Within a group, rows are sorted by `keys`, the last first.
    """
    sizes = np.bincount(codes)
    by_group, first = np.lexsort((*keys, codes)), np.cumsum(sizes) - sizes
    waiting = groups[np.argsort(-sizes[groups], kind="stable")]
    while len(waiting):
        length = int(sizes[waiting[0]])
        chosen = waiting[: max(1, WORKING_CELLS // cells(length))]
        if length * len(chosen) - sizes[chosen].sum() > _FREE_PADDING:
            chosen = chosen[2 * sizes[chosen] > length]
        present = np.arange(length) < sizes[chosen, None]
        rows = by_group[first[chosen, None] + np.arange(length) * present]
        yield Stack(chosen, sizes[chosen], rows, present)
        waiting = waiting[len(chosen) :]
