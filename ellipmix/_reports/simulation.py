"""The results of a parametric bootstrap and of a check of the tests' size."""

from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from ellipmix._arrays import Array
from ellipmix._reports.literal import with_literal_labels
from ellipmix._reports.report import Part, Result, note_parts, plain, pvalue_text, statistic_text

if TYPE_CHECKING:
    from matplotlib.axes import Axes

LEVELS = (0.01, 0.05, 0.1)


def hypothesis_parts(hypothesis: str, df: int, alternative: str) -> list[Part]:
    sides = {"greater": "the left side is greater", "less": "the left side is less"}
    lines: list[Part] = [f"Hypothesis: {hypothesis} ({df} df)"]
    return [*lines, f"Alternative: {sides[alternative]}"] if alternative in sides else lines


@dataclass(frozen=True, repr=False, eq=False, kw_only=True)
class BootstrapResult(Result):
    """A parametric bootstrap test, from `Fit.bootstrap`.

    Attributes
    ----------
    pvalue, se : float
        (1 + replicates at least as extreme) / (1 + replicates that converged), and its Monte Carlo
        standard error.
    statistic : {"LR", "r"}
        What is compared.
    observed : float
        Its value in the data.
    replicates : ndarray
        Its value in each replicate, with NaN for those that failed.
    nsim, failed, seed : int
        The number of replicates, how many of them did not converge, and their seed.
    hypothesis : str
        The null hypothesis, written out.
    df : int
        Its number of restrictions.
    alternative, family : str
        The direction of the test, and the law of the errors.
    loglik_null : float
        The log-likelihood of the null fit, from which the samples come.
    converged : bool
        Whether both fits of the data converged.
    notes : tuple of str
        The cautions and remarks that it prints.

    Examples
    --------
    >>> m = em.fit("distance ~ age + sex + (1|subject)", em.datasets.orthodont())
    >>> found = m.bootstrap("age", 99, seed=1)
    >>> found.statistic, found.replicates.shape, found.failed
    ('LR', (99,), 0)
    """

    hypothesis: str
    df: int
    alternative: str
    family: str
    statistic: str
    observed: float
    pvalue: float
    se: float
    nsim: int
    failed: int
    seed: int
    replicates: Array
    loglik_null: float
    converged: bool
    notes: tuple[str, ...]

    @with_literal_labels
    def to_frame(self) -> pd.DataFrame:
        """Give the test as a tidy table.

        Returns
        -------
        DataFrame
            One row: hypothesis, df, statistic, observed, pvalue, se, nsim and failed.

        Examples
        --------
        >>> m = em.fit("distance ~ age + sex + (1|subject)", em.datasets.orthodont())
        >>> m.bootstrap("age", 99, seed=1).to_frame().round(2)
          hypothesis  df statistic  observed  pvalue    se  nsim  failed
        0    age = 0   1        LR      72.1    0.01  0.01    99       0
        """
        names = ("hypothesis", "df", "statistic", "observed", "pvalue", "se", "nsim", "failed")
        return pd.DataFrame([{name: getattr(self, name) for name in names}])

    def _parts(self, notes: tuple[str, ...] | None = None) -> list[Part]:
        return [
            f"Parametric bootstrap test, {self.family} errors",
            *hypothesis_parts(self.hypothesis, self.df, self.alternative),
            f"{self.statistic} = {statistic_text(self.observed)}, against {self.nsim:,} replicates "
            f"({self.failed} failed, seed {self.seed})",
            "",
            f"p-value to report: {pvalue_text(self.pvalue)} (Monte Carlo error {self.se:.2g})",
            *note_parts(notes or self.notes),
        ]


@dataclass(frozen=True, repr=False, eq=False, kw_only=True)
class CalibrationResult(Result):
    """How often each test rejects in simulations of your own design, from `Fit.calibrate`.

    Attributes
    ----------
    pvalues : DataFrame
        A row for each sample under the null hypothesis, and a column for each statistic and each
        method asked for. NaN if the sample failed.
    power_pvalues : DataFrame or None
        The same at `power_at`.
    power_at : str or None
        The values at which the power was simulated.
    truth : str or None
        The model from which the samples were drawn, if it is not the fitted one.
    nsim, seed : int
        The number of samples, and their seed.
    failed, unavailable : int
        How many samples did not converge, and how many had no adjustment. In those, the adjusted
        statistics have the unadjusted p-value.
    hypothesis : str
        The null hypothesis, written out.
    df : int
        Its number of restrictions.
    alternative, method, family : str
        The direction of the tests, the form of the adjustment, and the law of the errors.
    notes : tuple of str
        The cautions and remarks that it prints.

    Examples
    --------
    >>> m = em.fit("distance ~ age + sex + (1|subject)", em.datasets.orthodont())
    >>> list(m.calibrate("sex", 100, seed=1, methods=["exact"]).pvalues)
    ['r', 'r*', 'LR', 'LR*', 'LR**', 'exact']
    """

    hypothesis: str
    df: int
    alternative: str
    method: str
    family: str
    nsim: int
    seed: int
    failed: int
    unavailable: int
    pvalues: pd.DataFrame
    power_at: str | None
    power_pvalues: pd.DataFrame | None
    notes: tuple[str, ...]
    truth: str | None = None

    @property
    def size(self) -> pd.DataFrame:
        """The share of true null hypotheses that each test rejects.

        Returns
        -------
        DataFrame
            A row for each test, and a column for each of the levels 0.01, 0.05 and 0.1. A good
            test's share is near its level.

        Examples
        --------
        >>> m = em.fit("distance ~ age + sex + (1|subject)", em.datasets.orthodont())
        >>> m.calibrate("sex", 100, seed=1).size.columns.tolist()
        [0.01, 0.05, 0.1]
        """
        return _rates(self.pvalues)[0]

    @property
    def se(self) -> pd.DataFrame:
        """The Monte Carlo standard errors of `size`.

        Returns
        -------
        DataFrame
            Laid out as `size`.

        Examples
        --------
        >>> m = em.fit("distance ~ age + sex + (1|subject)", em.datasets.orthodont())
        >>> print(f"{m.calibrate('sex', 400, seed=1).se.loc['r*', 0.05]:.2f}")
        0.01
        """
        return _rates(self.pvalues)[1]

    @property
    def power(self) -> pd.DataFrame | None:
        """The share of samples that each test rejects at `power_at`.

        Returns
        -------
        DataFrame or None
            Laid out as `size`; None without `power_at`.

        Examples
        --------
        >>> m = em.fit("distance ~ age + sex + (1|subject)", em.datasets.orthodont())
        >>> found = m.calibrate("sex", 100, seed=1, power_at={"sex": 4})
        >>> print(f"{found.power.loc['r*', 0.05]:.1f}")
        1.0
        """
        return None if self.power_pvalues is None else _rates(self.power_pvalues)[0]

    @property
    def table(self) -> pd.DataFrame:
        """All rates in one table.

        Returns
        -------
        DataFrame
            A row for each statistic and nominal level: size and se, and with `power_at` also power
            and power_se.

        Examples
        --------
        >>> m = em.fit("distance ~ age + sex + (1|subject)", em.datasets.orthodont())
        >>> list(m.calibrate("sex", 100, seed=1).table)
        ['statistic', 'nominal', 'size', 'se']
        """
        columns = dict(zip(("size", "se"), _rates(self.pvalues), strict=True))
        if self.power_pvalues is not None:
            columns |= zip(("power", "power_se"), _rates(self.power_pvalues), strict=True)
        return pd.DataFrame({name: rates.stack() for name, rates in columns.items()}).reset_index()

    def discrepancy(self) -> pd.DataFrame:
        """Compute how far each test's size is from its level, relative to that level.

        Returns
        -------
        DataFrame
            (size - level) / level, with a row for each level from 1% to 25% and a column for each
            test.

        Examples
        --------
        >>> m = em.fit("distance ~ age + sex + (1|subject)", em.datasets.orthodont())
        >>> m.calibrate("sex", 100, seed=1).discrepancy().shape
        (49, 5)
        """
        levels = tuple(np.arange(2, 51) / 200)
        rates = _rates(self.pvalues, levels)[0].T
        return rates.div(list(levels), axis=0) - 1

    def plot(self, ax: "Axes | None" = None) -> "Axes":
        """Plot the `discrepancy`: a test that keeps its size stays near zero.

        Parameters
        ----------
        ax : matplotlib.axes.Axes, optional
            Where to draw; by default on a new figure.

        Returns
        -------
        matplotlib.axes.Axes
            The axes that were drawn on. Save them with ``ax.figure.savefig(path)``.

        Examples
        --------
        >>> m = em.fit("distance ~ age + sex + (1|subject)", em.datasets.orthodont())
        >>> ax = m.calibrate("sex", 100, seed=1).plot()
        """
        from ellipmix._reports import drawing

        return drawing.discrepancy(self.discrepancy(), self.nsim - self.failed, ax)

    def to_frame(self) -> pd.DataFrame:
        """Give the rates as a tidy table.

        Returns
        -------
        DataFrame
            The same as `table`.

        Examples
        --------
        >>> m = em.fit("distance ~ age + sex + (1|subject)", em.datasets.orthodont())
        >>> m.calibrate("sex", 100, seed=1).to_frame().shape
        (15, 4)
        """
        return self.table

    def to_dict(self) -> dict[str, Any]:
        """Give the rates and the counts in JSON's types.

        Returns
        -------
        dict
            The fields and `table`, without the p-values of the samples.

        Examples
        --------
        >>> m = em.fit("distance ~ age + sex + (1|subject)", em.datasets.orthodont())
        >>> m.calibrate("sex", 100, seed=1).to_dict()["nsim"]
        100
        """
        left_out = ("pvalues", "power_pvalues")
        record = {name: plain(value) for name, value in vars(self).items() if name not in left_out}
        return record | {"table": plain(self.table.to_dict("records"))}

    def _parts(self) -> list[Part]:
        parts: list[Part] = [
            f"Simulated size of the tests, {self.method} method, {self.family} errors",
            *hypothesis_parts(self.hypothesis, self.df, self.alternative),
            *[f"Samples from: {self.truth}"] * bool(self.truth),
            f"Replicates: {self.nsim:,} (seed {self.seed}); {self.failed} did not converge and are "
            f"left out; {self.unavailable} had no adjustment and count as unadjusted",
            "",
            "Rejections of the true hypothesis, in % (standard error), by nominal level:",
            _percentages(self.pvalues),
        ]
        if self.power_pvalues is not None:
            parts += ["", f"Power at {self.power_at}:", _percentages(self.power_pvalues)]
        return parts + note_parts(self.notes)


def _rates(
    pvalues: pd.DataFrame, levels: tuple[float, ...] = LEVELS
) -> tuple[pd.DataFrame, pd.DataFrame]:
    used = pvalues.count()
    rates = pd.DataFrame({level: (pvalues <= level).sum() / used for level in levels})
    rates = rates.rename_axis(index="statistic", columns="nominal")
    return rates, (rates * (1 - rates)).div(used, axis=0) ** 0.5


def _percentages(pvalues: pd.DataFrame) -> pd.DataFrame:
    rates, errors = _rates(pvalues)
    cells = {
        f"{level:.0%}": [
            f"{100 * r:.1f} ({100 * e:.1f})"
            for r, e in zip(rates[level], errors[level], strict=True)
        ]
        for level in LEVELS
    }
    return pd.DataFrame(cells, list(rates.index))
