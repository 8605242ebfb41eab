"""Correlations and variance functions, as r_compat/R/residual.R records them."""

import re
from collections.abc import Mapping
from typing import Any

from ellipmix._design.residuals import ResidualSpec, grouping_columns
from ellipmix._for_r.wire import Record, items
from ellipmix._formulas.calls import as_correlation, as_variances
from ellipmix._formulas.tokens import NAME
from ellipmix._model.correlation import CORRELATIONS, Correlation
from ellipmix._model.spelling import Spelt
from ellipmix._model.variance import VARIANCES


def describe_correlation(text: str) -> Record:
    """What the text means, so that R can put the columns that it names into the model frame."""
    found = as_correlation(text)
    assert found is not None
    return {
        **_described(found, text),
        "position": ResidualSpec(found).positions,
        "groups": grouping_columns(found.group, _quoted(text)),
        "start": getattr(found, "start", ()),
    }


def describe_variances(text: str) -> list[Record]:
    described: list[Record] = []
    for found in as_variances(text):
        columns = [] if found._follows_mean else [found.column]
        if found.categorical:
            columns = grouping_columns(found.column, _quoted(text))
        described.append({**_described(found, text), "columns": columns})
    return described


def read_residual(model: Record) -> ResidualSpec:
    part = model.get("correlation")
    variances = (VARIANCES[v["kind"]](v["column"], **_options(v)) for v in model["variances"])
    return ResidualSpec(
        _correlation(part) if part else None, tuple(variances), model.get("weights")
    )


def _correlation(part: Record) -> Correlation:
    kind, column = CORRELATIONS[part["kind"]], part.get("column")
    if kind._takes_coordinates:
        column = " + ".join(n if NAME.fullmatch(n) else f"`{n}`" for n in items(column))
    found = kind(column, part.get("group"), **_options(part))
    return found._started_at(start) if (start := items(part.get("start"))) else found


def _options(part: Record) -> Mapping[str, Any]:
    return {**dict(part.get("options") or ()), "by": part.get("by")}


def _described(structure: Spelt, text: str) -> Record:
    options = {name: getattr(structure, name) for name in structure._options}
    by = grouping_columns(structure.by, _quoted(text))
    return {"kind": structure._kind, "options": options, "by": by}


def _quoted(text: str) -> list[str]:
    """A name between backticks is one column, even if it reads as a:b."""
    return re.findall("`([^`]*)`", text)
