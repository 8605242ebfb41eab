"""The search for the highest maximum: one climb, and more wherever another mode is plausible."""

import numpy as np

from ellipmix._arrays import Array, eigh, unit_diagonal
from ellipmix._fitting import starts
from ellipmix._fitting.ascent import Estimate, climb, scoring_step, step_inside
from ellipmix._likelihood.evaluate import Point
from ellipmix._model.model import Model, Sample
from ellipmix._model.space import Restriction

_HIGHER = 1e-7  # A smaller difference in log-likelihood is the same mode again.
_GROUPS_PER_PARAMETER = 4


def maximize(model: Model, sample: Sample, guess: Array | None = None) -> Estimate:
    """The unrestricted estimates. `guess` (1, p) starts a nonlinear mean."""
    free = Restriction.none(len(model.space))
    found = climb(model, sample, starts.first_start(model, sample, guess), free)
    return explore(model, sample, found, free)


def maximize_widely(model: Model, sample: Sample, found: Estimate, start: Array) -> bool:
    """Challenge one nonlinear fit from far around `start` (p,). Returns whether it was beaten."""
    free, everyone = Restriction.none(len(model.space)), np.ones(1, dtype=bool)
    others, before = starts.spread_starts(model, sample, start), found.repeat(1)
    challenge(model, sample, found, free, everyone, others[:, None])
    # A mirror image of the user's solution, or a run towards infinity, is no improvement.
    if before.converged[0] and not (found.converged[0] and found.loglik > before.loglik + 1e-4):
        found[everyone] = before
    if found.loglik[0] == before.loglik[0]:
        return False
    explore(model, sample, found, free)
    return True


@np.errstate(all="ignore")
def maximize_under(model: Model, sample: Sample, restriction: Restriction, full: Point) -> Estimate:
    """The restricted estimates, started from the unrestricted ones."""
    space, structure = model.space, model.structure
    theta, expected = full.theta, full.expected
    pinned = space.pinned(theta, expected)
    if pinned.any():  # No gradient would lead a parameter back from its bound.
        fresh = starts.first_start(model, sample, theta)
        scatter = pinned.any(axis=1, keepdims=True) & (np.arange(len(space)) >= space.mean.stop)
        theta = np.where(pinned | scatter, fresh, theta)

    def moved(metric: Array, rescale: bool) -> Array:
        step = scoring_step(theta, np.zeros(theta.shape), metric, restriction)
        start = step_inside(model, theta, step, expected, restriction)
        if rescale:
            start = starts.rescaled(model, sample, start)
            step = scoring_step(start, np.zeros(theta.shape), metric, restriction)
            start = step_inside(model, start, step, expected, restriction)
        return start

    found = climb(model, sample, moved(expected, rescale=False), restriction)
    # The line along which the estimates are correlated can leave the support or cross a pole.
    doubtful = ~found.converged | (not structure.linear_mean)
    if doubtful.any():
        direct = moved(expected * np.eye(len(space)), rescale=True)
        challenge(model, sample, found, restriction, doubtful, direct[None, doubtful])
    return explore(model, sample, found, restriction)


def explore(model: Model, sample: Sample, found: Estimate, restriction: Restriction) -> Estimate:
    """Climb again from elsewhere wherever `found` may not be the highest maximum."""
    space = model.space
    few = len(model.sizes) < _GROUPS_PER_PARAMETER * len(space)
    finite = np.isfinite(found.loglik)
    candidates: list[tuple[Array, Array]] = []

    if space.cones:
        doubtful = finite & (few | ~found.converged | model.is_singular(found.theta))
        if doubtful.any():
            others = np.array(starts.scatter_starts(model, found.theta[doubtful]))
            candidates.append((doubtful, others))
    if model.family.heavy_tailed and space.mean.stop:
        # A single row cannot show that it is an outlier, so a regression is always in doubt.
        doubtful = finite & (few or model.sizes.max() == 1 or _is_flat(model, found))
        if doubtful.any():
            theta = found.theta[doubtful]
            steps = starts.location_steps(model, sample[doubtful], theta, restriction[doubtful])
            moved = [starts.rescaled(model, sample[doubtful], theta + step) for step in steps]
            candidates.append((doubtful, np.array(moved)))
    for doubtful, others in candidates:
        challenge(model, sample, found, restriction, doubtful, others, scoring=False)
    return found


@np.errstate(all="ignore")
def challenge(
    model: Model,
    sample: Sample,
    found: Estimate,
    restriction: Restriction,
    doubtful: Array,
    others: Array,
    scoring: bool = True,
) -> Array:
    """Climb from `others` (S, D, p) for the D `doubtful` replicates, and keep what is better.

    Returns the replicates in which `found` was replaced.
    """
    chosen = np.flatnonzero(doubtful)
    index = np.tile(chosen, len(others))
    theta, limits = others.reshape(len(index), -1), restriction[index]
    expected = np.nan_to_num(found.expected[index])
    step = np.zeros(theta.shape)
    if restriction.df:
        step = scoring_step(theta, step, expected * np.eye(theta.shape[1]), limits)
    start = step_inside(model, theta, step, expected, limits)
    rivals = climb(model, sample[index], start, limits, scoring)
    merit = _merit(rivals).reshape(len(others), len(chosen))
    best = rivals[merit.argmax(axis=0) * len(chosen) + np.arange(len(chosen))]
    better = merit.max(axis=0) > _merit(found)[chosen] + _HIGHER
    found[chosen[better]] = best[better]
    return chosen[better]


def _merit(estimate: Estimate) -> Array:
    """A converged climb beats one that stalled at the same height, but not a higher one."""
    return np.asarray(estimate.loglik - 1e-4 * ~estimate.converged)


@np.errstate(all="ignore")
def _is_flat(model: Model, found: Estimate) -> Array:
    """Whether rejected groups hold half the information on some combination of coefficients."""
    mean = model.space.mean
    surplus = unit_diagonal(found.observed[:, mean, mean] - found.expected[:, mean, mean] / 2)[0]
    return np.asarray((eigh(surplus)[0][:, 0] <= 0) | ~found.converged)
