"""Runs the command: the fit and its results to stdout, and each problem as a line on stderr."""

import io
import json
import os
import sys
import warnings
from argparse import Namespace
from dataclasses import dataclass

import pandas as pd

import ellipmix
from ellipmix._cli.arguments import UsageError, parse_arguments
from ellipmix._cli.names import label_columns, mentioned_names
from ellipmix._data.files import read_grid
from ellipmix._data.sheet import find_sheet
from ellipmix._data.sheet_columns import Reading, SheetColumns
from ellipmix._errors import EllipmixError, EllipmixWarning
from ellipmix._reports.frame import anova_parts, interval_parts
from ellipmix._reports.report import Part, Report, plain

_SUCCESS, _FAILURE, _USAGE, _NOT_CONVERGED, _INTERRUPTED = 0, 1, 2, 3, 130


def main(argv: list[str] | None = None) -> int:
    """Run `ellipmix` with these arguments, and return its exit status."""
    for stream in (sys.stdout, sys.stderr):
        if isinstance(stream, io.TextIOWrapper):  # A label may be outside the terminal's alphabet.
            stream.reconfigure(errors="backslashreplace")
    try:
        return _run(parse_arguments(argv))
    except UsageError as error:
        _say("error", error)
        return _USAGE
    except EllipmixError as error:
        _say("error", error)
    except KeyboardInterrupt:
        return _INTERRUPTED
    except BrokenPipeError:  # The reader has gone; Python would fail again, flushing at exit.
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
    except OSError as error:
        _say("error", f"Cannot write the result: {error.strerror}.")
    except Exception as error:
        _say("error", f"Unexpected {type(error).__name__}: {error}. Please report this as a bug.")
    return _FAILURE


@dataclass(repr=False)
class _Results(Report):
    options: Namespace
    fit: ellipmix.Fit
    tests: list[ellipmix.TestResult]
    anova: pd.DataFrame | None
    intervals: pd.DataFrame | None
    summary: ellipmix.Summary

    def _parts(self) -> list[Part]:
        options, sections = self.options, [part._parts() for part in (self.summary, *self.tests)]
        if self.anova is not None:
            sections.append(anova_parts(self.anova, int(options.anova), options.method))
        if self.intervals is not None:
            sections.append(interval_parts(self.intervals, options.confint, options.alternative))
        return [part for section in sections for part in ("", "", *section)]

    def to_json(self, cautions: list[str]) -> str:
        options = self.options
        record = {
            "version": ellipmix.__version__,
            "fit": self.summary.to_dict() | {"params": self.fit.params},
            "tests": self.tests,
            "anova": options.anova and {"type": int(options.anova), "terms": self.anova},
            "confint": options.confint
            and {
                "level": options.confint,
                "alternative": options.alternative,
                "intervals": self.intervals,
            },
            "warnings": cautions,
        }
        return json.dumps(plain(record), indent=2, allow_nan=False)


def _run(options: Namespace) -> int:
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always", EllipmixWarning)
        results = _analyse(_fit(options), options)
    cautions = list(dict.fromkeys(str(warning.message) for warning in caught))
    print(results.to_json(cautions) if options.json else results, flush=True)
    for caution in cautions:
        _say("warning", caution)
    converged = results.fit.converged and all(test.converged for test in results.tests)
    return _SUCCESS if converged else _NOT_CONVERGED


def _fit(options: Namespace) -> ellipmix.Fit:
    names = mentioned_names(options)
    grid = read_grid(options.file, names, options.sheet, options.encoding, options.delimiter)
    sheet = find_sheet(grid, names, options.drop_rows, options.factor)
    data = SheetColumns(
        sheet, Reading(options.decimal, options.na, options.factor), label_columns(options)
    )
    keys = ("random", "family", "correlation", "variance", "weights", "groups")
    model = {key: getattr(options, key) for key in keys}
    if options.start:
        return ellipmix.fit_nonlinear(options.formula, data, dict(options.start), **model)
    return ellipmix.fit(options.formula, data, **model, reml=options.reml)


def _analyse(fit: ellipmix.Fit, options: Namespace) -> _Results:
    alternative, method, loglik = options.alternative, options.method, fit.loglik
    tests = [
        fit.test(hypothesis, alternative, method, nsim=options.nsim, seed=options.seed)
        for hypothesis in options.test
    ]
    anova = fit.anova(options.anova, method=method) if options.anova else None
    intervals = None
    if options.confint:
        intervals = fit.confint(level=options.confint, alternative=alternative, method=method)
    summary = fit.summary(method=method)
    if fit.converged and fit.loglik > loglik:
        return _analyse(fit, options)  # A null fit found a higher mode: report on that one only.
    return _Results(options, fit, tests, anova, intervals, summary)


def _say(kind: str, message: object) -> None:
    print(f"ellipmix: {kind}:", *str(message).splitlines(), file=sys.stderr)
