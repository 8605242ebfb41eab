"""The residual structure that the user asked for, and the columns that it reads."""

from ellipmix._design.residuals.positions import grouping_columns
from ellipmix._design.residuals.spec import ResidualSpec

__all__ = ["ResidualSpec", "grouping_columns"]
