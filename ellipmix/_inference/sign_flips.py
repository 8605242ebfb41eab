"""The standardised sign-flip score test of Hemerik, Goeman and Finos (2020), over groups.

At the null fit, take coordinates for the mean in which the expected information is the identity
and the first q are tested. Group i has the score n_i in those, and the information c_i between the
others and those. For signs s,

    T = sum s_i n_i        K = sum s_i c_i        z = T'(I - K'K)^-1 T

and the p-value is the share of signs whose z is at least the observed one. s and -s give one z.
"""

from dataclasses import dataclass
from functools import lru_cache

import numpy as np

from ellipmix import _limits
from ellipmix._arrays import (
    Array,
    Batch,
    cholesky_and_inverse,
    cross,
    matvec,
    solve,
    unit_diagonal,
    vecmat,
)
from ellipmix._inference.statistics import Maxima
from ellipmix._likelihood.evaluate import by_group
from ellipmix._likelihood.share import Share
from ellipmix._model.model import Model, Sample
from ellipmix._model.space import Restriction

_ALL_UP_TO = 4096  # Signs are sampled only where there are more than this, from 14 groups on.
#: More groups are flipped in this many bundles, which is as valid and keeps the work linear.
_MOST_SIGNS = 1024
_CELLS = 2_000_000
_TIE = 1e-7


@dataclass
class Flips(Batch):
    """The observed z, as a signed root for one restriction, and the shares of signs around it."""

    observed: Array
    at_least: Array
    beyond: Array
    #: The least two-sided p-value that the groups which bear on the hypothesis can give.
    floor: Array

    @property
    def tied(self) -> Array:
        """The share of signs that give the observed z, as flipping whole arms does."""
        return np.asarray(self.at_least - self.beyond)

    def pvalue(self, alternative: str) -> Array:
        if alternative == "two-sided":
            return self.at_least
        towards = self.observed > 0 if alternative == "greater" else self.observed < 0
        return np.where(towards, self.at_least / 2, 1 - self.beyond / 2)


@np.errstate(all="ignore")
def sign_flips(
    model: Model, sample: Sample, restrictions: Restriction, fits: Maxima, draws: int, seed: int
) -> Flips:
    """NaN where the mean alone does not identify its parameters."""
    groups, parts = len(model.sizes), []
    signs = _signs(min(groups, _MOST_SIGNS), draws, seed)
    for batch in model.batches(len(fits.null)):
        own, restriction = sample[batch], restrictions[batch]
        scores, links, bearing = _by_group(model, own, fits.null[batch], restriction)
        orders = np.broadcast_to(np.arange(groups), bearing.shape)
        if len(signs) < 2 ** (groups - 1):
            # Sampled signs go to the groups by a rank that no label or order of rows changes.
            orders = by_group(model, own, fits.full[batch], lambda share: share.u).argsort()
        for j, order in enumerate(orders):
            z = _statistics(signs, _bundled(scores[j, order]), _bundled(links[j, order]))
            total = scores[j].sum(axis=0)
            size = total @ total
            shares = np.mean(z >= size * (1 - _TIE)), np.mean(z > size * (1 + _TIE))
            found = (
                total[0] if restriction.df == 1 else size,
                *shares,
                2.0 ** (1 - bearing[j].sum()),
            )
            parts.append(found if np.isfinite(size) else (np.nan,) * 4)
    return Flips(*np.array(parts).T)


def _by_group(
    model: Model, sample: Sample, theta: Array, restriction: Restriction
) -> tuple[Array, Array, Array]:
    """n (B, G, q), c (B, G, m - q, q), and whether a group has any information on the q."""
    df, whitened = restriction.df, []
    for index, responses in enumerate(sample.blocks):
        share = Share.at(model, index, theta, responses)
        root = np.sqrt(share.whitening.location_constant)[:, None]
        # Only the mean's own part: where it moves the scatter too, that need not be right.
        whitened.append((share.whitening.d * root[..., None], share.e * share.v[..., None] / root))
    information, scale = unit_diagonal(np.asarray(sum(cross(d, d) for d, _ in whitened)))
    inverse = cholesky_and_inverse(information)[1]
    inverse[np.abs(inverse).max(axis=(1, 2)) > 1e7] = np.nan
    basis = scale[..., None] * inverse.mT
    rows = restriction.matrix[..., model.space.mean] @ np.nan_to_num(basis)
    axes, lengths = np.linalg.qr(rows.mT, mode="complete")
    basis = basis @ (axes * np.sign(lengths[:, :1, :1]))
    scores, links = [], []
    for d, e in whitened:
        turned = d @ basis[:, None]
        scores.append(vecmat(e, turned[..., :df]))
        links.append(turned.mT @ turned[..., :df])
    whole = np.concatenate(links, axis=1)
    bearing = np.trace(whole[..., :df, :], axis1=2, axis2=3) > 1e-10
    return np.concatenate(scores, axis=1), whole[..., df:, :], bearing


def _statistics(signs: Array, scores: Array, links: Array) -> Array:
    """z for each row of signs; where it is plainly above or below the observed z, a bound."""
    observed, (groups, others, df) = (scores.sum(axis=0) ** 2).sum(), links.shape
    length, parts = max(1, _CELLS // (1 + others * df)), []
    both = np.hstack([scores, links.reshape(groups, others * df)]).T.astype(signs.dtype)
    for first in range(0, len(signs), length):
        own = signs[first : first + length]
        t, k = np.split((both @ own.T).T.astype(float), [df], axis=1)
        z, lost = np.einsum("sq,sq->s", t, t), np.einsum("sk,sk->s", k, k)
        # z lies between |T|^2 and |T|^2 / (1 - |K|^2), and is the latter for one restriction.
        # The ridge is for signs that undo the contrast, where T and its variance are both zero.
        most = z / np.maximum(1 + 1e-12 - lost, 1e-12)
        if df == 1:
            z = most
        elif (near := (z <= observed * (1 + _TIE)) & (most >= observed * (1 - _TIE))).any():
            k = k[near].reshape(int(near.sum()), others, df)
            pull, identity = matvec(k, t[near]), (1 + 1e-12) * np.eye(min(others, df))
            if others < df:  # By Woodbury's identity, in the smaller dimension.
                z[near] += (pull * solve(identity - k @ k.mT, pull[..., None])[..., 0]).sum(axis=1)
            else:
                z[near] = (t[near] * solve(identity - k.mT @ k, t[near, :, None])[..., 0]).sum(1)
        parts.append(z)
    parts[0][0] = observed
    return np.concatenate(parts)


def _bundled(values: Array) -> Array:
    """Sums over every `_MOST_SIGNS`th group."""
    if len(values) <= _MOST_SIGNS:
        return values
    rounds = -(-len(values) // _MOST_SIGNS)
    padded = np.zeros((rounds * _MOST_SIGNS, *values.shape[1:]))
    padded[: len(values)] = values
    return np.asarray(padded.reshape(rounds, _MOST_SIGNS, *values.shape[1:]).sum(axis=0))


@lru_cache(maxsize=2)
def _signs(groups: int, draws: int, seed: int) -> Array:
    """One of each pair s and -s, or `draws` at random. The first row is all ones."""
    if 2 ** (groups - 1) <= max(draws, _ALL_UP_TO):
        bits: Array = np.arange(2 ** (groups - 1))[:, None] >> np.arange(groups) & 1
    else:
        _limits.CELLS.check(draws * groups)
        shape = (draws + 1, -(-groups // 8))
        packed = np.random.default_rng(seed).integers(256, size=shape, dtype=np.uint8)
        bits = np.unpackbits(packed, axis=1, count=groups)
        bits[0] = 0
    # Among many groups a tie is too rare to need all digits, and half of them take half the time.
    return np.asarray(1 - 2 * bits.astype(float if groups <= 64 else np.float32))
