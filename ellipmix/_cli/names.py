"""What the model says about the file before it is read: the names, and which are labels."""

import re
from argparse import Namespace

from ellipmix._design.residuals import grouping_columns
from ellipmix._formulas.calls import as_correlation
from ellipmix._formulas.formula import split_formula, split_random

_NAME = r"(`[^`]+`|\.?[^\W\d][\w.]*)"


def mentioned_names(options: Namespace) -> set[str]:
    """The words of the model that may be columns. They tell the header from what stands above."""
    words = re.findall(_NAME + r"(?![\w.]|\s*\()", _model_text(options))
    return {word.strip("`") for word in words} | {options.weights, options.groups} - {None}


def label_columns(options: Namespace) -> set[str]:
    """The columns whose values only name groups or levels, even if they look like numbers."""
    bars = split_random(options.random)
    if not options.start:
        bars += split_formula(options.formula).bars
    correlation = as_correlation(options.correlation)
    declared = re.findall(rf"\b(?:factor|C|ident)\s*\(\s*{_NAME}\s*[,)]", _model_text(options))
    return {
        *(name for bar in bars for name in bar.groups[-1]),
        *grouping_columns(options.groups),
        *grouping_columns(correlation.group if correlation else None),
        *(name.strip("`") for name in declared),
    }


def _model_text(options: Namespace) -> str:
    parts = [options.formula, *(options.random or []), *(options.variance or [])]
    return " ; ".join([*parts, options.correlation or ""])
