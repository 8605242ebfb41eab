"""A correlation or a variance function on the rows of a fit, and which others it contains."""

from ellipmix._model.residual_terms.correlations import CorrelationTerm
from ellipmix._model.residual_terms.space import adapted_space
from ellipmix._model.residual_terms.special_cases import SpecialCase
from ellipmix._model.residual_terms.variances import VarianceTerm, variances_within

__all__ = ["CorrelationTerm", "SpecialCase", "VarianceTerm", "adapted_space", "variances_within"]
