"""The user's data, from a file or from memory."""

import os
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from typing import IO, Any

import numpy as np
import pandas as pd

from ellipmix._data.columns import Factor
from ellipmix._data.table import Origin, Source
from ellipmix._design.reader import Reader
from ellipmix._errors import EllipmixError
from ellipmix._files.formats import is_file
from ellipmix._files.mentions import mentions
from ellipmix._files.options import Interest, Options, as_rows, as_texts
from ellipmix._files.reader import read

Names = str | Sequence[str] | None
Trust = str | Sequence[str] | bool | None


def read_table(
    path: "str | os.PathLike[str] | IO[Any] | pd.DataFrame",
    *,
    sheet: str | None = None,
    encoding: str | None = None,
    delimiter: str | None = None,
    decimal: str | None = None,
    na: str | float | Sequence[str | float] | None = None,
    factors: Names = None,
    drop_rows: int | Iterable[int | range] | None = None,
    fill_down: Names = None,
    long: Names = None,
) -> pd.DataFrame:
    """Read a table as a laboratory saves it. Most files need no option.

    The format, encoding, delimiter, decimal mark and header are found from the content. A column
    becomes numbers if every cell is one or means missing. Any other stays text, exactly as written,
    and `fit` judges it if the model reads it. An arm called "None" is a label.

    Parameters
    ----------
    path : path, open file or DataFrame
        CSV or other delimited text, xlsx, Stata or SAS, compressed or not. With the extra
        "formats", also xls, ods, SPSS, Parquet and Feather. A data frame gets the last six options.
    sheet : str, optional
        The sheet of a workbook; by default the first with a table.
    encoding, delimiter : str, optional
        Such as "cp1250" and ":".
    decimal : {".", ","}, optional
        The decimal mark, where "1,500" could be either.
    na : str, number or list, optional
        What else means missing, in every column: "-", -999.
    factors : str or list, optional
        Columns of labels, even if they look like numbers.
    drop_rows : int, range or list, optional
        Rows that are not data, counted from 1 at the top of the file.
    fill_down : str or list, optional
        Columns in which an empty cell repeats the one above.
    long : str or list, optional
        Makes a wide table long. "y = day{x}" stacks the columns day0, day7 and so on as `y`, with
        their numbers in `x`. "y = {visit: before, after}" lists the columns. Give one for each
        measure.

    Returns
    -------
    DataFrame
        Its index holds each row's number in the file, so that messages point there.

    Examples
    --------
    >>> import io
    >>> file = io.StringIO("rat;day0;day7\\nA;20,5;23\\nB;19;NA")
    >>> em.read_table(file, long="weight = day{day}")
      rat  day  weight
    2   A    0    20.5
    2   A    7    23.0
    3   B    0    19.0
    3   B    7     NaN
    """
    if not (is_file(path) or isinstance(path, pd.DataFrame)):
        raise EllipmixError(
            f"read_table() takes a path, an open file or a pandas frame, not {type(path).__name__}."
        )
    columns = as_texts("factors", factors)
    options = Options(
        sheet, encoding, delimiter, decimal, as_texts("na", na), columns, as_rows(drop_rows),
        as_texts("fill_down", fill_down), as_texts("long", long),
    )  # fmt: skip
    return read(path, options, Interest(trusted=columns))


@dataclass(frozen=True)
class File:
    """A file with the options of `read_table`, to be read once the model is known."""

    path: Any
    options: Options


def source_of(
    data: Any,
    scope: Mapping[str, Any],
    trust: Trust,
    parts: Iterable[Any],
    columns: Iterable[str],
    groups: Sequence[str],
) -> Source:
    """`parts` are the model's formulas or lists of them. It names `columns` and `groups` apart."""
    trusted = bool(trust) if isinstance(trust, bool | np.bool_) else as_texts("trust", trust)
    if data is None:
        return Source(scope, "variable", trusted)
    said = mentions(_texts(parts))
    names = list(dict.fromkeys([*said.names, *columns, *groups]))
    if not (is_file(data) or isinstance(data, File)):
        return Source(data, trust=trusted, mentioned=names)
    file = data if isinstance(data, File) else File(data, Options())
    if trusted is not True:  # Labels that are to be taken exactly as written.
        trusted = [*(trusted or ()), *file.options.factors]
    interest = Interest(names, said.texts, {*said.labels, *groups}, trusted, said.has_dot)
    return Source(read(file.path, file.options, interest), "column", trusted, Origin.FILE, names)


def new_data(data: Any, reader: Reader) -> Any:
    """Rows to predict, which are read if they are a file."""
    if not is_file(data):
        return data
    columns = reader.record()["table"].columns
    labels = [name for name, column in columns.items() if isinstance(column, Factor)]
    return read(data, Options(), Interest(list(columns), (), labels, trusted=True, reads_all=False))


def _texts(parts: Iterable[Any]) -> list[str]:
    """Whatever is no text is refused later, by the code that knows what it should be."""
    items = (
        item for part in parts for item in (part if isinstance(part, list | tuple) else [part])
    )
    return [item for item in items if isinstance(item, str)]
