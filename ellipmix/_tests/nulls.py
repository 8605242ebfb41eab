"""A null hypothesis as the analysis needs it: inside the parameter space, or on its boundary."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from ellipmix import _spans
from ellipmix._arrays import Array
from ellipmix._design.design import outside_model
from ellipmix._design.hypothesis import Hypothesis, parse_hypothesis
from ellipmix._errors import EllipmixError, check_choice
from ellipmix._estimates.solution import Solution
from ellipmix._fitting.ascent import step_inside
from ellipmix._inference.simulation import Truth
from ellipmix._inference.statistics import ALTERNATIVES
from ellipmix._model.model import Model
from ellipmix._model.space import Restriction


@dataclass(frozen=True)
class Null:
    """A restriction on the model of `solution` or, on the boundary, on a `smaller` one."""

    solution: Solution
    text: str
    df: int
    restriction: Restriction
    #: That model, with a starting point for it.
    smaller: Truth | None = None
    cautions: tuple[str, ...] = ()
    #: On the boundary, the one-sided alternative that means the same as the two-sided one.
    inwards: str | None = None
    #: The rows of the hypothesis as they were written, in the user's coefficients.
    stated: Array | None = None

    def check_alternative(self, alternative: str) -> None:
        check_choice("alternative", alternative, ALTERNATIVES)
        if alternative in ("two-sided", self.inwards):
            return
        if self.smaller:
            raise EllipmixError(
                "A null value on the boundary leaves only one direction. Drop `alternative`."
            )
        if self.df > 1:
            raise EllipmixError(
                f"A one-sided test needs one restriction, and this has {self.df}. "
                "Test a single coefficient or contrast."
            )


def parse_null(solution: Solution, text: str | Sequence[str]) -> Null:
    hypothesis = parse_hypothesis(text, solution.design)
    held, solution = _at_bounds(solution, hypothesis), solution.linear_in(hypothesis.matrix)
    if held:
        return _on_boundary(solution, hypothesis, held)
    restriction = solution.space.restriction(hypothesis.matrix, hypothesis.values)
    _check_interior(solution, hypothesis, restriction)
    text, stated = hypothesis.text, hypothesis.matrix[:, solution.space.mean]
    return Null(
        solution, text, restriction.df, restriction, None, hypothesis.cautions, None, stated
    )


def _on_boundary(solution: Solution, hypothesis: Hypothesis, held: dict[str, float]) -> Null:
    space = solution.space
    if len(held) == len(space):
        raise EllipmixError("The hypothesis leaves no parameter to estimate. Test fewer of them.")
    design = solution.design.on_boundary(held)
    smaller, names = design.structure.space, solution.design.names
    kept = [names.index(name) for name in design.names]
    # The parameters that the smaller model lacks are at their bounds, or covariances at zero.
    values = hypothesis.values - hypothesis.matrix @ [held.get(name, 0.0) for name in names]
    matrix = hypothesis.matrix[:, kept]
    rows = _spans.independent(matrix.T)
    if not _spans.spans(matrix, values[:, None]):
        raise EllipmixError(
            f"The parts of the hypothesis {hypothesis.text!r} contradict each other."
        )
    restriction = Restriction.none(len(smaller))
    if len(rows):
        restriction = smaller.restriction(matrix[rows], values[rows])
    model = Model.of(solution.model.family, design.structure)
    start = Truth(model, smaller.from_user(solution.params[kept])[None])
    df = len(space) - len(smaller) + restriction.df
    inwards = None
    if len(hypothesis.matrix) == 1:
        j = int(np.abs(hypothesis.matrix[0]).argmax())
        rising = (held[names[j]] == space.ranges[0][j]) == (hypothesis.matrix[0, j] > 0)
        inwards = "greater" if rising else "less"
    return Null(solution, hypothesis.text, df, restriction, start, hypothesis.cautions, inwards)


def restriction_to_span(solution: Solution, columns: Array, offset: Array) -> Restriction:
    """The restriction that a linear mean lies in offset + the span of independent `columns`."""
    structure, space = solution.model.structure, solution.space
    design = structure.mean(np.eye(space.mean.stop, len(space))).T
    targets = np.column_stack([np.linalg.qr(columns).Q, offset - structure.origin])
    coordinates = np.linalg.lstsq(design, targets)[0]
    rows = _spans.complement(coordinates[:, :-1])
    matrix = np.zeros((len(rows), len(space)))
    matrix[:, space.mean] = rows
    return Restriction(matrix[None], (rows @ coordinates[:, -1])[None])


def _at_bounds(solution: Solution, hypothesis: Hypothesis) -> dict[str, float]:
    """The parameters that the hypothesis puts at an end of their range."""
    lower, upper = solution.space.ranges
    limited = np.isfinite(lower) | np.isfinite(upper)
    if not hypothesis.matrix[:, limited].any():
        return {}
    inverse = np.linalg.pinv(hypothesis.matrix)
    determined = np.diagonal(inverse @ hypothesis.matrix) > 1 - 1e-12
    values, rounding = (
        inverse @ hypothesis.values,
        1e-13 * np.abs(inverse) @ np.abs(hypothesis.values),
    )
    held = {}
    for j in np.flatnonzero(determined & limited):
        name = solution.design.names[j]
        if ends := [end for end in (lower[j], upper[j]) if abs(values[j] - end) <= rounding[j]]:
            held[name] = float(ends[0])
        elif not lower[j] < values[j] < upper[j]:
            raise outside_model(name, values[j])
    return held


def _check_interior(solution: Solution, hypothesis: Hypothesis, restriction: Restriction) -> None:
    model, estimate = solution.model, solution.estimate
    named = np.asarray(hypothesis.matrix.any(axis=0))
    variances = any(named[np.diagonal(cone.position)].any() for cone in model.space.cones)
    if not variances or named.sum() == 1:  # Large enough variances allow any covariances.
        return
    inside = step_inside(model, estimate.theta, 0 * estimate.theta, estimate.expected, restriction)
    least = 1e-9 * model.structure.residual_scale(estimate.theta)[0]
    if not all(cone.spectrum(inside)[0].min() > least for cone in model.space.cones):
        raise EllipmixError(
            f"No positive definite Delta satisfies {hypothesis.text!r}. To test a variance on the "
            "boundary, set it to zero by itself, as in 'var(time|rat) = 0'."
        )
