"""The result of a test of equivalence or of non-inferiority."""

from dataclasses import dataclass

import pandas as pd

from ellipmix._inference.adjustment import FORMS
from ellipmix._reports.literal import with_literal_labels
from ellipmix._reports.report import Part, Result, note_parts, number, pvalue_text, range_texts
from ellipmix._reports.test import TestResult


@dataclass(frozen=True, repr=False, eq=False, kw_only=True)
class EquivalenceResult(Result):
    """A test of equivalence or of non-inferiority, from `Fit.equivalence`.

    Attributes
    ----------
    pvalue : float
        The larger of those of `tests`. It is below (1 - level) / 2 when the interval is within the
        margins.
    tests : tuple of TestResult
        A one-sided test for each finite margin.
    quantity : str
        What is tested.
    estimate, lower, upper : float
        Its estimate, and the ends of its interval.
    level : float
        The level of that interval.
    margins : tuple of float
        The lower and the upper margin, of which one may be infinite.
    notes : tuple of str
        The cautions and remarks that it prints.

    Examples
    --------
    >>> m = em.fit("distance ~ age + sex + (1|subject)", em.datasets.orthodont())
    >>> found = m.equivalence("sex", (-4, 4))
    >>> print(f"{found.lower:.2f} to {found.upper:.2f}, p = {found.pvalue:.3f}")
    1.02 to 3.62, p = 0.018
    """

    quantity: str
    estimate: float
    margins: tuple[float, float]
    level: float
    lower: float
    upper: float
    pvalue: float
    tests: tuple[TestResult, ...]
    notes: tuple[str, ...]

    @with_literal_labels
    def to_frame(self) -> pd.DataFrame:
        """Give the test as a tidy table.

        Returns
        -------
        DataFrame
            One row: quantity, estimate, lower, upper and pvalue.

        Examples
        --------
        >>> m = em.fit("distance ~ age + sex + (1|subject)", em.datasets.orthodont())
        >>> m.equivalence("sex", (-4, 4)).to_frame().round(2)
              quantity  estimate  lower  upper  pvalue
        0  sex[T.Male]      2.32   1.02   3.62    0.02
        """
        names = ("quantity", "estimate", "lower", "upper", "pvalue")
        return pd.DataFrame([{name: getattr(self, name) for name in names}])

    def _parts(self) -> list[Part]:
        low, high = (f"{margin:.5g}" for margin in self.margins)
        claims = {"greater": f"above {low}", "less": f"below {high}"}
        rows = {
            f"{self.quantity} {claims[one.alternative]}": (
                pvalue_text(one.pvalue),
                one.statistic if one.method in FORMS else one.method,
            )
            for one in self.tests
        }
        kind = "Equivalence" if len(rows) == 2 else "Non-inferiority"
        size = (1 - self.level) / 2
        verdict = "shown" if self.pvalue <= size else "not shown"
        return [
            f"{kind} test, {self.tests[0].family} errors",
            f"Estimate: {number(self.estimate)}, {100 * self.level:g}% interval "
            + " to ".join(range_texts(self.lower, self.upper)),
            "",
            pd.DataFrame(list(rows.values()), list(rows), ["p-value", "Test"]),
            "",
            f"p-value to report: {pvalue_text(self.pvalue)} "
            f"({kind.lower()} is {verdict} at {100 * size:.3g}%)",
            *note_parts(self.notes),
        ]
