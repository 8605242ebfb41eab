"""The variance functions as objects. Subclass `Variance` for your own."""

from ellipmix._model.space import Parameter
from ellipmix._model.variance.base import Fixed, Ident, Variance
from ellipmix._model.variance.curves import ConstPower, Exp, Power

__all__ = ["ConstPower", "Exp", "Fixed", "Ident", "Parameter", "Power", "Variance"]
