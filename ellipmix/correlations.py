"""The residual correlations as objects. Subclass `Correlation` for your own."""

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
