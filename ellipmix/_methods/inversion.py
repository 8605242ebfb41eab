"""Two ways to the ends of intervals: a few steps along a smooth path, or a close scan."""

from collections.abc import Callable

import numpy as np

from ellipmix._arrays import Array
from ellipmix._inference.intervals import invert
from ellipmix._methods.question import Question
from ellipmix._methods.search import Intervals, Search
from ellipmix._model.model import Model

#: A standard normal statistic of some tests. It also gets the numbers of their quantities.
Root = Callable[[Question, Array], Array]

#: The first null values on each side, in standard errors times the critical value. For a few
#: quantities, a third costs less than the round that it saves.
_FIRST, _FIRST_OF_FEW = np.array([1.0, 1.3]), np.array([1.0, 1.15, 1.35])
_BEYOND = 0.5  # How far past an end, in standard errors, the path must stay as it is.
_AROUND = np.r_[-4:0, 1:9] / 16  # Where a jump could matter, outwards from an end.
_ROUNDS = 8
_WIDE_JUMP = 5e-3  # In standard errors: where a parameter leaves for infinity is not sharp.
#: The last step goes unchecked if it is this short and this sure, in standard errors. Near a jump
#: the points say little of the slope, so there the step itself must be negligible.
_LAST_STEP, _LAST_DOUBT, _NEGLIGIBLE = 2e-3, 2e-5, 1e-6
_MOST_THOROUGH = 24  # The ends of a normal linear model at which to look for other modes first.


def scanned(search: Search, root: Root, method: str) -> Intervals:
    """The hull of the values that are not rejected, whatever the statistic does between them."""
    ends = invert(
        lambda which, values: root(search.ask(which, values, None, not search.traces), which),
        search.axis,
        search.coverage.limits,
        search.traces,
    )
    found = Intervals.of(ends.values, method)
    found.broken = ends.broken
    found.problem[ends.open] = "No {side} end exists: no value on that side is rejected."
    found.problem[np.isnan(ends.values)] = "The {side} end is unavailable: its null fits failed."
    return found


def followed(search: Search, root: Root, method: str) -> tuple[Intervals, Array, Question | None]:
    """For a smooth statistic: the intervals, the ends (2, Q) that exist, and the tests there.

    A quantity is scanned if its path shows a need: a jump across the level or another mode near an
    end, a fit that fails, or a statistic that does not fall steadily.
    """
    path, found = (
        _Path(search, root),
        Intervals.of(np.array([search.axis.lower, search.axis.upper]), method),
    )
    ends = search.coverage.sides & np.ones(len(search), dtype=bool)
    found.values[ends] = search.axis.value(path.which, path.t)
    if len(rough := np.flatnonzero(path.rough)):
        close = scanned(search[rough], lambda asked, j: root(asked, rough[j]), method)
        found.adopt(np.ones(ends.shape, dtype=bool), close, rough)
        exists = (np.isfinite(found.values) & (found.problem == ""))[ends]
        if len(again := np.flatnonzero(exists & path.rough[path.which])):
            # Just beyond, for where the statistic jumps, that is the test which rejects.
            which, outwards = path.which[again], -np.sign(path.target[again])
            beyond = (_WIDE_JUMP if search.traces else 1e-7) * outwards * search.axis.se[which]
            asked = search.ask(which, found.values[ends][again] + beyond)
            path.fits[again], path.found[again] = asked.fits, asked.found
        ends[ends.copy()] = exists
        path.fits, path.found = path.fits[exists], path.found[exists]
    if not ends.any():
        return found, ends, None
    return (
        found,
        ends,
        search.recall(np.nonzero(ends)[1], found.values[ends], path.fits, path.found),
    )


class _Path:
    """The null fits towards each end, each started from the one before. Arrays go by end."""

    @np.errstate(all="ignore")
    def __init__(self, search: Search, root: Root) -> None:
        self.search, self.root, count, z = search, root, len(search), search.coverage.z
        side, self.which = np.nonzero(search.coverage.sides & np.ones(count, dtype=bool))
        self.target, self.rough = z * (1 - 2.0 * side), np.zeros(count, dtype=bool)
        one_side = max(abs(z), 1) * (_FIRST if 2 * count > _MOST_THOROUGH else _FIRST_OF_FEW)
        steps, self.order = np.tile([*-one_side, *one_side], (count, 1)), 2 * len(one_side)
        first, roots = self._ask(
            np.repeat(np.arange(count), self.order), steps.ravel(), None, False
        )
        self.points = [steps[self.which], roots.reshape(steps.shape)[self.which]]
        nearest = self.which * self.order + np.abs(self.points[1] - self.target[:, None]).argmin(1)
        self.fits, self.found = first.fits[nearest], first.found[nearest]
        faces = _faces(first).reshape(count, 2, len(one_side), -1)[
            self.which, (self.target < 0).astype(int)
        ]
        self.face = _faces(first)[nearest]
        #: The ends near which the statistic may jump.
        self.uneven = (faces != faces[:, :1]).any(axis=(1, 2))
        self.t = self._interpolated()[0]
        model = first.model
        # With so few groups, heavy tails give modes that no nearby null value betrays.
        self.rough |= model.family.heavy_tailed and len(model.sizes) < 1.5 * len(model.space)
        self._close_in(model)
        self._look_around(np.flatnonzero(self.uneven & ~self.rough[self.which]))
        # What is left of the last step, so that the tests are at the level itself.
        self.found.root += self.left * (1 + 1e-9) + 1e-9 * self.target

    def _close_in(self, model: Model) -> None:
        self.left, waiting = np.zeros(len(self.t)), np.ones(len(self.t), dtype=bool)
        unchecked = waiting.copy()
        for _ in range(_ROUNDS):
            self.rough[self.which[~np.isfinite(self.t)]] = True
            if not len(index := np.flatnonzero(waiting & ~self.rough[self.which])):
                break
            roots, before = np.full(len(self.t), np.nan), self.t
            roots[index] = self._test(model, index, unchecked[index])
            self.points = [
                np.column_stack(pair) for pair in zip(self.points, (before, roots), strict=True)
            ]
            guess, doubt = self._interpolated()
            self.t = np.where(np.isnan(roots), before, guess)
            self.left[index] = (self.target - roots)[index]
            step = np.abs(self.t - before)
            sure = (step < _LAST_STEP) & (doubt < _LAST_DOUBT) & ~self.uneven
            waiting[index] = ~(sure | (step < _NEGLIGIBLE))[index]
            unchecked = step > _BEYOND / 5
        self.rough[self.which[waiting]] = True

    def _test(self, model: Model, index: Array, unchecked: Array) -> Array:
        """The statistic at the present guesses. Those `unchecked` also get a look around."""
        thorough = unchecked.copy()
        if model.is_normal_linear and unchecked.sum() > _MOST_THOROUGH:
            # Its other modes lie in the scatter, which all these null fits share nearly.
            thorough[:] = False
            thorough[np.flatnonzero(unchecked)[self._most_moved(model, index[unchecked])]] = True
        outwards = -np.sign(self.target[index])
        reach = ((self.points[0][index] - self.t[index, None]) * outwards[:, None]).max(axis=1)
        probed = thorough | (unchecked & (reach < _BEYOND / 2))
        checked = index[probed]
        both = np.append(index, checked)
        t = np.append(self.t[index], self.t[checked] + _BEYOND * outwards[probed])
        partly, thorough = (
            (thorough != unchecked).any(),
            np.append(thorough, thorough[probed] & (not model.is_normal_linear)),
        )
        near = self.fits.null[both]
        asked, roots = self._ask(self.which[both], t, near, thorough)
        if asked.fits.switched.any() and partly:
            asked, roots = self._ask(self.which[both], t, near, True)
        self.uneven[both[(_faces(asked) != self.face[both]).any(axis=1)]] = True
        changed = asked.fits.switched.copy()
        changed[len(index) :] |= ~(roots[len(index) :] / self.target[checked] > 1)
        self.rough[self.which[both[changed]]] = True
        own = np.arange(len(index))
        self.fits[index], self.found[index] = asked.fits[own], asked.found[own]
        return roots[own]

    def _look_around(self, index: Array) -> None:
        """Check that the test rejects all values just beyond these ends, and none just within."""
        if len(index):
            each, outwards = np.repeat(index, len(_AROUND)), np.tile(_AROUND, len(index))
            t = self.t[each] - outwards * np.sign(self.target[each])
            roots = self._ask(self.which[each], t, self.fits.null[each], False)[1]
            self.rough[self.which[each[(roots / self.target[each] > 1) != (outwards > 0)]]] = True

    def _most_moved(self, model: Model, index: Array) -> Array:
        """Where in `index` the null fits have moved the scatter furthest."""
        full, null = (
            theta[index, model.space.scatter] for theta in (self.fits.full, self.fits.null)
        )
        moved = np.abs(null - full) / (np.abs(null) + np.abs(full) + 1e-300)
        return np.argsort(-moved.sum(axis=1))[:_MOST_THOROUGH]

    def _ask(
        self, which: Array, t: Array, near: Array | None, thorough: Array | bool
    ) -> tuple[Question, Array]:
        asked = self.search.ask(which, self.search.axis.value(which, t), near, thorough)
        roots = self.root(asked, which)
        self.rough[which[~(asked.found.converged & np.isfinite(roots))]] = True
        return asked, roots

    def _interpolated(self) -> tuple[Array, Array]:
        """Where a polynomial in the statistic, through its nearest points, meets the target.

        Also how far a line through the nearest two misses that, which far exceeds its own error.
        """
        t, roots = self.points
        nearest = np.argsort(np.abs(roots - self.target[:, None]), axis=1)[:, : self.order]
        t, gaps = (np.take_along_axis(x, nearest, 1) for x in (t, roots - self.target[:, None]))
        differences = gaps[:, None, :] - gaps[:, :, None]
        falling = (differences * (t[:, None, :] - t[:, :, None]) <= 0).all(axis=(1, 2))
        factors = np.where(np.eye(self.order, dtype=bool), 1.0, gaps[:, None, :] / differences)
        found = (factors.prod(axis=2) * t).sum(axis=1)
        # Far outside the points a polynomial is wild, and a line through the nearest two is not.
        line = t[:, 0] - gaps[:, 0] * (t[:, 1] - t[:, 0]) / differences[:, 0, 1]
        doubt = np.abs(found - line)
        found = np.where(doubt < np.abs(line - t[:, 0]), found, line)
        return np.where(falling & (np.abs(found) < 100), found, np.nan), doubt


def _faces(asked: Question) -> Array:
    """For each test, a row of what gives the statistic a jump or a kink when it changes."""
    return np.column_stack([asked.model.ranks(asked.fits.null), asked.found.status])
