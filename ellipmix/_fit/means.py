"""Means of the levels of factors, and their contrasts."""

from collections.abc import Hashable, Mapping
from typing import TYPE_CHECKING, Any

import pandas as pd

from ellipmix._design.regression import with_terms
from ellipmix._fit.base import Fitted, Names, listed
from ellipmix._means import tables
from ellipmix._means.grid import Grid, Request
from ellipmix._means.tables import Options
from ellipmix._means.weights import Kind
from ellipmix._plots.means import plot_contrasts, plot_means
from ellipmix._progress import watched

if TYPE_CHECKING:
    from matplotlib.axes import Axes


class Means(Fitted):
    @watched
    def means(
        self,
        factor: Names = None,
        by: Names = None,
        *,
        at: Mapping[str, Any] | None = None,
        weights: str = "equal",
        slope: str | None = None,
        scale: str = "link",
        level: float = 0.95,
        adjust: str = "none",
        method: str = "auto",
        parameter: str | None = None,
    ) -> pd.DataFrame:
        """The mean at each level of `factor` within each of `by`: estimate, se, lower, upper.

        Other factors are averaged over, with "equal" or "proportional" `weights`, and numbers are
        at their mean. `at`, such as {"age": [8, 14]}, sets any of them. With `slope`, the rows are
        trends in that number, and have a `pvalue`. `scale="response"` undoes a logarithm.
        """
        grid = self._grid("means()", factor, by, at, weights, slope, parameter)
        return tables.means(
            self._solution, grid, Options(method, level, "two-sided", adjust, scale)
        )

    @watched
    def contrasts(
        self,
        factor: Names,
        kind: Kind = "pairwise",
        by: Names = None,
        *,
        reference: Any = None,
        at: Mapping[str, Any] | None = None,
        weights: str = "equal",
        slope: str | None = None,
        scale: str = "link",
        level: float = 0.95,
        alternative: str = "two-sided",
        adjust: str | None = None,
        method: str = "auto",
        parameter: str | None = None,
    ) -> pd.DataFrame:
        """Contrasts of the `means` of `factor` within each of `by`, with intervals and p-values.

        `kind` is "pairwise", "control" (the first level, or `reference`), "consecutive",
        "polynomial", or your own weights, {"name": [1, -0.5, -0.5]}. Several factors with a kind
        each give differences of differences. With `scale="response"`, differences become ratios.

        `adjust` is "tukey", "dunnett", "multivariate", "holm", "bonferroni", "sidak", "scheffe" or
        "none". By default the first three serve the first three kinds, within each of `by`.
        """
        grid = self._grid("contrasts()", factor, by, at, weights, slope, parameter)
        options = Options(method, level, alternative, adjust, scale)
        return tables.contrasts(self._solution, grid, kind, reference, options)

    @watched
    def pairwise(
        self,
        factor: str,
        *,
        at: Mapping[str, Hashable] | None = None,
        adjust: str = "tukey",
        level: float = 0.95,
        method: str = "auto",
        parameter: str | None = None,
    ) -> pd.DataFrame:
        """All differences between a factor's levels, later less earlier, labelled by the index.

        It is `contrasts(factor)` with a column `r_star`, and warns where it averages over an
        interaction that `at` does not settle.
        """
        grid = self._grid("pairwise()", [factor], None, at, "equal", None, parameter)
        return tables.pairwise(self._solution, grid, Options(method, level, adjust=adjust))

    def plot_means(
        self, factor: Names, by: Names = None, *, ax: "Axes | None" = None, **options: Any
    ) -> "Axes":
        """The `means` with their intervals, over the data. It takes the options of `means`."""
        table = self.means(factor, by, **options)
        return plot_means(table, *self._drawn(factor, by, options), ax)

    def plot_contrasts(
        self,
        factor: Names,
        kind: Kind = "pairwise",
        by: Names = None,
        *,
        ax: "Axes | None" = None,
        **options: Any,
    ) -> "Axes":
        """The `contrasts` with their intervals. It takes the options of `contrasts`."""
        table = self.contrasts(factor, kind, by, **options)
        return plot_contrasts(table, *self._drawn(factor, by, options), ax)

    def _grid(
        self,
        purpose: str,
        factor: Names,
        by: Names,
        at: Any,
        weights: str,
        slope: str | None,
        parameter: str | None,
    ) -> Grid:
        at = {} if at is None else at
        request = Request(listed(factor), listed(by), at, weights, slope, parameter)
        return Grid(with_terms(self._solution.design, purpose), self._reader, request)

    def _drawn(self, factor: Names, by: Names, options: Mapping[str, Any]) -> tuple[Grid, Options]:
        at, slope, parameter = map(options.get, ("at", "slope", "parameter"))
        grid = self._grid("A plot", factor, by, at, "equal", slope, parameter)
        return grid, Options(
            **{name: options[name] for name in ("level", "scale") if name in options}
        )
