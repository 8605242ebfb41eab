"""The climb from a starting point to a local maximum: scoring steps, then Newton steps."""

from dataclasses import dataclass
from typing import TypeVar

import numpy as np

from ellipmix._arrays import (
    Array,
    Batch,
    cholesky_and_inverse,
    diagonal,
    eigh,
    matvec,
    solve,
    unit_diagonal,
    vecmat,
)
from ellipmix._fitting.chart import Chart, restore
from ellipmix._likelihood.evaluate import Point, evaluate
from ellipmix._model.model import Model, Sample
from ellipmix._model.space import Restriction

B = TypeVar("B", bound=Batch)

_SCORING_STEPS = 30
_NEWTON_STEPS = 200
_CONVERGED = 1e-9  # The gain that a Newton step still promises. That last step is taken too.
_MANY_PARAMETERS = 40
_LAST_STEP = 1e-2
_FLAT = 1e-11  # Curvature below this, in units of the information, is rounding.


@dataclass
class Estimate(Point):
    """Where a climb ended. The derivatives are those before its last, tiny step."""

    converged: Array  # (B,)


@np.errstate(all="ignore")
def climb(
    model: Model,
    sample: Sample,
    start: Array,
    restriction: Restriction,
    scoring: bool = True,
    steps: int | None = None,
) -> Estimate:
    """Maximise from `start` (B, p), which satisfies the restriction.

    Scoring is much the faster from afar, but it may leave the basin of the start. Without
    `scoring`, it is used only as long as the point is plainly in no basin at all.
    """
    point = evaluate(model, sample, start)
    _score(model, sample, point, restriction, 0.5 if scoring else 40.0)
    converged = _newton(model, sample, point, restriction, steps or _NEWTON_STEPS)
    return Estimate(*vars(point).values(), converged)  # type: ignore[call-arg]


@np.errstate(all="ignore")
def newton_step(model: Model, sample: Sample, theta: Array) -> Estimate | None:
    """One unchecked step from theta (1, p), if that is near an interior maximum."""
    point = evaluate(model, sample, theta)
    chart = Chart(model.space, theta, point.expected)
    gradient, hessian = chart.quadratic(point, Restriction.none(theta.shape[1]))
    step, promised, done = _box_step(gradient, hessian, np.ones(1))
    if not (np.isfinite(point.loglik[0]) and np.abs(step).max() < 0.9):
        return None
    point.theta, point.loglik = chart.move(step), point.loglik + promised
    return Estimate(*vars(point).values(), done)  # type: ignore[call-arg]


@np.errstate(all="ignore")
def scoring_step(theta: Array, score: Array, expected: Array, restriction: Restriction) -> Array:
    """The step that maximises U'x - x'I x / 2 and ends on the restriction."""
    information, scale = unit_diagonal(expected)
    diagonal(information)[...] += 1e-12
    rows = restriction.matrix * scale[:, None, :]
    solved = solve(information, np.concatenate([(score * scale)[..., None], rows.mT], axis=-1))
    step, towards = solved[..., 0], solved[..., 1:]
    if restriction.df:
        for _ in range(2):  # The second pass removes the rounding of the first.
            excess = restriction.excess(theta) + matvec(rows, step)
            step = step - (towards @ solve(rows @ towards, excess[..., None]))[..., 0]
    return step * scale


@np.errstate(all="ignore")
def step_inside(
    model: Model, theta: Array, step: Array, expected: Array, restriction: Restriction
) -> Array:
    """theta + step, held clear of the bounds and of the faces of the cones."""
    space, moved = model.space, theta + step
    below, above = space.nearness(theta)
    held = np.clip(step[:, space.bounded], -0.9 / below, 0.9 / above)
    moved[:, space.bounded] = theta[:, space.bounded] + held
    if space.cones:
        least = 0.01 * model.structure.residual_scale(moved)[:, None]
        for cone in space.cones:
            w, x = cone.spectrum(moved)
            moved[:, cone.entries] = cone.pack((x * np.maximum(w, least)[:, None, :]) @ x.mT)
    return restore(space, moved, expected, restriction)


def _among(batch: B, index: Array) -> B:
    """For reading only: these distinct replicates, which are not copied if they are all."""
    return batch if len(index) == len(batch) else batch[index]


def _score(
    model: Model, sample: Sample, point: Point, restriction: Restriction, near: float
) -> None:
    """Fisher scoring in the natural parameters, until it is within a squared distance `near`."""
    active = np.flatnonzero(np.isfinite(point.loglik))
    for _ in range(_SCORING_STEPS):
        here, limits = _among(point, active), _among(restriction, active)
        step = scoring_step(here.theta, here.score, here.expected, limits)
        far = (step * here.score).sum(axis=1) > near
        if not far.any():
            return
        theta = step_inside(model, here.theta, step, here.expected, limits)[far]
        active, trial = active[far], evaluate(model, sample[active[far]], theta)
        gain = trial.loglik - here.loglik[far]
        point[active[gain > 0]] = _among(trial, np.flatnonzero(gain > 0))
        active = active[gain > 0.5]
        if not len(active):
            return


def _newton(
    model: Model, sample: Sample, point: Point, restriction: Restriction, steps: int
) -> Array:
    """Trust-region Newton steps in a chart that is renewed at each point."""
    converged, radius = np.zeros(len(point), dtype=bool), np.full(len(point), 2.0)
    active = np.flatnonzero(np.isfinite(point.loglik))
    for _ in range(steps):
        if not len(active):
            break
        here, limits = _among(point, active), _among(restriction, active)
        chart = Chart(model.space, here.theta, here.expected)
        step, promised, done = _trusted_step(*chart.quadratic(here, limits), radius[active])
        length = np.minimum(np.linalg.norm(step, axis=1), radius[active])
        theta = restore(model.space, chart.move(step), here.expected, limits)
        # Beyond 1e140, the information in a scale parameter underflows and proves nothing.
        converged[active] = done & (np.abs(here.theta[:, model.space.bounded]) < 1e140).all(axis=1)
        # Beside the boundary the likelihood is quartic in the chart: the rank needs more steps.
        for cone in model.space.cones:
            done &= (np.abs(step[:, cone.entries]).max(axis=1) < 2e-4) | (promised < 1e-18)
        if done.any():
            last = done & np.isfinite(theta).all(axis=1)
            point.theta[active[last]] = theta[last]
            point.loglik[active[last]] += promised[last]
            if done.all():
                break
            active, theta, length, promised = (x[~done] for x in (active, theta, length, promised))
        trial = evaluate(model, sample[active], theta)
        if len(model.structure.proportional):
            poor = np.flatnonzero(trial.loglik - point.loglik[active] < 0.7 * promised)
            _back_into_valley(model, sample[active], trial, restriction[active], poor)
        gain = trial.loglik - point.loglik[active]
        # Near the top the gain drowns in rounding, while the gradient still points the way.
        rounding = (promised < 1e-6) & (np.abs(gain) < 1e-6) & (length < 1e-2)
        ratio = np.where(rounding, 1.0, gain / promised)
        point[active[ratio > 0]] = _among(trial, np.flatnonzero(ratio > 0))
        wider = np.maximum(radius[active], np.where(ratio > 0.7, 3 * length, 0.0))
        radius[active] = np.where(ratio > 0.2, wider, length / 4)
        active = active[radius[active] > 1e-9]
    return converged


def _back_into_valley(
    model: Model, sample: Sample, trial: Point, restriction: Restriction, index: Array
) -> None:
    """Solve anew for the coefficients in which a curve is linear, after these poor steps.

    A straight step leaves a curved valley at once, but mostly in them.
    """
    if not len(index := index[np.isfinite(trial.loglik[index])]):
        return
    own, here, rows = model.structure.proportional, trial[index], restriction[index].matrix
    tested = rows[..., own]
    information, scale = unit_diagonal(here.expected[:, own[:, None], own])
    tested = tested * scale[:, None, :]
    free = np.eye(len(own)) - np.linalg.pinv(tested) @ tested
    information = free @ information @ free + (1 + 1e-14) * np.eye(len(own)) - free
    score = matvec(free, here.score[:, own] * scale)
    here.theta[:, own] += matvec(free, solve(information, score[..., None])[..., 0]) * scale
    solved = evaluate(model, sample[index], here.theta)
    better = solved.loglik > here.loglik
    trial[index[better]] = solved[better]


def _trusted_step(gradient: Array, hessian: Array, radius: Array) -> tuple[Array, Array, Array]:
    """The step, the gain that it promises, and whether this is a maximum."""
    if len(gradient) < 8 * gradient.shape[1] < 8 * _MANY_PARAMETERS:
        return _box_step(gradient, hessian, radius)
    # The same step, where the box does not bind: eigenvectors cost ten times a Cholesky factor.
    inverse = cholesky_and_inverse(hessian)[1]
    half = matvec(inverse, gradient)
    step, promised = vecmat(half, inverse), (half**2).sum(axis=1) / 2
    done = promised < _CONVERGED
    curved = np.abs(inverse).max(axis=(1, 2)) < 100
    hard = ~(curved & (np.linalg.norm(step, axis=1) < np.where(done, _LAST_STEP, radius)))
    step[hard], promised[hard], done[hard] = _box_step(gradient[hard], hessian[hard], radius[hard])
    return step, promised, done


def _box_step(gradient: Array, hessian: Array, radius: Array) -> tuple[Array, Array, Array]:
    """Maximise the quadratic model in a box aligned with its eigenvectors, which is exact."""
    curvature, axes = eigh(hessian)
    slope, radius = vecmat(gradient, axes), radius[:, None]
    newton = slope / np.maximum(curvature, _FLAT)
    saddle = curvature < -1e-7
    done = ((slope * newton).sum(axis=1) < 2 * _CONVERGED) & ~saddle.any(axis=1)
    step = np.where(saddle, np.copysign(radius, slope), np.clip(newton, -radius, radius))
    # The last step goes unchecked, so it must not run along a flat valley.
    step = np.where(done[:, None], np.where(np.abs(newton) < _LAST_STEP, newton, 0.0), step)
    promised = (step * (slope - curvature * step / 2)).sum(axis=1)
    return matvec(axes, step), promised, done
