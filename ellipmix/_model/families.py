"""The elliptical families that have names."""

import math
from abc import abstractmethod
from collections.abc import Callable
from dataclasses import dataclass, field

import numpy as np
import scipy  # Its submodules load on first use, which keeps `import ellipmix` quick.

from ellipmix._arrays import Array
from ellipmix._errors import EllipmixError
from ellipmix._model.family import Family

_TINY_DISTANCE = 1e-24  # Keeps the weights finite for a group that is fitted exactly.


def _check_range(what: str, value: float, low: float, high: float = math.inf) -> None:
    if not isinstance(value, int | float | np.number) or not low < value < high:
        allowed = f"above {low:g}" if high == math.inf else f"between {low:g} and {high:g}"
        raise EllipmixError(f"The {what} must be a finite number {allowed}, not {value!r}.")


def _log_beta(a: float, b: float) -> float:
    return float(scipy.special.betaln(a, b))


@dataclass(frozen=True)
class Normal(Family):
    """The normal law, "normal": g(u) = exp(-u / 2).

    Examples
    --------
    >>> print(em.fit("loss ~ air", em.datasets.stackloss(), family=em.families.Normal()).family)
    normal
    """

    heavy_tailed = False

    def __str__(self) -> str:
        return "normal"

    def log_generator(self, u: Array, q: Array) -> Array:
        return -u / 2

    def weights(self, u: Array, q: Array) -> tuple[Array, Array]:
        return np.ones_like(u), np.zeros_like(u)

    def log_constant(self, q: int) -> float:
        return -q / 2 * math.log(2 * math.pi)

    def information_constants(self, q: int) -> tuple[float, float]:
        return 1.0, 1.0

    def variance_factor(self, q: int) -> float:
        return 1.0

    def distance_cdf(self, u: Array, q: int) -> Array:
        return np.asarray(scipy.special.chdtr(q, u))

    def sample_distance(self, rng: np.random.Generator, q: int, shape: tuple[int, ...]) -> Array:
        return rng.chisquare(q, shape)


class _PowerTail(Family):
    """g(u) = (1 + u / m)^(-(nu + q) / 2), for which u / (m + u) is Beta(q / 2, nu / 2)."""

    @abstractmethod
    def _nu_and_m(self, q: Array | int) -> tuple[float, float]: ...

    def log_generator(self, u: Array, q: Array) -> Array:
        nu, m = self._nu_and_m(q)
        return -(nu + q) / 2 * np.log1p(u / m)

    def weights(self, u: Array, q: Array) -> tuple[Array, Array]:
        nu, m = self._nu_and_m(q)
        v = (nu + q) / (m + u)
        return v, -v / (m + u)

    def _log_mass(self, q: int) -> float:
        nu, m = self._nu_and_m(q)
        return q / 2 * math.log(m) + _log_beta(q / 2, nu / 2)

    def information_constants(self, q: int) -> tuple[float, float]:
        nu, m = self._nu_and_m(q)
        shrinkage = (nu + q) / (nu + q + 2)
        return shrinkage * nu / m, shrinkage

    def variance_factor(self, q: int) -> float:
        nu, m = self._nu_and_m(q)
        return m / (nu - 2) if nu > 2 else math.inf

    def distance_cdf(self, u: Array, q: int) -> Array:
        nu, m = self._nu_and_m(q)
        return np.asarray(scipy.special.betainc(q / 2, nu / 2, u / (m + u)))

    def sample_distance(self, rng: np.random.Generator, q: int, shape: tuple[int, ...]) -> Array:
        nu, m = self._nu_and_m(q)
        return m * rng.chisquare(q, shape) / rng.chisquare(nu, shape)

    def caution(self, sizes: Array, coefficients: int) -> str | None:
        # Passing through p rows gains p log(1/sigma); each other row loses only nu log(1/sigma).
        others = len(sizes) - coefficients
        if sizes.max() == 1 and coefficients >= self._nu_and_m(1)[0] * others:
            raise EllipmixError(
                f"The {self} likelihood is unbounded with {coefficients} coefficients and "
                f"{len(sizes)} rows: it grows as the fit passes through {coefficients} of them. "
                "Use lighter tails or fewer coefficients."
            )
        return None


@dataclass(frozen=True)
class Student(_PowerTail):
    """Student's t law, "student(df)": g(u) = (1 + u / df)^(-(df + q) / 2).

    It is the usual choice for heavy tails, under which a distant group loses weight.

    Parameters
    ----------
    df : float, optional
        The degrees of freedom: the fewer, the heavier the tails. Without them, as in "student()", a
        fit estimates them between 1 and 200.

    Examples
    --------
    >>> children = em.datasets.orthodont()
    >>> m = em.fit("distance ~ age * sex + (age|subject)", children, family=em.families.Student())
    >>> print(f"{m.family.df:.0f}")
    5
    """

    df: float | None = None

    def __post_init__(self) -> None:
        if self.df is not None:
            _check_range("degrees of freedom of student(df)", self.df, 0)

    def __str__(self) -> str:
        return "student()" if self.df is None else f"student({self.df:g})"

    def _nu_and_m(self, q: Array | int) -> tuple[float, float]:
        if self.df is None:
            raise EllipmixError("student() has no density until a fit has estimated its df.")
        return self.df, self.df


@dataclass(frozen=True)
class Cauchy(_PowerTail):
    """Student's t law with one degree of freedom, "cauchy".

    Examples
    --------
    >>> em.families.Cauchy().variance_factor(1)
    inf
    """

    def __str__(self) -> str:
        return "cauchy"

    def _nu_and_m(self, q: Array | int) -> tuple[float, float]:
        return 1.0, 1.0


@dataclass(frozen=True)
class PearsonVII(_PowerTail):
    """Pearson's type VII, "pearson7(exponent, scale)": g(u) = (1 + u / scale)^(-exponent).

    Parameters
    ----------
    exponent : float
        It must exceed half the number of rows of every group.
    scale : float, default 1
        A positive number.

    Examples
    --------
    For single rows, this one is Student's t with 4 df:

    >>> em.families.PearsonVII(2.5, 4).variance_factor(1)
    2.0
    """

    exponent: float
    scale: float = 1.0

    def __post_init__(self) -> None:
        _check_range("exponent of pearson7(exponent, scale)", self.exponent, 0.5)
        _check_range("scale of pearson7(exponent, scale)", self.scale, 0)

    def __str__(self) -> str:
        return f"pearson7({self.exponent:g}, {self.scale:g})"

    def _nu_and_m(self, q: Array | int) -> tuple[float, float]:
        if np.max(q) >= 2 * self.exponent:
            raise EllipmixError(
                f"{self} has no density for a group of {np.max(q)} rows. "
                f"Its exponent must exceed {np.max(q) / 2:g}."
            )
        return 2 * self.exponent - q, self.scale  # type: ignore[return-value]


@dataclass(frozen=True)
class PowerExponential(Family):
    """The power exponential law, "power_exponential(shape)": g(u) = exp(-u^shape / 2).

    Parameters
    ----------
    shape : float
        1 is the normal, and less gives heavier tails. A fit warns of a shape up to 1 - q / 4, for
        the smallest group, and refuses 0.5 or less for single rows.

    Examples
    --------
    >>> print(f"{em.families.PowerExponential(0.8).variance_factor(1):.2f}")
    1.58
    """

    shape: float

    def __post_init__(self) -> None:
        _check_range("shape of power_exponential(shape)", self.shape, 0)

    def __str__(self) -> str:
        return f"power_exponential({self.shape:g})"

    @property
    def heavy_tailed(self) -> bool:  # type: ignore[override]
        return self.shape <= 0.5  # Above that, the log density is concave in the residual.

    def log_generator(self, u: Array, q: Array) -> Array:
        return -(u**self.shape) / 2

    def weights(self, u: Array, q: Array) -> tuple[Array, Array]:
        u = np.maximum(u, _TINY_DISTANCE)
        v = self.shape * u ** (self.shape - 1)
        return v, (self.shape - 1) * v / u

    def _log_mass(self, q: float) -> float:
        order = q / (2 * self.shape)
        return order * math.log(2) + math.lgamma(order) - math.log(self.shape)

    def _moment(self, power: float, q: int) -> float:
        return math.exp(self._log_mass(q + 2 * power) - self._log_mass(q))

    def information_constants(self, q: int) -> tuple[float, float]:
        location = self.shape**2 * self._moment(2 * self.shape - 1, q) / q
        return location, (q + 2 * self.shape) / (q + 2)

    def variance_factor(self, q: int) -> float:
        return self._moment(1, q) / q

    def distance_cdf(self, u: Array, q: int) -> Array:
        return np.asarray(scipy.special.gammainc(q / (2 * self.shape), u**self.shape / 2))

    def sample_distance(self, rng: np.random.Generator, q: int, shape: tuple[int, ...]) -> Array:
        return rng.gamma(q / (2 * self.shape), 2.0, shape) ** (1 / self.shape)

    def caution(self, sizes: Array, coefficients: int) -> str | None:
        q = int(sizes.min())
        least = 1 - q / 4  # Up to this shape, the observed information has no variance.
        if self.shape > least:
            return None
        problem = (
            f"The {self} likelihood is not smooth enough for groups of {q} row{'s' * (q > 1)}: "
            "its curvature is unbounded where a group is fitted exactly"
        )
        remedy = f"Use a shape above {least:g}, or student(df)"
        if self.shape <= 0.5 and (sizes.max() == 1 or self.shape <= (2 - q) / 4):
            raise EllipmixError(f"{problem}, and the tests do not apply. {remedy}.")
        return f"{problem}, so the adjusted tests may be poor. {remedy}, or check with calibrate()."

    def is_smooth(self, u: Array, q: Array) -> Array:
        return (u > 1e-14) | (self.shape == 1)


@dataclass(frozen=True)
class ContaminatedNormal(Family):
    """A mixture of two normal laws, "contaminated_normal(fraction, inflation)".

    It is (1 - fraction) N(mu, Sigma) + fraction N(mu, inflation * Sigma).

    Parameters
    ----------
    fraction : float
        The share of groups that scatter more widely, between 0 and 1.
    inflation : float
        The factor on their covariance, above 1.

    Examples
    --------
    >>> print(f"{em.families.ContaminatedNormal(0.1, 9).variance_factor(1):.1f}")
    1.8
    """

    fraction: float
    inflation: float

    def __post_init__(self) -> None:
        _check_range("fraction of contaminated_normal(fraction, inflation)", self.fraction, 0, 1)
        _check_range("inflation of contaminated_normal(fraction, inflation)", self.inflation, 1)

    def __str__(self) -> str:
        return f"contaminated_normal({self.fraction:g}, {self.inflation:g})"

    def _components(self, u: Array, q: Array) -> tuple[Array, Array]:
        wide = math.log(self.fraction) - (q * math.log(self.inflation) + u / self.inflation) / 2
        return math.log1p(-self.fraction) - u / 2, wide

    def log_generator(self, u: Array, q: Array) -> Array:
        return np.logaddexp(*self._components(u, q))

    def weights(self, u: Array, q: Array) -> tuple[Array, Array]:
        narrow, wide = self._components(u, q)
        clean, gap = scipy.special.expit(narrow - wide), 1 - 1 / self.inflation
        return 1 / self.inflation + gap * clean, -(gap**2) * clean * (1 - clean) / 2

    def log_constant(self, q: int) -> float:
        return Normal().log_constant(q)

    def variance_factor(self, q: int) -> float:
        return 1 + self.fraction * (self.inflation - 1)

    def sample_distance(self, rng: np.random.Generator, q: int, shape: tuple[int, ...]) -> Array:
        wide = rng.random(shape) < self.fraction
        return rng.chisquare(q, shape) * np.where(wide, self.inflation, 1.0)


def _log_logistic(x: Array) -> Array:
    return -x - 2 * np.log1p(np.exp(-x))


@dataclass(frozen=True)
class LogisticI(Family):
    """The logistic law of type I, "logistic1": g(u) = exp(-u) / (1 + exp(-u))^2.

    It is flatter on top than the normal.

    Examples
    --------
    >>> print(f"{em.families.LogisticI().variance_factor(1):.2f}")
    0.80
    """

    heavy_tailed = False

    def __str__(self) -> str:
        return "logistic1"

    def log_generator(self, u: Array, q: Array) -> Array:
        return _log_logistic(u)

    def weights(self, u: Array, q: Array) -> tuple[Array, Array]:
        slope = np.tanh(u / 2)
        return 2 * slope, 1 - slope**2


@dataclass(frozen=True)
class LogisticII(Family):
    """The logistic law of type II, "logistic2": g(u) = exp(-t) / (1 + exp(-t))^2, t = sqrt(u).

    For one row it is the usual logistic law.

    Examples
    --------
    >>> print(f"{em.families.LogisticII().variance_factor(1):.2f} = {np.pi**2 / 3:.2f}")
    3.29 = 3.29
    """

    heavy_tailed = False

    def __str__(self) -> str:
        return "logistic2"

    def log_generator(self, u: Array, q: Array) -> Array:
        return _log_logistic(np.sqrt(u))

    def weights(self, u: Array, q: Array) -> tuple[Array, Array]:
        u = np.maximum(u, _TINY_DISTANCE)
        slope = np.tanh(np.sqrt(u) / 2)
        v = slope / np.sqrt(u)
        # The difference cancels near zero, where its series takes over.
        return v, np.where(u < 1e-5, u / 120 - 1 / 24, ((1 - slope**2) / 2 - v) / (2 * u))


@dataclass(frozen=True)
class PearsonII(Family):
    """Pearson's type II, "pearson2(exponent)": g(u) = (1 - u)^exponent for u < 1, and 0 beyond.

    Parameters
    ----------
    exponent : float
        It must exceed 1, for the information to exist. A fit warns of one up to 3.

    Examples
    --------
    >>> em.families.PearsonII(4).distance_cdf(np.array([1.0]), 1)
    array([1.])
    """

    exponent: float
    heavy_tailed = False

    def __post_init__(self) -> None:
        _check_range("exponent of pearson2(exponent)", self.exponent, 1)

    def __str__(self) -> str:
        return f"pearson2({self.exponent:g})"

    def log_generator(self, u: Array, q: Array) -> Array:
        with np.errstate(divide="ignore"):
            return self.exponent * np.log1p(-np.minimum(u, 1))

    def weights(self, u: Array, q: Array) -> tuple[Array, Array]:
        v = 2 * self.exponent / (1 - u)
        return v, v / (1 - u)

    def _log_mass(self, q: int) -> float:
        return _log_beta(q / 2, self.exponent + 1)

    def information_constants(self, q: int) -> tuple[float, float]:
        m = self.exponent
        return m * (2 * m + q) / (m - 1), m / (m - 1)

    def variance_factor(self, q: int) -> float:
        return 1 / (q + 2 * self.exponent + 2)

    def distance_cdf(self, u: Array, q: int) -> Array:
        return np.asarray(scipy.special.betainc(q / 2, self.exponent + 1, np.minimum(u, 1)))

    def sample_distance(self, rng: np.random.Generator, q: int, shape: tuple[int, ...]) -> Array:
        return rng.beta(q / 2, self.exponent + 1, shape)

    def caution(self, sizes: Array, coefficients: int) -> str | None:
        if self.exponent > 3:  # The observed information then has a variance.
            return None
        return (
            f"The {self} density is not smooth enough at the edge of its support, so the adjusted "
            "tests may be poor. Use an exponent above 3, or check with calibrate()."
        )


@dataclass(frozen=True)
class Generator(Family):
    """A law of the errors from a function of your own.

    Parameters
    ----------
    log_g : callable
        ``log_g(u, q)`` gives log g(u) up to a constant, for arrays of squared distances u and of
        group sizes q.
    name : str, optional
        What the results call it.

    Examples
    --------
    >>> hyperbolic = em.families.Generator(lambda u, q: -np.sqrt(1 + u), "hyperbolic")
    >>> m = em.fit("distance ~ age + (1|subject)", em.datasets.orthodont(), family=hyperbolic)
    >>> print(m.family, f"{m.coef['age']:.2f}")
    hyperbolic 0.61
    """

    log_g: Callable[[Array, Array], Array] = field(repr=False)
    name: str = "custom generator"

    def __str__(self) -> str:
        return self.name

    def log_generator(self, u: Array, q: Array) -> Array:
        return np.asarray(self.log_g(u, q), dtype=float)


FAMILIES: dict[str, type[Family]] = {
    "normal": Normal,
    "student": Student,
    "power_exponential": PowerExponential,
    "cauchy": Cauchy,
    "contaminated_normal": ContaminatedNormal,
    "logistic1": LogisticI,
    "logistic2": LogisticII,
    "pearson2": PearsonII,
    "pearson7": PearsonVII,
}


def is_normal(family: Family) -> bool:
    """A user's subclass of `Normal` may have any density, so it does not count."""
    return family == Normal()


def have_one_density(one: Family, other: Family, sizes: Array) -> bool:
    """Judged on values, for a user's class need not define equality, or define it well."""
    if one is other or type(one) is type(other) in FAMILIES.values():
        return one == other
    u, q = np.geomspace(1e-3, 1e3, 25)[:, None], np.unique(sizes)
    with np.errstate(all="ignore"):
        first, second = (family.log_generator(u + 0 * q, q) for family in (one, other))
        return np.allclose(first - first[0], second - second[0], rtol=1e-12, atol=1e-12)
