"""What was understood of each predictor: its kind, its reference level, and where it varies."""

from collections.abc import Hashable, Mapping
from dataclasses import dataclass

import numpy as np

from ellipmix._data.columns import Column, Factor
from ellipmix._design.design import Design
from ellipmix._design.regression import RegressionDesign, with_terms

_FEW_VALUES = 6  # A number with so few may be a code, or a dose.


@dataclass(frozen=True)
class Understood:
    """A variable of the mean or of a curve's parameter: a factor, or numbers (N, width)."""

    name: str
    values: Column
    #: The level with which the coefficients compare the others, if the coding has one.
    reference: Hashable | None

    @property
    def kind(self) -> str:
        if isinstance(self.values, Factor):
            count = len(self.values.levels)
            reference = "" if self.reference is None else f", reference {self.reference!r}"
            return f"{count} level{'s' * (count > 1)}{reference}"
        if (width := self.values.shape[1]) > 1:
            return f"numbers in {width} columns"
        if len(distinct := np.unique(self.values)) > _FEW_VALUES:
            return f"a number from {distinct[0]:.5g} to {distinct[-1]:.5g}"
        return f"a number with the values {', '.join(f'{value:.5g}' for value in distinct)}"

    def as_levels(self) -> Factor | None:
        """The factor, or a number with few values as one."""
        if isinstance(self.values, Factor):
            return self.values
        levels = Factor.of(self.values[:, 0])
        return levels if len(levels.levels) <= _FEW_VALUES else None

    def varies_within(self, groups: Factor) -> bool:
        if isinstance(self.values, Factor):
            return not groups.is_nested_in(self.values)
        own = np.empty((len(groups.levels), self.values.shape[1]))
        own[groups.codes] = self.values  # A basis of equal numbers may differ by rounding.
        spread = np.ptp(self.values, axis=0)
        return bool(np.any(np.abs(own[groups.codes] - self.values) > 1e-10 * spread))

    def described(self, groupings: Mapping[str, Factor]) -> str:
        within = [name for name, groups in groupings.items() if self.varies_within(groups)]
        between = [name for name in groupings if name not in within]
        ways = {"within": within, "between": between}
        places = [f"{way} {' and '.join(names)} groups" for way, names in ways.items() if names]
        return f"{self.kind}; varies {', '.join(places)}" if places else self.kind


def predictors(design: Design) -> list[Understood]:
    if not design.terms:
        return []
    linear = with_terms(design, "A list of predictors")
    variables = linear.mean.variables.items()
    return [Understood(name, values, _reference(linear, name)) for name, values in variables]


def restarted_ids(design: Design) -> str | None:
    """A reminder, where the data cannot tell blocks from ids that start again in each arm."""
    if not design.groupings or design.is_crossed:
        return None
    name, groups = list(design.groupings.items())[-1]
    within = [one for one in predictors(design) if one.varies_within(groups)]
    few = {one.name: levels for one in within if (levels := one.as_levels())}
    runs = {}
    for one in (one for one in within if one.name in few):
        levels, is_factor = few[one.name], isinstance(one.values, Factor)
        if any(own.is_nested_in(levels) and not levels.is_nested_in(own) for own in few.values()):
            continue  # Such as early and late, which follow from the week.
        cells = np.unique(groups.codes * len(levels.levels) + levels.codes, return_inverse=True)[1]
        count, sizes = np.count_nonzero(np.diff(cells)) + 1, np.bincount(cells)
        # A subject has several rows. A number must also keep them together, as an arm does.
        if np.median(sizes) > 1 and (is_factor or count == len(sizes)):
            runs[one.name] = count, len(levels.levels)
    if not runs:
        return None
    arm = min(runs, key=runs.__getitem__)
    return (
        f"One {name} is taken as the same unit under every {arm}. If the labels start again in "
        f"each {arm}, write {arm}:{name} as the group."
    )


def _reference(design: RegressionDesign, name: str) -> Hashable | None:
    """Read from the matrix, whoever coded it: the one level at which the first term is zero."""
    factor = design.mean.variables[name]
    term = next((term for term in design.terms if name in term.variables), None)
    if not isinstance(factor, Factor) or term is None or len(factor.levels) < 2:
        return None
    columns = design.rows.matrix[:, list(term.columns)]
    if len(term.variables) == 1 and not np.isin(columns, (0, 1)).all():
        return None
    absent = np.bincount(factor.codes, np.any(columns != 0, axis=1), len(factor.levels)) == 0
    return factor.levels[int(absent.argmax())] if absent.sum() == 1 else None
