"""The laws of the errors as objects, for the argument `family` of a fit.

With u the squared Mahalanobis distance of a group of q rows, the density is proportional to a
generator g(u). Each class gives its own, and the text that stands for it, such as "student(4)". For
a law of your own, use `Generator` or subclass `Family`. For how to choose one, see
docs/reporting.md.
"""

from ellipmix._model.families import (
    Cauchy,
    ContaminatedNormal,
    Generator,
    LogisticI,
    LogisticII,
    Normal,
    PearsonII,
    PearsonVII,
    PowerExponential,
    Student,
)
from ellipmix._model.family import Family

__all__ = [
    "Cauchy",
    "ContaminatedNormal",
    "Family",
    "Generator",
    "LogisticI",
    "LogisticII",
    "Normal",
    "PearsonII",
    "PearsonVII",
    "PowerExponential",
    "Student",
]
