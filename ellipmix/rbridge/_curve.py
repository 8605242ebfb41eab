"""A nonlinear mean as a tree that R can rebuild, with p1, p2... and x1, x2... for its names."""

import ast
import math

from ellipmix._curves.nonlinear import Nonlinear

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
}


def curve_tree(mean: Nonlinear, parameters: list[Tree]) -> Tree:
    """The mean with these trees for its parameters. Its fit has refused every unknown function."""
    meanings: dict[str, Tree] = {"pi": math.pi}
    meanings |= {name: f"x{j + 1}" for j, name in enumerate(mean.curve.columns)}
    meanings |= dict(zip(mean.names, parameters, strict=True))

    def build(node: ast.expr) -> Tree:
        match node:
            case ast.Name(name):
                return meanings[name]
            case ast.UnaryOp(op, operand):
                return [_OPERATORS[type(op)], build(operand)]
            case ast.BinOp(left, op, right):
                return [_OPERATORS[type(op)], build(left), build(right)]
            case ast.Call(function, [argument]):
                return _apply(ast.unparse(function).removeprefix("np."), build(argument))
        return float(ast.literal_eval(node))

    return build(mean.curve.tree)


def _apply(function: str, argument: Tree) -> Tree:
    if function == "erf":  # The only one that R lacks.
        return ["-", ["*", 2.0, ["pnorm", ["*", math.sqrt(2), argument]]], 1.0]
    return [function, argument]
