"""The likelihood of a whole sample, summed over blocks in batches of bounded memory."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from ellipmix._arrays import Array, Batch
from ellipmix._likelihood.projection import Projection
from ellipmix._likelihood.share import Share
from ellipmix._model.model import Model, Sample
from ellipmix._progress import pulse


@dataclass
class Point(Batch):
    """The log-likelihood and its derivatives at theta. Outside the model it is -inf."""

    theta: Array  # (B, p)
    loglik: Array  # (B,)
    score: Array  # (B, p)
    observed: Array  # (B, p, p)
    expected: Array  # (B, p, p)


@np.errstate(all="ignore")
def evaluate(model: Model, sample: Sample, theta: Array) -> Point:
    count, width = theta.shape
    point = Point(
        theta.copy(),
        np.zeros(count),
        np.zeros((count, width)),
        np.zeros((count, width, width)),
        np.zeros((count, width, width)),
    )
    for batch in model.batches(count):
        for index, responses in enumerate(sample[batch].blocks):
            share = Share.at(model, index, theta[batch], responses)
            point.loglik[batch] += share.loglik()
            point.score[batch] += share.score()
            point.observed[batch] += share.observed_information()
            point.expected[batch] += share.expected_information()
        pulse(len(theta[batch]))
        if model.restricted:
            _restrict(point, batch, Projection(model, theta[batch]))
    checksum = point.loglik + (point.observed + point.expected).sum(axis=(1, 2))
    point.loglik[~np.isfinite(checksum)] = -np.inf
    return point


def _restrict(point: Point, batch: slice, projection: Projection) -> None:
    """Add (m log 2 pi - log |X' Sigma^-1 X|) / 2, for the user's X as in lme4 and nlme."""
    space = projection.model.space
    mean, own, lost = space.mean, space.scatter, projection.lost_information
    constant = mean.stop * np.log(2 * np.pi) / 2 + np.linalg.slogdet(space.matrix[mean, mean])[1]
    point.loglik[batch] += constant - projection.log_determinant / 2
    point.score[batch, own] += np.einsum("bkii->bk", projection.slopes) / 2
    point.observed[batch, own, own] += lost - projection.curvature() / 2
    point.expected[batch, own, own] -= lost


@np.errstate(all="ignore")
def by_group(model: Model, sample: Sample, theta: Array, read: Callable[[Share], Array]) -> Array:
    """A quantity (B, G, ...) of each block's share, for all groups, ordered as `model.groups`."""
    return np.concatenate(
        [
            np.concatenate(
                [
                    read(Share.at(model, index, theta[batch], responses))
                    for index, responses in enumerate(sample[batch].blocks)
                ],
                axis=1,
            )
            for batch in model.batches(len(theta))
        ]
    )
