"""What a method is given to find intervals with, and what it gives back."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
import scipy

from ellipmix._arrays import Array
from ellipmix._errors import check_choice, check_probability
from ellipmix._inference.adjustment import NORMALIZED
from ellipmix._inference.intervals import Axis
from ellipmix._inference.statistics import ALTERNATIVES, Maxima, Statistics
from ellipmix._methods.question import Contrasts, Question
from ellipmix._model.space import Restriction


@dataclass(frozen=True)
class Coverage:
    """How sure intervals are to be. A multiplicity rule overrides `critical`."""

    level: float
    alternative: str = "two-sided"
    comparisons: int = 1

    def __post_init__(self) -> None:
        check_probability("level", self.level)
        check_choice("alternative", self.alternative, ALTERNATIVES)

    @property
    def sides(self) -> Array:
        """Whether there is a lower and an upper end to find, (2, 1)."""
        return np.array([[self.alternative != "less"], [self.alternative != "greater"]])

    def critical(self, ddf: Array) -> Array:
        """The size of t at an end. Among several comparisons, by Bonferroni's rule."""
        tail = (1 - self.level) / self.comparisons / self.sides.sum()
        return np.asarray(-scipy.special.stdtrit(ddf, tail))

    @cached_property
    def z(self) -> float:
        return float(self.critical(np.array([np.inf]))[0])

    @property
    def limits(self) -> tuple[float, float]:
        """`z` for the lower and the upper end; infinite for a side without one."""
        low, high = np.where(self.sides[:, 0], self.z, np.inf)
        return low, high


@dataclass(frozen=True)
class Search:
    """Quantities whose intervals are sought, with the means to test them."""

    axis: Axis
    coverage: Coverage
    #: Their numbers for `restriction`, which also takes their null values.
    numbers: Array
    restriction: Callable[[Array, Array], Restriction]
    ratios: Callable[..., tuple[Maxima, Statistics]]
    pose: Callable[[Restriction, Maxima, Statistics], Question]
    #: That each is at its estimate, in rows that keep the quantities' own units.
    contrasts: Contrasts | None
    #: Whether each null fit is traced from the estimate, as a curve's is.
    traces: bool = False

    def __len__(self) -> int:
        return len(self.numbers)

    def __getitem__(self, index: Array) -> "Search":
        axis = Axis(*(part[index] for part in vars(self.axis).values()))
        contrasts = self.contrasts and self.contrasts[index]
        return replace(self, axis=axis, numbers=self.numbers[index], contrasts=contrasts)

    def ask(
        self, which: Array, values: Array, near: Array | None = None, thorough: Array | bool = True
    ) -> Question:
        """The tests that the quantities `which` equal `values`. See `fit_null` for the rest."""
        restriction = self.restriction(self.numbers[which], values)
        return self.pose(restriction, *self.ratios(restriction, near=near, thorough=thorough))

    def recall(self, which: Array, values: Array, fits: Maxima, found: Statistics) -> Question:
        return self.pose(self.restriction(self.numbers[which], values), fits, found)


@dataclass
class Intervals:
    """Lower and upper ends (2, Q), each with its method, the reason for that, and its problem."""

    values: Array
    method: Array
    reason: Array
    problem: Array
    #: Whether the test rejects some values inside the interval, (Q,).
    broken: Array

    @classmethod
    def of(cls, values: Array, method: str) -> "Intervals":
        texts = (np.full(values.shape, text, dtype=object) for text in (method, "", ""))
        return cls(values, *texts, np.zeros(values.shape[1], dtype=bool))  # type: ignore[call-arg]

    def sources(self) -> tuple[list[str], list[str]]:
        """Each interval's method and reason: those of an end that is not r*'s, if it has one."""
        side = np.isin(self.method[0], ("", NORMALIZED.name)) & (self.method[1] != "")
        chosen = side.astype(int), np.arange(len(side))
        return self.method[chosen].tolist(), self.reason[chosen].tolist()

    def adopt(self, ends: Array, other: "Intervals", index: Array) -> None:
        """Take the marked `ends` (2, Q) from `other`, which holds the quantities `index`."""
        side, which = np.nonzero(ends[:, index])
        for name in ("values", "method", "reason", "problem"):
            getattr(self, name)[side, index[which]] = getattr(other, name)[side, which]
        self.broken[index[which]] = other.broken[which]
