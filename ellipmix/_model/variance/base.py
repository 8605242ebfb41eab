"""What every variance function gives, and the two that are no curve in a covariate."""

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

FITTED = "fitted"


@dataclass(frozen=True)
class Variance(Spelt, ABC):
    """A factor s on each row's residual standard deviation, sigma * s. Subclass it for your own.

    A subclass gives `parameters` and `log_sd`, and may replace the numerical `derivatives`.

    Parameters
    ----------
    column : str
        The covariate x on which s depends.
    by : str, optional
        A factor, each of whose levels gets its own parameters.

    Attributes
    ----------
    categorical : bool
        Whether `column` is read as a factor, whose rows then carry the codes 0, 1, 2, ...

    Examples
    --------
    >>> class Step(em.variances.Variance):
    ...     def parameters(self, x, levels):
    ...         return [em.variances.Parameter("late", start=1.0, lower=0.0)]
    ...
    ...     def log_sd(self, values, x):
    ...         return np.log(values[:, :, None]) * (x > 11)
    >>> m = em.fit("distance ~ age + (1|subject)", em.datasets.orthodont(), variance=Step("age"))
    >>> print(f"{m.params['late']:.2f}")
    1.03
    """

    column: str
    by: str | None = field(default=None, kw_only=True)

    categorical = False
    #: Whether it nears a constant variance in some limit, though not at its starting values.
    _flattens = False
    #: The places of the parameters that `_to_user` changes.
    _recoded: ClassVar[tuple[int, ...]] = ()
    #: The arguments in which nlme takes starting values.
    _nlme_starts: ClassVar[tuple[str, ...]] = ("value",)

    @abstractmethod
    def parameters(self, x: Array, levels: Sequence[str]) -> list[Parameter]:
        """Describe the parameters that these rows need.

        Parameters
        ----------
        x : ndarray
            The covariate in each of the N rows, (N,).
        levels : sequence of str
            The labels of the codes in `x`, if the column is read as a factor.

        Returns
        -------
        list of Parameter
            In the order in which `log_sd` takes their values.

        Examples
        --------
        >>> em.variances.Ident("sex").parameters(np.array([0, 1]), ["Female", "Male"])
        [Parameter(name='ratio(Male)', start=1.0, lower=0.0, upper=inf)]
        """

    @abstractmethod
    def log_sd(self, values: Array, x: Array) -> Array:
        """Compute log s for several sets of parameters and several groups of one size.

        Parameters
        ----------
        values : ndarray
            B sets of the m parameters, (B, m).
        x : ndarray
            The covariate in the q rows of G groups, (G, q).

        Returns
        -------
        ndarray
            log s, (B, G, q).

        Examples
        --------
        >>> em.variances.Exp("time").log_sd(np.array([[0.5]]), np.array([[1.0, 2.0]]))
        array([[[0.5, 1. ]]])
        """

    def derivatives(self, values: Array, x: Array) -> Derivatives:
        """Compute log s with its derivatives in the parameters; by default numerically.

        Parameters
        ----------
        values : ndarray
            B sets of the m parameters, (B, m).
        x : ndarray
            The covariate in the q rows of G groups, (G, q).

        Returns
        -------
        Derivatives
            log s as `value`, its `gradient` with one more axis of length m, and its `hessian` with
            two, or None if that is zero.

        Examples
        --------
        >>> found = em.variances.Exp("time").derivatives(np.array([[0.5]]), np.array([[1.0, 2.0]]))
        >>> found.gradient[0, 0, :, 0].round(3)
        array([1., 2.])
        """
        return _differences.of_batch(lambda at: self.log_sd(at, x), values)

    def __str__(self) -> str:
        return self._spelt(self.column)

    @property
    def _follows_mean(self) -> bool:
        return False

    @property
    def _follows_own_fit(self) -> bool:
        """Whether "fitted" is to include the predicted random effects, as it does in nlme."""
        return False

    def _with_fitted(self, column: str) -> "Variance":
        """The same function of a fixed column, in place of the fitted values."""
        return self

    def _other_starts(self, x: Array) -> list[list[float]]:
        """Where to search from besides the parameters' own start, for other modes."""
        return []

    def _without(self, held: Mapping[str, float]) -> "Variance | None":
        """The smaller function in which just these parameters are at these ends, if any is."""
        return None

    def _covariate(self, numbers: Array) -> Array:
        """x, from the numbers in the column."""
        return numbers

    def _centre(self, x: Array) -> float:
        """Where amid the data the working sigma^2 is the scatter; 0 for the user's own."""
        return 0.0

    def _relative(self, x: Array, centre: float) -> Array:
        """The covariate for which the working parameters are the user's."""
        return x

    def _tilt(self, centre: float) -> Array | float:
        """What the working log s has lost for each unit of each parameter."""
        return centre

    def _to_user(self, values: Jet, centre: float) -> Jet:
        return values

    def _centred(self, values: Array, x: Derivatives, centre: float) -> Derivatives:
        """The working log s. Its derivatives are in the parameters of `x` first, then its own."""
        return self.derivatives(values, x.value[0])

    def _is_like(self, x: Array, other: "Variance", other_x: Array, values: Array) -> bool:
        """Whether both allow the same variances. `values` (B, m) are parameters to try."""
        mine, theirs = self.log_sd(values, x[None]), other.log_sd(values, other_x[None])
        return type(self) is type(other) and np.allclose(mine, theirs, rtol=1e-12, atol=0)


@dataclass(frozen=True)
class Ident(Variance):
    """A ratio of standard deviations for each level of a factor, over the first level's.

    Parameters
    ----------
    column : str
        The factor. It may be several, as in "arm:visit", for a ratio in each of their cells.
    by : str, optional
        A factor, each of whose levels gets its own ratios.

    Examples
    --------
    >>> by_sex = em.variances.Ident("sex")
    >>> m = em.fit("distance ~ age * sex + (1|subject)", em.datasets.orthodont(), variance=by_sex)
    >>> print(f"{m.params['ratio(Male)']:.1f}")
    2.1
    """

    categorical = True
    _name, _in_nlme = "ident", "varIdent"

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
    """A variance proportional to a known, positive covariate.

    Parameters
    ----------
    column : str
        The covariate.
    by : None
        Refused, for there is no parameter to vary. Multiply by `Ident` instead.

    Examples
    --------
    >>> m = em.fit("girth ~ age", em.datasets.orange(), variance=em.variances.Fixed("age"))
    >>> list(m.params.index)
    ['Intercept', 'age', 'sigma2']
    """

    _name, _in_nlme = "fixed", "varFixed"
    _nlme_starts = ()

    def __post_init__(self) -> None:
        if self.by:
            raise EllipmixError(
                f"fixed({self.column}) has no parameter to vary by {self.by}. "
                f"Write 'fixed({self.column}) * ident({self.by})'."
            )

    def parameters(self, x: Array, levels: Sequence[str]) -> list[Parameter]:
        if np.any(x <= 0):
            raise EllipmixError(f"{self} needs positive values, and the least is {x.min():g}.")
        return []

    def log_sd(self, values: Array, x: Array) -> Array:
        return np.broadcast_to(np.log(x) / 2, (len(values), *x.shape))
