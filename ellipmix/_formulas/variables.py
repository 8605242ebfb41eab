"""One variable of a formula: a column, or an expression that is evaluated on columns."""

import ast
import inspect
import numbers
from collections.abc import Callable, Mapping
from dataclasses import dataclass, replace
from functools import reduce
from types import ModuleType
from typing import Any

import numpy as np
import pandas as pd
from formulaic import FactorValues

from ellipmix._arrays import Array
from ellipmix._data.columns import Column, Factor, as_numbers, as_series, read_column
from ellipmix._data.table import Source, Table, check_finite
from ellipmix._errors import EllipmixError, listing
from ellipmix._formulas import arithmetic
from ellipmix._formulas.foreign import refuse_structure, unknown_function
from ellipmix._formulas.operators import COMPARISONS, OPERATORS, as_arithmetic, compare
from ellipmix._formulas.transforms import CONSTANTS, FUNCTIONS, LATER_FUNCTIONS, Coded

_BUILT_IN = FUNCTIONS | LATER_FUNCTIONS | CONSTANTS


@dataclass(frozen=True)
class Evaluated:
    """A factor with its contrasts, or numbers (N, width) with a suffix for each column's name."""

    column: Column
    suffixes: tuple[str, ...] = ("",)
    contrasts: Any = None
    logical: bool = False


class Variable:
    """`learn` fixes its levels, knots, centres and summaries; `apply` reuses them.

    A name in a call's place is a function, and elsewhere a column, so that log(log) is possible.
    """

    def __init__(self, text: str, source: Source, scope: Mapping[str, Any]) -> None:
        refuse_structure(text)
        self.tree = arithmetic.parse(text, source.names)
        self.columns: list[str] = []
        #: What it takes from the caller's scope.
        self.functions: dict[str, Any] = {}
        self._meanings: dict[ast.Name, tuple[str, str, list[str]]] = {}
        if isinstance(self.tree, ast.Name):
            self.is_column, self.name, self.columns = True, self.tree.id, [self.tree.id]
            return
        self.is_column, self.name = False, arithmetic.spelling(self.tree)
        for node, called in arithmetic.names(self.tree):
            self._meanings[node] = self._resolve(node.id, called, source, scope)

    def learn(self, table: Table) -> Evaluated:
        self._states: dict[ast.AST, dict[str, Any]] = {}
        self._summaries: dict[ast.AST, Any] = {}
        self._table, self.values = table, self._compute(table)
        return self.values

    def apply(self, table: Table) -> Evaluated:
        """The values on other complete rows; a factor's in the codes of the fit."""
        if not self.is_column:
            self._check_rowwise()
        values = self._compute(table.like(self._table, self.columns))
        known = self.values.column
        if not isinstance(known, Factor):
            return values
        assert isinstance(values.column, Factor)
        if (codes := values.column.coded_as(known)).min() < 0:
            level = values.column.levels[values.column.codes[codes.argmin()]]
            raise EllipmixError(
                f"The level {level!r} of {self.name} was not in the data of the fit, so it has "
                f"no coefficient. The levels are {listing(map(repr, known.levels))}."
            )
        return replace(values, column=Factor(codes, known.levels))

    def _resolve(
        self, name: str, called: bool, source: Source, scope: Mapping[str, Any]
    ) -> tuple[str, str, list[str]]:
        """Where the name is found, under which key, and the attributes that follow the key."""
        head, *attributes = name.split(".")
        if not called and name in source:
            head, attributes = name, []
        elif name in FUNCTIONS if called else name in CONSTANTS:
            return "built in", name, []
        is_module = bool(attributes) and (
            head in ("np", "contr") or isinstance(scope.get(head), ModuleType)
        )
        if head in source and not is_module and bool(attributes) == called:
            self.columns += [head] * (head not in self.columns)
            return "column", head, attributes
        if head in FUNCTIONS and (is_module or isinstance(FUNCTIONS[head], type)):
            return "built in", head, attributes
        # Beside a data frame the scope gives no values, or it might stand in for a lost column.
        is_setting = not source.is_closed and isinstance(scope.get(name), numbers.Real | str)
        if is_module or is_setting or (called and callable(scope.get(name))):
            self.functions[head] = scope[head]
            return "scope", head, attributes
        if called and name in LATER_FUNCTIONS:
            return "built in", name, []
        # A stored fit has kept no column of a term that its formula adds and takes away again.
        if source.is_stored and (attributes or not called):
            return "column", head, attributes
        raise unknown_function(name) if called else source.lacks(name)

    def _compute(self, table: Table) -> Evaluated:
        if self.is_column:
            return self._of_column(self.name, table)
        inputs = {name: pd.Series(table.values(name), copy=True) for name in self.columns}
        try:
            with np.errstate(all="ignore"):
                result = self._evaluate(self.tree, inputs)
            for name in self.columns:
                if result is inputs[name] and isinstance(table.columns[name], Factor):
                    return self._of_column(name, table)
            values = self._as_values(result, len(table))
        except EllipmixError:
            raise
        except Exception as error:  # The user's own functions may raise anything.
            for name in self.columns:
                self._of_column(name, table)
            raise EllipmixError(f"Cannot compute {self.name}: {error}") from error
        for suffix, column in zip(values.suffixes, _numbers(values.column).T, strict=True):
            check_finite(self.name + suffix, column, table.index)
        return values

    @staticmethod
    def _of_column(name: str, table: Table) -> Evaluated:
        column = table.columns[name]
        if not isinstance(column, Factor):
            return Evaluated(column[:, None], logical=name in table.logical)
        if column.doubt and column.doubt.fatal:
            raise EllipmixError(column.doubt.message)
        return Evaluated(Factor.of(column))

    def _as_values(self, result: Any, rows: int) -> Evaluated:
        if isinstance(result, Coded):
            values = Evaluated(result.factor, contrasts=result.contrasts)
        elif (parts := _by_column(result)) is not None:
            keys = [key for key in parts if not str(key).startswith("__")]
            matrix = np.array([parts[key] for key in keys], dtype=float).T
            values = Evaluated(matrix, tuple(f"[{key}]" for key in keys))
        else:
            result = np.asarray(result) if isinstance(result, np.ndarray) else result
            series = as_series(self.name, np.full(rows, result) if np.isscalar(result) else result)
            column = read_column(self.name, series)
            column = Factor.of(column) if isinstance(column, Factor) else column[:, None]
            values = Evaluated(column, logical=series.dtype == bool)
        if len(values.column) != rows:
            raise EllipmixError(f"{self.name} has {len(values.column)} values for {rows} rows.")
        return values

    def _evaluate(self, node: ast.AST, inputs: Mapping[str, Any]) -> Any:
        """A summary such as mean(x) keeps the value that it had in the fit."""
        if node in self._summaries:
            return self._summaries[node]
        value = self._evaluate_anew(node, lambda part: self._evaluate(part, inputs), inputs)
        if isinstance(value, numbers.Real):
            self._summaries[node] = value
        return value

    def _evaluate_anew(
        self, node: ast.AST, value: Callable[[ast.AST], Any], inputs: Mapping[str, Any]
    ) -> Any:
        match node:
            case ast.Constant(constant):
                return constant
            case ast.Name():
                place, key, attributes = self._meanings[node]
                known = {"column": inputs, "scope": self.functions, "built in": _BUILT_IN}[place]
                return reduce(getattr, attributes, known[key])
            case ast.Attribute(owner, attribute):
                return getattr(value(owner), attribute)
            case ast.Subscript(owner, key_node):
                return value(owner)[value(key_node)]
            case ast.List(items) | ast.Tuple(items):
                return list(map(value, items))
            case ast.UnaryOp(op, operand) if type(op) in OPERATORS:
                return OPERATORS[type(op)](as_arithmetic(value(operand)))
            case ast.BinOp(left, op, right) if type(op) in OPERATORS:
                return OPERATORS[type(op)](*map(as_arithmetic, (value(left), value(right))))
            case ast.BoolOp(op, operands):
                return reduce(OPERATORS[type(op)], map(value, operands))
            case ast.Compare(left, [op], [right]) if type(op) in COMPARISONS:
                return compare(op, value(left), value(right))
            case ast.Call(callee, arguments, keywords):
                function, options = value(callee), {str(k.arg): value(k.value) for k in keywords}
                if _keeps_state(function):
                    options["_state"] = self._states.setdefault(node, {})
                given = map(value, arguments)
                if isinstance(function, np.ufunc):  # exp(True) would have half precision.
                    given = map(as_arithmetic, given)
                return function(*given, **options)
        raise EllipmixError(
            f"A formula cannot hold {ast.unparse(node)!r}. Compute it as a column of the data."
        )

    def _check_rowwise(self) -> None:
        known = self.values.column
        for row in (np.array([0]), np.array([len(known) // 2]), np.array([len(known) - 1])):
            try:
                alone = self._compute(self._table.take(row)).column
            except EllipmixError:
                alone = np.array([np.nan])
            if isinstance(known, Factor):
                same = isinstance(alone, Factor) and alone.coded_as(known) == known.codes[row]
            else:
                same = np.all(abs(_numbers(alone) - known[row]) <= 1e-8 * np.abs(known).max(axis=0))
            if not same:
                raise EllipmixError(
                    f"{self.name} depends on other rows, so it cannot be computed for new data. "
                    "Use center(), scale() or cut(), or store it as a column."
                )


class NumberPerRow:
    """One number for each row, such as the response: a column, or arithmetic on columns."""

    def __init__(self, text: str, role: str, source: Source, scope: Mapping[str, Any]) -> None:
        self.variable = Variable(f"`{text}`" if text in source else text, source, scope)
        self.name, self.role = self.variable.name if self.variable.is_column else text, role
        self.columns, self.functions = self.variable.columns, self.variable.functions

    def learn(self, table: Table) -> Array:
        if self.variable.is_column:
            as_numbers(self.name, table.columns[self.name], self.role)
        column = self.variable.learn(table).column
        if isinstance(column, Factor) or column.shape[1] != 1:
            raise EllipmixError(f"{self.role} must be one number a row, and {self.name} is not.")
        return column[:, 0]

    def apply(self, table: Table) -> Array:
        return _numbers(self.variable.apply(table).column)[:, 0]


def _keeps_state(function: Any) -> bool:
    """As formulaic's stateful transforms do, in their argument `_state`."""
    return inspect.isfunction(function) and "_state" in inspect.signature(function).parameters


def _by_column(result: Any) -> Mapping[Any, Any] | None:
    """A result of several columns, under the keys that formulaic gives them."""
    if isinstance(result, dict | pd.DataFrame):
        return dict(result.items())
    if not isinstance(result, np.ndarray) or result.ndim != 2:
        return None
    columns, own = np.asarray(result).T, None
    if isinstance(result, FactorValues):
        own = result.__formulaic_metadata__.column_names
    return dict(zip(own or range(len(columns)), columns, strict=False))


def _numbers(column: Column) -> Array:
    """The column as a matrix, with NaN where a factor has no level."""
    if isinstance(column, Factor):
        return np.where(column.codes < 0, np.nan, column.codes)[:, None]
    return column
