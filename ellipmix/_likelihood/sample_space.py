"""Derivatives of the log-likelihood in the estimate, with the ancillary held fixed.

For a root B of Sigma, the ancillary is a = B(hat)^-1 (y - mu(hat)), and the data move with the
estimate along R_s = dmu_s + dB_s a. Then, summed over groups,

    l'_s(theta) = - v e' P^-1 R_s        U'_rs(theta) = (v h_r + v. m_r e)' P^-1 R_s
"""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from ellipmix._arrays import Array, Batch, cross, vecmat
from ellipmix._likelihood.share import Share
from ellipmix._model.model import Model, Sample
from ellipmix._scatter.scatter import Root, Scatter

#: The choice of a root.
RootOf = Callable[[Scatter], Root]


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
    model: Model, sample: Sample, full: Array, null: Array, root: RootOf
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
            share = Share(at_null.whitening, root(at_null.whitening.scatter).times(ancillary))
            rebuilt.score[batch] += share.score()
            rebuilt.observed[batch] += share.observed_information()
    return hat, tilde, rebuilt


def _paths(share: Share, responses: Array, root: RootOf) -> tuple[Array, Array]:
    """The ancillary (B, G, n), and R, (B, G, n, p)."""
    w = share.whitening
    factor = root(w.scatter)
    ancillary = factor.solve(responses - w.moments.mean)
    paths = np.zeros_like(share.h)
    paths[..., w.space.scatter] = factor.slopes(ancillary)
    paths[..., w.space.mean] += w.moments.mean_gradient
    return ancillary, paths


def _add(side: Side, batch: slice, share: Share, paths: Array) -> None:
    whitened = share.whitening.scatter.whiten(paths)
    along = vecmat(share.e, whitened)
    side.score[batch] += share.score()
    side.observed[batch] += share.observed_information()
    side.slope[batch] -= vecmat(share.v, along)
    side.mixed[batch] += cross(share.h * share.v[..., None, None], whitened)
    side.mixed[batch] += cross(share.m * share.v_dot[..., None], along)
    side.smooth[batch] &= share.whitening.family.is_smooth(share.u, share.sizes).all(axis=1)
