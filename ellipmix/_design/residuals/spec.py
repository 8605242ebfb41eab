"""The residual structure that the user asked for, bound to the columns that it names."""

from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass, replace

import numpy as np

from ellipmix._arrays import Array
from ellipmix._data.columns import Column, Factor, as_numbers
from ellipmix._design.residuals.positions import (
    grouping,
    grouping_columns,
    on_rows,
    position_columns,
)
from ellipmix._errors import EllipmixError
from ellipmix._model.correlation import Correlation
from ellipmix._model.residual import Residual
from ellipmix._model.residual_terms import CorrelationTerm, VarianceTerm
from ellipmix._model.space import Parameter
from ellipmix._model.spelling import in_stratum, runs
from ellipmix._model.variance import Fixed, Variance

Columns = Mapping[str, Column]


@dataclass(frozen=True)
class ResidualSpec:
    """`weights` names a column of known precisions: a row's scatter is sigma^2 / weight.

    Where a method takes the `known` columns, one of them may have a name such as a:b.
    """

    correlation: Correlation | None = None
    variances: tuple[Variance, ...] = ()
    weights: str | None = None

    grouping = staticmethod(grouping)

    @property
    def positions(self) -> list[str]:
        """The columns that place the rows."""
        return position_columns(self.correlation)

    def factors(self, known: Collection[str] = ()) -> list[str]:
        """The columns that only part the rows into strata."""
        by = self.correlation.by if self.correlation else None
        of_variances = (name for one in self.variances for name in _factors(one, known))
        return [*grouping_columns(by, known), *of_variances]

    def scaling(self, known: Collection[str] = ()) -> list[str]:
        """The columns that the variance functions and the weights read."""
        names = []
        for one in self._all_variances():
            names += _factors(one, known)
            names += [] if one.categorical or one._follows_mean else [one.column]
        return names

    def columns(self, known: Collection[str] = ()) -> list[str]:
        """All that place the rows or scale them, without the groups."""
        return [*self.positions, *self.factors(known), *self.scaling(known)]

    @property
    def covariates(self) -> list[str]:
        return self.columns()

    def build(
        self,
        sigma2: int,
        columns: Columns,
        groupings: Mapping[str, Factor],
        y: Array,
        centred: bool,
    ) -> tuple[Residual, list[Parameter]]:
        """The residual, and its parameters, which follow theta[sigma2]. `groupings` go inwards.

        Unless `centred`, the working parameters are the user's own.
        """
        parameters: list[Parameter] = []

        def place(own: Sequence[Parameter]) -> slice:
            parameters.extend(own)
            end = sigma2 + 1 + len(parameters)
            return slice(end - len(own), end)

        correlation = None
        if self.correlation:
            structure, x, groups, own = on_rows(
                self.correlation, columns, groupings, len(y), centred
            )
            correlation = CorrelationTerm(structure, x, groups, place(own), own)
        terms = (_variance_term(one, columns, y, centred) for one in self._all_variances())
        variances = tuple(replace(term, place=place(term.parameters)) for term in terms)
        return Residual(sigma2, correlation, variances), parameters

    def at(self, residual: Residual, columns: Columns, fitted: Columns) -> Residual:
        """The variance functions of `residual` on other rows."""
        variances = []
        for term in residual.variances:
            x, strata = _covariate(term.structure, columns, fitted)
            variances.append(
                replace(term, x=x, strata=None if term.strata is None else strata.codes)
            )
        return Residual(residual.sigma2, None, tuple(variances))

    def on_boundary(
        self, residual: Residual, names: Sequence[str], held: Mapping[str, float]
    ) -> tuple["ResidualSpec", dict[str, float]]:
        """The smaller structure with the `held` parameters at their ends, and those it leaves."""
        left, correlation, variances = dict(held), self.correlation, list(self.variances)

        def drop(term: CorrelationTerm | VarianceTerm) -> None:
            for name in names[term.place]:
                left.pop(name, None)

        if correlation and (term := residual.correlation):
            at = term.structure.independent_at
            if term.independence() and all(held.get(name) == at for name in names[term.place]):
                correlation = None
            else:
                correlation = correlation._without(_ends(term, names, held)) or correlation
            if correlation is not self.correlation:
                drop(term)
        for j, (variance, own) in enumerate(zip(self.variances, residual.variances, strict=False)):
            if smaller := variance._without(_ends(own, names, held)):
                variances[j] = smaller
                drop(own)
        return replace(self, correlation=correlation, variances=tuple(variances)), left

    def _all_variances(self) -> list[Variance]:
        return [*self.variances, _Weights(self.weights)] if self.weights else [*self.variances]


class _Weights(Fixed):
    def __str__(self) -> str:
        return "weights"

    def _covariate(self, numbers: Array) -> Array:
        if np.any(numbers <= 0):
            raise EllipmixError(
                f"Weights must be positive, and the least is {numbers.min():g}. Remove such rows."
            )
        return 1 / numbers


def _factors(variance: Variance, known: Collection[str]) -> list[str]:
    own = grouping_columns(variance.column, known) if variance.categorical else []
    return [*grouping_columns(variance.by, known), *own]


def _variance_term(variance: Variance, columns: Columns, y: Array, centred: bool) -> VarianceTerm:
    """Its place in theta is still to be set."""
    x, cells = _covariate(variance, columns, columns)
    # The responses stand in for fitted values, which are never exactly 0.
    typical = np.where(y == 0, np.abs(y).mean(), y) if variance._follows_mean else x
    if variance.categorical or not variance.by:
        variance.parameters(typical, cells.labels)  # It refuses what has no centre.
        centre = variance._centre(y if variance._follows_mean else x) if centred else 0.0
        typical = variance._relative(typical, centre)
        own, others = variance.parameters(typical, cells.labels), variance._other_starts(typical)
        return VarianceTerm(variance, x, slice(0), own, centre, other_starts=others)
    # No centre: with one sigma^2 for all strata, another origin would be another model.
    parts = {label: typical[cells.codes == code] for code, label in enumerate(cells.labels)}
    each = [
        [in_stratum(p, label) for p in variance.parameters(v, [])] for label, v in parts.items()
    ]
    starts = zip(*map(variance._other_starts, parts.values()), strict=True)
    return VarianceTerm(
        variance, x, slice(0), [one for own in each for one in own], 0.0, cells.codes,
        runs([len(own) for own in each]), [np.concatenate(alike).tolist() for alike in starts],
    )  # fmt: skip


def _covariate(variance: Variance, columns: Columns, fitted: Columns) -> tuple[Array, Factor]:
    """x, and the cells of its factors in the coding of the `fitted` rows."""
    cells, name = _cells(variance, columns, fitted), variance.column
    if variance._follows_mean:
        return np.zeros(0), cells
    if variance.categorical:
        return cells.codes, cells
    return variance._covariate(as_numbers(name, columns[name], f"The column of {variance}")), cells


def _cells(variance: Variance, columns: Columns, fitted: Columns) -> Factor:
    if not (names := _factors(variance, fitted)):
        return Factor(np.zeros(0, dtype=int), ())
    known = [Factor.of(fitted[name]) for name in names]
    new = [
        Factor(Factor.of(columns[name]).coded_as(own), own.levels)
        for name, own in zip(names, known, strict=True)
    ]
    cells = Factor.crossing(known)
    unseen = any(np.any(own.codes < 0) for own in new)
    if unseen or np.any((codes := Factor.crossing(new).coded_as(cells)) < 0):
        raise EllipmixError(f"{variance} has no variance for a new level of {':'.join(names)!r}.")
    return Factor(codes, cells.levels)


def _ends(
    term: CorrelationTerm | VarianceTerm, names: Sequence[str], held: Mapping[str, float]
) -> dict[str, float]:
    """The term's held parameters by their plain names; none unless every stratum's are alike."""
    found: dict[str, set[float | None]] = {}
    for parameter, name in zip(term.parameters, names[term.place], strict=True):
        found.setdefault(parameter.name.partition("(")[0], set()).add(held.get(name))
    if any(len(values) > 1 for values in found.values()):
        return {}
    return {name: value for name, (value,) in found.items() if value is not None}
