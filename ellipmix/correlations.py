"""The residual correlations as objects, for the argument `correlation` of a fit.

Each has a text that does the same: ``AR1("visit", "mare")`` is ``"ar1(visit|mare)"``. Subclass
`Correlation` for your own. For how to choose one, see docs/scatter.md.
"""

from ellipmix._model.correlation.arma import ARMA
from ellipmix._model.correlation.base import Correlation
from ellipmix._model.correlation.free import CompoundSymmetry, Toeplitz, Unstructured
from ellipmix._model.correlation.serial import AR1, CAR1, Antedependence
from ellipmix._model.correlation.spatial import Exponential, Gaussian, Linear, Rational, Spherical
from ellipmix._model.space import Parameter

__all__ = [
    "AR1",
    "ARMA",
    "CAR1",
    "Antedependence",
    "CompoundSymmetry",
    "Correlation",
    "Exponential",
    "Gaussian",
    "Linear",
    "Parameter",
    "Rational",
    "Spherical",
    "Toeplitz",
    "Unstructured",
]
