"""The tables behind Python's plots, which r_compat/R/plot_fit.R draws."""

from typing import Any

import numpy as np
import pandas as pd

from ellipmix._data.table import Table
from ellipmix._design.design import Design
from ellipmix._design.reader import ModelColumns, NewRows, Reader
from ellipmix._errors import EllipmixError
from ellipmix._fit import Fit
from ellipmix._for_r import wire
from ellipmix._for_r.design import GridNeeded, RecordReader
from ellipmix._for_r.wire import Record, items
from ellipmix._plots import curves


class _PlotReader(RecordReader):
    """Each grid of a plot goes to R, which asks again with the `grids` that it has coded so far."""

    def __init__(self, own: Reader, sent: Record) -> None:
        self.own = own
        super().__init__({})
        self.sent, self.grids = sent, iter(sent["grids"])

    def model_columns(self, design: Design) -> ModelColumns:
        sent, count = self.sent, len(design.y)
        columns = {name: wire.column(own) for name, own in dict(sent["columns"]).items()}
        reads = {name: items(own) for name, own in dict(sent["reads"]).items()}
        name = next(reversed(list(design.groupings)), None)
        return ModelColumns(
            Table(columns, design.index), np.arange(count), count, items(sent["names"]),
            items(sent["positions"]), design.groupings[name] if name else None, name,
            sent["by_row"], reads,
        )  # fmt: skip

    def new_rows(self, data: Table, by_group: bool, with_scatter: bool) -> NewRows:  # type: ignore[override]
        rows = next(self.grids, None)
        if rows is None:
            raise GridNeeded(data, by_group=by_group)
        if not rows:
            raise EllipmixError("R's formula has no value between the rows of the data.")
        return self.own.new_rows(rows, by_group, with_scatter)


def trajectories(fit: Fit, sent: Record, panels: bool, along: str | None = None) -> Record:
    data = curves.trajectories(fit._reported, _PlotReader(fit._reader, sent), along, panels)
    return _with_codes(vars(data) | {"points": _with_codes(vars(data.points))})


def residual_points(fit: Fit, sent: Record, along: str | None = None) -> Record:
    return _with_codes(
        vars(curves.residual_points(fit._reported, _PlotReader(fit._reader, sent), along))
    )


def _with_codes(parts: Record) -> Record:
    """Tables as lists of vectors, with `codes` and `levels` for a categorical column."""

    def vector(column: "pd.Series[Any]") -> Any:
        if column.dtype != "category":
            return column.to_numpy(dtype=float)
        return {"codes": column.cat.codes.to_numpy() + 1, "levels": list(column.cat.categories)}

    def plain(table: pd.DataFrame) -> Record:
        return {str(name): vector(own) for name, own in table.items()} | {
            "row": table.index.to_numpy() + 1
        }

    return {key: plain(own) if isinstance(own, pd.DataFrame) else own for key, own in parts.items()}
