"""The functions that a formula may call: formulaic's transforms, and those that R users expect.

A stateful transform keeps in `_state` what it learnt from the fit's data, for use on new data.
"""

import itertools
import math
from collections.abc import Callable, Iterable
from dataclasses import dataclass
from functools import reduce
from typing import Any

import numpy as np
import pandas as pd
import scipy
from formulaic.transforms import TRANSFORMS, stateful_transform

from ellipmix import _limits, _spans
from ellipmix._data.columns import Factor, as_series, read_column
from ellipmix._errors import EllipmixError, listing, unknown

_stateful: Callable[[Callable[..., Any]], Callable[..., Any]] = stateful_transform


@dataclass(frozen=True)
class Coded:
    """A factor that the formula asked for, with formulaic's contrasts or None for the default."""

    factor: Factor
    contrasts: Any = None


def _as_factor(values: Any) -> Factor:
    if isinstance(values, Coded):
        return values.factor
    series = as_series("The factor", values)
    if series.isna().any():
        raise ValueError("the values for the factor are NaN in some rows.")
    if series.dtype == bool:
        return Factor.of(Factor(series.to_numpy(dtype=int), (False, True)))
    return Factor.of(read_column("The factor", series))


def _factor(values: Any, contrasts: Any = None, *, levels: Iterable[Any] | None = None) -> Coded:
    factor = _as_factor(values)
    if levels is not None:
        wanted = Factor(np.zeros(0, dtype=int), tuple(dict.fromkeys(levels)))
        if (codes := factor.coded_as(wanted)).min() < 0:
            raise EllipmixError(
                f"`levels` lacks {factor.levels[factor.codes[codes.argmin()]]!r}, which the data "
                "hold. Add it, or remove those rows."
            )
        factor = Factor.of(Factor(codes, wanted.levels))
    return Coded(factor, contrasts)


@_stateful
def _relevel(values: Any, ref: Any, _state: Any = None) -> Coded:
    factor = _as_factor(values)
    first = int(Factor(np.zeros(1, dtype=int), (ref,)).coded_as(factor)[0])
    if first < 0 and not _state:
        raise unknown("level", ref, factor.labels)
    _state["learnt"] = True
    return _factor(Coded(factor), levels=[factor.levels[max(first, 0)], *factor.levels])


def _interaction(*values: Any) -> Coded:
    return Coded(Factor.crossing(map(_as_factor, values)))


@_stateful
def _cut(
    x: Any,
    breaks: Any,
    labels: Any = None,
    include_lowest: bool = False,
    right: bool = True,
    _state: Any = None,
) -> Coded:
    x = np.asarray(x, dtype=float)
    if np.ndim(breaks) == 0:  # As in R: equal intervals, the outer two a little wider.
        _limits.COLUMNS.check(breaks)
        breaks = np.linspace(x.min(), x.max(), int(breaks) + 1)
        breaks[[0, -1]] += np.ptp(x) * np.array([-1e-3, 1e-3])
    ends = _state.setdefault("ends", np.unique(breaks))
    if labels is None:
        pattern = "({:.8g},{:.8g}]" if right else "[{:.8g},{:.8g})"
        labels = list(itertools.starmap(pattern.format, itertools.pairwise(ends)))
    bins = pd.cut(x, ends, right=right, labels=labels)
    codes = np.array(bins.codes, dtype=int)
    if include_lowest:
        codes[x == ends[0 if right else -1]] = 0 if right else len(ends) - 2
    if codes.min() < 0:
        raise EllipmixError(
            f"The value {x[codes.argmin()]:g} lies outside the breaks of cut(), {listing(ends)}. "
            "Widen them."
        )
    return Coded(Factor.of(Factor(codes, tuple(labels))))


def _basis(transform: Callable[..., Any]) -> Any:
    """A polynomial or spline basis, refused if it is wider than the data can fill."""

    @_stateful
    def checked(x: Any, *arguments: Any, _state: Any = None, **options: Any) -> Any:
        x = np.asarray(x, dtype=float)
        sizes = [*arguments[:1], options.get("df"), options.get("degree")]
        width = max((size for size in sizes if isinstance(size, int | float)), default=1)
        _limits.COLUMNS.check(width)
        _limits.CELLS.check(width * len(x))
        # poly() would scale the rounding errors of the excess columns up to unit length.
        if not _state and width >= (count := len(np.unique(x))):
            raise EllipmixError(
                f"A basis of {width} columns needs more than the {count} distinct values that the "
                "data hold. Lower its degree or df."
            )
        _state["learnt"] = True
        return transform(x, *arguments, _state=_state.setdefault("basis", {}), **options)

    return checked


def _natural_spline(
    x: Any,
    df: int | None = None,
    knots: Any = None,
    intercept: bool = False,
    Boundary_knots: Any = None,
    _state: Any = None,
) -> dict[int, Any]:
    """R's ns(): cubic between the boundary knots, and linear beyond them."""
    from scipy.interpolate import BSpline

    if not _state:
        ends = np.sort(Boundary_knots or [x.min(), x.max()])
        if knots is None:
            shares = np.linspace(0, 1, max(int(df or 1) + 1 - intercept, 2))[1:-1]
            knots = np.quantile(x[(x >= ends[0]) & (x <= ends[1])], shares)
        if np.any((np.atleast_1d(knots) <= ends[0]) | (np.atleast_1d(knots) >= ends[1])):
            raise ValueError("a knot is at the boundary or beyond. Lower df, or give `knots`.")
        _state["knots"] = np.sort(np.r_[np.repeat(ends, 4), knots])
    knots = _state["knots"]
    splines = BSpline(knots, np.eye(len(knots) - 4)[:, 1 - intercept :], 3)
    inside = np.clip(x, knots[0], knots[-1])
    basis = splines(inside) + (x - inside)[:, None] * splines(inside, 1)
    uncurved = _spans.complement(splines(knots[[0, -1]], 2).T)
    return dict(enumerate(uncurved @ basis.T, 1))


def _summary(name: str) -> Callable[..., Any]:
    def summary(x: Any, *others: Any) -> Any:
        if others:  # numpy would take the 0 of max(x, 0) as an axis.
            each = f"p{name}(a, b)" if name in ("min", "max") else "arithmetic, as in I(a + b)"
            raise ValueError(f"{name}() gives one number for a whole column. By row, use {each}.")
        return getattr(np, name)(x)

    return summary


def _log(x: Any, base: float = math.e) -> Any:
    return np.log(x * 1.0) / math.log(base)


def _as_numeric(x: Any) -> Any:
    if isinstance(x, Coded) or isinstance(getattr(x, "dtype", None), pd.CategoricalDtype):
        raise EllipmixError(
            "as.numeric() of text or a factor could mean its codes or its labels. "
            "Convert the column in the data."
        )
    return np.asarray(x, dtype=float)


_FROM_FORMULAIC = "I center scale standardize contr Treatment Sum Helmert Diff Poly np"
_FROM_NUMPY = "abs sqrt exp expm1 log2 log10 log1p sin cos tan tanh floor round sign"
_SUMMARIES = "mean median min max sum"

FUNCTIONS: dict[str, Any] = {
    **{name: TRANSFORMS[name] for name in _FROM_FORMULAIC.split()},
    **{name: _basis(TRANSFORMS[name]) for name in ("poly", "bs", "cr", "cs", "cc")},
    **{name: getattr(np, name) for name in _FROM_NUMPY.split()},
    **{name: _summary(name) for name in _SUMMARIES.split()},
    "sd": lambda x: np.std(x, ddof=1),
    "C": _factor,
    "factor": lambda x, levels=None: _factor(x, levels=levels),
    "relevel": _relevel,
    "interaction": _interaction,
    "cut": _cut,
    "c": lambda *values: list(values),
    "log": _log,
    "as.numeric": _as_numeric,
    "ceiling": np.ceil,
    "ifelse": np.where,
    "pmin": lambda *values: reduce(np.minimum, values),
    "pmax": lambda *values: reduce(np.maximum, values),
}
#: These yield to the user's own functions of the same names, which earlier releases called.
LATER_FUNCTIONS: dict[str, Any] = {
    "ns": _basis(_natural_spline),
    **{name: getattr(np, name) for name in ("sinh", "cosh", "trunc")},
    **{f"a{name}": getattr(np, f"arc{name}") for name in ("sin", "cos", "tan", "sinh", "tanh")},
    **dict.fromkeys(["logit", "qlogis"], lambda p: scipy.special.logit(p)),
    "plogis": lambda x: scipy.special.expit(x),
    "pnorm": lambda x: scipy.special.ndtr(x),
    "qnorm": lambda p: scipy.special.ndtri(p),
    "var": lambda x: np.var(x, ddof=1),
}
#: Names with a value, unless the data have a column so called.
CONSTANTS = {"pi": math.pi, "Inf": math.inf, "T": True, "F": False}
