"""A fit and its tests in a paper's words."""

from collections.abc import Iterable

import numpy as np
import pandas as pd

from ellipmix._data.columns import Factor
from ellipmix._design.reader import ModelColumns
from ellipmix._errors import listing
from ellipmix._estimates.solution import Solution
from ellipmix._formulas.mean import INTERCEPTS
from ellipmix._methods.auto import METHODS, SIGN_FLIP
from ellipmix._page.analysis import Analysis
from ellipmix._version import VERSION

PAPER = (
    'Melo, Ferrari and Patriota, "Improved hypothesis testing in a general multivariate elliptical '
    'model", arXiv:1512.07059.'
)


def data_table(columns: ModelColumns) -> pd.DataFrame:
    """A row for each column that the model reads, on the rows used."""
    rows = {}
    for name, column in columns.table.columns.items():
        if isinstance(column, Factor):
            used = Factor.of(column)
            counts = zip(used.labels, np.bincount(used.codes), strict=True)
            rows[name] = f"{len(used.levels)} labels", listing((f"{a} ({n})" for a, n in counts), 8)
        else:
            rows[name] = "numbers", f"from {np.nanmin(column):.5g} to {np.nanmax(column):.5g}"
    return pd.DataFrame.from_dict(rows, "index", columns=["Read as", "Values (rows)"])


def model_sentences(solution: Solution) -> list[str]:
    design, call = solution.design, solution.design.labels.call
    terms = [" by ".join(term.variables) for term in design.terms if term.variables]
    mean = f"depends on {_joined(terms)}" if terms else "is a constant"
    if not design.terms:
        mean = (
            f"follows {call['Formula']}" if "Formula" in call else "is the analyst's own function"
        )
    sentences = [f"The mean of {design.labels.response} {mean}."]
    for term in design.random:
        effects = (
            "intercept" if name in INTERCEPTS else f"effect of {name}" for name in term.names
        )
        count = len(term.factor.levels)
        sentences.append(
            f"Each {term.group} ({count} in all) has its own random {_joined(effects)}."
        )
    forms = {
        "Correlation": "The residuals are correlated as {}.",
        "Variance": "Their spread varies as {}.",
        "Weights": "The rows have the known weights {}.",
    }
    sentences += [form.format(call[key]) for key, form in forms.items() if key in call]
    family = solution.model.family
    tails = ", whose heavy tails give outliers less weight" * bool(family.heavy_tailed)
    return [*sentences, f"The errors are {family}{tails}."]


def methods_paragraph(solution: Solution, analysis: Analysis) -> str:
    """It names only the tests that gave a p-value or an interval on the page."""
    shown = [analysis.summary.coefficients, analysis.anova, analysis.intervals]
    shown += [table for _, table in (*analysis.means, *analysis.contrasts)]
    used = {
        name
        for table in shown
        if table is not None
        for name in table.attrs.get("method", {}).values()
    }
    used |= {test.method for test in analysis.tests}
    titles = [method.cited for name, method in METHODS.items() if name in used]
    checked = any(SIGN_FLIP.name in test.checks.index for test in analysis.tests)
    checked |= analysis.anova is not None and bool(analysis.anova["sign_flip"].notna().any())
    estimator = "restricted maximum likelihood" if solution.reml else "maximum likelihood"
    sentences = [
        f"We fitted an {solution.design.title.lower()} by {estimator}, with ellipmix {VERSION}.",
        *model_sentences(solution),
        f"P-values and intervals are from {_joined(titles)}.",
        *["Each table says which test gave each row."] * (len(titles) > 1),
        *[f"Tests were checked by {SIGN_FLIP.cited}."] * (checked and SIGN_FLIP.name not in used),
        *["The fit was singular."] * analysis.summary.singular,
    ]
    return " ".join(sentences)


def _joined(items: Iterable[str]) -> str:
    *first, last = list(items) or ["no test"]
    return f"{', '.join(first)} and {last}" if first else last
