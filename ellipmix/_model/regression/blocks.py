"""Blocks with random effects, and the one that gives each group of a regression a matrix."""

from abc import abstractmethod
from functools import cached_property, partial

import numpy as np

from ellipmix._arrays import (
    SMALL_ORDER,
    Array,
    Derivatives,
    combine,
    diagonal,
    groups_inner,
    suits_groups_inner,
)
from ellipmix._model.block import Block, Layout, Moments, Stack
from ellipmix._model.effects import Effects, scatter_basis
from ellipmix._model.mean import Mean
from ellipmix._model.residual import Residual, contract
from ellipmix._scatter.matrices import Matrices
from ellipmix._scatter.scatter import Scatter


class RegressionBlock(Block):
    """A block whose scatter may have random effects."""

    #: The residual scatter for each unit of sigma^2, where it is spherical.
    unit = 1.0

    def __init__(self, stack: Stack, effects: list[Effects], keep_basis: bool) -> None:
        super().__init__(stack)
        self.effects, self.keep_basis = effects, keep_basis
        self.designs = [term.on(stack) for term in effects]
        #: The number of matrices that the scatter needs, and their order.
        self.shape = stack.rows.shape

    def basis(self) -> Array:
        """dSigma in the entries of Delta and in sigma^2, (1, G, q, q, m), if R is spherical."""
        return self._kept_basis if self.keep_basis else self._basis()

    @cached_property
    def _kept_basis(self) -> Array:
        return self._basis()

    def _basis(self) -> Array:
        random = scatter_basis(self.effects, [z[: self.shape[0]] for z in self.designs], self.shape)
        basis = np.zeros((*random.shape[1:], len(random) + 1))
        basis[..., :-1] = np.moveaxis(random, 0, -1)
        diagonal(basis[..., -1])[...] = self.unit
        return self._laid_out(basis[None])

    def _laid_out(self, stack: Array) -> Array:
        small = self.shape[1] <= SMALL_ORDER
        return groups_inner(stack) if small and suits_groups_inner(stack.shape) else stack

    def _joined(self) -> Array:
        """All of Z, (G, q, W)."""
        shape = self.stack.rows.shape
        parts = [design.reshape(*shape, -1) for design in self.designs]
        return np.concatenate([np.zeros((*shape, 0)), *parts], axis=-1)

    def _parted(self, joined: Array) -> list[Array]:
        """Columns (G, K, W) as each term's (G, K, J, k)."""
        edges = np.cumsum([design[0, 0].size for design in self.designs])
        pairs = zip(np.split(joined, edges, axis=-1), self.designs, strict=False)
        return [part.reshape(*joined.shape[:2], *design.shape[2:]) for part, design in pairs]


class RowBlock(RegressionBlock):
    """Any mean, on the rows as they are."""

    def __init__(
        self,
        stack: Stack,
        mean: Mean,
        effects: list[Effects],
        residual: Residual,
        layout: Layout,
        keep_basis: bool,
    ) -> None:
        super().__init__(stack, effects, keep_basis)
        self.mean_function, self.residual, self.layout = mean, residual, layout
        self.count = len(mean.shift)
        #: The first parameter of the scatter.
        self.first = 0 if residual.follows_mean else self.count

    def mean(self, theta: Array) -> tuple[Array, Array]:
        mean, present = self._curve(theta), self.stack.present
        return mean.value * present, mean.gradient * present[..., None]

    def moments(self, theta: Array) -> Moments:
        mean = self._curve(theta)
        bend = None if mean.hessian is None else partial(contract, hessian=mean.hessian)
        whole = Derivatives(mean.value + self._origin, mean.gradient, mean.hessian)
        return self._padded(mean.value, mean.gradient, bend, self._scatter(theta, whole))

    @abstractmethod
    def _scatter(self, theta: Array, mean: Derivatives) -> Scatter: ...

    def _curve(self, theta: Array) -> Derivatives:
        return self.mean_function.derivatives(theta[:, : self.count], self.stack.rows)

    @cached_property
    def _origin(self) -> Array:
        return np.asarray(self.mean_function.origin[self.stack.rows])


class DenseBlock(RowBlock):
    """Any residual structure, with a matrix for each group."""

    def _scatter(self, theta: Array, mean: Derivatives) -> Scatter:
        count, first, sigma2, basis = self.count, self.first, self.residual.sigma2, self.basis()
        if self.residual.is_spherical:
            scatter, gradient, curvature = combine(theta[:, count:], basis), basis, None
        else:
            rows = self.stack.rows[: self.shape[0]]
            scatter, gradient, curvature = self.residual.moments(theta, rows, mean, first)
            scatter = scatter + combine(theta[:, count:sigma2], basis[..., :-1])
            gradient[..., count - first : sigma2 - first] = basis[..., :-1]
        return Matrices(scatter, gradient, self.stack.present, curvature).without_padding()

    def share(self) -> "DenseBlock":
        """Let the first group's matrix serve for all, which must be alike."""
        groups, rows = self.shape
        self.shape, self.cells = (1, rows), rows * (rows + groups)
        return self
