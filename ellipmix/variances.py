"""The variance functions as objects, for the argument `variance` of a fit.

Each gives a factor s on a row's residual standard deviation, and has a text that does the same:
``Ident("sex")`` is ``"ident(sex)"``. Subclass `Variance` for your own. For how to choose one, see
docs/scatter.md.
"""

from ellipmix._model.space import Parameter
from ellipmix._model.variance.base import Fixed, Ident, Variance
from ellipmix._model.variance.curves import ConstPower, Exp, Power

__all__ = ["ConstPower", "Exp", "Fixed", "Ident", "Parameter", "Power", "Variance"]
