"""Random terms, and the refusal of those that no response could identify."""

from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from ellipmix import _limits, _spans
from ellipmix._arrays import Array
from ellipmix._data.columns import Factor
from ellipmix._errors import EllipmixError, listing
from ellipmix._formulas.mean import INTERCEPTS


@dataclass(frozen=True)
class RandomTerm:
    """Effects with the columns `matrix` (N, k) and one Delta, for the levels of `factor`."""

    group: str
    factor: Factor
    names: tuple[str, ...]
    matrix: Array

    @property
    def parameters(self) -> list[str]:
        names, (rows, columns) = self.names, np.tril_indices(len(self.names))
        return [
            f"var({names[i]}|{self.group})"
            if i == j
            else f"cov({names[j]},{names[i]}|{self.group})"
            for i, j in zip(rows, columns, strict=True)
        ]

    def only(self, effects: list[int]) -> "RandomTerm":
        names = tuple(self.names[j] for j in effects)
        return replace(self, names=names, matrix=self.matrix[:, effects])


def check_random_terms(terms: Sequence[RandomTerm], fixed: Array | None) -> None:
    """`fixed` is X (N, m), or None for a nonlinear mean."""
    effects = Counter((name, term.group) for term in terms for name in term.names)
    _limits.RANDOM_EFFECTS.check(effects.total())
    for name, group in (effect for effect, count in effects.items() if count > 1):
        raise EllipmixError(
            f"The random effect {name} of {group!r} is in the model twice. Each term has an "
            "intercept unless it drops it, as in (1|g) + (0 + x|g)."
        )
    for term in terms:
        if len(term.factor.levels) == 1:
            raise EllipmixError(
                f"{term.group!r} has one group, and a variance between groups needs several. "
                "Drop this random term."
            )
        if len(term.factor.levels) == len(term.factor) and set(INTERCEPTS) & set(term.names):
            raise EllipmixError(
                f"Each group of {term.group!r} has one row, so its variance cannot be told "
                "from the residual's. Drop this random term."
            )
        if len(_spans.independent(term.matrix)) < len(term.names):
            raise EllipmixError(
                f"The random effects {listing(term.names)} of {term.group!r} are combinations "
                "of each other. Drop one."
            )
        if fixed is not None and _is_absorbed(term, fixed):
            raise EllipmixError(
                f"The fixed terms already fit {listing(term.names)} for each level of "
                f"{term.group!r}, which leaves nothing to its random effects. Drop one of the two."
            )


def _is_absorbed(term: RandomTerm, fixed: Array) -> bool:
    if len(term.factor.levels) > fixed.shape[1]:
        return False
    levels = term.factor.codes[:, None] == np.arange(len(term.factor.levels))
    return all(_spans.spans(fixed, levels * column[:, None]) for column in term.matrix.T)
