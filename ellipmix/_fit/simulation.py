"""What is learnt from samples of the fitted model."""

from collections.abc import Sequence
from typing import Self

import pandas as pd

from ellipmix._errors import EllipmixError
from ellipmix._fit.base import Fitted, HypothesisText
from ellipmix._inference.adjustment import FORMS
from ellipmix._methods.auto import as_method
from ellipmix._reports.literal import with_literal_labels
from ellipmix._reports.power import PowerTable
from ellipmix._reports.simulation import BootstrapResult, CalibrationResult
from ellipmix._tests import resampling
from ellipmix._tests.calibration import calibrate
from ellipmix._tests.nulls import parse_null
from ellipmix._tests.power import power
from ellipmix._tests.resampling import ParameterValues, make_plan


class Simulation(Fitted):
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
        truth: Self | None = None,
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
        if not isinstance(truth, Fitted | None):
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
