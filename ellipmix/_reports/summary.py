"""The summary of a fit, laid out as lme4 lays out its own."""

from collections.abc import Mapping
from dataclasses import dataclass, field

import numpy as np
import pandas as pd

from ellipmix._inference.adjustment import FORMS
from ellipmix._reports.frame import row_notes
from ellipmix._reports.literal import literal
from ellipmix._reports.report import (
    Part,
    Result,
    digits_for,
    note_parts,
    number,
    pvalue_text,
    range_texts,
    statistic_text,
)


@dataclass(frozen=True, repr=False, eq=False, kw_only=True)
class Summary(Result):
    """The estimates of a fit with their tests, from `Fit.summary`.

    It prints as text, and shows as HTML in a notebook.

    Attributes
    ----------
    coefficients : DataFrame
        Each one's estimate, se, r, r_star and pvalue against zero; for a curve also the lower and
        upper ends of a 95% interval.
    scatter : DataFrame
        The table of `Fit.varcorr`.
    method : str or None
        The method of the tests: "auto" if it differs between them.
    title, family : str
        The kind of model, and the law of its errors.
    call : dict
        The formula and the other parts of the model, as texts.
    loglik, aic, bic : float
        As in the fit.
    reml : bool
        Whether those three and the estimates are REML's.
    nobs, omitted : int
        The numbers of responses used, and of rows left out for missing values.
    groups : dict
        The number of levels of each grouping factor.
    converged, singular : bool
        As in the fit.
    predictors : dict
        In words, for each variable of a linear formula: its kind, its reference, where it varies.
    reminder : str or None
        How to write the groups if their labels start again in each arm, where that may be so.
    notes : tuple of str
        The cautions and remarks that it prints.

    Examples
    --------
    >>> m = em.fit("distance ~ age + sex + (1|subject)", em.datasets.orthodont())
    >>> m.summary().coefficients[["estimate", "r_star"]].round(2)
                 estimate  r_star
    Intercept       15.39    9.03
    age              0.66    8.41
    sex[T.Male]      2.32    2.79
    """

    title: str
    call: Mapping[str, str]
    family: str
    method: str | None
    loglik: float
    aic: float
    bic: float
    nobs: int
    omitted: int
    groups: Mapping[str, int]
    converged: bool
    singular: bool
    scatter: pd.DataFrame
    coefficients: pd.DataFrame
    notes: tuple[str, ...]
    reml: bool = False
    predictors: Mapping[str, str] = field(default_factory=dict)
    reminder: str | None = None

    def to_frame(self) -> pd.DataFrame:
        """Give the coefficients as a tidy table.

        Returns
        -------
        DataFrame
            `coefficients`, with their names as the column term.

        Examples
        --------
        >>> m = em.fit("distance ~ age + sex + (1|subject)", em.datasets.orthodont())
        >>> list(m.summary().to_frame())
        ['term', 'estimate', 'se', 'r', 'r_star', 'pvalue']
        """
        return literal(self.coefficients.rename_axis("term").reset_index())

    def _parts(self) -> list[Part]:
        call = {"Family": self.family, **self.call}
        width = max(map(len, call))
        criteria = f"logLik {self.loglik:.2f}   AIC {self.aic:.2f}   BIC {self.bic:.2f}"
        omitted = f" ({self.omitted} more left out for missing values)" if self.omitted else ""
        groups = "; ".join(f"{name}, {count}" for name, count in self.groups.items())
        return [
            f"{self.title} fit by {'REML' if self.reml else 'maximum likelihood'}",
            *(f"{name:>{width}}: {text}" for name, text in call.items()),
            "",
            criteria,
            "",
            *self._scatter_parts(),
            f"Number of obs: {self.nobs}{omitted}" + (f", groups: {groups}" if groups else ""),
            *(f"  {name}: {words}" for name, words in self.predictors.items()),
            *filter(None, [self.reminder]),
            *self._coefficient_parts(),
            *note_parts([*row_notes(self.coefficients), *self.notes]),
        ]

    def _scatter_parts(self) -> list[Part]:
        scatter = self.scatter
        own = scatter[(scatter["group"] != "") & (scatter["with"] == "")]
        others = scatter.loc[scatter["group"] == "", "scatter"]
        parts: list[Part] = ["Scatter parameters:"] if len(scatter) else []
        if len(own):
            groups = own["group"].where(own["group"] != own["group"].shift(), "")
            width = min(groups.str.len().max(), 24)
            labels = [
                f"{group:<{width}}  {name}".rstrip()
                for group, name in zip(groups, own["effect"], strict=True)
            ]
            normal = self.family == "normal"
            scales = own["scatter"].clip(lower=0) ** 0.5
            columns = {
                "Variance" if normal else "Scatter": own["scatter"].map(number),
                "Std.Dev." if normal else "Scale": scales.map(number),
            }
            if not normal and own["variance"].notna().all():
                columns["Variance"] = own["variance"].map(number)
            table = pd.DataFrame({name: list(cells) for name, cells in columns.items()}, labels)
            parts.append(table.assign(**self._correlations(own)))
        if len(others):
            parts += [""] * bool(len(own)) + [others.map(number).to_frame("Estimate")]
        return parts

    def _correlations(self, own: pd.DataFrame) -> dict[str, list[str]]:
        """The lower triangles, a column at a time, on the rows `own` of the variances."""
        pairs = self.scatter[self.scatter["with"] != ""]
        rows = [
            pairs.loc[(pairs["group"] == group) & (pairs["with"] == effect), "correlation"].tolist()
            for group, effect in zip(own["group"], own["effect"], strict=True)
        ]
        return {
            "Corr" if j == 0 else " " * j: [
                f"{row[j]:z.2f}" if j < len(row) and not np.isnan(row[j]) else "" for row in rows
            ]
            for j in range(max(map(len, rows)))
        }

    def _coefficient_parts(self) -> list[Part]:
        found = self.coefficients
        if not len(found):
            return []
        digits = found["estimate"].combine(found["se"], digits_for).astype(int)
        columns = {
            "Estimate": found["estimate"].combine(digits, number),
            "Std. Error": found["se"].map(lambda se: number(se) or "unavailable"),
        }
        if self.method is None:
            return ["", "Coefficients:", pd.DataFrame(columns)]
        if "lower" in found:
            return self._curve_parts(columns)
        columns["r*"] = found["r_star"].map(statistic_text)
        columns["p-value"] = found["pvalue"].map(pvalue_text)
        if "note" in found:
            columns[""] = found["note"].map(lambda note: "see note" if note else "")
        if self.method in FORMS:
            return ["", f"Coefficients (r* by the {self.method} method):", pd.DataFrame(columns)]
        return ["", "Coefficients:", pd.DataFrame(columns), *found.attrs.get("sources", ())]

    def _curve_parts(self, columns: dict[str, "pd.Series[str]"]) -> list[Part]:
        found, void = self.coefficients, self.coefficients.attrs.get("void", [])
        ends = [range_texts(*pair) for pair in found[["lower", "upper"]].to_numpy()]
        table = pd.DataFrame(columns).join(pd.DataFrame(ends, found.index, ["Lower", "Upper"]))
        if len(void) < len(found):
            table["p-value"] = found["pvalue"].map(pvalue_text).mask(found.index.isin(void), "")
        if row_notes(found):
            noted = found["note"].ne("") & ~found.index.isin(void)
            table[""] = np.where(noted, "see note", "")
        title = "Coefficients, with 95% intervals" + " and tests of zero" * ("p-value" in table)
        if self.method in FORMS:
            return ["", f"{title} (r* by the {self.method} method):", table]
        return ["", f"{title}:", table, *found.attrs.get("sources", ())]
