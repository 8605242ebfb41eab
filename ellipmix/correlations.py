"""The residual correlations as objects. Subclass `Correlation` for your own."""

from ellipmix._model.correlation import AR1, CAR1, CompoundSymmetry, Correlation, Unstructured
from ellipmix._model.space import Parameter

__all__ = ["AR1", "CAR1", "CompoundSymmetry", "Correlation", "Parameter", "Unstructured"]
