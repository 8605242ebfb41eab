"""A design from the record of a model that R has built, as r_compat/R/model.R describes it."""

import re
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from ellipmix import _limits
from ellipmix._arrays import Array
from ellipmix._curves.arguments import as_start
from ellipmix._curves.curve import Curve
from ellipmix._curves.nonlinear import Nonlinear
from ellipmix._data.columns import Factor, read_column
from ellipmix._data.table import Table
from ellipmix._design.design import Design, Labels
from ellipmix._design.random_terms import RandomTerm
from ellipmix._design.reader import ModelColumns, NewRows, Reader
from ellipmix._design.regression import RegressionDesign, Rows
from ellipmix._errors import EllipmixError
from ellipmix._for_r import wire
from ellipmix._for_r.residual import read_residual
from ellipmix._for_r.wire import Record, items
from ellipmix._formulas.mean import Linear, MeanFormula, Term
from ellipmix._formulas.patterns import FREE, PATTERNS

INTERCEPT, R_INTERCEPT = "Intercept", "(Intercept)"


class RDesign(RegressionDesign):
    """A random intercept is named as in Python, var(Intercept|rat), and answers to R's name too."""

    @property
    def synonyms(self) -> dict[str, str]:
        own = super().synonyms
        intercept = re.compile(rf"(?<=[(,]){INTERCEPT}(?=[,|)])")
        return own | {intercept.sub(R_INTERCEPT, spelling): name for spelling, name in own.items()}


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


def read_design(model: Record) -> RDesign:
    rows, residual = read_rows(model["rows"], model["mean"]), read_residual(model)
    _limits.COLUMNS.check(rows.matrix.shape[1])
    described = {
        "Correlation": str(residual.correlation or ""),
        "Variance": ", ".join(map(str, residual.variances)),
    }
    call = model["call"] | {name: text for name, text in described.items() if text}
    cautions = tuple(items(model["cautions"])) if "cautions" in model else _doubts(model["mean"])
    labels = Labels(model["response"], call, model["omitted"], cautions=cautions)
    mean, y = _mean(model["mean"]), wire.numbers(model["y"])
    return RDesign(labels, y, mean, rows, residual, model.get("unit"))


def read_rows(rows: Record, mean: Record) -> Rows:
    matrix = wire.matrix(rows["matrix"])
    if "expression" in mean:  # Each parameter has a loading of 1.
        matrix = np.hstack([np.ones((len(matrix), len(mean["start"]))), matrix])
    return Rows(
        pd.Index(items(rows["names"])),
        matrix,
        wire.numbers(rows["offset"]),
        tuple(map(_random_term, rows["random"])),
        {name: wire.column(values) for name, values in dict(rows["columns"]).items()},
    )


def _random_term(term: Record) -> RandomTerm:
    names = items(term["matrix"]["names"])
    if INTERCEPT in names:
        raise EllipmixError("A random slope cannot be named Intercept. Rename that variable.")
    effects = tuple(INTERCEPT if name == R_INTERCEPT else name for name in names)
    factor, matrix = wire.factor(term["factor"]), wire.matrix(term["matrix"])
    pattern = PATTERNS[term["pattern"]] if "pattern" in term and len(effects) > 1 else FREE
    return RandomTerm(term["group"], factor, effects, matrix, pattern, term.get("label", ""))


def _mean(mean: Record) -> MeanFormula:
    if "expression" in mean:
        columns = tuple(items(mean["columns"]))
        start = as_start(mean["start"])
        curve = Curve.parse(mean["expression"], start, columns)
        return Nonlinear.of(replace(curve, columns=columns), {}, start, {})  # In R's order.
    terms = (
        Term(tuple(items(term["variables"])), tuple(j - 1 for j in items(term["columns"])))
        for term in mean["terms"]
    )
    variables = {name: wire.column(values) for name, values in dict(mean["variables"]).items()}
    return Linear(tuple(items(mean["names"])), tuple(terms), variables)


def _doubts(mean: Record) -> tuple[str, ...]:
    """For a fit of another package or of release 0.1, whose own columns were not checked."""
    columns = (
        read_column(name, pd.Series(items(mean["variables"][name]["levels"])))
        for name in items(mean.get("text"))
    )
    return tuple(c.doubt.message for c in columns if isinstance(c, Factor) and c.doubt)
