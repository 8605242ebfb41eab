"""The patterns of a random term's Delta, which nlme calls pdMat classes.

Each splits the k effects along fixed axes into parts. A part is c independent copies of j effects
with one free j x j matrix, so the numerical layers meet only such matrices.
"""

from abc import ABC, abstractmethod
from collections.abc import Sequence

import numpy as np

from ellipmix import _spans
from ellipmix._arrays import Array


class Pattern(ABC):
    #: nlme's name for it.
    name: str
    #: Whether the effects have one variance between them.
    shares_variance = True
    #: Whether the parameters are identified only if the columns of Z are independent.
    needs_independent_columns = True

    @abstractmethod
    def entries(self, effects: Sequence[str], label: str) -> list[tuple[str, str]]:
        """For each parameter its effect and, in a covariance, the other one; else ""."""

    @abstractmethod
    def position(self, order: int) -> Array:
        """The parameter at each entry of Delta, (k, k); -1 where it is zero."""

    @abstractmethod
    def axes(self, order: int) -> list[Array]:
        """Each part's effects as combinations of the term's, (k, c, j)."""

    def __repr__(self) -> str:
        return self.name


class Free(Pattern):
    """Any positive semidefinite matrix."""

    name = "pdSymm"
    shares_variance = False

    def entries(self, effects: Sequence[str], label: str) -> list[tuple[str, str]]:
        pairs = ((i, j) for i in range(len(effects)) for j in range(i + 1))
        return [(effects[j], "" if i == j else effects[i]) for i, j in pairs]

    def position(self, order: int) -> Array:
        lower = np.zeros((order, order), dtype=int)
        lower[np.tril_indices(order)] = np.arange(order * (order + 1) // 2)
        return np.asarray(np.maximum(lower, lower.T))

    def axes(self, order: int) -> list[Array]:
        return [np.eye(order)[:, None, :]]


class Identity(Pattern):
    """Uncorrelated effects with one variance."""

    name = "pdIdent"
    needs_independent_columns = False

    def entries(self, effects: Sequence[str], label: str) -> list[tuple[str, str]]:
        return [(label, "")]

    def position(self, order: int) -> Array:
        return np.eye(order, dtype=int) - 1

    def axes(self, order: int) -> list[Array]:
        return [np.eye(order)[:, :, None]]


class Exchangeable(Pattern):
    """One variance and one covariance, which may be negative.

    The effects' mean and their contrasts are independent, and each has one variance.
    """

    name = "pdCompSymm"

    def entries(self, effects: Sequence[str], label: str) -> list[tuple[str, str]]:
        return [(label, ""), (label, label)]

    def position(self, order: int) -> Array:
        return 1 - np.eye(order, dtype=int)

    def axes(self, order: int) -> list[Array]:
        mean = np.full((order, 1), order**-0.5)
        return [mean[:, :, None], _spans.complement(mean).T[:, :, None]]


FREE = Free()
PATTERNS: dict[str, Pattern] = {
    "pdIdent": Identity(),
    "pdCompSymm": Exchangeable(),
    **dict.fromkeys(["pdSymm", "pdLogChol", "pdNatural"], FREE),
}
