"""Correlations that fall with the distance between rows, in any number of coordinates."""

from abc import abstractmethod
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import ClassVar

import numpy as np
import scipy

from ellipmix._arrays import Array, Derivatives
from ellipmix._errors import EllipmixError, check_choice
from ellipmix._model.correlation.base import Correlation
from ellipmix._model.space import Parameter

#: Each metric as the order of its norm.
METRICS = {"euclidean": 2.0, "manhattan": 1.0, "maximum": np.inf}
#: The linear model's corner is rounded over this share of the range, so that Newton can stop on it.
_CORNER = 1e-7


@dataclass(frozen=True)
class Spatial(Correlation):
    """(1 - nugget) k(distance / range) between two rows. A subclass gives k as `_kernel`."""

    column: str = field()
    nugget: bool = field(default=False, kw_only=True)
    metric: str = field(default="euclidean", kw_only=True)
    start: tuple[float, ...] = field(default=(), kw_only=True)

    independent_at = 0.0
    _needs_column = _takes_coordinates = True
    _may_degenerate = True
    _options = ("nugget", "metric")
    #: A distance / range at which k is about a half.
    _half: ClassVar[float]
    #: In more coordinates than this, a long range need not give a correlation matrix.
    _dimensions: ClassVar[float] = np.inf
    #: How many other ranges are searched from. A kernel that ends has many modes.
    _ranges: ClassVar[int] = 2

    def __post_init__(self) -> None:
        check_choice("metric", self.metric, METRICS)
        if self.nugget not in (True, False):
            raise EllipmixError(
                f"`nugget` says whether to estimate one: True or False, not {self.nugget!r}."
            )
        ends = [np.inf, 1.0][: 1 + bool(self.nugget)]
        inside = (0 < value < end for value, end in zip(self.start, ends, strict=False))
        if len(self.start) > len(ends) or not all(inside):
            raise EllipmixError(
                f"The starting values of {self} must be a positive range and, with nugget=True, a "
                "nugget between 0 and 1. Correct them, or leave them out."
            )

    @abstractmethod
    def _kernel(self, u: Array) -> tuple[Array, Array, Array]:
        """k(u) and its first two derivatives."""

    def parameters(self, x: Array, groups: Array, levels: Sequence[str]) -> list[Parameter]:
        nearest = self._nearest(x, groups)
        # With a nugget, the start must reach two distances to tell the parameters apart.
        reach, nugget = np.median(nearest) / self._half * (1.3 if self.nugget else 0.7), 0.3
        if x.shape[1] > self._dimensions:
            reach, nugget = nearest.min() * (1.5 if self.nugget else 1.1), 0.7
        own = [Parameter("range", float(reach), 0.0), Parameter("nugget", nugget, 0.0, 1.0)]
        return own[: 1 + self.nugget]

    def matrix(self, values: Array, x: Array) -> Array:
        return self.derivatives(values, x).value

    @np.errstate(all="ignore")
    def derivatives(self, values: Array, x: Array) -> Derivatives:
        reach, identity = values[:, 0, None, None, None], np.eye(x.shape[-2])
        distances = self._distances(x)
        # Every kernel is 0 to rounding long before the cap, which keeps a range of 0 finite.
        u = np.where(distances > 0, np.minimum(distances / reach, 1e20), 0.0)
        k, slope, bend = self._kernel(u)
        slope = np.where(np.abs(slope) > 1e-60, slope, 0.0)  # Its square must not underflow.
        first, second = -slope * u / reach, (bend * u + 2 * slope) * u / reach / reach
        if not self.nugget:
            return Derivatives(k, first[..., None], second[..., None, None])
        shared, apart = 1 - values[:, 1, None, None, None], k * (1 - identity)
        hessian = np.stack([shared * second, -first, -first, np.zeros(k.shape)], axis=-1)
        gradient = np.stack([shared * first, -apart], axis=-1)
        return Derivatives(identity + shared * apart, gradient, hessian.reshape(*k.shape, 2, 2))

    def _distances(self, x: Array) -> Array:
        """(..., q, coordinates) -> (..., q, q)."""
        return np.linalg.norm(x[..., :, None, :] - x[..., None, :, :], METRICS[self.metric], -1)

    def _nearest(self, x: Array, groups: Array) -> Array:
        """From each place to the nearest other one of its group."""
        far = 2 * np.ptp(x, axis=0).sum()
        places = np.unique(np.column_stack([x, 2 * far * groups]), axis=0)
        nearest = scipy.spatial.KDTree(places).query(places, [2], p=METRICS[self.metric])[0]
        if not np.any(nearest < far):
            raise EllipmixError(f"All rows of a group are at one place, so {self} has no range.")
        return nearest[nearest < far]

    def _started_at(self, values: Sequence[float]) -> "Spatial":
        return replace(self, start=tuple(values))

    def _other_starts(self, x: Array, groups: Array) -> list[list[float]]:
        low, high = np.full((2, groups.max() + 1, x.shape[1]), [[[np.inf]], [[-np.inf]]])
        np.minimum.at(low, groups, x)
        np.maximum.at(high, groups, x)
        extent = np.linalg.norm(high - low, METRICS[self.metric], axis=1).max()
        ends = 0.6 * self._nearest(x, groups).min(), 0.6 * extent
        reaches = np.geomspace(*ends, self._ranges) / self._half
        starts = [[reach, 0.3] for reach in reaches] + [[*self.start, 0.1]] * bool(self.start)
        return [start[: 1 + self.nugget] for start in starts]

    @property
    def _repeat_remedy(self) -> str | None:
        return None if self.nugget else "Add nugget=True, or average the repeats."

    def _without(self, held: Mapping[str, float]) -> "Spatial | None":
        return replace(self, nugget=False, start=self.start[:1]) if held == {"nugget": 0} else None


@dataclass(frozen=True)
class Exponential(Spatial):
    """A correlation of exp(-u), for u = distance / range.

    Parameters
    ----------
    column : str
        The coordinates: one column, or several as in "x + y".
    group : str, optional
        The factor within which rows are correlated; by default the model's innermost grouping.
    by : str, optional
        A factor, each of whose levels gets its own parameters.
    nugget : bool, default False
        Whether to estimate a share of the scatter that is each row's own. Each correlation is then
        multiplied by 1 - nugget.
    metric : {"euclidean", "manhattan", "maximum"}
        How distance is measured.
    start : tuple of float, optional
        A range, and perhaps a nugget, to search from as well.

    Examples
    --------
    >>> print(em.correlations.Exponential("x + y", "field", nugget=True))
    exponential(x + y|field, nugget=True)
    """

    _name, _in_nlme, _half = "exponential", "corExp", 0.7

    def _kernel(self, u: Array) -> tuple[Array, Array, Array]:
        k = np.exp(-u)
        return k, -k, k

    def _chain_order(self, x: Array) -> Array | None:
        return x[:, 0] if self._own("_name") and x.shape[1] == 1 and not self.nugget else None


@dataclass(frozen=True)
class Gaussian(Spatial):
    """A correlation of exp(-u^2), for u = distance / range.

    Parameters
    ----------
    column : str
        The coordinates: one column, or several as in "x + y".
    group : str, optional
        The factor within which rows are correlated; by default the model's innermost grouping.
    by : str, optional
        A factor, each of whose levels gets its own parameters.
    nugget : bool, default False
        Whether to estimate a share of the scatter that is each row's own. Each correlation is then
        multiplied by 1 - nugget.
    metric : {"euclidean", "manhattan", "maximum"}
        How distance is measured.
    start : tuple of float, optional
        A range, and perhaps a nugget, to search from as well.

    Examples
    --------
    >>> print(em.correlations.Gaussian("day", "rat", by="diet"))
    gaussian(day|rat, by=diet)
    """

    _name, _in_nlme, _half = "gaussian", "corGaus", 0.85

    def _kernel(self, u: Array) -> tuple[Array, Array, Array]:
        k = np.exp(-(u**2))
        return k, -2 * u * k, (4 * u**2 - 2) * k


@dataclass(frozen=True)
class Rational(Spatial):
    """A correlation of 1 / (1 + u^2), for u = distance / range.

    Parameters
    ----------
    column : str
        The coordinates: one column, or several as in "x + y".
    group : str, optional
        The factor within which rows are correlated; by default the model's innermost grouping.
    by : str, optional
        A factor, each of whose levels gets its own parameters.
    nugget : bool, default False
        Whether to estimate a share of the scatter that is each row's own. Each correlation is then
        multiplied by 1 - nugget.
    metric : {"euclidean", "manhattan", "maximum"}
        How distance is measured.
    start : tuple of float, optional
        A range, and perhaps a nugget, to search from as well.

    Examples
    --------
    >>> places = np.array([[[0.0], [2.0], [4.0]]])
    >>> em.correlations.Rational("x").matrix(np.array([[2.0]]), places)[0, 0, 0]
    array([1. , 0.5, 0.2])
    """

    _name, _in_nlme, _half = "rational", "corRatio", 1.0

    def _kernel(self, u: Array) -> tuple[Array, Array, Array]:
        k = 1 / (1 + u**2)
        return k, -2 * u * k**2, (6 * u**2 - 2) * k**3


@dataclass(frozen=True)
class Spherical(Spatial):
    """A correlation of 1 - 1.5 u + 0.5 u^3 up to u = distance / range = 1, and 0 beyond.

    Parameters
    ----------
    column : str
        The coordinates: one column, or several as in "x + y".
    group : str, optional
        The factor within which rows are correlated; by default the model's innermost grouping.
    by : str, optional
        A factor, each of whose levels gets its own parameters.
    nugget : bool, default False
        Whether to estimate a share of the scatter that is each row's own. Each correlation is then
        multiplied by 1 - nugget.
    metric : {"euclidean", "manhattan", "maximum"}
        How distance is measured.
    start : tuple of float, optional
        A range, and perhaps a nugget, to search from as well.

    Examples
    --------
    >>> places = np.array([[[0.0], [1.0], [4.0]]])
    >>> em.correlations.Spherical("x").matrix(np.array([[2.0]]), places)[0, 0, 0]
    array([1.    , 0.3125, 0.    ])
    """

    _name, _in_nlme, _half = "spherical", "corSpher", 0.35
    _dimensions, _ranges = 3, 8

    def _kernel(self, u: Array) -> tuple[Array, Array, Array]:
        u = np.minimum(u, 1.0)
        return (1 - u) ** 2 * (1 + u / 2), 1.5 * (u**2 - 1), 3 * u * (u < 1)


@dataclass(frozen=True)
class Linear(Spatial):
    """A correlation of 1 - u up to u = distance / range = 1, and 0 beyond.

    Parameters
    ----------
    column : str
        The coordinates: one column, or several as in "x + y".
    group : str, optional
        The factor within which rows are correlated; by default the model's innermost grouping.
    by : str, optional
        A factor, each of whose levels gets its own parameters.
    nugget : bool, default False
        Whether to estimate a share of the scatter that is each row's own. Each correlation is then
        multiplied by 1 - nugget.
    metric : {"euclidean", "manhattan", "maximum"}
        How distance is measured.
    start : tuple of float, optional
        A range, and perhaps a nugget, to search from as well.

    Examples
    --------
    >>> places = np.array([[[0.0], [1.0], [4.0]]])
    >>> em.correlations.Linear("x").matrix(np.array([[2.0]]), places)[0, 0, 0]
    array([1. , 0.5, 0. ])
    """

    _name, _in_nlme, _half = "linear", "corLin", 0.5
    _dimensions, _ranges = 1, 12

    def _kernel(self, u: Array) -> tuple[Array, Array, Array]:
        left = np.clip((1 + _CORNER - u) / (2 * _CORNER), 0.0, 1.0)
        rounding = (left > 0) & (left < 1)
        return np.where(left < 1, _CORNER * left**2, 1 - u), -left, rounding / (2 * _CORNER)

    def _at_corner(self, values: Array, x: Array, groups: Array) -> Array:
        order, found = np.argsort(groups, kind="stable"), np.zeros(values.shape, dtype=bool)
        by_group = np.split(x[order], np.cumsum(np.bincount(groups))[:-1])
        distances = np.unique(np.concatenate([self._distances(own).ravel() for own in by_group]))
        ends = np.searchsorted(distances, values[:, :1] * [1 - 2 * _CORNER, 1 + 2 * _CORNER])
        found[:, 0] = ends[:, 0] < ends[:, 1]
        return found
