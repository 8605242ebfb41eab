"""The outer loop of a linearised model: fit the working model, and linearise at its estimates.

Plain turns converge slowly, and can circle for ever. So each new point is Anderson's combination
of the last few, and no step goes further than the curve stays near its tangent.
"""

from dataclasses import dataclass

import numpy as np

from ellipmix._arrays import Array
from ellipmix._curves.tangent import FITTED, Point, Tangent
from ellipmix._design.regression import RegressionDesign
from ellipmix._errors import EllipmixError
from ellipmix._fitting.ascent import Estimate, climb, newton_step
from ellipmix._fitting.search import explore, unpinned
from ellipmix._fitting.starts import first_start
from ellipmix._likelihood.evaluate import evaluate
from ellipmix._likelihood.posterior import modes
from ellipmix._model.family import Family
from ellipmix._model.model import Model, Sample
from ellipmix._model.space import Restriction

_TURNS, _MEMORY, _PATIENCE = 150, 5, 8
#: A turn's change in the fitted values, as a length in residual standard deviations: when it ends
#: the loop, when other modes of the scatter are sought, and from when turns are combined.
_SETTLED, _NEARLY, _NEAR = 1e-4, 0.05, 3.0


@dataclass
class Turn:
    """The working model at `point`, and its fit."""

    point: Point
    design: RegressionDesign
    model: Model
    sample: Sample
    estimate: Estimate

    @property
    def params(self) -> Array:
        return self.model.space.to_user(self.estimate.theta[0])


@np.errstate(all="ignore")
def alternate(
    tangent: Tangent,
    y: Array,
    family: Family,
    point: Point,
    params: Array | None = None,
    settled: float = _SETTLED,
) -> Turn:
    """The last turn, whose estimate is `converged` only if the loop is too.

    `params` are the user's parameters from which the first working model is fitted.
    """
    turn, steps, explored = _turn(tangent, y, family, point, params), _Steps(), False
    for _ in range(_TURNS):
        if not np.isfinite(before := turn.estimate.loglik[0]):
            break
        step, weights = next_step(
            turn.point, turn.design, turn.model, turn.sample, turn.estimate.theta
        )
        size = float(np.linalg.norm(step * weights))
        if size < _NEARLY and not explored:
            explored, free = True, Restriction.none(len(turn.model.space))
            other = explore(turn.model, turn.sample, turn.estimate.repeat(1), free)
            if other.loglik[0] > before + 1e-3:
                turn.estimate = other
                steps = _Steps()
                continue
        if size < settled and turn.estimate.converged[0]:
            return turn
        step = _within_reach(tangent, turn, y, steps.next(turn.point.flat, step, weights, size))
        try:
            point = turn.point.moved_to(turn.point.flat + step)
            turn = _turn(tangent, y, family, point, turn.params, rough=size > 20 * settled)
        except EllipmixError:  # The curve has lost a parameter there.
            break
    turn.estimate.converged[:] = False
    return turn


def _turn(
    tangent: Tangent,
    y: Array,
    family: Family,
    point: Point,
    params: Array | None,
    rough: bool = False,
) -> Turn:
    """While the point still moves, a `rough` fit serves."""
    design, found = tangent.design(point, y), None
    model, free = Model.of(family, design.structure), Restriction.none(len(design.names))
    sample = model.sample((y - design.structure.origin)[None])
    if params is not None:
        theta = model.space.from_user(params)[None]
        if len(model.space.bounded) > 1:
            theta = _off_bounds(model, sample, theta)
        elif rough and (found := newton_step(model, sample, theta)):
            return Turn(point, design, model, sample, found)
        found = climb(model, sample, theta, free, scoring=False)
    if found is None or not found.converged[0]:
        afresh = climb(model, sample, first_start(model, sample), free)
        found = found if found and found.loglik[0] >= afresh.loglik[0] else afresh
    return Turn(point, design, model, sample, found)


def _off_bounds(model: Model, sample: Sample, theta: Array) -> Array:
    """No gradient would lead a parameter back from its bound, and each turn would close in."""
    space, expected = model.space, evaluate(model, sample, theta).expected
    for j in np.flatnonzero(space.pinned(theta, expected)[0, space.mean]):
        inwards = np.sign(space.lower[j] - theta[0, j] + space.upper[j] - theta[0, j])
        theta[0, j] += inwards * 0.01 / np.sqrt(expected[0, j, j])
    return unpinned(model, sample, theta, expected)


def next_step(
    point: Point, design: RegressionDesign, model: Model, sample: Sample, theta: Array
) -> tuple[Array, Array]:
    """To the working model's estimates, and how much a unit of each entry moves the fits."""
    found = modes(model, sample, theta) if design.parts else {}
    effects = [np.sum([found[part] for part in parts], axis=0) for parts in design.parts]
    target = Point(model.space.to_user(theta[0])[model.space.mean], effects)
    lengths = [
        np.tile(np.sqrt((term.matrix**2).sum(axis=0) / len(own)), (len(own), 1))
        for term, own in zip(design.random, effects, strict=True)
    ]
    weights = Point(np.linalg.norm(design.rows.matrix, axis=0), lengths).flat
    return target.flat - point.flat, weights / np.sqrt(design.structure.residual_scale(theta))


class _Steps:
    """Anderson's acceleration. It starts again, more timidly, whenever it stops gaining."""

    def __init__(self) -> None:
        self.history: list[tuple[Array, Array]] = []
        self.share, self.least, self.waited = 1.0, np.inf, 0

    def next(self, point: Array, step: Array, weights: Array, size: float) -> Array:
        self.waited = 0 if size < 0.9 * self.least else self.waited + 1
        self.least = min(self.least, size)
        if self.waited > _PATIENCE:
            self.history, self.share, self.least = [], max(self.share / 2, 0.1), np.inf
        self.history = [*self.history[-_MEMORY:], (point, step)] if size < _NEAR else []
        if len(self.history) < 2:
            return self.share * step
        moves, changes = (np.diff(part, axis=0).T for part in zip(*self.history, strict=True))
        mix = np.linalg.lstsq(changes * weights[:, None], step * weights, rcond=1e-6)[0]
        combined = self.share * step - (moves + self.share * changes) @ mix
        return combined if np.linalg.norm(combined * weights) < 20 * size else self.share * step


def _within_reach(tangent: Tangent, turn: Turn, y: Array, step: Array) -> Array:
    """The step, halved until the curve at its end is near the tangent, and within the bounds."""
    rows, space, move = turn.design.rows, turn.model.space, turn.point.moved_to(step)
    fitted, change = np.asarray(rows.columns[FITTED]), rows.matrix @ move.coefficients
    for term, effects in zip(rows.random, move.effects, strict=True):
        change += (term.matrix * effects[term.factor.codes]).sum(axis=1)
    lower, upper = space.lower[space.mean], space.upper[space.mean]
    for share in 0.5 ** np.arange(30):
        end = turn.point.moved_to(turn.point.flat + share * step)
        miss = tangent.at(end, tangent.rows, tangent.levels)[0] - fitted - share * change
        allowed = 0.5 * share * np.linalg.norm(change) + 0.1 * np.linalg.norm(y - fitted)
        inside = np.all((end.coefficients > lower) & (end.coefficients < upper))
        if inside and np.linalg.norm(miss) <= allowed:
            break
    return share * step
