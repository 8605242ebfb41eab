"""The residual structure that the user asked for, bound to the columns that it names."""

from collections.abc import Collection, Mapping
from dataclasses import dataclass, replace

import numpy as np

from ellipmix._arrays import Array
from ellipmix._data.columns import Column, Factor, as_numbers
from ellipmix._errors import EllipmixError
from ellipmix._formulas.tokens import split
from ellipmix._model.correlation import Correlation
from ellipmix._model.residual import Residual
from ellipmix._model.residual_terms import CorrelationTerm, VarianceTerm
from ellipmix._model.space import Parameter
from ellipmix._model.variance import Fixed, Variance


@dataclass(frozen=True)
class ResidualSpec:
    """`weights` names a column of known precisions: a row's scatter is sigma^2 / weight."""

    correlation: Correlation | None = None
    variances: tuple[Variance, ...] = ()
    weights: str | None = None

    @property
    def variance_columns(self) -> list[str]:
        columns = [variance.column for variance in self.variances if not variance._follows_mean]
        return [*columns, self.weights] if self.weights else columns

    @property
    def covariates(self) -> list[str]:
        """The columns that place the rows and that scale them."""
        position = self.correlation.column if self.correlation else None
        return [position, *self.variance_columns] if position else self.variance_columns

    @property
    def columns(self) -> list[str]:
        group = self.correlation.group if self.correlation else None
        return [*grouping_columns(group), *self.covariates]

    @staticmethod
    def grouping(name: str, columns: Mapping[str, Column]) -> Factor:
        return Factor.crossing(columns[part] for part in grouping_columns(name, columns))

    def build(
        self,
        sigma2: int,
        columns: Mapping[str, Column],
        groupings: Mapping[str, Factor],
        y: Array | None,
    ) -> tuple[Residual, list[Parameter]]:
        """The residual, and its parameters, which follow theta[sigma2]. `groupings` go inwards.

        Given the responses `y`, the log-linear variance functions are centred.
        """
        parameters: list[Parameter] = []

        def place(own: list[Parameter]) -> slice:
            parameters.extend(own)
            end = sigma2 + 1 + len(parameters)
            return slice(end - len(own), end)

        correlation = None
        if self.correlation:
            x, levels, groups = _positions(self.correlation, columns, groupings)
            own = self.correlation.parameters(x, groups, levels)
            correlation = CorrelationTerm(self.correlation, x, groups, place(own), own)
        variances = []
        for variance in self._all_variances():
            x, levels = self._covariate(variance, columns, columns)
            own, centre = variance.parameters(x, levels), 0.0
            if y is not None:
                centre = variance._centre(y if variance._follows_mean else x)
            variances.append(VarianceTerm(variance, x, place(own), own, centre))
        return Residual(sigma2, correlation, tuple(variances)), parameters

    def at(
        self, residual: Residual, columns: Mapping[str, Column], fitted: Mapping[str, Column]
    ) -> Residual:
        """The variance functions of `residual` on other rows."""
        variances = tuple(
            replace(term, x=self._covariate(term.structure, columns, fitted)[0])
            for term in residual.variances
        )
        return Residual(residual.sigma2, None, variances)

    def _all_variances(self) -> list[Variance]:
        return [*self.variances, _Weights(self.weights)] if self.weights else [*self.variances]

    def _covariate(
        self, variance: Variance, columns: Mapping[str, Column], fitted: Mapping[str, Column]
    ) -> tuple[Array, list[str]]:
        name = variance.column
        if variance._follows_mean:
            return np.zeros(0), []
        if variance.categorical:
            known = Factor.of(fitted[name])
            codes = Factor.of(columns[name]).coded_as(known)
            if np.any(codes < 0):
                raise EllipmixError(f"{variance} has no variance for a new level of {name!r}.")
            return codes, known.labels
        return variance._covariate(as_numbers(name, columns[name], f"The column of {variance}")), []


class _Weights(Fixed):
    def __str__(self) -> str:
        return "weights"

    def _covariate(self, numbers: Array) -> Array:
        if np.any(numbers <= 0):
            raise EllipmixError(
                f"Weights must be positive, and the least is {numbers.min():g}. Remove such rows."
            )
        return 1 / numbers


def grouping_columns(name: str | None, known: Collection[str] = ()) -> list[str]:
    """The columns of a grouping written a, a:b or a/b, unless a `known` column has that name."""
    if not name or name in known:
        return [name] if name else []
    return [part.strip("`") for _, part in split(name, ":", "/")]


def _positions(
    correlation: Correlation, columns: Mapping[str, Column], groupings: Mapping[str, Factor]
) -> tuple[Array, list[str], Array]:
    """Each row's position (N,), the labels of a factor's positions, and each row's group (N,)."""
    if not groupings:
        raise EllipmixError(
            f"{correlation} needs groups within which rows are correlated. "
            "Name them in `groups`, or after a bar, as in 'ar1(visit|subject)'."
        )
    name = correlation.group or list(groupings)[-1]
    groups, column = groupings[name], correlation.column
    if len(groups.levels) == len(groups):
        raise EllipmixError(f"Each group of {name!r} has one row. Drop the correlation.")
    if column is None and correlation._needs_column:
        kind = correlation._kind
        raise EllipmixError(f"{kind} needs the column that places the rows. Write {kind}(column).")
    if column is None:
        return np.zeros(len(groups)), [], groups.codes
    visits = Factor.of(columns[column])
    cells, counts = np.unique(groups.codes * len(visits.levels) + visits.codes, return_counts=True)
    if counts.max() > 1:
        group, visit = divmod(int(cells[counts.argmax()]), len(visits.levels))
        raise EllipmixError(
            f"{column} = {visits.levels[visit]} is repeated within {name} {groups.levels[group]}, "
            f"and {correlation} needs one row for each. Average or remove the repeats."
        )
    if correlation.categorical:
        return visits.codes, visits.labels, groups.codes
    return as_numbers(column, columns[column], f"The column of {correlation}"), [], groups.codes
