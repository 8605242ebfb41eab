"""What the fit found."""

from typing import Any

import numpy as np
import pandas as pd

from ellipmix._errors import check_choice, warn
from ellipmix._estimates import scatter
from ellipmix._estimates.solution import estimates
from ellipmix._fit.base import Fitted
from ellipmix._model.family import Family
from ellipmix._progress import watched
from ellipmix._reports.literal import with_literal_labels
from ellipmix._reports.report import Part, Report, plain
from ellipmix._reports.summary import Summary
from ellipmix._tests.summary import notes, summarize


class Estimates(Fitted, Report):
    @property
    def reml(self) -> bool:
        """Whether the estimates, `loglik`, `aic` and `bic` are REML's."""
        return self._solution.reml

    @property
    def coef(self) -> "pd.Series[float]":
        """The parameters of the mean."""
        return self.params.iloc[self._solution.space.mean]

    @property
    def se(self) -> "pd.Series[float]":
        """The standard errors of `coef`, from the expected information."""
        return estimates(self._reported)["se"]

    @property
    def params(self) -> "pd.Series[float]":
        """All parameters: those of the mean, then those of the scatter."""
        return pd.Series(self._reported.params, list(self._solution.design.names), name="estimate")

    @property
    def sigma2(self) -> float | None:
        """The residual scatter, a variance under normal errors. None for `fit_general`."""
        place = self._solution.model.structure.sigma2
        return None if place is None else float(self._reported.params[place])

    @property
    @with_literal_labels
    def delta(self) -> pd.DataFrame:
        """The scatter matrix of the random effects; empty without any."""
        return scatter.delta(self._reported)

    @property
    def family(self) -> Family:
        """The family, with its degrees of freedom if the fit estimated them."""
        return self._solution.model.family

    @property
    def loglik(self) -> float:
        return self._reported.loglik

    @property
    def aic(self) -> float:
        return self._reported.aic

    @property
    def bic(self) -> float:
        """With the logarithm of the number of rows, as in lme4 and nlme."""
        return self._reported.bic

    @property
    def icc(self) -> float:
        """The intraclass correlation: the random effects' share of a row's scatter, on average."""
        return scatter.icc(self._reported)

    @property
    def nobs(self) -> int:
        """The number of responses used."""
        return len(self._solution.design.y)

    @property
    def ngroups(self) -> int:
        """The number of independent groups."""
        return len(self._solution.model.groups)

    @property
    def omitted(self) -> int:
        """The number of rows left out for missing values."""
        return self._solution.design.labels.omitted

    @property
    def converged(self) -> bool:
        """Whether the estimate meets the conditions of a maximum, on the boundary too."""
        return self._solution.converged and self._reported.converged

    @property
    def singular(self) -> bool:
        """Whether the estimate of Delta lacks full rank."""
        return self._reported.singular

    @property
    def notes(self) -> tuple[str, ...]:
        """What the summary prints at its foot."""
        return notes(self._solution)

    @with_literal_labels
    def vcov(self, information: str = "expected") -> pd.DataFrame:
        """The covariance of `params`, from the "expected" or the "observed" information."""
        check_choice("information", information, ("expected", "observed"))
        to_user, names = (
            self._solution.space.jacobian(self._reported.theta),
            list(self._solution.design.names),
        )
        covariance = self._reported.covariance(information)
        if np.isnan(covariance).any():
            warn(
                f"The covariance is unavailable: the {information} information is not positive "
                "definite, as can happen on the boundary. Use confint() for intervals."
            )
        with np.errstate(all="ignore"):  # A sigma2 out of range has been warned of.
            return pd.DataFrame(to_user @ covariance @ to_user.T, names, names)

    @with_literal_labels
    def varcorr(self) -> pd.DataFrame:
        """The scatter parameters, with variances where the family has them, and correlations."""
        return scatter.varcorr(self._reported)

    @watched
    def summary(self, *, method: str = "auto") -> Summary:
        """The scatter parameters, and each coefficient with r* and a p-value."""
        return summarize(self._solution, method)

    def to_frame(self) -> pd.DataFrame:
        """A row for each coefficient: term, estimate, se, r, r_star and pvalue."""
        return self.summary().to_frame()

    def to_dict(self) -> dict[str, Any]:
        """The summary and `params` in JSON's types."""
        return self.summary().to_dict() | {"params": plain(self.params)}

    def _parts(self) -> list[Part]:
        return summarize(self._solution, None)._parts()
