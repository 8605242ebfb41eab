"""From the arguments of `fit_nonlinear` to a design."""

from collections.abc import Collection, Mapping, Sequence
from string import digits
from typing import Any

import numpy as np

from ellipmix._arrays import Array
from ellipmix._curves.arguments import Sides, Start, check_named, covariate_sides, random_bars
from ellipmix._curves.curve import Curve, entries_named, names_read
from ellipmix._curves.linearised import LinearisedDesign
from ellipmix._curves.nonlinear import Nonlinear, coefficient_names
from ellipmix._data.columns import Factor, as_numbers
from ellipmix._data.table import Source, Table
from ellipmix._design.design import Labels
from ellipmix._design.regression import RegressionDesign, Rows
from ellipmix._design.regression_reader import RegressionCall, RegressionReader
from ellipmix._errors import EllipmixError
from ellipmix._formulas import arithmetic
from ellipmix._formulas.coding import Coding
from ellipmix._formulas.formula import split_sides
from ellipmix._formulas.mean import Linear, MeanCoding, MeanFormula
from ellipmix._formulas.variables import NumberPerRow

_ROLE = "The columns of a nonlinear formula"


class CurveReader(RegressionReader):
    def _read_formulas(self, source: Source, scope: Mapping[str, Any]) -> None:
        call = self.call
        response, text = split_sides(call.formula)
        self.fixed = fixed = CurveCoding(text, call, source, scope)
        self.response, self.offsets = NumberPerRow(response, "The response", source, scope), []
        terms = random_bars(call.random, call.groups, fixed.curve.parameters, source.names)
        self._within = {
            j: ParameterCoding(t[1], source, scope) for j, t in enumerate(terms) if t[1]
        }
        self.bars = tuple(bar for bar, _ in terms)
        self.effects = [
            self._within.get(j) or Coding(bar.effects, source, scope)
            for j, bar in enumerate(self.bars)
        ]
        if self._within and "/" in (call.groups or ""):  # As in nlme, it names all the levels.
            self.unit = None

    def _design(self, labels: Labels, y: Array, mean: MeanFormula, rows: Rows) -> RegressionDesign:
        if not self._within:
            return super()._design(labels, y, mean, rows)
        owners = {n: owner for own in self._within.values() for n, owner in own.owners.items()}
        return LinearisedDesign(labels, y, mean, rows, self.call.residual, self.unit, owners=owners)


def reader_of(
    call: RegressionCall, source: Source, scope: Mapping[str, Any], weights: Any = None
) -> RegressionReader:
    return (RegressionReader if call.start is None else CurveReader)(call, source, scope, weights)


class _Joined(MeanCoding):
    """What several codings read."""

    def __init__(self, codings: Collection[Coding], numbers: Collection[NumberPerRow] = ()) -> None:
        both: list[Coding | NumberPerRow] = [*numbers, *codings]
        self.columns = list(dict.fromkeys(name for own in both for name in own.columns))
        self.bare = [name for own in codings for name in own.bare]
        self.functions = {name: f for own in both for name, f in own.functions.items()}
        self._codings = codings
        self._reads = {name: read for own in codings for name, read in own.reads.items()}

    @property
    def cautions(self) -> Sequence[str]:  # type: ignore[override]
        return [caution for own in self._codings for caution in own.cautions]

    @property
    def reads(self) -> dict[str, Sequence[str]]:
        return self._reads


class CurveCoding(_Joined):
    """The covariates of a curve's parameters, and the columns that the curve itself reads."""

    def __init__(
        self, text: str, call: RegressionCall, source: Source, scope: Mapping[str, Any]
    ) -> None:
        sides = covariate_sides(call.parameters)
        curve, self.start = read_curve(text, call.start or {}, sides, source.names)
        check_named(sides, curve.parameters, "parameters")
        for name, index in curve.indexed.items():
            if sides.get(name, "1") != "1":
                raise EllipmixError(
                    f"{name}[{index}] has its covariate. Drop it from `parameters`."
                )
            is_factor = index in source and isinstance(source.read([index]).columns[index], Factor)
            sides[name] = f"0 + {index}" if is_factor else f"0 + factor({index})"
        self.curve, self.bounds = curve, call.bounds
        self.covariates = {
            n: Coding(side, source, scope) for n, side in sides.items() if side != "1"
        }
        self.computed = {
            name: NumberPerRow(text, "A part of the curve", source, scope)
            for name, text in curve.computed.items()
        }
        super().__init__(self.covariates.values(), self.computed.values())
        self._plain = [name for name in curve.columns if name not in self.computed]
        self.columns = list(dict.fromkeys([*self._plain, *self.columns]))

    def learn(self, table: Table) -> tuple[Array, Nonlinear]:
        self._table = table
        matrices = {name: coding.learn(table)[0] for name, coding in self.covariates.items()}
        linears = {name: coding.linear for name, coding in self.covariates.items()}
        self.mean = Nonlinear.of(self.curve, linears, self.start, self.bounds)
        computed = {name: own.learn(table) for name, own in self.computed.items()}
        return self._matrix(table, matrices, computed), self.mean

    def apply(self, table: Table) -> Array:
        matrices = {name: coding.apply(table) for name, coding in self.covariates.items()}
        computed = {name: own.apply(table) for name, own in self.computed.items()}
        return self._matrix(table.like(self._table, self._plain), matrices, computed)

    def _matrix(self, table: Table, matrices: dict[str, Array], own: dict[str, Array]) -> Array:
        own |= {name: as_numbers(name, table.columns[name], _ROLE) for name in self._plain}
        columns = np.array([own[name] for name in self.curve.columns]).reshape(-1, len(table))
        return self.mean.matrix_of(matrices, columns.T)


class ParameterCoding(_Joined):
    """The covariates of one term's random parameters, side by side."""

    def __init__(self, sides: Sides, source: Source, scope: Mapping[str, Any]) -> None:
        self.parts = [(name, Coding(side, source, scope)) for name, side in sides]
        super().__init__([coding for _, coding in self.parts])

    def learn(self, table: Table) -> tuple[Array, Linear]:
        matrix = np.hstack([coding.learn(table)[0] for _, coding in self.parts])
        pairs = [
            (n, own) for own, coding in self.parts for n in coefficient_names(own, coding.linear)
        ]
        #: The parameter of each effect.
        self.owners = dict(pairs)
        self.linear = Linear(tuple(name for name, _ in pairs), (), {})
        return matrix, self.linear

    def apply(self, table: Table) -> Array:
        return np.hstack([coding.apply(table) for _, coding in self.parts])


def read_curve(
    text: str, start: Start, covaried: Collection[str], known: Collection[str]
) -> tuple[Curve, Start]:
    """The curve, and `start` with a name for each entry of a vector such as b[1], b[2]."""
    if vectors := [name for name, value in start.items() if np.ndim(value)]:
        text = entries_named(text, vectors)
    read, values = set(names_read(arithmetic.parse(text, {*known, *start}))), dict[str, Any]()
    for name, value in start.items():
        if name in vectors and name not in read and f"{name}1" in read:
            values |= {f"{name}{k}": entry for k, entry in enumerate(value, 1)}
        else:
            values[name] = value

    def parameter(name: str) -> str:
        """Of a coefficient such as Asym.Intercept, Vm[treated] or Vm1."""
        owners = [own for own in read if name.startswith((f"{own}.", f"{own}["))]
        stem = name.rstrip(digits)
        owners += [stem] * (stem in read and f"{stem}[" in text.replace(" ", ""))
        return name if name in read else max(owners, key=len, default=name)

    declared = [*map(parameter, values), *(name for name in covaried if values and name in read)]
    return Curve.parse(text, list(dict.fromkeys(declared)), known), values
