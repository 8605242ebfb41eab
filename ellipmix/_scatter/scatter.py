"""All that the likelihood asks of Sigma, so that it need not know how Sigma is held.

B counts replicates, G the groups of a block, n their coordinates and k the scatter parameters.
With a factor P P' = Sigma, the derivatives enter as C_r = P^-1 dSigma_r P^-T, and C_rs likewise.
"""

from abc import ABC, abstractmethod
from functools import cached_property

import numpy as np

from ellipmix._arrays import Array


class Root(ABC):
    """A matrix B with B B' = Sigma, which is smooth in the parameters. Vectors are (B, G, n)."""

    @abstractmethod
    def times(self, vectors: Array) -> Array:
        """B a."""

    @abstractmethod
    def solve(self, vectors: Array) -> Array:
        """B^-1 x."""

    @abstractmethod
    def slopes(self, vectors: Array) -> Array:
        """dB_r a, (B, G, n, k)."""


class Scatter(ABC):
    """Columns are (B, G, n, m). Where Sigma is not positive definite, results are NaN."""

    #: Whether Sigma has second derivatives.
    is_curved: bool

    @abstractmethod
    def times(self, columns: Array) -> Array:
        """Sigma x, even where Sigma has no factor."""

    @abstractmethod
    def whiten(self, columns: Array) -> Array:
        """P^-1 x."""

    @abstractmethod
    def whiten_transposed(self, columns: Array) -> Array:
        """P^-T x."""

    @abstractmethod
    def moved(self, columns: Array, directions: Array | None = None) -> Array:
        """C_r x, (B, k, G, n, m); or along the combinations `directions` (j, k) of parameters."""

    def move_into(self, out: Array, vectors: Array) -> None:
        """Write C_r e for vectors (B, G, n) into the zeros `out` (B, G, n, k)."""
        out[...] = np.moveaxis(self.moved(vectors[..., None])[..., 0], 1, -1)

    @abstractmethod
    def log_determinant(self) -> Array:
        """The sum over groups of log |Sigma|, (B,)."""

    @property
    @abstractmethod
    def traces(self) -> Array:
        """tr C_r, (B, G, k)."""

    @abstractmethod
    def trace_products(self, weights: Array) -> Array:
        """The sum over groups of weight (G,) times tr(C_r C_s), (B, k, k)."""

    @cached_property
    def plain_products(self) -> Array:
        """The same with weights of one."""
        return self.trace_products(np.ones(self.traces.shape[1]))

    @abstractmethod
    def curvature(self, columns: Array, weights: Array, trace: float) -> Array:
        """The sum over groups of weight (B, G) times tr(x'C_rs x), less `trace` times tr C_rs."""

    @abstractmethod
    def factor(self) -> Root:
        """P itself."""

    def symmetric_root(self) -> Root:
        """The symmetric root. A form in which that would cost the cube of the rows gives P."""
        return self.factor()

    def zeros(self, shape: tuple[int, ...]) -> Array:
        """An array (B, G, ...), laid out in memory as this form's products prefer."""
        return np.zeros(shape)


def factor(scatter: Scatter) -> Root:
    return scatter.factor()


def symmetric_root(scatter: Scatter) -> Root:
    return scatter.symmetric_root()
