"""Regression models, and the blocks in which they hand their groups to the likelihood."""

from ellipmix._model.regression.structure import Regression

__all__ = ["Regression"]
