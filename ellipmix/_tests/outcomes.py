"""The statistics of any number of hypotheses on one fit, and the reasons why some are missing."""

from dataclasses import dataclass

import numpy as np

from ellipmix._arrays import Array
from ellipmix._errors import check_choice, warn
from ellipmix._estimates.solution import Solution
from ellipmix._inference.adjustment import METHODS, Status
from ellipmix._inference.statistics import (
    NullAndFull,
    Statistics,
    fit_null,
    reported_names,
    statistics,
)
from ellipmix._model.space import Restriction

NOT_CONVERGED = "A fit of this test did NOT converge, so the p-value is not reliable."
RESTARTED = (
    "A null fit had a higher likelihood than the full fit, which had found only a local mode. "
    "The full fit was restarted from it, and its estimates have changed."
)
_DIVERGED = (
    "The published adjustment diverges as LR nears 0, and here it is larger than the statistic "
    "that it adjusts. Do not report this p-value: use method='normalized'."
)
_LARGE = (
    "The adjustment changes LR more than twofold, so the data hold very little information and "
    "even the adjusted p-value may be too small. Check the test's size with calibrate()."
)
_REASONS = {
    Status.NOT_SMOOTH: "a group is fitted exactly, where this family's density has no curvature",
    Status.TESTED_ON_BOUNDARY: "the tested scatter parameters are estimated on their boundary",
    Status.INFORMATION: "an information matrix is not positive definite",
    Status.LOGARITHM: "the argument of its logarithm is not positive",
}
_CELLS = 200_000


@dataclass
class Outcomes(Statistics):
    loglik_null: Array
    singular: Array
    diverged: Array

    def problem(self, j: int, df: int) -> str | None:
        """What is wrong with test j, if anything."""
        status, (adjusted, plain) = Status(self.status[j]), reported_names(df)
        if status == Status.NO_FIT:
            return "No null fit was found, so the test is unavailable. Check the null value."
        if not self.converged[j]:
            return NOT_CONVERGED
        if status == Status.AVAILABLE:
            return _DIVERGED if self.diverged[j] else None
        return (
            f"{adjusted} is unavailable: {_REASONS[status]}. The p-value is that of the unadjusted "
            f"{plain}, which is often too small in small samples; bootstrap() gives a better one."
        )

    def remark(self, j: int, df: int, alternative: str = "two-sided") -> str | None:
        """What is worth printing beside test j, though nothing is wrong with it."""
        own = self[np.array([j])]
        lr, lr_star = (own.values(df)[name][0] for name in ("LR", "LR*"))
        matters = 1e-4 < own.reported_pvalue(df, alternative)[0] < 0.1 and not self.diverged[j]
        return _LARGE if matters and (lr_star < lr / 2 or lr_star > 2 * lr) else None


def null_fits(solution: Solution, restriction: Restriction) -> NullAndFull:
    """The null fits. If one exposes a higher mode, `solution` moves there and all are redone."""
    while True:  # Each pass raises the likelihood; an unbounded one soon fails to converge.
        fits = fit_null(solution.model, solution.sample, solution.estimate, restriction)
        if not fits.restarted.any():
            return fits
        solution.estimate = fits.full[np.argsort(-fits.full.loglik)[:1]]
        if RESTARTED not in solution.events:
            solution.events.append(RESTARTED)
        warn(RESTARTED)
        if not solution.converged:
            fits.full = solution.estimate.repeat(len(fits.null))
            return fits


def outcomes(solution: Solution, restriction: Restriction, method: str) -> Outcomes:
    check_choice("method", method, METHODS)
    model, length = solution.model, max(1, _CELLS // len(solution.space) ** 2)
    while True:
        before, parts = solution.estimate, []
        for first in range(0, len(restriction), length):
            fits = null_fits(solution, restriction[first : first + length])
            found = statistics(model, solution.sample, fits, METHODS[method])
            singular = model.is_singular(fits.null.theta) | solution.singular
            diverged = np.abs(found.shift) > np.maximum(np.abs(found.root), 0.5)
            extra = fits.null.loglik, singular, diverged & (not METHODS[method].normalize)
            parts.append(Outcomes(*vars(found).values(), *extra))  # type: ignore[call-arg]
        if len(parts) == 1 or solution.estimate is before or not solution.converged:
            return Outcomes.concatenate(parts)
