"""Null fits of a nonlinear mean, on the branch of the likelihood that holds the estimate.

A curve often has mirror images, which fit as well with other parameters. So a null value is
judged by how far the likelihood must fall on the way to it from the estimate: the profile is
traced there, and where it turns and rises again, the turn stands for every value beyond.
"""

import math
from dataclasses import dataclass

import numpy as np

from ellipmix._arrays import Array, matvec, take
from ellipmix._fitting.ascent import Estimate, climb, scoring_step, step_inside
from ellipmix._fitting.search import direct_start, explore, unpinned
from ellipmix._fitting.starts import rescaled
from ellipmix._fitting.suprema import ascend, finish, is_degenerate
from ellipmix._model.model import Model, Sample
from ellipmix._model.space import Restriction

_FIRST_STEP = 3.0  # In standard errors. Most null values of a simulation are within one step.
_MOST_STEPS, _CLIMB_STEPS = 160, 20
#: A step is on the branch if the mean's gradient in each coefficient keeps this cosine.
_ALIKE = 0.9
#: The shortest step, and the leap over what stops it, as shares of the distance covered.
_LEAST_STEP, _LEAP = 1e-3, 0.25
_LEVEL = 1e-3  # A smaller rise in log-likelihood is no turn.
#: Falls in log-likelihood: one that any interval excludes, r = 4.5, and one for r = 9.
_DECISIVE, _OVERWHELMING = 10.0, 40.0


@dataclass
class Branch:
    """The null fits. Those `turned` are short of the null value, at the one in `restriction`."""

    null: Estimate
    restriction: Restriction
    turned: Array
    #: Whether a search away from the path found a higher fit.
    switched: Array


@np.errstate(all="ignore")
def follow_branch(
    model: Model,
    sample: Sample,
    restriction: Restriction,
    full: Estimate,
    near: Array | None,
    thorough: Array,
) -> Branch:
    """All have B replicates. Only the `thorough` ones look for other modes.

    The points `near` help only where the estimate itself is degenerate, so that a test depends on
    nothing but its null value.
    """
    trace = _Trace(model, sample, restriction, full, thorough)
    null, share = trace.result()
    branch = Branch(null, trace.restriction(share), share < 1, np.zeros(len(full), dtype=bool))
    unsure = branch.turned | ~null.converged | is_degenerate(model, null, branch.restriction)
    # Nothing leads back from a plateau, so one is challenged from the last point before it.
    lost = is_degenerate(model, full, Restriction.none(len(model.space)))
    if near is not None and lost.any():
        trace.regular.theta[lost] = take(near, lost)
    unsure &= thorough | (full.loglik - null.loglik < _DECISIVE)
    _try_from(trace, branch, np.flatnonzero((thorough & ~unsure) | branch.turned), full)
    _try_from(trace, branch, np.flatnonzero(unsure | lost), trace.regular)
    if len(index := np.flatnonzero(thorough & ~branch.turned)):
        _admit(trace, branch, index, explore(model, sample[index], null[index], restriction[index]))
    return branch


class _Trace:
    """The fits along the line from each estimate, at the share 0, to its null value, at 1."""

    def __init__(
        self, model: Model, sample: Sample, target: Restriction, full: Estimate, thorough: Array
    ) -> None:
        #: Once the likelihood has fallen so far, a trace ends at the first trouble.
        self.enough = np.where(thorough, _OVERWHELMING, _DECISIVE)
        self.model, self.sample, self.target, self.full = model, sample, target, full
        self.span, count = -target.excess(full.theta), len(full)
        move = scoring_step(full.theta, 0 * full.score, full.expected, target)
        distance = np.sqrt((move * matvec(full.expected, move)).sum(axis=1))
        #: The share that one standard error is.
        self.unit = 1 / np.clip(np.nan_to_num(distance, nan=1.0), 1e-9, 1e12)
        self.at, self.step = np.zeros(count), _FIRST_STEP * self.unit
        self.here, self.lowest, self.regular = (full.repeat(count) for _ in range(3))
        self.here.theta = unpinned(model, sample, self.here.theta, full.expected)
        self.lowest_at, self.slope, self.velocity = np.zeros(count), np.zeros(count), move
        self.shape, self.halved = _shape(model, full.theta), np.zeros(count, dtype=bool)
        self.unfinished = np.arange(count)
        for _ in range(_MOST_STEPS if thorough.any() else _MOST_STEPS // 4):
            if not len(self.unfinished):
                break
            self.unfinished = self.unfinished[self._advance(self.unfinished)]

    def restriction(self, share: Array, index: Array | slice = slice(None)) -> Restriction:
        target = self.target[index]
        return Restriction(target.matrix, target.values - (1 - share)[:, None] * self.span[index])

    def result(self) -> tuple[Estimate, Array]:
        """The fit that speaks for each null value, and its share of the way."""
        null, share = self.lowest, self.lowest_at
        decided = self.full.loglik - null.loglik > _DECISIVE
        arrived = (self.at == 1) & (self.here.loglik < null.loglik + _LEVEL)
        arrived &= self.here.converged | ~decided
        arrived |= self.here.loglik > self.full.loglik + 1e-4  # For the full fit to restart from.
        null[arrived], share[arrived] = self.here[arrived], self.at[arrived]
        null.loglik[share == 0] = -np.inf
        # A trace that ran out of steps has understated the fall, which matters while it is small.
        null.converged[self.unfinished] &= decided[self.unfinished]
        null.converged[share == 0] = False
        return null, np.where(share == 0, 1.0, share)

    def _advance(self, index: Array) -> Array:
        """Try one step. Returns which of these traces go on."""
        at, here, step = self.at[index], self.here[index], self.step[index]
        covered, left = np.maximum(at, self.unit[index]), 1 - at
        leaps = step < np.minimum(_LEAST_STEP * covered, 0.1 * left)
        to = np.minimum(at + np.where(leaps, _LEAP * covered, step), 1.0)
        limits, step = self.restriction(to, index), to - at
        start = self._predicted(index, np.where(leaps, 0.0, step), limits)
        ends = climb(self.model, self.sample[index], start, limits, False, _CLIMB_STEPS)
        deep = self.full.loglik[index] - self.lowest.loglik[index] > self.enough[index]
        if len(slow := np.flatnonzero(~ends.converged & ~deep)):
            ends[slow] = finish(self.model, self.sample[index[slow]], ends[slow], limits[slow])
        shape = _shape(self.model, ends.theta)
        regular = ~is_degenerate(self.model, ends, limits)
        slope = (matvec(limits.matrix, ends.score) * self.span[index]).sum(axis=1) * regular

        fall = self.full.loglik[index] - here.loglik
        level = _LEVEL * np.maximum(1.0, fall / 10)
        rises = (ends.loglik > here.loglik + level) | (slope * step > level)
        skips_turn = rises & (self.slope[index] <= 0)
        finite = np.isfinite(ends.loglik)
        taken = finite & (leaps | (ends.converged & _alike(self.shape[index], shape) & ~skips_turn))

        self.step[index] = np.where(taken, np.where(self.halved[index], 1.0, 2.0), 0.4) * step
        self.halved[index] = ~taken
        moved = index[taken]
        self.velocity[moved] = ((ends.theta - here.theta) / step[:, None] * ~leaps[:, None])[taken]
        self.here[moved], self.at[moved] = ends[taken], to[taken]
        self.shape[moved], self.slope[moved] = shape[taken], slope[taken]
        lower = taken & ends.converged & (ends.loglik < self.lowest.loglik[index])
        self.lowest[index[lower]], self.lowest_at[index[lower]] = ends[lower], to[lower]
        self.regular[index[taken & regular]] = ends[taken & regular]

        troubled = (finite & ~ends.converged) | (taken & (rises | ~regular))
        ended = (leaps & ~finite) | (deep & troubled)
        higher = taken & (ends.loglik > self.full.loglik[index] + 1e-4)
        # Where the curve has no value at the null itself, its limit there is the null fit.
        arrived = 1 - self.at[index] < np.where(taken, 1e-300, 1e-8 * covered)
        return ~(arrived | ended | higher)

    def _predicted(self, index: Array, step: Array, limits: Restriction) -> Array:
        """Along the last step's line. The scatter, which may grow manifold, is scaled instead."""
        model, here = self.model, self.here[index]
        move = self.velocity[index] * step[:, None]
        move[self.at[index] > 0, model.space.mean.stop :] = 0.0
        metric = here.expected * np.eye(len(model.space))
        move += scoring_step(here.theta + move, 0 * move, metric, limits)
        start = step_inside(model, here.theta, move, metric, limits)
        if (far := self.at[index] > 0).any():
            start[far] = rescaled(model, self.sample[index[far]], start[far])
        return start


def _try_from(trace: _Trace, branch: Branch, index: Array, point: Estimate) -> None:
    """Challenge these null fits with a climb straight from `point` to the null value."""
    if not len(index):
        return
    model, sample, limits = trace.model, trace.sample[index], trace.target[index]
    start = direct_start(model, sample, limits, point[index])
    rivals = ascend(model, sample, start, limits)
    # Far out, a fit at the null value itself needs no note, and can change no conclusion.
    traced = branch.null.loglik[index]
    far = branch.turned[index] & rivals.converged
    far &= (trace.full.loglik[index] - traced > _OVERWHELMING / 2) & (rivals.loglik < traced)
    _adopt(trace, branch, index[far], rivals[far])
    _admit(trace, branch, index, rivals)


def _admit(trace: _Trace, branch: Branch, index: Array, rivals: Estimate) -> None:
    """Keep the higher rivals that resemble the traced fit, or from which a climb leads home."""
    model, traced = trace.model, branch.null[index]
    higher = rivals.loglik > traced.loglik + np.where(traced.converged, 1e-5, -1e-4)
    if not higher.any():
        return
    index, rivals, traced = index[higher], rivals[higher], traced[higher]
    sample, full = trace.sample[index], trace.full[index]
    rivals = finish(model, sample, rivals, trace.target[index])
    released = ascend(model, sample, rivals.theta, Restriction.none(len(model.space)))
    home = _alike(_shape(model, released.theta), _shape(model, full.theta))
    # A phase that differs by a whole period looks alike too.
    own, free = model.space.mean, Restriction.none(len(model.space))
    apart = (released.theta - full.theta)[:, own]
    close = (apart * matvec(full.expected[:, own, own], apart)).sum(axis=1) < 1
    home &= close | is_degenerate(model, full, free)
    kept = home | (released.loglik > full.loglik + 1e-4) & (rivals.loglik > full.loglik)
    near = _alike(_shape(model, rivals.theta), _shape(model, traced.theta))
    kept |= (near & ~branch.turned[index]) | np.isinf(traced.loglik)
    branch.switched[index[kept]] = (rivals.loglik > traced.loglik + _LEVEL)[kept]
    _adopt(trace, branch, index[kept], rivals[kept])


def _adopt(trace: _Trace, branch: Branch, index: Array, fits: Estimate) -> None:
    branch.null[index], branch.turned[index] = fits, False
    branch.restriction.values[index] = trace.target.values[index]


def _shape(model: Model, theta: Array) -> Array:
    """What each coefficient does to the mean: unit columns (B, rows, m), or zeros."""
    parts = [block.mean(theta)[1] for block in model.blocks]
    count = parts[0].shape[-1]
    flat = [np.broadcast_to(part, (len(theta), *part.shape[1:])) for part in parts]
    columns = np.concatenate(
        [part.reshape(len(theta), math.prod(part.shape[1:-1]), count) for part in flat], axis=1
    )
    # On a plateau the squares would underflow, and a column of infinities resembles any other.
    columns /= np.abs(columns).max(axis=1, keepdims=True)
    return np.nan_to_num(columns / np.linalg.norm(columns, axis=1, keepdims=True))


def _alike(one: Array, other: Array) -> Array:
    cosines = np.einsum("bnm,bnm->bm", one, other)
    return np.asarray(((cosines > _ALIKE) | ~(one.any(axis=1) | other.any(axis=1))).all(axis=1))
