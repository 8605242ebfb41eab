"""The format of pickles. Every later release must open them, so they hold no internals.

A fit is stored as its call, its columns and its estimates, and is rebuilt on loading. A result is
stored as its fields. Pickles name this module and its two `load` functions: keep those names.
"""

import copyreg
import dataclasses
import importlib
from collections.abc import Callable, Mapping
from types import ModuleType
from typing import Any

import numpy as np
import pandas as pd

from ellipmix._curves.reader import reader_of
from ellipmix._data.columns import Doubt, Factor
from ellipmix._data.table import Source, Table
from ellipmix._design.general import GeneralCall
from ellipmix._design.general_reader import GeneralReader
from ellipmix._design.reader import Reader
from ellipmix._design.regression_reader import RegressionCall
from ellipmix._design.residuals import ResidualSpec
from ellipmix._errors import EllipmixError, warn
from ellipmix._estimates.solution import Solution, restore_fit, restore_reml
from ellipmix._fit import Fit
from ellipmix._formulas.tokens import enclosed, split, tokens
from ellipmix._model.correlation import CORRELATIONS
from ellipmix._model.families import FAMILIES, Generator
from ellipmix._model.variance import VARIANCES
from ellipmix._reports.equivalence import EquivalenceResult
from ellipmix._reports.simulation import BootstrapResult, CalibrationResult
from ellipmix._reports.summary import Summary
from ellipmix._reports.test import TestResult

#: Format 2 adds a fit's REML estimates and `state`, a table's `attrs`, and fields with defaults.
FORMAT = 2

#: The dataclasses that are stored as a tag and their fields. Tags and fields are the format.
_CLASSES: dict[str, Callable[..., Any]] = {
    **FAMILIES,
    **CORRELATIONS,
    **VARIANCES,
    "generator": Generator,
    "regression": RegressionCall,
    "general": GeneralCall,
    "residual": ResidualSpec,
    "table": Table,
    "factor": Factor,
    "doubt": Doubt,
    "summary": Summary,
    "test": TestResult,
    "equivalence": EquivalenceResult,
    "bootstrap": BootstrapResult,
    "calibration": CalibrationResult,
}
_READERS: dict[type, Callable[..., Reader]] = {
    RegressionCall: reader_of,
    GeneralCall: GeneralReader,
}
_TAGS = {kind: tag for tag, kind in _CLASSES.items()}


def load_fit(version: int, stored: Any) -> Fit:
    record = load_value(version, stored)
    source, call = Source(record["table"]), record["call"]
    if version == 1 and "%in%" in str(call):
        call = _with_first_meaning_of_in(call)
    reader = _READERS[type(call)](call, source, record["functions"])
    design = reader.design()
    params = np.array([record["params"][name] for name in design.names])
    how = record["estimated_df"], record["events"], record.get("working"), record.get("state")
    solution = restore_fit(design, record["family"], params, *how)
    if reml := record.get("reml"):
        params = np.array([reml["params"][name] for name in design.names])
        restore_reml(solution, params, reml["working"])
    # The user's own functions are stored by name, and may have been edited since.
    if not abs(solution.loglik - record["loglik"]) < 1e-6 * max(1.0, abs(record["loglik"])):
        solution.events.append(
            f"The log-likelihood was {record['loglik']:.4f} when this fit was stored and is "
            f"{solution.loglik:.4f} now. Check that the functions it calls are unchanged, and "
            "refit."
        )
        warn(solution.events[-1])
    return Fit(solution, reader)


def load_value(version: int, stored: Any) -> Any:
    if version > FORMAT:
        raise EllipmixError(
            f"This object is stored in format {version}, and this ellipmix reads up to {FORMAT}. "
            "Upgrade ellipmix."
        )
    return _decode(stored)


def _with_first_meaning_of_in(call: Any) -> Any:
    """Format 1 was fitted with formulaic's and Python's meanings of %in%, and not with R's."""
    if hasattr(call, "responses"):
        return dataclasses.replace(call, responses=tuple(map(_respelt, call.responses)))
    random = [call.random] if isinstance(call.random, str) else call.random
    return dataclasses.replace(
        call, formula=_respelt(call.formula), random=random and list(map(_respelt, random))
    )


def _respelt(text: str) -> str:
    """Among terms, b %in% a was a/b. Within a call, it was Python's `in`."""
    if "%in%" not in text:
        return text
    parts = []
    for sign, part in split(text, "~", "+", "-", "|", "||"):
        done = ""
        for operator, operand in split(part, "*", "/", "%in%", ":"):
            if (inside := enclosed(operand)) is not None:
                operand = f"({_respelt(inside)})"
            else:
                operand = "".join(" in " if t == "%in%" else t for t, _ in tokens(operand))
            done += operator + operand
        product, *rest = split(done, "*", "/", "%in%")
        done = product[1]
        for operator, operand in rest:
            done = f"({operand})/({done})" if operator == "%in%" else done + operator + operand
        parts.append(f"{sign} {done}")
    return " ".join(parts).strip()


def _reduce_fit(fit: Fit) -> tuple[Any, ...]:
    solution = fit._solution
    record = {
        **fit._reader.record(),
        "family": solution.model.family,
        **_estimates(solution),
        "reml": _estimates(solution.reported) if solution.reml else None,
        "loglik": solution.loglik,
        "state": solution.design.state,
        "estimated_df": solution.estimated_df,
        "events": solution.events,
    }
    return load_fit, (FORMAT, _encode(record))


def _estimates(solution: Solution) -> dict[str, Any]:
    params = dict(zip(solution.design.names, solution.params.tolist(), strict=True))
    return {"params": params, "working": solution.theta}


def _encode(value: Any) -> tuple[str, Any]:
    """(tag, content). The user's own functions and classes are left to pickle."""
    if type(value) in _TAGS:
        kept = (field for field in dataclasses.fields(value) if field.metadata.get("stored", True))
        return _TAGS[type(value)], _encode({own.name: getattr(value, own.name) for own in kept})
    if isinstance(value, Mapping):
        return "dict", {key: _encode(item) for key, item in value.items()}
    if isinstance(value, tuple) and any(type(item) in _TAGS for item in value):
        return "tuple", [_encode(item) for item in value]
    if isinstance(value, pd.DataFrame):
        columns = {name: column.tolist() for name, column in value.items()}
        return "frame", (columns, _encode(value.index), value.attrs)
    if isinstance(value, pd.Index):
        tag = "multiindex" if isinstance(value, pd.MultiIndex) else "index"
        return tag, (value.tolist(), list(value.names))
    if isinstance(value, ModuleType):
        return "module", value.__name__
    return "value", value


def _decode(stored: tuple[str, Any]) -> Any:
    match stored:
        case "value", value:
            return value
        case "dict", items:
            return {key: _decode(item) for key, item in items.items()}
        case "tuple", items:
            return tuple(map(_decode, items))
        case "frame", (columns, index, *attrs):
            frame = pd.DataFrame(columns, _decode(index))
            frame.attrs.update(*attrs)
            return frame
        case "index", (labels, [name]):
            return pd.Index(labels, name=name, tupleize_cols=False)
        case "multiindex", (labels, names):
            return pd.MultiIndex.from_tuples(labels, names=names)
        case "module", name:
            return importlib.import_module(name)
    return _CLASSES[stored[0]](**_decode(stored[1]))


def register() -> None:
    """Make pickle store fits, results, families and residual structures in this format."""
    copyreg.pickle(Fit, _reduce_fit)
    for kind in _TAGS:
        copyreg.pickle(kind, lambda value: (load_value, (FORMAT, _encode(value))))  # type: ignore[arg-type]
