"""Several results of one fit, computed together so that all are of the same mode."""

import math
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import Any

import pandas as pd

from ellipmix._data.columns import Factor
from ellipmix._design.reader import Reader
from ellipmix._design.regression import RegressionDesign, with_terms
from ellipmix._estimates.solution import Solution
from ellipmix._formulas.mean import Predictor
from ellipmix._inference.simulation import Plan
from ellipmix._means import tables
from ellipmix._means.derived import derived
from ellipmix._means.grid import Grid, Request
from ellipmix._means.tables import Options
from ellipmix._means.weights import Kind
from ellipmix._methods.auto import as_method
from ellipmix._methods.question import USUAL_PLAN
from ellipmix._methods.search import Coverage
from ellipmix._reports.frame import anova_parts, estimate_parts, interval_parts
from ellipmix._reports.report import Part, Report
from ellipmix._reports.summary import Summary
from ellipmix._reports.test import TestResult
from ellipmix._tests import single
from ellipmix._tests.anova import anova
from ellipmix._tests.intervals import Quantities, confint
from ellipmix._tests.nulls import parse_null
from ellipmix._tests.summary import summarize

_MOST_LEVELS = 30  # Of a factor whose means are shown unasked.
_MOST_FOR_PAIRS = 6


@dataclass(frozen=True)
class Wanted:
    """What to compute beside the summary. `contrasts` pairs each request with its kind."""

    tests: Sequence[str | Sequence[str]] = ()
    anova: int | None = None
    confint: float | None = None
    means: Sequence[Request] = ()
    contrasts: Sequence[tuple[Request, Kind]] = ()
    reference: Any = None
    options: Options = field(default_factory=Options)
    plan: Plan = USUAL_PLAN
    #: Functions of the parameters, by their names.
    derived: Mapping[str, str] = field(default_factory=dict)

    @property
    def level(self) -> float:
        return self.confint or self.options.level

    def completed(self, solution: Solution, reader: Reader) -> "Wanted":
        """For a page: with what a reader expects, wherever nothing of its kind was asked for."""
        design, more = solution.design, dict[str, Any]()
        if not any(term.variables for term in design.terms):
            return replace(self, confint=self.level)
        if not self.tests:
            more["anova"] = self.anova or 2
        if not (self.means or self.contrasts):
            factors = _factors(with_terms(design, "A report"), reader)
            more["means"] = [request for request, _ in factors]
            more["contrasts"] = [
                (r, "pairwise") for r, count in factors if count <= _MOST_FOR_PAIRS
            ]
        return replace(self, **more)


@dataclass(repr=False)
class Analysis(Report):
    wanted: Wanted
    summary: Summary
    tests: list[TestResult]
    anova: pd.DataFrame | None
    intervals: pd.DataFrame | None
    means: list[tuple[Grid, pd.DataFrame]]
    contrasts: list[tuple[Grid, pd.DataFrame]]
    derived: pd.DataFrame | None

    def only(self, wanted: Wanted) -> "Analysis":
        """Without what `completed` has added to these wishes."""
        return replace(
            self,
            wanted=wanted,
            means=self.means[: len(wanted.means)],
            contrasts=self.contrasts[: len(wanted.contrasts)],
        )

    def test_sections(self) -> list[list[Part]]:
        wanted, sections = self.wanted, [test._parts() for test in self.tests]
        if self.anova is not None and wanted.anova:
            sections.append(anova_parts(self.anova, wanted.anova, wanted.options.method))
        if self.intervals is not None and wanted.confint:
            sections.append(
                interval_parts(self.intervals, wanted.confint, wanted.options.alternative)
            )
        if self.derived is not None:
            sections.append(estimate_parts(self.derived, "Derived quantities:"))
        return sections

    def _parts(self) -> list[Part]:
        sections = [self.summary._parts(), *self.test_sections()]
        sections += [estimate_parts(table) for _, table in (*self.means, *self.contrasts)]
        return [part for section in sections for part in ("", "", *section)]


def analyse(solution: Solution, reader: Reader, wanted: Wanted) -> Analysis:
    options, loglik = wanted.options, solution.loglik
    side, method = options.alternative, options.method

    def grid(request: Request) -> Grid:
        return Grid(with_terms(solution.design, "A table of means"), reader, request)

    tests = [
        single.test(parse_null(solution, one), side, method, wanted.plan) for one in wanted.tests
    ]
    terms = anova(solution, wanted.anova, method) if wanted.anova else None
    ends = None
    if wanted.confint:
        ends = confint(
            Quantities.parse(solution, None), Coverage(wanted.confint, side), "r*", method
        )
    plain = replace(options, alternative="two-sided", adjust=None)
    means = [(own, tables.means(solution, own, plain)) for own in map(grid, wanted.means)]
    contrasts = [
        (own := grid(request), tables.contrasts(solution, own, kind, wanted.reference, options))
        for request, kind in wanted.contrasts
    ]
    functions = None
    if wanted.derived:
        coverage = Coverage(wanted.level, side)
        functions = derived(solution, wanted.derived, coverage, as_method(method))
    summary = summarize(solution, method)
    if solution.converged and solution.loglik > loglik:
        return analyse(solution, reader, wanted)  # A null fit found a higher mode.
    return Analysis(wanted, summary, tests, terms, ends, means, contrasts, functions)


def _factors(design: RegressionDesign, reader: Reader) -> list[tuple[Request, int]]:
    """Each factor of the mean, or of each parameter of a curve, with its number of levels."""
    reads = reader.model_columns(design).reads
    return [found for one in design.mean.predictors for found in _factors_of(one, reads)]


def _factors_of(
    predictor: Predictor, reads: Mapping[str, Sequence[str]]
) -> Iterator[tuple[Request, int]]:
    """Of factors that interact, the first is shown within the next."""
    variables, terms, shown = predictor.variables, predictor.terms, set[str]()
    levels = {name: len(own.levels) for name, own in variables.items() if isinstance(own, Factor)}
    for name, count in levels.items():
        if not 1 < count <= _MOST_LEVELS or shown.intersection(reads[name]):
            continue
        partners = (v for term in terms if name in term.variables for v in term.variables)
        others = [
            v
            for v in partners
            if levels.get(v, math.inf) <= 12 and not set(reads[v]) & set(reads[name])
        ]
        yield Request([name], others[:1], parameter=predictor.parameter or None), count
        shown.update(column for own in (name, *others[:1]) for column in reads[own])
