"""The sign-flip test as a method, and as a check on the others."""

import numpy as np

from ellipmix._arrays import Array
from ellipmix._inference.sign_flips import Flips, sign_flips
from ellipmix._methods.method import NOT_CONVERGED, Method, Verdicts, normal_root
from ellipmix._methods.question import Question
from ellipmix._model.model import Model
from ellipmix._model.space import Restriction

_LEAST_DRAWS = 2000


class SignFlip(Method):
    name = "sign-flip"
    title = "the sign-flip test"

    @property
    def cited(self) -> str:
        return f"{self.title} of Hemerik, Goeman and Finos (2020), taken over groups"

    def obstacle(self, model: Model, restriction: Restriction) -> str | None:
        if restriction.involves(slice(model.space.mean.stop, None)).any():
            return self.unavailable("it tests only the mean. Use the default method.")
        if len(model.sizes) == 1:
            return self.unavailable(
                "it flips independent groups, and crossed factors or a single series or field "
                "leave only one. Use the default method."
            )
        return None

    def _flips(self, question: Question) -> Flips:
        draws, seed = max(question.plan.nsim, _LEAST_DRAWS), question.plan.seed
        fits = question.restriction, question.fits
        return sign_flips(question.model, question.sample, *fits, draws, seed)

    def verdicts(self, question: Question) -> Verdicts:
        flips, alternative = self._flips(question), question.alternative
        pvalue = flips.pvalue(alternative)
        verdicts = Verdicts.of(
            len(question),
            method=self.name,
            statistic=self.name,
            value=flips.observed,
            pvalue=pvalue,
            root=normal_root(pvalue, flips.observed, alternative),
            converged=question.fits.null_converged,
        )
        floor = np.maximum(flips.floor, flips.tied) / _sides(alternative)
        for j in np.flatnonzero(floor > 0.05):
            verdicts.problem[j] = (
                f"So few groups bear on this hypothesis that sign flips cannot give a p-value "
                f"below {floor[j]:.3g}."
            )
        verdicts.problem[~verdicts.converged] = NOT_CONVERGED
        verdicts.problem[np.isnan(pvalue)] = self.unavailable(
            "there is no null fit at which the mean alone identifies its parameters."
        )
        return verdicts

    def checks(self, question: Question) -> Array:
        """The p-values, with NaN wherever they are no fair check on another test."""
        too_few = len(question.model.sizes) < 5  # Even one-sided, the least p-value is 1/16.
        if too_few or self.obstacle(question.model, question.restriction):
            return np.full(len(question), np.nan)
        flips, sides = self._flips(question), _sides(question.alternative)
        # Ties alone must not put the p-value beyond 0.1, where it casts doubt on a finding.
        fair = (flips.floor / sides <= 0.05) & (flips.tied / sides <= 0.1)
        return np.where(
            fair & question.fits.null_converged, flips.pvalue(question.alternative), np.nan
        )


def _sides(alternative: str) -> int:
    """By what a one-sided test divides the least p-value."""
    return 1 if alternative == "two-sided" else 2
