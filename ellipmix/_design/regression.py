"""The design of a regression model, from matrices that formulaic or R has built."""

from collections import Counter
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np
import pandas as pd

from ellipmix import _limits
from ellipmix._arrays import Array
from ellipmix._data.columns import Column, Factor
from ellipmix._data.table import check_finite
from ellipmix._design.design import (
    Design,
    Labels,
    Targets,
    check_groups,
    outside_model,
    row_groups,
)
from ellipmix._design.groupings import independent_groups, one_group
from ellipmix._design.random_terms import RandomTerm, check_random_terms
from ellipmix._design.residuals import ResidualSpec
from ellipmix._errors import EllipmixError, listing
from ellipmix._formulas.mean import MeanFormula, Predictor, Term
from ellipmix._model.effects import Effects
from ellipmix._model.mean import Mean
from ellipmix._model.regression import Regression
from ellipmix._model.residual_terms import adapted_space
from ellipmix._model.space import Parameter, Space


@dataclass(frozen=True)
class Rows:
    """Everything about some rows but the response."""

    index: "pd.Index[Any]"
    #: X with its aliased columns, or the columns that a nonlinear mean reads. (N, m).
    matrix: Array
    offset: Array
    random: tuple[RandomTerm, ...] = ()
    #: The columns that `groups`, the correlation and the variance functions name.
    columns: Mapping[str, Column] = field(default_factory=dict)


@dataclass
class RegressionDesign(Design):
    labels: Labels
    y: Array
    mean: MeanFormula
    rows: Rows
    residual: ResidualSpec = field(default_factory=ResidualSpec)
    #: A column of independent groups, for a model whose other parts name none.
    unit: str | None = None
    #: Whether the working sigma^2 is the scatter amid the data, or the user's own.
    centred: bool = True

    structure: Regression = field(init=False)

    def __post_init__(self) -> None:
        self.index, random = self.rows.index, self.rows.random
        #: The random terms go outermost first; `order` sorts those of any `Rows` alike.
        self.order = sorted(range(len(random)), key=lambda j: len(random[j].factor.levels))
        self.random = [random[j] for j in self.order]
        self.groupings = self._groupings()
        self.group_name, self.groups = self._independent_groups()
        kind = "linear" if self.mean.is_linear else "nonlinear"
        self.title = f"Elliptical {kind} {'mixed ' * bool(random)}model"
        #: The columns of X that have a coefficient.
        self.kept = self.mean.estimable(self.rows.matrix)
        self.structure = self._assemble()
        if self.aliased:
            caution = (
                f"Dropped from the model, as combinations of earlier columns: "
                f"{listing(self.aliased)}. The other coefficients absorb their effects."
            )
            cautions = tuple(dict.fromkeys([*self.labels.cautions, caution]))
            self.labels = replace(self.labels, cautions=cautions)

    @property
    def terms(self) -> Sequence[Term]:
        return self.mean.terms

    @property
    def idle_grouping(self) -> str | None:
        correlated = self.random or self.residual.correlation
        return None if correlated or len(self.groups.levels) == len(self.y) else self.unit

    @property
    def is_crossed(self) -> bool:
        return bool(self.groupings) and self.group_name not in self.groupings

    @property
    def subjects(self) -> tuple[str | None, Factor]:
        if not self.is_crossed:
            return super().subjects
        return self.rows.random[0].group, self.rows.random[0].factor

    def coefficients_of(self, term: Term) -> list[int]:
        return np.flatnonzero(np.isin(self.kept, term.columns)).tolist()

    def uncentred(self) -> "RegressionDesign":
        return replace(self, centred=False)

    @property
    def aliased(self) -> list[str]:
        return np.delete(np.array(self.mean.names, dtype=object), self.kept).tolist()

    @property
    def synonyms(self) -> dict[str, str]:
        """A covariance either way round, and without its group where that is unambiguous."""
        spellings = [
            (f"{start}{group})", name)
            for term in self.random
            for name, entry in zip(term.parameters, term.entries, strict=True)
            for start in term.spelt(*entry)
            for group in ("", f"|{term.group}")
        ]
        counts = Counter(spelling for spelling, _ in spellings)
        own = {spelling: name for spelling, name in spellings if counts[spelling] == 1}
        return own | {
            other: name for other, name in self.mean.synonyms.items() if name in self.names
        }

    @property
    def remarks(self) -> list[str]:
        if not (names := self.mean.cornered):
            return []
        return [
            f"The curve has a corner that moves with {listing(names)}. The adjustment is derived "
            "for smooth curves, so check a test that matters with bootstrap()."
        ]

    @property
    def is_curve(self) -> bool:
        return not self.mean.is_linear

    @property
    def follows_own_fits(self) -> bool:
        return any(variance._follows_own_fit for variance in self.residual.variances)

    @property
    def starts_itself(self) -> bool:
        return self.mean.starts_itself

    @property
    def random_parameters(self) -> set[str]:
        """Those of a curve's parameters that have random effects."""
        return set()

    @property
    def frozen(self) -> "RegressionDesign":
        """The model whose likelihood this has, and which needs no turns to fit."""
        return self

    def beside(self, smaller: "RegressionDesign") -> "RegressionDesign":
        """A design with the scatter of `smaller`, in the terms of `frozen`."""
        return smaller

    def with_columns(self, predictor: Predictor, columns: Array, beta: Array) -> "RegressionDesign":
        """With other, independent columns for a predictor. A curve starts near the user's beta."""
        mean, matrix = self.mean.with_columns(self.rows.matrix, predictor, columns, beta)
        return self._altered(mean=mean, rows=replace(self.rows, matrix=matrix))

    def _altered(self, **changes: Any) -> "RegressionDesign":
        return replace(self, **changes)

    def on_boundary(self, values: Mapping[str, float]) -> "RegressionDesign":
        start = self.structure.mean_function.start
        mean, matrix = self.mean.held_at(self.rows.matrix, values, start)
        held = set(self.mean.names) - set(mean.names)
        left, random = {name: value for name, value in values.items() if name not in held}, []
        for term in (self.rows.random[j] for j in self.order):
            variances = np.array(term.parameters)[term.position.diagonal()].tolist()
            kept = [j for j, name in enumerate(variances) if name not in values]
            left = {name: value for name, value in left.items() if name not in variances}
            random += [term.only(kept)] if kept else []
        residual, left = self.residual.on_boundary(self.structure.residual, self.names, left)
        for name, value in left.items():
            raise outside_model(name, value)
        # The groups stay: outside the normal family, uncorrelated rows are still dependent.
        unit, innermost = self.group_name or "", [None, *self.groupings][-1]
        if residual.correlation and not residual.correlation.group:
            residual = replace(residual, correlation=replace(residual.correlation, group=innermost))
        columns = {unit: self.groups, **self.groupings, **self.rows.columns}
        rows = replace(self.rows, matrix=matrix, random=tuple(random), columns=columns)
        several = len(self.groups.levels) > 1
        return self._altered(
            mean=mean, rows=rows, residual=residual, unit=unit if several else None
        )

    def targets(self, theta: Array, new: Rows | None, with_scatter: bool) -> Targets:
        rows, function = new or self.rows, self.structure.mean_function
        beta = theta[self.structure.space.mean]
        self._check_estimable(rows)
        mean, gradient = function.on_rows(self.mean.without_aliased(rows.matrix, self.kept), beta)
        mean = rows.offset + mean
        check_finite("The mean", mean, rows.index)
        effects = []
        if rows.random:
            for j, known, parts in zip(self.order, self.random, self.parts, strict=True):
                term = rows.random[j]
                levels = term.factor.coded_as(known.factor)
                effects += [(term.matrix @ part.basis, levels) for part in parts]
        scatter = None
        if with_scatter:
            residual = self.residual.at(self.structure.residual, rows.columns, self.rows.columns)
            scatter = np.exp(2 * residual.log_sd(theta[None], mean[None])[0])
        return Targets(rows.index, mean, gradient, scatter, effects)

    def _check_estimable(self, rows: Rows) -> None:
        if rows is self.rows or not self.aliased:
            return
        if len(self.mean.estimable(np.vstack([self.rows.matrix, rows.matrix]))) > len(self.kept):
            raise EllipmixError(
                f"The fit cannot predict these rows: they need {listing(self.aliased)}, which "
                "the data could not estimate. Keep to combinations that the data hold."
            )

    def _groupings(self) -> dict[str, Factor]:
        found = {term.group: term.factor for term in self.random}
        for name in (self.unit, self.residual.correlation and self.residual.correlation.group):
            if name and name not in found:
                found[name] = self.residual.grouping(name, self.rows.columns)
        return dict(sorted(found.items(), key=lambda item: len(item[1].levels)))

    def _independent_groups(self) -> tuple[str | None, Factor]:
        correlation = self.residual.correlation
        if not self.groupings:
            return one_group(len(self.y)) if correlation else (None, row_groups(self.index))
        name, groups = independent_groups(self.groupings, self.unit)
        if name not in self.groupings and correlation and not correlation.group:
            raise EllipmixError(
                f"The factors {listing(self.groupings)} are crossed, so {correlation} must name "
                "the one within which rows are correlated, as in 'ar1(trial|subject)'."
            )
        return name, groups

    def _check_responses(self) -> None:
        rows, count = len(self.y), len(self.kept)
        if rows < 2:
            check_groups(self.groups, None)
        if np.ptp(self.y) == 0:
            raise EllipmixError(f"The response {self.labels.response} is constant. Check the data.")
        if rows <= count:
            raise EllipmixError(
                f"The model has more parameters than {rows} rows can identify. Use fewer terms."
            )

    def _mean_function(self) -> Mean:
        self._check_responses()
        matrix = self.mean.without_aliased(self.rows.matrix, self.kept)
        mean = self.mean.function(matrix, self.y, self.rows.offset)
        if np.abs(self.y - mean.origin).max() < 1e-13 * np.abs(self.y).max():
            raise EllipmixError(
                f"The predictors fit {self.labels.response} exactly, which leaves no scatter to "
                "estimate. Check that the response is not among them."
            )
        return mean

    def _effects(self, mean: Mean) -> list[Effects]:
        check_random_terms(self.random, mean.design)
        self.parts = [
            term.parts(self.groups.codes, place.start)
            for term, place in zip(self.random, self.places(len(self.kept)), strict=True)
        ]
        return [part for parts in self.parts for part in parts]

    def _assemble(self) -> Regression:
        mean = self._mean_function()
        effects = self._effects(mean)
        names = [self.mean.names[j] for j in self.kept]
        names += [name for term in self.random for name in term.parameters]
        residual, others = self.residual.build(
            len(names), self.rows.columns, self.groupings, self.y, self.centred
        )
        parameters = [Parameter(name, 0.0, *self.mean.bounds.get(name, ())) for name in names]
        parameters += [Parameter("sigma2", 1.0, lower=0.0), *others]
        _limits.SCATTER_PARAMETERS.check(len(parameters) - len(self.kept))

        coefficients, count = slice(0, len(self.kept)), len(parameters)
        shift, matrix = np.zeros(count), np.eye(count)
        shift[coefficients], matrix[coefficients, coefficients] = mean.shift, mean.matrix
        for term, parts, own in zip(
            self.random, self.parts, self.places(len(self.kept)), strict=True
        ):
            matrix[own, own] = term.to_user(parts)
        space = Space(
            self._distinct([parameter.name for parameter in parameters]),
            shift,
            matrix,
            np.array([parameter.lower for parameter in parameters]),
            np.array([parameter.upper for parameter in parameters]),
            coefficients,
            slice(0 if residual.follows_mean else coefficients.stop, count),
            tuple(term.cone for term in effects),
            residual.scales(np.array([parameter.lower for parameter in parameters])),
        )
        space = adapted_space(space, residual.correlation, residual.variances)
        start = np.array([parameter.start for parameter in others])
        return Regression(space, self.groups.codes, mean, effects, residual, start)

    def _distinct(self, names: list[str]) -> tuple[str, ...]:
        """A predictor or a factor may be called rho or power: the later name then gets a suffix."""
        terms = {term.name for term in self.terms}
        seen: Counter[str] = Counter()
        result = []
        for j, name in enumerate(names):
            seen[name] = max(seen[name], j >= len(self.kept) and name in terms) + 1
            result.append(name if seen[name] == 1 else f"{name}.{seen[name]}")
        return tuple(result)


def regression_of(design: Design, refusal: str) -> RegressionDesign:
    """The design, for what needs a regression's own parts."""
    if not isinstance(design, RegressionDesign):
        raise EllipmixError(refusal)
    return design


def with_terms(design: Design, purpose: str) -> RegressionDesign:
    """The design, for what needs a linear formula: the mean's, or a parameter's."""
    refusal = (
        f"{purpose} needs the terms of a linear formula. Give a curve's parameters their "
        "covariates in `parameters`, as in 'Asym ~ arm', or use test()."
    )
    if not (found := regression_of(design, refusal)).mean.predictors:
        raise EllipmixError(refusal)
    return found
