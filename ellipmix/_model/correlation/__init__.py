"""Correlation structures of the residuals within a group."""

from ellipmix._model.correlation.arma import ARMA
from ellipmix._model.correlation.base import ORDER, Correlation
from ellipmix._model.correlation.free import CompoundSymmetry, Toeplitz, Unstructured
from ellipmix._model.correlation.serial import AR1, CAR1, Antedependence
from ellipmix._model.correlation.spatial import Exponential, Gaussian, Linear, Rational, Spherical

__all__ = ["AR1", "CAR1", "CORRELATIONS", "ORDER", "Correlation"]

CORRELATIONS: dict[str, type[Correlation]] = {
    kind._name: kind
    for kind in (
        AR1,
        CAR1,
        CompoundSymmetry,
        Unstructured,
        Toeplitz,
        Antedependence,
        ARMA,
        Exponential,
        Gaussian,
        Spherical,
        Rational,
        Linear,
    )
}
