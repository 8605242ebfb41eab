"""The checks of `ellipmix._data`, on the columns that r_compat/R/checks.R sends."""

from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from ellipmix._data import checks, words
from ellipmix._data.columns import Column, Factor
from ellipmix._data.remedies import R, speaking
from ellipmix._data.table import Source
from ellipmix._data.wide import advice_on_width
from ellipmix._errors import EllipmixError
from ellipmix._for_r.wire import Record, items, numbers


@speaking(R())
def cautions(columns: Record, rows: Any, roles: Record, trust: Any = None) -> list[str]:
    """The warnings about the variables of a model, which still have their incomplete rows."""
    frame = pd.DataFrame({name: _series(own) for name, own in columns.items()})
    source = Source(frame.set_axis(items(rows)), trust=items(trust))
    table = source.read(source.names)
    known = checks.Roles(**{role: items(names) for role, names in roles.items()})
    for name in items(roles["response"]):
        column = table.columns[name]
        if name in known.bare and isinstance(column, Factor) and column.doubt:
            raise EllipmixError(column.doubt.message)
    lenient = {name: _as_in_r(column) for name, column in table.columns.items()}
    # One warning is enough for a column: a doubted one is not searched for words that mean missing.
    doubted = {name for name in known.bare if getattr(lenient[name], "doubt", None)}
    table = replace(table, columns=lenient, categorical=table.categorical | doubted)
    return checks.cautions(table, known)


@speaking(R())
def width(names: Any, mentioned: Any) -> str | None:
    return advice_on_width(items(names), items(mentioned))


def _series(column: Record) -> "pd.Series[Any]":
    values = np.where(np.array(items(column["missing"])), np.nan, numbers(column["values"]))
    if "levels" not in column:
        return pd.Series(values)
    codes = np.nan_to_num(values).astype(int) - 1
    labels = pd.Series(pd.Categorical.from_codes(codes, pd.Index(items(column["levels"]))))
    return labels.astype(object) if column["is_text"] else labels


def _as_in_r(column: Column) -> Column:
    """In R any text is a factor, so a doubt is a warning. Only a limit of detection is refused."""
    if not (isinstance(column, Factor) and column.doubt):
        return column
    censored = any(words.CENSORED.fullmatch(label.strip()) for label in column.labels)
    return replace(column, doubt=replace(column.doubt, fatal=column.doubt.fatal and censored))
