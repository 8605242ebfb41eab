"""The tables of marginal means and of their contrasts."""

import itertools
from collections.abc import Hashable, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from ellipmix._arrays import Array
from ellipmix._errors import EllipmixError, check_choice, listing, warn
from ellipmix._estimates.scales import logarithm_of
from ellipmix._estimates.solution import Solution
from ellipmix._limits import CONTRASTS
from ellipmix._means.combinations import Assessment, assess
from ellipmix._means.dimensions import Dimension
from ellipmix._means.grid import Grid
from ellipmix._means.weights import Comparisons, Kind, comparisons
from ellipmix._methods.auto import as_method
from ellipmix._methods.multiplicity import RULES
from ellipmix._methods.search import Coverage
from ellipmix._tests.outcomes import with_verdicts

_SYNONYMS = {"mvt": "multivariate"}
_ESTIMATES = ["estimate", "se", "lower", "upper"]


@dataclass(frozen=True)
class Options:
    """How to assess the rows. Without `adjust`, the rule is the one that suits the contrasts."""

    method: str = "auto"
    level: float = 0.95
    alternative: str = "two-sided"
    adjust: str | None = None
    scale: str = "link"

    def rule(self, usual: str) -> str:
        name = usual if self.adjust is None else _SYNONYMS.get(str(self.adjust), self.adjust)
        check_choice("adjustment", name, RULES)
        if name == "tukey" and usual != "tukey":
            raise EllipmixError(
                "Tukey's rule is for all pairs. For these, use adjust='multivariate'."
            )
        if name == "dunnett" and usual != "dunnett":
            raise EllipmixError(
                "Dunnett's rule is for comparisons with a control: contrasts(factor, 'control'). "
                "For these, use adjust='multivariate'."
            )
        is_two_sided_only = name in ("tukey", "scheffe")
        return "multivariate" if is_two_sided_only and self.alternative != "two-sided" else name


def means(solution: Solution, grid: Grid, options: Options) -> pd.DataFrame:
    """A row for each cell. Slopes are also tested against zero."""
    logarithm, rule, rows = (
        logarithm_of(solution.design, options.scale, grid.predictor),
        options.rule("none"),
        grid.means(),
    )
    families = _by_cells(grid)
    found = assess(
        solution, rows, np.abs(rows), families, rule, Coverage(options.level, options.alternative),
        as_method(options.method), 0.0 if grid.slope else None,
    )  # fmt: skip
    table = found.table[[*_ESTIMATES, *["pvalue"] * bool(grid.slope)]]
    what = f"Slopes in {grid.slope}" if grid.slope else "Means"
    if logarithm:
        table = logarithm.undone(table, is_mean=not grid.slope)
        what = f"Ratios for one more {grid.slope}" if grid.slope else "Geometric means"
    labels = _levels(grid.shown, grid.cells)
    return _finished(solution, table, labels, found, _footer(grid, what, options, rule, families))


def contrasts(
    solution: Solution, grid: Grid, kind: Kind, reference: Any, options: Options
) -> pd.DataFrame:
    logarithm = logarithm_of(solution.design, options.scale, grid.predictor)
    found, sets, rule, families = _contrasts(solution, grid, kind, reference, options)
    table = found.table.drop(columns="r_star")
    if np.isfinite(found.verdicts.ddf).any():
        table.insert(
            4, "ddf", np.where(np.isfinite(found.verdicts.ddf), found.verdicts.ddf, np.nan)
        )
    names = [label for own in sets for label in own.labels]
    what = f"Contrasts of the slopes in {grid.slope}" if grid.slope else "Contrasts"
    if logarithm:
        table, what = logarithm.undone(table, is_mean=False), f"{what} as ratios"
        names = [
            label
            for own in sets
            for label in (map(" / ".join, own.pairs) if own.pairs else own.labels)
        ]
    firsts = np.repeat([own[0] for own in _by_cells(grid)], [len(own.labels) for own in sets])
    labels: list[tuple[str, Sequence[Hashable]]] = [
        ("contrast", names),
        *_levels(grid.by, grid.cells[firsts, len(grid.factors) :]),
    ]
    return _finished(solution, table, labels, found, _footer(grid, what, options, rule, families))


def pairwise(solution: Solution, grid: Grid, options: Options) -> pd.DataFrame:
    """All pairs, labelled by their index, as release 0.1 gave them."""
    (name,) = grid.request.factors
    if not grid.known.is_factor(grid.factors[0].name) and grid.factors[0].name not in grid.held:
        raise EllipmixError(f"{name} is not a factor of several levels. Write factor({name}).")
    if averaged := sorted(other.name for other in grid.partners() if other.name not in grid.held):
        warn(
            f"{name} interacts with {listing(averaged)}, over which the differences are averaged. "
            "Choose values with `at`."
        )
    found, (pairs,), _, _ = _contrasts(solution, grid, "pairwise", None, options)
    if found.table["estimate"].isna().all():
        raise EllipmixError(
            f"The differences of {name} cannot be estimated: it is confounded with another term, "
            "or some combinations of levels have no data. Drop that term, or use `at`."
        )
    table = with_verdicts(found.table.set_axis(pairs.labels), found.verdicts, found.problems)
    table.attrs["sources"][:0] = filter(None, [grid.described()])
    return table


def _contrasts(
    solution: Solution, grid: Grid, kind: Kind, reference: Any, options: Options
) -> tuple[Assessment, list[Comparisons], str, list[Array]]:
    """Their assessment; the comparisons of each cell of `by`; their rule, and its families."""
    cells, by_cells, count = grid.means(), _by_cells(grid), len(grid.factors)
    sets = [comparisons(kind, grid.factors, grid.cells[own, :count], reference) for own in by_cells]
    edges = np.cumsum([0, *(len(own.labels) for own in sets)])
    if not edges[-1]:
        names = listing(factor.name for factor in grid.factors) or "The request"
        raise EllipmixError(f"{names} is not a factor of several levels, so it has no contrasts.")
    CONTRASTS.check(edges[-1])
    rows, sizes = [], []
    for own, index in zip(sets, by_cells, strict=True):
        known, empty = np.nan_to_num(cells[index]), np.isnan(cells[index]).any(axis=1)
        rows.append(
            np.where((own.weights[:, empty] != 0).any(axis=1)[:, None], np.nan, own.weights @ known)
        )
        sizes.append(np.abs(own.weights) @ np.abs(known))
    families = [np.arange(*ends) for ends in itertools.pairwise(edges)]
    rule, single = options.rule(sets[0].rule), Coverage(options.level, options.alternative)
    found = assess(
        solution,
        np.vstack(rows),
        np.vstack(sizes),
        families,
        rule,
        single,
        as_method(options.method),
    )
    return found, sets, rule, families


def _by_cells(grid: Grid) -> list[Array]:
    """The cells within each combination of `by`."""
    within = grid.cells[:, len(grid.factors) :]
    return np.split(np.arange(len(within)), 1 + np.flatnonzero(np.diff(within, axis=0).any(axis=1)))


def _levels(dimensions: Sequence[Dimension], cells: Array) -> list[tuple[str, list[Hashable]]]:
    pairs = zip(dimensions, cells.T, strict=True)
    return [(own.name, [own.levels[j] for j in places]) for own, places in pairs]


def _footer(
    grid: Grid, what: str, options: Options, rule: str, families: Sequence[Array]
) -> list[str]:
    factors, by = (":".join(own.name for own in part) for part in (grid.factors, grid.by))
    sides = "" if options.alternative == "two-sided" else "one-sided "
    if parameter := grid.predictor.parameter:
        base = grid.predictor.base if options.scale != "link" else None
        power = f"exp({parameter})" if base == np.e else f"{base or 0:g}^{parameter}"
        what += f" of {power if base else parameter}"
    text = what + f" for {factors}" * bool(factors) + f" at each {by}" * bool(by)
    text += f", with {sides}{100 * options.level:g}% intervals"
    if rule != "none" and max(map(len, families)) > 1:
        text += f", adjusted{f' within each {by}' * bool(by)} by {RULES[rule]}"
    elif sum(map(len, families)) > 1:
        text += ", not adjusted for their number"
    return [f"{text}. {grid.described()}".strip()]


def _finished(
    solution: Solution,
    table: pd.DataFrame,
    labels: Sequence[tuple[str, Sequence[Hashable]]],
    found: Assessment,
    footer: list[str],
) -> pd.DataFrame:
    """With the labels as the first columns."""
    names: list[str] = []
    for place, (name, values) in enumerate(labels):
        while name in (*table, "note"):  # A factor may be called estimate.
            name += "_"
        table.insert(place, name, pd.Series(values))
        names.append(name)
    table.attrs["labels"] = names
    table = with_verdicts(table, found.verdicts, found.problems)
    table.attrs["sources"] = [
        *footer,
        *table.attrs["sources"],
        *(f"Note: {note}" for note in solution.cautions),
    ]
    return table
