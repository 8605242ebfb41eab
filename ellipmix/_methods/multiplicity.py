"""Rules that make the p-values and intervals of a family of comparisons hold together.

Each is a `Coverage`, whose `critical` value gives the intervals and whose `pvalues` agree with it.
"""

import math
from abc import ABC, abstractmethod
from dataclasses import dataclass
from functools import lru_cache
from typing import Any

import numpy as np
import scipy

from ellipmix import _limits
from ellipmix._arrays import Array, unit_diagonal
from ellipmix._methods.method import Verdicts
from ellipmix._methods.search import Coverage

_NODES = 201  # Of the quadrature over an estimated scale.


@dataclass(frozen=True)
class Bonferroni(Coverage):
    def pvalues(self, verdicts: Verdicts) -> Array:
        return np.minimum(verdicts.pvalue * self.comparisons, 1.0)


@dataclass(frozen=True)
class Holm(Bonferroni):
    """It has no intervals of its own, and keeps Bonferroni's."""

    def pvalues(self, verdicts: Verdicts) -> Array:
        order = np.argsort(verdicts.pvalue)
        stepped = np.maximum.accumulate(verdicts.pvalue[order] * np.arange(len(order), 0, -1))
        return np.minimum(stepped, 1.0)[np.argsort(order)]


@dataclass(frozen=True)
class Sidak(Bonferroni):
    @np.errstate(divide="ignore")
    def pvalues(self, verdicts: Verdicts) -> Array:
        return -np.expm1(self.comparisons * np.log1p(-verdicts.pvalue))

    def critical(self, ddf: Array) -> Array:
        return Coverage(self.level ** (1 / self.comparisons), self.alternative).critical(ddf)


@dataclass(frozen=True)
class Scheffe(Bonferroni):
    """For all contrasts in a space of this rank, two-sided."""

    rank: int = 1

    def pvalues(self, verdicts: Verdicts) -> Array:
        ddf = np.minimum(verdicts.ddf, 1e9)
        return np.asarray(scipy.special.fdtrc(self.rank, ddf, verdicts.root**2 / self.rank))

    def critical(self, ddf: Array) -> Array:
        return np.sqrt(self.rank * scipy.special.fdtri(self.rank, np.minimum(ddf, 1e9), self.level))


@dataclass(frozen=True)
class _Largest(Bonferroni, ABC):
    """The law of the largest statistic. Those on finite df are taken to share their scale.

    P(max > t) is a single test's tail times a factor between 1 and the number of comparisons.
    scipy gives the factor for normal statistics. It is tabulated once and averaged over the scale,
    since scipy's own integral for finite df takes 15 ms, and each comparison may have its own df.
    """

    @abstractmethod
    def _log_factor(self, z: Array) -> Array: ...

    def pvalues(self, verdicts: Verdicts) -> Array:
        signs = {"two-sided": np.sign(verdicts.root), "greater": 1, "less": -1}
        factor = self._factor(verdicts.root * signs[self.alternative], verdicts.ddf)
        return np.minimum(verdicts.pvalue * factor, 1.0)

    def critical(self, ddf: Array) -> Array:
        from scipy.optimize.elementwise import find_root

        def excess(t: Array, own: Array) -> Array:
            tail = self.sides.sum() * scipy.special.stdtr(own, -t) * self._factor(t, own)
            return np.log(tail / (1 - self.level))

        found, known = np.full(ddf.shape, np.nan), ~np.isnan(ddf)
        if known.any():
            distinct, place = np.unique(ddf[known], return_inverse=True)
            least = Coverage(self.level, self.alternative).critical(distinct)
            bracket = least - 1e-6, super().critical(distinct) + 1e-6
            found[known] = find_root(
                excess, bracket, args=(distinct,), tolerances={"xatol": 1e-9}
            ).x[place]
        return found

    @np.errstate(all="ignore")
    def _factor(self, t: Array, ddf: Array) -> Array:
        factor, known = np.full(t.shape, np.nan), np.isfinite(t) & ~np.isnan(ddf)
        t, ddf = t[known, None], np.minimum(ddf[known, None], 1e8)
        # The logarithm of the scale, around where it lies given a statistic beyond t.
        width = 9 / np.sqrt(2 * ddf)
        steps = np.linspace(-width - 25 / ddf, np.minimum(width, 3), _NODES, axis=1)[..., 0]
        log_scale = steps - np.log1p(np.maximum(t, 0) ** 2 / ddf) / 2
        z = t * np.exp(log_scale)
        log_weights = ddf * (log_scale - np.expm1(2 * log_scale) / 2) + scipy.special.log_ndtr(-z)
        weights = scipy.special.softmax(log_weights, axis=1)
        factor[known] = (weights * np.exp(self._log_factor(z))).sum(axis=1)
        return np.clip(factor, 1, self.comparisons)


@dataclass(frozen=True)
class Tukey(_Largest):
    """For all pairs of this many means, two-sided."""

    means: int = 2

    def _log_factor(self, z: Array) -> Array:
        return np.asarray(_range_factors(self.means)(np.minimum(z, _BONFERRONI_FROM)))


@dataclass(frozen=True)
class Multivariate(_Largest):
    """For any comparisons with these correlations, by rows. Against a control it is Dunnett's."""

    correlations: tuple[float, ...] = ()

    def _log_factor(self, z: Array) -> Array:
        spline = _independent_counts(self.correlations, self.alternative == "two-sided")
        z = np.clip(z, -5, _BONFERRONI_FROM)
        single = np.minimum(self.sides.sum() * scipy.special.ndtr(-z), 1 - 1e-16)
        count = spline(np.clip(z, spline.x[0], spline.x[-1]))
        beyond = np.interp(z, [spline.x[-1], _BONFERRONI_FROM], [0, 1])
        count += beyond * (self.comparisons - count)
        return np.log(-np.expm1(count * np.log1p(-single)) / single)


#: From this normal statistic on, Bonferroni's bound is taken. It is then nearly exact.
_BONFERRONI_FROM = 9.0


@lru_cache(maxsize=16)
def _range_factors(means: int) -> Any:
    z = np.linspace(0, 6, 61)  # scipy's quadrature loses the tail beyond.
    tail = scipy.stats.studentized_range.sf(z * 2**0.5, means, np.inf)
    factors = np.append(tail / 2 / scipy.special.ndtr(-z), means * (means - 1) / 2)
    return scipy.interpolate.CubicSpline(
        np.append(z, _BONFERRONI_FROM), np.log(factors), bc_type=("not-a-knot", "clamped")
    )


@lru_cache(maxsize=16)
def _independent_counts(correlations: tuple[float, ...], two_sided: bool) -> Any:
    """For each z, how many independent tests would reject as often, which changes only slowly.

    By scipy's seeded quasi-Monte Carlo, to about three digits.
    """
    count = math.isqrt(len(correlations))
    z = np.linspace(0.2, 4.2, 11) if two_sided else np.linspace(-1.8, 4.2, 16)
    shape, inside = np.reshape(correlations, (count, count)), []
    for limit in z:
        lower = np.full(count, -limit if two_sided else -np.inf)
        inside.append(
            scipy.stats.multivariate_t.cdf(
                np.full(count, limit), shape=shape, df=1e7, allow_singular=True, maxpts=20_000,
                lower_limit=lower, random_state=0,
            )
        )  # fmt: skip
    single = (1 + two_sided) * scipy.special.ndtr(-z)
    counts = np.clip(np.log(np.maximum(inside, 1e-300)) / np.log1p(-single), 1, count)
    return scipy.interpolate.CubicSpline(z, counts)


RULES = {
    "tukey": "Tukey's rule",
    "dunnett": "Dunnett's rule",
    "multivariate": "the multivariate rule",
    "holm": "Holm's rule (intervals by Bonferroni's)",
    "bonferroni": "Bonferroni's rule",
    "sidak": "Sidak's rule",
    "scheffe": "Scheffe's rule",
    "none": "no rule",
}


def rule_for(name: str, single: Coverage, covariance: Array, planned: int) -> Bonferroni:
    """For estimates with this covariance. Tukey's rule counts all the `planned` pairs."""
    shared = single.level, single.alternative, 1 if name == "none" else len(covariance)
    two_sided = single.alternative == "two-sided"
    if name == "tukey" and two_sided and planned > 1:
        return Tukey(
            single.level, single.alternative, planned, (1 + math.isqrt(1 + 8 * planned)) // 2
        )
    if shared[2] == 1 or name == "bonferroni":
        return Bonferroni(*shared)
    correlations = unit_diagonal(covariance)[0]
    if name == "scheffe" and two_sided:
        return Scheffe(*shared, int(np.linalg.matrix_rank(correlations, 1e-9, hermitian=True)))
    if name in ("holm", "sidak"):
        return Holm(*shared) if name == "holm" else Sidak(*shared)
    _limits.JOINT.check(len(covariance))
    # Rounded, so that families that differ only by rounding share one table.
    return Multivariate(*shared, tuple(np.round(correlations, 12).ravel().tolist()))
