"""The adjustment of Barndorff-Nielsen and Skovgaard: log rho, which for one df is log gamma.

With x = U'(tilde)^-T (l'(hat) - l'(tilde)) and q tested parameters,

    gamma = |J(hat)|^1/2 |U'(tilde)|^-1 |J(tilde)_ww|^1/2 r / x_psi
    rho   = |J(hat)|^1/2 |U'(tilde)|^-1 |J(tilde)_ww|^1/2 (|K| / |K_ww|)^1/2
            (U'K^-1 U)^(q/2) / (LR^(q/2 - 1) x'U)

where K is the doubly tilded J, U is the score at the null fit, and ww marks the nuisance
parameters. The normalized method multiplies both by |U'(hat)| / |J(hat)|.
"""

from dataclasses import dataclass
from enum import IntEnum

import numpy as np

from ellipmix._arrays import Array, matvec, solve, vecmat
from ellipmix._fitting.ascent import Estimate
from ellipmix._inference.faces import face_at
from ellipmix._likelihood.sample_space import RootOf, sample_space_derivatives
from ellipmix._model.block import Layout
from ellipmix._model.model import Model, Sample
from ellipmix._model.space import Restriction
from ellipmix._scatter.scatter import factor, symmetric_root


@dataclass(frozen=True)
class Form:
    """One of the two ways of computing the adjustment."""

    name: str
    root: RootOf
    normalize: bool
    layout: Layout


NORMALIZED = Form("normalized", symmetric_root, normalize=True, layout=Layout.ROTATED)
PUBLISHED = Form("published", factor, normalize=False, layout=Layout.ROWS)
FORMS = {form.name: form for form in (NORMALIZED, PUBLISHED)}


class Status(IntEnum):
    """Whether the adjustment is available, and if not, why."""

    AVAILABLE = 0
    NO_FIT = 1
    NOT_SMOOTH = 2
    TESTED_ON_BOUNDARY = 3
    INFORMATION = 4
    LOGARITHM = 5
    DEGENERATE = 6


@np.errstate(all="ignore")
def log_adjustment(
    model: Model,
    sample: Sample,
    full: Estimate,
    null: Estimate,
    restriction: Restriction,
    form: Form,
) -> tuple[Array, Array]:
    """log rho (B,), NaN where it is unavailable, and the `Status` of each replicate."""
    space, df = model.space, restriction.df
    if (laid_out := model.laid_out(form.layout)) is not model:
        model, sample = laid_out, laid_out.sample(sample.rows)
    hat, tilde, rebuilt = sample_space_derivatives(model, sample, full.theta, null.theta, form.root)
    ranks = np.minimum(model.ranks(full.theta), model.ranks(null.theta))
    pinned = space.pinned(full.theta, full.expected) | space.pinned(null.theta, null.expected)
    at_full = face_at(model, full.theta, hat.score, full.expected, ranks, pinned)
    at_null = face_at(model, null.theta, tilde.score, null.expected, ranks, pinned)

    on_boundary = (pinned[:, None, :] & (restriction.matrix != 0)).any(axis=(1, 2))
    unoriented = np.zeros(len(full), dtype=bool)
    for cone, rank in zip(space.cones, ranks.T, strict=True):
        on_boundary |= (rank < cone.order) & restriction.involves(cone.entries)
        unoriented |= (rank < cone.order) & (rank > 0)

    lr = 2 * (full.loglik - null.loglik)
    tested = restriction.matrix @ at_null.directions
    mixed = at_null.mixed(tilde.mixed, at_full)
    x = solve(mixed.mT, vecmat(hat.slope - tilde.slope, at_full.directions)[..., None])[..., 0]
    sign, log_mixed = np.linalg.slogdet(mixed)
    # The signs of eigenvectors are arbitrary: take those that make |U'(tilde)| positive.
    sign = np.where(unoriented, 1.0, sign)
    log_full = _log_positive_determinant(at_full.information(hat.observed))
    log_nuisance = _log_nuisance_determinant(at_null.information(tilde.observed), tested)
    result = (log_full + log_nuisance) / 2 - log_mixed

    if df == 1:  # K cancels from rho, so it need not be positive definite.
        r = np.sign(restriction.excess(full.theta)[:, 0]) * np.sqrt(lr)
        argument = r / matvec(tested, x)[:, 0]
    else:
        k = rebuilt.observed
        if space.scales:
            # K depends on the parameters chosen. In logarithms, another unit or origin of a
            # variance function's covariate is a linear map, which changes nothing.
            k = k + space.scales.bend(null.theta, rebuilt.score, in_logarithms=form.normalize)
        k, score = at_null.information(k), vecmat(tilde.score, at_null.directions)
        size = (score * solve(k, score[..., None])[..., 0]).sum(axis=1)
        result += (_log_positive_determinant(k) - _log_nuisance_determinant(k, tested)) / 2
        argument = np.sqrt(size / lr) ** df * lr / (x * score).sum(axis=1)
    informative = np.isfinite(result)
    if form.normalize:
        own_sign, log_own = np.linalg.slogdet(at_full.mixed(hat.mixed, at_full))
        sign, result = sign * own_sign, result + log_own - log_full
    result += np.log(sign * argument)

    problems = {
        Status.NO_FIT: ~np.isfinite(lr),
        Status.NOT_SMOOTH: ~(hat.smooth & tilde.smooth),
        Status.TESTED_ON_BOUNDARY: on_boundary,
        Status.INFORMATION: ~informative,
        Status.LOGARITHM: ~np.isfinite(result),
    }
    status = np.select(list(problems.values()), list(problems), Status.AVAILABLE)
    return np.where(status == Status.AVAILABLE, result, np.nan), status


def _log_positive_determinant(matrices: Array, sign: int = 1) -> Array:
    found, logarithm = np.linalg.slogdet(matrices)
    return np.where(found == sign, logarithm, np.nan)


def _log_nuisance_determinant(information: Array, tested: Array) -> Array:
    """log |J_ww| for psi = `tested` @ theta, by bordering, which needs no basis for omega."""
    df = tested.shape[1]
    corner = np.zeros((len(tested), df, df))
    bordered = np.block([[information, tested.mT], [tested, corner]])
    return _log_positive_determinant(bordered, sign=(-1) ** df)
