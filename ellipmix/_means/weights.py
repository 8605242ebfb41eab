"""The weights of contrasts among the cells of one or more factors."""

import itertools
import math
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from fractions import Fraction
from functools import reduce
from typing import Any

import numpy as np

from ellipmix._arrays import Array
from ellipmix._errors import EllipmixError, check_choice, listing, warn
from ellipmix._limits import CONTRASTS
from ellipmix._means.dimensions import Dimension, place_of
from ellipmix._reports.report import level_text

#: A name from CONTRAST_KINDS, one for each factor, or the user's own weights by name.
Kind = str | Sequence[str] | Mapping[str, Sequence[float] | Mapping[Any, float]]

_DEGREES = ("linear", "quadratic", "cubic", "quartic")


@dataclass(frozen=True)
class Comparisons:
    """Named rows of weights (contrasts, cells), and the multiplicity rule that suits them."""

    labels: list[str]
    weights: Array
    rule: str = "none"
    #: Whether each is one cell less another, so that on a log scale it is their ratio.
    pairs: list[tuple[str, str]] | None = None


def comparisons(
    kind: Kind, factors: Sequence[Dimension], cells: Array, reference: Any
) -> Comparisons:
    """`cells` (n, factors) has the levels of each cell."""
    names = [
        ":".join(level_text(f.levels[j]) for f, j in zip(factors, cell, strict=True))
        for cell in cells
    ]
    kinds = [kind] if isinstance(kind, str) else kind
    if reference is not None and (isinstance(kinds, Mapping) or "control" not in kinds):
        raise EllipmixError("`reference` names the control, so it needs the kind 'control'.")
    if isinstance(kinds, Mapping):
        return _own(kinds, names)
    if not isinstance(kinds, Sequence) or not all(isinstance(name, str) for name in kinds):
        raise EllipmixError(f"Give your own weights a name, as in {{'mine': {kind!r}}}.")
    for name in kinds:
        check_choice("kind of contrast", name, CONTRAST_KINDS)
    if len(factors) == 1 == len(kinds):
        return CONTRAST_KINDS[kinds[0]](factors[0].only(cells[:, 0]), reference)
    if len(kinds) == 1:
        return CONTRAST_KINDS[kinds[0]](
            Dimension(":".join(f.name for f in factors), tuple(names), {}), reference
        )
    if len(kinds) != len(factors):
        raise EllipmixError(
            f"Give one kind of contrast, or one for each of the {len(factors)} factors."
        )
    return _of_contrasts(kinds, factors, cells, reference)


def _of_contrasts(
    kinds: Sequence[str], factors: Sequence[Dimension], cells: Array, reference: Any
) -> Comparisons:
    """Differences of differences: the products of each factor's own contrasts."""
    if len(cells) < math.prod(map(len, factors)):
        raise EllipmixError(
            "Differences of differences need crossed factors, and these are nested."
        )
    if not isinstance(reference, Mapping | None):
        raise EllipmixError(
            f"Name the factor of `reference`, as in {{{factors[0].name!r}: {reference!r}}}."
        )
    for name in reference or ():
        check_choice("factor in `reference`", name, [factor.name for factor in factors])
    each = [
        CONTRAST_KINDS[kind](f, (reference or {}).get(f.name))
        for kind, f in zip(kinds, factors, strict=True)
    ]
    CONTRASTS.check(math.prod(len(own.labels) for own in each))
    products = itertools.product(*(own.labels for own in reversed(each)))
    labels = [" x ".join(f"({label})" for label in reversed(parts)) for parts in products]
    return Comparisons(labels, reduce(np.kron, (own.weights for own in reversed(each))))


def _differences(factor: Dimension, pairs: Sequence[tuple[int, int]], rule: str) -> Comparisons:
    """The second of each pair less the first."""
    names, units = list(map(level_text, factor.levels)), np.eye(len(factor))
    weights = np.array([units[b] - units[a] for a, b in pairs]).reshape(len(pairs), len(factor))
    both = [(names[b], names[a]) for a, b in pairs]
    return Comparisons([" - ".join(pair) for pair in both], weights, rule, both)


def _pairwise(factor: Dimension, _: Any) -> Comparisons:
    CONTRASTS.check(math.comb(len(factor), 2))
    return _differences(factor, list(itertools.combinations(range(len(factor)), 2)), "tukey")


def _control(factor: Dimension, reference: Any) -> Comparisons:
    first = 0 if reference is None else place_of(factor, reference)
    return _differences(factor, [(first, j) for j in range(len(factor)) if j != first], "dunnett")


def _consecutive(factor: Dimension, _: Any) -> Comparisons:
    return _differences(factor, list(itertools.pairwise(range(len(factor)))), "multivariate")


def _polynomial(factor: Dimension, _: Any) -> Comparisons:
    """Orthogonal polynomials, in the levels if they are numbers and else in their order.

    Equal steps give the whole numbers of the tables. Otherwise the largest weight is 1.
    """
    count = len(factor)
    numeric = all(isinstance(level, int | float) for level in factor.levels)
    x = np.array(factor.levels if numeric else range(count), dtype=float)
    x = (x - x.mean()) / (np.ptp(x) or 1)
    axes, lengths = np.linalg.qr(np.vander(x, min(count, 7), increasing=True))
    rows = (axes * np.sign(np.diag(lengths))).T[1:]
    rows /= np.abs(rows).max(axis=1, keepdims=True)
    if count > 1 and np.ptp(np.diff(np.sort(x))) < 1e-9:
        for row in rows:
            fractions = (Fraction(weight).limit_denominator(10**6) for weight in row)
            row[:] = np.round(row * math.lcm(*(weight.denominator for weight in fractions)))
    names = [*_DEGREES, *(f"degree {degree}" for degree in (5, 6))]
    return Comparisons(names[: len(rows)], rows)


def _own(given: Mapping[str, Any], names: list[str]) -> Comparisons:
    rows = np.zeros((len(given), len(names)))
    cells = Dimension("the factor", tuple(names), {})
    for row, (label, weights) in zip(rows, given.items(), strict=True):
        by_name = hasattr(weights, "items")
        places = (
            [place_of(cells, level) for level, _ in weights.items()]
            if by_name
            else range(len(names))
        )
        try:
            values = np.array([w for _, w in weights.items()] if by_name else weights, dtype=float)
        except (TypeError, ValueError):
            values = np.array(np.nan)
        if values.shape != (len(places),) or not np.isfinite(values).all() or not values.any():
            raise EllipmixError(
                f"The contrast {label!r} needs a finite weight for each of {listing(names)}, in "
                "that order or as a dict, and not all zero."
            )
        row[list(places)] = values
        if abs(row.sum()) > 1e-9 * np.abs(row).sum() and row.min() < 0:
            warn(
                f"The weights of {label!r} sum to {row.sum():.3g}, not to 0, so its value depends "
                "on the origin of the response. For thirds, write 1/3 and not 0.33."
            )
    return Comparisons(list(map(str, given)), rows)


CONTRAST_KINDS: dict[str, Callable[[Dimension, Any], Comparisons]] = {
    "pairwise": _pairwise,
    "control": _control,
    "consecutive": _consecutive,
    "polynomial": _polynomial,
}
