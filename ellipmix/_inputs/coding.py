"""Model matrices from formulaic, and the same coding again for new data."""

import math
import warnings
from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd
from formulaic import ModelSpec, SimpleFormula
from formulaic.errors import DataMismatchWarning, FormulaicError
from formulaic.materializers import PandasMaterializer
from formulaic.parser.types import Term as FormulaicTerm

from ellipmix import _limits
from ellipmix._arrays import Array
from ellipmix._errors import EllipmixError, listing
from ellipmix._inputs.columns import Column, Factor, as_numbers, read_column
from ellipmix._inputs.formula import parse_terms, python_tokens
from ellipmix._inputs.table import Source, Table, check_finite
from ellipmix._inputs.transforms import FUNCTIONS, names_read


@dataclass(frozen=True)
class Term:
    """The variables that a term multiplies, none for the intercept, and its columns."""

    variables: tuple[str, ...]
    columns: tuple[int, ...]

    @property
    def name(self) -> str:
        return ":".join(self.variables) or "Intercept"

    def contains(self, other: "Term") -> bool:
        return set(self.variables) > set(other.variables)


@dataclass(frozen=True)
class Linear:
    """The names and terms of a model matrix. A variable is a factor or a matrix (N, width)."""

    names: tuple[str, ...]
    terms: tuple[Term, ...]
    variables: Mapping[str, Column]


class Coding:
    """A right-hand side. `learn` fixes its levels, knots and centres; `apply` reuses them."""

    def __init__(
        self, text: str, source: Source, scope: Mapping[str, Any], others: Iterable[str] = ()
    ) -> None:
        self.terms = parse_terms(text, source.names, list(others))
        factors = {f.expr: f for term in self.terms for f in term.factors}.values()
        self.factors = [f for f in factors if f.eval_method.value != "literal"]
        self.bare = [f.expr for f in self.factors if f.eval_method.value == "lookup"]
        code = [f.expr for f in self.factors if f.expr not in self.bare]
        columns, self.functions = names_read(code, source, scope)
        self.columns = list(dict.fromkeys([*self.bare, *columns]))

    def learn(self, table: Table) -> tuple[Array, Linear]:
        """The model matrix (N, m) of complete rows."""
        for name in self.bare:
            if isinstance(column := table.columns[name], Factor):
                if column.doubt and column.doubt.fatal:
                    raise EllipmixError(column.doubt.message)
                _check_size(len(Factor.of(column).levels), len(table))
        materializer = self._materializer(table)
        if any(len(term.factors) > 1 for term in self.terms):
            self._check_interactions(materializer, table)
        matrix, self.spec = self._build(materializer, self.terms, table)
        _check_size(matrix.shape[1], len(table))
        variables = self._variables(materializer)
        terms = tuple(
            Term(tuple(f.expr for f in term.factors if f.expr in variables), tuple(columns))
            for term, columns in self.spec.term_indices.items()
        )
        self.linear = Linear(tuple(self.spec.column_names), terms, variables)
        self._learnt = (table, matrix)
        return matrix, self.linear

    def apply(self, table: Table) -> Array:
        """The model matrix of other complete rows."""
        learnt, matrix = self._learnt
        for name in self.columns:
            if not isinstance(learnt.columns[name], Factor):
                as_numbers(name, table.columns[name], "As in the fit, this column")
        for name in self.bare:
            self._check_levels(name, table.columns[name])
        for row in (0, len(learnt) - 1):
            alone = self._reuse(learnt.take(np.array([row])))[0]
            if (moved := np.abs(alone - matrix[row]) > 1e-8 * np.abs(matrix).max(axis=0)).any():
                raise EllipmixError(
                    f"{self.linear.names[moved.argmax()]} depends on other rows, so it cannot be "
                    "computed for new data. Use center() or scale(), or store it as a column."
                )
        return self._reuse(table)

    def _reuse(self, table: Table) -> Array:
        materializer = self._materializer(table)
        with warnings.catch_warnings():
            warnings.simplefilter("ignore", DataMismatchWarning)  # It becomes an error below.
            warnings.filterwarnings("ignore", "Constructing a Categorical")
            matrix = self._build(materializer, self.spec, table)[0]
        for name, values in self._variables(materializer).items():
            self._check_levels(name, values)
        return matrix

    def _check_levels(self, name: str, values: Column) -> None:
        known = self.linear.variables[name]
        if isinstance(known, Factor):
            new = Factor.of(values)
            if unseen := [level for level in new.levels if level not in known.levels]:
                raise EllipmixError(
                    f"The level {unseen[0]!r} of {name} was not in the data of the fit, so it has "
                    f"no coefficient. The levels are {listing(map(repr, known.levels))}."
                )

    def _materializer(self, table: Table) -> PandasMaterializer:
        return PandasMaterializer(table.frame(self.columns), context=self.functions | FUNCTIONS)

    def _build(
        self, materializer: PandasMaterializer, spec: Any, table: Table
    ) -> tuple[Array, Any]:
        if not isinstance(spec, ModelSpec):
            spec = ModelSpec(formula=spec, output="numpy", na_action="ignore")
        try:
            with np.errstate(all="ignore"):
                built: Any = materializer.get_model_matrix(spec)
            matrix = np.asarray(built.__wrapped__, dtype=float).reshape(len(table), -1)
        except (FormulaicError, ValueError, TypeError) as error:
            if isinstance(error.__cause__, EllipmixError):
                raise error.__cause__ from None
            raise EllipmixError(f"Cannot build the model matrix. {error}") from error
        if not np.isfinite(matrix).all():
            for name, column in zip(built.model_spec.column_names, matrix.T, strict=True):
                check_finite(name, column, table.index)
        return matrix, built.model_spec

    def _variables(self, materializer: PandasMaterializer) -> dict[str, Column]:
        variables: dict[str, Column] = {}
        for factor in self.factors:
            evaluated = materializer.factor_cache[factor.expr]
            values = evaluated.values.__wrapped__
            if evaluated.metadata.kind.value == "categorical":
                variables[factor.expr] = Factor.of(read_column(factor.expr, pd.Series(values)))
            elif isinstance(values, dict):
                parts = [part for key, part in values.items() if not str(key).startswith("__")]
                variables[factor.expr] = np.column_stack(parts)
            else:
                variables[factor.expr] = np.asarray(values, float).reshape(materializer.nrows, -1)
        return variables

    def _check_interactions(self, materializer: PandasMaterializer, table: Table) -> None:
        """Evaluate the variables alone first: their products may be far too many."""
        self._build(materializer, SimpleFormula([FormulaicTerm([f]) for f in self.factors]), table)
        widths = {
            name: max(len(values.levels) - 1, 1) if isinstance(values, Factor) else values.shape[1]
            for name, values in self._variables(materializer).items()
        }
        products = (math.prod(widths.get(f.expr, 1) for f in term.factors) for term in self.terms)
        _check_size(sum(products), len(table))


class Quantity:
    """One number for each row: a column, or arithmetic on columns."""

    def __init__(self, text: str, role: str, source: Source, scope: Mapping[str, Any]) -> None:
        self.name, self.role = text, role
        self.coding: Coding | None = None
        if text.strip("`") in source or text.replace(".", "_").isidentifier():
            self.name = text.strip("`")
            self.columns, self.functions = [self.name], dict[str, Any]()
        else:
            code = "".join(python_tokens(text, source.names))
            self.coding = Coding(f"0 + I({code})", source, scope)
            self.columns, self.functions = self.coding.columns, self.coding.functions

    def learn(self, table: Table) -> Array:
        if self.coding is None:
            return as_numbers(self.name, table.columns[self.name], self.role)
        for name in self.columns:
            if isinstance(column := table.columns[name], Factor) and column.doubt:
                as_numbers(name, column, self.role)
        matrix, linear = self.coding.learn(table)
        if matrix.shape[1] != 1 or any(isinstance(v, Factor) for v in linear.variables.values()):
            raise EllipmixError(f"{self.role} must be one number a row, and {self.name} is not.")
        return matrix[:, 0]

    def apply(self, table: Table) -> Array:
        return self.learn(table) if self.coding is None else self.coding.apply(table)[:, 0]


def _check_size(columns: int, rows: int) -> None:
    _limits.COLUMNS.check(columns)
    _limits.CELLS.check(columns * rows)
