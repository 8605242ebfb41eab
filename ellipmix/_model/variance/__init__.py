"""Variance functions: how the residual standard deviation changes from row to row."""

from ellipmix._model.variance.base import FITTED, Fixed, Ident, Variance
from ellipmix._model.variance.curves import ConstPower, Exp, Power

__all__ = ["FITTED", "VARIANCES", "Fixed", "Variance"]

VARIANCES: dict[str, type[Variance]] = {
    kind._name: kind for kind in (Ident, Power, Exp, ConstPower, Fixed)
}
