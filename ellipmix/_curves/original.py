"""The true model behind a linearisation: samples from it, and their own working models."""

from dataclasses import dataclass, replace

import numpy as np

from ellipmix._arrays import Array
from ellipmix._curves.alternation import alternate
from ellipmix._curves.tangent import FITTED, Point, Tangent
from ellipmix._errors import EllipmixError
from ellipmix._inference.simulation import Truth
from ellipmix._likelihood.evaluate import by_group
from ellipmix._model.families import Normal
from ellipmix._model.model import Model, Original

_SETTLED = 2e-3  # A replicate needs its r to no more than three decimals.


@dataclass(frozen=True)
class TrueModel(Original):
    """y = f(A beta + B b) + e, where a group's b and e are jointly elliptical."""

    tangent: Tangent
    #: Where the working model was linearised, and for which responses.
    point: Point
    y: Array

    @np.errstate(all="ignore")
    def draw(self, model: Model, theta: Array, rng: np.random.Generator, count: int) -> Array:
        tangent, working = self.tangent, self.tangent.design(self.point, self.y)
        by_part, rows = _effects_and_errors(model, theta, rng, count)
        drawn = iter(by_part)
        effects = [np.sum([next(drawn) for _ in parts], axis=0) for parts in working.parts]
        beta, residual = model.space.to_user(theta[0])[model.space.mean], working.structure.residual
        columns, structure = working.rows.columns, model.structure
        population = structure.origin + structure.mean(theta)
        assumed = residual.log_sd(theta, population)[0]
        for j in range(count):
            point = Point(beta, [own[j] for own in effects])
            mean = tangent.at(point, tangent.rows, tangent.levels)[0]
            if residual.variances:  # They follow this sample's own curves.
                own = working.residual.at(residual, {**columns, FITTED: mean}, columns)
                rows[j] *= np.exp(own.log_sd(theta, population)[0] - assumed)
            rows[j] += mean
        return rows

    def working(self, model: Model, theta: Array, y: Array) -> tuple[Model, Array] | None:
        if not np.isfinite(y).all():
            return None
        params = model.space.to_user(theta[0])
        point = self.tangent.point(params[model.space.mean], y)
        try:
            turn = alternate(self.tangent, y, model.family, point, params, _SETTLED)
        except EllipmixError:
            return None
        turn.model.structure.original = replace(self, point=turn.point, y=y)
        return (turn.model, turn.estimate.theta) if turn.estimate.converged[0] else None


def _effects_and_errors(
    model: Model, theta: Array, rng: np.random.Generator, count: int
) -> tuple[list[Array], Array]:
    """Each part's effects (count, levels, k), and the residuals (count, N).

    They are drawn normal, and scaled in each group to a squared length from the family.
    """
    structure, bare = model.structure, theta.copy()
    for cone in model.space.cones:
        bare[:, cone.entries] = 0.0
    normal = Model(Normal(), structure, model.blocks)
    rows = Truth(normal, bare).draw_elliptical(rng, count)
    squares, sizes, drawn = np.empty((count, len(model.groups))), np.bincount(structure.codes), []
    squares[:, model.groups] = by_group(
        normal, normal.sample(rows), bare.repeat(count, axis=0), lambda share: share.u
    )
    for part in structure.effects:
        z = rng.standard_normal((count, part.count, part.basis.shape[1]))
        w, x = np.linalg.eigh(part.delta(theta[0]))
        drawn.append(z @ (part.basis @ x * np.sqrt(np.maximum(w, 0.0))).T)
        np.add.at(squares.T, part.owner, (z**2).sum(axis=2).T)
        np.add.at(sizes, part.owner, z.shape[2])
    scales = np.empty(squares.shape)
    for size in np.unique(sizes).tolist():
        alike = sizes == size
        distances = model.family.sample_distance(rng, size, (count, int(alike.sum())))
        scales[:, alike] = np.sqrt(distances / squares[:, alike])
    pairs = zip(drawn, structure.effects, strict=True)
    effects = [own * scales[:, part.owner, None] for own, part in pairs]
    return effects, (rows - structure.mean(bare)) * scales[:, structure.codes]
