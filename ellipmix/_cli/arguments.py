"""The options of the command. Scripts rely on each of them, so none may change its meaning."""

import argparse
import re
from pathlib import Path
from typing import Any, NoReturn

import ellipmix
from ellipmix._curves.self_starts import SELF_STARTS
from ellipmix._estimates.scales import SCALES
from ellipmix._files.cells import clean
from ellipmix._formulas.tokens import NUMBER, split
from ellipmix._inference.statistics import ALTERNATIVES
from ellipmix._means.weights import CONTRAST_KINDS
from ellipmix._methods.auto import METHODS
from ellipmix._methods.multiplicity import RULES

_METHOD = f"of all tests and intervals: {', '.join(METHODS)}; default: auto"
_EXAMPLE = """example:
  ellipmix fit data.csv "bp ~ time + group" --random "~time|rat" --family "student(4)" --test group
"""


class UsageError(Exception):
    """The command line is wrong, whatever the data are."""


class _Parser(argparse.ArgumentParser):
    def error(self, message: str) -> NoReturn:
        raise UsageError(f"{message}. See '{self.prog} --help'.")


def parse_arguments(argv: list[str] | None) -> argparse.Namespace:
    # An abbreviation that works today would break when an option is added.
    parser = _Parser(prog="ellipmix", description="Small-sample tests.", allow_abbrev=False)
    parser.add_argument("--version", action="version", version=f"ellipmix {ellipmix.__version__}")
    fit = parser.add_subparsers(dest="command", required=True).add_parser(
        "fit",
        help="fit an elliptical model to a file, and test it",
        description="Fit an elliptical model by maximum likelihood, with small-sample tests.",
        usage="%(prog)s FILE FORMULA [options]",
        epilog=_EXAMPLE,
        formatter_class=argparse.RawDescriptionHelpFormatter,
        allow_abbrev=False,
    )
    fit.add_argument("file", metavar="FILE", help="CSV, xlsx and others; - for standard input")
    fit.add_argument("formula", metavar="FORMULA", type=clean, help='such as "y ~ x + (1|id)"')
    _add_model(fit)
    _add_curve(fit)
    _add_results(fit)
    _add_means(fit)
    _add_reading(fit)
    options = parser.parse_args(argv)
    if options.alternative != "two-sided" and not (
        options.test or options.confint or options.contrasts or options.derived
    ):
        fit.error(
            "--alternative applies to --test and --confint, and neither is given (nor --contrasts)"
        )
    if (options.by or options.at or options.slope) and not (options.means or options.contrasts):
        fit.error("--by, --at and --slope apply to --means and --contrasts, and neither is given")
    if options.parameter and not (options.means or options.contrasts):
        fit.error("--parameter applies to --means and --contrasts; covariates go in --parameters")
    if len(dict(options.derived)) < len(options.derived):
        fit.error("two of --derived have the same name")
    if (options.reference or options.adjust) and not options.contrasts:
        fit.error("--reference and --adjust apply to --contrasts, which is not given")
    if options.report and _is_same_file(options.report, options.file):
        fit.error("--report names the file of the data, which it would overwrite")
    starts_itself = re.search(rf"\b({'|'.join(SELF_STARTS)})\s*\(", options.formula)
    options.is_curve = any([options.start, options.parameters, options.bounds, starts_itself])
    if options.reml and options.is_curve:
        fit.error("--reml is for linear models, and this one is a curve")
    return options


def _add_model(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument_group("the model (* may be repeated)").add_argument
    add(
        "--random",
        action="append",
        type=clean,
        help='* random effects, as "~time|rat" or "Asym ~ 1|tree"',
    )
    add("--family", default="normal", help='"normal" (default), "student(4)", "student()", ...')
    add("--correlation", type=clean, help='"ar1(visit)", "cs", "toeplitz(visit)", ...')
    add("--variance", action="append", type=clean, help='* "ident(sex)", "power(x)", "exp(x)"')
    add("--weights", metavar="COLUMN", type=clean, help="known precisions")
    add("--groups", metavar="COLUMN", type=clean, help="independent groups, without --random")
    add("--reml", action="store_true", help="REML's estimates, for a normal linear model")


def _add_curve(parser: argparse.ArgumentParser) -> None:
    title = 'a curve: any of these makes FORMULA one, as does "y ~ SSlogis(x, Asym, xmid, scal)"'
    add = parser.add_argument_group(title).add_argument
    add(
        "--start", metavar="NAME=VALUE,...", action="extend", default=[], type=_start,
        help="* its parameters, with their starting values",
    )  # fmt: skip
    add(
        "--parameters", metavar="FORMULA", action="append", default=[], type=clean,
        help='* their covariates, such as "Asym + xmid ~ arm"',
    )  # fmt: skip
    add(
        "--bounds", metavar="NAME=LOW:HIGH,...", action="extend", default=[], type=_bounds,
        help="* their open ranges, such as K=0: or top=0:100",
    )  # fmt: skip


def _add_results(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument_group("the results").add_argument
    add(
        "--test", metavar="HYPOTHESIS", action="append", default=[], type=clean,
        help='* a term, an equation such as "time = 0.5", or several joined by commas',
    )  # fmt: skip
    add("--alternative", choices=ALTERNATIVES, default="two-sided", help="of tests and intervals")
    add("--method", metavar="NAME", choices=list(METHODS), default="auto", help=_METHOD)
    add("--anova", nargs="?", const="2", choices=["2", "3"], help="test each term; default type 2")
    add("--confint", metavar="LEVEL", nargs="?", const=0.95, type=_level, help="default: 0.95")
    add(
        "--derived", metavar="NAME=EXPRESSION", action="append", default=[], type=_derived,
        help='* a function of the parameters, such as "half-life=log(2)/k", with its interval',
    )  # fmt: skip
    add("--nsim", type=int, default=2000, help="of a bootstrap in --test; default: 2000")
    add("--seed", type=int, default=1, help="of those replicates; default: 1")
    add("--report", metavar="PAGE", help="also write an HTML page for a colleague")
    add("--json", action="store_true", help="print one JSON object")


def _add_means(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument_group("means and contrasts").add_argument
    repeated: dict[str, Any] = {"action": "append", "default": [], "type": clean}
    add("--means", metavar="FACTOR", **repeated, help="* the mean at each of its levels")
    add(
        "--contrasts", metavar=("FACTOR", "KIND"), nargs="+", **repeated,
        help=f"* {', '.join(CONTRAST_KINDS)}; default: pairwise",
    )  # fmt: skip
    add("--by", metavar="COLUMN", **repeated, help="* separately at each of its values")
    add(
        "--at",
        metavar="NAME=VALUE,...",
        action="append",
        default=[],
        type=_at,
        help="* hold a column there",
    )
    add("--slope", metavar="COLUMN", type=clean, help="trends in this number, in place of means")
    add("--parameter", metavar="NAME", type=clean, help="of a curve, if several have the factor")
    add("--scale", choices=SCALES, default="link", help="response undoes a logarithm")
    add("--reference", metavar="LEVEL", type=clean, help="the control; default: the first level")
    add("--adjust", metavar="RULE", choices=list(RULES), help=", ".join(RULES))


def _is_same_file(one: str, other: str) -> bool:
    return Path(one).exists() and Path(other).exists() and Path(one).samefile(other)


def _at(text: str) -> tuple[str, list[float | str]]:
    name, _, values = clean(text).partition("=")
    if not (name and values):
        raise argparse.ArgumentTypeError(f"write it as age=8,14 or sex=F, not {text!r}")
    items = (item.strip() for item in values.split(","))
    return name.strip(), [float(v) if NUMBER.fullmatch(v.lstrip("-")) else v for v in items]


def _add_reading(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument_group("the file, where a message asks for them").add_argument
    add("--sheet", metavar="NAME", type=clean, help="the sheet of a workbook")
    add("--encoding", type=_encoding, help="such as cp1252")
    add("--delimiter", type=_delimiter, help="one character, tab or space")
    add("--decimal", choices=[".", ","], metavar="MARK", help='"." or ","')
    add("--na", metavar="TEXT", action="append", default=[], type=clean, help="* means missing")
    add(
        "--factor", metavar="COLUMN", action="append", default=[], type=clean,
        help="* holds labels, to be taken exactly as written",
    )  # fmt: skip
    add(
        "--drop-rows", metavar="ROWS", action="extend", default=[], type=_rows,
        help="* such as 2,110-112, counted from the top of the file",
    )  # fmt: skip
    repeated: dict[str, Any] = {"action": "append", "default": [], "type": clean}
    add("--fill-down", metavar="COLUMN", **repeated, help="* an empty cell repeats the one above")
    add("--long", metavar="PATTERN", **repeated, help='* "y = day{x}" stacks day0, day7, ...')
    add("--trust", metavar="COLUMN", **repeated, help="* is right as it stands, despite a doubt")


def _start(text: str) -> list[tuple[str, float | list[float]]]:
    """A number without a name belongs to the parameter before it: Asym=30,5,K=1."""
    found: list[tuple[str, list[float]]] = []
    try:
        for item in clean(text).split(","):
            name, _, value = item.rpartition("=")
            found += [(name.strip(), [])] if name else []
            found[-1][1].append(float(value))
    except (ValueError, IndexError):
        raise argparse.ArgumentTypeError(f"write it as Vm=200,K=0.05, not {text!r}") from None
    return [(name, values if len(values) > 1 else values[0]) for name, values in found]


def _bounds(text: str) -> list[tuple[str, list[float | None]]]:
    found = []
    try:
        for name, ends in (item.split("=") for item in clean(text).split(",")):
            low, high = (float(end) if end.strip() else None for end in ends.split(":"))
            found.append((name.strip(), [low, high]))
    except ValueError:
        raise argparse.ArgumentTypeError(f"write it as K=0:,top=0:100, not {text!r}") from None
    return found


def _derived(text: str) -> tuple[str, str]:
    """The name and the expression. An equals sign within brackets belongs to a coefficient."""
    parts = [part for _, part in split(clean(text), "=")]
    if len(parts) > 2 or not all(parts):
        raise argparse.ArgumentTypeError(f"write it as half-life=log(2)/k, not {text!r}")
    return parts[0], parts[-1]


def _level(text: str) -> float:
    if not re.fullmatch(r"0?\.\d*[1-9]\d*", text):
        raise argparse.ArgumentTypeError(f"give a level such as 0.95, not {text!r}")
    return float(text)


def _encoding(name: str) -> str:
    try:
        "a".encode(name)
    except (LookupError, ValueError):
        raise argparse.ArgumentTypeError(f"{name!r} is not an encoding such as cp1252") from None
    return name


def _delimiter(text: str) -> str:
    character = {"tab": "\t", r"\t": "\t", "space": " "}.get(text, text)
    if len(character) != 1 or character in '"\r\n':
        raise argparse.ArgumentTypeError(f"give one character, tab or space, not {text!r}")
    return character


def _rows(text: str) -> list[range]:
    spans = [re.fullmatch(r"\s*(\d+)(?:-(\d+))?\s*", item) for item in text.split(",")]
    rows = [range(int(s[1]), int(s[2] or s[1]) + 1) if s else range(0) for s in spans]
    if not all(span and span.start for span in rows):
        raise argparse.ArgumentTypeError(f"give rows from 1 on, as in 2,110-112, not {text!r}")
    return rows
