"""Intervals by inverting a test: the ends of the set of null values that it does not reject."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from ellipmix._arrays import Array

#: The statistic, which falls as the null value rises, for (quantity numbers, null values).
Pivot = Callable[[Array, Array], Array]

_NEAR = np.arange(-16, 17) / 4  # In standard errors from the estimate.
_FAR = 4 * 1.5 ** np.arange(1, 31).reshape(-1, 3)  # Tried a row at a time, until one is rejected.
_SUBSTEPS, _SECTIONS = 8, 9
_COARSE = np.concatenate([-_FAR.ravel()[::-1], _NEAR, _FAR.ravel()])
_GRID = np.append(np.linspace(_COARSE[:-1], _COARSE[1:], _SUBSTEPS, False, axis=1), _COARSE[-1])


@dataclass(frozen=True)
class Axis:
    """Null values of Q quantities, by their distance t from the estimate in standard errors.

    Towards an end of the range the steps shrink, so that it is approached and never passed.
    """

    estimate: Array
    se: Array
    lower: Array
    upper: Array

    @np.errstate(all="ignore")
    def value(self, which: Array, t: Array) -> Array:
        centre, step = self.estimate[which], self.se[which] * t
        room = np.where(t < 0, self.lower[which], self.upper[which]) - centre
        shrunk = -room * np.expm1(-np.minimum(np.abs(step / room), 16))
        return np.asarray(centre + np.where(np.isfinite(room), np.nan_to_num(shrunk), step))


@dataclass(frozen=True)
class Ends:
    """Lower and upper ends (2, Q), with NaN where the search failed."""

    values: Array
    open: Array  # (2, Q): the test rejects nothing up to the end of the range
    broken: Array  # (Q,): it rejects some values between the ends


def invert(
    statistic: Pivot, axis: Axis, critical: tuple[float, float], few_rounds: bool = False
) -> Ends:
    """The hull of the values with -critical[1] <= statistic <= critical[0].

    An infinite critical value leaves its side unbounded. `few_rounds` is for a statistic that costs
    little more for many values than for one.
    """

    def at(t: Array, which: Array) -> Array:
        return statistic(which, axis.value(which, t))

    limits = np.array([critical[0], -critical[1]])
    z, sided = _scan(at, len(axis.estimate), limits, few_rounds), np.isfinite(limits)[:, None]
    inner, found = _outermost_accepted(z, limits)
    unrejected = found & (inner == np.array(_first_and_last(np.isfinite(z))))
    values = np.where(unrejected, [axis.lower, axis.upper], np.nan)
    # Where the fits failed early on, nothing is known about the values beyond.
    values[unrejected & sided & (np.abs(_GRID[inner]) < _NEAR[-1])] = np.nan

    side, which = np.nonzero(found & ~unrejected)
    if len(which):
        left = inner[side, which] + side - 1
        find = _sectioned if few_rounds else _crossing
        t = find(at, which, _GRID[left], _GRID[left + 1], limits[side])
        values[side, which] = np.where(np.isnan(t), np.nan, axis.value(which, t))
    steps = np.arange(len(_GRID))
    between = (steps > inner[0, :, None]) & (steps < inner[1, :, None])
    broken = np.asarray((between & ((z > limits[0]) | (z < limits[1]))).any(axis=1))
    return Ends(values, unrejected & sided, broken)


def _crossing(at: Pivot, which: Array, low: Array, high: Array, target: Array) -> Array:
    from scipy.optimize.elementwise import find_root

    root = find_root(
        lambda t, which, target: at(t, which.astype(int)) - target,
        (low, high),
        args=(which, target),
        tolerances={"xatol": 1e-8, "xrtol": 1e-9, "fatol": 1e-8},
    )
    return np.where(root.success, root.x, np.nan)


@np.errstate(all="ignore")
def _sectioned(at: Pivot, which: Array, low: Array, high: Array, target: Array) -> Array:
    """The same by three rounds of many values, and then a line."""
    rows = np.arange(len(which))
    for _ in range(3):
        t = np.linspace(low, high, _SECTIONS, axis=1)
        z = at(t.ravel(), which.repeat(_SECTIONS)).reshape(t.shape) - target[:, None]
        first = (z[:, :-1] * z[:, 1:] <= 0).argmax(axis=1)
        low, high, above, below = (x[rows, first + j] for x in (t, z) for j in (0, 1))
    return np.where(above * below <= 0, low + (high - low) * above / (above - below), np.nan)


def _scan(at: Pivot, count: int, limits: Array, few_rounds: bool) -> Array:
    """The statistic on the grid, (Q, steps), wherever it is needed; NaN elsewhere."""
    z, tried = np.full((count, len(_GRID)), np.nan), np.zeros((count, len(_GRID)), dtype=bool)
    rows, sided = np.arange(count), np.isfinite(limits)

    def fill(wanted: Array) -> None:
        which, step = np.nonzero(wanted & ~tried)
        if len(which):
            z[which, step], tried[which, step] = at(_GRID[step], which), True

    fill(np.isin(_GRID, _NEAR))
    for reach in (_FAR[:1], _FAR[1:3], _FAR[3:]) if few_rounds else _FAR:
        first, last = _first_and_last(tried)
        low = sided[0] & ~(z[rows, first] > limits[0])
        high = sided[1] & ~(z[rows, last] < limits[1])
        fill((low[:, None] & np.isin(-_GRID, reach)) | (high[:, None] & np.isin(_GRID, reach)))

    # r* jumps where the null fit changes its rank or its mode, so look closely around each end.
    inner, found = _outermost_accepted(z, limits)
    outwards = (np.arange(len(_GRID)) - inner[..., None]) * np.array([-1, 1])[:, None, None]
    around = (outwards >= -_SUBSTEPS) & (outwards <= 2 * _SUBSTEPS)
    fill((around & (found & sided[:, None])[..., None]).any(axis=0))
    return z


def _outermost_accepted(z: Array, limits: Array) -> tuple[Array, Array]:
    """For each side (2, Q), the last step that its limit accepts, and whether there is one."""
    low, high = z <= limits[0], z >= limits[1]
    steps = np.array([_first_and_last(low)[0], _first_and_last(high)[1]])
    return steps, np.array([low.any(axis=1), high.any(axis=1)])


def _first_and_last(mask: Array) -> tuple[Array, Array]:
    return mask.argmax(axis=1), mask.shape[1] - 1 - mask[:, ::-1].argmax(axis=1)
