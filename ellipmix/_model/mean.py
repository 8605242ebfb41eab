"""What the mean function of a regression model gives, and the linear one."""

from abc import ABC, abstractmethod

import numpy as np

from ellipmix._arrays import Array, Derivatives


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
    has_corners = False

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
