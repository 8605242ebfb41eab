"""The search for the highest maximum: one climb, and more wherever another mode is plausible."""

import numpy as np

from ellipmix._arrays import Array, eigh, matvec, unit_diagonal
from ellipmix._fitting import starts
from ellipmix._fitting.ascent import Estimate, climb, scoring_step, step_inside
from ellipmix._fitting.suprema import finish, judged
from ellipmix._likelihood.evaluate import Point, evaluate
from ellipmix._model.model import Model, Sample
from ellipmix._model.space import Restriction

#: Other starting points: the replicates (D,) that get them, and the points (S, D, p).
Rivals = tuple[Array, Array]

_HIGHER = 1e-7  # A smaller difference in log-likelihood is the same mode again.


def maximize(model: Model, sample: Sample, guess: Array | None = None) -> Estimate:
    """The unrestricted estimates. `guess` (1, p) starts a nonlinear mean."""
    free = Restriction.none(len(model.space))
    found = climb(model, sample, starts.first_start(model, sample, guess), free)
    explore(model, sample, found, free)
    if guess is None or model.structure.linear_mean:
        return found
    return finish(model, sample, found, free)  # A replicate's supremum serves as its maximum.


def maximize_widely(model: Model, sample: Sample, found: Estimate, start: Array) -> bool:
    """Challenge one nonlinear fit from far around `start` (p,). Returns whether it was beaten."""
    free, only = Restriction.none(len(model.space)), np.zeros(1, dtype=int)
    others, before = starts.spread_starts(model, sample, start), found.repeat(1)
    challenge(model, sample, found, free, [(only, others[:, None])], scoring=True)
    # A mirror image of the user's solution, or a run towards infinity, is no improvement.
    was, now = (judged(model, sample, own.repeat(1)).converged[0] for own in (before, found))
    means = model.structure.mean(np.vstack([before.theta, found.theta]))
    now &= not np.allclose(means[0], means[1], rtol=1e-11, atol=0) or model.structure.sigma2 is None
    if found.loglik[0] < before.loglik[0] + 1e-4 * before.converged[0] or (was and not now):
        found[only] = before
    if found.loglik[0] == before.loglik[0]:
        return False
    explore(model, sample, found, free)
    return True


@np.errstate(all="ignore")
def maximize_under(model: Model, sample: Sample, restriction: Restriction, full: Point) -> Estimate:
    """The restricted estimates, started from the unrestricted ones."""
    found = climb_under(model, sample, restriction, full)
    return explore_under(model, sample, restriction, full, found)


@np.errstate(all="ignore")
def climb_under(
    model: Model, sample: Sample, restriction: Restriction, full: Point, near: Array | None = None
) -> Estimate:
    """One climb, from the unrestricted estimates or from null fits `near` (B, p) to these."""
    theta = unpinned(model, sample, full.theta if near is None else near, full.expected)
    return climb(model, sample, onto(model, theta, full.expected, restriction), restriction)


def unpinned(model: Model, sample: Sample, theta: Array, expected: Array) -> Array:
    """No gradient would lead a parameter back from its bound."""
    pinned = model.space.pinned(theta, expected)
    if not pinned.any():
        return theta
    scatter = pinned.any(axis=1, keepdims=True) & (
        np.arange(theta.shape[1]) >= model.space.mean.stop
    )
    return np.where(pinned | scatter, starts.first_start(model, sample, theta), theta)


@np.errstate(all="ignore")
def explore_under(
    model: Model, sample: Sample, restriction: Restriction, full: Point, found: Estimate
) -> Estimate:
    """`explore`, for restricted estimates. It changes `found`."""
    # The line along which the estimates are correlated can leave the support or cross a pole.
    if len(index := np.flatnonzero(~found.converged)):
        direct = direct_start(model, sample[index], restriction[index], full[index])
        challenge(model, sample, found, restriction, [(index, direct[None])], scoring=True)
    return explore(model, sample, found, restriction)


def direct_start(model: Model, sample: Sample, restriction: Restriction, point: Point) -> Array:
    """The point with only the tested parameters moved, and the scatter scaled to suit."""
    theta = unpinned(model, sample, point.theta, point.expected)
    metric = point.expected * np.eye(len(model.space))
    return starts.rescaled(model, sample, onto(model, theta, metric, restriction))


@np.errstate(all="ignore")
def explore(model: Model, sample: Sample, found: Estimate, restriction: Restriction) -> Estimate:
    """Climb again from elsewhere wherever `found` may not be the highest maximum.

    In simulations, other modes appear where there are few groups for each parameter, where the
    regressions within and between groups disagree, and where heavy tails reject much of the data.
    """
    space, groups, finite = model.space, len(model.sizes), np.isfinite(found.loglik)
    unsettled = ~found.converged | (groups < 4 * len(space))
    rivals: list[Rivals] = []
    if others := model.structure.other_starts(found.theta):
        rivals.append((np.arange(len(found)), np.array(others)))
    if space.cones:
        scatter_count, doubtful = len(space) - space.mean.stop, unsettled
        if groups < 10 * scatter_count:
            doubtful = doubtful | model.is_singular(found.theta)
        if len(index := np.flatnonzero(finite & doubtful)):
            rivals.append((index, np.array(starts.scatter_starts(model, found.theta[index]))))
        rivals += _within_and_pooled(model, sample, found, restriction, doubtful)
    if model.family.heavy_tailed and space.mean.stop:
        # A single row cannot show that it is an outlier, so a regression is always in doubt.
        doubtful = unsettled | (model.sizes.max() == 1) | _is_flat(model, found)
        if len(index := np.flatnonzero(finite & doubtful)):
            theta, own = found.theta[index], sample[index]
            moved = theta + starts.location_steps(model, own, theta, restriction[index])
            each = sample[np.tile(index, len(moved))]
            scaled = starts.rescaled(model, each, np.concatenate(moved))
            rivals.append((index, scaled.reshape(moved.shape)))
    challenge(model, sample, found, restriction, rivals)
    return found


@np.errstate(all="ignore")
def challenge(
    model: Model,
    sample: Sample,
    found: Estimate,
    restriction: Restriction,
    rivals: list[Rivals],
    scoring: bool = False,
) -> Array:
    """Climb from the rival starts and keep what is better. Returns the replicates replaced."""
    index = np.concatenate([np.zeros(0, int), *(np.tile(own, len(at)) for own, at in rivals)])
    if not len(index):
        return index
    theta = np.concatenate([points.reshape(-1, len(model.space)) for _, points in rivals])
    # A rival's coefficients come from least squares, which knows nothing of their bounds.
    outside = (theta <= model.space.lower) | (theta >= model.space.upper)
    theta = np.where(outside, found.theta[index], theta)
    metric, limits = (
        np.nan_to_num(found.expected[index]) * np.eye(theta.shape[1]),
        restriction[index],
    )
    ends = climb(model, sample[index], onto(model, theta, metric, limits), limits, scoring)
    merit = _merit(ends)
    descending = np.argsort(-merit, kind="stable")
    best = descending[np.unique(index[descending], return_index=True)[1]]
    best = best[merit[best] > _merit(found)[index[best]] + _HIGHER]
    found[index[best]] = ends[best]
    return index[best]


def onto(model: Model, theta: Array, metric: Array, restriction: Restriction) -> Array:
    """The nearest point, in this metric, that is inside the space and on the restriction."""
    step = np.zeros(theta.shape)
    if restriction.df:
        step = scoring_step(theta, step, metric, restriction)
    return step_inside(model, theta, step, metric, restriction)


def _within_and_pooled(
    model: Model, sample: Sample, found: Estimate, restriction: Restriction, doubtful: Array
) -> list[Rivals]:
    """The modes at which the coefficients follow the regression within groups, or across them."""
    contested = any(block.varies_within for block in model.blocks)
    if not (contested or doubtful.any()):
        return []
    index, within = starts.within_starts(model, sample, found.theta, restriction, doubtful)
    if not (contested and restriction.df):  # Without a restriction, the first start was pooled.
        return [(index, within[None])]
    mean, pooled = model.space.mean, starts.first_start(model, sample, found.theta)
    pooled = onto(model, pooled, np.nan_to_num(found.expected), restriction)
    away = (pooled - found.theta)[:, mean]
    predicted_loss = (away * matvec(found.expected[:, mean, mean], away)).sum(axis=1) / 2
    loss = found.loglik - evaluate(model, sample, pooled).loglik
    surprising = np.flatnonzero(loss < predicted_loss / 2)
    return [(index, within[None]), (surprising, pooled[None, surprising])]


def _merit(estimate: Estimate) -> Array:
    """A converged climb beats one that stalled at the same height, but not a higher one."""
    return estimate.loglik - 1e-4 * ~estimate.converged


def _is_flat(model: Model, found: Estimate) -> Array:
    """Whether rejected groups hold half the information on some combination of coefficients."""
    mean = model.space.mean
    surplus = unit_diagonal(found.observed[:, mean, mean] - found.expected[:, mean, mean] / 2)[0]
    return eigh(surplus)[0][:, 0] <= 0
