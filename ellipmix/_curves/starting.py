"""The starting values that a self-starting curve finds."""

import ast

import numpy as np

from ellipmix._arrays import Array, solve, unit_diagonal
from ellipmix._curves.compiled import compiled
from ellipmix._curves.curve import Curve, antilogarithm, names_read, substituted
from ellipmix._curves.function import NonlinearMean
from ellipmix._errors import EllipmixError, listing
from ellipmix._formulas import arithmetic

_MOST_ROWS = 1000  # More would only slow the search through the candidates.
_MOST_CELLS = 30


@np.errstate(all="ignore")
def self_started(
    curve: Curve, mean: NonlinearMean, y: Array, lower: Array, upper: Array
) -> Array | None:
    """Coefficients (m,) within their bounds, if the curve can find its own.

    They come from all rows as one curve or, if that fits better, from each cell of the covariates.
    """
    pooled = _best_candidate(curve, mean.columns, y)
    if pooled is None:
        return None
    by_row = [np.broadcast_to(pooled, (len(y), len(pooled)))]
    if len(mean.owners) > len(pooled):
        cell = np.unique(mean.loadings, axis=0, return_inverse=True)[1].ravel()
        if cell.max() < min(_MOST_CELLS, len(y) / (len(pooled) + 2)):
            rows = (cell == j for j in range(cell.max() + 1))
            each = (_best_candidate(curve, mean.columns[own], y[own]) for own in rows)
            by_row.append(np.array([pooled if one is None else one for one in each])[cell])
    starts = np.array([_inside(coefficients_for(mean, own), lower, upper) for own in by_row])
    return starts[np.argsort(((y - mean.value(starts)) ** 2).sum(axis=1))[0]]


def coefficients_for(mean: NonlinearMean, parameters: Array) -> Array:
    """The coefficients (m,) that come nearest to these parameters (N, K) in each row."""
    found = np.empty(len(mean.owners))
    for k, wanted in enumerate(parameters.T):
        loadings = mean.loadings[:, own := mean.owners == k]
        if np.all(loadings[:, :1] == 1) and np.ptp(wanted) == 0:
            found[own] = wanted[0] * (np.arange(own.sum()) == 0)
        else:
            found[own] = np.linalg.lstsq(loadings, wanted)[0]
    return found


def no_start(curve: Curve, missing: list[str]) -> EllipmixError:
    reason = ""
    if curve.self_start and _readings(curve):
        reason = (
            " The curve found no start of its own. Check that it exists at every input, as one of "
            "doses does not below 0, and subtract the origin of an input such as calendar years."
        )
    elif curve.self_start:
        reason = " A curve starts itself only if each argument is a name, exp(name) or a number."
    return EllipmixError(f"Give {listing(missing)} a value in `start`.{reason}")


def _inside(values: Array, lower: Array, upper: Array) -> Array:
    """Values beyond a bound, moved a little way within it."""
    beyond = np.abs(np.clip(values, lower, upper) - values)
    margin = np.minimum(np.where(beyond > 0, beyond / 10, 1e-3), (upper - lower) / 10)
    return np.select([values <= lower, values >= upper], [lower + margin, upper - margin], values)


def _best_candidate(curve: Curve, columns: Array, y: Array) -> Array | None:
    """The curve's parameters (K,) with the least squared residuals among its candidates."""
    if curve.self_start is None or not (readings := _readings(curve)):
        return None
    (kind, arguments), rows = curve.self_start, slice(None)
    if len(y) > _MOST_ROWS:
        rows = np.random.default_rng(0).permutation(len(y))[:_MOST_ROWS]  # type: ignore[assignment]
    inputs = {
        name: columns[rows, curve.columns.index(node.id)]
        for name in kind.inputs
        if isinstance(node := arguments[name], ast.Name) and node.id in curve.columns
    }
    if len(x := np.unique(inputs.get(kind.inputs[-1], []))) < 2:
        return None
    numbers = {name: tree for name, tree in arguments.items() if name not in {*readings, *inputs}}
    text, axes = arithmetic.spelling(substituted(kind.formula, numbers)), kind.candidates(x)
    grid = [axis.ravel() for axis in np.meshgrid(*axes.values())]
    tried = kind.reshaped(dict(zip(axes, grid, strict=True)))
    values = np.column_stack([tried.get(name, 0 * grid[0]) for name in readings])

    if kind.ordered and set(kind.ordered) <= set(tried):
        values = values[np.greater(*map(tried.__getitem__, kind.ordered))]
    function = compiled(text, tuple(readings), tuple(inputs))
    at = function.derivatives([*values.T[..., None], *inputs.values()], hessian=False)
    solved = [j for j, name in enumerate(readings) if name not in tried]
    rest, basis = y[rows] - at.value, at.gradient[..., solved]
    usable = np.isfinite(rest).all(axis=1) & np.isfinite(basis).all(axis=(1, 2))
    values, rest, basis = values[usable], rest[usable, :, None], basis[usable]
    gram, scale = unit_diagonal(basis.mT @ basis)
    ridged, scale = gram + 1e-12 * np.eye(len(solved)), scale[..., None]
    steps = scale * solve(ridged, scale * (basis.mT @ rest))
    squares, values[:, solved] = ((rest - basis @ steps) ** 2).sum(axis=(1, 2)), steps[..., 0]
    named = dict(zip(readings, values.T, strict=True))
    if kind.divisor in named:  # The curve at 0 was multiplied by 1 - step.
        named[kind.divisor] = -np.log1p(-named[kind.divisor])
    if kind.ordered and set(kind.ordered) <= set(named):
        squares[~(named[kind.ordered[0]] > named[kind.ordered[1]])] = np.nan
    own = {
        name: np.log(named[place]) / np.log(base) if base else named[place]
        for place, (name, base) in readings.items()
    }
    found = np.column_stack([own[name] for name in curve.parameters])
    squares[~np.isfinite(found).all(axis=1)] = np.nan
    return None if np.isnan(squares).all() else found[np.nanargmin(squares)]


def _readings(curve: Curve) -> dict[str, tuple[str, float]]:
    """For each argument that is a parameter, its name and 0; for its antilogarithm, the base."""
    assert curve.self_start
    (kind, arguments), found = curve.self_start, {}
    for place in kind.parameters:
        if isinstance(tree := arguments[place], ast.Name):
            found[place] = tree.id, 0.0
        elif power := antilogarithm(tree):
            found[place] = power
        elif names_read(tree):
            return {}
    return found if sorted(name for name, _ in found.values()) == sorted(curve.parameters) else {}
