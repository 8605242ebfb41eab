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
    """A correlation matrix R(parameters) between the rows of one group.

    `column` places the rows (time, visit). `group` names the factor within which rows are
    correlated; by default it is the innermost grouping factor of the model, and in a model that
    has none, all rows are one group. Each level of the factor `by` gets its own parameters. A
    subclass gives `parameters` and `matrix`, and may replace the numerical `derivatives`.
    """

    column: str | None = None
    group: str | None = None
    by: str | None = field(default=None, kw_only=True)

    #: Whether `column` is read as a factor, whose rows then carry the codes 0, 1, 2, ...
    categorical = False
    #: For `compare`: the value of every parameter at which the rows are uncorrelated, and whether
    #: R is linear in the parameters, so that other structures can be placed within it.
    independent_at: ClassVar[float | None] = None
    linear_in_parameters: ClassVar[bool] = False
    _needs_column = False
    #: Whether a factor may place the rows, by the order of its levels.
    _takes_visits = False
    #: Whether `column` may be a sum of coordinates. Positions then have a last axis for them.
    _takes_coordinates = False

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
