"""A curve whose parameters may have covariates, once it has met the data."""

import ast
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace

import numpy as np

from ellipmix import _spans
from ellipmix._arrays import Array
from ellipmix._curves.arguments import Start
from ellipmix._curves.curve import Curve, substituted
from ellipmix._curves.function import NonlinearMean
from ellipmix._curves.starting import coefficients_for, no_start, self_started
from ellipmix._data.columns import Column, Factor
from ellipmix._errors import EllipmixError, listing, unknown
from ellipmix._formulas import arithmetic
from ellipmix._formulas.mean import Linear, MeanFormula, Predictor, Term, Touching

Bounds = Mapping[str, tuple[float, float]]


@dataclass(frozen=True)
class Nonlinear(MeanFormula):
    """Its matrix has a column of loadings for each coefficient, and then the curve's columns."""

    curve: Curve
    names: tuple[str, ...]
    #: The place among the curve's parameters of each coefficient's own.
    owners: Array
    covaried: tuple[Predictor, ...] = ()
    start: Start = field(default_factory=dict)
    bounds: Bounds = field(default_factory=dict)

    @classmethod
    def of(
        cls, curve: Curve, covariates: Mapping[str, Linear], start: Start, bounds: Bounds
    ) -> "Nonlinear":
        names, owners, covaried = list[str](), list[int](), []
        for k, parameter in enumerate(curve.parameters):
            own, first = [parameter], len(names)
            if linear := covariates.get(parameter):
                own = coefficient_names(parameter, linear, parameter in curve.indexed)
                terms = tuple(
                    Term(term.variables, tuple(first + j for j in term.columns), parameter)
                    for term in linear.terms
                )
                columns, base = first + np.arange(len(own)), curve.base_of(parameter)
                covaried.append(Predictor(terms, linear.variables, columns, parameter, base))
            if not own:
                raise EllipmixError(
                    f"The formula of {parameter} has no terms. Write {parameter} ~ 1."
                )
            names += own
            owners += [k] * len(own)
        mean = cls(curve, tuple(names), np.array(owners), tuple(covaried))
        start = {mean.synonyms.get(name, name): value for name, value in start.items()}
        for name in start:
            if name not in (*names, *curve.parameters):
                raise unknown("coefficient in `start`:", name, names)
        return replace(mean, start=start, bounds=mean._by_coefficient(bounds))

    @property
    def parameters(self) -> tuple[str, ...]:
        return self.curve.parameters

    @property
    def predictors(self) -> tuple[Predictor, ...]:
        return self.covaried

    @property
    def terms(self) -> tuple[Term, ...]:  # type: ignore[override]
        """Vm[state] has no term, whose test would be that all of its values are zero."""
        named = (own for own in self.covaried if own.parameter not in self.curve.indexed)
        return tuple(term for own in named for term in own.terms)

    @property
    def variables(self) -> Mapping[str, Column]:  # type: ignore[override]
        return {name: v for own in self.covaried for name, v in own.variables.items()}

    @property
    def synonyms(self) -> dict[str, str]:
        """R's names: Vm1 for the first level of Vm[state], and Asym.(Intercept)."""
        found = {name.replace(".Intercept", ".(Intercept)"): name for name in self.names}
        for own in self.covaried:
            if own.parameter in self.curve.indexed:
                found |= {
                    f"{own.parameter}{k + 1}": self.names[j] for k, j in enumerate(own.columns)
                }
        return {other: name for other, name in found.items() if other not in self.names}

    @property
    def cornered(self) -> list[str]:
        return [self.parameters[k] for k in self.curve.compiled.cornered]

    @property
    def starts_itself(self) -> bool:
        return not self.start

    def matrix_of(self, covariates: Mapping[str, Array], columns: Array) -> Array:
        ones = np.ones((len(columns), 1))
        return np.hstack([*(covariates.get(name, ones) for name in self.parameters), columns])

    def estimable(self, matrix: Array) -> Array:
        kept = np.ones(len(self.names), dtype=bool)
        for own in self.covaried:
            kept[own.columns] = False
            kept[own.columns[_spans.independent(matrix[:, own.columns])]] = True
        return np.flatnonzero(kept)

    def function(self, matrix: Array, y: Array, offset: Array) -> NonlinearMean:
        mean = self._unstarted(matrix, kept := self.estimable(matrix))
        mean.start = self._start(mean, [self.names[j] for j in kept], y)
        return mean

    def tangent(self, matrix: Array, kept: Array) -> Touching:
        return self._unstarted(matrix, kept).tangent

    def with_columns(
        self, matrix: Array, predictor: Predictor, columns: Array, beta: Array
    ) -> tuple["Nonlinear", Array]:
        kept, own = self.estimable(matrix), predictor.columns
        by_row = (matrix[:, kept] * beta) @ np.eye(len(self.parameters))[self.owners[kept]]
        new = [f"{predictor.parameter}.column {j + 1}" for j in range(columns.shape[1])]
        before, after = slice(own[0]), slice(own[-1] + 1, None)
        owners = np.r_[
            self.owners[before], self.owners[own[:1]].repeat(len(new)), self.owners[after]
        ]
        mean = self._rearranged((*self.names[before], *new, *self.names[after]), owners)
        matrix = np.hstack([matrix[:, before], columns, matrix[:, after]])
        start = coefficients_for(mean._unstarted(matrix, kept := mean.estimable(matrix)), by_row)
        return replace(mean, start={mean.names[j]: start[k] for k, j in enumerate(kept)}), matrix

    def held_at(
        self, matrix: Array, values: Mapping[str, float], beta: Array | None
    ) -> tuple["Nonlinear", Array]:
        held = [name for name in values if name in self.parameters]
        if len(held) in (0, len(self.names)) or beta is None:
            return self, matrix
        start = dict(zip((self.names[j] for j in self.estimable(matrix)), beta, strict=True))
        numbers: dict[str, ast.expr] = {name: ast.Constant(values[name]) for name in held}
        text = arithmetic.spelling(substituted(self.curve.text, numbers))
        left = tuple(name for name in self.parameters if name not in held)
        kept = np.flatnonzero(~np.isin(self.names, held))
        mean = replace(self, curve=replace(self.curve, text=text, parameters=left, self_start=None))
        owners = np.unique(self.owners[kept], return_inverse=True)[1]
        mean = mean._rearranged(tuple(self.names[j] for j in kept), owners)
        return replace(mean, start=start), np.hstack(
            [matrix[:, kept], matrix[:, len(self.names) :]]
        )

    def _rearranged(self, names: tuple[str, ...], owners: Array) -> "Nonlinear":
        places = (owners == self.parameters.index(own.parameter) for own in self.covaried)
        covaried = tuple(
            replace(own, terms=(), columns=np.flatnonzero(place))
            for own, place in zip(self.covaried, places, strict=True)
        )
        return replace(self, names=names, owners=owners, covaried=covaried)

    def _unstarted(self, matrix: Array, kept: Array) -> NonlinearMean:
        return NonlinearMean(self.curve.compiled, self.owners, kept, matrix)

    def _by_coefficient(self, bounds: Bounds) -> Bounds:
        found = {}
        for written, ends in bounds.items():
            if (name := self.synonyms.get(written, written)) in self.names:
                found[name] = ends
            elif name in self.curve.indexed:
                own = np.flatnonzero(self.owners == self.parameters.index(name))
                found |= {self.names[j]: ends for j in own}
            elif name in self.parameters:
                raise EllipmixError(
                    f"{name} has covariates, so only its coefficients can have bounds. To keep it "
                    f"positive, write exp(l{name}); to bound each level's value, {name}[factor]."
                )
            else:
                raise unknown("parameter in `bounds`:", name, self.names)
        return found

    def _start(self, mean: NonlinearMean, names: Sequence[str], y: Array) -> Array:
        """A parameter's one value serves all rows; its other coefficients then start at zero."""
        start, parameters = self.start, self.parameters
        lower, upper = np.array([self.bounds.get(name, (-np.inf, np.inf)) for name in names]).T
        single = [0.0 if np.ndim(value := start.get(name, 0.0)) else value for name in parameters]
        values = coefficients_for(mean, np.broadcast_to(single, (len(y), len(single))))
        for k, parameter in enumerate(parameters):
            if np.ndim(vector := start.get(parameter, 0.0)):
                if len(vector) != (own := mean.owners == k).sum():
                    raise EllipmixError(
                        f"`start` gives {parameter} {len(vector)} values. Give one, or one for "
                        f"each of {listing(np.array(names)[own].tolist())}."
                    )
                values[own] = vector
        given = np.isin(parameters, list(start))
        for j, name in enumerate(names):
            if name in start and name not in parameters:
                values[j], given[mean.owners[j]] = start[name], True
        if not given.all():
            if (found := self_started(self.curve, mean, y, lower, upper)) is None:
                raise no_start(self.curve, np.array(parameters)[~given].tolist())
            values = np.where(given[mean.owners], values, found)
        for j in np.flatnonzero((values <= lower) | (values >= upper)).tolist():
            raise EllipmixError(
                f"The start of {names[j]}, {values[j]:g}, must lie strictly within its bounds, "
                f"{lower[j]:g} and {upper[j]:g}."
            )
        return values


def coefficient_names(parameter: str, linear: Linear, indexed: bool = False) -> list[str]:
    """Asym.Intercept and Asym.arm[T.b]; Vm[treated] if `indexed`; lKa without any covariate."""
    if indexed:
        (factor,) = linear.variables.values()
        return [f"{parameter}[{label}]" for label in Factor.of(factor).labels]
    if not linear.variables:
        return [parameter] * len(linear.names)
    return [f"{parameter}.{name}" for name in linear.names]
