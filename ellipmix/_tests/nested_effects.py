"""Whether one model's random effects lie within another's, judged on the scatters they allow."""

from collections.abc import Iterator

import numpy as np

from ellipmix import _spans
from ellipmix._arrays import Array
from ellipmix._data.columns import Factor
from ellipmix._design.design import Design
from ellipmix._model.effects import Effects

_ROUNDING = 1e-7


class NotNested(Exception):
    """Its argument names the grouping at which the larger model falls short."""


def effect_rows(small: Design, large: Design) -> Iterator[Array | None]:
    """Rows (p,) that are zero on the smaller model; None where it lies on the larger's boundary."""
    for term in small.random:
        if not any(term.factor.has_groups_of(other.factor) for other in large.random):
            raise NotNested(term.group)
    for j, term in enumerate(large.random):
        if any(term.factor.has_groups_of(other.factor) for other in large.random[:j]):
            continue
        inner, outer = _at(small, term.factor), _at(large, term.factor)
        found = (
            _embedded(inner, outer, len(large.names)) if inner else np.zeros((0, len(large.names)))
        )
        if found is None:
            raise NotNested(term.group)
        yield from _rows(inner, outer, found, term.group)


def _at(design: Design, factor: Factor) -> list[Effects]:
    pairs = zip(design.random, design.parts, strict=True)
    return [part for term, parts in pairs if term.factor.has_groups_of(factor) for part in parts]


def _places(parts: list[Effects]) -> Array:
    return np.concatenate([np.arange(p.cone.entries.start, p.cone.entries.stop) for p in parts])


def _embedded(inner: list[Effects], outer: list[Effects], count: int) -> Array | None:
    """Each parameter of `inner` as a direction (count,) in the larger model, if all have one."""
    theirs, ours = (np.hstack([part.design for part in parts]) for parts in (inner, outer))
    axes = np.linalg.qr(_spans.basis(ours)).Q
    if np.abs(theirs - axes @ (axes.T @ theirs)).max() > _ROUNDING * np.abs(theirs).max():
        return None

    def slopes(parts: list[Effects]) -> Array:
        each = np.concatenate([part.slopes(axes.T @ part.design) for part in parts])
        return each.reshape(len(each), -1).T

    wanted, available = slopes(inner), slopes(outer)
    weights = np.linalg.lstsq(available, wanted)[0]
    if np.abs(available @ weights - wanted).max() > _ROUNDING * np.abs(wanted).max():
        return None
    directions = np.zeros((weights.shape[1], count))
    directions[:, _places(outer)] = weights.T
    return directions


def _rows(
    inner: list[Effects], outer: list[Effects], directions: Array, group: str
) -> Iterator[Array | None]:
    is_variance = np.concatenate([np.zeros(0, bool), *(part.cone.on_diagonal for part in inner)])
    edges, least = directions[is_variance], _ROUNDING * np.abs(directions).max(initial=0.0)
    spectra = [np.linalg.eigvalsh(part.cone.matrix(edges)) for part in outer]
    if any((w < -least).any() for w in spectra):
        raise NotNested(group)
    inside = (np.linalg.eigvalsh(part.cone.matrix(edges.sum(axis=0))) for part in outer)
    if any(w[-1] <= least or w[0] <= 1e-12 * w[-1] for w in inside):
        yield None
        return
    places = _places(outer)
    for entries in _spans.complement(directions[:, places].T):
        row = np.zeros(directions.shape[1])
        row[places] = np.where(np.abs(entries) > 1e-12, entries, 0.0)
        yield row
