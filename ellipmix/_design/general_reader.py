"""From the arguments of `fit_general` to a design, and from new data to its units."""

from collections.abc import Mapping
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from ellipmix import _limits
from ellipmix._arrays import Array
from ellipmix._data import checks
from ellipmix._data.columns import Factor, is_missing
from ellipmix._data.table import Source, Table
from ellipmix._design.design import Design, Labels, row_groups
from ellipmix._design.general import GeneralCall, GeneralDesign, Layout
from ellipmix._design.reader import ModelColumns, NewRows, Reader
from ellipmix._design.user_functions import arguments
from ellipmix._errors import EllipmixError, listing, unknown
from ellipmix._formulas.variables import NumberPerRow

_RESPONSE = "response"


class GeneralReader(Reader):
    def __init__(self, call: GeneralCall, source: Source, scope: Mapping[str, Any]) -> None:
        if not call.responses or (call.groups and len(call.responses) > 1):
            raise EllipmixError("Give one response with `groups`, or a list of them without.")
        if len(set(call.responses)) < len(call.responses):
            raise EllipmixError("A response is named twice. Name each once.")
        self.call, self._width = call, 1
        self.responses = [
            NumberPerRow(text, "A response", source, scope) for text in call.responses
        ]
        given = (
            call.mean,
            call.scatter,
            *filter(None, (call.mean_gradient, call.scatter_gradient)),
        )
        wanted = [name for function in given for name in arguments(function, call.start)]
        self.columns = [name for name in dict.fromkeys(wanted) if name not in call.start]
        for name in self.columns:
            if name not in source:
                known = [*call.start, *map(str, source.names)]
                raise unknown("argument (neither in `start` nor a column)", name, known)
        self.covariates = [*self.columns, call.groups] if call.groups else self.columns
        read = [name for response in self.responses for name in response.columns]
        self.table = source.read([*read, *self.covariates])

    def design(self) -> GeneralDesign:
        table = self.table.complete(self.covariates)
        values = np.full((len(table), len(self.responses)), np.nan)
        for j, response in enumerate(self.responses):
            present = table.is_complete(response.columns)
            values[present, j] = response.learn(table.complete(response.columns))
        present = ~np.isnan(values)
        name = ", ".join(self.call.responses)
        omitted = len(self.table) - int(present.any(axis=1).sum())
        labels = Labels(name, {"Response": name}, omitted, cautions=self._cautions())
        layout = self._layout(self.table, present)
        self._width = layout.width
        return GeneralDesign(labels, values[present], self.call, layout)

    def record(self) -> dict[str, Any]:
        functions = {name: f for part in self.responses for name, f in part.functions.items()}
        return {"call": self.call, "table": self.table, "functions": functions}

    def model_columns(self, design: Design) -> ModelColumns:
        whole, responses = self.table, self.call.responses
        present = np.column_stack([whole.is_complete(part.columns) for part in self.responses])
        rows, slots = np.nonzero(present & whole.is_complete(self.covariates)[:, None])
        table, names = whole.take(rows), list(self.columns)
        if len(responses) > 1:
            table.columns[_RESPONSE] = Factor(slots, responses)
            names.insert(0, _RESPONSE)
        groups = design.groups if len(design.groups.levels) < len(rows) else None
        return ModelColumns(
            table, rows, len(whole), names, [], groups, design.group_name, by_row=groups is None
        )

    def new_rows(self, data: Any, by_group: bool, with_scatter: bool) -> NewRows:
        table = Source(data).read(self.covariates)
        if holes := [name for name in self.covariates if is_missing(table.columns[name]).any()]:
            raise EllipmixError(f"The new data miss values of {listing(holes)}. Remove such rows.")
        alike = table.complete(self.covariates).like(self.table, self.columns)
        table = replace(alike, columns=table.columns | alike.columns)
        present = np.ones((len(table), len(self.responses)), dtype=bool)
        return NewRows(self._layout(table, present))

    def _cautions(self) -> tuple[str, ...]:
        """Each response is checked on its own rows."""
        groups, found = self.covariates[len(self.columns) :], []
        for response in self.responses:
            names = [*response.columns, *self.covariates]
            own = replace(self.table, columns={name: self.table.columns[name] for name in names})
            # With several responses, the others may tell two rows apart.
            alone = response.columns if len(self.responses) == 1 else ()
            found += checks.cautions(own, checks.Roles(alone, self.columns, self.columns, groups))
        return tuple(dict.fromkeys(found))

    def _layout(self, whole: Table, present: Array) -> Layout:
        """`present` marks the responses of those rows of `whole` that have all covariates."""
        complete = whole.is_complete(self.covariates)
        table, used = whole.take(complete), np.asarray(present.any(axis=1))
        if self.call.groups is None:
            table, (rows, slots) = table.take(used), np.nonzero(present[used])
            index = table.index
            if len(self.responses) > 1:
                names = np.array(self.call.responses)[slots]
                index = pd.MultiIndex.from_arrays([index[rows], names], names=[None, "response"])
            columns = self._columns(table, np.arange(len(table)))
            return Layout(row_groups(table.index)[rows], slots, present.shape[1], index, columns)

        # Slots are counted before any row is dropped: after a hole, visit 3 is still the third.
        everyone = Factor.of(whole.columns[self.call.groups])
        slots = np.asarray(pd.Series(everyone.codes).groupby(everyone.codes).cumcount())[complete]
        units = Factor.of(everyone[complete][used])
        width = max(int(slots.max()) + 1, self._width)  # The functions may count on the fit's.
        _limits.CELLS.check(len(units.levels) * width)
        # Where a unit has no row it repeats its first, which the likelihood then ignores.
        first = np.flatnonzero(used)[np.unique(units.codes, return_index=True)[1]]
        grid, codes = np.tile(first[:, None], width), everyone[complete].coded_as(units)
        grid[codes[codes >= 0], slots[codes >= 0]] = np.flatnonzero(codes >= 0)
        return Layout(units, slots[used], width, table.index[used], self._columns(table, grid))

    def _columns(self, table: Table, rows: Array) -> dict[str, Array]:
        columns = {}
        for name in self.columns:
            if (doubt := getattr(table.columns[name], "doubt", None)) and doubt.fatal:
                raise EllipmixError(doubt.message)
            columns[name] = np.asarray(table.values(name))[rows]
            columns[name].flags.writeable = False  # Each call must see the same data.
        return columns
