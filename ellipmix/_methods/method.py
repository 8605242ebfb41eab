"""What a method is asked, and what it answers. Arrays have a row for each test."""

from abc import ABC, abstractmethod
from collections.abc import Callable
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any

import numpy as np
import scipy

from ellipmix._arrays import Array, Batch, take
from ellipmix._errors import check_choice, check_probability
from ellipmix._inference.adjustment import NORMALIZED, Form
from ellipmix._inference.exact import FTests
from ellipmix._inference.f_tests import NormalLinear
from ellipmix._inference.intervals import Axis, invert
from ellipmix._inference.simulation import Plan
from ellipmix._inference.statistics import ALTERNATIVES, Maxima, Statistics
from ellipmix._model.model import Model, Sample
from ellipmix._model.space import Restriction

NOT_CONVERGED = "A fit of this test did NOT converge, so the p-value is not reliable."
#: For the tables, which take no `nsim` or `seed`: the defaults of `test`.
USUAL_PLAN = Plan(2000, 1)


@dataclass(frozen=True)
class Contrasts:
    """Hypotheses on the mean of a normal linear model, as the F tests take them."""

    data: NormalLinear
    restriction: Restriction
    #: One hypothesis as its user wrote it, (q, coefficients).
    stated: Array | None = None

    @classmethod
    def of(
        cls, data: NormalLinear | None, restriction: Restriction, stated: Array | None = None
    ) -> "Contrasts | None":
        if data is None or restriction.involves(data.model.space.scatter).any():
            return None
        return cls(data, restriction, stated)

    def __getitem__(self, index: Array) -> "Contrasts":
        shared = len(self.restriction) == 1 and len(self.data.sample) > 1
        restriction = self.restriction if shared else self.restriction[index]
        return Contrasts(self.data[index], restriction, self.stated)


@dataclass(frozen=True)
class Question:
    """Many hypotheses on one sample, or one on many, with their likelihood-ratio statistics."""

    model: Model
    sample: Sample
    restriction: Restriction
    fits: Maxima
    found: Statistics
    contrasts: Contrasts | None
    alternative: str = "two-sided"
    plan: Plan = USUAL_PLAN
    #: How many tests a multiplicity rule will join, which makes smaller p-values matter.
    comparisons: int = 1
    #: Distinct numbers make the tests' bootstraps independent of each other.
    streams: Array = field(default_factory=lambda: np.zeros(1, dtype=int))

    def __len__(self) -> int:
        return len(self.found)

    def __getitem__(self, index: Array) -> "Question":
        return replace(
            self,
            sample=self.sample[index],
            restriction=self.restriction[index],
            fits=self.fits[index],
            found=self.found[index],
            contrasts=self.contrasts and self.contrasts[index],
            streams=take(self.streams, index),
        )

    @property
    def df(self) -> int:
        return self.restriction.df

    @cached_property
    def exact(self) -> FTests:
        """Kept, for the default and the cross-checks both need it."""
        if self.contrasts is None:
            return FTests(*np.full((4, len(self)), np.nan))
        return self.contrasts.data.exact(self.contrasts.restriction)

    @property
    def exact_pvalue(self) -> Array:
        """NaN where there is no exact test."""
        return self.exact.pvalue(self.df, self.alternative)


@dataclass
class Verdicts(Batch):
    """The tests to report. A p-value that is unavailable is NaN, and its `problem` says why."""

    method: Array
    statistic: Array
    value: Array
    pvalue: Array
    #: For one restriction, a signed statistic that is t on `ddf` df, which may be infinite.
    root: Array
    ddf: Array
    converged: Array
    #: Texts, which may be empty: why this test, what is wrong, and what else is worth saying.
    reason: Array
    problem: Array
    remark: Array
    #: The `Replicates` of a bootstrap, or None.
    replicates: Array

    @classmethod
    def of(cls, count: int, **given: Any) -> "Verdicts":
        numbers = {"value": np.nan, "pvalue": np.nan, "root": np.nan, "ddf": np.inf}
        texts = dict.fromkeys(("method", "statistic", "reason", "problem", "remark"), "")
        arrays = {name: np.full(count, value) for name, value in numbers.items()}
        arrays |= {name: np.full(count, text, dtype=object) for name, text in texts.items()}
        arrays |= {"converged": np.ones(count, dtype=bool), "replicates": np.full(count, None)}
        for name, value in given.items():
            arrays[name][:] = value
        return cls(**arrays)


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
    """Quantities whose intervals are sought. `ask` tests (their numbers, null values)."""

    axis: Axis
    coverage: Coverage
    ask: Callable[[Array, Array], Question]
    #: That each is at its estimate, in rows that keep the quantities' own units.
    contrasts: Contrasts | None

    def __len__(self) -> int:
        return len(self.axis.estimate)

    def __getitem__(self, index: Array) -> "Search":
        return Search(
            Axis(*(part[index] for part in vars(self.axis).values())),
            self.coverage,
            lambda which, values: self.ask(index[which], values),
            self.contrasts and self.contrasts[index],
        )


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


class Method(ABC):
    """A way to a p-value and to its interval. A new one is a subclass and an entry in METHODS."""

    name: str
    #: Beginning with "the".
    title: str
    #: The form of the likelihood-ratio statistics that are shown beside it.
    form: Form = NORMALIZED
    #: Whether a null on the boundary may go to the bootstrap under this name.
    allows_boundary = False

    @property
    def heading(self) -> str:
        words = self.title.removeprefix("the ")
        return words[0].upper() + words[1:]

    def obstacle(self, model: Model, restriction: Restriction) -> str | None:
        """Why the method is not for this model or this kind of hypothesis, with the remedy."""
        return None

    @abstractmethod
    def verdicts(self, question: Question) -> Verdicts: ...

    def intervals(self, search: Search) -> Intervals:
        """By default, the null values at which `root` stays within its critical values."""
        return self.inverted(search, lambda question, _: self.verdicts(question).root)

    def inverted(self, search: Search, pivot: Callable[[Question, Array], Array]) -> Intervals:
        """`pivot` is standard normal. It gets the tests, and the numbers of their quantities."""
        ends = invert(
            lambda which, values: pivot(search.ask(which, values), which),
            search.axis,
            search.coverage.limits,
        )
        found = Intervals.of(ends.values, self.name)
        found.broken = ends.broken
        found.problem[ends.open] = "No {side} end exists: no value on that side is rejected."
        found.problem[np.isnan(ends.values)] = (
            "The {side} end is unavailable: its null fits failed."
        )
        return found

    def unavailable(self, reason: str) -> str:
        return f"T{self.title[1:]} is unavailable: {reason}"


def normal_root(pvalue: Array, sign: Array, alternative: str) -> Array:
    """The standard normal statistic that has this p-value."""
    if alternative == "two-sided":
        return np.asarray(-np.sign(sign) * scipy.special.ndtri(pvalue / 2))
    z = scipy.special.ndtri(np.minimum(pvalue, 1 - 1e-12))
    return np.asarray(z if alternative == "less" else -z)
