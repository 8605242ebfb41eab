"""Tests, and the intervals that invert them."""

from collections.abc import Mapping, Sequence
from typing import TYPE_CHECKING, Any

import pandas as pd

from ellipmix._fit.base import FitPart, HypothesisText
from ellipmix._means import derived
from ellipmix._methods.auto import as_method
from ellipmix._methods.search import Coverage
from ellipmix._plots import curves
from ellipmix._progress import watched
from ellipmix._reports import drawing
from ellipmix._reports.equivalence import EquivalenceResult
from ellipmix._reports.literal import with_literal_labels
from ellipmix._reports.test import TestResult
from ellipmix._tests import intervals, single
from ellipmix._tests.anova import anova
from ellipmix._tests.equivalence import equivalence
from ellipmix._tests.nulls import parse_null
from ellipmix._tests.resampling import make_plan

if TYPE_CHECKING:
    from matplotlib.axes import Axes


class Tests(FitPart):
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
        """Test whether a term matters, or any other linear hypothesis on the parameters.

        Parameters
        ----------
        hypothesis : str or list of str
            A term, all of whose coefficients are zero ("diet"); an equation ("time = 0.5", "a =
            b"); or a list of them, tested jointly. A null on the boundary, such as "var(time|rat) =
            0", gets a parametric bootstrap. See docs/formulas.md.
        alternative : {"two-sided", "greater", "less"}
            For one restriction, how its left side differs from its right if the null is false.
        method : str, default "auto"
            Which test gives the p-value. See docs/reporting.md.

            - "auto": r* for one restriction and LR** for several, except where they are known to be
              wrong. It then takes the exact F test, Kenward-Roger's, or a bootstrap.
            - "normalized": always r* or LR**.
            - "published": the same, exactly as in the paper.
            - "exact", "kenward-roger", "satterthwaite": F tests, for a normal linear model.
            - "sign-flip": needs only independent groups and a right mean.
            - "bootstrap": the parametric bootstrap.
        nsim : int, default 2000
            The number of replicates, if the test is a bootstrap or samples its sign flips.
        seed : int or None, default 1
            Their seed. With None, one is drawn.
        n_jobs : int, default 1
            The number of joblib's workers; -1 for all cores. It does not change the result.

        Returns
        -------
        TestResult
            Its `pvalue` is the one to report. Printed, it names the test and says why that one.

        See Also
        --------
        anova : A test of each term, also of those within an interaction.
        contrasts : Which levels differ, and by how much.

        Examples
        --------
        >>> m = em.fit("distance ~ age + sex + (1|subject)", em.datasets.orthodont())
        >>> print(m.test("sex"))
        Adjusted likelihood-ratio test, normalized method, normal errors
        Hypothesis: sex[T.Male] = 0 (1 df)
        <BLANKLINE>
              Statistic  p-value
        r         2.921  0.00349
        r*        2.787  0.00533
        LR        8.533  0.00349
        LR*       7.765  0.00533
        LR**      7.747  0.00538
        Cross-check: exact F test p = 0.00538; sign-flip test p = 0.00300
        <BLANKLINE>
        Test used: r*, as the exact F test agrees with it.
        p-value to report: 0.00533 (from r*)
        >>> print(f"{m.test('age = 0.5', alternative='greater').pvalue:.3f}")
        0.006
        """
        null, plan = parse_null(self._solution, hypothesis), make_plan(nsim, seed, n_jobs)
        return single.test(null, alternative, method, plan)

    @watched
    def anova(self, type: int | str = 2, *, method: str = "auto") -> pd.DataFrame:
        """Test each term of the model.

        The result depends neither on the order of the terms nor on reference levels.

        Parameters
        ----------
        type : {2, 3, "II", "III"}
            Type 2 adds the term to all that do not contain it. Type 3 adds it to all others, with
            contrasts that sum to zero.
        method : str, default "auto"
            Which test, as for `test`.

        Returns
        -------
        DataFrame
            A row for each term: df, lr, lr_star, lr_star_star, the pvalue to report, and that of
            sign_flip as a check. Also F and ddf, if some row has an F test.

        Examples
        --------
        >>> m = em.fit("weight ~ time * diet + (time|rat)", em.datasets.bodyweight())
        >>> m.anova()[["df", "pvalue"]].round(4)
                   df  pvalue
        time        1  0.0000
        diet        2  0.0000
        time:diet   2  0.0066
        """
        return anova(self._solution, type, method)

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
        """Find confidence intervals: the values that `test` does not reject.

        Parameters
        ----------
        which : str or list of str, optional
            Parameters, terms or linear combinations ("a - b"); by default all coefficients. Other
            functions of the parameters are handed to `derived`.
        level : float, default 0.95
            The confidence level.
        alternative : {"two-sided", "greater", "less"}
            With "greater" only the lower end is sought, and with "less" only the upper.
        statistic : {"r*", "r", "wald"}
            "r*" inverts the test of `method`. For comparison, "r" inverts the unadjusted likelihood
            ratio, and "wald" is the estimate give or take a normal quantile of standard errors.
        method : str, default "auto"
            Which test, as for `test`.

        Returns
        -------
        DataFrame
            A row for each quantity, with lower and upper.

        Examples
        --------
        >>> m = em.fit("distance ~ age + sex + (1|subject)", em.datasets.orthodont())
        >>> m.confint(["age", "sex"]).round(2)
                     lower  upper
        age           0.54   0.78
        sex[T.Male]   0.75   3.89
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
        """Estimate functions of the parameters, such as a half-life or a ratio, with intervals.

        Parameters
        ----------
        quantities : str, list of str or dict
            Expressions in the parameters. A dict names them: {"half-life": "log(2)/exp(lKe)"}.
        level : float, default 0.95
            The confidence level.
        alternative : {"two-sided", "greater", "less"}
            With "greater" only the lower end is sought, and with "less" only the upper.
        method : str, default "auto"
            Which test, as for `test`.

        Returns
        -------
        DataFrame
            A row for each: estimate, se (by the delta method), lower and upper. Printed, it says
            how each interval was made. One that inverts no test is Wald's, and has a note.

        Examples
        --------
        The concentration at which the rate is 90% of its maximum:

        >>> m = em.fit_nonlinear("rate ~ SSmicmen(conc, Vm, K)", em.datasets.puromycin())
        >>> m.derived({"c90": "9 * K"}).round(2)
             estimate    se  lower  upper
        c90      0.58  0.07   0.42   0.77
        """
        coverage = Coverage(level, alternative)
        return derived.derived(self._solution, quantities, coverage, as_method(method))

    @watched
    @with_literal_labels
    def profile(
        self, which: str, values: Sequence[float] | None = None, *, method: str = "normalized"
    ) -> pd.DataFrame:
        """Trace r and r* along the null values of one quantity.

        Parameters
        ----------
        which : str
            A parameter or a linear combination.
        values : sequence of float, optional
            The null values; by default a grid within 4 standard errors of the estimate.
        method : {"normalized", "published"}
            The form of r*.

        Returns
        -------
        DataFrame
            The columns value, r and r_star.

        Examples
        --------
        >>> m = em.fit("distance ~ age + sex + (1|subject)", em.datasets.orthodont())
        >>> m.profile("sex", [0, 1, 4]).round(2)
           value     r  r_star
        0      0  2.92    2.79
        1      1  1.75    1.67
        2      4 -2.19   -2.09
        """
        return intervals.profile(intervals.Quantities.parse(self._solution, which), values, method)

    @watched
    def plot_profile(self, which: str, level: float = 0.95, *, ax: "Axes | None" = None) -> "Axes":
        """Plot r and r* against the null value of one quantity, with the interval of `confint`.

        Parameters
        ----------
        which : str
            A parameter or a linear combination.
        level : float, default 0.95
            The confidence level.
        ax : matplotlib.axes.Axes, optional
            Where to draw; by default on a new figure.

        Returns
        -------
        matplotlib.axes.Axes
            The axes that were drawn on. Save them with ``ax.figure.savefig(path)``.

        Examples
        --------
        >>> m = em.fit_nonlinear("rate ~ SSmicmen(conc, Vm, K)", em.datasets.puromycin())
        >>> ax = m.plot_profile("K")
        """
        return drawing.profile(*curves.profile_around(self._solution, which, level), level, ax)

    @watched
    def equivalence(
        self, which: str, margins: Any, *, level: float = 0.9, method: str = "auto"
    ) -> EquivalenceResult:
        """Test whether an effect is small enough not to matter, by two one-sided tests.

        Parameters
        ----------
        which : str
            One parameter or linear combination.
        margins : pair of float, or float
            The range of effects that do not matter, such as (-0.2, 0.2). One margin tests
            non-inferiority: (-0.2, None) or (None, 0.2), or just that number. They are on the
            scale of the coefficient, so for a logarithm give ``np.log(0.8)``, not 0.8.
        level : float, default 0.9
            The level of the interval. Each test is at (1 - level) / 2, so 5% by default.
        method : str, default "auto"
            Which test, as for `test`.

        Returns
        -------
        EquivalenceResult
            A small `pvalue` shows that the effect is within the margins.

        Examples
        --------
        Are the boys' distances within 80% to 125% of the girls'?

        >>> m = em.fit("log(distance) ~ sex + age + (1|subject)", em.datasets.orthodont())
        >>> print(f"{m.equivalence('sex', (np.log(0.8), np.log(1.25))).pvalue:.4f}")
        0.0003
        """
        return equivalence(self._solution, which, margins, level, method)
