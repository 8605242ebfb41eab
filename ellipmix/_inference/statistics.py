"""From two fits to the test statistics and their p-values, for any number of replicates."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
import scipy

from ellipmix._arrays import Array, Batch, diagonal, solve, unit_diagonal
from ellipmix._fitting.ascent import Estimate
from ellipmix._fitting.branch import Branch, follow_branch
from ellipmix._fitting.search import challenge, climb_under, explore_under, maximize_under
from ellipmix._fitting.suprema import is_degenerate, is_flat
from ellipmix._inference.adjustment import Form, Status, log_adjustment
from ellipmix._model.model import Model, Sample
from ellipmix._model.space import Restriction

ALTERNATIVES = ("two-sided", "greater", "less")

#: Within this many standard errors of the estimate, log(rho) / r is interpolated: it is 0 / 0.
BRIDGE = 0.05


@dataclass(frozen=True)
class StatisticKind:
    """One of the five statistics, as a function of the root of LR and of the shift."""

    name: str
    #: Its name as an attribute or a column.
    key: str
    value: Callable[[Array, Array], Array]
    #: A signed one is for one df, is standard normal, and can be one-sided.
    signed: bool = False
    #: For an adjusted one, the name of the statistic that it adjusts.
    adjusts: str | None = None


STATISTICS = {
    kind.name: kind
    for kind in (
        StatisticKind("r", "r", lambda root, shift: root, signed=True),
        StatisticKind("r*", "r_star", lambda root, shift: root - shift, signed=True, adjusts="r"),
        StatisticKind("LR", "lr", lambda root, shift: root**2),
        StatisticKind("LR*", "lr_star", lambda root, shift: (root - shift) ** 2, adjusts="LR"),
        StatisticKind(
            "LR**", "lr_star_star", lambda root, shift: root**2 - 2 * root * shift, adjusts="LR"
        ),
    )
}


@dataclass
class NullAndFull:
    """Both fits of each replicate, and whether the null fit exposed a higher full one."""

    full: Estimate
    null: Estimate
    restriction: Restriction
    restarted: Array
    #: Whether the search found a higher null fit than the first climb did.
    switched: Array
    #: Whether a curve's profile turned short of the null value. `restriction` is then the turn.
    turned: Array

    @property
    def converged(self) -> Array:
        return np.asarray(self.full.converged & self.null.converged)

    @property
    def root(self) -> Array:
        """r for one df, and the square root of LR otherwise; NaN without both fits."""
        with np.errstate(invalid="ignore"):
            lr = 2 * (self.full.loglik - self.null.loglik)
        root = np.where(np.isfinite(lr), np.sqrt(np.maximum(lr, 0.0)), np.nan)
        if self.restriction.df > 1:
            return root
        return np.where(self.restriction.excess(self.full.theta)[:, 0] < 0, -root, root)


@dataclass
class Maxima(Batch):
    """What is kept of both fits: theta of each (B, p), and the null fit's height and success."""

    full: Array
    null: Array
    loglik_null: Array
    null_converged: Array
    switched: Array
    turned: Array

    @classmethod
    def of(cls, fits: NullAndFull) -> "Maxima":
        null = fits.null
        return cls(
            fits.full.theta, null.theta, null.loglik, null.converged, fits.switched, fits.turned
        )


@dataclass
class Statistics(Batch):
    """The root of LR and the shift log(rho) / root, from which all five statistics follow."""

    root: Array
    shift: Array  # NaN where the adjustment is unavailable
    status: Array
    converged: Array

    @property
    def available(self) -> Array:
        return self.status == Status.AVAILABLE

    @property
    def reported_root(self) -> Array:
        """r*, or r where the adjustment is unavailable."""
        return self.root - np.where(self.available, self.shift, 0.0)

    @property
    def changes_twofold(self) -> Array:
        """Whether LR* is under half of LR, or over twice it."""
        lr, adjusted = self.root**2, (self.root - self.shift) ** 2
        return np.asarray((adjusted < lr / 2) | (adjusted > 2 * lr))

    def values(self, df: int) -> dict[str, Array]:
        usable = (kind for kind in STATISTICS.values() if df == 1 or not kind.signed)
        return {kind.name: kind.value(self.root, self.shift) for kind in usable}

    def pvalues(self, df: int, alternative: str = "two-sided") -> dict[str, Array]:
        """The p-value of each statistic. Only r and r* have one-sided p-values."""
        result = {}
        for name, value in self.values(df).items():
            if STATISTICS[name].signed:
                result[name] = normal_pvalue(value, alternative)
            elif alternative == "two-sided":
                result[name] = scipy.special.chdtrc(df, np.maximum(value, 0.0))
        return result

    def reported_pvalue(self, df: int, alternative: str = "two-sided") -> Array:
        """From r* or LR**; from r or LR where the adjustment is unavailable."""
        pvalues = self.pvalues(df, alternative)
        adjusted, plain = (pvalues[name] for name in reported_names(df))
        return np.where(self.available, adjusted, plain)


def reported_names(df: int) -> tuple[str, str]:
    """The statistic to report, and the one that stands in when it is unavailable."""
    return ("r*", "r") if df == 1 else ("LR**", "LR")


def normal_pvalue(z: Array, alternative: str) -> Array:
    if alternative == "two-sided":
        return np.asarray(2 * scipy.special.ndtr(-np.abs(z)))
    return np.asarray(scipy.special.ndtr(z if alternative == "less" else -z))


def fit_null(
    model: Model,
    sample: Sample,
    full: Estimate,
    restriction: Restriction,
    near: Array | None = None,
    thorough: Array | bool = True,
) -> NullAndFull:
    """Fit under the restriction. Where that beats the full fit, restart the full fit from it.

    The fits may start from others `near` (B, p). Only the `thorough` ones look for other modes.
    """
    count = max(len(sample), len(restriction))
    full, restriction = full.repeat(count), restriction.repeat(count)
    if model.structure.linear_mean:
        found = _highest(model, sample, restriction, full, near, thorough)
    else:
        found = follow_branch(
            model, sample, restriction, full, near, np.broadcast_to(thorough, count)
        )
    null = found.null
    beaten, restarted = null.loglik > full.loglik + 1e-7, np.zeros(count, dtype=bool)
    if beaten.any():
        rivals = [(np.flatnonzero(beaten), null.theta[None, beaten])]
        restarted[challenge(model, sample, full, Restriction.none(len(model.space)), rivals)] = True
        full.converged &= null.loglik < full.loglik + 1e-6
    return NullAndFull(full, null, found.restriction, restarted, found.switched, found.turned)


def _highest(
    model: Model,
    sample: Sample,
    restriction: Restriction,
    full: Estimate,
    near: Array | None,
    thorough: Array | bool,
) -> Branch:
    """A linear mean has no mirror images, so the highest null fit counts wherever it lies."""
    null = climb_under(model, sample, restriction, full, near)
    first, index = null.loglik.copy(), np.flatnonzero(thorough | ~null.converged)
    if len(index) == len(null):
        explore_under(model, sample, restriction, full, null)
    elif len(index):
        null[index] = explore_under(
            model, sample[index], restriction[index], full[index], null[index]
        )
    return Branch(null, restriction, np.zeros(len(null), dtype=bool), null.loglik > first + 1e-7)


@np.errstate(all="ignore")
def statistics(model: Model, sample: Sample, fits: NullAndFull, form: Form) -> Statistics:
    root, restriction = fits.root, fits.restriction
    log_rho, status = log_adjustment(model, sample, fits.full, fits.null, restriction, form)
    shift, converged = log_rho / root, fits.converged
    distance, direction = _offset(fits.full, restriction)
    near = np.flatnonzero((np.abs(distance) < BRIDGE) & (np.abs(root) < 10 * BRIDGE))
    if len(near):
        # Two anchors for each replicate, on the line through the estimate and the null value.
        index, sides = np.tile(near, 2), np.repeat([BRIDGE, -BRIDGE], len(near))
        full, rows = fits.full[index], restriction[index]
        values = rows.values + (distance[index] - sides)[:, None] * direction[index]
        anchors = Restriction(rows.matrix, values)
        null = maximize_under(model, sample[index], anchors, full)
        log_rho, states = log_adjustment(model, sample[index], full, null, anchors, form)
        roots = np.sign(sides) * np.sqrt(2 * (full.loglik - null.loglik))
        ahead, behind = np.split(log_rho / roots, 2)
        share = (distance[near] / BRIDGE + 1) / 2
        shift[near] = share * ahead + (1 - share) * behind
        status[near] = states.reshape(2, -1).max(axis=0)
    if not model.structure.linear_mean:
        degenerate = is_degenerate(model, fits.null, restriction) & np.isfinite(root)
        degenerate |= is_flat(model, fits.null) & np.isfinite(root)
        degenerate |= is_degenerate(model, fits.full, Restriction.none(len(model.space)))
        status[degenerate & (status == Status.AVAILABLE)] = Status.DEGENERATE
        shift[degenerate] = np.nan
    return Statistics(root, shift, status, converged)


@np.errstate(all="ignore")
def wald_covariance(expected: Array, matrix: Array) -> Array:
    """C I^-1 C' for combinations C (B, q, p)."""
    information, scale = unit_diagonal(expected)
    diagonal(information)[...] += 1e-14
    rows = matrix * scale[:, None, :]
    return rows @ solve(information, rows.mT)


def _offset(full: Estimate, restriction: Restriction) -> tuple[Array, Array]:
    """Estimate less null value as distance (B,), in standard errors, times direction (B, q)."""
    excess = restriction.excess(full.theta)
    covariance = wald_covariance(full.expected, restriction.matrix)
    if restriction.df == 1:
        direction = np.sqrt(covariance[:, 0])
        return (excess / direction)[:, 0], direction
    # At the estimate itself any line will do.
    heading = np.where(excess.any(axis=1, keepdims=True), excess, 1.0)
    length = np.sqrt((heading * solve(covariance, heading[..., None])[..., 0]).sum(axis=1))
    return length * excess.any(axis=1), heading / length[:, None]
