"""One block's share of the log-likelihood, the score and the information.

Per group, with the Cholesky factor P of Sigma:

    e = P^-1 (y - mu)    u = e'e           v = -2 dlog g/du    v. = dv/du
    d_r = P^-1 dmu_r     C_r = P^-1 dSigma_r P^-T
    h_r = d_r + C_r e    m_r = 2 d_r'e + e'C_r e
"""

from functools import cached_property

import numpy as np

from ellipmix._arrays import (
    Array,
    cholesky_and_inverse,
    cross,
    empty_as,
    matvec,
    outer,
    product,
    sandwich,
    vecmat,
)
from ellipmix._model.model import Model


class Whitening:
    """What depends on theta (B, p) but not on the responses, for one block of a model."""

    def __init__(self, model: Model, index: int, theta: Array) -> None:
        self.family, self.space, self.block = model.family, model.space, model.blocks[index]
        self.log_constant, self.location_constant, self.scale_constant = model.constants[index]
        self.moments = self.block.moments(theta)
        self.order = self.moments.scatter.shape[-1]
        self.factor, self.inverse = cholesky_and_inverse(self.moments.scatter)
        self.tail_sizes = self.block.tail_sizes
        #: The scatter of the tail, (B, 1, 1). Its C is I / sigma^2, in the last parameter alone.
        self.sigma2 = theta[:, -1, None, None]

    def whiten(self, columns: Array) -> Array:
        """P^-1 x, (B, G, n, k) -> (B, G, n, k)."""
        head = product(self.inverse, columns[..., : self.order, :])
        if self.tail_sizes is None:
            return head
        whole = empty_as(self.inverse, (len(head), *columns.shape[1:]))
        whole[..., : self.order, :] = head
        scale = self.sigma2[..., None] ** -0.5
        np.multiply(columns[..., self.order :, :], scale, out=whole[..., self.order :, :])
        return whole

    @cached_property
    def d(self) -> Array:
        return self.whiten(self.moments.mean_gradient)

    @cached_property
    def c(self) -> Array:
        """C_r on the head, (B, G, q, q, scatter parameters)."""
        return sandwich(self.inverse, self.moments.scatter_gradient)

    @cached_property
    def traces(self) -> Array:
        """tr C_r, (B, G, scatter parameters)."""
        traces = np.einsum("...iir->...r", self.c)
        if self.tail_sizes is not None:
            traces[..., -1] += self.tail_sizes / self.sigma2[..., 0]
        return np.asarray(traces)

    def trace_products(self, weights: Array) -> Array:
        """The sum over groups of weight * tr(C_r C_s)."""
        products = cross(self.c * weights[:, None, None, None], self.c)
        if self.tail_sizes is not None:
            products[:, -1, -1] += weights @ self.tail_sizes / self.sigma2[:, 0, 0] ** 2
        return products

    def log_determinant(self) -> Array:
        """The sum over groups of log |Sigma|, (B,)."""
        logs = np.log(np.diagonal(self.factor, axis1=-2, axis2=-1))
        total = 2 * np.einsum("bgq,gq->b", logs, self.block.counted.astype(float))
        if self.tail_sizes is not None:
            total += self.tail_sizes.sum() * np.log(self.sigma2[:, 0, 0])
        return np.asarray(total)

    def expected_information(self) -> Array:
        """I_rs = a d_r'd_s + b tr(C_r C_s) / 2 + (b - 1) tr C_r tr C_s / 4, (B, p, p)."""
        space, a, b = self.space, self.location_constant, self.scale_constant
        result = np.zeros((len(self.inverse), len(space), len(space)))
        result[:, space.mean, space.mean] = cross(self.d * a[:, None, None], self.d)
        result[:, space.scatter, space.scatter] += self.trace_products(b / 2) + cross(
            self.traces * (b[:, None] - 1) / 4, self.traces
        )
        return result


class Share:
    """What depends on the residuals y - mu, (B, G, n), as well."""

    def __init__(self, whitening: Whitening, residuals: Array) -> None:
        self.whitening, self.sizes = whitening, whitening.block.stack.sizes
        self.e = whitening.whiten(residuals[..., None])[..., 0]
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
        h = empty_as(w.inverse, (*e.shape, len(w.space)))
        h[...] = 0.0
        h[..., : w.order, w.space.scatter] = vecmat(e[..., None, : w.order], w.c)
        if w.tail_sizes is not None:
            h[..., w.order :, -1] = e[..., w.order :] / w.sigma2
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
        return np.asarray(kernel + w.log_constant.sum() - w.log_determinant() / 2)

    def score(self) -> Array:
        """U_r = (v m_r - tr C_r) / 2, (B, p)."""
        score = vecmat(self.v, self.m)
        score[:, self.whitening.space.scatter] -= np.ones(len(self.sizes)) @ self.whitening.traces
        return score / 2

    def observed_information(self) -> Array:
        """J_rs, (B, p, p):

        v h_r'h_s + v. m_r m_s / 2 - tr(C_r C_s) / 2 - v d_rs'e + (tr C_rs - v e'C_rs e) / 2
        """
        w, moments = self.whitening, self.whitening.moments
        mean, scatter = w.space.mean, w.space.scatter
        result = cross(self.h * self.v[..., None, None], self.h)
        result += cross(self.m * (self.v_dot[..., None] / 2), self.m)
        result[:, scatter, scatter] -= w.trace_products(np.full(len(self.sizes), 0.5))
        if moments.mean_curvature or moments.scatter_curvature:
            solved = matvec(w.inverse.mT, self.e)  # Sigma^-1 (y - mu)
            pull = self.v[..., None] * solved
            if moments.mean_curvature:
                result[:, mean, mean] -= moments.mean_curvature(pull)
            if moments.scatter_curvature:
                excess = outer(pull, solved) - w.inverse.mT @ w.inverse
                result[:, scatter, scatter] -= moments.scatter_curvature(excess / 2)
        return result
