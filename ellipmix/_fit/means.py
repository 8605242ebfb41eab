"""Means of the levels of factors, and their contrasts."""

from collections.abc import Hashable, Mapping
from typing import TYPE_CHECKING, Any

import pandas as pd

from ellipmix._design.regression import with_terms
from ellipmix._fit.base import FitPart, Names, listed
from ellipmix._means import tables
from ellipmix._means.grid import Grid, Request
from ellipmix._means.tables import Options
from ellipmix._means.weights import Kind
from ellipmix._plots.means import plot_contrasts, plot_means
from ellipmix._progress import watched

if TYPE_CHECKING:
    from matplotlib.axes import Axes


class Means(FitPart):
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
        """Estimate the mean at each level of a factor, with intervals.

        Each is an average of the model's own predictions, as in R's emmeans. See docs/means.md.

        Parameters
        ----------
        factor : str or list of str, optional
            One or more columns, as "arm", "arm:sex" or a list. Without any, the overall mean.
        by : str or list of str, optional
            Columns at each of whose values there are separate rows.
        at : dict, optional
            One or more values for any column, such as {"age": [8, 14]}. Other numbers stand at
            their means.
        weights : {"equal", "proportional"}
            How the levels of other factors are averaged: alike, or in their shares of the data.
        slope : str, optional
            A numeric column. The rows are then trends in it, each tested against zero.
        scale : {"link", "response"}
            "response" undoes a logarithm, which makes the means geometric.
        level : float, default 0.95
            The confidence level.
        adjust : str, default "none"
            A rule for intervals that hold together within each value of `by`: "multivariate",
            "holm", "bonferroni", "sidak" or "scheffe".
        method : str, default "auto"
            Which test, as for `test`.
        parameter : str, optional
            Of a curve: the parameter whose means are meant, where the factors do not settle that.

        Returns
        -------
        DataFrame
            A column for each factor, then estimate, se, lower and upper; with `slope`, also pvalue.

        Examples
        --------
        >>> m = em.fit("distance ~ age + sex + (1|subject)", em.datasets.orthodont())
        >>> print(m.means("sex", at={"age": 14}))
           sex estimate    se  lower  upper
        Female   24.628 0.593 23.374 25.883
          Male   26.949 0.502 25.891 28.007
        Means for sex, with 95% intervals, not adjusted for their number. At age = 14.
        From the adjusted likelihood-ratio test, normalized method.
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
        """Compare the `means` of a factor's levels, with intervals and p-values.

        Parameters
        ----------
        factor : str or list of str
            One or more columns, as for `means`.
        kind : str, list of str or dict, default "pairwise"
            "pairwise" (each later level less each earlier one), "control", "consecutive",
            "polynomial", or your own weights, as in {"name": [1, -0.5, -0.5]}. A kind for each of
            several factors gives differences of differences.
        by : str or list of str, optional
            Columns at each of whose values there are separate comparisons.
        reference : label or dict, optional
            The control level; by default the first. With a kind for each factor, a dict by factor.
        at : dict, optional
            One or more values for any column, such as {"age": [8, 14]}. Other numbers stand at
            their means.
        weights : {"equal", "proportional"}
            How the levels of other factors are averaged: alike, or in their shares of the data.
        slope : str, optional
            A numeric column. The trends in it are then compared.
        scale : {"link", "response"}
            "response" undoes a logarithm, which turns differences into ratios.
        level : float, default 0.95
            The confidence level.
        alternative : {"two-sided", "greater", "less"}
            How each contrast differs from zero if its null is false.
        adjust : str, optional
            The rule for several comparisons, within each value of `by`: "tukey", "dunnett",
            "multivariate", "holm", "bonferroni", "sidak", "scheffe" or "none". By default the first
            three serve the first three kinds, and the others have none.
        method : str, default "auto"
            Which test, as for `test`.
        parameter : str, optional
            Of a curve: the parameter whose means are meant, where the factors do not settle that.

        Returns
        -------
        DataFrame
            The columns contrast, those of `by`, estimate, se, lower, upper, pvalue and
            pvalue_unadjusted. Also ddf, if some row has an F test.

        Examples
        --------
        The difference between boys and girls at each age:

        >>> m = em.fit("distance ~ sex * factor(age) + (1|subject)", em.datasets.orthodont())
        >>> m.contrasts("sex", "control", by="age").round(2)
                contrast  age  estimate    se  lower  upper  pvalue  pvalue_unadjusted
        0  Male - Female    8      1.69  0.86  -0.11   3.50    0.07               0.07
        1  Male - Female   10      1.59  0.86  -0.22   3.39    0.08               0.08
        2  Male - Female   12      2.63  0.86   0.82   4.44    0.01               0.01
        3  Male - Female   14      3.38  0.86   1.57   5.19    0.00               0.00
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
        """Compare all pairs of a factor's levels, later less earlier.

        It is ``contrasts(factor)`` with the labels as its index, and warns where it averages over
        an interaction that `at` does not settle.

        Parameters
        ----------
        factor : str
            The factor.
        at : dict, optional
            Values for the columns with which it interacts, such as {"time": 60}.
        adjust : str, default "tukey"
            The rule for several comparisons, as for `contrasts`.
        level : float, default 0.95
            The confidence level.
        method : str, default "auto"
            Which test, as for `test`.
        parameter : str, optional
            Of a curve: the parameter whose means are meant, where the factors do not settle that.

        Returns
        -------
        DataFrame
            A row for each pair: estimate, se, lower, upper, r_star, pvalue and pvalue_unadjusted.

        Examples
        --------
        >>> m = em.fit("grain ~ variety + nitro + (1|block/variety)", em.datasets.oats())
        >>> m.pairwise("variety")[["estimate", "lower", "upper"]].round(1)
                                  estimate  lower  upper
        Marvellous - Golden Rain       5.3  -14.3   24.9
        Victory - Golden Rain         -6.9  -26.5   12.7
        Victory - Marvellous         -12.2  -31.8    7.4
        """
        grid = self._grid("pairwise()", [factor], None, at, "equal", None, parameter)
        return tables.pairwise(self._solution, grid, Options(method, level, adjust=adjust))

    def plot_means(
        self, factor: Names, by: Names = None, *, ax: "Axes | None" = None, **options: Any
    ) -> "Axes":
        """Plot the `means` with their intervals, over the data.

        Parameters
        ----------
        factor, by : str or list of str
            As for `means`.
        ax : matplotlib.axes.Axes, optional
            Where to draw; by default on a new figure.
        **options
            The other arguments of `means`.

        Returns
        -------
        matplotlib.axes.Axes
            The axes that were drawn on. Save them with ``ax.figure.savefig(path)``.

        Examples
        --------
        >>> m = em.fit("distance ~ sex * factor(age) + (1|subject)", em.datasets.orthodont())
        >>> ax = m.plot_means("sex", by="age")
        """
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
        """Plot the `contrasts` with their intervals.

        Parameters
        ----------
        factor : str or list of str
            As for `contrasts`.
        kind : str, list of str or dict, default "pairwise"
            As for `contrasts`.
        by : str or list of str, optional
            As for `contrasts`.
        ax : matplotlib.axes.Axes, optional
            Where to draw; by default on a new figure.
        **options
            The other arguments of `contrasts`.

        Returns
        -------
        matplotlib.axes.Axes
            The axes that were drawn on. Save them with ``ax.figure.savefig(path)``.

        Examples
        --------
        >>> m = em.fit("grain ~ variety + nitro + (1|block/variety)", em.datasets.oats())
        >>> ax = m.plot_contrasts("variety")
        """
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
