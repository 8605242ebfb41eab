"""A fit and its tests in a paper's words."""

import re
from collections.abc import Collection, Iterable, Iterator

import numpy as np
import pandas as pd

from ellipmix._data.columns import Factor
from ellipmix._design.design import Design
from ellipmix._design.reader import ModelColumns
from ellipmix._design.regression import regression_of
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
    sentences = list(_mean_sentences(design))
    for term in design.random:
        parameters = regression_of(design, "Only a regression has random terms.").random_parameters
        effects = (_effect(name, parameters) for name in term.names)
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


def _mean_sentences(design: Design) -> Iterator[str]:
    """A linear mean has its terms, and a curve those of each parameter."""
    terms: dict[str, list[str]] = {term.parameter: [] for term in design.terms}
    for term in (term for term in design.terms if term.variables):
        terms[term.parameter].append(" by ".join(term.variables))
    if (linear := terms.pop("", None)) is not None:
        mean = f"depends on {_joined(linear)}" if linear else "is a constant"
    elif formula := design.labels.call.get("Formula"):
        mean = f"follows {formula}"
    else:
        mean = "is the analyst's own function"
    yield f"The mean of {design.labels.response} {mean}."
    yield from (f"Its parameter {name} depends on {_joined(own)}." for name, own in terms.items())


def _effect(name: str, parameters: Collection[str]) -> str:
    if name in INTERCEPTS:
        return "intercept"
    return name if name in parameters else f"effect of {name}"


def methods_paragraph(solution: Solution, analysis: Analysis) -> str:
    """It names only the tests that gave a p-value or an interval on the page."""
    shown = [analysis.summary.coefficients, analysis.anova, analysis.intervals, analysis.derived]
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
        # What follows a remark's first sentence is advice to the analyst.
        *(re.split(r"(?<=\.) ", remark)[0] for remark in solution.design.remarks),
        f"P-values and intervals are from {_joined(titles)}.",
        *["Each table says which test gave each row."] * (len(titles) > 1),
        *[f"Tests were checked by {SIGN_FLIP.cited}."] * (checked and SIGN_FLIP.name not in used),
        *["The fit was singular."] * analysis.summary.singular,
    ]
    return " ".join(sentences)


def _joined(items: Iterable[str]) -> str:
    *first, last = list(items) or ["no test"]
    return f"{', '.join(first)} and {last}" if first else last
