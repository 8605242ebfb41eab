"""Correlations in which each row depends on the one before it."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from itertools import pairwise

import numpy as np

from ellipmix._arrays import Array, Derivatives
from ellipmix._errors import EllipmixError
from ellipmix._model.correlation.base import Correlation, check_whole_lags, gaps, lags, since_first
from ellipmix._model.jets import Jet
from ellipmix._model.space import Parameter


@dataclass(frozen=True)
class CAR1(Correlation):
    """AR(1) in continuous time: ``rho**abs(s - t)``, with 0 < rho < 1.

    Parameters
    ----------
    column : str
        The time.
    group : str, optional
        The factor within which rows are correlated; by default the model's innermost grouping.
    by : str, optional
        A factor, each of whose levels gets its own parameters.

    Examples
    --------
    >>> days = em.correlations.CAR1("time", "rat")
    >>> m = em.fit("weight ~ time * diet + (time|rat)", em.datasets.bodyweight(), correlation=days)
    >>> print(f"{m.params['rho']:.2f}")
    0.76
    """

    column: str = field()
    independent_at = 0.0
    _needs_column = True
    _name, _in_nlme = "car1", "corCAR1"

    def parameters(self, x: Array, groups: Array, levels: Sequence[str]) -> list[Parameter]:
        start = 0.3 ** (1 / np.median(gaps(x, groups)))
        if not 1e-100 < start < 1 - 1e-10:
            raise EllipmixError(
                f"In the units of {self.column!r}, the correlation at a lag of 1 is too near "
                "0 or 1 to compute with. Choose units in which the usual gap is near 1."
            )
        return [Parameter("rho", start, 0.0, 1.0)]

    def matrix(self, values: Array, x: Array) -> Array:
        return np.asarray(values[:, :, None, None] ** self._lags(x))

    def derivatives(self, values: Array, x: Array) -> Derivatives:
        rho, lag = values[:, :, None, None], self._lags(x)
        # The exponents are clipped only where the factor before them is zero, for rho = 0.
        first = lag * rho ** np.where(lag == 0, 0, lag - 1)
        second = lag * (lag - 1) * rho ** np.where((lag == 0) | (lag == 1), 0, lag - 2)
        return Derivatives(rho**lag, first[..., None], second[..., None, None])

    def _lags(self, x: Array) -> Array:
        return lags(x)

    def _chain_order(self, x: Array) -> Array | None:
        return x if self._own("_name") else None


@dataclass(frozen=True)
class AR1(CAR1):
    """AR(1) on whole-numbered visits: ``rho**abs(s - t)``, with -1 < rho < 1.

    Parameters
    ----------
    column : str
        The visit: whole numbers, or a factor whose levels are in the order of time.
    group : str, optional
        The factor within which rows are correlated; by default the model's innermost grouping.
    by : str, optional
        A factor, each of whose levels gets its own parameters.

    Examples
    --------
    >>> serial = em.correlations.AR1("visit")
    >>> m = em.fit("follicles ~ s + c + (1|mare)", em.datasets.ovary(), correlation=serial)
    >>> print(f"{m.params['rho']:.2f}")
    0.60
    """

    _takes_visits = True
    _name, _in_nlme = "ar1", "corAR1"

    def parameters(self, x: Array, groups: Array, levels: Sequence[str]) -> list[Parameter]:
        check_whole_lags(self, x, groups)
        apart = gaps(x, groups)
        # With even lags alone, rho and -rho give the same matrix.
        lower = -1.0 if np.any(np.round(apart) % 2) else 0.0
        return [Parameter("rho", 0.3 ** (1 / np.median(apart)), lower, 1.0)]

    def _lags(self, x: Array) -> Array:
        return np.round(lags(x))

    def _nlme_positions(self, x: Array, groups: Array) -> Array:
        """R needs whole times, where we need whole lags."""
        return since_first(x, groups) + 1


@dataclass(frozen=True)
class Antedependence(Correlation):
    """A free correlation between each visit and the next; further apart, their product.

    Parameters
    ----------
    column : str
        The visit: numbers, or a factor whose levels are in the order of time.
    group : str, optional
        The factor within which rows are correlated; by default the model's innermost grouping.
    by : str, optional
        A factor, each of whose levels gets its own parameters.

    Examples
    --------
    >>> chain = em.correlations.Antedependence("visit")
    >>> chain.matrix(np.array([[0.5, 0.8]]), np.array([[0, 1, 2]]))[0, 0, 0]
    array([1. , 0.5, 0.4])
    """

    column: str = field()
    categorical = True
    independent_at = 0.0
    _needs_column = _takes_visits = True
    _name = "antedependence"

    def parameters(self, x: Array, groups: Array, levels: Sequence[str]) -> list[Parameter]:
        if len(levels) > 30:
            raise EllipmixError(
                f"{self} would have a correlation for each of {len(levels)} visits, and the limit "
                "is 30. Use ar1, car1 or arma."
            )
        # Each can have a mode of either sign. From near 0, the data choose the higher.
        pairs = pairwise(levels)
        return [Parameter(f"rho({before},{after})", 0.02, -1.0, 1.0) for before, after in pairs]

    def matrix(self, values: Array, x: Array) -> Array:
        between = _between(x, values.shape[1])
        return np.where(between, values[:, None, None, None], 1.0).prod(axis=-1)

    def derivatives(self, values: Array, x: Array) -> Derivatives:
        rho, count, visit = Jet.variables(values), values.shape[1], x.astype(int)
        between = _between(np.arange(count + 1), count)
        whole = 0.0 * rho[:, :1, None] + 1.0
        for j in range(count):
            whole = whole * (1.0 - (1.0 - rho[:, j, None, None]) * between[..., j])
        return whole[:, visit[..., :, None], visit[..., None, :]]

    def _chain_order(self, x: Array) -> Array | None:
        return x if self._own("_name") else None


def _between(visits: Array, count: int) -> Array:
    """Which of `count` steps lie between each two visits: (..., q) -> (..., q, q, count)."""
    passed = visits[..., None] > np.arange(count)
    return passed[..., :, None, :] != passed[..., None, :, :]
