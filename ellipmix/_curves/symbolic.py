"""What a curve may be made of, and its syntax tree as a sympy expression."""

import ast
import operator
from collections.abc import Callable, Mapping, Sequence
from functools import cache, reduce
from typing import Any

import numpy as np
import scipy

from ellipmix._errors import EllipmixError, unknown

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
_OF_ONE = f"{_FROM_SYMPY} log10 log2 log1p expm1 plogis pnorm abs I"
#: Each function with its number of arguments; 0 stands for two or more.
FUNCTIONS = dict.fromkeys(_OF_ONE.split(), 1) | {"ifelse": 3, "pmin": 0, "pmax": 0}
_SYNONYMS = {"where": "ifelse", "minimum": "pmin", "maximum": "pmax"}
_HUGE = 1e300

#: The values of the functions that `_own` defines.
NUMERIC: dict[str, Callable[..., Any]] = {
    "magnitude": np.abs,
    "direction": np.sign,
    "logistic": lambda x: scipy.special.expit(x),
    "exceeds": lambda a, b: np.greater(a, b) * 1.0,
    "choose": np.where,
}


def function_name(written: str) -> str:
    """Its name in FUNCTIONS, whether it is spelt as in R or as in numpy."""
    name = written.removeprefix("np.")
    return _SYNONYMS.get(name, name)


def build(node: ast.expr, symbols: Mapping[str, Any]) -> Any:
    import sympy

    def built(nodes: Sequence[ast.expr]) -> list[Any]:
        return [build(part, symbols) for part in nodes]

    match node:
        case ast.Constant(int() | float() as number) if abs(number) < _HUGE:
            return sympy.Integer(int(number)) if number in range(10) else sympy.Float(number, 17)
        case ast.Name(name):
            return symbols.get(name, sympy.pi)
        case ast.UnaryOp(ast.Not(), operand):
            return 1 - build(operand, symbols)
        case ast.UnaryOp(op, operand) if type(op) in _OPERATORS:
            return _OPERATORS[type(op)](build(operand, symbols))
        case ast.BinOp(left, op, right) if type(op) in _OPERATORS:
            return _combine(_OPERATORS[type(op)], *built([left, right]))
        # Without a comparison, it is a random term such as (1|g).
        case ast.BoolOp(op, values) if any(isinstance(n, ast.Compare) for n in ast.walk(node)):
            either = isinstance(op, ast.Or)
            return reduce(lambda a, b: a + b - a * b if either else a * b, built(values))
        case ast.Compare(left, [ast.Gt() | ast.Lt() | ast.GtE() | ast.LtE() as op], [right]):
            a, b = built([left, right] if isinstance(op, ast.Gt | ast.LtE) else [right, left])
            exceeds = _own()["exceeds"](a, b)
            return exceeds if isinstance(op, ast.Gt | ast.Lt) else 1 - exceeds
        case ast.Call(ast.Name(written), arguments, []):
            if (name := function_name(written)) in ("min", "max"):
                raise EllipmixError(f"For the {name}imum in each row of a curve, write p{name}.")
            if name not in FUNCTIONS:
                raise unknown("function", name, FUNCTIONS, strict=True)
            if len(arguments) == FUNCTIONS[name] or FUNCTIONS[name] == 0 < len(arguments) - 1:
                return _combine(_functions()[name], *built(arguments))
    raise EllipmixError(
        f"A nonlinear formula cannot hold {ast.unparse(node)!r}. Use numbers, names, + - * / ^, "
        "comparisons, ifelse, pmin, pmax and functions of one argument, and give random effects "
        "in `random`."
    )


def corners(expression: Any) -> set[Any]:
    """The parts of an expression at which it is not smooth."""
    return expression.atoms(_own()["exceeds"], _own()["magnitude"])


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


@cache
def _own() -> dict[str, Any]:
    """Functions whose sympy twins split an argument that might be complex, or lose their limits."""
    import sympy

    class Flat(sympy.Function):  # type: ignore[misc]
        def _eval_derivative(self, symbol: Any) -> Any:
            return sympy.S.Zero

    class direction(Flat): ...

    class exceeds(Flat): ...

    class magnitude(sympy.Function):  # type: ignore[misc]
        def fdiff(self, argindex: int = 1) -> Any:
            return direction(self.args[0])

    class logistic(sympy.Function):  # type: ignore[misc]
        def fdiff(self, argindex: int = 1) -> Any:
            return logistic(self.args[0]) * logistic(-self.args[0])

    class choose(sympy.Function):  # type: ignore[misc]
        def _eval_derivative(self, symbol: Any) -> Any:
            condition, yes, no = self.args[0], self.args[1].diff(symbol), self.args[2].diff(symbol)
            return yes if yes == no else choose(condition, yes, no)

    return {own.__name__: own for own in (exceeds, magnitude, logistic, choose)}


@cache
def _functions() -> dict[str, Callable[..., Any]]:
    import sympy

    exceeds, magnitude, logistic, choose = _own().values()

    def least(*parts: Any) -> Any:
        if all(part.is_number for part in parts):
            return min(parts)
        return reduce(lambda a, b: choose(exceeds(a, b), b, a), parts)

    return {name: getattr(sympy, name) for name in _FROM_SYMPY.split()} | {
        "I": lambda x: x,
        "abs": lambda x: abs(x) if x.is_number else magnitude(x),
        "log10": lambda x: sympy.log(x, 10),
        "log2": lambda x: sympy.log(x, 2),
        "log1p": lambda x: sympy.log(1 + x),
        "expm1": lambda x: sympy.exp(x) - 1,
        "plogis": lambda x: 1 / (1 + sympy.exp(-x)) if x.is_number else logistic(x),
        "pnorm": lambda x: sympy.erfc(-x / sympy.sqrt(2)) / 2,
        "ifelse": choose,
        "pmin": least,
        "pmax": lambda *parts: -least(*(-part for part in parts)),
    }
