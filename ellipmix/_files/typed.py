"""Formats whose columns have types: Stata, SPSS, SAS, Parquet and Feather."""

import io
from collections.abc import Mapping
from typing import Any

import pandas as pd

from ellipmix._files.libraries import optional


def read_stata(content: bytes) -> pd.DataFrame:
    frame = pd.read_stata(io.BytesIO(content), convert_categoricals=False)
    for name in frame.select_dtypes("number"):
        try:
            labelled = pd.read_stata(io.BytesIO(content), columns=[name])[name]
        except ValueError:  # Two codes share a label.
            continue
        pairs = pd.DataFrame({"code": frame[name], "label": labelled}).drop_duplicates().to_numpy()
        frame[name] = _labelled(
            frame[name], {c: text for c, text in pairs if isinstance(text, str)}
        )
    return frame


def read_spss(content: bytes) -> pd.DataFrame:
    """The values that the file declares as missing are missing."""
    frame, about = optional("pyreadstat", "an SPSS file").read_sav(io.BytesIO(content))
    for name, labels in about.variable_value_labels.items():
        frame[name] = _labelled(frame[name], labels)
    return frame


def read_sas(content: bytes) -> pd.DataFrame:
    return pd.read_sas(io.BytesIO(content), format="sas7bdat", encoding="infer")


def read_sas_transport(content: bytes) -> pd.DataFrame:
    frame = pd.read_sas(io.BytesIO(content), format="xport", encoding="latin-1")
    return frame.replace(16.0**-65, 0.0)  # pandas reads a zero as this format's least number.


def read_parquet(content: bytes) -> pd.DataFrame:
    optional("pyarrow", "a Parquet file")
    return _with_index(pd.read_parquet(io.BytesIO(content)))


def read_feather(content: bytes) -> pd.DataFrame:
    optional("pyarrow", "a Feather file")
    return _with_index(pd.read_feather(io.BytesIO(content)))


def _with_index(frame: pd.DataFrame) -> pd.DataFrame:
    return frame.reset_index(allow_duplicates=True) if any(frame.index.names) else frame


def _labelled(codes: "pd.Series[Any]", labels: Mapping[Any, str]) -> "pd.Series[Any]":
    """A factor, in the order of its codes, if each has a label. A scale may label just its ends."""
    used = sorted(codes.dropna().unique())
    if not used or any(code not in labels for code in used):
        return codes
    levels = dict.fromkeys(labels[code] for code in used)
    return codes.map(labels).astype(pd.CategoricalDtype(list(levels)))
