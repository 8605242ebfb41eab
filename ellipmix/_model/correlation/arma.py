"""The correlations of a stationary, invertible ARMA process."""

import math
import numbers
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace

import numpy as np

from ellipmix._arrays import Array, Derivatives
from ellipmix._errors import EllipmixError
from ellipmix._model.correlation.base import Correlation, check_whole_lags, gaps, lags, since_first
from ellipmix._model.jets import Jet
from ellipmix._model.space import Parameter

_HIGHEST_ORDER, _LONGEST_LAG = 10, 5_000
#: At a unit root the variance is 0/0. Stopping here keeps ten digits, and costs about 1e-5 in
#: log-likelihood.
_STATIONARY = 1 - 1e-6


@dataclass(frozen=True)
class ARMA(Correlation):
    """The correlations of an ARMA process, on whole-numbered visits.

    The residuals follow ``e[t] = phi1 e[t-1] + ... + a[t] + theta1 a[t-1] + ...``.

    Parameters
    ----------
    column : str
        The visit: whole numbers, or a factor whose levels are in the order of time.
    group : str, optional
        The factor within which rows are correlated; by default the model's innermost grouping.
    by : str, optional
        A factor, each of whose levels gets its own parameters.
    p, q : int, default 0
        The orders of the autoregression and of the moving average: up to 10, and not both 0.
    start : tuple of float, optional
        phi and then theta, to search from as well.

    Notes
    -----
    A fit works with the partial autocorrelations of the two polynomials: each lies in (-1, 1)
    exactly when the process is stationary and invertible. It reports phi and theta.

    Where the data look like a random intercept, the first two, a and b, run to 1 and -1 along a
    narrow ridge. So b is replaced by s = tanh(atanh(a) + 2 atanh(b)), which stays finite there.
    ARMA(1, 1) is then simply (a + s) a^(lag - 1) / 2.

    Examples
    --------
    >>> moving = em.correlations.ARMA("visit", q=1)
    >>> moving.matrix(np.array([[0.5]]), np.array([[0, 1, 2]]))[0, 0, 0]
    array([1. , 0.4, 0. ])
    """

    column: str = field()
    p: int = field(default=0, kw_only=True)
    q: int = field(default=0, kw_only=True)
    start: tuple[float, ...] = field(default=(), kw_only=True)
    _partial: bool = field(default=False, kw_only=True, repr=False)

    independent_at = 0.0
    _needs_column = _takes_visits = True
    _may_degenerate = True
    _name, _in_nlme, _options = "arma", "corARMA", ("p", "q")

    def __post_init__(self) -> None:
        orders = self.p, self.q
        whole = all(isinstance(n, numbers.Integral) and 0 <= n <= _HIGHEST_ORDER for n in orders)
        if not (whole and any(orders)):
            raise EllipmixError(
                f"arma needs the orders p and q: whole numbers up to {_HIGHEST_ORDER}, not both 0. "
                "Write them as in 'arma(visit|subject, p=1, q=1)'."
            )
        start = np.array([self.start], dtype=float)
        if start.size and not (start.size == sum(orders) and self._is_stable(start)[0]):
            raise EllipmixError(
                f"The starting values of {self} must be the {sum(orders)} coefficients of a "
                "stationary, invertible process. Correct them, or leave them out."
            )

    def parameters(self, x: Array, groups: Array, levels: Sequence[str]) -> list[Parameter]:
        # No start is 0, where a root of one polynomial would cancel a root of the other.
        phi = 0.3 ** (1 / np.median(gaps(x, groups)))
        start, found = iter(self._working([phi, 0.01 * (1 - phi)], [0.2, 0.01])), []
        for name, order, edge in (("phi", self.p, _STATIONARY), ("theta", self.q, 1.0)):
            for k in range(1, order + 1):
                most = edge if self._partial or k == order else math.comb(order, k)
                found.append(Parameter(f"{name}{k}", next(start), -most, most))
        return found

    def matrix(self, values: Array, x: Array) -> Array:
        apart = np.round(lags(x)).astype(int)
        return self._by_lag(values, int(apart.max())).value[:, apart]

    def derivatives(self, values: Array, x: Array) -> Derivatives:
        apart = np.round(lags(x)).astype(int)
        return self._by_lag(values, int(apart.max()))[:, apart]

    def is_valid(self, values: Array) -> Array:
        return super().is_valid(values) if self._partial else self._is_stable(values)

    @np.errstate(all="ignore")
    def _by_lag(self, values: Array, longest: int) -> Jet:
        """The correlations at lags 0 to `longest`: those of the autoregression, then averaged."""
        own = Jet.variables(values)
        own = self._to_user(own) if self._partial else own
        phi, one = [own[:, j] for j in range(self.p)], 0.0 * own[:, 0] + 1.0
        theta = [one, *(own[:, self.p + j] for j in range(self.q))]
        orders, rho = _lower_orders(phi), [one]
        for k in range(1, longest + self.q + 1):
            terms = zip(orders[min(k, self.p)], reversed(rho), strict=False)
            rho.append(sum((c * earlier for c, earlier in terms), 0.0 * one))
        series, lag = Jet.stack(rho), np.arange(longest + 1)
        covariance = 0.0 * series[:, lag]
        for i, a in enumerate(theta):
            for j, b in enumerate(theta):
                covariance += (a * b)[:, None] * series[:, np.abs(lag + i - j)]
        return covariance / covariance[:, :1]

    def _started_at(self, values: Sequence[float]) -> "ARMA":
        return replace(self, start=tuple(values))

    def _on_rows(self, x: Array, groups: Array, centred: bool) -> tuple["ARMA", Array]:
        check_whole_lags(self, x, groups)
        x = since_first(x, groups)
        if x.max() > _LONGEST_LAG:
            raise EllipmixError(
                f"{self} meets a lag of {x.max():,.0f}, and the limit is {_LONGEST_LAG:,}. "
                "Number the visits 1, 2, 3, or use car1."
            )
        return replace(self, _partial=centred), x

    def _other_starts(self, x: Array, groups: Array) -> list[list[float]]:
        """On either side of the line where the two polynomials cancel, which parts the modes."""
        pairs = [(0.85, -0.6), (-0.6, 0.85)] if self.p else [(0.0, 0.85), (0.0, -0.85)]
        starts = [self._working([phi, 0.0], [theta, 0.0]) for phi, theta in pairs * bool(self.q)]
        given = self._from_user(np.array([self.start])).tolist() if any(self.start) else []
        return starts + given

    def _working(self, phi: list[float], theta: list[float]) -> list[float]:
        """From each polynomial's first coefficient, and a sum that its others share."""
        found: list[float] = []
        for (first, others), order in ((phi, self.p), (theta, self.q)):
            found += [first, *[others / max(order - 1, 1)] * order][:order]
        return self._from_user(np.array([found]))[0].tolist()

    @property
    def _recoded(self) -> Mapping[int, tuple[float, float]]:
        """The last coefficient of a polynomial is its own partial autocorrelation."""
        return {
            first + k - 1: (-math.comb(order, k), math.comb(order, k))
            for first, order in ((0, self.p), (self.p, self.q))
            for k in range(1, order + 1)
            if self._partial and (k < order or (first > 0 and k == 1))
        }

    def _to_user(self, values: Jet) -> Jet:
        """Durbin and Levinson's recursion. The moving average's polynomial has the other signs."""
        if not self._recoded:
            return values
        partials, found = [values[:, j] for j in range(self.p + self.q)], []
        if self.p and self.q:
            a, s = partials[0], partials[self.p]
            root = (((1.0 - a) * (1.0 + a) * (1.0 - s) * (1.0 + s)).log() * 0.5).exp()
            partials[self.p] = (s - a) / (1.0 - a * s + root)
        for places, sign in self._polynomials:
            own: list[Jet] = []
            for last in (partials[j] for j in places):
                own = [c - sign * last * d for c, d in zip(own, own[::-1], strict=True)] + [last]
            found += own
        return Jet.stack(found)

    @np.errstate(all="ignore")
    def _from_user(self, values: Array) -> Array:
        if not self._partial:
            return values
        partials = self._partial_autocorrelations(values)
        if self.p and self.q:
            a, b = np.arctanh(partials[:, [0, self.p]].T)
            partials[:, self.p] = np.clip(np.tanh(a + 2 * b), -1 + 1e-12, 1 - 1e-12)
        return partials

    @np.errstate(all="ignore")
    def _partial_autocorrelations(self, coefficients: Array) -> Array:
        own, found = Jet.variables(coefficients), []
        for places, sign in self._polynomials:
            orders = _lower_orders([sign * own[:, j] for j in places])
            found += [sign * order[-1].value for order in orders[1:]]
        return np.column_stack(found)

    def _is_stable(self, coefficients: Array) -> Array:
        return np.all(np.abs(self._partial_autocorrelations(coefficients)) <= 1, axis=1)

    @property
    def _polynomials(self) -> list[tuple[range, float]]:
        return [(range(self.p), 1.0), (range(self.p, self.p + self.q), -1.0)]

    def _nlme_positions(self, x: Array, groups: Array) -> Array:
        return x + 1


def _lower_orders(phi: list[Jet]) -> list[list[Jet]]:
    """The best predictors of orders 0 to p. That of order k gives the correlation at lag k."""
    orders = [phi]
    while orders[0]:
        *own, last = orders[0]
        pairs = zip(own, own[::-1], strict=True)
        orders.insert(0, [(c + last * d) / (1.0 - last * last) for c, d in pairs])
    return orders
