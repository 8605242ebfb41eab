"""The mean of a model that R has built: a linear one, or a curve with R's names."""

from dataclasses import dataclass, field, replace

from ellipmix._curves.arguments import as_bounds, as_start
from ellipmix._curves.curve import Curve
from ellipmix._curves.nonlinear import Nonlinear
from ellipmix._curves.self_starts import SELF_STARTS
from ellipmix._for_r import wire
from ellipmix._for_r.wire import Record, items
from ellipmix._formulas.mean import Linear, MeanFormula, Term


@dataclass(frozen=True)
class _RCurve(Nonlinear):
    """Its coefficients are Vm1 and Asym.(Intercept), and answer to Python's names too."""

    spellings: dict[str, str] = field(default_factory=dict)

    @property
    def synonyms(self) -> dict[str, str]:
        return {other: name for other, name in self.spellings.items() if name in self.names}


def read_mean(mean: Record) -> MeanFormula:
    return _curve(mean) if "expression" in mean else _linear(mean)


def self_starts() -> Record:
    """The arguments of each self-starting curve."""
    return {
        name: {"inputs": kind.inputs, "parameters": kind.parameters}
        for name, kind in SELF_STARTS.items()
    }


def _linear(mean: Record) -> Linear:
    terms = (
        Term(tuple(items(term["variables"])), tuple(j - 1 for j in items(term["columns"])))
        for term in mean["terms"]
    )
    variables = {name: wire.column(values) for name, values in dict(mean["variables"]).items()}
    return Linear(tuple(items(mean["names"])), tuple(terms), variables)


def _curve(mean: Record) -> Nonlinear:
    """The record of release 0.1 has only an expression, its columns and a start."""
    start = as_start(mean["start"], vectors=True) if mean["start"] else {}
    columns, indexed = tuple(items(mean["columns"])), dict.fromkeys(items(mean.get("indexed")), "")
    curve = Curve.parse(mean["expression"], items(mean.get("parameters")) or start, columns)
    covariates = {name: _linear(own) for name, own in dict(mean.get("covariates", ())).items()}
    bounds = as_bounds(dict(mean.get("bounds", ())))
    own = Nonlinear.of(replace(curve, columns=columns, indexed=indexed), covariates, start, bounds)
    names = dict(zip(own.names, items(mean.get("names")) or own.names, strict=True))
    spellings = {old.replace(".(Intercept)", ".Intercept"): new for old, new in names.items()}
    return _RCurve(
        own.curve,
        tuple(names.values()),
        own.owners,
        own.covaried,
        {names.get(name, name): value for name, value in own.start.items()},
        {names[name]: ends for name, ends in own.bounds.items()},
        {other: name for other, name in spellings.items() if other != name},
    )
