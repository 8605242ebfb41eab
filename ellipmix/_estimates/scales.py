"""Means and contrasts of a logarithm, brought back to the response's own scale."""

import ast
import math
from dataclasses import dataclass

import numpy as np
import pandas as pd

from ellipmix._design.design import Design
from ellipmix._errors import EllipmixError, check_choice
from ellipmix._formulas import arithmetic
from ellipmix._formulas.mean import Predictor

_BASES = {"log": math.e, "log1p": math.e, "log2": 2.0, "log10": 10.0}
SCALES = ("link", "response")


@dataclass(frozen=True)
class Logarithm:
    """The model is of log(y + shift), to this base."""

    base: float
    shift: float

    def undone(self, table: pd.DataFrame, is_mean: bool) -> pd.DataFrame:
        """A difference becomes a ratio. The standard error is by the delta method."""
        with np.errstate(over="ignore"):
            ends = {name: self.base ** table[name] for name in ("estimate", "lower", "upper")}
        se = ends["estimate"] * table["se"] * math.log(self.base)
        return table.assign(
            se=se, **{name: end - is_mean * self.shift for name, end in ends.items()}
        )


def logarithm_of(
    design: Design, scale: str, predictor: Predictor | None = None
) -> Logarithm | None:
    """What `scale` asks to undo; None if the results stay as they are."""
    check_choice("scale", scale, SCALES)
    text = design.labels.response
    if predictor and predictor.parameter:
        return Logarithm(predictor.base, 0.0) if predictor.base and scale != "link" else None
    if scale == "link" or "(" not in text:
        return None
    try:
        tree = arithmetic.parse(text, ())
    except EllipmixError:  # A column's own name, such as "weight (g) at day 3".
        return None
    match tree:
        case ast.Name():
            return None
        case ast.Call(ast.Name(name), [inside, *rest], keywords) if (
            name.removeprefix("np.") in _BASES
        ):
            bases = [*rest, *(keyword.value for keyword in keywords)]
            base = _number(bases[0]) if bases else _BASES[name.removeprefix("np.")]
            if base and base > 1:
                return Logarithm(base, name.endswith("log1p") + _added_number(inside))
    raise EllipmixError(
        f"scale='response' undoes a logarithm, and the response is {text}. Leave `scale` out."
    )


def _number(node: ast.expr) -> float | None:
    match node:
        case ast.Constant(int() | float() as value):
            return float(value)
    return None


def _added_number(node: ast.expr) -> float:
    match node:
        case ast.BinOp(left, ast.Add(), right):
            return _number(right) or _number(left) or 0.0
        case ast.BinOp(_, ast.Sub(), right):
            return -(_number(right) or 0.0)
    return 0.0
