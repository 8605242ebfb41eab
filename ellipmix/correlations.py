"""The residual correlations as objects. Subclass `Correlation` for your own."""

from ellipmix._model.correlation.base import Correlation
from ellipmix._model.correlation.free import CompoundSymmetry, Unstructured
from ellipmix._model.correlation.serial import AR1, CAR1
from ellipmix._model.space import Parameter

__all__ = ["AR1", "CAR1", "CompoundSymmetry", "Correlation", "Parameter", "Unstructured"]
