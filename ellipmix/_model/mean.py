"""Mean functions of regression models: linear, or a nonlinear expression."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Sequence
from dataclasses import dataclass

import numpy as np

from ellipmix._arrays import Array, Derivatives
from ellipmix._model.block import WORKING_CELLS


class Mean(ABC):
    """mu = origin + f(beta) by row; the user's coefficients are `shift + matrix @ beta`."""

    origin: Array
    shift: Array
    matrix: Array
    #: X in the working coefficients, if the mean is linear.
    design: Array | None = None
    #: The starting values, unless least squares gives them.
    start: Array | None = None
    #: The coefficients in which a nonlinear mean is linear, all together.
    proportional: Array = np.zeros(0, dtype=int)

    @abstractmethod
    def on_rows(self, columns: Array, beta: Array) -> tuple[Array, Array]:
        """mu less any offset (n,), and its gradient (n, m), for other rows and one beta (m,)."""

    @abstractmethod
    def derivatives(self, beta: Array, rows: Array) -> Derivatives:
        """f at coefficients (B, m) on `rows` of any shape, with its derivatives."""

    @abstractmethod
    def value(self, beta: Array) -> Array:
        """f on all rows, (B, N)."""


class LinearMean(Mean):
    """offset + X beta, on orthogonal columns and centred at the least-squares fit of `y`."""

    design: Array

    def __init__(self, design: Array, y: Array, offset: Array) -> None:
        rows = len(design)
        # Multiplying X by the inverse factor, unlike taking Q, keeps equal rows exactly equal.
        self.matrix = np.linalg.inv(np.linalg.qr(design, mode="r")) * np.sqrt(rows)
        self.design = design @ self.matrix
        centre = np.zeros(design.shape[1])
        for _ in range(2):  # The second pass removes what rounding left of a large mean.
            centre += (y - offset - self.design @ centre) @ self.design / rows
        self.shift = self.matrix @ centre
        self.origin = offset + design @ self.shift

    def derivatives(self, beta: Array, rows: Array) -> Derivatives:
        design = self.design[rows]
        return Derivatives(np.tensordot(beta, design, (1, -1)), design[None])

    def value(self, beta: Array) -> Array:
        return beta @ self.design.T

    def on_rows(self, columns: Array, beta: Array) -> tuple[Array, Array]:
        gradient = columns @ self.matrix
        return columns @ self.shift + gradient @ beta, gradient


@dataclass(frozen=True)
class Compiled:
    """An expression as functions of (*parameters, *columns).

    `derivatives` gives the gradient, then the lower triangle of the Hessian by rows.
    """

    value: Callable[..., Array]
    derivatives: Callable[..., Sequence[Array]]


class NonlinearMean(Mean):
    """An expression in the coefficients and the columns of the data."""

    def __init__(self, compiled: Compiled, columns: Array, start: Array) -> None:
        self.compiled, self.columns, self.start = compiled, columns, start
        self.origin = np.zeros(len(columns))
        self.shift, self.matrix = np.zeros(len(start)), np.eye(len(start))

    def derivatives(self, beta: Array, rows: Array) -> Derivatives:
        count, shape = beta.shape[1], (len(beta), *rows.shape)
        arguments = self._arguments(beta, rows)
        parts = np.empty((*shape, count * (count + 3) // 2))
        for j, part in enumerate(self.compiled.derivatives(*arguments)):
            parts[..., j] = part
        # Where the mean is finite, a NaN is 0 * inf at a point where the curve is flat in its
        # parameters: a dose of zero under a power, or a saturated exponential.
        parts[np.isnan(parts)] = 0.0
        place = np.empty((count, count), dtype=int)
        row, column = np.tril_indices(count)
        place[row, column] = place[column, row] = count + np.arange(len(row))
        value = np.broadcast_to(self.compiled.value(*arguments), shape)
        return Derivatives(value, parts[..., :count], parts[..., place])

    def value(self, beta: Array) -> Array:
        rows = np.arange(len(self.columns))
        value = self.compiled.value(*self._arguments(beta, rows))
        return np.broadcast_to(value, (len(beta), len(rows)))

    @np.errstate(all="ignore")
    def on_rows(self, columns: Array, beta: Array) -> tuple[Array, Array]:
        moved, rows = NonlinearMean(self.compiled, columns, beta), len(columns)
        value, gradient = np.empty(rows), np.empty((rows, len(beta)))
        # In runs, for each row comes with a Hessian too.
        for run in np.array_split(np.arange(rows), 1 + rows * len(beta) ** 2 // WORKING_CELLS):
            curve = moved.derivatives(beta[None], run)
            value[run], gradient[run] = curve.value[0], curve.gradient[0]
        return value, gradient

    def _arguments(self, beta: Array, rows: Array) -> list[Array]:
        coefficients = beta.T.reshape(*beta.T.shape, *[1] * rows.ndim)
        return [*coefficients, *self.columns.T[:, rows]]
