"""The general model from the user's own functions of the parameters."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from ellipmix import _differences
from ellipmix._arrays import Array
from ellipmix._model.block import Block, Layout, Moments, Stack, stacks
from ellipmix._model.model import Structure
from ellipmix._model.space import Space
from ellipmix._scatter.matrices import Matrices


@dataclass(frozen=True)
class UserMoment:
    """A function of some parameters (m,) with values (units, q) or (units, q, q).

    `gradient`, if given, adds an axis of length m.
    """

    value: Callable[[Array], Array]
    gradient: Callable[[Array], Array] | None = None


@dataclass
class General(Structure):
    """Units with up to q responses each. Row j is coordinate `slots[j]` of the unit `codes[j]`.

    `steps` (p,) are the steps of the numerical derivatives.
    """

    space: Space
    codes: Array
    slots: Array
    mean_function: UserMoment
    scatter_function: UserMoment
    initial: Array
    steps: Array

    replicates_per_task = 20

    def __post_init__(self) -> None:
        self.origin = np.zeros(len(self.codes))

    def blocks(self, groups: Array, layout: Layout) -> list[Block]:
        # Each block calls the user's functions for all units, so one block is the cheapest.
        return [GeneralBlock(stack, self) for stack in stacks(self.codes, groups, lambda _: 1)]

    def mean(self, theta: Array) -> Array:
        values = [self.mean_function.value(row) for row in theta[:, self.space.mean]]
        return np.array(values)[:, self.codes, self.slots]

    def start(self, blocks: list[Block], responses: list[Array], guess: Array | None) -> Array:
        known = self.initial[None] if guess is None else guess
        return np.broadcast_to(known, (max(len(responses[0]), len(known)), len(self.space))).copy()

    def steps_at(self, theta: Array) -> Array:
        """The steps at theta (p,), shortened so that the differences respect the bounds."""
        room = np.minimum(theta - self.space.lower, self.space.upper - theta)
        return np.minimum(self.steps, room / 20)

    @np.errstate(all="ignore")
    def tune_steps(self, theta: Array, wanted: Array) -> None:
        """Take the `wanted` steps (p,), shortened where the functions bend within them.

        A hundredth of the parameter is always short enough. It can be far too short: a parameter
        near zero says nothing of its units.
        """
        safe = np.maximum(1e-2 * np.abs(theta), self.steps)
        self.steps = np.where(np.isfinite(wanted), wanted, self.steps)
        for j in range(len(theta)):
            while self.steps[j] > safe[j] and self._bends(theta, j):
                self.steps[j] = max(self.steps[j] / 4, safe[j])

    def _bends(self, theta: Array, j: int) -> bool:
        move = np.eye(len(theta))[j] * self.steps_at(theta)
        moments = (self.mean_function, self.space.mean), (self.scatter_function, self.space.scatter)
        return not all(
            _differences.is_straight(function.value, theta[own], move[own])
            for function, own in moments
        )


class GeneralBlock(Block):
    """The user's functions take one parameter vector, so here the replicates go one by one."""

    def __init__(self, stack: Stack, structure: General) -> None:
        super().__init__(stack)
        self.structure = structure
        units, slots = stack.groups[:, None], structure.slots[stack.rows]
        self.vectors = (units, slots)
        self.matrices = (units[..., None], slots[:, :, None], slots[:, None, :])

    def moments(self, theta: Array) -> Moments:
        structure, space = self.structure, self.structure.space
        steps = np.array([structure.steps_at(row) for row in theta])
        mean, mean_gradient, mean_curvature = _differentiate(
            structure.mean_function, self.vectors, theta[:, space.mean], steps[:, space.mean]
        )
        own = space.scatter
        scatter, scatter_gradient, scatter_curvature = _differentiate(
            structure.scatter_function, self.matrices, theta[:, own], steps[:, own]
        )
        matrices = Matrices(scatter, scatter_gradient, self.stack.present, scatter_curvature)
        return self._padded(mean, mean_gradient, mean_curvature, matrices.without_padding())


def _differentiate(
    function: UserMoment, select: tuple[Array, ...], points: Array, steps: Array
) -> tuple[Array, Array, Callable[[Array], Array]]:
    """The value, the gradient and the contracted Hessian on the `select`ed entries."""

    def value(point: Array) -> Array:
        return function.value(point)[select]

    def gradient(point: Array, step: Array) -> Array:
        if function.gradient is None:
            return _differences.gradient(value, point, step)
        return function.gradient(point)[select]

    def contracted(weights: Array, point: Array, step: Array) -> Array:
        if function.gradient is None:
            centre = value(point)  # Subtracted first, so that a large mean costs no digits.
            return _differences.hessian(
                lambda at: np.sum(weights * (value(at) - centre)), point, step
            )
        rough = _differences.gradient(
            lambda at: np.tensordot(weights, gradient(at, step), weights.ndim), point, step
        )
        return (rough + rough.T) / 2

    return (
        np.array(list(map(value, points))),
        np.array(list(map(gradient, points, steps))),
        lambda weights: np.array(list(map(contracted, weights, points, steps))),
    )
