"""Central differences of fourth order, for functions whose derivatives were not supplied."""

from collections.abc import Callable

import numpy as np

from ellipmix._arrays import Array, Derivatives, outer

Function = Callable[[Array], Array]


def along(function: Function, point: Array, step: Array, centre: Array) -> tuple[Array, Array]:
    """The first two derivatives of t -> f(point + t step) at 0, given centre = f(point)."""
    back2, back, ahead, ahead2 = (function(point + t * step) for t in (-2, -1, 1, 2))
    first = (8 * (ahead - back) - (ahead2 - back2)) / 12
    second = (16 * (ahead + back) - (ahead2 + back2) - 30 * centre) / 12
    return first, second


def is_straight(function: Function, point: Array, step: Array) -> bool:
    """Whether the slope changes by under 2% from one step to the next, two steps either way."""
    values = np.array([function(point + t * step) for t in range(-2, 3)])
    values = values[:, np.isfinite(values[2])]
    first, second = (np.abs(np.diff(values, order, axis=0)).max(initial=0.0) for order in (1, 2))
    return bool(second <= 0.02 * first < np.inf)


def gradient(function: Function, point: Array, steps: Array) -> Array:
    """The derivatives of an array-valued function at `point` (m,), on a new last axis."""
    centre = function(point)
    result = np.empty((*centre.shape, len(point)))
    for j, step in enumerate(np.diag(steps)):
        result[..., j] = along(function, point, step, centre)[0] / steps[j]
    return result


def hessian(function: Function, point: Array, steps: Array) -> Array:
    """The second derivatives on two new last axes; the mixed ones by polarisation."""
    centre, moves = function(point), np.diag(steps)
    pure = [along(function, point, move, centre)[1] for move in moves]
    result = np.empty((*centre.shape, len(point), len(point)))
    for i, move in enumerate(moves):
        result[..., i, i] = pure[i]
        for j in range(i):
            both = along(function, point, move + moves[j], centre)[1]
            result[..., i, j] = result[..., j, i] = (both - pure[i] - pure[j]) / 2
    return result / np.outer(steps, steps)


def of_batch(function: Function, points: Array) -> Derivatives:
    """Both derivatives of a function that maps each of `points` (B, m) to its own array."""
    value, origin = function(points), np.zeros(points.shape[1])
    sizes = np.maximum(np.abs(points), 1e-2)

    def moved(offsets: Array) -> Array:
        return function(points + offsets * sizes)

    steps = np.full(len(origin), 1e-3)
    scale = sizes.reshape(len(points), *[1] * (value.ndim - 1), -1)
    return Derivatives(
        value,
        gradient(moved, origin, steps) / scale,
        hessian(moved, origin, steps) / outer(scale, scale),
    )
