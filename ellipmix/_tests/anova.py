"""An adjusted test of every term of a linear mean, or of a curve's parameters."""

import itertools
import math
from typing import Any

import numpy as np
import pandas as pd

from ellipmix import _spans
from ellipmix._arrays import Array
from ellipmix._data.columns import Factor
from ellipmix._design.regression import RegressionDesign, with_terms
from ellipmix._errors import EllipmixError, listing
from ellipmix._estimates.estimation import fit_design
from ellipmix._estimates.solution import Solution
from ellipmix._formulas.mean import Predictor, Term
from ellipmix._formulas.term_columns import full_columns, indicators, term_columns
from ellipmix._methods.auto import SIGN_FLIP, as_method
from ellipmix._methods.method import Method, Verdicts
from ellipmix._methods.question import Contrasts, Question
from ellipmix._model.space import Restriction
from ellipmix._tests.nulls import restriction_to_span
from ellipmix._tests.outcomes import ask, with_verdicts
from ellipmix._tests.single import scatter_doubt

_TYPES = {"2": 2, "ii": 2, "3": 3, "iii": 3}
_HELD = {
    2: "Tested as if their interactions were absent, so pooled over the data as they fall: {}.",
    3: "Tested with equal weights for the levels of other factors, and with numbers at 0: {}.",
}
_POOLED = (
    "Tested in the model without {}, which is significant, so that larger interaction went into "
    "the error and this p-value may be too large. Compare the levels at each value of the other "
    "variable instead."
)


def anova(solution: Solution, kind: int | str, name: str) -> pd.DataFrame:
    word = str(kind).lower().removesuffix(".0")
    if word not in _TYPES:
        raise EllipmixError(f"`type` must be 2 or 3, not {kind!r}. Type I depends on term order.")
    method = as_method(name)
    if obstacle := method.obstacle(solution.model, Restriction.none(len(solution.space))):
        raise EllipmixError(obstacle)
    design = with_terms(solution.design, "anova()")
    rows, owners = len(design.y), {own.parameter: own for own in design.mean.predictors}
    for own in owners.values():
        needed = full_columns(own.terms, own.variables, rows)
        if not _spans.spans(design.rows.matrix[:, own.columns], needed):
            raise EllipmixError(
                "A factor has fewer contrasts than its levels need, so its terms depend on the "
                "coding. Use test() on its coefficients."
            )
    terms = [term for own in owners.values() for term in own.terms if term.variables]
    columns = ["df", "lr", "lr_star", "lr_star_star", "pvalue", "sign_flip"]
    table = pd.DataFrame(np.nan, [term.name for term in terms], columns)
    verdicts, has_exact = Verdicts.of(len(terms)), np.zeros(len(terms), dtype=bool)
    for j, term in enumerate(terms):
        try:
            own = owners[term.parameter]
            spans = (_type_two if _TYPES[word] == 2 else _type_three)(own, term, rows)
            ask_of = _of_parameter if term.parameter else _question
            question = ask_of(solution, design, own, *spans, method)
        except EllipmixError as error:
            verdicts.problem[j] = f"Unavailable. {error}"
            continue
        verdicts[np.array([j])] = method.verdicts(question)
        has_exact[j] = np.isfinite(question.exact_pvalue[0])
        values, flipped = question.found.values(question.df), SIGN_FLIP.checks(question)[0]
        statistics = (values[name][0] for name in ("LR", "LR*", "LR**"))
        table.iloc[j] = [question.df, *statistics, verdicts.pvalue[j], flipped]
        verdicts.remark[j] = _joined(verdicts.remark[j], scatter_doubt(verdicts.pvalue[j], flipped))
    if (by_f := np.isfinite(verdicts.ddf)).any():
        table["F"], table["ddf"] = np.where(by_f, [verdicts.value, verdicts.ddf], np.nan)
    # An F test keeps the whole model's error, and pooling cannot have made a p-value tiny.
    pooling = ~by_f & ~has_exact & (verdicts.pvalue > 1e-4) & (_TYPES[word] == 2)
    significant = list(itertools.compress(terms, verdicts.pvalue < 0.05))
    for j in np.flatnonzero(pooling).tolist():
        if pooled := [other.name for other in significant if other.contains(terms[j])]:
            verdicts.remark[j] = _joined(verdicts.remark[j], _POOLED.format(listing(pooled)))
    origins = [_origin(owners[t.parameter], t) or "" if _TYPES[word] == 3 else "" for t in terms]
    table = with_verdicts(table.fillna({"df": 0}).astype({"df": int}), verdicts, origins)
    if inner := [term.name for term in terms if any(other.contains(term) for other in terms)]:
        table.attrs["sources"].insert(0, _HELD[_TYPES[word]].format(listing(inner, 6)))
    return table


def _question(
    solution: Solution,
    design: RegressionDesign,
    predictor: Predictor,
    larger: Array,
    smaller: Array,
    method: Method,
) -> Question:
    """Likelihood ratios are within the `larger` mean. F tests keep the whole model's error."""
    larger, smaller = _bases(larger, smaller)
    within, options = _within(solution, design, predictor, larger), dict[str, Any]()
    if within is not solution and solution.linear:
        added = _added_last(solution, design, larger, smaller)
        options["contrasts"] = Contrasts(solution.linear, added)
    restriction = restriction_to_span(within, smaller, design.rows.offset)
    question = ask(within, restriction, method, **options)
    question.found.converged &= solution.converged
    return question


def _of_parameter(
    solution: Solution,
    design: RegressionDesign,
    predictor: Predictor,
    larger: Array,
    smaller: Array,
    method: Method,
) -> Question:
    """Without its covariates a parameter is still there, even if it was written Vm[state]."""
    ones = np.ones((len(design.y), 1))
    if _spans.spans(larger, ones):
        smaller = np.hstack([ones, smaller])
    larger, smaller = _bases(larger, smaller)
    within = _within(solution, design, predictor, larger)
    fitted = with_terms(within.design, "anova()")
    (columns,) = (p.columns for p in fitted.mean.predictors if p.parameter == predictor.parameter)
    own = np.isin(fitted.kept, columns)
    allowed = np.linalg.lstsq(fitted.rows.matrix[:, fitted.kept[own]], smaller)[0]
    rows = _spans.complement(allowed) @ np.eye(len(within.space))[np.flatnonzero(own)]
    question = ask(within, within.space.restriction(rows, np.zeros(len(rows))), method)
    question.found.converged &= solution.converged
    return question


def _bases(larger: Array, smaller: Array) -> tuple[Array, Array]:
    larger, smaller = _spans.basis(larger), _spans.basis(smaller)
    if larger.shape[1] == smaller.shape[1]:
        raise EllipmixError("The other terms already span this one.")
    return larger, smaller


def _within(
    solution: Solution, design: RegressionDesign, predictor: Predictor, columns: Array
) -> Solution:
    """The fit in which the predictor has only these columns."""
    if columns.shape[1] == np.isin(design.kept, predictor.columns).sum():
        return solution
    beta = solution.params[solution.space.mean]
    return fit_design(design.with_columns(predictor, columns, beta), solution.model.family)


def _added_last(
    solution: Solution, design: RegressionDesign, larger: Array, smaller: Array
) -> Restriction:
    """That the mean has no part in what `larger` adds to `smaller`, by weighted least squares."""
    structure, space = design.structure, solution.space
    ordinary = structure.ordinary(solution.estimate.theta)
    root = np.exp(-structure.residual.log_sd(ordinary, design.y[None])).T
    axes = np.linalg.qr(root * larger).Q
    added = _spans.complement(axes.T @ np.linalg.qr(root * smaller).Q) @ (root * axes).T
    rows = added @ structure.mean(np.eye(len(space))).T
    values = added @ (design.rows.offset - structure.origin)
    basis, lengths = np.linalg.qr(rows.T)
    basis[space.mean.stop :] = 0.0
    return Restriction(basis.T[None], np.linalg.solve(lengths.T, values)[None])


def _joined(*notes: str) -> str:
    return " ".join(filter(None, notes))


def _type_two(linear: Predictor, term: Term, rows: int) -> tuple[Array, Array]:
    """The term, added last to all terms that do not contain it."""
    others = [other for other in linear.terms if other != term and not other.contains(term)]
    smaller = full_columns(others, linear.variables, rows)
    return np.hstack([smaller, full_columns([term], linear.variables, rows)]), smaller


def _type_three(linear: Predictor, term: Term, rows: int) -> tuple[Array, Array]:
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


def _origin(linear: Predictor, term: Term) -> str | None:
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
