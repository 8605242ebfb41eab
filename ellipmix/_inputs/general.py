"""The design of `fit_general`: the user's functions, bound to parameters and columns by name."""

import inspect
import math
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import partial
from typing import Any

import numpy as np
import pandas as pd

from ellipmix import _limits
from ellipmix._arrays import Array
from ellipmix._errors import EllipmixError, listing, unknown
from ellipmix._inputs.coding import Quantity
from ellipmix._inputs.columns import Factor, is_missing
from ellipmix._inputs.design import Design, Labels, Targets, check_groups, row_groups
from ellipmix._inputs.table import Source, Table
from ellipmix._model import differences
from ellipmix._model.general import General, UserMoment
from ellipmix._model.space import Space

Function = Callable[..., Any]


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
        self.call = call
        self.responses = [Quantity(text, "A response", source, scope) for text in call.responses]
        given = (call.mean, call.scatter, call.mean_gradient, call.scatter_gradient)
        arguments = [name for function in given if function for name in _arguments(function)]
        self.columns = [name for name in dict.fromkeys(arguments) if name not in call.start]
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
        kept = ~np.isnan(values).all(axis=1)
        table, values = table.take(kept), values[kept]
        name = ", ".join(self.call.responses)
        labels = Labels(name, {"Response": name}, len(self.table) - len(table))
        layout = self._layout(table, ~np.isnan(values))
        return GeneralDesign(labels, values[~np.isnan(values)], self.call, layout)

    def new_rows(self, data: Any) -> Layout:
        source = Source(data)
        table = source.read(self.covariates or source.names[:1])
        if holes := [name for name in self.covariates if is_missing(table.columns[name]).any()]:
            raise EllipmixError(f"The new data miss values of {listing(holes)}. Remove such rows.")
        return self._layout(table, np.ones((len(table), len(self.responses)), dtype=bool))

    def _layout(self, table: Table, present: Array) -> Layout:
        columns = {}
        for name, values in table.frame(self.columns).items():
            doubt = getattr(table.columns[str(name)], "doubt", None)
            if doubt and doubt.fatal:
                raise EllipmixError(doubt.message)
            columns[str(name)] = np.asarray(values)
        if self.call.groups is None:
            rows, slots = np.nonzero(present)
            index = table.index
            if len(self.responses) > 1:
                names = np.array(self.call.responses)[slots]
                index = pd.MultiIndex.from_arrays([index[rows], names], names=[None, "response"])
            return Layout(row_groups(table.index)[rows], slots, present.shape[1], index, columns)
        units = Factor.of(table.columns[self.call.groups])
        slots = np.asarray(pd.Series(units.codes).groupby(units.codes).cumcount())
        width = int(slots.max()) + 1
        _limits.DENSE_GROUP.check(width)
        # A short group is padded with its first row, which the likelihood then ignores.
        grid = np.tile(np.unique(units.codes, return_index=True)[1][:, None], width)
        grid[units.codes, slots] = np.arange(len(table))
        return Layout(units, slots, width, table.index, {n: c[grid] for n, c in columns.items()})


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
        _limits.CELLS.check(len(self.groups.levels) * layout.width**2 * len(call.start))
        free = [name for name in call.start if name not in self.held]
        in_mean, in_scatter = (set(_arguments(f)) for f in (call.mean, call.scatter))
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
        self.structure = General(
            space, layout.units.codes, layout.slots, *self._moments(space, layout), start, steps
        )
        self._check_start()

    def on_boundary(self, values: Mapping[str, float]) -> "GeneralDesign":
        return replace(self, held={**self.held, **values})

    def targets(self, theta: Array, new: Layout | None, with_scatter: bool) -> Targets:
        layout, space = new or self.layout, self.structure.space
        mean, scatter = self._moments(space, layout)
        units, slots = layout.units.codes, layout.slots
        beta, steps = theta[space.mean], self.structure.steps_at(theta)[space.mean]
        gradient = differences.gradient(lambda at: mean.value(at)[units, slots], beta, steps)
        spread = scatter.value(theta[space.scatter])[units, slots, slots] if with_scatter else None
        return Targets(layout.index, mean.value(beta)[units, slots], gradient, spread)

    def _bounds(self, name: str) -> tuple[float, float]:
        for bounded in self.call.bounds:
            if bounded not in self.call.start:
                raise unknown("parameter in `bounds`", bounded, self.call.start)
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

    def _moments(self, space: Space, layout: Layout) -> tuple[UserMoment, UserMoment]:
        call, known = self.call, {**layout.columns, **self.held}
        shape = (len(layout.units.levels), layout.width)
        return (
            _bind("mean", call.mean, call.mean_gradient, space.names[space.mean], known, shape),
            _bind(
                "scatter",
                call.scatter,
                call.scatter_gradient,
                space.names[space.scatter],
                known,
                (*shape, layout.width),
            ),
        )

    @np.errstate(all="ignore")
    def _check_start(self) -> None:
        structure = self.structure
        matrices = structure.scatter_function.value(structure.initial[structure.space.scatter])
        if not np.allclose(matrices, matrices.mT, rtol=1e-10, atol=0, equal_nan=True):
            raise EllipmixError("`scatter` must return symmetric matrices. Check its entries.")

    @np.errstate(all="ignore")
    def check_gradients(self, theta: Array) -> None:
        """Refuse supplied derivatives that disagree with numerical ones at theta (p,)."""
        structure, space = self.structure, self.structure.space
        for role, function, own in (
            ("mean", structure.mean_function, space.mean),
            ("scatter", structure.scatter_function, space.scatter),
        ):
            if function.gradient is None:
                continue
            expected = differences.gradient(
                function.value, theta[own], structure.steps_at(theta)[own]
            )
            axes = tuple(range(expected.ndim - 1))
            error = np.abs(function.gradient(theta[own]) - expected).max(axis=axes)
            for name in np.array(space.names[own])[error > 1e-4 * np.abs(expected).max(axis=axes)]:
                raise EllipmixError(
                    f"`{role}_gradient` disagrees with the numerical derivative of `{role}` in "
                    f"{name}. Correct it, or leave it out."
                )


def _arguments(function: Function) -> list[str]:
    """The names that the function needs; an argument with a default is left to it."""
    if not callable(function):
        raise EllipmixError(
            f"`mean`, `scatter` and their gradients are functions, not {function!r}."
        )
    parameters = inspect.signature(function).parameters.values()
    if any(p.kind not in (p.POSITIONAL_OR_KEYWORD, p.KEYWORD_ONLY) for p in parameters):
        raise EllipmixError("Name each argument of your functions after a parameter or a column.")
    return [p.name for p in parameters if p.default is p.empty]


def _bind(
    role: str,
    function: Function,
    gradient: Function | None,
    names: Sequence[str],
    known: Mapping[str, Any],
    shape: tuple[int, ...],
) -> UserMoment:
    def caller(target: Function) -> Callable[[Array], Any]:
        wanted = _arguments(target)
        bound = partial(target, **{name: known[name] for name in wanted if name in known})
        return lambda at: bound(**{n: x for n, x in zip(names, at, strict=True) if n in wanted})

    value = caller(function)
    if gradient is None:
        return UserMoment(lambda at: _shaped(role, value(at), shape))
    slopes = caller(gradient)

    def stacked(at: Array) -> Array:
        given = slopes(at)
        if not isinstance(given, Mapping):
            raise EllipmixError(f"`{role}_gradient` must return a dict: a derivative by parameter.")
        parts = [_shaped(role, given[n], shape) if n in given else np.zeros(shape) for n in names]
        return np.stack(parts, axis=-1)

    return UserMoment(lambda at: _shaped(role, value(at), shape), stacked)


def _shaped(role: str, value: Any, shape: tuple[int, ...]) -> Array:
    """An array has the units first; a list runs over the coordinates, each a number or column."""
    try:
        if isinstance(value, list | tuple) and len(shape) > 1 and len(value) == shape[1]:
            return np.stack([_shaped(role, item, (shape[0], *shape[2:])) for item in value], axis=1)
        array = np.asarray(value, dtype=float)
        if math.prod(shape[1:]) == 1:
            return np.broadcast_to(array.reshape(-1), shape[:1]).reshape(shape)
        if len(shape) == 2 or array.shape[-2:] == shape[1:]:  # A scalar is no scatter matrix.
            return np.broadcast_to(array, shape)
    except (ValueError, TypeError):
        pass
    raise EllipmixError(
        f"`{role}` must return an array of the shape {shape}, with the units first, or a list "
        "with an entry for each response (a list of lists for the scatter)."
    )
