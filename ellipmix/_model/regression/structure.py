"""Regression models: a mean, random effects and a residual structure."""

from dataclasses import dataclass, field

import numpy as np

from ellipmix._arrays import Array, cross, diagonal, solve, vecmat
from ellipmix._model.block import Block, Layout
from ellipmix._model.effects import Effects
from ellipmix._model.mean import Mean
from ellipmix._model.model import Structure
from ellipmix._model.regression.stacking import Stacking
from ellipmix._model.residual import Residual
from ellipmix._model.space import Space


@dataclass
class Regression(Structure):
    """Sigma_i = sum Z_i Delta Z_i' + the residual scatter.

    theta holds the coefficients, each Delta, sigma^2, and then the parameters of the correlation
    and the variance functions, whose starting values are `other_start`.
    """

    space: Space
    codes: Array
    mean_function: Mean
    effects: list[Effects] = field()
    residual: Residual
    other_start: Array

    def __post_init__(self) -> None:
        self.origin = self.mean_function.origin
        self.scale_parameters = slice(self.space.mean.stop, self.residual.sigma2 + 1)
        self.linear_mean = self.mean_function.design is not None
        self.sigma2 = self.residual.sigma2
        self.has_corners = self.mean_function.has_corners
        own = self.mean_function.proportional
        self.proportional = own[~np.isin(own, self.space.bounded)] if len(own) else own

    def blocks(self, groups: Array, layout: Layout) -> list[Block]:
        parts = self.space, self.codes, self.mean_function, self.effects, self.residual
        return Stacking(*parts, groups).blocks(layout)

    def mean(self, theta: Array) -> Array:
        return self.mean_function.value(theta[:, self.space.mean])

    def residual_scale(self, theta: Array) -> Array:
        if not self.residual.variances:
            return theta[:, self.residual.sigma2]
        log_sd = self.residual.log_sd(theta, self.origin + self.mean(theta))
        return np.asarray(np.exp(2 * log_sd.mean(axis=1)))

    def ordinary(self, theta: Array) -> Array:
        theta = theta.copy()
        theta[:, self.residual.sigma2 :] = 1.0, *self.other_start
        for cone in self.space.cones:
            theta[:, cone.entries] = cone.on_diagonal
        return theta

    def other_starts(self, theta: Array) -> list[Array]:
        starts, scale = [], self.residual_scale(theta)
        for term in filter(None, (self.residual.correlation, *self.residual.variances)):
            for values in term.other_starts:
                starts.append(start := theta.copy())
                start[:, term.place] = values
                start[:, self.residual.sigma2] *= scale / self.residual_scale(start)
        return starts

    def power_of_mean(self, theta: Array) -> float:
        if not self.residual.follows_mean:
            return 0.0
        mean = self.origin + self.mean(theta)
        at_mean, nudged = (self.residual.log_sd(theta, mean * c) for c in (1, 1.01))
        return float(np.median(nudged - at_mean) / np.log(1.01))

    def start(self, blocks: list[Block], responses: list[Array], guess: Array | None) -> Array:
        """Least squares, or the given coefficients, and then moments of the residuals."""
        sigma2, coefficients = self.residual.sigma2, self.space.mean
        theta = np.zeros((len(responses[0]), len(self.space)))
        theta[:, sigma2], theta[:, sigma2 + 1 :] = 1.0, self.other_start
        pairs = list(zip(blocks, responses, strict=True))
        if self.mean_function.start is not None:
            known = self.mean_function.start if guess is None else guess[:, coefficients]
            theta = theta.repeat(len(np.atleast_2d(known)) // len(theta) or 1, axis=0)
            theta[:, coefficients] = known
        else:
            designs = [(block.mean(theta[:1])[1], y[..., None]) for block, y in pairs]
            information = np.sum([cross(x, x)[0] for x, _ in designs], axis=0)
            score = np.sum([cross(y, x)[:, 0] for x, y in designs], axis=0)
            # The ridge is for a coefficient that none of these groups informs.
            diagonal(information)[...] += 1e-14 * len(self.codes)
            theta[:, coefficients] = solve(information, score.T).T

        total, within, within_rows = np.zeros(len(theta)), np.zeros(len(theta)), 0
        spreads = [
            np.zeros((len(theta), term.cone.order, term.cone.order)) for term in self.effects
        ]
        for block, y in pairs:
            residuals = y - block.mean(theta)[0]
            order = block.designs[0].shape[1] if block.designs else 0
            total += (residuals**2).sum(axis=(1, 2))
            if block.tail_sizes is not None:
                within += (residuals[..., order:] ** 2).sum(axis=(1, 2))
                within_rows += int(np.maximum(block.tail_sizes, 0).sum())
            for spread, design in zip(spreads, block.designs, strict=True):
                effects = vecmat(residuals[..., :order], design.reshape(*design.shape[:2], -1))
                effects = effects.reshape(len(theta), -1, design.shape[-1])
                spread += cross(effects, effects)
        scale = total / len(self.codes) / (2 if self.effects else 1)
        if within_rows:
            scale = np.maximum(within / within_rows, 1e-12 * scale)
        theta[:, sigma2] = scale / self.residual_scale(theta)
        for term, spread in zip(self.effects, spreads, strict=True):
            spread /= term.count * term.copies * len(self.effects)
            diagonal(spread)[...] += 0.1 * scale[:, None]
            theta[:, term.cone.entries] = term.cone.pack(spread)
        return theta
