"""Variance functions that are curves in a covariate, or in the fitted values."""

from abc import abstractmethod
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace

import numpy as np

from ellipmix._arrays import Array, Derivatives, outer
from ellipmix._errors import EllipmixError
from ellipmix._model.jets import Jet
from ellipmix._model.space import Parameter
from ellipmix._model.variance.base import FITTED, Variance


@dataclass(frozen=True)
class Curve(Variance):
    """The column may be "fitted": the mean or, with `own`, each group's own fitted values."""

    own: bool = field(default=False, kw_only=True)

    _options = ("own",)

    def __post_init__(self) -> None:
        if self.own not in (True, False) or (self.own and self.column != FITTED):
            raise EllipmixError(
                f"In {self}, own=True asks for each group's own fitted values. "
                f"Write {self._kind}(fitted, own=True), or drop `own`."
            )

    @property
    def _follows_mean(self) -> bool:
        return self.column == FITTED

    @property
    def _follows_own_fit(self) -> bool:
        return self.own

    def _with_fitted(self, column: str) -> Variance:
        return replace(self, column=column, own=False) if self._follows_mean else self


class LogLinear(Curve):
    """log s = delta * c(x)."""

    @abstractmethod
    def transform(self, x: Array) -> tuple[Array, Array, Array]:
        """Compute the function c of the covariate for which log s is linear.

        Parameters
        ----------
        x : ndarray
            The covariate.

        Returns
        -------
        tuple of ndarray
            c(x) and its first two derivatives.

        Examples
        --------
        >>> em.variances.Power("dose").transform(np.array([1.0]))
        (array([0.]), array([1.]), array([-1.]))
        """

    def log_sd(self, values: Array, x: Array) -> Array:
        return values[:, :, None] * self.transform(x)[0]

    @np.errstate(all="ignore")
    def centre(self, x: Array) -> float:
        """Find the typical c(x) of `transform`, around which a fit works.

        Parameters
        ----------
        x : ndarray
            The covariate.

        Returns
        -------
        float
            The mean of the finite values of c(x).

        Examples
        --------
        >>> em.variances.Exp("time").centre(np.array([1.0, 3.0]))
        2.0
        """
        c = self.transform(x)[0]
        return float(c[np.isfinite(c)].mean())

    def _centre(self, x: Array) -> float:
        return self.centre(x)

    def _centred(self, values: Array, x: Derivatives, centre: float) -> Derivatives:
        """delta (c(x) - centre), by the chain rule."""
        delta, slope = values[:, :, None], x.gradient
        c, first, second = self.transform(x.value)
        c, count = c - centre, slope.shape[-1]
        if not self._follows_mean:
            return Derivatives(delta * c, c[..., None])
        inner = first[..., None] * slope
        hessian = np.zeros((*c.shape, count + 1, count + 1))
        hessian[..., :-1, :-1] = (delta * second)[..., None, None] * outer(slope, slope)
        if x.hessian is not None:
            hessian[..., :-1, :-1] += (delta * first)[..., None, None] * x.hessian
        hessian[..., -1, :-1] = hessian[..., :-1, -1] = inner
        gradient = np.concatenate([delta[..., None] * inner, c[..., None]], axis=-1)
        return Derivatives(delta * c, gradient, hessian)


@dataclass(frozen=True)
class Power(LogLinear):
    """A standard deviation that is a power of a covariate: ``s = abs(x)**power``.

    Parameters
    ----------
    column : str
        The covariate x, or "fitted" for the mean.
    by : str, optional
        A factor, each of whose levels gets its own parameters.
    own : bool, default False
        Whether "fitted" includes the predicted random effects, as it does in nlme.

    Examples
    --------
    >>> m = em.fit("girth ~ age", em.datasets.orange(), variance=em.variances.Power("fitted"))
    >>> print(f"{m.params['power']:.1f}")
    1.6
    """

    _name, _in_nlme = "power", "varPower"

    def parameters(self, x: Array, levels: Sequence[str]) -> list[Parameter]:
        if self.column != FITTED and np.any(x == 0):
            raise EllipmixError(
                f"{self} gives no variance where {self.column!r} is 0. "
                f"Shift that column, or use exp({self.column}) or const_power({self.column})."
            )
        return [Parameter("power", 0.0)]

    def transform(self, x: Array) -> tuple[Array, Array, Array]:
        return np.log(np.abs(x)), 1 / x, -1 / x**2


@dataclass(frozen=True)
class Exp(LogLinear):
    """A standard deviation that is exponential in a covariate: ``s = exp(exponent * x)``.

    Parameters
    ----------
    column : str
        The covariate x, or "fitted" for the mean.
    by : str, optional
        A factor, each of whose levels gets its own parameters.
    own : bool, default False
        Whether "fitted" includes the predicted random effects, as it does in nlme.

    Examples
    --------
    >>> m = em.fit("girth ~ age", em.datasets.orange(), variance=em.variances.Exp("age"))
    >>> print(f"{m.params['exponent']:.4f}")
    0.0013
    """

    _name, _in_nlme = "exp", "varExp"

    def parameters(self, x: Array, levels: Sequence[str]) -> list[Parameter]:
        return [Parameter("exponent", 0.0)]

    def transform(self, x: Array) -> tuple[Array, Array, Array]:
        return x, np.ones_like(x), np.zeros_like(x)


@dataclass(frozen=True)
class ConstPower(Curve):
    """``s = const + abs(x)**power``, which leaves some scatter where x is 0.

    Parameters
    ----------
    column : str
        The covariate x, or "fitted" for the mean.
    by : str, optional
        A factor, each of whose levels gets its own parameters.
    own : bool, default False
        Whether "fitted" includes the predicted random effects, as it does in nlme.

    Examples
    --------
    >>> doses = np.array([[0.0, 3.0]])
    >>> np.exp(em.variances.ConstPower("dose").log_sd(np.array([[0.5, 2.0]]), doses))
    array([[[0.5, 9.5]]])
    """

    _may_degenerate = _flattens = True
    _recoded = (0,)
    _name, _in_nlme = "const_power", "varConstPower"
    _nlme_starts = ("const", "power")

    def parameters(self, x: Array, levels: Sequence[str]) -> list[Parameter]:
        # At a power of 0 the constant has no effect. A bound of exactly 0 would mark a ratio.
        least = np.finfo(float).tiny if np.any(x == 0) else -np.inf
        return [Parameter("const", self._typical(x), 0.0), Parameter("power", 1.0, least)]

    @np.errstate(divide="ignore")
    def log_sd(self, values: Array, x: Array) -> Array:
        return np.log(values[:, :1, None] + np.abs(x) ** values[:, 1:, None])

    def derivatives(self, values: Array, x: Array) -> Derivatives:
        return self._centred(values, Derivatives(x[None], np.zeros(0)), 0.0)

    def _centre(self, x: Array) -> float:
        """A fit takes x in units of exp(centre), and the constant in that to the power."""
        return float(np.log(self._typical(x)))

    def _relative(self, x: Array, centre: float) -> Array:
        return np.asarray(x * np.exp(-centre))

    def _tilt(self, centre: float) -> Array:
        return np.array([0.0, centre])

    def _to_user(self, values: Jet, centre: float) -> Jet:
        return Jet.stack([values[:, 0] * (values[:, 1] * centre).exp(), values[:, 1]])

    def _centred(self, values: Array, x: Derivatives, centre: float) -> Derivatives:
        count, nonzero = x.gradient.shape[-1], x.value != 0
        own = Jet.variables(np.pad(values, [(0, 0), (count, 0)]))
        gradient = np.zeros((*x.gradient.shape[:-1], count + 2))
        hessian = np.zeros((*x.value.shape, count + 2, count + 2))
        gradient[..., :count] = x.gradient
        if x.hessian is not None:
            hessian[..., :count, :count] = x.hessian
        size = Jet(np.where(nonzero, x.value, 1.0), gradient, hessian).log() + -centre
        return (own[:, -2, None, None] + (own[:, -1, None, None] * size).exp() * nonzero).log()

    def _other_starts(self, x: Array) -> list[list[float]]:
        """No climb crosses a power of 0, where the scatter stops rising and starts to fall."""
        return [[self._typical(x) ** power, power] for power in (3.0, -1.0)]

    def _without(self, held: Mapping[str, float]) -> Variance | None:
        return Power(self.column, by=self.by, own=self.own) if held == {"const": 0} else None

    def _typical(self, x: Array) -> float:
        if not x.any():
            raise EllipmixError(f"{self} needs values of {self.column!r} other than 0.")
        return float(np.median(np.abs(x[x != 0])))
