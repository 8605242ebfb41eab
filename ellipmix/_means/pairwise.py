"""Differences between the marginal means of a factor's levels, adjusted for multiplicity."""

import itertools
import re
from collections.abc import Hashable, Mapping
from dataclasses import dataclass

import numpy as np
import pandas as pd
import scipy

from ellipmix import _limits, _spans
from ellipmix._arrays import Array
from ellipmix._data.columns import Factor
from ellipmix._design.hypothesis import loosely
from ellipmix._design.regression import with_terms
from ellipmix._errors import EllipmixError, check_choice, check_probability, listing, unknown, warn
from ellipmix._estimates.solution import Solution
from ellipmix._formulas.mean import MeanFormula
from ellipmix._formulas.term_columns import full_columns, indicators, term_columns
from ellipmix._methods.auto import as_method
from ellipmix._methods.method import Coverage
from ellipmix._tests.intervals import Quantities, interval_problems, intervals
from ellipmix._tests.outcomes import with_verdicts

ADJUSTMENTS = ("tukey", "bonferroni", "holm", "none")


def pairwise(
    solution: Solution,
    factor: str,
    at: Mapping[str, Hashable],
    adjust: str,
    level: float,
    name: str,
) -> pd.DataFrame:
    check_choice("adjustment", adjust, ADJUSTMENTS)
    check_probability("level", level)
    if not isinstance(at, Mapping):
        raise EllipmixError(f"`at` must be a dict such as {{'time': 60}}, not {at!r}.")
    quantities, levels = _differences(solution, factor, at)
    count = len(quantities.rows)
    method, every = as_method(name), np.arange(count)
    coverage = Coverage(level, comparisons=1 if adjust == "none" else count)
    if adjust == "tukey":
        coverage = _Tukey(level, comparisons=count, means=levels)
    ends = intervals(quantities, coverage, method)
    question = quantities.ask(method, every, np.zeros(count), comparisons=coverage.comparisons)
    verdicts, (estimate, se) = method.verdicts(question), quantities.estimates()
    table = pd.DataFrame(
        {
            "estimate": estimate,
            "se": se,
            "lower": ends.values[0],
            "upper": ends.values[1],
            "r_star": question.found.values(1)["r*"],
            "pvalue": _adjusted(verdicts.pvalue, verdicts.root, verdicts.ddf, levels, adjust),
            "pvalue_unadjusted": verdicts.pvalue,
        },
        quantities.labels,
    )
    return with_verdicts(table, verdicts, interval_problems(solution, ends))


@dataclass(frozen=True)
class _Tukey(Coverage):
    means: int = 2

    def critical(self, ddf: Array) -> Array:
        return np.asarray(scipy.stats.studentized_range.ppf(self.level, self.means, ddf) / 2**0.5)


def _adjusted(raw: Array, z: Array, ddf: Array, levels: int, adjust: str) -> Array:
    count = len(raw)
    bonferroni = np.minimum(raw * count, 1.0)
    if adjust == "tukey":
        # The quadrature loses the far tail, where Bonferroni's bound is nearly exact.
        tail = scipy.stats.studentized_range.sf(np.abs(z) * 2**0.5, levels, ddf)
        return np.where(bonferroni < 1e-9, bonferroni, np.clip(tail, raw, bonferroni))
    if adjust == "holm":
        order = np.argsort(raw)
        stepped = np.maximum.accumulate(raw[order] * np.arange(count, 0, -1))
        return np.minimum(stepped, 1.0)[np.argsort(order)]
    return bonferroni if adjust == "bonferroni" else raw


def _differences(
    solution: Solution, factor: str, at: Mapping[str, Hashable]
) -> tuple[Quantities, int]:
    """Later level less earlier: other factors weigh their levels equally, numbers are averaged."""
    design = with_terms(solution.design, "pairwise()")
    linear = design.mean
    name = _variable(linear, factor)
    target = linear.variables[name]
    if not isinstance(target, Factor) or len(target.levels) < 2:
        raise EllipmixError(f"{name} is not a factor of several levels. Write factor({name}).")
    levels = len(target.levels)
    _limits.CONTRASTS.check(levels * (levels - 1) / 2)
    grid = {
        other: np.full(len(v.levels), 1 / len(v.levels))
        if isinstance(v, Factor)
        else v.mean(axis=0)
        for other, v in linear.variables.items()
    }
    held = dict(_held(linear, other, value) for other, value in at.items())
    grid = {other: np.tile(row, (levels, 1)) for other, row in (grid | held).items()}
    grid[name] = np.eye(levels)
    partners = {v for term in linear.terms if name in term.variables for v in term.variables}
    if averaged := sorted(partners - {name, *held}):
        warn(
            f"{name} interacts with {listing(averaged)}, over which the differences are averaged. "
            "Choose values with `at`."
        )

    means = term_columns(linear.terms, levels, lambda _, variable: grid[variable])
    earlier, later = np.array(list(itertools.combinations(range(levels), 2))).T
    labels = pd.Index(
        [f"{target.levels[b]} - {target.levels[a]}" for a, b in zip(earlier, later, strict=True)]
    )
    full, wanted = (
        full_columns(linear.terms, linear.variables, len(design.y)),
        means[later] - means[earlier],
    )
    kept = _spans.independent(full)
    if len(_spans.independent(np.vstack([full, wanted]))) > len(kept):
        raise EllipmixError(
            f"The differences of {name} cannot be estimated: it is confounded with another term, "
            "or some combinations of levels have no data. Drop that term, or use `at`."
        )
    # The mean in these columns: an estimable difference is the same whichever are kept.
    mean, (q, r) = design.structure.mean_function, np.linalg.qr(full[:, kept])
    parts = np.vstack([mean.value(np.eye(len(design.kept))), mean.origin - design.rows.offset])
    both = wanted[:, kept] @ np.linalg.solve(r, (parts @ q).T)
    rows, constants = both[:, :-1], both[:, -1]
    return Quantities.of_mean(solution, labels, rows, constants), levels


def _variable(linear: MeanFormula, name: str) -> str:
    spellings = (loosely(f"{prefix}{name}{')' * bool(prefix)}") for prefix in ("", "factor(", "C("))
    known = {re.sub(r"^(C\([^,]*),.*", r"\1)", loosely(other)): other for other in linear.variables}
    known |= {loosely(other): other for other in linear.variables}
    for spelling in spellings:
        if spelling in known:
            return known[spelling]
    raise unknown("variable of the formula", name, linear.variables)


def _held(linear: MeanFormula, written: str, value: Hashable) -> tuple[str, Array]:
    name = _variable(linear, written)
    values = linear.variables[name]
    if isinstance(values, Factor):
        label = f"{value:g}" if isinstance(value, float) else str(value)
        check_choice(f"level of {name}", label, values.labels)
        return name, indicators(Factor(np.array([values.labels.index(label)]), values.levels))[0]
    word = re.compile(rf"(?<![\w.]){re.escape(name)}(?![\w.])")
    if values.shape[1] > 1 or sum(bool(word.search(other)) for other in linear.variables) > 1:
        raise EllipmixError(f"`at` cannot set {name}, which the formula transforms. Use test().")
    if not isinstance(value, int | float | np.number):
        raise EllipmixError(f"In `at`, {name} needs a number, not {value!r}.")
    return name, np.array([float(value)])
