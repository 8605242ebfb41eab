"""A design with its maximum likelihood estimate, and what must be said about it."""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass, field, replace
from functools import cached_property

import numpy as np
import pandas as pd

from ellipmix._arrays import Array, eigh, symmetric_inverse, unit_diagonal
from ellipmix._curves.linearised import as_fitted
from ellipmix._design.design import Design
from ellipmix._errors import EllipmixError, listing
from ellipmix._fitting.ascent import Estimate, climb
from ellipmix._fitting.degrees import MOST_DF, least_df
from ellipmix._fitting.search import maximize
from ellipmix._fitting.suprema import is_degenerate, judged
from ellipmix._inference.f_tests import NormalLinear
from ellipmix._likelihood.evaluate import evaluate
from ellipmix._model.families import Student, is_normal
from ellipmix._model.family import Family
from ellipmix._model.model import Model, Sample
from ellipmix._model.space import Restriction, Space

FROM_ML = (
    "The estimates are REML's. The likelihood-ratio statistics come from the maximum likelihood "
    "(ML) fit of the same model."
)
_FLAT = 1e-12
_OUT_OF_RANGE = (
    "sigma2 is the scatter where the variance function is 1, so far from the data that it cannot "
    "be computed with. Centre the covariate of exp(), or divide that of power() by its mean."
)


@dataclass
class Solution:
    """`estimate` is one replicate. A null fit that finds a higher mode replaces it."""

    design: Design
    model: Model
    sample: Sample
    estimate: Estimate
    estimated_df: bool = False
    #: What happened on the way to the estimate.
    events: list[str] = field(default_factory=list)
    #: Whether the user is shown REML's estimates. This one stays the maximum of the likelihood.
    reml: bool = False

    @cached_property
    def linear(self) -> NormalLinear | None:
        """What the F tests and REML need, in a model that has them."""
        if not self.model.is_normal_linear:
            return None
        return NormalLinear(self.model, self.sample, self.estimate.theta)

    @property
    def reported(self) -> "Solution":
        """The solution whose estimates and predictions the user sees."""
        if not (self.reml and self.linear):
            return self
        model, estimate = self.linear.restricted_model, self.linear.reml
        return Solution(self.design, model, self.sample, estimate, events=self.events)

    @property
    def space(self) -> Space:
        return self.model.space

    @property
    def theta(self) -> Array:
        return np.asarray(self.estimate.theta[0])

    @property
    def params(self) -> Array:
        return self.space.to_user(self.theta)

    @property
    def loglik(self) -> float:
        return float(self.estimate.loglik[0])

    @property
    def converged(self) -> bool:
        return bool(self.estimate.converged[0])

    @property
    def singular(self) -> bool:
        return bool(self.model.is_singular(self.estimate.theta)[0])

    @property
    def pinned(self) -> list[str]:
        """The parameters that have run to a bound."""
        pinned = self.space.pinned(self.estimate.theta, self.estimate.expected)[0]
        return [self.design.names[j] for j in np.flatnonzero(pinned)]

    @property
    def _held_inside(self) -> list[str]:
        """Those of the `pinned` that are at no bound."""
        at_bound = Space.pinned(self.space, self.estimate.theta, self.estimate.expected)[0]
        return [name for name in self.pinned if not at_bound[self.design.names.index(name)]]

    @property
    def parameter_count(self) -> int:
        return len(self.space) + self.estimated_df

    @property
    def aic(self) -> float:
        return 2 * self.parameter_count - 2 * self.loglik

    @property
    def bic(self) -> float:
        return float(np.log(len(self.design.y))) * self.parameter_count - 2 * self.loglik

    def covariance(self, information: str = "expected") -> Array:
        """The inverse information in working parameters; NaN if it is not positive definite."""
        point = evaluate(self.model, self.sample, self.estimate.theta)
        matrix = getattr(point, information)[0]
        least = eigh(unit_diagonal(matrix)[0])[0][0]
        if abs(least) < _FLAT and self.pinned:  # A flat direction must not spoil the other errors.
            sizes = np.diag(matrix)
            return symmetric_inverse(matrix + 2 * _FLAT * np.diag(np.where(sizes > 0, sizes, 1.0)))
        if not least > 0:
            return np.full(matrix.shape, np.nan)
        return symmetric_inverse(matrix)

    def linear_in(self, rows: Array) -> "Solution":
        """This fit, in working parameters in which these combinations (Q, p) are linear."""
        if not rows[:, self.space.tilted].any():
            return self
        if self._is_out_of_range:
            raise EllipmixError(_OUT_OF_RANGE)
        design, family = self.design.uncentred(), self.model.family
        uncentred = restore_fit(design, family, self.params, self.estimated_df, self.events)
        return replace(uncentred, reml=self.reml)

    @property
    def _is_out_of_range(self) -> bool:
        scales = self.space.scales
        return bool(
            scales and scales.tilt.any() and not 1e-100 < self.params[scales.sigma2] < 1e100
        )

    @property
    def cautions(self) -> list[str]:
        """What must be warned of when fitting, and printed under every result."""
        model, cautions = self.model, [*self.design.labels.cautions, *self.events]
        if not self.converged:
            cautions.append(f"The fit did NOT converge, so no result is reliable. {self._remedy}")
        if caution := model.family.caution(model.sizes, self.space.mean.stop):
            cautions.append(caution)
        if is_normal(model.family) and (name := self.design.idle_grouping):
            cautions.append(
                f"Under normal errors, groups={name!r} alone leaves the rows independent, so this "
                f"is least squares. For a random intercept, add (1|{name}) to the formula."
            )
        cautions += self._scatter_cautions()
        if held := self._held_inside:
            cautions.append(
                f"{listing(held)} lies at a corner of the likelihood, or acts as one with another "
                "parameter. Tests hold it there; its standard error means nothing."
            )
        if pinned := [name for name in self.pinned if name not in held]:
            sequel = "; a simpler scatter structure would fit as well"
            if pinned[0] in self.design.names[: self.space.scatter.start]:
                sequel = ", and so rest on your bound"
            cautions.append(
                f"{listing(pinned)} ran to the end of its range. Tests hold it there{sequel}."
            )
        if self.estimated_df and isinstance(model.family, Student):
            if model.family.df == MOST_DF:
                cautions.append(
                    f"The degrees of freedom ran to their upper bound, {MOST_DF:g}: the tails are "
                    "no heavier than the normal's."
                )
            elif model.family.df == least_df(model):
                cautions.append(
                    f"The degrees of freedom ran to their lower bound, {model.family.df:g}. "
                    "Look for gross errors in the data."
                )
        return cautions

    @property
    @np.errstate(all="ignore")
    def _remedy(self) -> str:
        model, mean = self.model, self.space.mean
        if model.structure.original:
            return "Try fewer random parameters, uncorrelated ones, or other values in `start`."
        if model.structure.linear_mean:
            return "Try a simpler scatter structure or lighter tails."
        if not is_degenerate(model, self.estimate, Restriction.none(len(self.space)))[0]:
            return "Try other values in `start`."
        matrix, scale = unit_diagonal(self.estimate.expected[0, mean, mean])
        spread = scale * np.sqrt(np.diag(symmetric_inverse(matrix + 1e-12 * np.eye(len(scale)))))
        loose = np.flatnonzero(~(spread < 10 * np.abs(self.theta[mean])))
        names = listing(self.design.names[j] for j in loose) or "a parameter"
        return (
            f"The data do not determine {names}: the likelihood has no maximum there. Write a "
            "known value in the formula, try `bounds` or other values in `start`, or subtract the "
            "origin of an input that lies far from 0."
        )

    @property
    def all_cautions(self) -> list[str]:
        """Those of the REML fit too."""
        return list(dict.fromkeys([*self.cautions, *(self.reported.cautions if self.reml else ())]))

    def _scatter_cautions(self) -> Iterator[str]:
        structure, theta = self.model.structure, self.estimate.theta
        if self._is_out_of_range:
            yield f"{_OUT_OF_RANGE} That alone affects no other parameter."
        scale = structure.residual_scale(theta)[0]
        if any(cone.spectrum(self.theta)[0][0] > 1e13 * scale for cone in self.space.cones):
            yield (
                "The random effects are over a million times the residuals, so rounding may have "
                "spoilt the tests. Check whether the rows of a group are really distinct."
            )
        if abs(power := structure.power_of_mean(theta)) > 5:
            yield (
                f"The standard deviation goes as the mean to the power {power:.0f}, so the "
                "coefficients may be describing the scatter and not the mean. Base the "
                "variance function on a covariate instead."
            )

    @property
    def remarks(self) -> list[str]:
        """The cautions, and what else a reader of a test must know."""
        held = f"The df of {self.model.family} were estimated, and are held fixed in the tests."
        return [*self.cautions, *self.design.remarks, *[held] * self.estimated_df]

    @property
    def test_remarks(self) -> list[str]:
        return [*self.remarks, *[FROM_ML] * self.reml]


def restore_fit(
    design: Design,
    family: Family,
    params: Array,
    estimated_df: bool,
    events: Iterable[str],
    working: Array | None = None,
    state: Array | None = None,
) -> Solution:
    """The fit with these stored parameters: the same mode, whatever the search has become.

    The user's parameters lose digits when a predictor's origin is far away. The `working` ones do
    not, and serve unless another release has given them another meaning.
    """
    if state is not None:
        design = as_fitted(design).in_state(state)
    model, sample = prepare(design, family)
    theta = _working(model.space, params, working)
    design.tune(model, sample, theta, check=False)
    estimate = climb(model, sample, theta, Restriction.none(len(params)), scoring=False)
    if not np.isfinite(estimate.loglik[0]):  # The user's sigma2 has underflowed, or overflowed.
        estimate = maximize(model, sample, theta)
    estimate = judged(model, sample, estimate)
    estimate.converged &= design.is_settled(model, sample, estimate.theta)
    return Solution(design, model, sample, estimate, estimated_df, list(events))


def restore_reml(solution: Solution, params: Array, working: Array | None) -> None:
    """Show REML's estimates, at the mode of these stored ones."""
    linear, free = solution.linear, Restriction.none(len(params))
    assert linear
    theta, solution.reml = _working(solution.space, params, working), True
    estimate = climb(linear.restricted_model, solution.sample, theta, free, scoring=False)
    if np.isfinite(estimate.loglik[0]):
        linear.reml = estimate


def _working(space: Space, params: Array, stored: Array | None) -> Array:
    if (
        stored is not None
        and len(stored) == len(params)
        and np.allclose(space.to_user(stored), params, rtol=1e-12, atol=0)
    ):
        return stored[None]
    return space.from_user(params)[None]


def prepare(design: Design, family: Family) -> tuple[Model, Sample]:
    model = Model.of(family, design.structure)
    family.caution(model.sizes, model.space.mean.stop)
    sample = model.sample((design.y - design.structure.origin)[None])
    design.tune(model, sample)
    return model, sample


def estimates(solution: Solution) -> pd.DataFrame:
    """Each coefficient with its standard error from the expected information."""
    mean = solution.space.mean
    to_user = solution.space.matrix[mean]
    se = np.sqrt(((to_user @ solution.covariance()) * to_user).sum(axis=1))
    return pd.DataFrame(
        {"estimate": solution.params[mean], "se": se}, list(solution.design.names[mean])
    )
