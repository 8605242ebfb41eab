"""The result of a test."""

import math
from collections.abc import Mapping
from dataclasses import dataclass

import pandas as pd

from ellipmix._inference.statistics import STATISTICS
from ellipmix._reports.report import Part, Result, note_parts, pvalue_text, statistic_text
from ellipmix._reports.simulation import BootstrapResult, hypothesis_parts


@dataclass(frozen=True, repr=False, eq=False, kw_only=True)
class TestResult(Result):
    """The likelihood-ratio statistics of one hypothesis, with and without adjustment.

    `pvalue` is the one to report, and `statistic` names its source: r* for one degree of freedom
    and LR** for more. Where the adjustment is unavailable, the adjusted statistics are NaN, the
    source is r or LR, and `notes` say why. A null on the boundary has its p-value from `bootstrap`.
    """

    __test__ = False  # pytest would take the class for a test.

    hypothesis: str
    df: int
    method: str
    alternative: str
    family: str
    statistic: str
    pvalue: float
    #: Each statistic, and each p-value, under the names r, r*, LR, LR* and LR**.
    values: Mapping[str, float]
    pvalues: Mapping[str, float]
    loglik: float
    loglik_null: float
    converged: bool
    singular: bool
    notes: tuple[str, ...]
    bootstrap: BootstrapResult | None = None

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
        return bool(STATISTICS[self.statistic].adjusts)

    @property
    def table(self) -> pd.DataFrame:
        """Every statistic with its p-value; only r and r* have one-sided p-values."""
        columns = {"value": self.values, "pvalue": self.pvalues}
        return pd.DataFrame(columns, list(self.values)).rename_axis("statistic")

    def to_frame(self) -> pd.DataFrame:
        table = self.table.reset_index()
        table.insert(0, "hypothesis", self.hypothesis)
        return table.assign(df=self.df, reported=table["statistic"] == self.statistic)

    def to_dict(self) -> dict[str, object]:
        """The result in JSON's types, with None for what is unavailable."""
        record = super().to_dict()
        return record | {kind.key: record["values"].get(name) for name, kind in STATISTICS.items()}

    def _parts(self) -> list[Part]:
        if self.bootstrap:
            return self.bootstrap._parts(self.notes)
        shown = [name for name in self.values if name in self.pvalues]
        table = pd.DataFrame(
            {
                "Statistic": [statistic_text(self.values[name]) for name in shown],
                "p-value": [pvalue_text(self.pvalues[name]) for name in shown],
            },
            shown,
        )
        source = self.statistic if self.adjusted else f"{self.statistic}, NOT adjusted"
        return [
            f"Adjusted likelihood-ratio test, {self.method} method, {self.family} errors",
            *hypothesis_parts(self.hypothesis, self.df, self.alternative),
            "",
            table,
            "",
            f"p-value to report: {pvalue_text(self.pvalue)} (from {source})",
            *note_parts(self.notes),
        ]
