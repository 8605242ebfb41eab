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
    """A law of the errors. Subclass it for your own.

    A group of q rows with the residuals z has the density c_q g(u) / sqrt(det Sigma), where u = z'
    Sigma^-1 z. A subclass must give `log_generator`. Everything else follows from it numerically,
    and may be overridden by a closed form.

    Attributes
    ----------
    heavy_tailed : bool
        Whether distant groups lose their pull, so that the likelihood can have several modes, which
        a fit then seeks. True unless a subclass says otherwise.

    Examples
    --------
    >>> class Hyperbolic(em.families.Family):
    ...     heavy_tailed = False
    ...
    ...     def log_generator(self, u, q):
    ...         return -np.sqrt(1 + u)
    >>> children = em.datasets.orthodont()
    >>> m = em.fit("distance ~ age + sex + (1|subject)", children, family=Hyperbolic())
    >>> print(f"{m.test('sex').pvalue:.3f}")
    0.010
    """

    heavy_tailed: bool = True

    @abstractmethod
    def log_generator(self, u: Array, q: Array) -> Array:
        """Compute log g(u), up to a constant.

        Parameters
        ----------
        u : ndarray
            Squared Mahalanobis distances, of the shape (..., groups).
        q : ndarray
            The number of rows in each group, which broadcasts against `u`.

        Returns
        -------
        ndarray
            Shaped as `u`, and -inf outside the support.

        Examples
        --------
        >>> em.families.Normal().log_generator(np.array([1.0, 4.0]), np.array(3))
        array([-0.5, -2. ])
        """

    def weights(self, u: Array, q: Array) -> tuple[Array, Array]:
        """Compute how much a group at each distance weighs in the fit.

        Parameters
        ----------
        u : ndarray
            Squared Mahalanobis distances, of the shape (..., groups).
        q : ndarray
            The number of rows in each group, which broadcasts against `u`.

        Returns
        -------
        v : ndarray
            -2 dlog g/du, which is 1 for the normal.
        slope : ndarray
            dv/du.

        Examples
        --------
        >>> v, slope = em.families.Student(4).weights(np.array([1.0, 16.0]), np.array(1))
        >>> v
        array([1.  , 0.25])
        """
        # In t = sqrt(u) the generator is even, so that differences can straddle zero.
        t = np.sqrt(np.maximum(u, 1e-8))
        step = 2e-3 * np.maximum(t, 0.1)
        first, second = _differences.along(
            lambda at: self.log_generator(at**2, q), t, step, self.log_generator(t**2, q)
        )
        v = -first / (step * t)
        return v, -(second / step**2 + v) / (2 * t**2)

    def log_constant(self, q: int) -> float:
        """Compute the constant that makes the density integrate to 1.

        Parameters
        ----------
        q : int
            The number of rows in the group.

        Returns
        -------
        float
            log c_q, where 1 / c_q = pi^(q/2) / Gamma(q/2) * integral of u^(q/2 - 1) g(u) du.

        Examples
        --------
        >>> print(f"{np.exp(-em.families.Cauchy().log_constant(1)):.4f}")
        3.1416
        """
        return math.lgamma(q / 2) - q / 2 * math.log(math.pi) - self._log_mass(q)

    def information_constants(self, q: int) -> tuple[float, float]:
        """Compute the two factors of the expected information, which are 1 for the normal.

        Parameters
        ----------
        q : int
            The number of rows in the group.

        Returns
        -------
        a : float
            E[v^2 u] / q, for the mean.
        b : float
            E[v^2 u^2] / (q (q + 2)), for the scatter.

        Examples
        --------
        >>> em.families.Student(4).information_constants(2)
        (0.75, 0.75)
        """
        law = self._law(q)
        with np.errstate(all="ignore"):
            pull = self.weights(law.u, np.array(q))[0] ** 2 * law.u
        return law.mean(pull) / q, law.mean(pull * law.u) / (q * (q + 2))

    def variance_factor(self, q: int) -> float:
        """Compute the factor that turns the scatter matrix into the covariance.

        Parameters
        ----------
        q : int
            The number of rows in the group.

        Returns
        -------
        float
            E[u] / q; infinite if there is no variance.

        Examples
        --------
        >>> em.families.Student(4).variance_factor(3)
        2.0
        """
        law = self._law(q)
        terms = law.probability * law.u
        return float(terms.sum()) / q if terms[-1] < 1e-9 * terms.sum() else math.inf

    def distance_cdf(self, u: Array, q: int) -> Array:
        """Compute the chance that a group's squared Mahalanobis distance is at most u.

        Parameters
        ----------
        u : ndarray
            The squared distances.
        q : int
            The number of rows in the group.

        Returns
        -------
        ndarray
            Shaped as `u`.

        Examples
        --------
        >>> em.families.Normal().distance_cdf(np.array([1.96**2]), 1).round(3)
        array([0.95])
        """
        law = self._law(q)
        return np.interp(u, law.u, law.cumulative)

    def sample_distance(self, rng: np.random.Generator, q: int, shape: tuple[int, ...]) -> Array:
        """Draw squared Mahalanobis distances.

        Parameters
        ----------
        rng : numpy.random.Generator
            The source of random numbers.
        q : int
            The number of rows in the group.
        shape : tuple of int
            The shape of the result.

        Returns
        -------
        ndarray
            The draws.

        Examples
        --------
        >>> u = em.families.Normal().sample_distance(np.random.default_rng(1), 3, (10_000,))
        >>> print(f"{u.mean():.0f}")
        3
        """
        law = self._law(q)
        return np.interp(rng.random(shape), law.cumulative, law.u)

    def caution(self, sizes: Array, coefficients: int) -> str | None:
        """Say why the theory is doubtful for a design, if it is.

        Parameters
        ----------
        sizes : ndarray
            The number of rows in each group.
        coefficients : int
            The number of parameters of the mean.

        Returns
        -------
        str or None
            The text of a warning. By default there is none.

        Raises
        ------
        EllipmixError
            If the model is void, as when its likelihood is unbounded.

        Examples
        --------
        >>> em.families.PearsonII(2).caution(np.array([4, 4, 4]), 2).split(",")[0]
        'The pearson2(2) density is not smooth enough at the edge of its support'
        """
        return None

    def is_smooth(self, u: Array, q: Array) -> Array:
        """Tell whether the log density has a usable second derivative at each distance.

        Parameters
        ----------
        u : ndarray
            Squared Mahalanobis distances, of the shape (..., groups).
        q : ndarray
            The number of rows in each group, which broadcasts against `u`.

        Returns
        -------
        ndarray of bool
            Shaped as `u`. By default all are True.

        Examples
        --------
        >>> em.families.PowerExponential(0.8).is_smooth(np.array([0.0, 1.0]), np.array(1)).tolist()
        [False, True]
        """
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
