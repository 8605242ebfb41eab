"""Stacks of independent groups, and the moments through which the likelihood sees a model.

Throughout the numerical layers B counts replicates, G the groups of a block, n the coordinates
of a group, and the parameters are the last axis. An axis B may have length one.
"""

from abc import ABC, abstractmethod
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass

import numpy as np

from ellipmix._arrays import Array, diagonal, matvec, outer

#: The most numbers in one working array, as far as a single group allows. It fits a CPU cache.
WORKING_CELLS = 300_000
_FREE_PADDING = 2_000  # Padding this many rows costs less than evaluating one more block.


@dataclass
class Moments:
    """mu_i, Sigma_i and their derivatives for one block.

    The first q of a group's n coordinates have the scatter matrix `scatter`. Any others form a
    spherical tail with the scatter `theta[-1] * I`. Second derivatives are only ever needed
    contracted: `mean_curvature(w)` is sum w' d2mu, and `scatter_curvature(W)` is sum tr(W d2Sigma).
    They are None where the moment is linear in theta.
    """

    mean: Array  # (B, G, n)
    mean_gradient: Array  # (B, G, n, mean parameters)
    scatter: Array  # (B, G, q, q)
    scatter_gradient: Array  # (B, G, q, q, scatter parameters)
    mean_curvature: Callable[[Array], Array] | None = None
    scatter_curvature: Callable[[Array], Array] | None = None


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

    def scatter_into(self, rows: Array, values: Array) -> None:
        """Write values (B, G, q) to their places in `rows` (B, N)."""
        rows[:, self.rows[self.present]] = values[:, self.present]


class Block(ABC):
    """A stack of groups in their original coordinates."""

    #: The dimension of each group's spherical tail (G,), if the block has tails.
    tail_sizes: Array | None = None
    #: Whether the mean may vary within groups in ways that the random effects cannot follow.
    varies_within = True
    #: Z (G, q, J, k) of each random term, in the block's own coordinates.
    designs: Sequence[Array] = ()

    def __init__(self, stack: Stack) -> None:
        self.stack = stack
        #: Which of the first q coordinates count in the determinant. (G, q).
        self.counted = stack.present

    @abstractmethod
    def moments(self, theta: Array) -> Moments:
        """The moments at parameters (B, p)."""

    def reduce(self, rows: Array) -> Array:
        """Responses (B, N) in the block's coordinates, (B, G, n)."""
        return rows[:, self.stack.rows] * self.stack.present

    def transform(self, head: Array, tail: Array, values: Array) -> Array:
        """Values by row (B, G, rows), their head times a matrix and their tail times a number."""
        return matvec(head, values)

    def _blank_padding(self, moments: Moments) -> Moments:
        """Make the padding an independent coordinate that no parameter moves."""
        present = self.stack.present
        if present.all():
            return moments
        pairs = outer(present, present)
        scatter = np.where(pairs, moments.scatter, 0.0)
        # A value of the group's own size keeps the eigenvalues of Sigma on one scale.
        diagonal(scatter)[...] += ~present * scatter[..., :1, 0]
        for_mean, for_scatter = moments.mean_curvature, moments.scatter_curvature
        return Moments(
            moments.mean * present,
            moments.mean_gradient * present[..., None],
            scatter,
            moments.scatter_gradient * pairs[..., None],
            for_mean and (lambda weights: for_mean(weights * present)),
            for_scatter and (lambda weights: for_scatter(weights * pairs)),
        )


def stacks(codes: Array, groups: Array, cells: Callable[[int], int]) -> Iterator[Stack]:
    """Deal `groups` into stacks of like size. `cells(q)` is the work in a group of q rows.

    `codes` (N,) gives each row's group. Rows keep their order within a group.
    """
    sizes = np.bincount(codes)
    by_group, first = np.argsort(codes, kind="stable"), np.cumsum(sizes) - sizes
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
