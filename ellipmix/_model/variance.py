"""Variance functions: how the residual standard deviation changes from row to row."""

from abc import ABC, abstractmethod
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from ellipmix import _differences
from ellipmix._arrays import Array, Derivatives, outer
from ellipmix._errors import EllipmixError, name_in
from ellipmix._model.space import Parameter

FITTED = "fitted"


@dataclass(frozen=True)
class Variance(ABC):
    """A factor s(parameters, x) on each row's residual standard deviation: sigma * s.

    A subclass gives `parameters` and `log_sd`, and may replace the numerical `derivatives`.
    """

    column: str

    #: Whether `column` is read as a factor, whose rows then carry the codes 0, 1, 2, ...
    categorical = False
    #: nlme's function for exactly this class.
    _in_nlme = ""

    @abstractmethod
    def parameters(self, x: Array, levels: Sequence[str]) -> list[Parameter]:
        """The parameters for rows at `x` (N,). `levels` labels a factor."""

    @abstractmethod
    def log_sd(self, values: Array, x: Array) -> Array:
        """log s for parameters (B, m) and covariates (G, q), with the shape (B, G, q)."""

    def derivatives(self, values: Array, x: Array) -> Derivatives:
        """log s with its derivatives in the parameters."""
        return _differences.of_batch(lambda at: self.log_sd(at, x), values)

    def __str__(self) -> str:
        return f"{self._kind}({self.column})"

    @property
    def _kind(self) -> str:
        return name_in(VARIANCES, self)

    @property
    def _follows_mean(self) -> bool:
        return False

    def _covariate(self, numbers: Array) -> Array:
        """x, from the numbers in the column."""
        return numbers

    def _centre(self, x: Array) -> float:
        """What the working log s has lost for each unit of the parameter."""
        return 0.0

    def _centred(self, values: Array, x: Derivatives, centre: float) -> Derivatives:
        """The working log s. Its derivatives are in the parameters of `x` first, then its own."""
        return self.derivatives(values, x.value[0])

    def _is_like(self, x: Array, other: "Variance", other_x: Array, values: Array) -> bool:
        """Whether both allow the same variances. `values` (B, m) are parameters to try."""
        mine, theirs = self.log_sd(values, x[None]), other.log_sd(values, other_x[None])
        return type(self) is type(other) and np.allclose(mine, theirs, rtol=1e-12, atol=0)


@dataclass(frozen=True)
class Ident(Variance):
    """A ratio of standard deviations for each level of a factor, over the first level's."""

    categorical = True
    _in_nlme = "varIdent"

    def parameters(self, x: Array, levels: Sequence[str]) -> list[Parameter]:
        return [Parameter(f"ratio({level})", 1.0, lower=0.0) for level in levels[1:]]

    def log_sd(self, values: Array, x: Array) -> Array:
        return np.log(np.insert(values, 0, 1.0, axis=1))[:, x.astype(int)]

    def derivatives(self, values: Array, x: Array) -> Derivatives:
        count = values.shape[1]
        first = (x[..., None] == np.arange(1, count + 1)) / values[:, None, None]
        return Derivatives(self.log_sd(values, x), first, -(first**2)[..., None] * np.eye(count))

    def _is_like(self, x: Array, other: Variance, other_x: Array, values: Array) -> bool:
        if type(self) is not Ident or type(other) is not Ident:
            return super()._is_like(x, other, other_x, values)
        return np.unique([x, other_x], axis=1).shape[1] == x.max() + 1  # Whatever the reference.


@dataclass(frozen=True)
class Fixed(Variance):
    """A variance proportional to a known, positive covariate."""

    _in_nlme = "varFixed"

    def parameters(self, x: Array, levels: Sequence[str]) -> list[Parameter]:
        if np.any(x <= 0):
            raise EllipmixError(f"{self} needs positive values, and the least is {x.min():g}.")
        return []

    def log_sd(self, values: Array, x: Array) -> Array:
        return np.broadcast_to(np.log(x) / 2, (len(values), *x.shape))


class LogLinear(Variance):
    """log s = delta * c(x). The column may be "fitted": the mean, without random effects."""

    @abstractmethod
    def transform(self, x: Array) -> tuple[Array, Array, Array]:
        """c(x) and its first two derivatives."""

    def log_sd(self, values: Array, x: Array) -> Array:
        return values[:, :, None] * self.transform(x)[0]

    @np.errstate(all="ignore")
    def centre(self, x: Array) -> float:
        """The typical c(x)."""
        c = self.transform(x)[0]
        return float(c[np.isfinite(c)].mean())

    @property
    def _follows_mean(self) -> bool:
        return self.column == FITTED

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
    """s = |x|^power."""

    _in_nlme = "varPower"

    def parameters(self, x: Array, levels: Sequence[str]) -> list[Parameter]:
        if self.column != FITTED and np.any(x == 0):
            raise EllipmixError(
                f"{self} gives no variance where {self.column!r} is 0. "
                f"Shift that column, or use exp({self.column})."
            )
        return [Parameter("power", 0.0)]

    def transform(self, x: Array) -> tuple[Array, Array, Array]:
        return np.log(np.abs(x)), 1 / x, -1 / x**2


@dataclass(frozen=True)
class Exp(LogLinear):
    """s = exp(exponent * x)."""

    _in_nlme = "varExp"

    def parameters(self, x: Array, levels: Sequence[str]) -> list[Parameter]:
        return [Parameter("exponent", 0.0)]

    def transform(self, x: Array) -> tuple[Array, Array, Array]:
        return x, np.ones_like(x), np.zeros_like(x)


VARIANCES: dict[str, type[Variance]] = {
    "ident": Ident,
    "power": Power,
    "exp": Exp,
    "fixed": Fixed,
}
