"""The functions that a formula may call, and the columns that it reads."""

import ast
import builtins
import math
import re
from collections.abc import Iterable, Mapping
from types import ModuleType
from typing import Any

import numpy as np
import pandas as pd
from formulaic.transforms import TRANSFORMS

from ellipmix import _limits
from ellipmix._errors import EllipmixError, unknown
from ellipmix._inputs.table import Source

_WIDE_TRANSFORMS = ("poly", "bs", "cr", "cs", "cc", "hashed")


def _factor(values: Any, *arguments: Any, **options: Any) -> Any:
    """formulaic's C, labelling whole numbers as such: every number reaches it as a float."""
    series = pd.Series(getattr(values, "__wrapped__", values))
    _limits.COLUMNS.check(series.nunique())
    _limits.CELLS.check(series.nunique() * len(series))
    if series.dtype.kind == "f" and (series % 1 == 0).all():
        series = series.astype(int)
    return TRANSFORMS["C"](series, *arguments, **options)


def _log(x: Any, base: float = math.e) -> Any:
    return np.log(x) / math.log(base)


#: What R users expect beside formulaic's own transforms.
FUNCTIONS: dict[str, Any] = {
    "C": _factor,
    "factor": _factor,
    "log": _log,
    "exp10": lambda x: 10.0**x,  # formulaic 1.2 computes x ** 10.
    "ifelse": np.where,
    "pmin": np.minimum,
    "pmax": np.maximum,
    "pi": math.pi,
} | {name: getattr(np, name) for name in ("sqrt", "abs", "sin", "cos", "tan", "log1p", "floor")}


def names_read(
    expressions: Iterable[str], source: Source, scope: Mapping[str, Any]
) -> tuple[list[str], dict[str, Any]]:
    """The columns that these Python expressions read, and what they call from `scope`.

    Only functions and modules are taken from the scope, so that a misspelt column is an error.
    """
    columns, functions = [], {}
    for expression in expressions:
        tree, quoted = parse_expression(expression)
        nodes = list(ast.walk(tree))
        called = {node.func for node in nodes if isinstance(node, ast.Call)}
        owners = {node.value for node in nodes if isinstance(node, ast.Attribute)}
        for node in nodes:
            if isinstance(node, ast.Call):
                columns += _inspect_call(node)
            if not isinstance(node, ast.Name):
                continue
            name = quoted.get(node.id, node.id)
            if name in source and node not in called and not _is_module(source, name):
                columns.append(name)
            elif name in FUNCTIONS or name in TRANSFORMS:
                continue
            elif node not in called | owners:
                columns.append(name)
            elif callable(scope.get(name)) or isinstance(scope.get(name), ModuleType):
                functions[name] = scope[name]
            elif node in owners:
                dotted = re.search(rf"{re.escape(name)}[\w.]*", expression)
                columns.append(dotted[0] if dotted else name)
            elif not hasattr(builtins, name):
                raise unknown("function", name, [*FUNCTIONS, *TRANSFORMS])
    return columns, functions


def parse_expression(expression: str) -> tuple[ast.expr, dict[str, str]]:
    """The syntax tree, and the names in backticks under the identifiers that replace them."""
    quoted: dict[str, str] = {}

    def identifier(match: re.Match[str]) -> str:
        quoted[key := f"_quoted_{len(quoted)}"] = match[1]
        return key

    try:
        code = " ".join(re.sub(r"`([^`]*)`", identifier, expression).split())
        return ast.parse(code, mode="eval").body, quoted
    except (SyntaxError, RecursionError, MemoryError, ValueError):
        raise EllipmixError(f"Cannot read the expression {expression!r}. Check it.") from None


def _is_module(source: Source, name: str) -> bool:
    return isinstance(source.data, Mapping) and isinstance(source.data[name], ModuleType)


def _inspect_call(call: ast.Call) -> list[str]:
    """Refuse a basis that is too wide to build. Returns the column that Q("name") quotes."""
    name = getattr(call.func, "id", None)
    arguments = [
        *call.args,
        *(k.value for k in call.keywords if k.arg in ("degree", "df", "levels")),
    ]
    literals = [node.value for node in arguments if isinstance(node, ast.Constant)]
    if name in _WIDE_TRANSFORMS:
        _limits.COLUMNS.check(max((x for x in literals if isinstance(x, int | float)), default=0))
    return [str(literal) for literal in literals] if name == "Q" else []
