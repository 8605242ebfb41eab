"""A model that is fitted through a linear one: random parameters, or a variance in own fits."""

from collections.abc import Mapping
from dataclasses import dataclass, field, fields, replace
from functools import cached_property

import numpy as np

from ellipmix._arrays import Array
from ellipmix._curves.alternation import next_step
from ellipmix._curves.original import TrueModel
from ellipmix._curves.tangent import Point, Tangent
from ellipmix._data.table import check_finite
from ellipmix._design.design import Design, Targets
from ellipmix._design.regression import RegressionDesign, Rows
from ellipmix._model.model import Model, Sample
from ellipmix._model.regression import Regression

_WITHIN = (
    "Random parameters are fitted and tested in a linearisation of the curve at each group's own "
    "fit. The adjustment does not allow for its curvature: calibrate() checks that."
)
_OWN_FITS = (
    "The variance follows the groups' own fitted values, which are found in turns and then held "
    "fixed in the tests."
)


@dataclass
class LinearisedDesign(RegressionDesign):
    """Its `rows` and `mean` are the true model's. Its `structure` is that of `frozen`."""

    #: The curve's parameter to which each random effect belongs, unless it is added to the mean.
    owners: Mapping[str, str] = field(default_factory=dict)
    #: Where it is linearised, as `state` gives it; by default at the starting values.
    at: Array | None = None

    @cached_property
    def tangent(self) -> Tangent:
        rows = self._ordered(self.rows)
        parts = self.residual, self.unit, self.centred, self.kept, self.owners
        return Tangent(self.labels, self.mean, rows, *parts)

    def _assemble(self) -> Regression:
        self._check_responses()
        self.point: Point = self.tangent.point(self.at, self.y)
        self._working = working = self.tangent.design(self.point, self.y)
        self.random, self.parts = working.random, working.parts
        working.structure.original = TrueModel(self.tangent, self.point, self.y)
        return working.structure

    @property
    def frozen(self) -> RegressionDesign:
        return self._working

    @property
    def remarks(self) -> list[str]:
        return [_WITHIN if self.random_parameters else _OWN_FITS, *super().remarks]

    @property
    def random_parameters(self) -> set[str]:
        return {self.owners[n] for term in self.random for n in term.names if n in self.owners}

    @property
    def state(self) -> Array:
        return self.point.flat

    def in_state(self, state: Array) -> "LinearisedDesign":
        return replace(self, at=state)

    def is_settled(self, model: Model, sample: Sample, theta: Array) -> bool:
        step, weights = next_step(self.point, self._working, model, sample, theta)
        return bool(np.linalg.norm(step * weights) < 2e-4)

    def _altered(self, **changes: object) -> "LinearisedDesign":
        at = self.point.coefficients if changes.get("mean") is self.mean else None
        return replace(self, **changes, at=at)  # type: ignore[arg-type]

    def beside(self, smaller: RegressionDesign) -> RegressionDesign:
        tangent, own = self.tangent, self._working.rows
        slopes = tangent.at(self.point, tangent.rows, tangent.levels)[2]
        terms = tuple(tangent.working_term(term, slopes) for term in smaller.rows.random)
        rows = replace(own, random=terms, columns={**smaller.rows.columns, **own.columns})
        residual = tangent.held(smaller.residual)
        return replace(self._working, rows=rows, residual=residual, unit=smaller.unit)

    def targets(self, theta: Array, new: Rows | None, with_scatter: bool) -> Targets:
        return self._targets(theta, new, with_scatter, by_group=False)

    def group_targets(self, theta: Array, new: Rows | None, with_scatter: bool) -> Targets:
        return self._targets(theta, new, with_scatter, by_group=True)

    def _targets(self, theta: Array, new: Rows | None, scatter: bool, by_group: bool) -> Targets:
        """The working model's, touching the curve at each row's own effects or at none."""
        self._check_estimable(new or self.rows)
        rows = self._ordered(new or self.rows)
        levels = [
            term.factor.coded_as(known.factor) if by_group else np.full(len(rows.index), -1)
            for term, known in zip(rows.random, self.random, strict=False)
        ]
        rows = self.tangent.rows_at(self.point, rows, levels)
        check_finite("The mean", rows.offset, rows.index)
        return self._working.targets(theta, rows, scatter)

    def _ordered(self, rows: Rows) -> Rows:
        return replace(rows, random=tuple(rows.random[j] for j in self.order if rows.random))


def as_fitted(design: Design) -> Design:
    """The design, linearised if its variance follows the groups' own fits."""
    if design.structure.original or not design.follows_own_fits:
        return design
    given = {own.name: getattr(design, own.name) for own in fields(RegressionDesign) if own.init}
    return LinearisedDesign(**given)
