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
    """pvalue = (1 + replicates at least as extreme) / (1 + replicates that converged).

    `se` is its Monte Carlo standard error. `replicates` holds the statistic of each, with NaN
    for the `failed` ones.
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
    """How often each statistic rejects, in simulations of the user's own design.

    `pvalues` has a row for each replicate under the null hypothesis, NaN if it `failed`, and
    `power_pvalues` likewise at `power_at`. Where the adjustment was `unavailable`, the adjusted
    statistics have the unadjusted p-value. Each method that was asked for has a column too.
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
    #: The model from which the samples were drawn, if it is not the fitted one.
    truth: str | None = None

    @property
    def size(self) -> pd.DataFrame:
        """The share of true nulls rejected: a row for each statistic, a column for each level."""
        return _rates(self.pvalues)[0]

    @property
    def se(self) -> pd.DataFrame:
        """The Monte Carlo standard errors of `size`."""
        return _rates(self.pvalues)[1]

    @property
    def power(self) -> pd.DataFrame | None:
        """The share rejected at `power_at`, laid out as `size`."""
        return None if self.power_pvalues is None else _rates(self.power_pvalues)[0]

    @property
    def table(self) -> pd.DataFrame:
        """A row for each statistic and level: size and se, and power and power_se if asked for."""
        columns = dict(zip(("size", "se"), _rates(self.pvalues), strict=True))
        if self.power_pvalues is not None:
            columns |= zip(("power", "power_se"), _rates(self.power_pvalues), strict=True)
        return pd.DataFrame({name: rates.stack() for name, rates in columns.items()}).reset_index()

    def discrepancy(self) -> pd.DataFrame:
        """(exact - asymptotic) / asymptotic p-value, for asymptotic p-values from 1% to 25%."""
        levels = tuple(np.arange(2, 51) / 200)
        rates = _rates(self.pvalues, levels)[0].T
        return rates.div(list(levels), axis=0) - 1

    def plot(self, ax: "Axes | None" = None) -> "Axes":
        """The relative p-value discrepancy plot: a test that keeps its size stays near zero."""
        from ellipmix._reports import drawing

        return drawing.discrepancy(self.discrepancy(), self.nsim - self.failed, ax)

    def to_frame(self) -> pd.DataFrame:
        return self.table

    def to_dict(self) -> dict[str, Any]:
        """The rates and counts in JSON's types, without the replicates' p-values."""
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
