"""What a method is asked. Arrays have a row for each test."""

from dataclasses import dataclass, field, replace
from functools import cached_property

import numpy as np

from ellipmix._arrays import Array, take
from ellipmix._inference.exact import FTests
from ellipmix._inference.f_tests import NormalLinear
from ellipmix._inference.simulation import Plan
from ellipmix._inference.statistics import Maxima, Statistics
from ellipmix._model.model import Model, Sample
from ellipmix._model.space import Restriction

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
