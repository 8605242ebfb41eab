"""Hypotheses on one fit, put as questions to the methods."""

from collections.abc import Sequence
from typing import Any

import numpy as np
import pandas as pd

from ellipmix._arrays import Array, keep_freed_memory
from ellipmix._errors import EllipmixError, listing, warn
from ellipmix._estimates.solution import Solution
from ellipmix._inference.adjustment import FORMS, Form
from ellipmix._inference.statistics import (
    Maxima,
    NullAndFull,
    Statistics,
    fit_null,
    statistics,
)
from ellipmix._methods.auto import METHODS
from ellipmix._methods.method import Method, Verdicts
from ellipmix._methods.question import Contrasts, Question
from ellipmix._model.space import Restriction
from ellipmix._reports.frame import row_labels, with_notes

RESTARTED = (
    "A null fit had a higher likelihood than the full fit, which had found only a local mode. "
    "The full fit was restarted from it, and its estimates have changed."
)
_CELLS = 200_000


def null_fits(
    solution: Solution,
    restriction: Restriction,
    near: Array | None = None,
    thorough: Array | bool = True,
) -> NullAndFull:
    """The null fits. If one exposes a higher mode, `solution` moves there and all are redone."""
    while True:  # Each pass raises the likelihood; an unbounded one soon fails to converge.
        fits = fit_null(
            solution.model, solution.sample, solution.estimate, restriction, near, thorough
        )
        if not fits.restarted.any():
            return fits
        solution.estimate = fits.full[np.argsort(-fits.full.loglik)[:1]]
        if RESTARTED not in solution.events:
            solution.events.append(RESTARTED)
        warn(RESTARTED)
        if not solution.converged:
            fits.full = solution.estimate.repeat(len(fits.null))
            return fits


def ask(
    solution: Solution,
    restriction: Restriction,
    method: Method,
    thorough: bool = True,
    **options: Any,
) -> Question:
    """`options` are fields of `Question`."""
    if obstacle := method.obstacle(solution.model, restriction):
        raise EllipmixError(obstacle)
    return pose(
        solution,
        restriction,
        *ratios(solution, restriction, method.form, None, thorough),
        **options,
    )


def ratios(
    solution: Solution,
    restriction: Restriction,
    form: Form,
    near: Array | None = None,
    thorough: Array | bool = True,
) -> tuple[Maxima, Statistics]:
    """The null fits and the likelihood-ratio statistics, in runs of bounded memory."""
    length = max(1, _CELLS // len(solution.space) ** 2)
    keep_freed_memory()
    thorough = np.broadcast_to(thorough, len(restriction))
    while True:
        before, maxima, found = solution.estimate, [], []
        for first in range(0, len(restriction), length):
            run = slice(first, first + length)
            start = None if near is None else near[run]
            fits = null_fits(solution, restriction[run], start, thorough[run])
            maxima.append(Maxima.of(fits))
            found.append(statistics(solution.model, solution.sample, fits, form))
        if len(found) == 1 or solution.estimate is before or not solution.converged:
            return Maxima.concatenate(maxima), Statistics.concatenate(found)


def pose(
    solution: Solution, restriction: Restriction, fits: Maxima, found: Statistics, **options: Any
) -> Question:
    options.setdefault("contrasts", Contrasts.of(solution.linear, restriction))
    return Question(solution.model, solution.sample, restriction, fits, found, **options)


def with_verdicts(table: pd.DataFrame, verdicts: Verdicts, *more: Sequence[str]) -> pd.DataFrame:
    """The table, naming each row's test, with its notes. `more` are other problems of each row."""
    problems = [next(filter(None, own), "") for own in zip(verdicts.problem, *more, strict=True)]
    table = with_notes(table, problems, verdicts.remark.tolist())
    return with_sources(table, verdicts.method.tolist(), verdicts.reason.tolist())


def with_sources(table: pd.DataFrame, methods: list[str], reasons: list[str]) -> pd.DataFrame:
    """Record each row's method: in `attrs`, so that a table of numbers stays one."""
    rows: dict[str, list[object]] = {}
    for label, name, reason in zip(row_labels(table), methods, reasons, strict=True):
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
    table.attrs |= {
        "method": dict(zip(map(str, table.index), methods, strict=True)),
        "sources": lines,
    }
    return table
