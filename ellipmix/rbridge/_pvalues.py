"""Our p-values beside those of the F tests that R users report."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from ellipmix._errors import EllipmixError
from ellipmix._fit import Fit
from ellipmix._reports.report import Part, Result, note_parts, pvalue_text, statistic_text
from ellipmix._reports.simulation import hypothesis_parts
from ellipmix.rbridge import _session
from ellipmix.rbridge._problem import Coefficients, Problem

#: Each test's R function and the package that computes it.
_MIXED_TESTS = {
    "Kenward-Roger": ("kenward_roger", "pbkrtest"),
    "Satterthwaite": ("satterthwaite", "lmerTest"),
}
_EXACT_TEST = {"Exact F": ("exact_f", "stats")}


@dataclass(frozen=True, repr=False, eq=False, kw_only=True)
class PValueComparison(Result):
    """Two-sided tests of one hypothesis by ellipmix and by R, from `compare_pvalues`.

    Attributes
    ----------
    hypothesis : str
        The null hypothesis, written out.
    df : int
        Its number of restrictions.
    table : DataFrame
        A row for each test, with statistic, ddf (an F test's denominator df) and pvalue. One that
        is unavailable has NaN.
    notes : tuple of str
        Why a test is unavailable, R's warnings, and the notes of our own test.

    Examples
    --------
    >>> m = em.fit("loss ~ air + temp", em.datasets.stackloss())
    >>> list(em.rbridge.compare_pvalues(m, "temp").table.index)
    ['r', 'r*', 'Exact F']
    """

    hypothesis: str
    df: int
    table: pd.DataFrame
    notes: tuple[str, ...]

    def to_frame(self) -> pd.DataFrame:
        """Give the tests as a tidy table.

        Returns
        -------
        DataFrame
            `table`, with its index as the column test.

        Examples
        --------
        >>> m = em.fit("loss ~ air + temp", em.datasets.stackloss())
        >>> list(em.rbridge.compare_pvalues(m, "temp").to_frame())
        ['test', 'statistic', 'ddf', 'pvalue']
        """
        return self.table.reset_index()

    def _parts(self) -> list[Part]:
        columns = {
            "Statistic": self.table["statistic"].map(statistic_text),
            "Denominator df": self.table["ddf"].map(lambda df: "" if np.isnan(df) else f"{df:.2f}"),
            "p-value": self.table["pvalue"].map(pvalue_text),
        }
        return [
            "Likelihood-ratio tests from ellipmix beside F tests from R",
            *hypothesis_parts(self.hypothesis, self.df, "two-sided"),
            "",
            pd.DataFrame(columns).rename_axis(None),
            *note_parts(self.notes),
        ]


def compare_pvalues(
    m: Fit, hypothesis: str | Sequence[str], *, method: str = "normalized"
) -> PValueComparison:
    """Set our p-values beside Kenward-Roger's and Satterthwaite's, as R computes them.

    Those two come from pbkrtest and lmerTest, on lme4's REML fit. Without random effects both are
    the exact F test, which takes their place.

    Parameters
    ----------
    m : Fit
        A normal linear model that lmer or lm can fit.
    hypothesis : str or list of str
        As for `Fit.test`, on coefficients only.
    method : {"normalized", "published"}
        The form of our adjusted statistics.

    Returns
    -------
    PValueComparison
        A row for each test.

    Examples
    --------
    >>> m = em.fit("loss ~ air + temp", em.datasets.stackloss())
    >>> em.rbridge.compare_pvalues(m, "temp").table["pvalue"].round(4).to_dict()
    {'r': 0.0009, 'r*': 0.0023, 'Exact F': 0.0024}
    """
    problem = Problem(m)
    beyond = problem.beyond_lme4 if problem.design.mean.is_linear else "a nonlinear mean"
    if beyond:
        raise EllipmixError(
            f"The F tests rest on lmer, which cannot fit {beyond}. "
            "Check this test with bootstrap() or calibrate()."
        )
    matrix, values = problem.restriction(hypothesis)
    # With a point of the null taken from y, the hypothesis has zero on its right.
    count, shift = matrix.shape[1], Coefficients.under(matrix, values).shift
    data = problem.data(Coefficients(shift, np.eye(count), np.arange(count)))
    f_tests = _MIXED_TESTS if data["random"] else _EXACT_TEST
    for _, package in f_tests.values():
        _session.package_version(package)

    test = m.test(hypothesis, method=method)
    names = ("r", "r*") if test.df == 1 else ("LR", "LR*", "LR**")
    rows = {name: [test.values[name], np.nan, test.pvalues[name]] for name in names}
    notes = list(test.notes)
    for name, (function, _) in f_tests.items():
        try:
            found = _session.call(function, _unweighted(data), matrix)
        except _session.RError as error:
            rows[name] = [np.nan] * 3
            notes.append(f"{name} is unavailable. R stopped with: {error}")
        else:
            rows[name] = found["test"]
            notes += [f"R warned in the {name} test: {text}" for text in found["warnings"]]
    table = pd.DataFrame(rows, ["statistic", "ddf", "pvalue"]).T.rename_axis("test")
    return PValueComparison(hypothesis=test.hypothesis, df=test.df, table=table, notes=tuple(notes))


def _unweighted(data: dict[str, Any]) -> dict[str, Any]:
    """The same model with each row scaled by its weight, since pbkrtest overlooks weights."""
    sd = np.sqrt(data["known_variance"])
    return data | {
        "y": data["y"] / sd,
        "x": data["x"] / sd[:, None],
        "random": [term | {"z": term["z"] / sd[:, None]} for term in data["random"]],
        "known_variance": np.ones_like(sd),
    }
