"""Tests, and the intervals that invert them."""

from collections.abc import Mapping, Sequence
from typing import TYPE_CHECKING, Any

import pandas as pd

from ellipmix._fit.base import Fitted, HypothesisText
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


class Tests(Fitted):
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
    def anova(self, type: int | str = 2, *, method: str = "auto") -> pd.DataFrame:
        """A test of each term, as by `test`, with the p-value of sign flips as a check.

        Type 2 adds the term to all that do not contain it. Type 3 adds it to all others, with
        contrasts that sum to zero. Neither depends on the order of terms or on reference levels.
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
    def plot_profile(self, which: str, level: float = 0.95, *, ax: "Axes | None" = None) -> "Axes":
        """r and r* against the null value of one quantity, with the interval of `confint`."""
        return drawing.profile(*curves.profile_around(self._solution, which, level), level, ax)

    @watched
    def equivalence(
        self, which: str, margins: Any, *, level: float = 0.9, method: str = "auto"
    ) -> EquivalenceResult:
        """Whether a coefficient or combination lies between `margins`, by two one-sided tests.

        One margin, (-0.2, None) or (None, 0.2) or just that number, tests non-inferiority.
        """
        return equivalence(self._solution, which, margins, level, method)
