"""An adjusted test of every term of a linear mean."""

import math

import numpy as np
import pandas as pd

from ellipmix import _spans
from ellipmix._arrays import Array
from ellipmix._data.columns import Factor
from ellipmix._design.regression import with_terms
from ellipmix._errors import EllipmixError, check_choice, listing
from ellipmix._estimates.estimation import fit_design
from ellipmix._estimates.solution import Solution
from ellipmix._formulas.mean import MeanFormula, Term
from ellipmix._formulas.term_columns import full_columns, indicators, term_columns
from ellipmix._inference.adjustment import METHODS
from ellipmix._reports.frame import with_notes
from ellipmix._tests.nulls import restriction_to_span
from ellipmix._tests.outcomes import outcomes

_TYPES = {"2": 2, "ii": 2, "3": 3, "iii": 3}


def anova(solution: Solution, kind: int | str, method: str) -> pd.DataFrame:
    word = str(kind).lower().removesuffix(".0")
    if word not in _TYPES:
        raise EllipmixError(f"`type` must be 2 or 3, not {kind!r}. Type I depends on term order.")
    check_choice("method", method, METHODS)
    design = with_terms(solution.design, "anova()")
    linear, rows = design.mean, len(design.y)
    if not _spans.spans(design.rows.matrix, full_columns(linear.terms, linear.variables, rows)):
        raise EllipmixError(
            "A factor has fewer contrasts than its levels need, so its terms depend on the coding. "
            "Use test() on its coefficients."
        )
    terms = [term for term in linear.terms if term.variables]
    columns = ["df", "lr", "lr_star", "lr_star_star", "pvalue"]
    table = pd.DataFrame(np.nan, [term.name for term in terms], columns)
    problems: list[str | None] = []
    remarks: list[str | None] = [None] * len(terms)
    for j, term in enumerate(terms):
        try:
            larger, smaller = (_type_two if _TYPES[word] == 2 else _type_three)(linear, term, rows)
            table.iloc[j], problem, remarks[j] = _test(solution, larger, smaller, method)
        except EllipmixError as error:
            problem = f"Unavailable. {error}"
        problems.append(problem or (_origin(linear, term) if _TYPES[word] == 3 else None))
    return with_notes(table.fillna({"df": 0}).astype({"df": int}), problems, remarks)


def _test(
    solution: Solution, larger: Array, smaller: Array, method: str
) -> tuple[list[float], str | None, str | None]:
    design = with_terms(solution.design, "anova()")
    larger, smaller = _spans.basis(larger), _spans.basis(smaller)
    df = larger.shape[1] - smaller.shape[1]
    if df == 0:
        raise EllipmixError("The other terms already span this one.")
    within = solution
    if larger.shape[1] < len(design.kept):
        within = fit_design(design.with_matrix(larger), solution.model.family)
    found = outcomes(within, restriction_to_span(within, smaller, design.rows.offset), method)
    found.converged &= solution.converged
    values = found.values(df)
    row = [values["LR"], values["LR*"], values["LR**"], found.reported_pvalue(df)]
    return [df, *(float(value[0]) for value in row)], found.problem(0, df), found.remark(0, df)


def _type_two(linear: MeanFormula, term: Term, rows: int) -> tuple[Array, Array]:
    """The term, added last to all terms that do not contain it."""
    others = [other for other in linear.terms if other != term and not other.contains(term)]
    smaller = full_columns(others, linear.variables, rows)
    return np.hstack([smaller, full_columns([term], linear.variables, rows)]), smaller


def _type_three(linear: MeanFormula, term: Term, rows: int) -> tuple[Array, Array]:
    """The term, added last to all others, with contrasts that sum to zero over the levels."""
    variables, present = linear.variables, {frozenset(other.variables) for other in linear.terms}

    def coded(owner: Term, name: str) -> Array:
        columns = indicators(variables[name])
        if isinstance(variables[name], Factor) and frozenset(owner.variables) - {name} in present:
            return np.asarray(columns[:, :-1] - columns[:, -1:])
        return columns

    for above in (other for other in linear.terms if other.contains(term)):
        factors = [f for name in above.variables if isinstance(f := variables[name], Factor)]
        if factors and len(Factor.crossing(factors).levels) < math.prod(
            len(f.levels) for f in factors
        ):
            raise EllipmixError(f"{above.name} has empty cells, so type III is void. Use type II.")
    smaller = term_columns((other for other in linear.terms if other != term), rows, coded)
    return full_columns(linear.terms, variables, rows), smaller


def _origin(linear: MeanFormula, term: Term) -> str | None:
    covariates = dict.fromkeys(
        name
        for other in linear.terms
        if other.contains(term)
        for name in other.variables
        if name not in term.variables and not isinstance(linear.variables[name], Factor)
    )
    if not covariates:
        return None
    return f"Tested where {listing(covariates)} is 0. Centre it to test elsewhere, or use type II."
