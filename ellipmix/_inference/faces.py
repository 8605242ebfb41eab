"""The directions in which two fits are compared when either lies on the boundary.

In the interior these are simply the parameters. Where Delta is singular they span the face of the
cone of the smaller of the two ranks, at each fit with its own eigenvectors. A bounded parameter
that has run to its bound in either fit is left out. The rule rests on simulation, not on a theorem.
"""

from dataclasses import dataclass

import numpy as np

from ellipmix._arrays import Array, diagonal
from ellipmix._model.model import Model


@dataclass(frozen=True)
class Face:
    """Directions as columns (B, p, p), of which only the `active` (B, p) are not zero."""

    directions: Array
    active: Array
    curvature: Array  # What the bending of the face adds to the information, (B, p, p).

    def information(self, observed: Array) -> Array:
        return self.mixed(observed, self) + self.curvature

    def mixed(self, matrix: Array, columns: "Face") -> Array:
        """The matrix with its rows on this face and its columns on another."""
        projected = self.directions.mT @ matrix @ columns.directions
        diagonal(projected)[...] += ~self.active  # It leaves determinants and solves unchanged.
        return projected


@np.errstate(all="ignore")
def face_at(
    model: Model, theta: Array, score: Array, expected: Array, ranks: Array, pinned: Array
) -> Face:
    """The face of `ranks` (B, cones) through theta, without the `pinned` (B, p) parameters."""
    directions = np.zeros(expected.shape)
    diagonal(directions)[...] = 1.0
    active, curvature = ~pinned, np.zeros(expected.shape)
    for cone, rank in zip(model.space.cones, ranks.T[..., None], strict=True):
        own, (w, x) = cone.entries, cone.spectrum(theta)
        singular = rank[..., None] < cone.order
        directions[:, own, own] = np.where(singular, cone.directions(x), directions[:, own, own])
        active[:, own] = cone.column < rank
        leaving = active[:, own] & (cone.row >= rank)
        bend = -cone.bend(x, score) / w[:, None, cone.column]
        curvature[:, own, own] = np.where(leaving[:, :, None] & leaving[:, None, :], bend, 0.0)
    # The statistics do not depend on the lengths of the directions, but their rounding does.
    length = np.sqrt(np.abs((directions * (expected @ directions)).sum(axis=1)))
    units = np.where(active, 1 / length, 0.0)[:, None, :]
    return Face(directions * units, active, curvature * units * units.mT)
