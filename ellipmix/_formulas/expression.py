"""A nonlinear mean: its text is checked node by node, never evaluated, and sympy differentiates."""

import ast
import operator
from collections.abc import Callable, Collection, Mapping
from dataclasses import dataclass
from functools import lru_cache
from typing import Any

import numpy as np

from ellipmix import _limits
from ellipmix._arrays import Array
from ellipmix._data.columns import as_numbers
from ellipmix._data.table import Table
from ellipmix._errors import EllipmixError, listing, unknown
from ellipmix._formulas import arithmetic
from ellipmix._formulas.mean import MeanCoding, MeanFormula
from ellipmix._model.mean import Compiled, Mean, NonlinearMean

_OPERATORS: dict[type, Callable[..., Any]] = {
    ast.Add: operator.add,
    ast.Sub: operator.sub,
    ast.Mult: operator.mul,
    ast.Div: operator.truediv,
    ast.Pow: operator.pow,
    ast.USub: operator.neg,
    ast.UAdd: operator.pos,
}
_FROM_SYMPY = "exp log sqrt sin cos tan asin acos atan sinh cosh tanh erf"
_HUGE = 1e300


@dataclass(frozen=True)
class Nonlinear(MeanFormula):
    """An expression in the parameters `names` and the data's `columns`."""

    text: str
    names: tuple[str, ...]
    columns: tuple[str, ...]
    start: tuple[float, ...]

    @classmethod
    def parse(cls, text: str, start: Mapping[str, float], known: Collection[str]) -> "Nonlinear":
        """`known` names the data's columns. A name in `start` is a parameter even so."""
        names = as_start(start)
        _limits.NONLINEAR_PARAMETERS.check(len(names))
        tree = arithmetic.parse(text, {*known, *names})
        operations = sum(isinstance(node, ast.BinOp | ast.Call) for node in ast.walk(tree))
        _limits.NONLINEAR_OPERATIONS.check(operations)
        _limits.DERIVATIVE_STEPS.check(_derivative_steps(tree, names))
        read = [node.id for node, called in arithmetic.names(tree) if not called]
        if unused := [name for name in names if name not in read]:
            raise EllipmixError(f"`start` names {listing(unused)}, which the formula does not use.")
        columns = [n for n in dict.fromkeys(read) if n not in names and (n != "pi" or n in known)]
        mean = cls(arithmetic.spelling(tree), tuple(names), tuple(columns), tuple(names.values()))
        mean.compiled()
        for name in columns:
            if name not in known:
                error = unknown("name", name, [*names, *map(str, known)])
                raise EllipmixError(f"{error} If it is a parameter, give it a value in `start`.")
        return mean

    @property
    def tree(self) -> ast.expr:
        return arithmetic.parse(self.text, ())

    def compiled(self) -> Compiled:
        return _compile(self.text, self.names, self.columns)

    def function(self, matrix: Array, y: Array, offset: Array) -> Mean:
        return NonlinearMean(self.compiled(), matrix, np.array(self.start))

    @property
    def curve(self) -> str:
        return "".join(self.text.split())


class CurveCoding(MeanCoding):
    """The columns of a nonlinear mean, side by side."""

    def __init__(self, mean: Nonlinear) -> None:
        self.mean, self.columns = mean, mean.columns

    def learn(self, table: Table) -> tuple[Array, Nonlinear]:
        self._table = table
        return self._numbers(table), self.mean

    def apply(self, table: Table) -> Array:
        return self._numbers(table.like(self._table, self.columns))

    def _numbers(self, table: Table) -> Array:
        role = "The columns of a nonlinear formula"
        columns = [as_numbers(name, table.columns[name], role) for name in self.columns]
        return np.array(columns).reshape(len(columns), len(table)).T


def as_start(start: object) -> dict[str, float]:
    try:
        values = {str(name): float(value) for name, value in start.items()}  # type: ignore[attr-defined]
    except (AttributeError, TypeError, ValueError):
        values = {}
    if not values or not np.isfinite(list(values.values())).all():
        raise EllipmixError(
            "`start` must give each parameter a finite value, as in {'Vm': 200, 'K': 0.05}, "
            f"not {start!r}."
        )
    return values


def _derivative_steps(tree: ast.expr, parameters: Collection[str]) -> int:
    """A rough count: all but a sum is copied for each pair of parameters and each chain rule."""
    steps = 0
    for node in ast.walk(tree):
        is_sum = isinstance(node, ast.BinOp) and isinstance(node.op, ast.Add | ast.Sub)
        if isinstance(node, ast.BinOp | ast.Call) and not is_sum:
            inside = [name.id for name, _ in arithmetic.names(node)]
            links = sum(isinstance(part, ast.Call | ast.Pow) for part in ast.walk(node))
            steps += len(inside) * len(set(inside).intersection(parameters)) ** 2 * (1 + links)
    return steps


@lru_cache(maxsize=32)
def _compile(text: str, names: tuple[str, ...], columns: tuple[str, ...]) -> Compiled:
    import sympy

    # The user's names never reach sympy, where E, S and gamma mean something else.
    symbols = {name: sympy.Symbol(f"v{j}") for j, name in enumerate(names + columns)}
    tree, functions = arithmetic.parse(text, ()), _functions()

    def build(node: ast.expr) -> Any:
        match node:
            case ast.Constant(int() | float() as number) if abs(number) < _HUGE:
                return sympy.Integer(number) if number in range(10) else sympy.Float(number, 17)
            case ast.Name(name):
                return symbols.get(name, sympy.pi)
            case ast.UnaryOp(op, operand) if type(op) in _OPERATORS:
                return _OPERATORS[type(op)](build(operand))
            case ast.BinOp(left, op, right) if type(op) in _OPERATORS:
                return _combine(_OPERATORS[type(op)], build(left), build(right))
            case ast.Call(ast.Name(name), [argument], []):
                if (name := name.removeprefix("np.")) not in functions:
                    raise unknown("function", name, functions)
                return _combine(functions[name], build(argument))
        raise EllipmixError(
            f"A nonlinear formula cannot hold {ast.unparse(node)!r}. Use numbers, names, "
            "+ - * / ^ and functions of one argument. Store a comparison as a column, and give "
            "random effects in `random`."
        )

    try:
        mean, parameters = build(tree), [symbols[name] for name in names]
        gradient = [mean.diff(parameter) for parameter in parameters]
        hessian = [slope.diff(p) for j, slope in enumerate(gradient) for p in parameters[: j + 1]]
        if any(slope.has(sympy.I, sympy.zoo, sympy.nan) for slope in [mean, *gradient]):
            raise EllipmixError(
                "The nonlinear formula is not a real number: it divides by zero, or takes a root "
                "or power of a negative number. Check it."
            )
        arguments, modules = (
            list(symbols.values()),
            [{"magnitude": np.abs, "direction": np.sign}, "scipy", "numpy"],
        )
        return Compiled(
            sympy.lambdify(arguments, mean, modules, docstring_limit=0),
            sympy.lambdify(arguments, gradient + hessian, modules, cse=True, docstring_limit=0),
        )
    except RecursionError:
        raise EllipmixError("The nonlinear formula is nested too deeply. Simplify it.") from None


def _combine(function: Callable[..., Any], *operands: Any) -> Any:
    """Apply the function. Constants fold in floating point, where 9^9^9 is soon too large."""
    if all(operand.is_number for operand in operands):
        operands = tuple(operand.evalf(17) for operand in operands)
    try:
        result = function(*operands)
        constant = result if result.is_number else result.as_coeff_Mul()[0]
        if constant.is_real and abs(constant) < _HUGE:
            return result
    except (ArithmeticError, MemoryError):
        pass
    raise EllipmixError("A constant in the nonlinear formula is not a finite number. Check it.")


def _functions() -> dict[str, Callable[[Any], Any]]:
    import sympy

    # sympy's own Abs and sign split an argument that might be complex, such as log(x).
    class direction(sympy.Function):  # type: ignore[misc]
        def fdiff(self, argindex: int = 1) -> Any:
            return sympy.S.Zero

    class magnitude(sympy.Function):  # type: ignore[misc]
        def fdiff(self, argindex: int = 1) -> Any:
            return direction(self.args[0])

    return {name: getattr(sympy, name) for name in _FROM_SYMPY.split()} | {
        "abs": lambda x: abs(x) if x.is_number else magnitude(x),
        "log10": lambda x: sympy.log(x, 10),
        "log2": lambda x: sympy.log(x, 2),
        "log1p": lambda x: sympy.log(1 + x),
        "expm1": lambda x: sympy.exp(x) - 1,
        "plogis": lambda x: 1 / (1 + sympy.exp(-x)),
        "pnorm": lambda x: sympy.erfc(-x / sympy.sqrt(2)) / 2,
    }
