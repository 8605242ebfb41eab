"""What R may ask. Most requests are methods of `Fit`; the rest add what R's methods need."""

from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np
import pandas as pd

from ellipmix._api import compare
from ellipmix._errors import warn
from ellipmix._estimates.effects import ranef
from ellipmix._fit import Fit
from ellipmix._for_r import columns, parts, plots, wire
from ellipmix._for_r.design import RecordReader, r_name
from ellipmix._for_r.estimates import estimate
from ellipmix._for_r.means import self_starts
from ellipmix._for_r.residual import describe_correlation, describe_variances
from ellipmix._for_r.wire import Record
from ellipmix._limits import CONTRASTS
from ellipmix._means.combinations import assess
from ellipmix._methods.auto import as_method
from ellipmix._methods.search import Coverage
from ellipmix._reports.frame import row_notes
from ellipmix._reports.test import TestResult
from ellipmix._tests.outcomes import with_verdicts
from ellipmix._tests.summary import summarize


def _summary(fit: Fit, method: str | None = None) -> Record:
    summary = summarize(fit._solution, method)
    notes = [*row_notes(summary.coefficients), *summary.notes]
    return vars(summary) | {"scatter": _varcorr(fit), "notes": notes}


def _varcorr(fit: Fit) -> Record:
    """The table, and Delta for each grouping."""
    design, table = fit._solution.design, fit.varcorr()
    table[["effect", "with"]] = table[["effect", "with"]].map(r_name)
    effects = pd.Index([r_name(name) for term in design.random for name in term.names])
    owners = pd.Index([term.group for term in design.random for _ in term.names])
    whole = pd.DataFrame(fit.delta.to_numpy(), effects, effects)
    deltas = {group: whole.loc[owners == group, owners == group] for group in owners.unique()}
    return {"table": table, "deltas": deltas, "sigma2": fit.sigma2}


def _ranef(fit: Fit) -> Record:
    tables = ranef(fit._reported)
    return {group: table.rename(columns=r_name) for group, table in tables.items()}


def _test(fit: Fit, **options: Any) -> Record:
    return _described(fit.test(**options))


def _described(test: TestResult) -> Record:
    words = {"title": test._title, "checked": test._checked, "used": test._used}
    return vars(test) | words | {"adjusted": test.adjusted}


def _anova(fit: Fit, **options: Any) -> Record:
    table = fit.anova(**options)
    return {"table": table, "notes": [*row_notes(table), *fit._solution.test_remarks]}


def _profile(fit: Fit, which: str, level: float, method: str, values: Any = None) -> Record:
    curves = fit.profile(which, values, method=method)
    return {"curves": curves, "interval": fit.confint(which, level, method=method)}


def _calibrate(fit: Fit, truth: Fit | None = None, **options: Any) -> Record:
    result = fit.calibrate(truth=truth, **options)
    return vars(result) | {"table": result.table, "discrepancy": result.discrepancy()}


def _on_grid(table: Callable[..., Any], fit: Fit, grid: Record, **options: Any) -> Any:
    return table(Fit(fit._solution, RecordReader({}, grid)), **options)


def _adjust(
    fit: Fit, rows: Record, nulls: Any, families: Any, rule: str, method: str, **coverage: Any
) -> pd.DataFrame:
    """Combinations that emmeans or multcomp has chosen, each with its offset as a last entry."""
    matrix, labels = wire.matrix(rows), wire.numbers(families)
    members = [np.flatnonzero(labels == label) for label in np.unique(labels)]
    CONTRASTS.check(len(matrix))
    found = assess(
        fit._solution, matrix, np.abs(matrix), members, rule, Coverage(**coverage),
        as_method(method), wire.numbers(nulls),
    )  # fmt: skip
    table = with_verdicts(
        found.table.set_axis(range(1, len(matrix) + 1)), found.verdicts, found.problems
    )
    table.attrs["sources"] += [f"Note: {note}" for note in fit._solution.cautions]
    return table


def _kenward_roger(fit: Fit) -> Record | None:
    linear = fit._solution.linear
    if linear is None or not linear.reml.converged[0]:
        return None
    names = ("plain", "adjusted", "slopes", "weights")
    found = dict(zip(names, map(np.ravel, linear.kenward_roger_matrices()), strict=True))
    return found if all(np.isfinite(part).all() for part in found.values()) else None


def _vcov(fit: Fit, information: str) -> pd.DataFrame:
    """emmeans and others make p-values of it, and print none of our notes."""
    for caution in () if fit.converged else fit._solution.cautions:
        warn(caution)
    return fit.vcov(information)


REQUESTS: dict[str, Callable[..., Any]] = {
    "correlation": describe_correlation,
    "variance": describe_variances,
    "cautions": columns.cautions,
    "width": columns.width,
    "self_starts": self_starts,
    "estimate": estimate,
    "summary": _summary,
    "varcorr": _varcorr,
    "vcov": _vcov,
    "icc": lambda fit: fit.icc,
    "test": _test,
    "compare": lambda *fits, **options: _described(compare(*fits, **options)),
    "anova": _anova,
    "confint": Fit.confint,
    "derived": Fit.derived,
    "profile": _profile,
    "pairwise": partial(_on_grid, Fit.pairwise),
    "means": partial(_on_grid, Fit.means),
    "contrasts": partial(_on_grid, Fit.contrasts),
    "adjust": _adjust,
    "kenward_roger": _kenward_roger,
    "equivalence": Fit.equivalence,
    "power": Fit.power,
    "ranef": _ranef,
    "conditional_variances": parts.conditional_variances,
    "other_loglik": parts.other_loglik,
    "predict": parts.predict,
    "residuals": parts.residuals,
    "trajectories": plots.trajectories,
    "residual_points": plots.residual_points,
    "simulate": Fit.simulate,
    "bootstrap": Fit.bootstrap,
    "calibrate": _calibrate,
    "diagnostics": Fit.diagnostics,
    "envelope": Fit.envelope,
    "influence": Fit.influence,
    "compare_families": Fit.compare_families,
}
