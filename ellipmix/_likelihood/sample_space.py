"""Derivatives of the log-likelihood in the estimate, with the ancillary held fixed.

For a root B of Sigma, the ancillary is a = B(hat)^-1 (y - mu(hat)), and the data move with the
estimate along R_s = dmu_s + dB_s a. Then, summed over groups,

    l'_s(theta) = - v e' P^-1 R_s        U'_rs(theta) = (v h_r + v. m_r e)' P^-1 R_s
"""

from abc import ABC, abstractmethod
from dataclasses import dataclass

import numpy as np

from ellipmix._arrays import Array, Batch, cross, eigh, matvec, sandwich, vecmat
from ellipmix._likelihood.share import Share, Whitening
from ellipmix._model.model import Model, Sample


class Root(ABC):
    """A matrix B with B B' = Sigma, on the head of each group."""

    matrix: Array
    inverse: Array

    @abstractmethod
    def __init__(self, whitening: Whitening) -> None: ...

    @abstractmethod
    def slopes(self, a: Array) -> Array:
        """dB_s a, (B, G, q, scatter parameters)."""


class CholeskyRoot(Root):
    """dB = B Phi(C), where Phi keeps the lower triangle and halves the diagonal."""

    def __init__(self, whitening: Whitening) -> None:
        self.whitening, self.matrix, self.inverse = whitening, whitening.factor, whitening.inverse

    def slopes(self, a: Array) -> Array:
        order = a.shape[-1]
        phi = np.tri(order) - np.eye(order) / 2
        return self.matrix @ vecmat(phi * a[..., None, :], self.whitening.c)


class SymmetricRoot(Root):
    """With Sigma = V diag(w^2) V', dB = V [(V' dSigma V)_ab / (w_a + w_b)] V'."""

    def __init__(self, whitening: Whitening) -> None:
        self.gradient = whitening.moments.scatter_gradient
        squares, self.vectors = eigh(whitening.moments.scatter)
        self.w = np.sqrt(squares)[..., None, :]
        self.matrix = (self.vectors * self.w) @ self.vectors.mT
        self.inverse = (self.vectors / self.w) @ self.vectors.mT

    def slopes(self, a: Array) -> Array:
        weights = vecmat(a, self.vectors)[..., None, :] / (self.w + self.w.mT)
        return self.vectors @ vecmat(weights, sandwich(self.vectors.mT, self.gradient))


@dataclass
class Side(Batch):
    """The derivatives at one of the two fits."""

    score: Array  # (B, p)
    observed: Array  # J, (B, p, p)
    slope: Array  # l', (B, p)
    mixed: Array  # U', (B, p, p): rows theta, columns the estimate
    smooth: Array  # (B,): whether the family has two derivatives at every group


@dataclass
class Rebuilt:
    """The derivatives at the null fit for the data mu(null) + B(null) a."""

    score: Array  # (B, p)
    observed: Array  # The doubly tilded J, (B, p, p)


@np.errstate(all="ignore")
def sample_space_derivatives(
    model: Model, sample: Sample, full: Array, null: Array, root: type[Root]
) -> tuple[Side, Side, Rebuilt]:
    """The derivatives at the estimates `full` and `null` (B, p), and for the rebuilt data."""
    count, width = full.shape
    vector, matrix = (count, width), (count, width, width)
    hat, tilde = (
        Side(np.zeros(vector), np.zeros(matrix), np.zeros(vector), np.zeros(matrix), smooth)
        for smooth in np.ones((2, count), dtype=bool)
    )
    rebuilt = Rebuilt(np.zeros(vector), np.zeros(matrix))
    shared = len(sample) == 1 and (full == full[0]).all()  # Many hypotheses on one fit.
    for batch in model.batches(count):
        for index, responses in enumerate(sample[batch].blocks):
            at_full = Share.at(model, index, full[:1] if shared else full[batch], responses)
            at_null = Share.at(model, index, null[batch], responses)
            ancillary, paths = _paths(at_full, responses, root)
            _add(hat, batch, at_full, paths)
            _add(tilde, batch, at_null, paths)
            w = at_null.whitening
            head = matvec(root(w).matrix, ancillary)
            tail = at_full.e[..., w.order :] * np.sqrt(np.abs(w.sigma2))
            share = Share(w, np.concatenate([head, tail], -1))
            rebuilt.score[batch] += share.score()
            rebuilt.observed[batch] += share.observed_information()
    return hat, tilde, rebuilt


def _paths(share: Share, responses: Array, root: type[Root]) -> tuple[Array, Array]:
    """The ancillary on the head, (B, G, q), and R, (B, G, n, p)."""
    w = share.whitening
    factor, residuals = root(w), responses - w.moments.mean
    ancillary = matvec(factor.inverse, residuals[..., : w.order])
    paths = np.zeros_like(share.h)
    paths[..., : w.order, w.space.scatter] = factor.slopes(ancillary)
    paths[..., w.order :, -1] = residuals[..., w.order :] / (2 * w.sigma2)
    paths[..., w.space.mean] += w.moments.mean_gradient
    return ancillary, paths


def _add(side: Side, batch: slice, share: Share, paths: Array) -> None:
    whitened = share.whitening.whiten(paths)
    along = vecmat(share.e, whitened)
    side.score[batch] += share.score()
    side.observed[batch] += share.observed_information()
    side.slope[batch] -= vecmat(share.v, along)
    side.mixed[batch] += cross(share.h * share.v[..., None, None], whitened)
    side.mixed[batch] += cross(share.m * share.v_dot[..., None], along)
    side.smooth[batch] &= share.whitening.family.is_smooth(share.u, share.sizes).all(axis=1)
