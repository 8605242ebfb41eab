"""Correlation structures of the residuals within a group."""

from abc import ABC, abstractmethod
from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import ClassVar

import numpy as np

from ellipmix import _differences
from ellipmix._arrays import Array, Derivatives, eigh
from ellipmix._errors import EllipmixError, name_in
from ellipmix._model.space import Parameter


@dataclass(frozen=True)
class Correlation(ABC):
    """A correlation matrix R(parameters) between the rows of one group.

    `column` places the rows (time, visit). `group` names the factor within which rows are
    correlated; by default it is the innermost grouping factor of the model. A subclass gives
    `parameters` and `matrix`, and may replace the numerical `derivatives`.
    """

    column: str | None = None
    group: str | None = None

    #: Whether `column` is read as a factor, whose rows then carry the codes 0, 1, 2, ...
    categorical = False
    #: For `compare`: the value of every parameter at which the rows are uncorrelated, and whether
    #: R is linear in the parameters, so that other structures can be placed within it.
    independent_at: ClassVar[float | None] = None
    linear_in_parameters: ClassVar[bool] = False
    _needs_column = False
    #: nlme's function for exactly this class.
    _in_nlme = ""

    @abstractmethod
    def parameters(self, x: Array, groups: Array, levels: Sequence[str]) -> list[Parameter]:
        """The parameters for rows at `x` (N,) in `groups` (N,). `levels` labels a factor."""

    @abstractmethod
    def matrix(self, values: Array, x: Array) -> Array:
        """R for parameters (B, m) and positions (G, q), with the shape (B, G, q, q)."""

    def derivatives(self, values: Array, x: Array) -> Derivatives:
        """R with its derivatives in the parameters."""
        return _differences.of_batch(lambda at: self.matrix(at, x), values)

    def is_valid(self, values: Array) -> Array:
        """Whether parameters (B, m) that respect their bounds give a correlation matrix."""
        return np.ones(len(values), dtype=bool)

    def __str__(self) -> str:
        inside = f"{self.column or 1}|{self.group}" if self.group else self.column
        return f"{self._kind}({inside})" if inside else self._kind

    @property
    def _kind(self) -> str:
        return name_in(CORRELATIONS, self)

    @classmethod
    def _arguments(cls, column: str, group: str) -> tuple[list[str], str]:
        """The positional arguments and the group, from the names around the bar of its text."""
        return [column] * bool(column), group

    def _nlme_positions(self, x: Array, groups: Array) -> Array:
        return x + self.categorical


@dataclass(frozen=True)
class CAR1(Correlation):
    """Continuous-time AR(1): rho^|s - t|, with 0 < rho < 1."""

    column: str = field()
    independent_at = 0.0
    _needs_column = True
    _in_nlme = "corCAR1"

    def parameters(self, x: Array, groups: Array, levels: Sequence[str]) -> list[Parameter]:
        start = 0.3 ** (1 / np.median(self._gaps(x, groups)))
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
        return np.abs(x[..., :, None] - x[..., None, :])

    def _gaps(self, x: Array, groups: Array) -> Array:
        order = np.lexsort((x, groups))
        return np.diff(x[order])[np.diff(groups[order]) == 0]


@dataclass(frozen=True)
class AR1(CAR1):
    """AR(1) on whole-numbered visits: rho^|s - t|, with -1 < rho < 1."""

    _in_nlme = "corAR1"

    def parameters(self, x: Array, groups: Array, levels: Sequence[str]) -> list[Parameter]:
        gaps = self._gaps(x, groups)
        if np.abs(gaps - np.round(gaps)).max() > 1e-8:
            raise EllipmixError(
                f"ar1 needs whole-numbered lags, and {self.column!r} has others. "
                f"Use car1({self.column}) for continuous time."
            )
        # With even lags alone, rho and -rho give the same matrix.
        lower = -1.0 if np.any(np.round(gaps) % 2) else 0.0
        return [Parameter("rho", 0.3 ** (1 / np.median(gaps)), lower, 1.0)]

    def _lags(self, x: Array) -> Array:
        return np.round(super()._lags(x))

    def _nlme_positions(self, x: Array, groups: Array) -> Array:
        """R needs whole times, where we need whole lags."""
        first = np.full(groups.max() + 1, np.inf)
        np.minimum.at(first, groups, x)
        return np.round(x - first[groups]) + 1


@dataclass(frozen=True)
class CompoundSymmetry(Correlation):
    """One correlation between any two rows of a group."""

    independent_at = 0.0
    linear_in_parameters = True
    _in_nlme = "corCompSymm"

    @classmethod
    def _arguments(cls, column: str, group: str) -> tuple[list[str], str]:
        return [], group or column  # It has no positions, so a lone name is the group.

    def parameters(self, x: Array, groups: Array, levels: Sequence[str]) -> list[Parameter]:
        return [Parameter("rho", 0.1, -1 / (np.bincount(groups).max() - 1), 1.0)]

    def matrix(self, values: Array, x: Array) -> Array:
        return self.derivatives(values, x).value

    def derivatives(self, values: Array, x: Array) -> Derivatives:
        identity = np.broadcast_to(np.eye(x.shape[-1]), (1, *x.shape, x.shape[-1]))
        apart = 1 - identity
        return Derivatives(identity + values[:, :, None, None] * apart, apart[..., None])


@dataclass(frozen=True)
class Unstructured(Correlation):
    """A free correlation for each pair of visits."""

    column: str = field()
    categorical = True
    independent_at = 0.0
    linear_in_parameters = True
    _needs_column = True
    _in_nlme = "corSymm"

    def parameters(self, x: Array, groups: Array, levels: Sequence[str]) -> list[Parameter]:
        if len(levels) > 30:
            raise EllipmixError(
                f"unstructured({self.column}) would have a correlation for each pair of "
                f"{len(levels)} visits, and the limit is 30. Use ar1 or car1."
            )
        pairs = ((i, j) for i in range(len(levels)) for j in range(i))
        return [Parameter(f"rho({levels[j]},{levels[i]})", 0.0, -1.0, 1.0) for i, j in pairs]

    def matrix(self, values: Array, x: Array) -> Array:
        visit = x.astype(int)
        return self._whole(values)[:, visit[..., :, None], visit[..., None, :]]

    def derivatives(self, values: Array, x: Array) -> Derivatives:
        count = values.shape[1]
        units = self.matrix(np.eye(count), x) - self.matrix(np.zeros((1, count)), x)
        return Derivatives(self.matrix(values, x), np.moveaxis(units, 0, -1)[None])

    def is_valid(self, values: Array) -> Array:
        return eigh(self._whole(values))[0][:, 0] > 0

    def _whole(self, values: Array) -> Array:
        visits = round((1 + (1 + 8 * values.shape[1]) ** 0.5) / 2)
        lower = np.zeros((len(values), visits, visits))
        lower[:, *np.tril_indices(visits, -1)] = values
        return lower + lower.mT + np.eye(visits)


CORRELATIONS: dict[str, type[Correlation]] = {
    "ar1": AR1,
    "car1": CAR1,
    "cs": CompoundSymmetry,
    "unstructured": Unstructured,
}
