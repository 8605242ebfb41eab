"""What the fit found."""

from typing import Any

import numpy as np
import pandas as pd

from ellipmix._errors import check_choice, warn
from ellipmix._estimates import scatter
from ellipmix._estimates.solution import estimates
from ellipmix._fit.base import FitPart
from ellipmix._model.family import Family
from ellipmix._progress import watched
from ellipmix._reports.literal import with_literal_labels
from ellipmix._reports.report import Part, Report, plain
from ellipmix._reports.summary import Summary
from ellipmix._tests.summary import notes, summarize


class Estimates(FitPart, Report):
    @property
    def reml(self) -> bool:
        """Whether the estimates, the predictions, `loglik`, `aic` and `bic` are REML's.

        Returns
        -------
        bool
            The tests do not depend on it.

        Examples
        --------
        >>> em.fit("distance ~ age + (1|subject)", em.datasets.orthodont(), reml=True).reml
        True
        """
        return self._solution.reml

    @property
    def coef(self) -> "pd.Series[float]":
        """The parameters of the mean.

        Returns
        -------
        Series
            The estimates, by name.

        Examples
        --------
        >>> m = em.fit("distance ~ age + sex + (1|subject)", em.datasets.orthodont())
        >>> m.coef.round(2).to_dict()
        {'Intercept': 15.39, 'age': 0.66, 'sex[T.Male]': 2.32}
        """
        return self.params.iloc[self._solution.space.mean]

    @property
    def se(self) -> "pd.Series[float]":
        """The standard errors of `coef`, from the expected information.

        Returns
        -------
        Series
            By name. For an interval use `confint`: two standard errors are too few in a small
            study.

        Examples
        --------
        >>> m = em.fit("distance ~ age + sex + (1|subject)", em.datasets.orthodont())
        >>> m.se.round(2).to_dict()
        {'Intercept': 0.88, 'age': 0.06, 'sex[T.Male]': 0.73}
        """
        return estimates(self._reported)["se"]

    @property
    def params(self) -> "pd.Series[float]":
        """All parameters: those of the mean, then those of the scatter.

        Returns
        -------
        Series
            The estimates, by the names that a hypothesis may use.

        Examples
        --------
        >>> m = em.fit("distance ~ age + sex + (1|subject)", em.datasets.orthodont())
        >>> list(m.params.index)
        ['Intercept', 'age', 'sex[T.Male]', 'var(Intercept|subject)', 'sigma2']
        """
        return pd.Series(self._reported.params, list(self._solution.design.names), name="estimate")

    @property
    def sigma2(self) -> float | None:
        """The residual scatter, which is a variance under normal errors.

        Returns
        -------
        float or None
            None for `fit_general`.

        Examples
        --------
        >>> m = em.fit("distance ~ age + sex + (1|subject)", em.datasets.orthodont())
        >>> print(f"{m.sigma2:.2f}")
        2.02
        """
        place = self._solution.model.structure.sigma2
        return None if place is None else float(self._reported.params[place])

    @property
    @with_literal_labels
    def delta(self) -> pd.DataFrame:
        """The scatter matrix of the random effects: their covariance under normal errors.

        Returns
        -------
        DataFrame
            Block diagonal over the random terms, and empty without any. With several groupings, the
            labels are "effect|group".

        Examples
        --------
        >>> m = em.fit("distance ~ age + (age|subject)", em.datasets.orthodont())
        >>> m.delta.round(2)
                   Intercept   age
        Intercept       4.81 -0.27
        age            -0.27  0.05
        """
        return scatter.delta(self._reported)

    @property
    def family(self) -> Family:
        """The law of the errors.

        Returns
        -------
        Family
            With its degrees of freedom, if the fit estimated them.

        Examples
        --------
        >>> rats = em.datasets.bodyweight()
        >>> m = em.fit("weight ~ time * diet + (time|rat)", rats, family="student(4)")
        >>> m.family.df
        4.0
        """
        return self._solution.model.family

    @property
    def loglik(self) -> float:
        """The log-likelihood at its maximum.

        Returns
        -------
        float
            The restricted one if `reml`.

        Examples
        --------
        >>> m = em.fit("distance ~ age + sex + (1|subject)", em.datasets.orthodont())
        >>> print(f"{m.loglik:.2f}")
        -217.43
        """
        return self._reported.loglik

    @property
    def aic(self) -> float:
        """Akaike's criterion, of which less is better.

        Returns
        -------
        float
            -2 `loglik` plus 2 for each parameter. Estimated df count as one.

        Examples
        --------
        >>> m = em.fit("distance ~ age + sex + (1|subject)", em.datasets.orthodont())
        >>> print(f"{m.aic:.2f}")
        444.86
        """
        return self._reported.aic

    @property
    def bic(self) -> float:
        """Schwarz's criterion, of which less is better.

        Returns
        -------
        float
            -2 `loglik` plus the logarithm of the number of rows for each parameter, as in lme4.

        Examples
        --------
        >>> m = em.fit("distance ~ age + sex + (1|subject)", em.datasets.orthodont())
        >>> print(f"{m.bic:.2f}")
        458.27
        """
        return self._reported.bic

    @property
    def icc(self) -> float:
        """The intraclass correlation. A model without random effects has none, and raises.

        Returns
        -------
        float
            The random effects' share of a row's scatter, each part averaged over the rows.

        Examples
        --------
        >>> m = em.fit("distance ~ age + sex + (1|subject)", em.datasets.orthodont())
        >>> print(f"{m.icc:.2f}")
        0.60
        """
        return scatter.icc(self._reported)

    @property
    def nobs(self) -> int:
        """The number of responses used.

        Returns
        -------
        int
            Without those that were `omitted`.

        Examples
        --------
        >>> em.fit("weight ~ time + (1|rat)", em.datasets.bodyweight()).nobs
        176
        """
        return len(self._solution.design.y)

    @property
    def ngroups(self) -> int:
        """The number of independent groups.

        Returns
        -------
        int
            Crossed factors usually link all rows into one. Without any grouping or correlation,
            each row is a group.

        Examples
        --------
        >>> em.fit("weight ~ time + (1|rat)", em.datasets.bodyweight()).ngroups
        16
        """
        return len(self._solution.model.groups)

    @property
    def omitted(self) -> int:
        """The number of rows left out for missing values.

        Returns
        -------
        int
            Only the columns that the model reads count.

        Examples
        --------
        >>> em.fit("y ~ x", {"x": [1, 2, 3, 4, 5], "y": [2.1, 3.9, np.nan, 8.2, 9.7]}).omitted
        1
        """
        return self._solution.design.labels.omitted

    @property
    def converged(self) -> bool:
        """Whether the estimate meets the conditions of a maximum, on the boundary too.

        Returns
        -------
        bool
            If it is False, report nothing from this fit.

        Examples
        --------
        >>> em.fit("weight ~ time + (1|rat)", em.datasets.bodyweight()).converged
        True
        """
        return self._solution.converged and self._reported.converged

    @property
    def singular(self) -> bool:
        """Whether some combination of the random effects has no estimated variance.

        Returns
        -------
        bool
            Whether `delta` lacks full rank. That is common in small studies, and the tests allow
            for it.

        Examples
        --------
        >>> em.fit("weight ~ time + (1|rat)", em.datasets.bodyweight()).singular
        False
        """
        return self._reported.singular

    @property
    def notes(self) -> tuple[str, ...]:
        """The cautions and remarks that the summary prints at its foot.

        Returns
        -------
        tuple of str
            Empty if there is nothing to say.

        Examples
        --------
        >>> em.fit("loss ~ air", em.datasets.stackloss(), family="student(2)").notes
        ('This family has no variances: the scatter parameters are squared scales.',)
        """
        return notes(self._solution)

    @with_literal_labels
    def vcov(self, information: str = "expected") -> pd.DataFrame:
        """Estimate the covariance matrix of `params`.

        Parameters
        ----------
        information : {"expected", "observed"}
            Which information matrix to invert.

        Returns
        -------
        DataFrame
            A row and a column for each parameter. NaN, with a warning, if the information is not
            positive definite.

        Examples
        --------
        >>> m = em.fit("distance ~ age + sex + (1|subject)", em.datasets.orthodont())
        >>> print(f"{m.vcov().loc['age', 'age'] ** 0.5:.4f}")
        0.0612
        """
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
        """List the scatter parameters, with variances and correlations.

        Returns
        -------
        DataFrame
            A row for each parameter. The columns group, effect and with say whose it is, and
            scatter is its estimate. variance is the variance or covariance that follows, where the
            family has one, and correlation is that of two random effects.

        Examples
        --------
        >>> m = em.fit("grain ~ variety + nitro + (1|block/variety)", em.datasets.oats())
        >>> m.varcorr()[["variance"]].round(1)
                                      variance
        var(Intercept|block)             178.7
        var(Intercept|block:variety)      84.7
        sigma2                           162.5
        """
        return scatter.varcorr(self._reported)

    @watched
    def summary(self, *, method: str = "auto") -> Summary:
        """Summarise the fit, with a test of each coefficient against zero.

        Parameters
        ----------
        method : str, default "auto"
            Which test, as for `test`.

        Returns
        -------
        Summary
            It prints the model, its scatter parameters and its coefficients. Those of a curve have
            95% intervals.

        Examples
        --------
        >>> m = em.fit("distance ~ age + sex + (1|subject)", em.datasets.orthodont())
        >>> m.summary().coefficients[["estimate", "se", "pvalue"]].round(3)
                     estimate     se  pvalue
        Intercept      15.386  0.878   0.000
        age             0.660  0.061   0.000
        sex[T.Male]     2.321  0.733   0.005
        """
        return summarize(self._solution, method)

    def to_frame(self) -> pd.DataFrame:
        """Give the coefficients of `summary` as a tidy table.

        Returns
        -------
        DataFrame
            A row for each: term, estimate, se, r, r_star and pvalue; for a curve also lower and
            upper.

        Examples
        --------
        >>> m = em.fit("distance ~ age + sex + (1|subject)", em.datasets.orthodont())
        >>> m.to_frame()[["term", "estimate", "se"]].round(3)
                  term  estimate     se
        0    Intercept    15.386  0.878
        1          age     0.660  0.061
        2  sex[T.Male]     2.321  0.733
        """
        return self.summary().to_frame()

    def to_dict(self) -> dict[str, Any]:
        """Give the `summary` in JSON's types.

        Returns
        -------
        dict
            The fields of `Summary`, and "params". What is unavailable is None.

        Examples
        --------
        >>> m = em.fit("distance ~ age + sex + (1|subject)", em.datasets.orthodont())
        >>> m.to_dict()["groups"]
        {'subject': 27}
        """
        return self.summary().to_dict() | {"params": plain(self.params)}

    def _parts(self) -> list[Part]:
        return summarize(self._solution, None)._parts()
