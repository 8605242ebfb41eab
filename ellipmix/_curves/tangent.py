"""The linear model that touches a curve at given coefficients and random effects.

For y = f(A beta + B b) + e, the working model at (beta0, b0) is

    y = (f - X beta0 - Z b0) + X beta + Z b + e,

with f and its slopes X and Z taken there, as Lindstrom and Bates (1990) take them. A variance
function of the fitted values gets f as a fixed covariate.
"""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property

import numpy as np

from ellipmix import _spans
from ellipmix._arrays import Array
from ellipmix._design.design import Labels
from ellipmix._design.random_terms import RandomTerm
from ellipmix._design.regression import RegressionDesign, Rows
from ellipmix._design.residuals import ResidualSpec
from ellipmix._errors import EllipmixError, listing
from ellipmix._fitting.search import maximize, maximize_widely
from ellipmix._fitting.starts import first_start
from ellipmix._fitting.suprema import is_degenerate
from ellipmix._formulas.mean import Linear, MeanFormula, Touching
from ellipmix._model.families import Normal
from ellipmix._model.mean import LinearMean, Mean
from ellipmix._model.model import Model
from ellipmix._model.space import Restriction

FITTED = "own fit"


@dataclass(frozen=True)
class Point:
    """The user's coefficients (m,), and each random term's effects (levels, k)."""

    coefficients: Array
    effects: Sequence[Array]

    @property
    def flat(self) -> Array:
        return np.concatenate([self.coefficients, *(own.ravel() for own in self.effects)])

    def moved_to(self, flat: Array) -> "Point":
        edges = np.cumsum([len(self.coefficients), *(own.size for own in self.effects)])
        first, *parts, _ = np.split(flat, edges)
        return Point(first, [a.reshape(b.shape) for a, b in zip(parts, self.effects, strict=True)])


@dataclass(frozen=True)
class _Slopes(Linear):
    """X, of which every column has a coefficient, within the curve's own bounds."""

    bounds: Mapping[str, tuple[float, float]] = field(default_factory=dict)
    at: Array = field(default_factory=lambda: np.zeros(0))

    def estimable(self, matrix: Array) -> Array:
        if len(kept := _spans.independent(matrix)) < len(self.names):
            raise EllipmixError(
                "The model has more parameters than the data identify: the likelihood is flat "
                f"along {listing(np.delete(self.names, kept).tolist())}. Try other values in "
                "`start`, or a model with fewer parameters."
            )
        return kept

    def function(self, matrix: Array, y: Array, offset: Array) -> Mean:
        return _Unrotated(matrix, offset, self.at) if self.bounds else LinearMean(matrix, y, offset)


class _Unrotated(LinearMean):
    """A bound is on one of the user's coefficients, so those must be the working ones."""

    def __init__(self, design: Array, offset: Array, start: Array) -> None:
        self.design, self.origin, self.start = design, offset, start
        self.shift, self.matrix = np.zeros(len(start)), np.eye(len(start))


@dataclass(frozen=True)
class Tangent:
    """All of a design but its responses. Its random terms go outermost first."""

    labels: Labels
    mean: MeanFormula
    rows: Rows
    residual: ResidualSpec
    unit: str | None
    centred: bool
    kept: Array
    owners: Mapping[str, str]

    @cached_property
    def levels(self) -> list[Array]:
        return [term.factor.codes for term in self.rows.random]

    @cached_property
    def _touch(self) -> Touching:
        return self.mean.tangent(self.rows.matrix, self.kept)

    def held(self, residual: ResidualSpec) -> ResidualSpec:
        """With a fixed column for the own fits: beside random parameters, for every fit."""
        variances = tuple(
            one._with_fitted(FITTED) if self.owners or one._follows_own_fit else one
            for one in residual.variances
        )
        return replace(residual, variances=variances)

    def point(self, flat: Array | None, y: Array) -> Point:
        """From all of its entries, from the coefficients alone, or from the starting values."""
        flat = self._pooled(y) if flat is None else flat
        zeros = [np.zeros((len(term.factor.levels), len(term.names))) for term in self.rows.random]
        point = Point(flat[: len(self.kept)], zeros)
        return point.moved_to(flat) if len(flat) == len(point.flat) else point

    def design(self, point: Point, y: Array) -> RegressionDesign:
        rows = self.rows_at(point, self.rows, self.levels)
        if not (np.isfinite(rows.offset).all() and np.isfinite(rows.matrix).all()):
            raise EllipmixError("The mean is not finite at `start`. Give other values in `start`.")
        names, residual = tuple(self.mean.names[j] for j in self.kept), self.held(self.residual)
        mean = _Slopes(names, (), {}, self.mean.bounds, point.coefficients)
        return RegressionDesign(self.labels, y, mean, rows, residual, self.unit, self.centred)

    @np.errstate(all="ignore")
    def rows_at(self, point: Point, rows: Rows, levels: Sequence[Array]) -> Rows:
        """The working form of any rows, whose `levels` are -1 where they have no effects."""
        value, gradient, slopes = self.at(point, rows, levels)
        terms = tuple(self.working_term(term, slopes) for term in rows.random)
        offset = value - gradient @ point.coefficients
        for term, effects, own in zip(terms, point.effects, levels, strict=False):
            offset -= (term.matrix * effects[own]).sum(axis=1) * (own >= 0)
        return Rows(rows.index, gradient, offset, terms, {**rows.columns, FITTED: value})

    def at(self, point: Point, rows: Rows, levels: Sequence[Array]) -> tuple[Array, Array, Array]:
        """f (N,), and its slopes: in the coefficients, and in the parameters and f (N, K + 1)."""
        added = np.zeros((len(rows.index), len(self.mean.parameters) + 1))
        for term, effects, own in zip(rows.random, point.effects, levels, strict=False):
            by_row = effects[own] * term.matrix * (own >= 0)[:, None]
            added += by_row @ np.eye(added.shape[1])[self._places(term)]
        touch = self._touch if rows is self.rows else self.mean.tangent(rows.matrix, self.kept)
        value, gradient, slopes = touch(point.coefficients, added[:, :-1])
        slopes = np.column_stack([slopes, np.ones(len(value))])
        return value + rows.offset + added[:, -1], gradient, slopes

    def working_term(self, term: RandomTerm, slopes: Array) -> RandomTerm:
        return replace(term, matrix=term.matrix * slopes[:, self._places(term)])

    @np.errstate(all="ignore")
    def _pooled(self, y: Array) -> Array:
        """The coefficients of least squares or, where that has no minimum, the starting values."""
        design = RegressionDesign(self.labels, y, self.mean, replace(self.rows, random=()))
        model, mean = Model.of(Normal(), design.structure), design.structure.mean_function
        if mean.start is None:
            return mean.shift
        sample, free = model.sample(y[None]), Restriction.none(len(model.space))
        found = maximize(model, sample)
        if not (found.converged & ~is_degenerate(model, found, free))[0]:
            maximize_widely(model, sample, found, first_start(model, sample)[0])
        regular = found.converged & ~is_degenerate(model, found, free)
        regular &= ~model.space.pinned(found.theta, found.expected).any()
        return found.theta[0, model.space.mean] if regular[0] else mean.start

    def _places(self, term: RandomTerm) -> list[int]:
        parameters = self.mean.parameters
        return [parameters.index(self.owners[n]) if n in self.owners else -1 for n in term.names]
