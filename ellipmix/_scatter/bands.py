"""Residual scatters R = L L' whose L^-1 is diagonal or bidiagonal, so that no matrix is formed.

Derivatives enter as Phi_r = L^-1 dL_r, and A_r = L^-1 dR_r L^-T = Phi_r + Phi_r'. Parameters are
the second axis here, so that arithmetic runs along the rows.
"""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from ellipmix._arrays import Array, inner_products


@dataclass(frozen=True)
class ByRow:
    """A number for each row (B, G, n), its gradient (B, k, G, n), and its contracted Hessian."""

    value: Array
    gradient: Array
    #: Weights (B, G, n) -> the weighted sum of the Hessians, (B, k, k).
    bend: Callable[[Array], Array]


class Diagonal:
    """Independent rows with the standard deviations exp(l). Columns are (..., G, n, m)."""

    def __init__(self, log_sd: ByRow) -> None:
        self.log_sd, self.sd = log_sd, np.exp(log_sd.value)[..., None]
        #: The logarithm of L's diagonal, and its gradient: the diagonal of Phi.
        self.logs, self.slopes = log_sd.value, log_sd.gradient

    def solve(self, columns: Array) -> Array:
        """L^-1 x."""
        return columns / self.sd

    def solve_transposed(self, columns: Array) -> Array:
        return columns / self.sd

    def times(self, columns: Array) -> Array:
        """L x."""
        return columns * self.sd

    def times_transposed(self, columns: Array) -> Array:
        return columns * self.sd

    def lower(self, columns: Array) -> Array:
        """Phi_r x, (B, k, G, n, m)."""
        return self.slopes[..., None] * columns[:, None]

    def moved(self, columns: Array) -> Array:
        """A_r x, (B, k, G, n, m)."""
        return self.lower(2 * columns)

    def trace_products(self, weights: Array) -> Array:
        """The sum over groups of weight (G,) times tr(A_r A_s)."""
        return 4 * inner_products(self.slopes * weights[:, None], self.slopes)

    def curvature(self, columns: Array, weights: Array, trace: float) -> Array:
        """The sum of weight (B, G, m) times x'A_rs x, less `trace` times tr A_rs."""
        excess = np.einsum("bgnm,bgm->bgn", columns**2, weights) - trace
        products = inner_products(self.slopes * excess[:, None], self.slopes)
        return 4 * products + 2 * self.log_sd.bend(excess)


class Chain(Diagonal):
    """Rows over their standard deviations follow y_t = a_t y_(t-1) + s_t x_t, with s^2 = 1 - a^2.

    The link a is zero where a series starts. With d_t = l_t - l_(t-1),

        (Phi_r x)_t = (l + log s)_r x_t + kappa_r y_(t-1)        kappa_r = (a_r + a d_r) / s
    """

    def __init__(self, log_sd: ByRow, link: ByRow) -> None:
        super().__init__(log_sd)
        self.link, self.a = link, link.value[..., None]
        self.s = np.sqrt((1 - self.a) * (1 + self.a))
        a, s = link.value[:, None], self.s[:, None, ..., 0]
        self.logs = log_sd.value + np.log(self.s[..., 0])
        self.slopes = log_sd.gradient - a / s**2 * link.gradient
        self.steps = np.diff(log_sd.gradient, axis=-1, prepend=0.0)
        self.kappa = (link.gradient + a * self.steps) / s

    def solve(self, columns: Array) -> Array:
        y = columns / self.sd
        return (y - self.a * _previous(y)) / self.s

    def solve_transposed(self, columns: Array) -> Array:
        x = columns / self.s
        return (x - _next(self.a * x)) / self.sd

    def times(self, columns: Array) -> Array:
        return self.sd * _forwards(self.a, self.s * columns)

    def times_transposed(self, columns: Array) -> Array:
        return self.s * _backwards(self.a, self.sd * columns)

    def lower(self, columns: Array) -> Array:
        return super().lower(columns) + self.kappa[..., None] * self._before(columns)[:, None]

    def moved(self, columns: Array) -> Array:
        return self.lower(columns) + self._upper(columns)

    def trace_products(self, weights: Array) -> Array:
        below = inner_products(self.kappa * weights[:, None], self.kappa)
        return super().trace_products(weights) + 2 * below

    def curvature(self, columns: Array, weights: Array, trace: float) -> Array:
        """With W = L^-1: x'A_rs x = 2 (A_r x)'A_s x - 2 (Phi_r x)'Phi_s x - 2 x'W_rs L x."""
        a, s, slopes, link = self.link.value, self.s[..., 0], self.slopes, self.link.gradient
        weighted, lower = columns * weights[:, :, None], self.lower(columns)
        moved, by_column = lower + self._upper(columns), weights[:, None, :, None]
        squares = (weighted * columns).sum(axis=-1)
        lagged, excess = (weighted * self._before(columns)).sum(axis=-1), squares - trace

        def products(by_row: Array, left: Array, right: Array) -> Array:
            return inner_products(left * by_row[:, None], right)

        mixed = products(lagged / s, link, self.steps) - products(lagged, slopes, self.kappa)
        pull = lagged * a / s
        half = (
            inner_products(moved * by_column, moved)
            - inner_products(lower * by_column, lower)
            - products(squares, slopes, slopes)
            - products(excess * (1 + a**2) / s**4, link, link)
            + products(pull, self.steps, self.steps)
            + (mixed + mixed.mT)
            + self.log_sd.bend(excess + pull - _next(pull[..., None])[..., 0])
            + self.link.bend(lagged / s - excess * a / s**2)
        )
        return 2 * half - trace * self.trace_products(np.ones(a.shape[1]))

    def _before(self, columns: Array) -> Array:
        """y_(t-1)."""
        return _previous(_forwards(self.a, self.s * columns))

    def _upper(self, columns: Array) -> Array:
        """Phi_r' x."""
        later = _backwards(self.a[:, None], _next(self.kappa[..., None] * columns[:, None]))
        return super().lower(columns) + self.s[:, None] * later


def _previous(columns: Array) -> Array:
    shifted = np.zeros(columns.shape)
    shifted[..., 1:, :] = columns[..., :-1, :]
    return shifted


def _next(columns: Array) -> Array:
    shifted = np.zeros(columns.shape)
    shifted[..., :-1, :] = columns[..., 1:, :]
    return shifted


def _forwards(links: Array, columns: Array) -> Array:
    """y_t = a_t y_(t-1) + x_t. Each pass doubles the reach, so no loop runs over the rows."""
    y, links, reach = columns + 0 * links, links.copy(), 1
    # Beyond rounding, the links of a long series would only turn into slow subnormal numbers.
    while reach < y.shape[-2] and (np.abs(links[..., reach:, :]) > 1e-20).any():
        y[..., reach:, :] += links[..., reach:, :] * y[..., :-reach, :]
        links[..., reach:, :] = links[..., reach:, :] * links[..., :-reach, :]
        reach *= 2
    return y


def _backwards(links: Array, columns: Array) -> Array:
    """y_t = a_(t+1) y_(t+1) + x_t."""
    return _forwards(_next(links)[..., ::-1, :], columns[..., ::-1, :])[..., ::-1, :]
