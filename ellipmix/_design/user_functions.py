"""The functions given to `fit_general`, bound to parameters and columns by name."""

import inspect
import itertools
import math
from collections.abc import Callable, Collection, Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from ellipmix import _differences
from ellipmix._arrays import Array
from ellipmix._errors import EllipmixError, unknown
from ellipmix._model.general import UserMoment

Function = Callable[..., Any]


def arguments(function: Function, parameters: Collection[str]) -> list[str]:
    """The names that the function gets. One with a default is left to it, unless a parameter."""
    try:
        own = inspect.signature(function).parameters.values()
    except (TypeError, ValueError):
        raise EllipmixError(
            f"`mean`, `scatter` and their gradients are functions that you write, not {function!r}."
        ) from None
    if any(p.kind not in (p.POSITIONAL_OR_KEYWORD, p.KEYWORD_ONLY) for p in own):
        raise EllipmixError("Name each argument of your functions after a parameter or a column.")
    return [p.name for p in own if p.default is p.empty or p.name in parameters]


@dataclass(frozen=True)
class Binding:
    """The mean or the scatter (`role`) as a function of the parameters `names`, a vector (m,)."""

    role: str
    function: Function
    gradient_function: Function | None
    names: Sequence[str]
    columns: Mapping[str, Array]
    #: The other parameters, at fixed values.
    fixed: Mapping[str, float]
    shape: tuple[int, ...]

    @property
    def moment(self) -> UserMoment:
        return UserMoment(self.value, self.gradient if self.gradient_function else None)

    def value(self, at: Array) -> Array:
        try:
            given = self._call(self.function, at)
        except (ArithmeticError, ValueError):  # As from math.log(-1): the search steps back.
            return np.full(self.shape, np.nan)
        return _shaped(self.role, given, self.shape)

    def gradient(self, at: Array) -> Array:
        role, result = f"{self.role}_gradient", np.zeros((*self.shape, len(at)))
        try:
            given = self._call(self.gradient_function, at)
        except (ArithmeticError, ValueError):
            return result + np.nan
        if not isinstance(given, Mapping):
            raise EllipmixError(f"`{role}` must return a dict: a derivative by parameter.")
        for name, slope in given.items():
            if name in self.names:
                result[..., self.names.index(name)] = _shaped(role, slope, self.shape)
            elif name not in self.fixed:
                raise unknown(f"parameter in `{role}`", name, self.names)
        return result

    @np.errstate(all="ignore")
    def check_runs(self, at: Array) -> None:
        """Show the user an exception that the search would take for a step too far."""
        for function in self._wanted:
            try:
                self._call(function, at)
            except Exception as error:
                role = self.role if function is self.function else f"{self.role}_gradient"
                raise EllipmixError(
                    f"`{role}` fails with {type(error).__name__}: {error}. It gets "
                    "parameters as numbers, first from `start`, and columns as read-only arrays."
                ) from error

    @np.errstate(all="ignore")
    def check_gradient(self, at: Array, steps: Array, used: Array) -> None:
        """Refuse supplied derivatives that disagree with numerical ones on the `used` entries."""
        if self.gradient_function is None:
            return
        expected = _differences.gradient(lambda point: self.value(point)[used], at, steps)
        rounding = 1e-14 * np.abs(self.value(at)[used]).max() / steps
        allowed = 1e-4 * np.abs(expected).max(axis=0) + rounding
        agrees = np.abs(self.gradient(at)[used] - expected).max(axis=0) <= allowed
        for name in itertools.compress(self.names, ~agrees & np.isfinite(allowed)):
            raise EllipmixError(
                f"`{self.role}_gradient` disagrees with the numerical derivative of `{self.role}` "
                f"in {name}. Correct it, or leave it out."
            )

    @cached_property
    def _wanted(self) -> dict[Any, list[str]]:
        given = filter(None, (self.function, self.gradient_function))
        return {function: arguments(function, [*self.names, *self.fixed]) for function in given}

    def _call(self, function: Any, at: Array) -> Any:
        known = {**self.columns, **self.fixed, **dict(zip(self.names, at, strict=True))}
        return function(**{name: known[name] for name in self._wanted[function]})


def _shaped(role: str, value: Any, shape: tuple[int, ...]) -> Array:
    try:
        return _stacked(value, shape)
    except (ValueError, TypeError):
        came = (
            f"the shape {value.shape}" if hasattr(value, "shape") else f"a {type(value).__name__}"
        )
        raise EllipmixError(
            f"`{role}` must return real numbers in the shape {shape}, with the units first, or a "
            "list with an entry for each response (a list of lists for the scatter). What it "
            f"returned, {came}, does not fit."
        ) from None


def _stacked(value: Any, shape: tuple[int, ...]) -> Array:
    """An array has the units first; a list runs over the coordinates, each a number or column."""
    if isinstance(value, list | tuple) and len(shape) > 1 and len(value) == shape[1]:
        return np.stack([_stacked(item, (shape[0], *shape[2:])) for item in value], axis=1)
    # This copies, for a function may fill one buffer again and again; and it refuses None.
    array = np.asarray(value).astype(float, casting="same_kind")
    if math.prod(shape[1:]) == 1:
        return np.broadcast_to(array.reshape(-1), shape[:1]).reshape(shape)
    if len(shape) == 3 and array.shape[-2:] != shape[1:] and array.any():
        raise ValueError  # A number is no scatter matrix: it would fill the covariances too.
    return np.broadcast_to(array, shape)
