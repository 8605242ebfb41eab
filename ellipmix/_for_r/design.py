"""A design from the record of a model that R has built, as r_compat/R/model.R describes it."""

import re
from typing import Any

import numpy as np
import pandas as pd

from ellipmix import _limits
from ellipmix._arrays import Array
from ellipmix._curves.linearised import LinearisedDesign
from ellipmix._data.columns import Factor, read_column
from ellipmix._data.table import Table
from ellipmix._design.design import Design, Labels
from ellipmix._design.random_terms import RandomTerm
from ellipmix._design.reader import ModelColumns, NewRows, Reader
from ellipmix._design.regression import RegressionDesign, Rows
from ellipmix._errors import EllipmixError
from ellipmix._for_r import wire
from ellipmix._for_r.means import read_mean
from ellipmix._for_r.residual import read_residual
from ellipmix._for_r.wire import Record, items
from ellipmix._formulas.patterns import FREE, PATTERNS

INTERCEPT, R_INTERCEPT = "Intercept", "(Intercept)"


class RDesign(RegressionDesign):
    """A random intercept is named as in Python, var(Intercept|rat), and answers to R's name too."""

    @property
    def synonyms(self) -> dict[str, str]:
        own = super().synonyms
        intercept = re.compile(rf"(?<=[(,]){INTERCEPT}(?=[,|)])")
        return own | {intercept.sub(R_INTERCEPT, spelling): name for spelling, name in own.items()}


class RLinearisedDesign(RDesign, LinearisedDesign):
    """A curve with random parameters."""


class GridNeeded(Exception):
    """R must pass these rows through its formula, and ask again. Factors go as their codes."""

    def __init__(self, table: Table, **options: Any) -> None:
        columns = {name: getattr(own, "codes", own) for name, own in table.columns.items()}
        self.record = {"count": len(table), "columns": columns, **options}


class RecordReader(Reader):
    """R has the columns and the formulas, and sends matrices."""

    def __init__(self, model: Record, grid: Record | None = None) -> None:
        """A `grid` has the mean's `columns`, what each variable `reads`, and its own `rows`."""
        self.model, self.grid = model, grid

    def design(self) -> RDesign:
        return read_design(self.model)

    def new_rows(self, data: Record, by_group: bool, with_scatter: bool) -> NewRows:
        return NewRows(read_rows(data, self.model["mean"]))

    def model_columns(self, design: Design) -> ModelColumns:
        if self.grid is None:
            raise EllipmixError("This fit was made by the R package. Plot it there.")
        columns = {name: wire.column(own) for name, own in dict(self.grid["columns"]).items()}
        reads = {name: items(own) for name, own in self.grid["reads"].items()}
        table, count = Table(columns, design.index), len(design.y)
        return ModelColumns(
            table, np.arange(count), count, list(columns), [], None, None, True, reads
        )

    def mean_rows(self, table: Table) -> tuple[Array, Array]:
        if not (self.grid and (rows := self.grid.get("rows"))):
            raise GridNeeded(table)
        return wire.matrix(rows["matrix"]), wire.numbers(rows["offset"])

    def record(self) -> dict[str, Any]:
        raise EllipmixError("This fit was made by the R package. Store it there, with saveRDS().")


def r_name(effect: str) -> str:
    return R_INTERCEPT if effect == INTERCEPT else effect


def read_design(model: Record, state: Array | None = None) -> RDesign:
    """`state` is where a curve with random parameters was last linearised."""
    rows, residual = read_rows(model["rows"], model["mean"]), read_residual(model)
    _limits.COLUMNS.check(rows.matrix.shape[1])
    described = {
        "Correlation": str(residual.correlation or ""),
        "Variance": ", ".join(map(str, residual.variances)),
    }
    call = model["call"] | {name: text for name, text in described.items() if text}
    cautions = tuple(items(model["cautions"])) if "cautions" in model else _doubts(model["mean"])
    labels = Labels(model["response"], call, model["omitted"], cautions=cautions)
    parts = labels, wire.numbers(model["y"]), read_mean(model["mean"]), rows, residual
    owners = {
        effect: parameter
        for term in model["rows"]["random"]
        for effect, parameter in zip(
            items(term["matrix"]["names"]), items(term.get("parameters")), strict=False
        )
    }
    if owners:
        return RLinearisedDesign(*parts, model.get("unit"), owners=owners, at=state)
    return RDesign(*parts, model.get("unit"))


def read_rows(rows: Record, mean: Record) -> Rows:
    matrix = wire.matrix(rows["matrix"])
    if "expression" in mean and "parameters" not in mean:  # Release 0.1 left out the loadings.
        matrix = np.hstack([np.ones((len(matrix), len(mean["start"]))), matrix])
    return Rows(
        pd.Index(items(rows["names"])),
        matrix,
        wire.numbers(rows["offset"]),
        tuple(term for own in rows["random"] for term in _random_terms(own)),
        {name: wire.column(values) for name, values in dict(rows["columns"]).items()},
    )


def _random_terms(term: Record) -> list[RandomTerm]:
    names = items(term["matrix"]["names"])
    if INTERCEPT in names:
        raise EllipmixError("A random slope cannot be named Intercept. Rename that variable.")
    effects = tuple(INTERCEPT if name == R_INTERCEPT else name for name in names)
    factor, matrix = wire.factor(term["factor"]), wire.matrix(term["matrix"])
    if term.get("pattern") == "pdDiag":
        whole = RandomTerm(term["group"], factor, effects, matrix)
        return [whole.only([j]) for j in range(len(effects))]
    pattern = PATTERNS[term["pattern"]] if "pattern" in term and len(effects) > 1 else FREE
    return [RandomTerm(term["group"], factor, effects, matrix, pattern, term.get("label", ""))]


def _doubts(mean: Record) -> tuple[str, ...]:
    """For a fit of another package or of release 0.1, whose own columns were not checked."""
    columns = (
        read_column(name, pd.Series(items(mean["variables"][name]["levels"])))
        for name in items(mean.get("text"))
    )
    return tuple(c.doubt.message for c in columns if isinstance(c, Factor) and c.doubt)
