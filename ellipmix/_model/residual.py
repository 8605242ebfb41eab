"""The residual part of the scatter: S R S, with standard deviations S and correlations R."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from ellipmix._arrays import Array, Derivatives, cross, outer
from ellipmix._model.residual_terms import CorrelationTerm, VarianceTerm
from ellipmix._model.space import Scales


@dataclass(frozen=True)
class Summand:
    """A summand of log S, or a link, with its derivatives in the parameters `indices`."""

    indices: Array
    part: Derivatives


@dataclass(frozen=True)
class Residual:
    """log S = log(sigma^2) / 2 + the sum of the variance functions; sigma^2 is theta[sigma2]."""

    sigma2: int
    correlation: CorrelationTerm | None = None
    variances: tuple[VarianceTerm, ...] = ()

    @property
    def is_spherical(self) -> bool:
        return self.correlation is None and not self.variances

    @property
    def follows_mean(self) -> bool:
        return any(term.structure._follows_mean for term in self.variances)

    @property
    def is_banded(self) -> bool:
        """Whether rows in the order of `sort_keys` are independent, or each linked to the last."""
        return self.correlation is None or self.correlation.chain_order() is not None

    @property
    def sort_keys(self) -> list[Array]:
        """An order for the rows of a group, the last key first, that makes like groups equal."""
        if (term := self.correlation) is None:
            return []
        time = term.chain_order()
        return [*(term.x.reshape(len(term.x), -1).T if time is None else [time]), term.groups]

    def known_log_sd(self, rows: int) -> Array | None:
        """log(S / sigma) by row, if there are weights and nothing else to estimate."""
        if self.correlation or any(term.parameters for term in self.variances):
            return None
        return np.asarray(self.log_sd(np.ones((1, self.sigma2 + 1)), np.zeros((1, rows)))[0])

    def pattern(self, rows: Array) -> list[Array]:
        """What groups (G, q) must share to have one matrix, unless that follows the mean."""
        keys = [term.keys[rows] for term in self.variances]
        if self.correlation:  # Sorted, so a change of group says which rows are correlated.
            keys += [self.correlation.x[rows], np.diff(self.correlation.groups[rows]) != 0]
        return keys

    def scales(self, lower: Array) -> Scales | None:
        """For parameters with the lower bounds `lower` (p,)."""
        own, tilt = np.zeros(len(lower), dtype=bool), np.zeros(len(lower))
        for term in self.variances:
            own[term.place], tilt[term.place] = True, -2 * term.centre
        return Scales(self.sigma2, np.flatnonzero(own & (lower == 0)), tilt) if own.any() else None

    @np.errstate(all="ignore")
    def log_sd(self, theta: Array, mean: Array) -> Array:
        """log S by row, given the mean (B, N)."""
        total = np.log(theta[:, self.sigma2, None]) / 2 + np.zeros(mean.shape)
        for term in self.variances:
            total += term.log_sd(theta, mean)
        return total

    def moments(
        self, theta: Array, rows: Array, mean: Derivatives, first: int
    ) -> tuple[Array, Array, Callable[[Array], Array]]:
        """Sigma, its gradient in theta[first:], and its contracted second derivatives.

        With l = log S and L_r[j, k] = l_r[j] + l_r[k], and products taken entry by entry,

            Sigma_r  = Sigma L_r + ss' R_r
            Sigma_rs = Sigma (L_r L_s + L_rs) + ss' (R_r L_s + R_s L_r + R_rs)
        """
        factors = self.summands(theta, rows, mean)
        shape = (len(theta), *rows.shape)
        log_sd, slopes = np.zeros(shape), np.zeros((*shape, theta.shape[1] - first))
        for factor in factors:
            log_sd += factor.part.value
            slopes[..., factor.indices - first] += factor.part.gradient
        sd = np.exp(log_sd)
        products = outer(sd, sd)
        correlation, place = self._correlation(theta, rows, first)
        scatter = products * correlation.value
        gradient = scatter[..., None] * (slopes[..., :, None, :] + slopes[..., None, :, :])
        gradient[..., place] += products[..., None] * correlation.gradient

        def curvature(weights: Array) -> Array:
            weighted = weights * scatter
            totals = weighted.sum(axis=-1)
            result = 2 * cross(slopes, totals[..., None] * slopes + weighted @ slopes)
            for factor in factors:
                if factor.part.hessian is not None:
                    own = factor.indices - first
                    result[:, own[:, None], own] += 2 * contract(totals, factor.part.hessian)
            scaled = weights * products
            mixed = 2 * cross((scaled[..., None] * correlation.gradient).sum(axis=-2), slopes)
            result[:, place] += mixed
            result[:, :, place] += mixed.mT
            if correlation.hessian is not None:
                result[:, place, place] += contract(scaled, correlation.hessian)
            return result

        return scatter, gradient, curvature

    def summands(self, theta: Array, rows: Array, mean: Derivatives) -> list[Summand]:
        """Those of log S on `rows` (G, q)."""
        indices = np.arange(theta.shape[1])
        sigma2 = theta[:, self.sigma2, None, None] + np.zeros(rows.shape)
        own = Derivatives(
            np.log(sigma2) / 2, 0.5 / sigma2[..., None], -0.5 / sigma2[..., None, None] ** 2
        )
        terms = (Summand(*term.derivatives(theta, rows, mean)) for term in self.variances)
        return [Summand(indices[self.sigma2, None], own), *terms]

    def _correlation(self, theta: Array, rows: Array, first: int) -> tuple[Derivatives, slice]:
        term, order = self.correlation, rows.shape[1]
        if term is None:
            return Derivatives(np.eye(order), np.zeros((1, 1, order, order, 0))), slice(0, 0)
        values, groups = theta[:, term.place], term.groups[rows]
        whole = term.structure.derivatives(values, term.x[rows])
        linked = groups[:, :, None] == groups[:, None, :]
        matrix = whole.value * linked
        matrix[~term.structure.is_valid(values)] = np.nan
        hessian = None if whole.hessian is None else whole.hessian * linked[..., None, None]
        place = slice(term.place.start - first, term.place.stop - first)
        return Derivatives(matrix, whole.gradient * linked[..., None], hessian), place


def contract(weights: Array, hessian: Array) -> Array:
    """The weighted sum of Hessians: (B, ...), (B, ..., m, m) -> (B, m, m)."""
    count = hessian.shape[-1]
    flat = hessian.reshape(*hessian.shape[:-2], count * count)
    return cross(weights[..., None], flat).reshape(len(weights), count, count)
