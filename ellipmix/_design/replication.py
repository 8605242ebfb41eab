"""A design with more or fewer groups of the same kinds, for planning another study."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np
import pandas as pd

from ellipmix import _limits
from ellipmix._data.columns import Factor
from ellipmix._design.regression import RegressionDesign, Rows
from ellipmix._errors import EllipmixError


def arms(design: RegressionDesign) -> Factor:
    """For each group, its combination of the treatments that whole groups get."""
    groups = design.subjects[1]
    if len(groups.levels) == 1:
        raise EllipmixError(
            "power() plans the number of groups, and this model has one. For the power of the "
            "design as it is, use calibrate(power_at=...)."
        )
    first = np.unique(groups.codes, return_index=True)[1]
    between = (own[first] for own in _treatments(design) if groups.is_nested_in(own))
    return Factor.crossing([np.zeros(len(first)), *between])


def with_groups(design: RegressionDesign, count: int) -> RegressionDesign:
    """Copies of the groups, spread evenly over the arms and over the sequences within each arm.

    Of crossed factors the first is copied, and the others keep their levels.
    """
    groups, rows = design.subjects[1], design.rows
    order = np.argsort(groups.codes, kind="stable")
    members = np.split(order, np.cumsum(np.bincount(groups.codes))[:-1])
    cells, arm = (
        Factor.crossing([np.zeros(len(groups)), *_treatments(design)]).codes,
        arms(design).codes,
    )
    ranked = sorted(range(len(members)), key=lambda j: (arm[j], sorted(cells[members[j]])))
    chosen = [members[ranked[int((j + 0.5) * len(members) / count)]] for j in range(count)]
    taken, copy = np.concatenate(chosen), np.repeat(np.arange(count), list(map(len, chosen)))
    _limits.CELLS.check(len(taken) * rows.matrix.shape[1])

    def relabelled(factor: Factor) -> Factor:
        if not factor.is_nested_in(groups):
            return Factor.of(factor[taken])
        return Factor.crossing([copy.astype(float), factor[taken]])

    columns = {name: column[taken] for name, column in rows.columns.items()}
    columns |= {name: relabelled(factor) for name, factor in design.groupings.items()}
    random = tuple(
        replace(t, factor=relabelled(t.factor), matrix=t.matrix[taken]) for t in rows.random
    )
    for name in set(design.residual.covariates) & set(design.groupings):
        raise EllipmixError(
            f"Each {name} has a parameter of its own, so no other number of them fits."
        )
    copied = Rows(
        pd.RangeIndex(len(taken)), rows.matrix[taken], rows.offset[taken], random, columns
    )
    # Any responses would do that the mean does not fit exactly.
    y = design.y[taken] + 1e-3 * design.y.std() * np.random.default_rng(0).normal(size=len(taken))
    return replace(design, y=y, rows=copied)


def _treatments(design: RegressionDesign) -> Iterator[Factor]:
    """The mean's factors, and its numbers with so few values that they may be doses or codes."""
    variables = list(design.mean.variables.values()) or [design.rows.matrix]
    for variable in variables:
        if isinstance(variable, Factor):
            yield variable
        else:
            factors = map(Factor.of, variable.T)
            yield from (
                own
                for own in factors
                if len(own.levels) <= max(2, len(design.subjects[1].levels) // 2)
            )
