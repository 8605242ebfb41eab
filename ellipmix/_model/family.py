"""The contract of an elliptical family, with numerical defaults for all but the generator."""

import math
from abc import ABC, abstractmethod
from functools import cached_property

import numpy as np

from ellipmix import _differences
from ellipmix._arrays import Array
from ellipmix._errors import EllipmixError

_NODES = 16_001
_NEGLIGIBLE = 60.0  # A log density this far below its peak contributes nothing.


class Family(ABC):
    """An elliptical family: the density |Sigma|^(-1/2) c_q g(u), u = z' Sigma^-1 z.

    A subclass must give `log_generator`. Everything else follows from it numerically and may be
    overridden by a closed form. In the first two methods `u` has the shape (..., groups) and the
    dimension `q` broadcasts against it; elsewhere `q` is one integer.
    """

    #: Whether distant groups lose their pull, so that the likelihood can have several modes.
    heavy_tailed: bool = True

    @abstractmethod
    def log_generator(self, u: Array, q: Array) -> Array:
        """log g(u), up to a constant; -inf outside the support."""

    def weights(self, u: Array, q: Array) -> tuple[Array, Array]:
        """v = -2 dlog g/du, and dv/du."""
        # In t = sqrt(u) the generator is even, so that differences can straddle zero.
        t = np.sqrt(np.maximum(u, 1e-8))
        step = 2e-3 * np.maximum(t, 0.1)
        first, second = _differences.along(
            lambda at: self.log_generator(at**2, q), t, step, self.log_generator(t**2, q)
        )
        v = -first / (step * t)
        return v, -(second / step**2 + v) / (2 * t**2)

    def log_constant(self, q: int) -> float:
        """log c_q, where 1 / c_q = pi^(q/2) / Gamma(q/2) * integral of u^(q/2 - 1) g(u) du."""
        return math.lgamma(q / 2) - q / 2 * math.log(math.pi) - self._log_mass(q)

    def information_constants(self, q: int) -> tuple[float, float]:
        """E[v^2 u] / q and E[v^2 u^2] / (q (q + 2)); both are 1 for the normal."""
        law = self._law(q)
        with np.errstate(all="ignore"):
            pull = self.weights(law.u, np.array(q))[0] ** 2 * law.u
        return law.mean(pull) / q, law.mean(pull * law.u) / (q * (q + 2))

    def variance_factor(self, q: int) -> float:
        """E[u] / q, so that Var(Y) = factor * Sigma; infinite if there is no variance."""
        law = self._law(q)
        terms = law.probability * law.u
        return float(terms.sum()) / q if terms[-1] < 1e-9 * terms.sum() else math.inf

    def distance_cdf(self, u: Array, q: int) -> Array:
        """P(U <= u) for the squared Mahalanobis distance U."""
        law = self._law(q)
        return np.interp(u, law.u, law.cumulative)

    def sample_distance(self, rng: np.random.Generator, q: int, shape: tuple[int, ...]) -> Array:
        """Draws of the squared Mahalanobis distance."""
        law = self._law(q)
        return np.interp(rng.random(shape), law.cumulative, law.u)

    def caution(self, sizes: Array, coefficients: int) -> str | None:
        """Why the theory is doubtful for groups of these sizes; raises if the model is void."""
        return None

    def is_smooth(self, u: Array, q: Array) -> Array:
        """Whether the log density has a usable second derivative at each distance."""
        return np.ones(u.shape, dtype=bool)

    def __str__(self) -> str:
        return type(self).__name__

    def __getstate__(self) -> dict[str, object]:
        """Pickles leave out the cached quadratures."""
        return {name: value for name, value in vars(self).items() if name != "_laws"}

    def _log_mass(self, q: int) -> float:
        return self._law(q).log_mass

    @cached_property
    def _laws(self) -> dict[int, "_DistanceLaw"]:
        return {}

    def _law(self, q: int) -> "_DistanceLaw":
        if q not in self._laws:
            self._laws[q] = _DistanceLaw(self, q)
        return self._laws[q]


class _DistanceLaw:
    """The law of u on an even grid in log u, where the trapezoid rule converges very fast."""

    def __init__(self, family: Family, q: int) -> None:
        low, high = -250.0, 250.0
        for attempt in range(3):  # Each pass narrows the grid to where the mass is.
            nodes, width = np.linspace(low, high, _NODES, retstep=True)
            with np.errstate(all="ignore"):
                log_density = q / 2 * nodes + family.log_generator(np.exp(nodes), np.array(q))
            log_density = np.where(np.isnan(log_density), -np.inf, log_density)
            peak = log_density.max()
            kept = nodes[log_density > peak - _NEGLIGIBLE]
            if not np.isfinite(peak) or (attempt == 0 and max(log_density[[0, -1]]) > peak - 20):
                raise EllipmixError(
                    f"The generator of {family} has no finite integral in {q} dimensions. "
                    "It must give log g(u), and g must fall faster than u^(-q/2)."
                )
            low, high = kept[0] - width, kept[-1] + width
        density = np.exp(log_density - peak)
        self.u = np.exp(nodes)
        self.log_mass = float(peak + np.log(density.sum() * width))
        self.probability = density / density.sum()
        self.cumulative = np.cumsum(self.probability) - self.probability / 2

    def mean(self, values: Array) -> float:
        return float(np.sum(self.probability * values, where=np.isfinite(values)))
