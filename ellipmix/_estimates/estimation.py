"""From a design to its maximum likelihood estimate."""

import numpy as np

from ellipmix._design.design import Design
from ellipmix._errors import EllipmixError
from ellipmix._estimates.existence import check_estimate
from ellipmix._estimates.solution import Solution, prepare
from ellipmix._fitting.ascent import climb
from ellipmix._fitting.degrees import MOST_DF, profile_df
from ellipmix._fitting.search import maximize, maximize_widely
from ellipmix._model.families import Student, is_normal
from ellipmix._model.family import Family
from ellipmix._model.space import Restriction


@np.errstate(all="ignore")
def fit_design(design: Design, family: Family, reml: bool = False) -> Solution:
    if not is_normal(family) and (reason := design.lack_of_groups):
        raise EllipmixError(
            f"The family {family} needs several independent groups, and {reason}. A family's tails "
            "show only in how whole groups differ. Use the normal family."
        )
    estimated = family == Student()
    model, sample = prepare(design, Student(MOST_DF) if estimated else family)
    if reml and not model.is_normal_linear:
        raise EllipmixError(
            "REML needs normal errors, a linear mean, and a variance that does not follow the "
            "mean. Leave `reml` out: the adjusted tests already allow for the estimated "
            "coefficients."
        )
    solution = Solution(design, model, sample, maximize(model, sample), estimated, reml=reml)
    if not model.structure.linear_mean:
        _search_widely(solution)
    if estimated and np.isfinite(solution.loglik):
        solution.model, solution.estimate = profile_df(model, sample, solution.estimate)
    check_estimate(solution)
    if reml:
        check_estimate(solution.reported)
    return solution


def _search_widely(solution: Solution) -> None:
    design, model, sample = solution.design, solution.model, solution.sample
    start = model.structure.start(model.blocks, sample.blocks, None)[0]
    if maximize_widely(model, sample, solution.estimate, start):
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
