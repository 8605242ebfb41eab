"""The F tests of normal linear models, as methods."""

from abc import abstractmethod

import numpy as np

from ellipmix._arrays import Array
from ellipmix._inference.exact import FTests
from ellipmix._methods.method import Method, Verdicts
from ellipmix._methods.question import Contrasts, Question
from ellipmix._methods.search import Intervals, Search
from ellipmix._model.model import Model
from ellipmix._model.space import Restriction


class FMethod(Method):
    #: Why a test of the right kind of model can still be missing.
    failure = (
        "the REML fit did not converge, or leaves it no degrees of freedom. Use the default method."
    )

    @abstractmethod
    def tests(self, contrasts: Contrasts) -> FTests: ...

    def obstacle(self, model: Model, restriction: Restriction) -> str | None:
        if not model.is_normal_linear:
            return self.unavailable(
                "it needs normal errors, a linear mean, and a variance that does not follow the "
                "mean. Use the default method."
            )
        if restriction.involves(model.space.scatter).any():
            return self.unavailable("it tests only coefficients. Use the default method.")
        return None

    def verdicts(self, question: Question) -> Verdicts:
        assert question.contrasts
        return self._verdicts(question, self.tests(question.contrasts))

    def estimates(self, contrasts: Contrasts) -> tuple[Array, Array]:
        tests = self.tests(contrasts)
        return tests.excess, tests.se

    def intervals(self, search: Search) -> Intervals:
        assert search.contrasts
        tests = self.tests(search.contrasts)
        half = (
            np.where(search.coverage.sides, search.coverage.critical(tests.ddf), np.inf) * tests.se
        )
        found = Intervals.of(search.axis.estimate + tests.excess + half * [[-1], [1]], self.name)
        found.problem[np.isnan(found.values)] = self.unavailable(self.failure)
        return found

    def _verdicts(self, question: Question, tests: FTests) -> Verdicts:
        t, one_sided = tests.excess / tests.se, question.alternative != "two-sided"
        pvalue = tests.pvalue(question.df, question.alternative)
        verdicts = Verdicts.of(
            len(question),
            method=self.name,
            statistic="t" if one_sided else "F",
            value=t if one_sided else tests.value,
            pvalue=pvalue,
            root=t,
            ddf=tests.ddf,
        )
        verdicts.problem[np.isnan(pvalue)] = self.unavailable(self.failure)
        return verdicts


class Exact(FMethod):
    name = "exact"
    title = "the exact F test"
    failure = (
        "this design has none for this hypothesis. Unbalanced data seldom have one, nor does a "
        "quantity that mixes errors of several levels, as a mean in a split plot does. "
        "Use the default method."
    )

    def tests(self, contrasts: Contrasts) -> FTests:
        return contrasts.data.exact(contrasts.restriction)

    def verdicts(self, question: Question) -> Verdicts:
        return self._verdicts(question, question.exact)


class KenwardRoger(FMethod):
    name = "kenward-roger"
    title = "the Kenward-Roger test"

    def tests(self, contrasts: Contrasts) -> FTests:
        return contrasts.data.kenward_roger(contrasts.restriction)


class Satterthwaite(FMethod):
    name = "satterthwaite"
    title = "the Satterthwaite test"

    def tests(self, contrasts: Contrasts) -> FTests:
        return contrasts.data.satterthwaite(contrasts.restriction, contrasts.stated)
