"""An expression and its derivatives as numpy functions, built node by node and never evaluated."""

import ast
from collections.abc import Callable, Collection, Sequence
from functools import cached_property, lru_cache
from typing import Any

import numpy as np

from ellipmix import _limits
from ellipmix._arrays import Array, Derivatives
from ellipmix._curves import symbolic
from ellipmix._errors import EllipmixError
from ellipmix._formulas import arithmetic


class Compiled:
    """Functions of (*parameters, *columns), whose arguments broadcast against each other."""

    def __init__(self, text: str, parameters: tuple[str, ...], columns: tuple[str, ...]) -> None:
        import sympy

        self._key, tree = (text, parameters, columns), arithmetic.parse(text, ())
        operations = sum(isinstance(node, ast.BinOp | ast.Call) for node in ast.walk(tree))
        _limits.NONLINEAR_OPERATIONS.check(operations)
        _limits.DERIVATIVE_STEPS.check(_derivative_steps(tree, parameters))
        # The user's names never reach sympy, where E, S and gamma mean something else.
        self._symbols = {n: sympy.Symbol(f"v{j}") for j, n in enumerate(parameters + columns)}
        self._own = [self._symbols[name] for name in parameters]
        try:
            self._value = symbolic.build(tree, self._symbols)
            self._gradient = [self._value.diff(parameter) for parameter in self._own]
            if any(part.has(sympy.I, sympy.zoo, sympy.nan) for part in self._first_order):
                raise EllipmixError(
                    "The nonlinear formula is not a real number: it divides by zero, or takes a "
                    "root or power of a negative number. Check it."
                )
            self.value = self._numeric(self._value)
        except RecursionError:
            raise _too_deep() from None

    def __reduce__(self) -> tuple[Any, ...]:
        return compiled, self._key

    @cached_property
    def linear(self) -> list[int]:
        """The places of parameters in which the expression is linear, all together."""
        found: list[int] = []
        for j, slope in enumerate(self._gradient):
            if not slope.has(*(self._own[k] for k in (*found, j))) and j not in self.cornered:
                found.append(j)
        return found

    @cached_property
    def cornered(self) -> list[int]:
        """The places of parameters that move a corner or a jump."""
        sharp = symbolic.corners(self._value)
        return [j for j, own in enumerate(self._own) if any(part.has(own) for part in sharp)]

    @np.errstate(all="ignore")
    def derivatives(self, arguments: Sequence[Array], hessian: bool = True) -> Derivatives:
        """The value (...), its gradient (..., K) and, if asked, its Hessian (..., K, K)."""
        found = (self._with_hessian if hessian else self._with_gradient)(*arguments)
        count = len(self._own)
        parts = np.empty((*np.broadcast_shapes(*map(np.shape, arguments)), len(found)))
        for j, part in enumerate(found):
            parts[..., j] = part
        value, parts = parts[..., 0], parts[..., 1:]
        # Where the mean is finite, a NaN is 0 * inf at a point where the curve is flat in its
        # parameters: a dose of zero under a power, or a saturated exponential.
        parts[np.isnan(parts)] = 0.0
        if not hessian:
            return Derivatives(value, parts)
        place = np.empty((count, count), dtype=int)
        row, column = np.tril_indices(count)
        place[row, column] = place[column, row] = count + np.arange(len(row))
        return Derivatives(value, parts[..., :count], parts[..., place])

    @property
    def _first_order(self) -> list[Any]:
        return [self._value, *self._gradient]

    @cached_property
    def _with_gradient(self) -> Callable[..., Sequence[Array]]:
        return self._numeric(self._first_order)

    @cached_property
    def _with_hessian(self) -> Callable[..., Sequence[Array]]:
        pairs = ((g, own) for j, g in enumerate(self._gradient) for own in self._own[: j + 1])
        try:
            return self._numeric(self._first_order + [g.diff(own) for g, own in pairs])
        except RecursionError:
            raise _too_deep() from None

    def _numeric(self, expression: Any) -> Any:
        import sympy

        arguments, shared = list(self._symbols.values()), isinstance(expression, list)
        modules = [symbolic.NUMERIC, "scipy", "numpy"]
        return sympy.lambdify(arguments, expression, modules, cse=shared, docstring_limit=0)


@lru_cache(maxsize=64)
def compiled(text: str, parameters: tuple[str, ...], columns: tuple[str, ...]) -> Compiled:
    return Compiled(text, parameters, columns)


def _too_deep() -> EllipmixError:
    return EllipmixError("The nonlinear formula is nested too deeply. Simplify it.")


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
