"""A nonlinear mean as a tree that R can rebuild, with p1, p2... and x1, x2... for its names."""

import ast
import math
from collections.abc import Mapping, Sequence
from functools import reduce

import numpy as np

from ellipmix._arrays import Array
from ellipmix._curves.nonlinear import Nonlinear
from ellipmix._curves.symbolic import function_name

#: A number, a generated name, or a function's name followed by its arguments.
Tree = float | str | list["Tree"]

_OPERATORS: dict[type, str] = {
    ast.Add: "+",
    ast.Sub: "-",
    ast.Mult: "*",
    ast.Div: "/",
    ast.Pow: "^",
    ast.USub: "-",
    ast.UAdd: "+",
    ast.Not: "!",
    ast.And: "&",
    ast.Or: "|",
    ast.Gt: ">",
    ast.GtE: ">=",
    ast.Lt: "<",
    ast.LtE: "<=",
}


def curve_tree(
    mean: Nonlinear,
    matrix: Array,
    coefficients: Mapping[int, Tree],
    effects: Sequence[tuple[str | None, str]],
) -> Tree:
    """The mean on the columns of `matrix`. Its fit has refused every unknown function.

    `coefficients` go by their places among the mean's. Each of the random `effects` is the
    parameter that it moves, or None for the mean itself, and the name of its column in R.
    """
    parts: dict[str | None, list[Tree]] = {name: [] for name in (*mean.parameters, None)}
    for j, tree in coefficients.items():
        loaded = tree if np.all(matrix[:, j] == 1) else ["*", tree, f"x{j + 1}"]
        parts[mean.parameters[mean.owners[j]]].append(loaded)
    for owner, column in effects:
        parts[owner].append(["*", f"b{column}", column])
    meanings: dict[str, Tree] = {"pi": math.pi}
    meanings |= {name: f"x{j}" for j, name in enumerate(mean.curve.columns, len(mean.names) + 1)}
    meanings |= {name: _joined("+", parts[name]) for name in mean.parameters}

    def build(node: ast.expr) -> Tree:
        match node:
            case ast.Name(name):
                return meanings[name]
            case ast.UnaryOp(op, operand):
                return [_OPERATORS[type(op)], build(operand)]
            case ast.BinOp(left, op, right) | ast.Compare(left, [op], [right]):
                return [_OPERATORS[type(op)], build(left), build(right)]
            case ast.BoolOp(op, values):
                return _joined(_OPERATORS[type(op)], list(map(build, values)))
            case ast.Call(function, arguments):
                return _apply(function_name(ast.unparse(function)), list(map(build, arguments)))
        return float(ast.literal_eval(node))

    return _joined("+", [build(mean.curve.tree), *parts[None]])


def _joined(operator: str, trees: list[Tree]) -> Tree:
    return reduce(lambda left, right: [operator, left, right], trees)


def _apply(function: str, arguments: list[Tree]) -> Tree:
    if function == "erf":  # The only one that R lacks.
        return ["-", ["*", 2.0, ["pnorm", ["*", math.sqrt(2), *arguments]]], 1.0]
    return arguments[0] if function == "I" else [function, *arguments]
