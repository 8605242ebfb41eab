"""The result of a test."""

import math
from collections.abc import Mapping
from dataclasses import dataclass, field

import pandas as pd

from ellipmix._inference.adjustment import FORMS
from ellipmix._inference.statistics import STATISTICS
from ellipmix._methods.auto import METHODS
from ellipmix._reports.literal import with_literal_labels
from ellipmix._reports.report import Part, Result, note_parts, pvalue_text, statistic_text
from ellipmix._reports.simulation import BootstrapResult, hypothesis_parts


@dataclass(frozen=True, repr=False, eq=False, kw_only=True)
class TestResult(Result):
    """The likelihood-ratio statistics of one hypothesis, with and without adjustment.

    `pvalue` is the one to report. `method` names its test, `statistic` its row of `table`, and
    `reason` says why that test. Where the adjustment is unavailable, the adjusted statistics are
    NaN. `checks` has the p-values of the exact F test and of sign flips, where they apply.
    """

    __test__ = False  # pytest would take the class for a test.

    hypothesis: str
    df: int
    method: str
    alternative: str
    family: str
    statistic: str
    pvalue: float
    #: Each statistic, and each p-value, under the names r, r*, LR, LR* and LR**, and `statistic`.
    values: Mapping[str, float]
    pvalues: Mapping[str, float]
    loglik: float
    loglik_null: float
    converged: bool
    singular: bool
    notes: tuple[str, ...]
    bootstrap: BootstrapResult | None = None
    reason: str = ""
    #: The denominator degrees of freedom of an F or t test.
    ddf: float | None = None
    checks: pd.DataFrame = field(default_factory=lambda: pd.DataFrame({"pvalue": []}))

    @property
    def lr(self) -> float:
        return self.values["LR"]

    @property
    def lr_star(self) -> float:
        return self.values.get("LR*", math.nan)

    @property
    def lr_star_star(self) -> float:
        return self.values.get("LR**", math.nan)

    @property
    def r(self) -> float | None:
        """The signed root of LR; None for several degrees of freedom."""
        return self.values.get("r")

    @property
    def r_star(self) -> float | None:
        return self.values.get("r*")

    @property
    def adjusted(self) -> bool:
        """Whether `pvalue` comes from an adjusted statistic."""
        return self.statistic in STATISTICS and bool(STATISTICS[self.statistic].adjusts)

    @property
    def table(self) -> pd.DataFrame:
        """Every statistic with its p-value; only r and r* have one-sided p-values."""
        columns = {"value": self.values, "pvalue": self.pvalues}
        return pd.DataFrame(columns, list(self.values)).rename_axis("statistic")

    @with_literal_labels
    def to_frame(self) -> pd.DataFrame:
        table = self.table.reset_index()
        table.insert(0, "hypothesis", self.hypothesis)
        return table.assign(df=self.df, reported=table["statistic"] == self.statistic)

    def to_dict(self) -> dict[str, object]:
        """The result in JSON's types, with None for what is unavailable."""
        record = super().to_dict()
        return record | {kind.key: record["values"].get(name) for name, kind in STATISTICS.items()}

    @property
    def _title(self) -> str:
        if self.method in FORMS:
            return f"Adjusted likelihood-ratio test, {self.method} method"
        return METHODS[self.method].heading

    @property
    def _checked(self) -> list[str]:
        """The line of cross-checks, if there are any."""
        checks = [
            f"{METHODS[str(name)].title.removeprefix('the ')} p = {pvalue_text(pvalue)}"
            for name, pvalue in self.checks["pvalue"].items()
            if name != self.method
        ]
        return [f"Cross-check: {'; '.join(checks)}".replace("= <", "< ")] * bool(checks)

    @property
    def _used(self) -> list[str]:
        """The line that names the test, and why. Results of release 0.1 have no reason."""
        used = self.statistic if self.method in FORMS else METHODS[self.method].title
        return [f"Test used: {used}, as {self.reason}."] * bool(self.reason)

    def _parts(self) -> list[Part]:
        if self.bootstrap and "LR*" not in self.values:
            return self.bootstrap._parts(self.notes)
        labels, source = {name: name for name in self.values}, self.statistic
        if self.ddf is not None:
            degrees = [self.df] * (self.alternative == "two-sided") + [float(f"{self.ddf:.4g}")]
            source = labels[self.statistic] = f"{source}({', '.join(f'{df:g}' for df in degrees)})"
        elif self.bootstrap:
            source = (
                f"{self.bootstrap.nsim:,} replicates, Monte Carlo error {self.bootstrap.se:.2g}"
            )
        elif source in STATISTICS and not self.adjusted:
            source += ", NOT adjusted"
        cells = [
            (statistic_text(value), pvalue_text(self.pvalues[name]) if name in self.pvalues else "")
            for name, value in self.values.items()
        ]
        return [
            f"{self._title}, {self.family} errors",
            *hypothesis_parts(self.hypothesis, self.df, self.alternative),
            "",
            pd.DataFrame(cells, list(labels.values()), ["Statistic", "p-value"]),
            *self._checked,
            "",
            *self._used,
            f"p-value to report: {pvalue_text(self.pvalue)} (from {source})",
            *note_parts(self.notes),
        ]
