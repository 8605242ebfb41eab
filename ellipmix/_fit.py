"""The fitted model: a thin front to the functions of the analysis."""

import os
from collections.abc import Hashable, Mapping, Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from ellipmix._design.reader import Reader
from ellipmix._design.regression import with_terms
from ellipmix._errors import EllipmixError, check_choice, warn
from ellipmix._estimates import diagnostics, effects, scatter
from ellipmix._estimates.solution import Solution, estimates
from ellipmix._inference.adjustment import FORMS
from ellipmix._means import derived, prediction, tables
from ellipmix._means.grid import Grid, Request
from ellipmix._means.tables import Options
from ellipmix._means.weights import Kind
from ellipmix._methods.auto import as_method
from ellipmix._methods.search import Coverage
from ellipmix._model.family import Family
from ellipmix._page.analysis import Wanted
from ellipmix._page.document import report
from ellipmix._plots import curves
from ellipmix._plots.means import plot_contrasts, plot_means
from ellipmix._progress import watched
from ellipmix._reading import new_data
from ellipmix._reports import drawing
from ellipmix._reports.equivalence import EquivalenceResult
from ellipmix._reports.literal import with_literal_labels
from ellipmix._reports.power import PowerTable
from ellipmix._reports.report import Part, Report, plain
from ellipmix._reports.simulation import BootstrapResult, CalibrationResult
from ellipmix._reports.summary import Summary
from ellipmix._reports.test import TestResult
from ellipmix._tests import intervals, resampling, single
from ellipmix._tests.anova import anova
from ellipmix._tests.calibration import calibrate
from ellipmix._tests.equivalence import equivalence
from ellipmix._tests.influence import influence
from ellipmix._tests.nulls import parse_null
from ellipmix._tests.power import power
from ellipmix._tests.resampling import ParameterValues, make_plan
from ellipmix._tests.summary import notes, summarize

if TYPE_CHECKING:
    from matplotlib.axes import Axes

HypothesisText = str | Sequence[str]
Names = str | Sequence[str] | None


class Fit(Report):
    """An elliptical model at its maximum likelihood, from `fit`, `fit_nonlinear` or `fit_general`.

    A table that a method returns gains a column `note` when some row needs one.
    """

    def __init__(self, solution: Solution, reader: Reader) -> None:
        self._solution, self._reader = solution, reader

    @property
    def _reported(self) -> Solution:
        return self._solution.reported

    @property
    def reml(self) -> bool:
        """Whether the estimates, `loglik`, `aic` and `bic` are REML's."""
        return self._solution.reml

    @property
    def coef(self) -> "pd.Series[float]":
        """The parameters of the mean."""
        return self.params.iloc[self._solution.space.mean]

    @property
    def se(self) -> "pd.Series[float]":
        """The standard errors of `coef`, from the expected information."""
        return estimates(self._reported)["se"]

    @property
    def params(self) -> "pd.Series[float]":
        """All parameters: those of the mean, then those of the scatter."""
        return pd.Series(self._reported.params, list(self._solution.design.names), name="estimate")

    @property
    def sigma2(self) -> float | None:
        """The residual scatter, a variance under normal errors. None for `fit_general`."""
        place = self._solution.model.structure.sigma2
        return None if place is None else float(self._reported.params[place])

    @property
    @with_literal_labels
    def delta(self) -> pd.DataFrame:
        """The scatter matrix of the random effects; empty without any."""
        return scatter.delta(self._reported)

    @property
    def family(self) -> Family:
        """The family, with its degrees of freedom if the fit estimated them."""
        return self._solution.model.family

    @property
    def loglik(self) -> float:
        return self._reported.loglik

    @property
    def aic(self) -> float:
        return self._reported.aic

    @property
    def bic(self) -> float:
        """With the logarithm of the number of rows, as in lme4 and nlme."""
        return self._reported.bic

    @property
    def icc(self) -> float:
        """The intraclass correlation: the random effects' share of a row's scatter, on average."""
        return scatter.icc(self._reported)

    @property
    def nobs(self) -> int:
        """The number of responses used."""
        return len(self._solution.design.y)

    @property
    def ngroups(self) -> int:
        """The number of independent groups."""
        return len(self._solution.model.groups)

    @property
    def omitted(self) -> int:
        """The number of rows left out for missing values."""
        return self._solution.design.labels.omitted

    @property
    def converged(self) -> bool:
        """Whether the estimate meets the conditions of a maximum, on the boundary too."""
        return self._solution.converged and self._reported.converged

    @property
    def singular(self) -> bool:
        """Whether the estimate of Delta lacks full rank."""
        return self._reported.singular

    @property
    def notes(self) -> tuple[str, ...]:
        """What the summary prints at its foot."""
        return notes(self._solution)

    @with_literal_labels
    def vcov(self, information: str = "expected") -> pd.DataFrame:
        """The covariance of `params`, from the "expected" or the "observed" information."""
        check_choice("information", information, ("expected", "observed"))
        to_user, names = (
            self._solution.space.jacobian(self._reported.theta),
            list(self._solution.design.names),
        )
        covariance = self._reported.covariance(information)
        if np.isnan(covariance).any():
            warn(
                f"The covariance is unavailable: the {information} information is not positive "
                "definite, as can happen on the boundary. Use confint() for intervals."
            )
        with np.errstate(all="ignore"):  # A sigma2 out of range has been warned of.
            return pd.DataFrame(to_user @ covariance @ to_user.T, names, names)

    @with_literal_labels
    def varcorr(self) -> pd.DataFrame:
        """The scatter parameters, with variances where the family has them, and correlations."""
        return scatter.varcorr(self._reported)

    @watched
    def summary(self, *, method: str = "auto") -> Summary:
        """The scatter parameters, and each coefficient with r* and a p-value."""
        return summarize(self._solution, method)

    def to_frame(self) -> pd.DataFrame:
        """A row for each coefficient: term, estimate, se, r, r_star and pvalue."""
        return self.summary().to_frame()

    def to_dict(self) -> dict[str, Any]:
        """The summary and `params` in JSON's types."""
        return self.summary().to_dict() | {"params": plain(self.params)}

    @watched
    def test(
        self,
        hypothesis: HypothesisText,
        alternative: str = "two-sided",
        method: str = "auto",
        *,
        nsim: int = 2000,
        seed: int | None = 1,
        n_jobs: int = 1,
    ) -> TestResult:
        """Test a term ("group"), an equation ("time = 0.5", "a = b"), or a list of them jointly.

        `alternative` may be "greater" or "less" for one restriction: left side against right.

        The `method` "auto" is r* or LR**, except where that is known to be wrong: it then takes
        the exact F test, Kenward-Roger's, or a bootstrap. "normalized" is always r* or LR**, and
        "published" is the paper exactly. The others are "exact", "kenward-roger", "satterthwaite",
        "sign-flip" and "bootstrap". A null on the boundary, such as "var(time|rat) = 0", gets the
        bootstrap. `nsim`, `seed` and `n_jobs` are for that; the first two also for sign flips.
        """
        null, plan = parse_null(self._solution, hypothesis), make_plan(nsim, seed, n_jobs)
        return single.test(null, alternative, method, plan)

    @watched
    def confint(
        self,
        which: HypothesisText | None = None,
        level: float = 0.95,
        *,
        alternative: str = "two-sided",
        statistic: str = "r*",
        method: str = "auto",
    ) -> pd.DataFrame:
        """The values that `test` does not reject, as columns `lower` and `upper`.

        `which` names parameters, terms or combinations ("a - b"); by default, all coefficients.
        `statistic` may be "r" or "wald". With `alternative` "greater", `upper` is unbounded.
        """
        coverage = Coverage(level, alternative)
        if statistic == "r*" and derived.has_function(which, self._solution.design):
            found = derived.derived(self._solution, which, coverage, as_method(method))
            return found.drop(columns=["estimate", "se"])
        quantities = intervals.Quantities.parse(self._solution, which)
        return intervals.confint(quantities, coverage, statistic, method)

    @watched
    def derived(
        self,
        quantities: str | Sequence[str] | Mapping[str, str],
        level: float = 0.95,
        *,
        alternative: str = "two-sided",
        method: str = "auto",
    ) -> pd.DataFrame:
        """Functions of the parameters, such as {"half-life": "log(2)/exp(lKe)"}, with intervals.

        The columns are estimate, se, lower and upper. The table says how each interval was made.
        """
        coverage = Coverage(level, alternative)
        return derived.derived(self._solution, quantities, coverage, as_method(method))

    @watched
    @with_literal_labels
    def profile(
        self, which: str, values: Sequence[float] | None = None, *, method: str = "normalized"
    ) -> pd.DataFrame:
        """r and r* at null `values` of one quantity; by default, within 4 standard errors."""
        return intervals.profile(intervals.Quantities.parse(self._solution, which), values, method)

    @watched
    def anova(self, type: int | str = 2, *, method: str = "auto") -> pd.DataFrame:
        """A test of each term, as by `test`, with the p-value of sign flips as a check.

        Type 2 adds the term to all that do not contain it. Type 3 adds it to all others, with
        contrasts that sum to zero. Neither depends on the order of terms or on reference levels.
        """
        return anova(self._solution, type, method)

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
        request = Request(_listed(factor), _listed(by), at, weights, slope, parameter)
        return Grid(with_terms(self._solution.design, purpose), self._reader, request)

    @watched
    def equivalence(
        self, which: str, margins: Any, *, level: float = 0.9, method: str = "auto"
    ) -> EquivalenceResult:
        """Whether a coefficient or combination lies between `margins`, by two one-sided tests.

        One margin, (-0.2, None) or (None, 0.2) or just that number, tests non-inferiority.
        """
        return equivalence(self._solution, which, margins, level, method)

    def power(
        self,
        hypothesis: HypothesisText,
        groups: int | Sequence[int] | None = None,
        *,
        at: ParameterValues | None = None,
        target: float | None = None,
        alpha: float = 0.05,
        alternative: str = "two-sided",
        method: str = "auto",
        nsim: int = 1000,
        seed: int | None = 1,
        n_jobs: int = 1,
        progress: bool | None = None,
    ) -> PowerTable:
        """The power of `test` in a study like this one with each number of `groups` in all.

        The arms keep their shares. Samples are drawn at the estimates, except for the parameters
        that `at` sets, such as {"time:arm[T.b]": 0.5, "sigma2": 4}. With a `target`, such as 0.8,
        the table's `needed` is the least number that reaches it. It has a `plot()`.
        """
        plan = make_plan(nsim, seed, n_jobs, progress)
        return power(
            self._solution, hypothesis, groups, at, target, alpha, alternative, method, plan
        )

    @with_literal_labels
    def simulate(
        self, nsim: int = 1, seed: int | None = None, *, params: ParameterValues | None = None
    ) -> pd.DataFrame:
        """New responses with new random effects, a column each. `params` replaces estimates."""
        return resampling.simulate(self._reported, make_plan(nsim, seed, progress=False), params)

    def bootstrap(
        self,
        hypothesis: HypothesisText,
        nsim: int = 10_000,
        seed: int | None = None,
        n_jobs: int = 1,
        *,
        alternative: str = "two-sided",
        progress: bool | None = None,
    ) -> BootstrapResult:
        """The parametric bootstrap test of LR, or of r if it is one-sided.

        One seed gives one result for any `n_jobs`. A terminal or notebook shows `progress`.
        """
        null, plan = parse_null(self._solution, hypothesis), make_plan(nsim, seed, n_jobs, progress)
        return resampling.bootstrap(null, alternative, plan)

    def calibrate(
        self,
        hypothesis: HypothesisText,
        nsim: int = 2000,
        seed: int | None = None,
        n_jobs: int = 1,
        *,
        alternative: str = "two-sided",
        method: str = "normalized",
        methods: Sequence[str] = (),
        truth: "Fit | None" = None,
        params: ParameterValues | None = None,
        power_at: ParameterValues | None = None,
        progress: bool | None = None,
    ) -> CalibrationResult:
        """The true size of each test for this design, simulated from the null fit.

        It has a row for each of the five statistics, and for each of `methods`, such as
        ["auto", "kenward-roger"]. With `truth`, another fit of the same rows, the samples come
        from that model's null fit: what if this simpler model is wrong?

        `params` replaces values of the null fit. `power_at`, such as {"time": 0.5}, adds the
        power at those values, the other parameters at their estimates or at `params`.
        """
        if not isinstance(truth, Fit | None):
            raise EllipmixError(
                "`truth` must be another fit of the same rows, as fit() returns it."
            )
        names = [methods] if isinstance(methods, str) else list(methods)
        names = list(dict.fromkeys(names if method in FORMS else [method, *names]))
        form, plan = as_method(method).form, make_plan(nsim, seed, n_jobs, progress)
        return calibrate(
            self._solution, hypothesis, alternative, names, form, plan, params, power_at,
            truth._solution if truth else None,
        )  # fmt: skip

    @watched
    @with_literal_labels
    def predict(
        self,
        newdata: Any = None,
        kind: str = "group",
        *,
        interval: str | None = None,
        level: float = 0.95,
    ) -> "pd.Series[float] | pd.DataFrame":
        """Predictions; with `interval` "confidence" or "prediction", columns fit, lower, upper.

        The kind "group" adds the predicted random effects, which are zero for a new group and
        where `newdata` has no grouping column; "population" leaves them out. A row that misses a
        value gets NaN. The confidence interval of a linear population mean inverts `test`. Other
        intervals take the scatter parameters as known, and so are too narrow in small samples.
        """
        newdata = new_data(newdata, self._reader)
        table = prediction.predict_data(
            self._solution, self._reader, newdata, kind, interval, level
        )
        return table if interval else table["fit"]

    def fitted(self, kind: str = "group") -> "pd.Series[float]":
        """The predictions for the rows of the fit, at the level "group" or "population"."""
        return prediction.predict(self._solution, None, kind, None, 0.95)["fit"]

    def residuals(self, kind: str = "conditional") -> "pd.Series[float]":
        """y - mu - Z b ("conditional"), y - mu ("marginal"), or that whitened ("standardized")."""
        return effects.residuals(self._reported, kind)

    @with_literal_labels
    def ranef(self, group: str | None = None) -> pd.DataFrame | dict[str, pd.DataFrame]:
        """The predicted random effects; for several groupings, a dict unless `group` picks one."""
        tables = effects.ranef(self._reported)
        if group is None:
            return tables if len(tables) > 1 else next(iter(tables.values()))
        check_choice("grouping", group, tables)
        return tables[group]

    @with_literal_labels
    def diagnostics(self) -> pd.DataFrame:
        """Each group's squared Mahalanobis distance, the chance of a larger one, and its weight."""
        return diagnostics.distances(self._reported)

    @with_literal_labels
    def envelope(
        self, nsim: int = 200, seed: int | None = 1, *, level: float = 0.95
    ) -> pd.DataFrame:
        """The distances as sorted normal scores, with a pointwise band from `nsim` refits."""
        return diagnostics.envelope(self._reported, make_plan(nsim, seed), level)

    @watched
    def influence(
        self,
        hypothesis: HypothesisText,
        alternative: str = "two-sided",
        method: str = "auto",
        *,
        by: str | None = None,
    ) -> pd.DataFrame:
        """The test with each group left out in turn, and the `change` in its p-value.

        `by` names another grouping factor, whose levels are left out instead. Of crossed factors,
        the default is the one written first.
        """
        null = parse_null(self._solution, hypothesis)
        return influence(null, alternative, method, by)

    @watched
    @with_literal_labels
    def compare_families(self, families: Sequence[str | Family] | None = None) -> pd.DataFrame:
        """The log-likelihood, AIC and BIC of this model in its own and other families."""
        return diagnostics.compare_families(self._solution, families)

    def plot(
        self, kind: str = "trajectories", *, x: Any = None, ax: "Axes | None" = None
    ) -> "Axes":
        """Draw on `ax`, or on a new figure, and return the axes.

        "trajectories": the data of up to 50 groups, with their fits and the population's. On a
        new figure, a factor for which no colours are left gets panels, and the first is returned.
        "residuals": the conditional ones over their scale, against the fitted values or `x`.
        "qq": the groups' distances, in the band of `envelope()`.
        "weights": each group's weight against its distance.

        `x` names a column of the model, or has a value for each row of the data. The last two
        plots name up to five groups whose distance has a p-value below 0.05.
        """
        check_choice("kind of plot", kind, ("trajectories", "residuals", "qq", "weights"))
        if kind == "trajectories":
            data = curves.trajectories(self._reported, self._reader, x, panels=ax is None)
            return drawing.trajectories(data, ax)
        if kind == "residuals":
            return drawing.residuals(curves.residual_points(self._reported, self._reader, x), ax)
        if x is not None:
            raise EllipmixError(f"The {kind} plot has a point for each group. Leave `x` out.")
        if kind == "qq":
            return drawing.qq(self.envelope(level=0.95), 0.95, ax)
        return drawing.weights(self.diagnostics(), str(self.family), ax)

    @watched
    def plot_profile(self, which: str, level: float = 0.95, *, ax: "Axes | None" = None) -> "Axes":
        """r and r* against the null value of one quantity, with the interval of `confint`."""
        return drawing.profile(*curves.profile_around(self._solution, which, level), level, ax)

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

    @watched
    def report(
        self,
        path: "str | os.PathLike[str]",
        *,
        tests: Sequence[HypothesisText] | str = (),
        means: Names = None,
        contrasts: Kind | None = "pairwise",
        by: Names = None,
        scale: str = "link",
        method: str = "auto",
    ) -> Path:
        """Write one self-contained HTML page for a colleague, and return its path.

        It has the data read, the model in words, tests with their checks, means, plots, warnings
        and a methods paragraph. By default it tests each term and shows each factor. `tests`, and
        the factor `means` with its kind of `contrasts` and `by`, choose others.
        """
        if by and not means:
            raise EllipmixError("`by` divides the means of a factor. Name that factor in `means`.")
        requests = [Request(_listed(means), _listed(by))] * bool(means)
        kinds = [(request, contrasts) for request in requests if contrasts]
        wanted = Wanted(
            _listed(tests), None, None, requests, kinds, None, Options(method, scale=scale)
        )
        report(self._solution, self._reader, wanted, path)
        return Path(path)

    def _drawn(self, factor: Names, by: Names, options: Mapping[str, Any]) -> tuple[Grid, Options]:
        at, slope, parameter = map(options.get, ("at", "slope", "parameter"))
        grid = self._grid("A plot", factor, by, at, "equal", slope, parameter)
        return grid, Options(
            **{name: options[name] for name in ("level", "scale") if name in options}
        )

    def _parts(self) -> list[Part]:
        return summarize(self._solution, None)._parts()


def _listed(names: Any) -> list[Any]:
    if names is None:
        return []
    return list(names) if isinstance(names, list | tuple) else [names]
