"""Whether a maximum likelihood estimate exists, and whether it is unique."""

import numpy as np

from ellipmix._arrays import eigh, unit_diagonal
from ellipmix._errors import EllipmixError, listing
from ellipmix._estimates.solution import Solution
from ellipmix._fitting.starts import first_start
from ellipmix._likelihood.evaluate import evaluate
from ellipmix._model.families import Normal
from ellipmix._model.model import Model

_UNIDENTIFIED = 1e-12  # The least eigenvalue of an information matrix with a unit diagonal.


def check_estimate(solution: Solution) -> None:
    """Refuse a likelihood that is unbounded, or flat in some direction."""
    _check_bounded(solution)
    _check_runaway(solution)
    _check_identified(solution)


def _check_bounded(solution: Solution) -> None:
    structure, theta = solution.model.structure, solution.estimate.theta
    # A climb towards zero either fails, or comes to rest on the rounding of the responses.
    least = (1e-15 * np.abs(solution.design.y).max()) ** 2
    if not solution.converged:
        least += 1e-9 * np.var(solution.sample.rows)
    if structure.sigma2 is not None and structure.residual_scale(theta)[0] < least:
        raise EllipmixError(
            "The likelihood is unbounded: it keeps growing as the residual scatter goes to zero, "
            "because the model can fit some or all groups exactly. Check for repeated rows or a "
            "response that is constant within groups, or use fewer effects or lighter tails."
        )
    if not np.isfinite(solution.loglik):
        raise EllipmixError(
            "The likelihood cannot be computed for these data. Check the response and the "
            "covariates of the scatter for extreme values, and rescale them."
        )


def _check_runaway(solution: Solution) -> None:
    """Refuse a parameter that is at a bound and still gains at each step towards it."""
    space, model = solution.space, solution.model
    if solution.converged or not len(space.bounded):
        return
    start = model.structure.start(model.blocks, solution.sample.blocks, None)[0]
    nearness, at_start = (np.add(*space.nearness(theta)) for theta in (solution.theta, start))
    gaining = np.isinf(nearness) | (
        np.abs(solution.estimate.score[0, space.bounded]) > nearness / 20
    )
    gaining &= space.bounded >= space.scatter.start  # No coefficient makes it unbounded.
    if len(running := space.bounded[gaining & (nearness > 1e6 * at_start)]):
        raise EllipmixError(
            f"The likelihood is unbounded: it keeps growing as {solution.design.names[running[0]]} "
            "nears the end of its range, where some groups are fitted exactly. Use a simpler "
            "scatter structure, or lighter tails."
        )


def _only_ran_away(solution: Solution) -> bool:
    """Whether a curve is identified at its start, so that these data have led it to infinity."""
    model, sample = solution.model, solution.sample
    if model.structure.linear_mean:
        return False
    start = evaluate(model, sample, first_start(model, sample))
    return bool(eigh(unit_diagonal(start.expected[0])[0])[0][0] > 1e4 * _UNIDENTIFIED)


def _check_identified(solution: Solution) -> None:
    design, expected = solution.design, solution.estimate.expected[0]
    if eigh(unit_diagonal(expected)[0])[0][0] > 1e4 * _UNIDENTIFIED:
        return
    # An extreme estimate can look like a flat direction: ask again at ordinary values.
    if (theta := design.structure.ordinary(solution.estimate.theta)) is not None:
        normal = Model(Normal(), design.structure, solution.model.blocks)
        expected = evaluate(normal, solution.sample, theta).expected[0]
    matrix, scale = unit_diagonal(expected)
    values, vectors = eigh(matrix)
    if values[0] > _UNIDENTIFIED or _only_ran_away(solution):
        return
    to_user = solution.space.matrix * scale
    share = np.abs(to_user @ vectors[:, 0]) / np.linalg.norm(to_user, axis=1)
    flat = np.flatnonzero(share > 1e-3)
    remedy = "Use fewer random effects or a simpler residual structure."
    if not solution.model.structure.linear_mean and flat[0] < solution.space.mean.stop:
        remedy = (
            "Try other values in `start` or a model with fewer parameters, and subtract the origin "
            "of an input that lies far from 0."
        )
    raise EllipmixError(
        "The model has more parameters than the data identify: the likelihood is flat along "
        f"{listing(design.names[j] for j in flat)}. {remedy}"
    )
