"""Fits of a curve that have no regular maximum: on a plateau, towards infinity, or at a corner."""

import numpy as np

from ellipmix._arrays import Array, diagonal, eigh, matvec, solve, unit_diagonal
from ellipmix._fitting.ascent import Estimate, climb
from ellipmix._model.model import Model, Sample
from ellipmix._model.space import Restriction

_STEPS, _ROUNDS = 8, 20
_STALLED = 1e-4  # A round's gain in log-likelihood. What is left cannot move a p-value.
_SINGULAR = 1e-13  # Of an information matrix with a unit diagonal.
_UNBALANCED = 1e-6  # A score statistic. At a regular maximum it is near 1e-9.


@np.errstate(all="ignore")
def ascend(model: Model, sample: Sample, start: Array, restriction: Restriction) -> Estimate:
    """A climb that stays in its basin, and counts as converged once it has nothing left to gain."""
    found = climb(model, sample, start, restriction, scoring=False, steps=_STEPS)
    return finish(model, sample, found, restriction)


@np.errstate(all="ignore")
def finish(model: Model, sample: Sample, found: Estimate, restriction: Restriction) -> Estimate:
    """Go on with the climbs that did not converge, until they stall. It changes `found`."""
    index = np.flatnonzero(~found.converged & np.isfinite(found.loglik))
    for _ in range(_ROUNDS):
        if not len(index):
            break
        ends = climb(model, sample[index], found.theta[index], restriction[index], False, _STEPS)
        stalled = np.abs(ends.loglik - found.loglik[index]) < _STALLED
        # A likelihood that is unbounded stalls too, on the rounding of its scatter.
        ends.converged |= stalled & _has_its_scatter(model, ends, restriction[index])
        found[index] = ends
        index = index[~ends.converged & ~stalled]
    return found


@np.errstate(all="ignore")
def judged(model: Model, sample: Sample, found: Estimate) -> Estimate:
    """A user's own estimate, which has converged only at a maximum. A corner may be one."""
    if model.structure.linear_mean or not (model.space.mean.stop and np.isfinite(found.loglik[0])):
        return found
    free = Restriction.none(len(model.space))
    if model.structure.has_corners:
        found = finish(model, sample, found, free)
    pull, least = _pull(model, found, free, model.space.mean)
    # Residuals near the rounding of the responses leave the likelihood too rough for a climb.
    rows = sample.rows + model.structure.origin
    noise = 1e-30 * (rows**2).sum() / model.structure.residual_scale(found.theta)
    found.converged |= (
        (model.structure.sigma2 is not None) & (noise > 1e-6) & (noise < 1) & (pull < noise)
    )
    found.converged &= least > _SINGULAR
    if not model.structure.has_corners:
        found.converged &= pull < np.maximum(_UNBALANCED, noise * (noise < 1))
    return found


@np.errstate(all="ignore")
def is_degenerate(model: Model, found: Estimate, restriction: Restriction) -> Array:
    """Whether the free coefficients are unidentified, or still pulled one way. (B,).

    Towards infinity the score and the information vanish together, and their ratio does not.
    """
    if model.structure.linear_mean or not model.space.mean.stop:
        return np.zeros(len(found), dtype=bool)
    pull, least = _pull(model, found, restriction, model.space.mean)
    return np.asarray(~((least > _SINGULAR) & (pull < _UNBALANCED)))


@np.errstate(all="ignore")
def is_flat(model: Model, found: Estimate) -> Array:
    """Whether some combination of the coefficients, tested or not, has no effect here. (B,)."""
    if not model.space.mean.stop:
        return np.zeros(len(found), dtype=bool)
    free = Restriction.none(len(model.space))
    return np.asarray(~(_pull(model, found, free, model.space.mean)[1] > _SINGULAR))


def _has_its_scatter(model: Model, found: Estimate, restriction: Restriction) -> Array:
    own = slice(model.space.mean.stop, None)
    if own.start == len(model.space) or model.space.cones:  # On a cone's face a pull remains.
        return np.asarray(model.structure.residual_scale(found.theta) > 0)
    return np.asarray(_pull(model, found, restriction, own)[0] < 1e-3)


def _pull(
    model: Model, found: Estimate, restriction: Restriction, own: slice
) -> tuple[Array, Array]:
    """U' I^-1 U in the free directions of these parameters, and the least eigenvalue of that I."""
    free = ~model.space.pinned(found.theta, found.expected)[:, own]
    information, scale = unit_diagonal(found.expected[:, own, own])
    rows = restriction.matrix[..., own] * (scale * free)[:, None, :]
    within = np.eye(free.shape[1]) * free[:, None, :]
    within = within - np.linalg.pinv(np.nan_to_num(rows)) @ rows
    information = within @ information @ within + np.eye(free.shape[1]) - within
    least, score = eigh(information)[0][:, 0], matvec(within, found.score[:, own] * scale)
    diagonal(information)[...] += _SINGULAR
    return (score * solve(information, score[..., None])[..., 0]).sum(axis=1), least
