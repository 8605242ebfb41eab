"""Hypotheses on one fit, put as questions to the methods."""

from collections.abc import Sequence
from typing import Any

import numpy as np
import pandas as pd

from ellipmix._errors import EllipmixError, listing, warn
from ellipmix._estimates.solution import Solution
from ellipmix._inference.adjustment import FORMS
from ellipmix._inference.statistics import (
    Maxima,
    NullAndFull,
    Statistics,
    fit_null,
    statistics,
)
from ellipmix._methods.auto import METHODS
from ellipmix._methods.method import Contrasts, Method, Question, Verdicts
from ellipmix._model.space import Restriction
from ellipmix._reports.frame import with_notes

RESTARTED = (
    "A null fit had a higher likelihood than the full fit, which had found only a local mode. "
    "The full fit was restarted from it, and its estimates have changed."
)
_CELLS = 200_000


def null_fits(solution: Solution, restriction: Restriction) -> NullAndFull:
    """The null fits. If one exposes a higher mode, `solution` moves there and all are redone."""
    while True:  # Each pass raises the likelihood; an unbounded one soon fails to converge.
        fits = fit_null(solution.model, solution.sample, solution.estimate, restriction)
        if not fits.restarted.any():
            return fits
        solution.estimate = fits.full[np.argsort(-fits.full.loglik)[:1]]
        if RESTARTED not in solution.events:
            solution.events.append(RESTARTED)
        warn(RESTARTED)
        if not solution.converged:
            fits.full = solution.estimate.repeat(len(fits.null))
            return fits


def ask(solution: Solution, restriction: Restriction, method: Method, **options: Any) -> Question:
    """The null fits and the likelihood-ratio statistics. `options` are fields of `Question`."""
    model, sample = solution.model, solution.sample
    if obstacle := method.obstacle(model, restriction):
        raise EllipmixError(obstacle)
    length = max(1, _CELLS // len(solution.space) ** 2)
    while True:
        before, maxima, found = solution.estimate, [], []
        for first in range(0, len(restriction), length):
            fits = null_fits(solution, restriction[first : first + length])
            maxima.append(Maxima.of(fits))
            found.append(statistics(model, sample, fits, method.form))
        if len(found) == 1 or solution.estimate is before or not solution.converged:
            break
    options.setdefault("contrasts", Contrasts.of(solution.linear, restriction))
    both = Maxima.concatenate(maxima), Statistics.concatenate(found)
    return Question(model, sample, restriction, *both, **options)


def with_verdicts(table: pd.DataFrame, verdicts: Verdicts, *more: Sequence[str]) -> pd.DataFrame:
    """The table, naming each row's test, with its notes. `more` are other problems of each row."""
    problems = [next(filter(None, own), "") for own in zip(verdicts.problem, *more, strict=True)]
    table = with_notes(table, problems, verdicts.remark.tolist())
    return with_sources(table, verdicts.method.tolist(), verdicts.reason.tolist())


def with_sources(table: pd.DataFrame, methods: list[str], reasons: list[str]) -> pd.DataFrame:
    """Record each row's method: in `attrs`, so that a table of numbers stays one."""
    rows: dict[str, list[object]] = {}
    for label, name, reason in zip(table.index, methods, reasons, strict=True):
        if name and name not in FORMS:
            why = f", as {reason}" if reason else ""
            rows.setdefault(f"{METHODS[name].title}{why}", []).append(label)
    lines = [f"From {text}: {listing(labels, 6)}." for text, labels in rows.items()]
    if any(len(labels) == len(table) for labels in rows.values()):
        lines = [f"From {text}." for text in rows]
    for form in FORMS.keys() & methods:
        lines.append(
            f"{'Otherwise from' if rows else 'From'} {METHODS[form].title}, {form} method."
        )
    table.attrs = {
        "method": dict(zip(map(str, table.index), methods, strict=True)),
        "sources": lines,
    }
    return table
