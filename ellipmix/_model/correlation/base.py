"""What every correlation structure gives."""

from abc import ABC, abstractmethod
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import ClassVar

import numpy as np

from ellipmix import _differences
from ellipmix._arrays import Array, Derivatives
from ellipmix._errors import EllipmixError
from ellipmix._model.jets import Jet
from ellipmix._model.space import Parameter
from ellipmix._model.spelling import Spelt

#: In place of a column: the rows of each group are numbered as they come, as by nlme's ~1|g.
ORDER = "(order)"


@dataclass(frozen=True)
class Correlation(Spelt, ABC):
    """A correlation matrix R between the rows of one group. Subclass it for your own.

    A subclass gives `parameters` and `matrix`, and may replace the numerical `derivatives`.

    Parameters
    ----------
    column : str, optional
        The column that places the rows, such as the time or the visit.
    group : str, optional
        The factor within which rows are correlated. By default it is the model's innermost
        grouping; in a model that has none, all rows are one group.
    by : str, optional
        A factor, each of whose levels gets its own parameters.

    Attributes
    ----------
    categorical : bool
        Whether `column` is read as a factor, whose rows then carry the codes 0, 1, 2, ...
    independent_at : float or None
        For `compare`: the value of every parameter at which the rows are uncorrelated.
    linear_in_parameters : bool
        For `compare`: whether R is linear in them, so that other structures can be placed within
        it.

    Examples
    --------
    >>> class Decay(em.correlations.Correlation):
    ...     def parameters(self, x, groups, levels):
    ...         return [em.correlations.Parameter("rate", start=1.0, lower=0.0)]
    ...
    ...     def matrix(self, values, x):
    ...         lags = np.abs(x[:, :, None] - x[:, None, :])
    ...         return np.exp(-values[:, :, None, None] * lags)
    >>> m = em.fit("distance ~ age", em.datasets.orthodont(), correlation=Decay("age", "subject"))
    >>> print(f"{m.params['rate']:.2f}")
    0.18
    """

    column: str | None = None
    group: str | None = None
    by: str | None = field(default=None, kw_only=True)

    categorical = False
    independent_at: ClassVar[float | None] = None
    linear_in_parameters: ClassVar[bool] = False
    _needs_column = False
    #: Whether a factor may place the rows, by the order of its levels.
    _takes_visits = False
    #: Whether `column` may be a sum of coordinates. Positions then have a last axis for them.
    _takes_coordinates = False

    @abstractmethod
    def parameters(self, x: Array, groups: Array, levels: Sequence[str]) -> list[Parameter]:
        """Describe the parameters that these rows need.

        Parameters
        ----------
        x : ndarray
            The position of each of the N rows, (N,).
        groups : ndarray
            The code of each row's group, (N,).
        levels : sequence of str
            The labels of the codes in `x`, if the column is read as a factor.

        Returns
        -------
        list of Parameter
            In the order in which `matrix` takes their values.

        Examples
        --------
        >>> visits, groups = np.array([1, 2, 3]), np.zeros(3, dtype=int)
        >>> [one.name for one in em.correlations.Toeplitz("visit").parameters(visits, groups, [])]
        ['rho(1)', 'rho(2)']
        """

    @abstractmethod
    def matrix(self, values: Array, x: Array) -> Array:
        """Compute R for several sets of parameters and several groups of one size.

        Parameters
        ----------
        values : ndarray
            B sets of the m parameters, (B, m).
        x : ndarray
            The positions of the q rows of G groups, (G, q).

        Returns
        -------
        ndarray
            The matrices, (B, G, q, q).

        Examples
        --------
        >>> em.correlations.AR1("visit").matrix(np.array([[0.5]]), np.array([[1, 2, 3]]))[0, 0]
        array([[1.  , 0.5 , 0.25],
               [0.5 , 1.  , 0.5 ],
               [0.25, 0.5 , 1.  ]])
        """

    def derivatives(self, values: Array, x: Array) -> Derivatives:
        """Compute R with its derivatives in the parameters; by default numerically.

        Parameters
        ----------
        values : ndarray
            B sets of the m parameters, (B, m).
        x : ndarray
            The positions of the q rows of G groups, (G, q).

        Returns
        -------
        Derivatives
            R as `value`, its `gradient` with one more axis of length m, and its `hessian` with two,
            or None if that is zero.

        Examples
        --------
        >>> serial = em.correlations.AR1("visit")
        >>> found = serial.derivatives(np.array([[0.5]]), np.array([[1, 2, 4]]))
        >>> found.gradient[0, 0, 0, :, 0]
        array([0.  , 1.  , 0.75])
        """
        return _differences.of_batch(lambda at: self.matrix(at, x), values)

    def is_valid(self, values: Array) -> Array:
        """Tell whether parameters that respect their bounds give a correlation matrix.

        Parameters
        ----------
        values : ndarray
            B sets of the m parameters, (B, m).

        Returns
        -------
        ndarray of bool
            One for each set, (B,). By default all are True.

        Examples
        --------
        >>> values = np.array([[0.9, 0.9, 0.9], [0.9, 0.9, -0.9]])
        >>> em.correlations.Unstructured("visit").is_valid(values).tolist()
        [True, False]
        """
        return np.ones(len(values), dtype=bool)

    def __str__(self) -> str:
        column = "1" if self.column == ORDER else self.column
        return self._spelt(f"{column or 1}|{self.group}" if self.group else column)

    # How it is read from a text.

    @classmethod
    def _arguments(cls, column: str, group: str) -> tuple[list[str], str]:
        """The positional arguments and the group, from the names around the bar of its text."""
        return [column] * bool(column), group

    def _started_at(self, values: Sequence[float]) -> "Correlation":
        """With the user's starting values, if its likelihood has modes for them to choose from."""
        return self

    # How it meets the rows of a fit.

    @property
    def _repeat_remedy(self) -> str | None:
        """What to do about two rows of a group at one position; None if they are allowed."""
        return "Average or remove the repeats."

    def _on_rows(self, x: Array, groups: Array, centred: bool) -> tuple["Correlation", Array]:
        """The structure and the positions to compute with. Unless `centred`, none is recoded."""
        return self, x

    def _other_starts(self, x: Array, groups: Array) -> list[list[float]]:
        """Where to search from besides the parameters' own start, for other modes."""
        return []

    def _at_corner(self, values: Array, x: Array, groups: Array) -> Array:
        """In which parameters (B, m) the matrix has no derivative there."""
        return np.zeros(values.shape, dtype=bool)

    def _chain_order(self, x: Array) -> Array | None:
        """Each row's time (N,), if a row depends on the earlier ones through the last alone."""
        return None

    def _without(self, held: Mapping[str, float]) -> "Correlation | None":
        """The smaller structure in which just these parameters are at these ends, if any is."""
        return None

    # Working parameters that are not the user's.

    @property
    def _recoded(self) -> Mapping[int, tuple[float, float]]:
        """The places of such parameters, each with the range of the user's."""
        return {}

    def _to_user(self, values: Jet) -> Jet:
        return values

    def _from_user(self, values: Array) -> Array:
        return values

    # How nlme fits it.

    def _nlme_positions(self, x: Array, groups: Array) -> Array:
        return x + self.categorical

    def _strata_of(self, count: int) -> Sequence[slice]:
        """Each stratum's places among its `count` parameters."""
        return [slice(0, count)]


def gaps(x: Array, groups: Array) -> Array:
    """From each row to the next of its group."""
    order = np.lexsort((x, groups))
    return np.diff(x[order])[np.diff(groups[order]) == 0]


def check_whole_lags(structure: Correlation, x: Array, groups: Array) -> None:
    apart = gaps(x, groups)
    if np.abs(apart - np.round(apart)).max() > 1e-8:
        raise EllipmixError(
            f"{structure._kind} needs whole-numbered lags, and {structure.column!r} has others. "
            f"Use car1({structure.column}) for continuous time."
        )


def since_first(x: Array, groups: Array) -> Array:
    """Whole lags from the first row of each group."""
    first = np.full(groups.max() + 1, np.inf)
    np.minimum.at(first, groups, x)
    return np.round(x - first[groups])


def lags(x: Array) -> Array:
    """(..., q) -> (..., q, q)."""
    return np.abs(x[..., :, None] - x[..., None, :])
