"""A curve as the likelihood needs it."""

import numpy as np

from ellipmix._arrays import Array, Derivatives, outer
from ellipmix._curves.compiled import Compiled
from ellipmix._model.block import WORKING_CELLS
from ellipmix._model.mean import Mean


class NonlinearMean(Mean):
    """f(phi, x), where each parameter phi_k is the sum of its coefficients times their loadings.

    A matrix of rows holds the loadings of all coefficients, and then the columns x.
    """

    start: Array

    def __init__(self, compiled: Compiled, owners: Array, kept: Array, rows: Array) -> None:
        """`owners` is the parameter of each column of loadings, of which those `kept` count."""
        self.compiled, self._layout, self.owners = compiled, (owners, kept), owners[kept]
        self.loadings, self.columns = rows[:, kept], rows[:, len(owners) :]
        self.origin = np.zeros(len(rows))
        self.shift, self.matrix = np.zeros(len(kept)), np.eye(len(kept))
        self.proportional = np.flatnonzero([k in compiled.linear for k in self.owners])
        self.has_corners = bool(compiled.cornered)
        self._parts = [np.flatnonzero(self.owners == k) for k in range(owners.max() + 1)]
        self._plain = [len(own) == 1 and np.all(self.loadings[:, own] == 1) for own in self._parts]

    def derivatives(self, beta: Array, rows: Array) -> Derivatives:
        value, gradient, hessian = self._evaluated(beta, rows, True)
        if all(self._plain):
            return Derivatives(value, gradient, hessian)
        loadings, owners = self.loadings[rows], self.owners
        hessian = hessian[..., owners[:, None], owners] * outer(loadings, loadings)
        return Derivatives(value, gradient[..., owners] * loadings, hessian)

    @np.errstate(all="ignore")
    def value(self, beta: Array) -> Array:
        rows = np.arange(len(self.columns))
        value = self.compiled.value(*self._arguments(beta, rows))
        return np.broadcast_to(value, (len(beta), len(rows)))

    def tangent(self, beta: Array, deviations: Array | None = None) -> tuple[Array, Array, Array]:
        """f (N,) at one beta, with its slopes in the coefficients (N, m) and parameters (N, K).

        `deviations` (N, K) are added to the parameters.
        """
        rows = np.arange(len(self.columns))
        value, slopes = self._evaluated(beta[None], rows, False, deviations)
        return value[0], slopes[0][:, self.owners] * self.loadings, slopes[0]

    def on_rows(self, columns: Array, beta: Array) -> tuple[Array, Array]:
        runs = np.array_split(columns, 1 + len(columns) * len(beta) // WORKING_CELLS)
        parts = (NonlinearMean(self.compiled, *self._layout, run).tangent(beta) for run in runs)
        values, gradients, _ = zip(*parts, strict=True)
        return np.concatenate(values), np.concatenate(gradients)

    def _evaluated(
        self, beta: Array, rows: Array, hessian: bool, deviations: Array | None = None
    ) -> list[Array]:
        arguments = self._arguments(beta, rows)
        for k, own in enumerate(() if deviations is None else deviations.T):
            arguments[k] = arguments[k] + own
        arguments[0] = np.broadcast_to(arguments[0], (len(beta), *rows.shape))
        found = self.compiled.derivatives(arguments, hessian)
        return [part for part in vars(found).values() if part is not None]

    def _arguments(self, beta: Array, rows: Array) -> list[Array]:
        parameters = [
            beta[:, own].reshape(len(beta), *[1] * rows.ndim)
            if plain
            else np.tensordot(beta[:, own], self.loadings[:, own][rows], (1, -1))
            for own, plain in zip(self._parts, self._plain, strict=True)
        ]
        return [*parameters, *self.columns.T[:, rows]]
