"""The elliptical families as objects. Subclass `Family`, or use `Generator`, for your own."""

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
