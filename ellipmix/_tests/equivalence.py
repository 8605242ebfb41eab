"""Equivalence by two one-sided tests, and non-inferiority by one."""

import math
from typing import Any

import numpy as np

from ellipmix._errors import EllipmixError, check_probability, warn
from ellipmix._estimates.scales import logarithm_of
from ellipmix._estimates.solution import Solution
from ellipmix._methods.auto import as_method
from ellipmix._methods.question import USUAL_PLAN
from ellipmix._methods.search import Coverage
from ellipmix._reports.equivalence import EquivalenceResult
from ellipmix._tests.intervals import Quantities, interval_problems, intervals
from ellipmix._tests.nulls import parse_null
from ellipmix._tests.single import test


def equivalence(
    solution: Solution, which: str, margins: Any, level: float, name: str
) -> EquivalenceResult:
    """Each test is at (1 - level) / 2, so both reject if the interval is within the margins."""
    check_probability("level", level)
    low, high = _margins(margins)
    quantity, method = Quantities.parse(solution, which), as_method(name)
    if len(quantity.rows) > 1:
        raise EllipmixError(
            f"Equivalence is of one quantity. Choose one of {list(quantity.labels)}."
        )
    ends, tests, label = [], [], quantity.labels[0]
    for side, (margin, alternative) in enumerate([(low, "greater"), (high, "less")]):
        found = intervals(quantity, Coverage((1 + level) / 2, alternative), method)
        ends.append((found.values[side, 0], *interval_problems(solution, found)))
        if math.isfinite(margin):
            tests.append(
                test(parse_null(solution, f"{which} = {margin!r}"), alternative, name, USUAL_PLAN)
            )
    (lower, upper), problems = zip(*ends, strict=True)
    problems = (*problems, _taken_for_ratios(solution, low, high))
    for problem in filter(None, problems):
        warn(problem)
    return EquivalenceResult(
        quantity=label,
        estimate=float(quantity.estimates()[0][0]),
        margins=(low, high),
        level=level,
        lower=float(lower),
        upper=float(upper),
        pvalue=float(np.max([one.pvalue for one in tests])),
        tests=tuple(tests),
        notes=tuple(
            dict.fromkeys([*filter(None, problems), *(note for one in tests for note in one.notes)])
        ),
    )


def _taken_for_ratios(solution: Solution, low: float, high: float) -> str | None:
    """The warning for margins such as (0.8, 1.25), where the response is a logarithm."""
    if not (low < 1 < high and (low > 0 or math.isinf(low))):
        return None
    try:
        logarithm = logarithm_of(solution.design, "response")
    except EllipmixError:  # Another transformation.
        return None
    if logarithm is None:
        return None
    ends = [
        f"{math.log(end, logarithm.base):.5g}" if 0 < end < math.inf else "None"
        for end in (low, high)
    ]
    return (
        f"The margins are taken as differences in {solution.design.labels.response}, and look like "
        f"ratios. If they are ratios, give their logarithms: ({', '.join(ends)})."
    )


def _margins(given: Any) -> tuple[float, float]:
    """One number is a lower margin if it is negative, and an upper one if it is positive."""
    try:
        if np.ndim(given) == 0:
            given = (given, None) if given < 0 else (None, given or math.nan)
        low, high = (
            float(side * math.inf if end is None else end)
            for side, end in zip((-1, 1), given, strict=True)
        )
    except (TypeError, ValueError):
        low = high = math.nan
    if not low < high or (math.isinf(low) and math.isinf(high)):
        raise EllipmixError(
            f"`margins` must be a rising pair such as (-0.2, 0.2), or for non-inferiority one "
            f"margin, such as (-0.2, None), not {given!r}."
        )
    return low, high
