"""Linear combinations of the coefficients, each with its estimate, interval and p-value."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
import pandas as pd

from ellipmix._arrays import Array
from ellipmix._design.regression import RegressionDesign, with_terms
from ellipmix._estimates.solution import Solution
from ellipmix._methods.method import Method, Verdicts
from ellipmix._methods.multiplicity import Bonferroni, rule_for
from ellipmix._methods.question import Contrasts
from ellipmix._methods.search import Coverage, Intervals
from ellipmix._model.space import Restriction
from ellipmix._tests.intervals import Quantities, interval_problems, intervals

_ROUNDING = 1e-7
_NOT_ESTIMABLE = (
    "This cannot be estimated: it needs a combination of levels that has no data, or that is "
    "confounded with another term. Choose other levels with `at`, or drop the interaction."
)
_FIXED = "The model fixes this value, so there is nothing to test. Add the term that would free it."


@dataclass(frozen=True)
class Assessment:
    """`table` has estimate, se, lower, upper, r_star, pvalue and pvalue_unadjusted."""

    table: pd.DataFrame
    verdicts: Verdicts
    problems: list[str]


def assess(
    solution: Solution,
    rows: Array,
    sizes: Array,
    families: Sequence[Array],
    rule: str,
    single: Coverage,
    method: Method,
    nulls: Array | float | None = 0.0,
) -> Assessment:
    """`rows` (Q, columns + 1) multiply X, aliased columns too, and end with a constant.

    `sizes` are those of the numbers from which each entry was computed, to tell it from rounding.
    Each of `families` numbers the rows that the multiplicity `rule` joins. Without `nulls`
    nothing is tested, and the verdicts only name the intervals' methods.
    """
    design, count = with_terms(solution.design, "This"), len(rows)
    rows = np.where(np.abs(rows) < 1e-10 * sizes, 0.0, rows)
    estimable = _is_estimable(design, rows[:, :-1], sizes[:, :-1])
    kept, function = np.nan_to_num(rows[:, design.kept]), design.structure.mean_function
    at_zero, gradient = kept @ function.shift, kept @ function.matrix
    labels, free = pd.Index(map(str, range(count))), estimable & kept.any(axis=1)
    quantities = Quantities.of_mean(solution, labels, gradient, at_zero + rows[:, -1])
    verdicts = Verdicts.of(count, problem=np.where(estimable, _FIXED, _NOT_ESTIMABLE).tolist())
    ends = Intervals.of(np.full((2, count), np.nan), "")
    r_star, adjusted = np.full((2, count), np.nan)

    covariance, by_rule = solution.reported.covariance(), dict[Bonferroni, list[Array]]()
    for family in families:
        if len(own := family[free[family]]):
            joint = quantities.rows[own] @ covariance @ quantities.rows[own].T
            by_rule.setdefault(rule_for(rule, single, joint, len(family)), []).append(own)
    for coverage, members in by_rule.items():
        index = np.concatenate(members)
        found = intervals(quantities.only(index), coverage, method)
        ends.adopt(np.ones((2, count), dtype=bool), found, index)
        if nulls is None:
            names, reasons = found.sources()
            verdicts[index] = Verdicts.of(len(index), method=names, reason=reasons)
            continue
        options = {"alternative": single.alternative, "comparisons": coverage.comparisons}
        question = quantities.ask(method, index, np.broadcast_to(nulls, count)[index], **options)
        verdicts[index], r_star[index] = method.verdicts(question), question.found.values(1)["r*"]
        for own in members:
            adjusted[own] = coverage.pvalues(verdicts[own])
    estimate, se = np.where(estimable, quantities.estimates(), np.nan)
    index = np.flatnonzero(free)
    at_origin = Restriction(quantities.rows[index, None], -quantities.constants[index, None])
    contrasts = Contrasts.of(solution.linear, at_origin) if len(index) else None
    if contrasts and (theirs := method.estimates(contrasts)):
        estimate[index], se[index] = np.where(
            np.isnan(theirs[1]), [estimate[index], se[index]], theirs
        )
    ends.values[:, estimable & ~free] = estimate[estimable & ~free]
    columns = {"estimate": estimate, "se": se, "lower": ends.values[0], "upper": ends.values[1]}
    columns |= {"r_star": r_star, "pvalue": adjusted, "pvalue_unadjusted": verdicts.pvalue}
    return Assessment(pd.DataFrame(columns), verdicts, interval_problems(solution, ends))


def _is_estimable(design: RegressionDesign, rows: Array, sizes: Array) -> Array:
    """Whether a row treats each aliased column as the combination of the others that it is."""
    known = np.asarray(np.isfinite(rows).all(axis=1))
    if not design.aliased:
        return known
    for own in design.mean.predictors:
        matrix, kept = design.rows.matrix[:, own.columns], np.isin(own.columns, design.kept)
        units = np.abs(matrix).max(axis=0)
        units[units == 0] = 1.0
        matrix, part, size = (
            x / units for x in (matrix, rows[:, own.columns], sizes[:, own.columns])
        )
        coefficients = np.linalg.lstsq(matrix[:, kept], matrix[:, ~kept], rcond=1e-14)[0]
        misses = np.abs(part[:, kept] @ coefficients - part[:, ~kept])
        known &= (misses <= _ROUNDING * size.max(axis=1, keepdims=True)).all(axis=1)
    return known
