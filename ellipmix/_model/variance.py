"""Variance functions: how the residual standard deviation changes from row to row."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Sequence
from dataclasses import dataclass

import numpy as np

from ellipmix._arrays import Array, Derivatives
from ellipmix._errors import EllipmixError
from ellipmix._model import differences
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

    @abstractmethod
    def parameters(self, x: Array, levels: Sequence[str]) -> list[Parameter]:
        """The parameters for rows at `x` (N,). `levels` labels a factor."""

    @abstractmethod
    def log_sd(self, values: Array, x: Array) -> Array:
        """log s for parameters (B, m) and covariates (G, q), with the shape (B, G, q)."""

    def derivatives(self, values: Array, x: Array) -> Derivatives:
        """log s with its derivatives in the parameters."""
        return differences.of_batch(lambda at: self.log_sd(at, x), values)

    def __str__(self) -> str:
        names = (name for name, kind in VARIANCES.items() if kind is type(self))
        return f"{next(names, type(self).__name__)}({self.column})"


@dataclass(frozen=True)
class Ident(Variance):
    """A ratio of standard deviations for each level of a factor, over the first level's."""

    categorical = True

    def parameters(self, x: Array, levels: Sequence[str]) -> list[Parameter]:
        return [Parameter(f"ratio({level})", 1.0, lower=0.0) for level in levels[1:]]

    def log_sd(self, values: Array, x: Array) -> Array:
        return np.log(np.insert(values, 0, 1.0, axis=1))[:, x.astype(int)]

    def derivatives(self, values: Array, x: Array) -> Derivatives:
        count = values.shape[1]
        first = (x[..., None] == np.arange(1, count + 1)) / values[:, None, None]
        return Derivatives(self.log_sd(values, x), first, -(first**2)[..., None] * np.eye(count))


@dataclass(frozen=True)
class Fixed(Variance):
    """A variance proportional to a known, positive covariate."""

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


@dataclass(frozen=True)
class Power(LogLinear):
    """s = |x|^power."""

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

    def parameters(self, x: Array, levels: Sequence[str]) -> list[Parameter]:
        return [Parameter("exponent", 0.0)]

    def transform(self, x: Array) -> tuple[Array, Array, Array]:
        return x, np.ones_like(x), np.zeros_like(x)


def follows_mean(variance: Variance) -> bool:
    return isinstance(variance, LogLinear) and variance.column == FITTED


VARIANCES: dict[str, Callable[..., Variance]] = {
    "ident": Ident,
    "power": Power,
    "exp": Exp,
    "fixed": Fixed,
}
