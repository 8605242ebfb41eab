"""The design of `fit_general`: units of responses, and the parameters of the user's functions."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np
import pandas as pd

from ellipmix import _differences, _limits
from ellipmix._arrays import Array, diagonal, outer
from ellipmix._data.columns import Factor
from ellipmix._design.design import Design, Labels, Targets, check_groups
from ellipmix._design.user_functions import Binding, Function, arguments
from ellipmix._errors import EllipmixError, listing, unknown
from ellipmix._likelihood.evaluate import evaluate
from ellipmix._model.families import Normal
from ellipmix._model.general import General
from ellipmix._model.model import Model, Sample
from ellipmix._model.space import Space


@dataclass(frozen=True)
class GeneralCall:
    responses: tuple[str, ...]
    mean: Function
    scatter: Function
    start: Mapping[str, float]
    bounds: Mapping[str, Sequence[float | None]]
    groups: str | None = None
    mean_gradient: Function | None = None
    scatter_gradient: Function | None = None


@dataclass(frozen=True)
class Layout:
    """Units of `width` coordinates. Row j, labelled `index[j]`, is `slots[j]` of its unit."""

    units: Factor
    slots: Array
    width: int
    index: "pd.Index[Any]"
    #: The columns as the user's functions get them: (units,), or (units, width) for long data.
    columns: Mapping[str, Array]


@dataclass
class GeneralDesign(Design):
    labels: Labels
    y: Array
    call: GeneralCall
    layout: Layout
    #: Parameters that a null hypothesis holds at a bound.
    held: Mapping[str, float] = field(default_factory=dict)

    structure: General = field(init=False)
    title = "General elliptical model"

    def __post_init__(self) -> None:
        call, layout = self.call, self.layout
        self.index, self.groups, self.group_name = layout.index, layout.units, call.groups
        self.groupings = {call.groups: layout.units} if call.groups else {}
        check_groups(self.groups, self.group_name)
        _limits.DENSE_GROUP.check(layout.width)
        _limits.NONLINEAR_PARAMETERS.check(len(call.start))
        for name in call.bounds:
            if name not in call.start:
                raise unknown("parameter in `bounds`", name, call.start)
        _limits.CELLS.check(len(self.groups.levels) * layout.width**2 * len(call.start))
        free = [name for name in call.start if name not in self.held]
        in_mean, in_scatter = (set(arguments(f, call.start)) for f in (call.mean, call.scatter))
        if unused := [name for name in free if name not in in_mean | in_scatter]:
            raise EllipmixError(f"`start` names {listing(unused)}, which neither function takes.")
        # Those of the mean alone, the shared ones, those of the scatter alone: two slices.
        names = sorted(free, key=lambda name: (name not in in_mean, name in in_scatter))
        mean = slice(0, sum(name in in_mean for name in names))
        scatter = slice(sum(name not in in_scatter for name in names), len(names))
        lower, upper = np.array([self._bounds(name) for name in names]).reshape(-1, 2).T
        count, start = len(names), np.array([call.start[name] for name in names])
        space = Space(tuple(names), np.zeros(count), np.eye(count), lower, upper, mean, scatter)
        steps = 1e-3 * np.where(start == 0, 1e-2, np.abs(start))
        self.mean, self.scatter = self._bindings(space, layout)
        moments = self.mean.moment, self.scatter.moment
        self.structure = General(space, layout.units.codes, layout.slots, *moments, start, steps)
        self._check_start()

    def on_boundary(self, values: Mapping[str, float]) -> "GeneralDesign":
        return replace(self, held={**self.held, **values})

    def tune(
        self, model: Model, sample: Sample, theta: Array | None = None, check: bool = True
    ) -> bool:
        """Step by a hundredth of what one unit's data can resolve, whatever the units."""
        theta = self.structure.initial[None] if theta is None else theta
        normal = Model(Normal(), model.structure, model.blocks)
        for _ in range(2):
            information = diagonal(evaluate(normal, sample, theta).expected)[0] / len(model.sizes)
            with np.errstate(all="ignore"):
                steps = 1e-2 / np.sqrt(information)
            self.structure.tune_steps(theta[0], steps)
        if check:
            self._check_gradients(theta[0])
        return True

    def targets(self, theta: Array, new: Layout | None, with_scatter: bool) -> Targets:
        layout, space = new or self.layout, self.structure.space
        mean, scatter = self._bindings(space, layout)
        units, slots = layout.units.codes, layout.slots
        beta, steps = theta[space.mean], self.structure.steps_at(theta)[space.mean]
        mean.check_runs(beta)
        if with_scatter:
            scatter.check_runs(theta[space.scatter])
        gradient = _differences.gradient(lambda at: mean.value(at)[units, slots], beta, steps)
        spread = scatter.value(theta[space.scatter])[units, slots, slots] if with_scatter else None
        return Targets(layout.index, mean.value(beta)[units, slots], gradient, spread)

    def _bounds(self, name: str) -> tuple[float, float]:
        try:
            lower, upper = self.call.bounds.get(name, (None, None))
            ends = (
                float(-math.inf if lower is None else lower),
                float(math.inf if upper is None else upper),
            )
        except (TypeError, ValueError):
            raise EllipmixError(f"The bounds of {name} must be a pair such as (0, None).") from None
        if not ends[0] < self.call.start[name] < ends[1]:
            raise EllipmixError(f"The value of {name} in `start` must lie strictly within {ends}.")
        return ends

    def _bindings(self, space: Space, layout: Layout) -> tuple[Binding, Binding]:
        call, shape = self.call, (len(layout.units.levels), layout.width)
        values = {name: np.float64(value) for name, value in {**call.start, **self.held}.items()}

        def bind(
            role: str, functions: tuple[Any, Any], own: slice, shape: tuple[int, ...]
        ) -> Binding:
            fixed = {name: value for name, value in values.items() if name not in space.names[own]}
            return Binding(role, *functions, space.names[own], layout.columns, fixed, shape)

        return (
            bind("mean", (call.mean, call.mean_gradient), space.mean, shape),
            bind(
                "scatter", (call.scatter, call.scatter_gradient), space.scatter, (*shape, shape[1])
            ),
        )

    def _used(self) -> tuple[Array, Array]:
        """Which entries of the mean and of the scatter belong to a response that is present."""
        present = np.zeros(self.mean.shape, dtype=bool)
        present[self.layout.units.codes, self.layout.slots] = True
        return present, outer(present, present)

    @np.errstate(all="ignore")
    def _check_start(self) -> None:
        start, space = self.structure.initial, self.structure.space
        self.mean.check_runs(start[space.mean])
        self.scatter.check_runs(start[space.scatter])
        self.mean.value(start[space.mean])

    def _check_symmetric(self, theta: Array) -> None:
        matrices = self.scatter.value(theta[self.structure.space.scatter])
        scale = np.sqrt(np.abs(diagonal(matrices)))
        if np.any((np.abs(matrices - matrices.mT) > 1e-8 * outer(scale, scale))[self._used()[1]]):
            raise EllipmixError("`scatter` must return symmetric matrices. Check its entries.")

    @np.errstate(all="ignore")
    def _check_gradients(self, theta: Array) -> None:
        """Refuse supplied derivatives that disagree with numerical ones at theta (p,)."""
        space, steps = self.structure.space, self.structure.steps_at(theta)
        # A covariance that starts at zero hides a one-sided entry, so look beside theta too.
        self._check_symmetric(theta + steps)
        for binding, own, used in zip(
            (self.mean, self.scatter), (space.mean, space.scatter), self._used(), strict=True
        ):
            binding.check_gradient(theta[own], steps[own], used)
