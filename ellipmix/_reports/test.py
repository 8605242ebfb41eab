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
    """The test of one hypothesis, from `Fit.test` or `compare`. Report its `pvalue`.

    It prints as text, and shows as HTML in a notebook.

    Attributes
    ----------
    pvalue : float
        The p-value to report.
    method, statistic, reason : str
        Its test, as a value of the argument `method`; its row of `table`; and why that test.
    hypothesis : str
        The null hypothesis, written out.
    df : int
        Its number of restrictions.
    ddf : float or None
        The denominator degrees of freedom of an F or t test.
    alternative, family : str
        The direction of the test, and the law of the errors.
    values, pvalues : dict
        Each statistic and its p-value, under the names "r", "r*", "LR", "LR*", "LR**" and
        `statistic`. Where the adjustment is unavailable, the adjusted ones are NaN.
    checks : DataFrame
        The pvalue of the exact F test and of sign flips, where they apply.
    loglik, loglik_null : float
        The maxima of the log-likelihood, without and with the hypothesis.
    converged, singular : bool
        Whether the fits of the test converged, and whether either is singular.
    bootstrap : BootstrapResult or None
        The replicates, if the test is a bootstrap.
    notes : tuple of str
        The cautions and remarks that it prints.

    Examples
    --------
    >>> m = em.fit("distance ~ age + sex + (1|subject)", em.datasets.orthodont())
    >>> found = m.test("sex")
    >>> print(found.method, found.statistic, f"{found.pvalue:.4f}")
    normalized r* 0.0053
    """

    __test__ = False  # pytest would take the class for a test.

    hypothesis: str
    df: int
    method: str
    alternative: str
    family: str
    statistic: str
    pvalue: float
    values: Mapping[str, float]
    pvalues: Mapping[str, float]
    loglik: float
    loglik_null: float
    converged: bool
    singular: bool
    notes: tuple[str, ...]
    bootstrap: BootstrapResult | None = None
    reason: str = ""
    ddf: float | None = None
    checks: pd.DataFrame = field(default_factory=lambda: pd.DataFrame({"pvalue": []}))

    @property
    def lr(self) -> float:
        """The ordinary likelihood-ratio statistic.

        Returns
        -------
        float
            Twice the gap between `loglik` and `loglik_null`.

        Examples
        --------
        >>> m = em.fit("distance ~ age + sex + (1|subject)", em.datasets.orthodont())
        >>> print(f"{m.test('sex').lr:.2f}")
        8.53
        """
        return self.values["LR"]

    @property
    def lr_star(self) -> float:
        """Skovgaard's LR*, which is the square of r* for one restriction.

        Returns
        -------
        float
            NaN where the adjustment is unavailable.

        Examples
        --------
        >>> m = em.fit("distance ~ age + sex + (1|subject)", em.datasets.orthodont())
        >>> print(f"{m.test('sex').lr_star:.1f}")
        7.8
        """
        return self.values.get("LR*", math.nan)

    @property
    def lr_star_star(self) -> float:
        """Skovgaard's LR**, the default for several restrictions.

        Returns
        -------
        float
            NaN where the adjustment is unavailable. It may be negative, and then has the p-value 1.

        Examples
        --------
        >>> m = em.fit("distance ~ age + sex + (1|subject)", em.datasets.orthodont())
        >>> print(f"{m.test('sex').lr_star_star:.2f}")
        7.75
        """
        return self.values.get("LR**", math.nan)

    @property
    def r(self) -> float | None:
        """The signed root of LR, which is positive if the left side is estimated to be greater.

        Returns
        -------
        float or None
            None for several restrictions, and for a null on the boundary.

        Examples
        --------
        >>> m = em.fit("distance ~ age + sex + (1|subject)", em.datasets.orthodont())
        >>> print(f"{m.test('sex').r:.2f}")
        2.92
        """
        return self.values.get("r")

    @property
    def r_star(self) -> float | None:
        """Barndorff-Nielsen's r*, the default for one restriction.

        Returns
        -------
        float or None
            None where `r` is, and NaN where the adjustment is unavailable.

        Examples
        --------
        >>> m = em.fit("distance ~ age + sex + (1|subject)", em.datasets.orthodont())
        >>> print(f"{m.test('sex').r_star:.2f}")
        2.79
        """
        return self.values.get("r*")

    @property
    def adjusted(self) -> bool:
        """Whether `pvalue` comes from an adjusted statistic, r* or LR**.

        Returns
        -------
        bool
            False for an F test, sign flips, a bootstrap, and the unadjusted statistics.

        Examples
        --------
        >>> m = em.fit("distance ~ age + sex + (1|subject)", em.datasets.orthodont())
        >>> m.test("sex").adjusted, m.test("sex", method="exact").adjusted
        (True, False)
        """
        return self.statistic in STATISTICS and bool(STATISTICS[self.statistic].adjusts)

    @property
    def table(self) -> pd.DataFrame:
        """Every statistic with its p-value.

        Returns
        -------
        DataFrame
            The columns value and pvalue. LR, LR* and LR** have no one-sided p-value.

        Examples
        --------
        >>> m = em.fit("distance ~ age + sex + (1|subject)", em.datasets.orthodont())
        >>> m.test("sex").table.round(3)
                   value  pvalue
        statistic
        r          2.921   0.003
        r*         2.787   0.005
        LR         8.533   0.003
        LR*        7.765   0.005
        LR**       7.747   0.005
        """
        columns = {"value": self.values, "pvalue": self.pvalues}
        return pd.DataFrame(columns, list(self.values)).rename_axis("statistic")

    @with_literal_labels
    def to_frame(self) -> pd.DataFrame:
        """Give the test as a tidy table.

        Returns
        -------
        DataFrame
            A row for each statistic: hypothesis, statistic, value, pvalue, df, and whether it is
            the one to be reported.

        Examples
        --------
        >>> m = em.fit("distance ~ age + sex + (1|subject)", em.datasets.orthodont())
        >>> m.test("sex").to_frame().query("reported").round(3)
                hypothesis statistic  value  pvalue  df  reported
        1  sex[T.Male] = 0        r*  2.787   0.005   1      True
        """
        table = self.table.reset_index()
        table.insert(0, "hypothesis", self.hypothesis)
        return table.assign(df=self.df, reported=table["statistic"] == self.statistic)

    def to_dict(self) -> dict[str, object]:
        """Give the test in JSON's types.

        Returns
        -------
        dict
            Its fields, and r, r_star, lr, lr_star and lr_star_star. What is unavailable is None.

        Examples
        --------
        >>> m = em.fit("distance ~ age + sex + (1|subject)", em.datasets.orthodont())
        >>> m.test("sex").to_dict()["hypothesis"]
        'sex[T.Male] = 0'
        """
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
