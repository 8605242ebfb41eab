"""The design of a regression model, from matrices that formulaic or R has built."""

from collections import Counter
from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np
import pandas as pd

from ellipmix import _limits
from ellipmix._arrays import Array
from ellipmix._errors import EllipmixError, listing
from ellipmix._inputs import spans
from ellipmix._inputs.coding import Linear
from ellipmix._inputs.columns import Column, Factor
from ellipmix._inputs.design import (
    Design,
    Labels,
    Targets,
    check_groups,
    outside_model,
    row_groups,
)
from ellipmix._inputs.expression import Nonlinear
from ellipmix._inputs.random_checks import check_random_terms
from ellipmix._inputs.residuals import ResidualSpec
from ellipmix._inputs.table import check_finite
from ellipmix._model.block import WORKING_CELLS
from ellipmix._model.correlation import CAR1
from ellipmix._model.effects import Effects
from ellipmix._model.mean import LinearMean, Mean, NonlinearMean
from ellipmix._model.regression import Regression
from ellipmix._model.space import Parameter, Space


@dataclass(frozen=True)
class RandomTerm:
    """Effects with the columns `matrix` (N, k) and one Delta, for the levels of `factor`."""

    group: str
    factor: Factor
    names: tuple[str, ...]
    matrix: Array

    @property
    def parameters(self) -> list[str]:
        names, (rows, columns) = self.names, np.tril_indices(len(self.names))
        return [
            f"var({names[i]}|{self.group})"
            if i == j
            else f"cov({names[j]},{names[i]}|{self.group})"
            for i, j in zip(rows, columns, strict=True)
        ]

    def only(self, effects: list[int]) -> "RandomTerm":
        names = tuple(self.names[j] for j in effects)
        return replace(self, names=names, matrix=self.matrix[:, effects])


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
    mean: Linear | Nonlinear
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
        kind = "linear" if isinstance(self.mean, Linear) else "nonlinear"
        self.title = f"Elliptical {kind} {'mixed ' * bool(random)}model"
        #: The columns of X that have a coefficient.
        self.kept = np.arange(len(self.mean.names))
        if isinstance(self.mean, Linear):
            self.kept = spans.independent(self.rows.matrix)
        self.structure = self._assemble()
        if self.aliased:
            caution = (
                f"Dropped from the model, as combinations of earlier columns: "
                f"{listing(self.aliased)}. The other coefficients absorb their effects."
            )
            cautions = tuple(dict.fromkeys([*self.labels.cautions, caution]))
            self.labels = replace(self.labels, cautions=cautions)

    @property
    def aliased(self) -> list[str]:
        return np.delete(np.array(self.mean.names, dtype=object), self.kept).tolist()

    @property
    def synonyms(self) -> dict[str, str]:
        """A covariance either way round, and without its group where that is unambiguous."""
        spellings = [
            (f"{start}{group})", name)
            for term in self.random
            for name, i, j in zip(term.parameters, *np.tril_indices(len(term.names)), strict=True)
            for a, b in {(term.names[i], term.names[j]), (term.names[j], term.names[i])}
            for start in [f"var({a}" if i == j else f"cov({a},{b}"]
            for group in ("", f"|{term.group}")
        ]
        counts = Counter(spelling for spelling, _ in spellings)
        return {spelling: name for spelling, name in spellings if counts[spelling] == 1}

    def with_matrix(self, matrix: Array) -> "RegressionDesign":
        """The same model with other, independent columns for X."""
        mean = Linear(tuple(f"column {j + 1}" for j in range(matrix.shape[1])), (), {})
        return replace(self, mean=mean, rows=replace(self.rows, matrix=matrix))

    def on_boundary(self, values: Mapping[str, float]) -> "RegressionDesign":
        left, random, residual = dict(values), [], self.residual
        for term in self.random:
            variances = (f"var({name}|{term.group})" for name in term.names)
            kept = [j for j, name in enumerate(variances) if left.pop(name, None) is None]
            random += [term.only(kept)] if kept else []
        correlation = self.structure.residual.correlation
        if correlation and isinstance(correlation.structure, CAR1):
            rho = self.names[correlation.place.start]
            if left.get(rho) == 0:
                del left[rho]
                residual = replace(residual, correlation=None)
        for name, value in left.items():
            raise outside_model(name, value)
        # The groups stay: outside the normal family, uncorrelated rows are still dependent.
        unit, innermost = self.group_name or "", list(self.groupings)[-1]
        if residual.correlation and not residual.correlation.group:
            residual = replace(residual, correlation=replace(residual.correlation, group=innermost))
        rows = replace(
            self.rows, random=tuple(random), columns={**self.groupings, **self.rows.columns}
        )
        return replace(self, rows=rows, residual=residual, unit=unit)

    def targets(self, theta: Array, new: Rows | None, with_scatter: bool) -> Targets:
        rows, function = new or self.rows, self.structure.mean_function
        beta = theta[self.structure.space.mean]
        if isinstance(function, NonlinearMean):
            mean, gradient = _curve(NonlinearMean(function.compiled, rows.matrix, beta), beta)
            check_finite("The mean", mean, rows.index)
        else:
            self._check_estimable(rows)
            matrix = rows.matrix[:, self.kept]
            gradient = matrix @ function.matrix
            mean = rows.offset + matrix @ function.shift + gradient @ beta
        effects = []
        if rows.random:
            for j, known, working in zip(
                self.order, self.random, self.structure.effects, strict=True
            ):
                term = rows.random[j]
                effects.append((term.matrix @ working.basis, term.factor.coded_as(known.factor)))
        scatter = None
        if with_scatter:
            residual = self.residual.at(self.structure.residual, rows.columns, self.rows.columns)
            scatter = np.exp(2 * residual.log_sd(theta[None], mean[None])[0])
        return Targets(rows.index, mean, gradient, scatter, effects)

    def _check_estimable(self, rows: Rows) -> None:
        if rows is self.rows or not self.aliased:
            return
        if len(spans.independent(np.vstack([self.rows.matrix, rows.matrix]))) > len(self.kept):
            raise EllipmixError(
                f"The fit cannot predict these rows: they need {listing(self.aliased)}, which "
                "the data could not estimate. Keep to combinations that the data hold."
            )

    def _groupings(self) -> dict[str, Factor]:
        """Every grouping that the model names, outermost first."""
        found = {term.group: term.factor for term in self.random}
        for name in (self.unit, self.residual.correlation and self.residual.correlation.group):
            if name and name not in found:
                found[name] = self.residual.grouping(name, self.rows.columns)
        return dict(sorted(found.items(), key=lambda item: len(item[1].levels)))

    def _independent_groups(self) -> tuple[str | None, Factor]:
        if not self.groupings:
            return None, row_groups(self.index)
        (name, outermost), *inner = self.groupings.items()
        for other, factor in inner:
            if not factor.is_nested_in(outermost):
                raise EllipmixError(
                    f"{name!r} and {other!r} are crossed, and the method needs independent groups. "
                    f"Make one a fixed factor, or write {name}/{other} if they are nested."
                )
        if self.unit and len(self.groupings[self.unit].levels) > len(outermost.levels):
            raise EllipmixError(
                f"The groups of {self.unit!r} are not independent: they lie within those of "
                f"{name!r}. Drop `groups`."
            )
        return name, outermost

    def _mean_function(self) -> Mean:
        rows, count = len(self.y), len(self.kept)
        check_groups(self.groups, self.group_name)
        if np.ptp(self.y) == 0:
            raise EllipmixError(f"The response {self.labels.response} is constant. Check the data.")
        if rows <= count:
            raise EllipmixError(
                f"The model has more parameters than {rows} rows can identify. Use fewer terms."
            )
        if isinstance(self.mean, Nonlinear):
            return NonlinearMean(self.mean.compiled(), self.rows.matrix, np.array(self.mean.start))
        matrix = self.rows.matrix[:, self.kept] if self.aliased else self.rows.matrix
        mean = LinearMean(matrix, self.y, self.rows.offset)
        if np.abs(self.y - mean.origin).max() < 1e-13 * np.abs(self.y).max():
            raise EllipmixError(
                f"The predictors fit {self.labels.response} exactly, which leaves no scatter to "
                "estimate. Check that the response is not among them."
            )
        return mean

    def _effects(self, mean: Mean) -> list[Effects]:
        check_random_terms(self.random, mean.design if isinstance(mean, LinearMean) else None)
        effects, first = [], len(self.kept)
        for term in self.random:
            effects.append(Effects(term.matrix, term.factor.codes, self.groups.codes, first))
            first = effects[-1].cone.entries.stop
        return effects

    def _assemble(self) -> Regression:
        mean = self._mean_function()
        effects = self._effects(mean)
        names = [self.mean.names[j] for j in self.kept]
        names += [name for term in self.random for name in term.parameters]
        residual, others = self.residual.build(
            len(names), self.rows.columns, self.groupings, self.y if self.centred else None
        )
        parameters = [Parameter(name, 0.0) for name in names]
        parameters += [Parameter("sigma2", 1.0, lower=0.0), *others]
        _limits.SCATTER_PARAMETERS.check(len(parameters) - len(self.kept))

        coefficients, count = slice(0, len(self.kept)), len(parameters)
        shift, matrix = np.zeros(count), np.eye(count)
        shift[coefficients], matrix[coefficients, coefficients] = mean.shift, mean.matrix
        for term in effects:
            matrix[term.cone.entries, term.cone.entries] = term.to_user()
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
        start = np.array([parameter.start for parameter in others])
        return Regression(space, self.groups.codes, mean, effects, residual, start)

    def _distinct(self, names: list[str]) -> tuple[str, ...]:
        """A predictor or a factor may be called rho or power: the later name then gets a suffix."""
        terms = {term.name for term in self.mean.terms} if isinstance(self.mean, Linear) else set()
        seen: Counter[str] = Counter()
        result = []
        for j, name in enumerate(names):
            seen[name] = max(seen[name], j >= len(self.kept) and name in terms) + 1
            result.append(name if seen[name] == 1 else f"{name}.{seen[name]}")
        return tuple(result)


@np.errstate(all="ignore")
def _curve(function: NonlinearMean, beta: Array) -> tuple[Array, Array]:
    """The value and the gradient, in runs of rows: each row comes with a Hessian too."""
    rows = len(function.origin)
    value, gradient = np.empty(rows), np.empty((rows, len(beta)))
    for run in np.array_split(np.arange(rows), 1 + rows * len(beta) ** 2 // WORKING_CELLS):
        curve = function.derivatives(beta[None], run)
        value[run], gradient[run] = curve.value[0], curve.gradient[0]
    return value, gradient
