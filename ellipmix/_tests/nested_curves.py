"""Whether one curve is a special case of another, found by making the larger imitate it."""

import numpy as np
import scipy

from ellipmix._arrays import Array
from ellipmix._design.regression import RegressionDesign
from ellipmix._estimates.solution import Solution
from ellipmix._model.space import Restriction

_EXACT = 1e-8  # What an imitation may miss, as a share of the curve.
_STRAIGHT = 1e-5


class NoImitation(Exception):
    """The larger curve cannot take the smaller's shape."""


@np.errstate(all="ignore")
def curve_restriction(
    smaller: Solution, small: RegressionDesign, larger: Solution, large: RegressionDesign
) -> Restriction | None:
    """The linear restriction that gives the smaller curve; None if it is of another kind.

    The smaller is tried at more points than it has coefficients. If the larger's coefficients for
    them are identified, inside their bounds and lie in a plane, that plane is the hypothesis.
    """
    centre, count = smaller.params[smaller.space.mean], len(small.kept)
    offsets = np.random.default_rng(0).normal(size=(count + 3, count)) * _units(smaller) / 2
    mean, units = larger.space.mean, _units(larger)
    named = dict(zip(small.names, centre, strict=False))
    own = larger.params[mean]
    alike = [named.get(name.removesuffix(".Intercept"), np.nan) for name in large.names[mean]]
    starts = [own, np.where(np.isnan(alike), own, alike), np.nan_to_num(alike)]
    found: list[Array] = []
    for beta in (centre, *(centre + offsets)):
        value, _, slopes = _at(small, beta)
        if np.isfinite(value).all():
            found.append(_imitation(large, value, units, [*found[:1], *starts]))
            _check_random_parameters(small, slopes, large, _at(large, found[-1])[2])
    inside = np.minimum(found - larger.space.lower[mean], larger.space.upper[mean] - found) / units
    if inside[0].min() < -_STRAIGHT:
        raise NoImitation
    gradient = _at(large, found[0])[1] * units
    spread = np.linalg.svd(gradient, compute_uv=False)
    _, sizes, axes = np.linalg.svd((np.array(found[1:]) - found[0]) / units)
    bent = len(found) <= count + 1 or np.any(sizes[count:] > _STRAIGHT * sizes[0])
    bounded = inside[0].min() < _STRAIGHT or set(smaller.pinned) & set(small.mean.bounds)
    if bent or bounded or spread[-1] < _EXACT * spread[0]:
        return None
    if count == len(own):
        return Restriction.none(len(larger.space))
    rows = axes[count:] / units
    return larger.space.restriction(rows @ np.eye(len(larger.space))[mean], rows @ found[0])


def _units(solution: Solution) -> Array:
    """The coefficients' standard errors, or a share of their size where that is less."""
    space = solution.space
    size, to_user = np.abs(solution.params[space.mean]), space.matrix[space.mean]
    se = np.sqrt(((to_user @ solution.covariance()) * to_user).sum(axis=1))
    return np.fmin(se, size + 1e-3 * np.nan_to_num(se, nan=1.0))


def _at(design: RegressionDesign, beta: Array) -> tuple[Array, Array, Array]:
    none = np.zeros((len(design.y), len(design.mean.parameters)))
    value, gradient, slopes = design.mean.tangent(design.rows.matrix, design.kept)(beta, none)
    return value + design.rows.offset, gradient, slopes


def _imitation(design: RegressionDesign, wanted: Array, units: Array, starts: list[Array]) -> Array:
    for start in starts:
        if not np.isfinite(_at(design, start)[0]).all():
            continue
        found = scipy.optimize.least_squares(
            lambda beta: _at(design, beta)[0] - wanted,
            start,
            lambda beta: np.nan_to_num(_at(design, beta)[1]),
            x_scale=units,
            xtol=1e-15,
            ftol=1e-15,
            gtol=None,
            max_nfev=300,
        )
        if np.abs(found.fun).max() <= _EXACT * np.ptp(wanted) + 1e-13 * np.abs(wanted).max():
            return found.x
    raise NoImitation


def _check_random_parameters(
    small: RegressionDesign, slopes: Array, large: RegressionDesign, theirs: Array
) -> None:
    """A random parameter must do the same in both curves."""
    for name in small.random_parameters:
        if name not in large.random_parameters:
            raise NoImitation
        own = slopes[:, small.mean.parameters.index(name)]
        other = theirs[:, large.mean.parameters.index(name)]
        if not np.abs(own - other).max() <= _STRAIGHT * np.abs(own).max():
            raise NoImitation
