"""Correlations whose entries are the parameters themselves."""

from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property

import numpy as np

from ellipmix._arrays import Array, Derivatives, eigh
from ellipmix._errors import EllipmixError
from ellipmix._model.correlation.base import ORDER, Correlation, check_whole_lags, lags, since_first
from ellipmix._model.space import Parameter

_MOST_LAGS = 50


@dataclass(frozen=True)
class CompoundSymmetry(Correlation):
    """One correlation between any two rows of a group. It may be negative.

    Parameters
    ----------
    column : str, optional
        Not needed, for the places of the rows do not matter.
    group : str, optional
        The factor within which rows are correlated; by default the model's innermost grouping.
    by : str, optional
        A factor, each of whose levels gets its own parameters.

    Examples
    --------
    >>> alike = em.correlations.CompoundSymmetry(group="subject")
    >>> m = em.fit("distance ~ age + sex", em.datasets.orthodont(), correlation=alike)
    >>> print(f"{m.params['rho']:.2f}")
    0.60
    """

    independent_at = 0.0
    linear_in_parameters = True
    _name, _in_nlme = "cs", "corCompSymm"

    @classmethod
    def _arguments(cls, column: str, group: str) -> tuple[list[str], str]:
        """It has no positions, so a lone name is the group."""
        return [], group or column.removeprefix(ORDER)

    def parameters(self, x: Array, groups: Array, levels: Sequence[str]) -> list[Parameter]:
        return [Parameter("rho", 0.1, -1 / (np.bincount(groups).max() - 1), 1.0)]

    def matrix(self, values: Array, x: Array) -> Array:
        return self.derivatives(values, x).value

    def derivatives(self, values: Array, x: Array) -> Derivatives:
        identity = np.broadcast_to(np.eye(x.shape[-1]), (1, *x.shape, x.shape[-1]))
        apart = 1 - identity
        return Derivatives(identity + values[:, :, None, None] * apart, apart[..., None])


@dataclass(frozen=True)
class Unstructured(Correlation):
    """A free correlation for each pair of up to 30 visits.

    Parameters
    ----------
    column : str
        The visit, which is read as a factor.
    group : str, optional
        The factor within which rows are correlated; by default the model's innermost grouping.
    by : str, optional
        A factor, each of whose levels gets its own parameters.

    Examples
    --------
    >>> free = em.correlations.Unstructured("age", "subject")
    >>> m = em.fit("distance ~ age + sex", em.datasets.orthodont(), correlation=free)
    >>> print(f"{m.params['rho(8,14)']:.2f}")
    0.46
    """

    column: str = field()
    categorical = True
    independent_at = 0.0
    linear_in_parameters = True
    _needs_column = True
    _name, _in_nlme = "unstructured", "corSymm"

    def parameters(self, x: Array, groups: Array, levels: Sequence[str]) -> list[Parameter]:
        if len(levels) > 30:
            raise EllipmixError(
                f"unstructured({self.column}) would have a correlation for each pair of "
                f"{len(levels)} visits, and the limit is 30. Use ar1 or car1."
            )
        pairs = ((i, j) for i in range(len(levels)) for j in range(i))
        return [Parameter(f"rho({levels[j]},{levels[i]})", 0.0, -1.0, 1.0) for i, j in pairs]

    def matrix(self, values: Array, x: Array) -> Array:
        visit = x.astype(int)
        return self._whole(values)[:, visit[..., :, None], visit[..., None, :]]

    def derivatives(self, values: Array, x: Array) -> Derivatives:
        return _of_linear(self, values, x)

    def is_valid(self, values: Array) -> Array:
        return eigh(self._whole(values))[0][:, 0] > 0

    def _whole(self, values: Array) -> Array:
        visits = round((1 + (1 + 8 * values.shape[1]) ** 0.5) / 2)
        lower = np.zeros((len(values), visits, visits))
        lower[:, *np.tril_indices(visits, -1)] = values
        return lower + lower.mT + np.eye(visits)


@dataclass(frozen=True)
class Toeplitz(Correlation):
    """A free correlation for each lag that occurs between whole-numbered visits.

    Parameters
    ----------
    column : str
        The visit: whole numbers, or a factor whose levels are in the order of time.
    group : str, optional
        The factor within which rows are correlated; by default the model's innermost grouping.
    by : str, optional
        A factor, each of whose levels gets its own parameters.

    Examples
    --------
    >>> by_lag = em.correlations.Toeplitz("age", "subject")
    >>> m = em.fit("distance ~ age + sex", em.datasets.orthodont(), correlation=by_lag)
    >>> m.params.iloc[-3:].round(2).to_dict()
    {'rho(2)': 0.62, 'rho(4)': 0.66, 'rho(6)': 0.42}
    """

    column: str = field()
    #: The sets of visits that the groups attend, but for those within another. A fit fills it in.
    _patterns: tuple[tuple[int, ...], ...] = field(default=(), kw_only=True, repr=False)

    independent_at = 0.0
    linear_in_parameters = True
    _needs_column = _takes_visits = True
    _name = "toeplitz"

    def parameters(self, x: Array, groups: Array, levels: Sequence[str]) -> list[Parameter]:
        bound = self if self._patterns else self._on_rows(x, groups, True)[0]
        return [Parameter(f"rho({lag})", 0.0, -1.0, 1.0) for lag in bound._lags[1:]]

    def matrix(self, values: Array, x: Array) -> Array:
        apart = np.round(lags(x))
        known = self._lags if self._patterns else np.unique(apart)
        # Only rows of different groups, which are never linked, can be at an unknown lag.
        place = np.minimum(np.searchsorted(known, apart), len(known) - 1)
        return np.insert(values, 0, 1.0, axis=1)[:, place]

    def derivatives(self, values: Array, x: Array) -> Derivatives:
        return _of_linear(self, values, x)

    def is_valid(self, values: Array) -> Array:
        """Positive definite for each group: the data say nothing of longer series."""
        matrices = (self.matrix(values, np.array(visits)) for visits in self._patterns)
        least = [eigh(matrix)[0][:, 0] for matrix in matrices]
        return np.min([np.ones(len(values)), *least], axis=0) > 0

    def _on_rows(self, x: Array, groups: Array, centred: bool) -> tuple["Toeplitz", Array]:
        check_whole_lags(self, x, groups)
        x, order = since_first(x, groups), np.argsort(groups, kind="stable")
        by_group = np.split(x[order].astype(int), np.cumsum(np.bincount(groups))[:-1])
        patterns: list[frozenset[int]] = []
        for visits in sorted({frozenset(own.tolist()) for own in by_group}, key=len, reverse=True):
            self._check_count(len(visits) - 1)
            if not any(visits <= wider for wider in patterns):
                patterns.append(visits)
        bound = replace(self, _patterns=tuple(tuple(sorted(visits)) for visits in patterns))
        self._check_count(len(bound._lags) - 1)
        return bound, x

    @cached_property
    def _lags(self) -> Array:
        return np.unique(np.concatenate([lags(np.array(own)).ravel() for own in self._patterns]))

    def _check_count(self, count: int) -> None:
        if count > _MOST_LAGS:
            raise EllipmixError(
                f"{self} would have a correlation for each of {count} lags or more, and the limit "
                f"is {_MOST_LAGS}. Use ar1 or arma, or number the visits 1, 2, 3."
            )


def _of_linear(structure: Correlation, values: Array, x: Array) -> Derivatives:
    count = values.shape[1]
    units = structure.matrix(np.eye(count), x) - structure.matrix(np.zeros((1, count)), x)
    return Derivatives(structure.matrix(values, x), np.moveaxis(units, 0, -1)[None])
