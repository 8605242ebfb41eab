"""What is learnt from samples of the fitted model."""

from collections.abc import Sequence
from typing import Self

import pandas as pd

from ellipmix._errors import EllipmixError
from ellipmix._fit.base import FitPart, HypothesisText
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


class Simulation(FitPart):
    @with_literal_labels
    def simulate(
        self, nsim: int = 1, seed: int | None = None, *, params: ParameterValues | None = None
    ) -> pd.DataFrame:
        """Draw new responses from the model, with new random effects.

        Parameters
        ----------
        nsim : int, default 1
            The number of samples.
        seed : int, optional
            Their seed. Without it, each call gives other samples.
        params : dict or str, optional
            Values in place of estimates, as {"time": 0.5} or "time = 0.5".

        Returns
        -------
        DataFrame
            The rows of the fit, with the columns sim_1, sim_2 and so on.

        Examples
        --------
        >>> m = em.fit("distance ~ age + sex + (1|subject)", em.datasets.orthodont())
        >>> m.simulate(3, seed=1, params={"sex": 0}).shape
        (108, 3)
        """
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
        """Test a hypothesis against samples from its null fit: the parametric bootstrap.

        The statistic is LR, or r for a one-sided test.

        Parameters
        ----------
        hypothesis : str or list of str
            The null hypothesis, as for `test`.
        nsim : int, default 10000
            The number of replicates.
        seed : int, optional
            The seed of the samples. Without it one is drawn, which the result records.
        n_jobs : int, default 1
            The number of joblib's workers; -1 for all cores. It does not change the result.
        alternative : {"two-sided", "greater", "less"}
            For one restriction, how its left side differs from its right if the null is false.
        progress : bool, optional
            Whether to show a progress line; by default, in a terminal or a notebook.

        Returns
        -------
        BootstrapResult
            The `pvalue`, with its Monte Carlo error and the replicates.

        Notes
        -----
        Any backend of joblib serves, here and wherever there is an `n_jobs`. On a Dask cluster,
        with ellipmix installed on its workers::

            with dask.distributed.Client(address), joblib.parallel_config(backend="dask"):
                m.bootstrap("group", 100_000, seed=1, n_jobs=-1)

        Examples
        --------
        >>> m = em.fit("grain ~ variety + nitro + (1|block/variety)", em.datasets.oats())
        >>> print(f"{m.bootstrap('variety', 999, seed=1).pvalue:.1f}")
        0.3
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
        """Find how often each test rejects a true hypothesis in this design, by simulation.

        The samples come from the null fit.

        Parameters
        ----------
        hypothesis : str or list of str
            The null hypothesis, as for `test`. It may not lie on the boundary.
        nsim : int, default 2000
            The number of samples.
        seed : int, optional
            The seed of the samples. Without it one is drawn, which the result records.
        n_jobs : int, default 1
            The number of joblib's workers; -1 for all cores. It does not change the result.
        alternative : {"two-sided", "greater", "less"}
            For one restriction, how its left side differs from its right if the null is false.
        method : str, default "normalized"
            The form of the likelihood-ratio statistics, which always have their rows: "normalized"
            or "published". Any other method of `test` is added to `methods`.
        methods : sequence of str, optional
            Methods of `test` that get a row each, such as ["auto", "kenward-roger"]. A bootstrap
            within a sample has 199 replicates.
        truth : Fit, optional
            Another fit of the same rows, from whose null fit the samples come instead: what if this
            simpler model is wrong?
        params : dict or str, optional
            Values in place of those of the null fit, as {"sigma2": 4} or "sigma2 = 4". They must
            satisfy the hypothesis.
        power_at : dict or str, optional
            Values at which to simulate the power too, such as {"time": 0.5}. The other parameters
            are at their estimates, or at `params`.
        progress : bool, optional
            Whether to show a progress line; by default, in a terminal or a notebook.

        Returns
        -------
        CalibrationResult
            Its `size` has the share rejected by each test, at 1%, 5% and 10%.

        Examples
        --------
        With 16 rats, the ordinary test rejects a true null too often:

        >>> m = em.fit("weight ~ time * diet + (time|rat)", em.datasets.bodyweight())
        >>> size = m.calibrate("time:diet", 500, seed=1).size[0.05]
        >>> bool(size["LR"] > 0.07 > size["LR**"])
        True
        """
        if not isinstance(truth, FitPart | None):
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
        """Plan a study: the power of `test` with other numbers of groups, by simulation.

        The new study copies the groups of this one, and its arms keep their shares. It needs a
        model from `fit` or `fit_nonlinear`.

        Parameters
        ----------
        hypothesis : str or list of str
            The null hypothesis, as for `test`. It may not lie on the boundary.
        groups : int or sequence of int, optional
            The numbers of groups in all. By default the present number and, without a `target`,
            about 1.5 and 2 times that. Of crossed factors, they count the levels of the one written
            first.
        at : dict or str, optional
            The effect to find, and any other values, such as {"time:arm[T.b]": 0.5, "sigma2": 4}.
            The rest stay at their estimates, with REML's scatter in a normal linear model.
        target : float, optional
            A power, such as 0.8, for which to seek the least number of groups.
        alpha : float, default 0.05
            The level of the test.
        alternative : {"two-sided", "greater", "less"}
            For one restriction, how its left side differs from its right if the null is false.
        method : str, default "auto"
            Which test, as for `test`.
        nsim : int, default 1000
            The number of samples for each number of groups.
        seed : int or None, default 1
            Their seed. With None, one is drawn.
        n_jobs : int, default 1
            The number of joblib's workers; -1 for all cores. It does not change the result.
        progress : bool, optional
            Whether to show a progress line; by default, in a terminal or a notebook.

        Returns
        -------
        PowerTable
            A DataFrame by the number of groups, with power and its Monte Carlo error se. Its
            `needed` answers the `target`, and its ``plot()`` draws the powers.

        Examples
        --------
        >>> m = em.fit("distance ~ age + sex + (1|subject)", em.datasets.orthodont())
        >>> m.power("sex", [20, 40], at={"sex": 1.5}, nsim=200)["power"].round(1).to_dict()
        {20: 0.4, 40: 0.6}
        """
        plan = make_plan(nsim, seed, n_jobs, progress)
        return power(
            self._solution, hypothesis, groups, at, target, alpha, alternative, method, plan
        )
