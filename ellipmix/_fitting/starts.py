"""Starting points: the first one, and others that may lead to another mode.

No number here decides a result: each start is climbed from, and only a higher maximum is kept.
They are round figures, set by the reasons given beside them and not by tuning. What vouches for
them is the comparison with lme4 in docs/measurements.md and tests/core/test_optimiser.py, so run
both after changing one.
"""

import math

import numpy as np

from ellipmix._arrays import Array, cross, solve, unit_diagonal
from ellipmix._fitting.ascent import scoring_step, step_inside
from ellipmix._likelihood.evaluate import by_group, evaluate
from ellipmix._likelihood.share import Share
from ellipmix._model.families import Normal, is_normal
from ellipmix._model.model import Model, Sample
from ellipmix._model.space import Restriction

#: Three ever finer passes, which reach 2^32 either way in 15 evaluations.
_SCALES = 2.0 ** (np.array([[12], [3], [1]]) * [-2, -1, 0, 1, 2])
#: Random effects this many times the residual scatter are shrunk by 0.01%, so act as fixed ones.
_AS_IF_FIXED = 1e4
#: A gain of 2 in log-likelihood is LR = 4: the two regressions differ at about the 5% level.
_DISAGREEMENT = 2
#: Near zero, but inside the cone: on its face the gradient in the chart vanishes.
_SLIVER = 0.01


@np.errstate(all="ignore")
def first_start(model: Model, sample: Sample, guess: Array | None = None) -> Array:
    theta = model.structure.start(model.blocks, sample.blocks, guess)
    return theta if is_normal(model.family) else rescaled(model, sample, theta)


@np.errstate(all="ignore")
def rescaled(model: Model, sample: Sample, theta: Array) -> Array:
    """theta with Sigma multiplied by the best power of 2: inside any bounded support, too."""
    u = by_group(model, sample, theta, lambda share: share.u)
    best, sizes = np.ones((len(u), 1)), model.sizes
    for factors in _SCALES:
        scales = best * factors
        kernels = model.family.log_generator(u[:, None] / scales[..., None], sizes).sum(axis=2)
        choice = (kernels - sizes.sum() / 2 * np.log(scales)).argmax(axis=1, keepdims=True)
        best = np.take_along_axis(scales, choice, axis=1)
    theta = theta.copy()
    theta[:, model.structure.scale_parameters] *= best
    return theta


@np.errstate(all="ignore")
def spread_starts(model: Model, sample: Sample, start: Array) -> Array:
    """The best of many guesses at a nonlinear mean, each a few powers of ten from `start`."""
    space, rng = model.space, np.random.default_rng(0)
    shape = (model.structure.replicates_per_task, len(space))
    # A guess may be off by a factor of 2, of 10 or of 1,000, and now and then in its sign.
    factors = 10 ** (rng.normal(size=shape) * rng.choice([0.3, 1, 3], size=(shape[0], 1)))
    signs = rng.choice([1, -1], size=shape, p=[0.9, 0.1])
    guesses = np.where(start == 0, rng.normal(size=shape), start * signs) * factors
    guesses = np.where((guesses > space.lower) & (guesses < space.upper), guesses, start)
    promising = []
    for batch in model.batches(len(guesses)):
        theta = first_start(model, sample, guesses[batch])
        promising.append((theta, evaluate(model, sample, theta).loglik))
    theta, loglik = map(np.concatenate, zip(*promising, strict=True))
    # A climb costs some 25 evaluations, so climbing from 1 in 25 costs what the screening did.
    return theta[np.argsort(-loglik)[: len(theta) // 25 + 2]]


@np.errstate(all="ignore")
def scatter_starts(model: Model, theta: Array) -> list[Array]:
    """Other ways to share the scatter: all to the residual, or to Delta's neglected directions."""
    cones, scale = model.space.cones, model.structure.residual_scale(theta)[:, None]
    spectra = [cone.spectrum(theta) for cone in cones]
    total = scale + sum(w.sum(axis=1, keepdims=True) for w, _ in spectra) / model.sizes.mean()

    def shared(residual: Array, sizes: list[Array]) -> Array:
        start = theta.copy()
        start[:, model.structure.scale_parameters] *= residual / scale
        for cone, (_, x), w in zip(cones, spectra, sizes, strict=True):
            start[:, cone.entries] = cone.pack((x * w[:, None, :]) @ x.mT)
        return start

    starts = [shared(total, [_SLIVER * total * np.ones_like(w) for w, _ in spectra])]
    if len(cones) > 1 or cones[0].order > 1:
        largest = np.max([w[:, :1] for w, _ in spectra], axis=0) + scale
        # The fourth power sends the largest eigenvalue to almost zero, and a zero to the largest.
        reversed_sizes = [largest * (1 + _SLIVER - (w / largest) ** 0.5) ** 4 for w, _ in spectra]
        starts.append(shared(scale, reversed_sizes))
    return starts


@np.errstate(all="ignore")
def within_starts(
    model: Model, sample: Sample, theta: Array, restriction: Restriction, doubtful: Array
) -> tuple[Array, Array]:
    """The fit that treats the random effects as fixed, and the replicates that should try it.

    Those are the `doubtful` ones, and those that it fits much better within groups.
    """
    normal, mean = Model(Normal(), model.structure, model.blocks), model.space.mean
    wide, scale = theta.copy(), model.structure.residual_scale(theta)[:, None]
    for cone in model.space.cones:
        wide[:, cone.entries] += _AS_IF_FIXED * scale * cone.on_diagonal
    point = evaluate(normal, sample, wide)
    point.score[:, mean.stop :] = 0.0
    step = scoring_step(wide, point.score, point.expected, restriction)[:, mean]
    wide[:, mean] += step
    gain = (step * point.score[:, mean]).sum(axis=1) / 2
    index = np.flatnonzero(np.isfinite(point.loglik) & (doubtful | (gain > _DISAGREEMENT)))
    if not len(index):
        return index, wide[index]
    point, limits = evaluate(normal, sample[index], wide[index]), restriction[index]
    step = scoring_step(point.theta, point.score, point.expected, limits)
    start = step_inside(model, point.theta, step, point.expected, limits)
    return index, rescaled(model, sample[index], start)


@np.errstate(all="ignore")
def location_steps(model: Model, sample: Sample, theta: Array, restriction: Restriction) -> Array:
    """Steps (S, B, p) towards fits that reject, or embrace, other groups than this one does.

    Each is a weighted least-squares step for the mean, with weights by group.
    """
    steps = [
        _reweighted_steps(model, sample[batch], theta[batch], restriction[batch])
        for batch in model.batches(len(theta))
    ]
    return np.concatenate(steps, axis=1)


def _reweighted_steps(
    model: Model, sample: Sample, theta: Array, restriction: Restriction
) -> Array:
    whitened = []
    for index, responses in enumerate(sample.blocks):
        share = Share.at(model, index, theta, responses)
        whitened.append((share.whitening.d, share.e))
    edges = np.cumsum([e.shape[1] for _, e in whitened])[:-1]
    mean, width = model.space.mean, len(model.space)

    def normal_equations(weights: Array) -> tuple[Array, Array]:
        score, information = np.zeros(theta.shape), np.zeros((len(theta), width, width))
        for (d, e), part in zip(whitened, np.split(weights, edges, axis=1), strict=True):
            weighted = d * part[..., None, None]
            score[:, mean] += cross(e[..., None], weighted)[:, 0]
            information[:, mean, mean] += cross(weighted, d)
        return score, information

    u = np.concatenate([(e**2).sum(axis=-1) for _, e in whitened], axis=1)
    v = model.family.weights(u, model.sizes)[0]
    information, scale = unit_diagonal(normal_equations(v)[1][:, mean, mean])
    inverse = solve(information + 1e-12 * np.eye(mean.stop), scale[..., None] * np.eye(mean.stop))
    covariance = (scale[..., None] * inverse)[:, None]
    leverage = np.concatenate([(d @ covariance * d).sum(axis=(2, 3)) for d, _ in whitened], 1) * v
    distance = u / model.sizes

    def below(values: Array, fraction: float) -> Array:
        rank = math.ceil(fraction * (values.shape[1] - 1) - 1e-9)
        return np.asarray(values < np.sort(values, axis=1)[:, rank, None])

    # Each keeps over half of the groups, as a robust fit must, but for the fifth, which hands the
    # fit to those now rejected. The last gives the most distant group its full weight back.
    kept = [
        below(distance, 0.6),
        below(leverage, 0.7),
        below(leverage, 1.0),
        below(leverage * distance, 0.75),
        ~below(distance, 0.6),
        np.where(below(distance, 1.0), 0.05, 1 / v),
    ]
    # The small floor keeps a coefficient where it is when its groups are all dropped.
    equations = zip(*(normal_equations(v * (k + 1e-6)) for k in kept), strict=True)
    score, information = map(np.concatenate, equations)
    each = np.tile(np.arange(len(theta)), len(kept))
    steps = scoring_step(theta[each], score, information, restriction[each])
    return steps.reshape(-1, *theta.shape)
