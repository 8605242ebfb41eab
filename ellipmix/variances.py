"""The variance functions as objects. Subclass `Variance` for your own."""

from ellipmix._model.space import Parameter
from ellipmix._model.variance import Exp, Fixed, Ident, Power, Variance

__all__ = ["Exp", "Fixed", "Ident", "Parameter", "Power", "Variance"]
