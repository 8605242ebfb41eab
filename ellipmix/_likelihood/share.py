"""One block's share of the log-likelihood, the score and the information.

Per group, with a factor P P' = Sigma:

    e = P^-1 (y - mu)    u = e'e           v = -2 dlog g/du    v. = dv/du
    d_r = P^-1 dmu_r     C_r = P^-1 dSigma_r P^-T
    h_r = d_r + C_r e    m_r = 2 d_r'e + e'C_r e
"""

from functools import cached_property

import numpy as np

from ellipmix._arrays import Array, cross, vecmat
from ellipmix._model.families import is_normal
from ellipmix._model.model import Model


class Whitening:
    """What depends on theta (B, p) but not on the responses, for one block of a model."""

    def __init__(self, model: Model, index: int, theta: Array) -> None:
        self.family, self.space, self.block = model.family, model.space, model.blocks[index]
        self.log_constant, self.location_constant, self.scale_constant = model.constants[index]
        self.moments = self.block.moments(theta)
        self.scatter = self.moments.scatter
        #: The normal family has v = a = b = 1, which saves a third of the work.
        self.is_normal = is_normal(self.family)

    @cached_property
    def d(self) -> Array:
        return self.scatter.whiten(self.moments.mean_gradient)


class Share:
    """What depends on the residuals y - mu, (B, G, n), as well."""

    def __init__(self, whitening: Whitening, residuals: Array) -> None:
        self.whitening, self.sizes = whitening, whitening.block.stack.sizes
        self.e = whitening.scatter.whiten(residuals[..., None])[..., 0]
        self.u = np.einsum("...n,...n->...", self.e, self.e)
        self.v, self.v_dot = whitening.family.weights(self.u, self.sizes)

    @classmethod
    def at(cls, model: Model, index: int, theta: Array, responses: Array) -> "Share":
        whitening = Whitening(model, index, theta)
        return cls(whitening, responses - whitening.moments.mean)

    @cached_property
    def h(self) -> Array:
        """(B, G, n, p)."""
        w, e = self.whitening, self.e
        h = w.scatter.zeros((*e.shape, len(w.space)))
        w.scatter.move_into(h[..., w.space.scatter], e)
        h[..., w.space.mean] += w.d
        return h

    @cached_property
    def m(self) -> Array:
        """(B, G, p)."""
        m = vecmat(self.e, self.h)
        m[..., self.whitening.space.mean] += vecmat(self.e, self.whitening.d)
        return m

    def loglik(self) -> Array:
        w = self.whitening
        kernel = w.family.log_generator(self.u, self.sizes).sum(axis=1)
        return np.asarray(kernel + w.log_constant.sum() - w.scatter.log_determinant() / 2)

    def score(self) -> Array:
        """U_r = (v m_r - tr C_r) / 2, (B, p)."""
        score, w = vecmat(self.v, self.m), self.whitening
        score[:, w.space.scatter] -= np.ones(len(self.sizes)) @ w.scatter.traces
        return score / 2

    def observed_information(self) -> Array:
        """J_rs, (B, p, p):

        v h_r'h_s + v. m_r m_s / 2 - tr(C_r C_s) / 2 - v d_rs'e + (tr C_rs - v e'C_rs e) / 2
        """
        w, moments = self.whitening, self.whitening.moments
        mean, scatter = w.space.mean, w.space.scatter
        if w.is_normal:
            result = self._products.copy()
        else:
            result = cross(self.h * self.v[..., None, None], self.h)
            result += cross(self.m * (self.v_dot[..., None] / 2), self.m)
        result[:, scatter, scatter] -= w.scatter.plain_products / 2
        if moments.mean_curvature:
            solved = w.scatter.whiten_transposed(self.e[..., None])[..., 0]  # Sigma^-1 (y - mu)
            result[:, mean, mean] -= moments.mean_curvature(self.v[..., None] * solved)
        if w.scatter.is_curved:
            result[:, scatter, scatter] -= w.scatter.curvature(self.e[..., None], self.v, 1.0) / 2
        return result

    def expected_information(self) -> Array:
        """I_rs = a d_r'd_s + b tr(C_r C_s) / 2 + (b - 1) tr C_r tr C_s / 4, (B, p, p)."""
        w, traces = self.whitening, self.whitening.scatter.traces
        mean, scatter, a, b = w.space.mean, w.space.scatter, w.location_constant, w.scale_constant
        result = np.zeros((len(self.e), len(w.space), len(w.space)))
        if w.is_normal and scatter.start >= mean.stop:  # Then h is d in the mean's parameters.
            result[:, mean, mean] = self._products[:, mean, mean]
            result[:, scatter, scatter] = w.scatter.plain_products / 2
            return result
        result[:, mean, mean] = cross(w.d * a[:, None, None], w.d)
        alike = b.min() == b.max()
        products = b[0] * w.scatter.plain_products if alike else w.scatter.trace_products(b)
        result[:, scatter, scatter] += products / 2 + cross(traces * (b[:, None] - 1) / 4, traces)
        return result

    @cached_property
    def _products(self) -> Array:
        return cross(self.h, self.h)
