"""The contract of a method, and what it answers. Arrays have a row for each test."""

from abc import ABC, abstractmethod
from dataclasses import dataclass
from typing import Any

import numpy as np
import scipy

from ellipmix._arrays import Array, Batch
from ellipmix._inference.adjustment import NORMALIZED, Form
from ellipmix._methods.inversion import scanned
from ellipmix._methods.question import Contrasts, Question
from ellipmix._methods.search import Intervals, Search
from ellipmix._model.model import Model
from ellipmix._model.space import Restriction

NOT_CONVERGED = "A fit of this test did NOT converge, so the p-value is not reliable."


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
    def cited(self) -> str:
        """For the methods section of a paper."""
        return self.title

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
        return scanned(search, lambda question, _: self.verdicts(question).root, self.name)

    def estimates(self, contrasts: Contrasts) -> tuple[Array, Array] | None:
        """Each estimate less its null value, and its standard error, if the method has its own."""
        return None

    def unavailable(self, reason: str) -> str:
        return f"T{self.title[1:]} is unavailable: {reason}"


def normal_root(pvalue: Array, sign: Array, alternative: str) -> Array:
    """The standard normal statistic that has this p-value."""
    if alternative == "two-sided":
        return np.asarray(-np.sign(sign) * scipy.special.ndtri(pvalue / 2))
    z = scipy.special.ndtri(np.minimum(pvalue, 1 - 1e-12))
    return np.asarray(z if alternative == "less" else -z)
