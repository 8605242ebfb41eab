"""From a design to its maximum likelihood estimate."""

from dataclasses import replace

import numpy as np

from ellipmix._curves.alternation import alternate
from ellipmix._curves.linearised import LinearisedDesign, as_fitted
from ellipmix._design.design import Design
from ellipmix._errors import EllipmixError
from ellipmix._estimates.existence import check_estimate
from ellipmix._estimates.solution import Solution, prepare
from ellipmix._fitting.ascent import climb
from ellipmix._fitting.degrees import MOST_DF, profile_df
from ellipmix._fitting.search import maximize, maximize_widely
from ellipmix._fitting.suprema import judged
from ellipmix._model.families import Student, is_normal
from ellipmix._model.family import Family
from ellipmix._model.space import Restriction

_DF_ROUNDS = 20


@np.errstate(all="ignore")
def fit_design(design: Design, family: Family, reml: bool = False) -> Solution:
    if not is_normal(family) and (reason := design.lack_of_groups):
        raise EllipmixError(
            f"The family {family} needs several independent groups, and {reason}. A family's tails "
            "show only in how whole groups differ. Use the normal family."
        )
    design, estimated = as_fitted(design), family == Student()
    model, sample = prepare(design, Student(MOST_DF) if estimated else family)
    if reml and not model.is_normal_linear:
        raise EllipmixError(
            "REML needs normal errors, a linear mean, and a variance that does not follow the "
            "mean. Leave `reml` out: the adjusted tests already allow for the estimated "
            "coefficients."
        )
    if isinstance(design, LinearisedDesign):
        solution = _in_turns(design, model.family, estimated)
    else:
        solution = Solution(design, model, sample, maximize(model, sample), estimated)
        if not model.structure.linear_mean:
            _search_widely(solution)
        if estimated and np.isfinite(solution.loglik):
            solution.model, solution.estimate = profile_df(model, sample, solution.estimate)
        solution.estimate = judged(solution.model, sample, solution.estimate)
    solution.reml = reml
    check_estimate(solution)
    if reml:
        check_estimate(solution.reported)
    return solution


def _in_turns(design: LinearisedDesign, family: Family, estimated: bool) -> Solution:
    turn = alternate(design.tangent, design.y, family, design.point)
    for _ in range(_DF_ROUNDS if estimated and turn.estimate.converged[0] else 0):
        before = turn.estimate.loglik[0]
        model, free = replace(turn.model, family=family), Restriction.none(len(design.names))
        light = climb(model, turn.sample, turn.estimate.theta, free)
        turn.model, turn.estimate = profile_df(model, turn.sample, light)
        turn = alternate(design.tangent, design.y, turn.model.family, turn.point, turn.params)
        if not (turn.estimate.converged[0] and abs(turn.estimate.loglik[0] - before) > 1e-4):
            break
    design = design.in_state(turn.point.flat)
    return Solution(design, *prepare(design, turn.model.family), turn.estimate, estimated)


def _search_widely(solution: Solution) -> None:
    design, model, sample = solution.design, solution.model, solution.sample
    solution.estimate = judged(model, sample, solution.estimate)
    if design.starts_itself and solution.converged:  # Its candidates were a wide search.
        return
    start = model.structure.start(model.blocks, sample.blocks, None)[0]
    if maximize_widely(model, sample, solution.estimate, start) and not design.starts_itself:
        solution.events.append(
            "The search from `start` failed or ended lower than one from elsewhere, which is the "
            "fit reported. Check that its estimates make sense, and give them as `start`."
        )
    if not np.isfinite(solution.loglik):
        raise EllipmixError(
            "The likelihood cannot be computed at `start` or near it: the mean is not finite, or "
            "the scatter is not positive definite or too small. Give other values in `start`."
        )
    if design.tune(model, sample, solution.estimate.theta):
        free = Restriction.none(len(model.space))
        solution.estimate = climb(model, sample, solution.estimate.theta, free, scoring=False)
