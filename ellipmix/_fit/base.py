"""What the parts of a fit share."""

from collections.abc import Sequence
from typing import Any

from ellipmix._design.reader import Reader
from ellipmix._estimates.solution import Solution

HypothesisText = str | Sequence[str]
Names = str | Sequence[str] | None


class FitPart:
    def __init__(self, solution: Solution, reader: Reader) -> None:
        self._solution, self._reader = solution, reader

    @property
    def _reported(self) -> Solution:
        return self._solution.reported


def listed(names: Any) -> list[Any]:
    if names is None:
        return []
    return list(names) if isinstance(names, list | tuple) else [names]
