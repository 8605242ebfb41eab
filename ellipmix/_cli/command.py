"""Runs the command: the fit and its results to stdout, and each problem as a line on stderr."""

import io
import json
import os
import sys
import warnings
from argparse import Namespace
from pathlib import Path
from typing import Any

import ellipmix
from ellipmix._cli.arguments import UsageError, parse_arguments
from ellipmix._data.remedies import CommandLine, speaking
from ellipmix._errors import EllipmixError, EllipmixWarning, listing, warn
from ellipmix._files.options import Options as FileOptions
from ellipmix._means.grid import Request
from ellipmix._means.tables import Options
from ellipmix._means.weights import CONTRAST_KINDS
from ellipmix._page.analysis import Analysis, Wanted, analyse
from ellipmix._page.document import report
from ellipmix._progress import progress
from ellipmix._reading import File
from ellipmix._reports.report import plain
from ellipmix._tests.resampling import make_plan

_SUCCESS, _FAILURE, _USAGE, _NOT_CONVERGED, _INTERRUPTED = 0, 1, 2, 3, 130


def main(argv: list[str] | None = None) -> int:
    """Run `ellipmix` with these arguments, and return its exit status."""
    for stream in (sys.stdout, sys.stderr):
        if isinstance(stream, io.TextIOWrapper):  # A label may be outside the terminal's alphabet.
            stream.reconfigure(errors="backslashreplace")
    try:
        with speaking(CommandLine()):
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


def _run(options: Namespace) -> int:
    with warnings.catch_warnings(record=True) as caught, progress("ellipmix"):
        warnings.simplefilter("always", EllipmixWarning)
        fit = _fit(options)
        _name_omitted_rows(fit)
        of_reading, wanted = [str(warning.message) for warning in caught], _wanted(options, fit)
        if options.report:
            source = "the standard input" if options.file == "-" else Path(options.file).name
            whole = report(fit._solution, fit._reader, wanted, options.report, source, of_reading)
            results = whole.only(wanted)
        else:
            results = analyse(fit._solution, fit._reader, wanted)
    cautions = list(dict.fromkeys(str(warning.message) for warning in caught))
    print(_json(fit, results, cautions) if options.json else results, flush=True)
    for caution in cautions:
        _say("warning", caution)
    converged = fit.converged and all(test.converged for test in results.tests)
    return _SUCCESS if converged else _NOT_CONVERGED


def _json(fit: ellipmix.Fit, results: Analysis, cautions: list[str]) -> str:
    wanted = results.wanted
    record: dict[str, Any] = {
        "version": ellipmix.__version__,
        "fit": results.summary.to_dict() | {"params": fit.params},
        "tests": results.tests,
        "anova": wanted.anova and {"type": wanted.anova, "terms": results.anova},
        "confint": wanted.confint
        and {
            "level": wanted.confint,
            "alternative": wanted.options.alternative,
            "intervals": results.intervals,
        },
        "warnings": cautions,
    }
    for key, found in {"means": results.means, "contrasts": results.contrasts}.items():
        if found:
            record[key] = [
                {"description": own.attrs["sources"][0], "rows": own} for _, own in found
            ]
    if results.derived is not None:
        record["derived"] = {
            "level": wanted.level,
            "alternative": wanted.options.alternative,
            "rows": results.derived,
        }
    return json.dumps(plain(record), indent=2, allow_nan=False)


def _fit(options: Namespace) -> ellipmix.Fit:
    reading = FileOptions(
        options.sheet, options.encoding, options.delimiter, options.decimal, options.na,
        options.factor, options.drop_rows, options.fill_down, options.long,
    )  # fmt: skip
    data = File(sys.stdin.buffer if options.file == "-" else options.file, reading)
    keys = ("random", "family", "correlation", "variance", "weights", "groups", "trust")
    model = {key: getattr(options, key) for key in keys}
    if options.is_curve:
        model |= {"parameters": options.parameters, "bounds": dict(options.bounds)}
        return ellipmix.fit_nonlinear(options.formula, data, dict(options.start) or None, **model)
    return ellipmix.fit(options.formula, data, **model, reml=options.reml)


def _name_omitted_rows(fit: ellipmix.Fit) -> None:
    """Here the user cannot look at the table that was read."""
    table = fit._reader.record()["table"]
    for name in table.columns:
        if len(rows := table.index[~table.is_complete([name])].unique()):
            warn(f"Rows without a value of {name!r} are left out: {listing(rows)}.")


def _wanted(options: Namespace, fit: ellipmix.Fit) -> Wanted:
    def request(factor: str) -> Request:
        at, slope = dict(options.at), options.slope
        return Request([factor], options.by, at, slope=slope, parameter=options.parameter)

    contrasts = []
    for first, *kinds in options.contrasts:
        is_kind = first in CONTRAST_KINDS and first not in fit._reader.record()["table"].columns
        if is_kind and not options.means:
            raise UsageError(f"Name the factor too, as in --contrasts arm {first}.")
        factors, kinds = (options.means, [first, *kinds]) if is_kind else ([first], kinds)
        contrasts += [(request(factor), kinds or "pairwise") for factor in factors]
    return Wanted(
        options.test,
        options.anova and int(options.anova),
        options.confint,
        list(map(request, options.means)),
        contrasts,
        options.reference,
        Options(options.method, 0.95, options.alternative, options.adjust, options.scale),
        make_plan(options.nsim, options.seed),
        dict(options.derived),
    )


def _say(kind: str, message: object) -> None:
    print(f"ellipmix: {kind}:", *str(message).splitlines(), file=sys.stderr)
