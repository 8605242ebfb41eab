"""The model matrix of a right-hand side, and the same coding again for new data."""

import itertools
import math
from collections.abc import Iterator, Mapping, Sequence
from typing import Any

import numpy as np

from ellipmix import _limits, _spans
from ellipmix._arrays import Array
from ellipmix._data.columns import Factor
from ellipmix._data.table import Source, Table, check_finite
from ellipmix._formulas import algebra
from ellipmix._formulas.contrasts import Use, VariableColumns, code_factor, products
from ellipmix._formulas.mean import INTERCEPTS, Linear, MeanCoding, Term
from ellipmix._formulas.term_columns import full_columns
from ellipmix._formulas.variables import Evaluated, Variable


class Coding(MeanCoding):
    """A right-hand side. `learn` fixes its levels, knots and centres; `apply` reuses them.

    The columns and their names are formulaic's. They are multiplied out here, which takes a tenth
    of the time and lets their number be checked first.
    """

    def __init__(
        self, text: str, source: Source, scope: Mapping[str, Any], others: Sequence[str] = ()
    ) -> None:
        """A dot in the text stands for the columns `others`."""
        found: dict[str, Variable] = {}
        symbols: list[str | int] = []
        for piece, is_variable in algebra.pieces(text, others):
            if is_variable:
                variable = Variable(piece, source, scope)
                found.setdefault(variable.name, variable)
            symbols.append(list(found).index(variable.name) if is_variable else piece)
        names = list(found)
        self.terms = [tuple(names[j] for j in term) for term in algebra.expand(text, symbols)]
        self.variables = {name: found[name] for term in self.terms for name in term}
        # A misspelt name after a minus would silently leave its column in the model.
        source.require(name for variable in found.values() for name in variable.columns)
        used = self.variables.values()
        self.bare = [variable.name for variable in used if variable.is_column]
        self.columns = list(dict.fromkeys(name for variable in used for name in variable.columns))
        self.functions = {
            n: f for variable in found.values() for n, f in variable.functions.items()
        }

    @property
    def reads(self) -> dict[str, Sequence[str]]:
        return {name: variable.columns for name, variable in self.variables.items()}

    def learn(self, table: Table) -> tuple[Array, Linear]:
        values = {name: variable.learn(table) for name, variable in self.variables.items()}
        factors = {n: v.column for n, v in values.items() if isinstance(v.column, Factor)}
        widths = {name: len(own.suffixes) for name, own in values.items()}
        widths |= {name: max(len(factor.levels), 2) for name, factor in factors.items()}
        for term in self.terms:  # Whatever the coding, the model spans each term's full product.
            _limits.COLUMNS.check(math.prod(widths[name] for name in term))

        self._products: list[list[VariableColumns]] = []
        names, terms = list[str](), []
        for term, parts in zip(self.terms, products(self.terms, factors), strict=True):
            first = len(names)
            for part in parts:
                self._products.append([_columns(name, values[name], use) for name, use in part])
                cells = itertools.product(*(own.names for own in reversed(self._products[-1])))
                names += [":".join(reversed(cell)) or INTERCEPTS[0] for cell in cells]
            _limits.COLUMNS.check(len(names))
            terms.append(Term(term, tuple(range(first, len(names)))))
        variables = {name: own.column for name, own in values.items()}
        self.linear = Linear(tuple(names), tuple(terms), variables)
        matrix = self._multiply(values, table)
        logical = [name for name, own in values.items() if own.logical]
        self.cautions = list(_unlike_r(self.linear, matrix, logical))
        return matrix, self.linear

    def apply(self, table: Table) -> Array:
        """A computed number such as log(x) may be given itself, as a column of that name."""
        values = {
            name: Evaluated(np.asarray(table.columns[name])[:, None])
            if name in table.columns and name not in self.columns
            else variable.apply(table)
            for name, variable in self.variables.items()
        }
        return self._multiply(values, table)

    @np.errstate(over="ignore", invalid="ignore")
    def _multiply(self, values: Mapping[str, Evaluated], table: Table) -> Array:
        names, rows = self.linear.names, len(table)
        _limits.CELLS.check(len(names) * rows)
        transposed, first = np.empty((len(names), rows)), 0
        for product in self._products:
            block = np.ones((1, rows))
            for own in product:
                column = values[own.variable].column
                if isinstance(column, Factor):
                    assert own.by_level is not None
                    part = own.by_level.take(column.codes, axis=1)
                else:
                    part = column.T
                block = (part[:, None] * block).reshape(-1, rows)
            transposed[first : first + len(block)] = block
            first += len(block)
        for j in np.flatnonzero(~np.isfinite(transposed).all(axis=1)):
            check_finite(names[j], transposed[j], table.index)
        return transposed.T


def _unlike_r(linear: Linear, matrix: Array, logical: Sequence[str]) -> Iterator[str]:
    """R takes True and False as a factor. That is another model wherever a margin is absent."""
    for name in logical:
        own = [term for term in linear.terms if name in term.variables]
        variables = {**linear.variables, name: Factor.of(np.ravel(linear.variables[name]))}  # type: ignore[arg-type]
        if not _spans.spans(matrix, full_columns(own, variables, len(matrix))):
            yield (
                f"{name} is True or False, and was taken as 1 or 0, so its False rows have no "
                f"coefficient of their own. R takes it as a factor: for R's model, write "
                f"factor({name}). For this one, write as.numeric({name})."
            )


def _columns(name: str, values: Evaluated, use: Use) -> VariableColumns:
    if isinstance(values.column, Factor):
        return code_factor(name, values.column, values.contrasts, use)
    return VariableColumns(name, tuple(name + suffix for suffix in values.suffixes))
