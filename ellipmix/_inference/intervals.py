"""Intervals by inverting a test: the ends of the set of null values that it does not reject."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from ellipmix._arrays import Array

#: The statistic, which falls as the null value rises, for (quantity numbers, null values).
Statistic = Callable[[Array, Array], Array]

_NEAR = np.arange(-16, 17) / 4  # Steps of a quarter standard error show where it is not monotone.
_FAR = 4 * 1.5 ** np.arange(1, 31).reshape(-1, 3)  # Tried a row at a time, until one is rejected.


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


def invert(statistic: Statistic, axis: Axis, critical: tuple[float, float]) -> Ends:
    """The hull of the values with -critical[1] <= statistic <= critical[0].

    An infinite critical value leaves its side unbounded.
    """
    from scipy.optimize.elementwise import find_root

    def at(t: Array, which: Array) -> Array:
        return statistic(which, axis.value(which, t))

    count, above, below = len(axis.estimate), critical[0], -critical[1]
    grid = np.concatenate([-_FAR.ravel()[::-1], _NEAR, _FAR.ravel()])
    z, tried = np.full((count, len(grid)), np.nan), np.zeros((count, len(grid)), dtype=bool)
    wanted = ~tried & np.isin(grid, _NEAR)
    for reach in [*_FAR, None]:
        which, step = np.nonzero(wanted)
        if not len(which):
            break
        z[wanted], tried[wanted] = at(grid[step], which), True
        wanted[:] = False
        if reach is not None:
            first, last = _first_and_last(tried)
            low = ~(z[np.arange(count), first] > above) & np.isfinite(above)
            high = ~(z[np.arange(count), last] < below) & np.isfinite(below)
            wanted = (low[:, None] & np.isin(-grid, reach)) | (high[:, None] & np.isin(grid, reach))

    # The outermost grid points that each side accepts; the ends lie just beyond them.
    inner = np.array([_first_and_last(z <= above)[0], _first_and_last(z >= below)[1]])
    outermost = np.array(_first_and_last(np.isfinite(z)))
    unrejected = inner == outermost
    found = np.array([(z <= above).any(axis=1), (z >= below).any(axis=1)])
    values = np.where(unrejected & found, [axis.lower, axis.upper], np.nan)
    # Where the fits failed early on, nothing is known about the values beyond.
    values[unrejected & (np.abs(grid[outermost]) < 4) & np.isfinite([[above], [below]])] = np.nan
    side, which = np.nonzero(~unrejected & found)
    if len(which):
        left = inner[side, which] + side - 1
        root = find_root(
            lambda t, which, target: at(t, which.astype(int)) - target,
            (grid[left], grid[left + 1]),
            args=(which, np.array([above, below])[side]),
            tolerances={"xatol": 1e-8, "xrtol": 1e-9, "fatol": 1e-8},
        )
        values[side, which] = axis.value(which, np.where(root.success, root.x, np.nan))
        values[side[~root.success], which[~root.success]] = np.nan
    between = (np.arange(len(grid)) > inner[0, :, None]) & (
        np.arange(len(grid)) < inner[1, :, None]
    )
    broken = np.asarray((between & ((z > above) | (z < below))).any(axis=1))
    return Ends(values, unrejected & found & np.isfinite([[above], [below]]), broken)


def _first_and_last(mask: Array) -> tuple[Array, Array]:
    return mask.argmax(axis=1), mask.shape[1] - 1 - mask[:, ::-1].argmax(axis=1)
