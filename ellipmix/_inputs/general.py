"""The design of `fit_general`: units of responses, and the parameters of the user's functions."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np
import pandas as pd

from ellipmix import _limits
from ellipmix._arrays import Array, diagonal, outer
from ellipmix._errors import EllipmixError, listing, unknown
from ellipmix._inputs.columns import Factor, is_missing
from ellipmix._inputs.design import Design, Labels, Targets, check_groups, row_groups
from ellipmix._inputs.table import Source, Table
from ellipmix._inputs.user_functions import Binding, Function, arguments
from ellipmix._inputs.variables import Quantity
from ellipmix._model import differences
from ellipmix._model.general import General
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


class GeneralReader:
    """Reads the fit's data, and later new data in the same layout."""

    def __init__(self, call: GeneralCall, source: Source, scope: Mapping[str, Any]) -> None:
        if not call.responses or (call.groups and len(call.responses) > 1):
            raise EllipmixError("Give one response with `groups`, or a list of them without.")
        if len(set(call.responses)) < len(call.responses):
            raise EllipmixError("A response is named twice. Name each once.")
        self.call, self._width = call, 1
        self.responses = [Quantity(text, "A response", source, scope) for text in call.responses]
        given = (
            call.mean,
            call.scatter,
            *filter(None, (call.mean_gradient, call.scatter_gradient)),
        )
        wanted = [name for function in given for name in arguments(function, call.start)]
        self.columns = [name for name in dict.fromkeys(wanted) if name not in call.start]
        for name in self.columns:
            if name not in source:
                known = [*call.start, *map(str, source.names)]
                raise unknown("argument (neither in `start` nor a column)", name, known)
        self.covariates = [*self.columns, call.groups] if call.groups else self.columns
        read = [name for response in self.responses for name in response.columns]
        self.table = source.read([*read, *self.covariates])
        self.functions = {n: f for part in self.responses for n, f in part.functions.items()}

    def design(self) -> "GeneralDesign":
        table = self.table.complete(self.covariates)
        values = np.full((len(table), len(self.responses)), np.nan)
        for j, response in enumerate(self.responses):
            present = table.is_complete(response.columns)
            values[present, j] = response.learn(table.complete(response.columns))
        present = ~np.isnan(values)
        name = ", ".join(self.call.responses)
        labels = Labels(name, {"Response": name}, len(self.table) - int(present.any(axis=1).sum()))
        layout = self._layout(self.table, present)
        self._width = layout.width
        return GeneralDesign(labels, values[present], self.call, layout)

    def new_rows(self, data: Any) -> Layout:
        table = Source(data).read(self.covariates)
        if holes := [name for name in self.covariates if is_missing(table.columns[name]).any()]:
            raise EllipmixError(f"The new data miss values of {listing(holes)}. Remove such rows.")
        alike = table.complete(self.covariates).like(self.table, self.columns)
        table = replace(alike, columns=table.columns | alike.columns)
        return self._layout(table, np.ones((len(table), len(self.responses)), dtype=bool))

    def _layout(self, whole: Table, present: Array) -> Layout:
        """`present` marks the responses of those rows of `whole` that have all covariates."""
        complete = whole.is_complete(self.covariates)
        table, used = whole.take(complete), np.asarray(present.any(axis=1))
        if self.call.groups is None:
            table, (rows, slots) = table.take(used), np.nonzero(present[used])
            index = table.index
            if len(self.responses) > 1:
                names = np.array(self.call.responses)[slots]
                index = pd.MultiIndex.from_arrays([index[rows], names], names=[None, "response"])
            columns = self._columns(table, np.arange(len(table)))
            return Layout(row_groups(table.index)[rows], slots, present.shape[1], index, columns)

        # Slots are counted before any row is dropped: after a hole, visit 3 is still the third.
        everyone = Factor.of(whole.columns[self.call.groups])
        slots = np.asarray(pd.Series(everyone.codes).groupby(everyone.codes).cumcount())[complete]
        units = Factor.of(everyone[complete][used])
        width = max(int(slots.max()) + 1, self._width)  # The functions may count on the fit's.
        _limits.CELLS.check(len(units.levels) * width)
        # Where a unit has no row it repeats its first, which the likelihood then ignores.
        first = np.flatnonzero(used)[np.unique(units.codes, return_index=True)[1]]
        grid, codes = np.tile(first[:, None], width), everyone[complete].coded_as(units)
        grid[codes[codes >= 0], slots[codes >= 0]] = np.flatnonzero(codes >= 0)
        return Layout(units, slots[used], width, table.index[used], self._columns(table, grid))

    def _columns(self, table: Table, rows: Array) -> dict[str, Array]:
        columns = {}
        for name in self.columns:
            if (doubt := getattr(table.columns[name], "doubt", None)) and doubt.fatal:
                raise EllipmixError(doubt.message)
            columns[name] = np.asarray(table.values(name))[rows]
            columns[name].flags.writeable = False  # Each call must see the same data.
        return columns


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

    def targets(self, theta: Array, new: Layout | None, with_scatter: bool) -> Targets:
        layout, space = new or self.layout, self.structure.space
        mean, scatter = self._bindings(space, layout)
        units, slots = layout.units.codes, layout.slots
        beta, steps = theta[space.mean], self.structure.steps_at(theta)[space.mean]
        mean.check_runs(beta)
        if with_scatter:
            scatter.check_runs(theta[space.scatter])
        gradient = differences.gradient(lambda at: mean.value(at)[units, slots], beta, steps)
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
    def check_gradients(self, theta: Array) -> None:
        """Refuse supplied derivatives that disagree with numerical ones at theta (p,)."""
        space, steps = self.structure.space, self.structure.steps_at(theta)
        # A covariance that starts at zero hides a one-sided entry, so look beside theta too.
        self._check_symmetric(theta + steps)
        for binding, own, used in zip(
            (self.mean, self.scatter), (space.mean, space.scatter), self._used(), strict=True
        ):
            binding.check_gradient(theta[own], steps[own], used)
