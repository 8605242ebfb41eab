"""The F tests of a normal linear model: exact, Kenward-Roger's and Satterthwaite's.

The last two rest on the REML fit. In the coordinates of `Projection`, let the orthonormal columns a
span the tested contrasts, and let S_r = a'P_r a be the relative change in their covariance along
the scatter parameter r, whose estimates have the covariance W.
"""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from ellipmix._arrays import Array, matvec, solve, symmetric_inverse
from ellipmix._fitting.ascent import Estimate
from ellipmix._fitting.search import challenge, maximize
from ellipmix._inference.exact import FTests, Strata
from ellipmix._inference.faces import face_at
from ellipmix._likelihood.evaluate import evaluate
from ellipmix._likelihood.projection import Projection
from ellipmix._model.model import Model, Sample
from ellipmix._model.space import Restriction


@dataclass
class NormalLinear:
    """Responses in a normal linear model, with what all their F tests share."""

    model: Model
    sample: Sample
    #: The maximum likelihood estimates (B, p), from which REML starts too.
    theta: Array

    @cached_property
    def strata(self) -> Strata:
        return Strata(self.model)

    @cached_property
    def restricted_model(self) -> Model:
        return replace(self.model, restricted=True)

    @cached_property
    def reml(self) -> Estimate:
        model, free = self.restricted_model, Restriction.none(len(self.model.space))
        found = maximize(model, self.sample)
        challenge(model, self.sample, found, free, [(np.arange(len(found)), self.theta[None])])
        return found

    def __getitem__(self, index: Array) -> "NormalLinear":
        if len(self.sample) == 1:
            return self
        return NormalLinear(self.model, self.sample[index], self.theta[index])

    def exact(self, restriction: Restriction) -> FTests:
        return self.strata.tests(self.sample, restriction)

    @np.errstate(all="ignore")
    def kenward_roger(self, restriction: Restriction) -> FTests:
        """Kenward and Roger (1997), with W from the expected information.

        The second derivatives of Sigma are left out. They vanish for variance components, and
        otherwise would make the test depend on how a structure is parametrised.
        """
        df, (weights, inflation) = restriction.df, self._kenward_roger_parts
        axes, lengths, excess, changes = self._contrasts(restriction)
        traces = np.trace(changes, axis1=2, axis2=3)
        flat = changes.reshape(*changes.shape[:2], -1)
        a1 = (traces * matvec(weights, traces)).sum(axis=1)
        a2 = (flat * (weights @ flat)).sum(axis=(1, 2))
        ddf, scale = (2 / a2, 1.0) if df == 1 else _matched_moments(a1, a2, df)
        covariance = lengths.mT @ axes.mT @ inflation @ axes @ lengths
        wald = (excess * solve(covariance, excess[..., None])[..., 0]).sum(axis=1)
        return self._valid(scale * wald / df, ddf, excess, covariance)

    @np.errstate(all="ignore")
    def satterthwaite(self, restriction: Restriction, stated: Array | None = None) -> FTests:
        """With W from the observed information, and several df pooled as by Fai and Cornelius.

        Their rule depends on how the contrasts are written: as `stated` (q, m) in the user's
        coefficients, or else as orthonormal rows in those.
        """
        df, mean = restriction.df, self.model.space.mean
        axes, lengths, excess, changes = self._contrasts(restriction)
        to_user = self.model.space.matrix[mean, mean]
        if stated is None:
            stated = np.linalg.qr(np.linalg.solve(to_user.T, restriction.matrix[..., mean].mT)).Q.mT
        principal = np.linalg.svd(np.nan_to_num(stated @ to_user @ self._projection.basis @ axes))[
            2
        ]
        slopes = np.einsum("bij,bkjl,bil->bik", principal, changes, principal)
        each = 2 / ((slopes @ self._observed_covariance) * slopes).sum(axis=2)
        expectation = (each / (each - 2)).sum(axis=1)
        pooled = np.where((each > 2).all(axis=1), 2 * expectation / (expectation - df), 2.0)
        ddf = np.where(np.ptp(each, axis=1) > 1e-8, pooled, each.mean(axis=1))
        wald = (solve(lengths.mT, excess[..., None]) ** 2).sum(axis=(1, 2))
        return self._valid(wald / df, ddf, excess, lengths.mT @ lengths)

    def kenward_roger_matrices(self) -> tuple[Array, Array, Array, Array]:
        """For one sample, in the user's coefficients: their covariance, plain and adjusted; its
        derivatives (k, m, m); and W. A contrast c has 2 (c'Vc)^2 / g'Wg df, with g_r = c'V_r c.
        """
        (weights, inflation), mean = self._kenward_roger_parts, self.model.space.mean
        root = self.model.space.matrix[mean, mean] @ self._projection.basis[0]
        slopes = root @ self._projection.slopes[0] @ root.T
        return root @ root.T, root @ inflation[0] @ root.T, slopes, weights[0]

    @cached_property
    def _projection(self) -> Projection:
        return Projection(self.model, self.reml.theta)

    @cached_property
    def _kenward_roger_parts(self) -> tuple[Array, Array]:
        """W, and the adjusted covariance of the coefficients in the coordinates of `Projection`."""
        weights = symmetric_inverse(self._projection.information)
        return weights, np.eye(self.model.space.mean.stop) + 2 * self._projection.spread(weights)

    @cached_property
    def _observed_covariance(self) -> Array:
        """W within the face on which the estimate lies: a zero variance counts as known."""
        model, theta, own = self.restricted_model, self.reml.theta, self.model.space.scatter
        point = evaluate(model, self.sample, theta)
        pinned = model.space.pinned(theta, point.expected)
        face = face_at(model, theta, point.score, point.expected, model.ranks(theta), pinned)
        whole = face.directions @ solve(face.information(point.observed), face.directions.mT)
        return np.asarray(whole[:, own, own])

    def _contrasts(self, restriction: Restriction) -> tuple[Array, Array, Array, Array]:
        """a (B, m, q); U, with the covariance U'U; the estimate less the null value; and S."""
        rows = restriction.matrix[..., self.model.space.mean] @ self._projection.basis
        axes, lengths = np.linalg.qr(rows.mT)
        changes = axes.mT[:, None] @ self._projection.slopes @ axes[:, None]
        return axes, lengths, restriction.excess(self.reml.theta), changes

    def _valid(self, value: Array, ddf: Array, excess: Array, covariance: Array) -> FTests:
        valid = (value >= 0) & (ddf > 0) & self.reml.converged
        value, ddf, se = np.where(valid, [value, ddf, np.sqrt(covariance[:, 0, 0])], np.nan)
        return FTests(value, ddf, excess[:, 0], se)


def _matched_moments(a1: Array, a2: Array, df: int) -> tuple[Array, Array]:
    """The denominator df and the factor on F, from A1 = W tr S tr S and A2 = W tr(S S)."""
    g = ((df + 1) * a1 - (df + 4) * a2) / ((df + 2) * a2)
    step = (a1 + 6 * a2) / (2 * df) / (3 * df + 2 * (1 - g))
    inverse_mean, middle = 1 - a2 / df, 1 - (df - g) * step
    # With 2 denominator df, F has no mean, and both ratios are 0 / 0 with the limit 1.
    ratio = np.where(np.abs(inverse_mean - middle) < 1e-10, 1.0, inverse_mean / middle)
    ddf = 4 + (df + 2) / (ratio**2 * (1 + g * step) / (1 - (df + 2 - g) * step) - 1)
    return ddf, np.where(np.abs(ddf - 2) < 0.01, 1.0, inverse_mean * ddf / (ddf - 2))
