"""Check a fit against R's nlme and lme4, and hand results to R.

Importing this needs neither R nor rpy2. Calling its functions needs both.
"""

from ellipmix.rbridge._comparison import Validation
from ellipmix.rbridge._export import to_r
from ellipmix.rbridge._pvalues import PValueComparison, compare_pvalues
from ellipmix.rbridge._validation import validate

__all__ = ["PValueComparison", "Validation", "compare_pvalues", "to_r", "validate"]
