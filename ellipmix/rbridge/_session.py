"""The R that rpy2 embeds: starting it, and calling the functions of the .R files beside this one.

Calls use rpy2's low-level interface, which conversion rules that the user has set do not touch.
"""

import importlib
from collections.abc import Mapping
from functools import cache
from importlib import resources
from pathlib import Path
from typing import Any

import numpy as np

from ellipmix._errors import EllipmixError

_FILES = ("session.R", "problem.R", "lme4.R", "nlme.R", "structures.R", "written.R", "export.R")
_VERSIONS = (
    "With R 4.5 or later, run `pip install rpy2`; with an older R, `pip install rpy2==3.5.17`."
)


class RError(EllipmixError):
    """An R function stopped, with this message."""


def package_version(name: str) -> str:
    """The version of an R package that the caller needs."""
    try:
        return str(call("installed_version", name)[0])
    except RError as error:
        raise EllipmixError(
            f"R cannot load its package {name}: {error}. In R, run "
            f"install.packages('{name}'); on Debian or Ubuntu, `apt install r-cran-{name.lower()}`."
        ) from None


def call(function: str, *arguments: Any) -> Any:
    """The result in arrays, lists of texts and dicts. A dict gains R's `warnings`."""
    outcome = _from_r(_functions()["guarded"](_functions()[function], *map(_as_r, arguments)))
    if "error" in outcome:
        raise RError(" ".join(outcome["error"][0].split()))
    if isinstance(outcome["value"], dict):
        outcome["value"]["warnings"] = [" ".join(text.split()) for text in outcome["warnings"]]
    return outcome["value"]


def build(function: str, *arguments: Any) -> Any:
    """The result as an object of `rpy2.robjects`."""
    value = _functions()[function](*map(_as_r, arguments))
    return importlib.import_module("rpy2.robjects").ListVector(value)


@cache
def _interface() -> Any:
    try:
        importlib.import_module("rpy2")
    except ImportError:
        raise EllipmixError(
            f"ellipmix.rbridge needs R and the Python package rpy2, which is missing. {_VERSIONS}"
        ) from None
    try:
        home = importlib.import_module("rpy2.situation").get_r_home()
        # Started from a wrong folder, R would end the whole process.
        if not home or not Path(home, "library", "base").is_dir():
            raise FileNotFoundError(f"there is no R in {home}" if home else "R was not found")
        importlib.import_module("rpy2.robjects")  # This starts R.
    except Exception as error:  # The class depends on the versions: ValueError, OSError, ffi.error.
        raise EllipmixError(
            f"rpy2 could not start R: {error}.\nInstall R, and put it on the PATH or set R_HOME. "
            f"If it is there, rpy2 may not suit its version. {_VERSIONS}"
        ) from error
    return importlib.import_module("rpy2.rinterface")


@cache
def _functions() -> Any:
    base = _interface().baseenv
    # Under stats and base, names that the user has defined in R cannot mask theirs.
    functions = base["new.env"](parent=base["asNamespace"](_as_r("stats")))
    for name in _FILES:
        with resources.as_file(resources.files(__package__) / name) as path:
            base["sys.source"](_as_r(str(path)), functions)
    return functions


def _as_r(value: Any) -> Any:
    r = _interface()
    if value is None:
        return r.NULL
    if isinstance(value, Mapping):
        result = _as_r(list(value.values()))
        result.do_slot_assign("names", r.StrSexpVector(list(value)))
        return result
    if isinstance(value, list | tuple):
        return r.ListSexpVector([_as_r(item) for item in value])
    array = np.asarray(value)
    vector = {"U": r.StrSexpVector, "b": r.BoolSexpVector}.get(array.dtype.kind, r.FloatSexpVector)
    result = vector(array.ravel(order="F").tolist())
    if array.ndim > 1:
        result.do_slot_assign("dim", r.IntSexpVector(array.shape))
    return result


def _from_r(value: Any) -> Any:
    r = _interface()
    if isinstance(value, r.ListSexpVector):
        return dict(zip(value.do_slot("names"), map(_from_r, value), strict=True))
    if isinstance(value, r.StrSexpVector):
        return list(value)
    return np.array(list(value), dtype=float)
