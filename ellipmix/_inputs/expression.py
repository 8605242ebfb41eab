"""A nonlinear mean: its text is checked node by node, never evaluated, and sympy differentiates."""

import ast
import operator
from collections.abc import Callable, Collection, Mapping
from dataclasses import dataclass
from functools import lru_cache
from typing import Any

import numpy as np

from ellipmix import _limits
from ellipmix._errors import EllipmixError, listing, unknown
from ellipmix._inputs.formula import python_tokens
from ellipmix._inputs.transforms import parse_expression
from ellipmix._model.mean import Compiled

_OPERATORS: dict[type, Callable[..., Any]] = {
    ast.Add: operator.add,
    ast.Sub: operator.sub,
    ast.Mult: operator.mul,
    ast.Div: operator.truediv,
    ast.Pow: operator.pow,
    ast.USub: operator.neg,
    ast.UAdd: operator.pos,
}


@dataclass(frozen=True)
class Nonlinear:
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
        code = "".join(python_tokens(text, {*known, *names}))
        tree, quoted = parse_expression(code)
        nodes = list(ast.walk(tree))
        _limits.NONLINEAR_OPERATIONS.check(sum(isinstance(n, ast.BinOp | ast.Call) for n in nodes))
        called = {n for node in nodes if isinstance(node, ast.Call) for n in ast.walk(node.func)}
        read = [
            quoted.get(n.id, n.id) for n in nodes if isinstance(n, ast.Name) and n not in called
        ]
        if unused := [name for name in names if name not in read]:
            raise EllipmixError(f"`start` names {listing(unused)}, which the formula does not use.")
        columns = [n for n in dict.fromkeys(read) if n not in names and (n != "pi" or n in known)]
        mean = cls(code, tuple(names), tuple(columns), tuple(names.values()))
        mean.compiled()
        for name in columns:
            if name not in known:
                error = unknown("name", name, [*names, *map(str, known)])
                raise EllipmixError(f"{error} If it is a parameter, give it a value in `start`.")
        return mean

    def compiled(self) -> Compiled:
        return _compile(self.text, self.names, self.columns)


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


@lru_cache(maxsize=32)
def _compile(text: str, names: tuple[str, ...], columns: tuple[str, ...]) -> Compiled:
    import sympy

    # The user's names never reach sympy, where E, S and gamma mean something else.
    symbols = {name: sympy.Symbol(f"v{j}", real=True) for j, name in enumerate(names + columns)}
    tree, quoted = parse_expression(text)
    functions = _functions()

    def build(node: ast.expr) -> Any:
        match node:
            case ast.Constant(int() | float() as number) if abs(number) < 1e300:
                return sympy.Integer(number) if number in range(10) else sympy.Float(number, 17)
            case ast.Name(name):
                return symbols.get(quoted.get(name, name), sympy.pi)
            case ast.UnaryOp(op, operand) if type(op) in _OPERATORS:
                return _OPERATORS[type(op)](build(operand))
            case ast.BinOp(left, op, right) if type(op) in _OPERATORS:
                return _combine(_OPERATORS[type(op)], build(left), build(right))
            case ast.Call(function, [argument], []):
                name = ast.unparse(function).removeprefix("np.")
                if name not in functions:
                    raise unknown("function", name, functions)
                return _combine(functions[name], build(argument))
        raise EllipmixError(
            f"A nonlinear formula cannot hold {ast.unparse(node)!r}. Use numbers, names, "
            "+ - * / ^ and functions of one argument; give random effects in `random`."
        )

    try:
        mean, parameters = build(tree), [symbols[name] for name in names]
        gradient = [mean.diff(parameter) for parameter in parameters]
        hessian = [slope.diff(p) for j, slope in enumerate(gradient) for p in parameters[: j + 1]]
        # The kink of abs() has no curvature that a sample could see.
        hessian = [entry.replace(sympy.DiracDelta, lambda *_: 0) for entry in hessian]
        arguments, modules = list(symbols.values()), ["scipy", "numpy"]
        return Compiled(
            sympy.lambdify(arguments, mean, modules, docstring_limit=0),
            sympy.lambdify(arguments, gradient + hessian, modules, cse=True, docstring_limit=0),
        )
    except RecursionError:
        raise EllipmixError("The nonlinear formula is nested too deeply. Simplify it.") from None


def _combine(function: Callable[..., Any], *operands: Any) -> Any:
    """Apply the function. Constants fold in floating point, where 9^9^9 is soon too large."""
    if not all(operand.is_number for operand in operands):
        return function(*operands)
    result = function(*(operand.evalf(17) for operand in operands))
    if not (result.is_real and abs(result) < 1e300):
        raise EllipmixError("A constant in the nonlinear formula is not a finite number. Check it.")
    return result


def _functions() -> dict[str, Callable[[Any], Any]]:
    import sympy

    plain = [
        "exp",
        "log",
        "sqrt",
        "sin",
        "cos",
        "tan",
        "asin",
        "acos",
        "atan",
        "sinh",
        "cosh",
        "tanh",
        "erf",
    ]
    return {name: getattr(sympy, name) for name in plain} | {
        "abs": lambda x: sympy.sqrt(x**2),
        "log10": lambda x: sympy.log(x, 10),
        "log2": lambda x: sympy.log(x, 2),
        "log1p": lambda x: sympy.log(1 + x),
        "expm1": lambda x: sympy.exp(x) - 1,
        "plogis": lambda x: 1 / (1 + sympy.exp(-x)),
        "pnorm": lambda x: sympy.erfc(-x / sympy.sqrt(2)) / 2,
    }
