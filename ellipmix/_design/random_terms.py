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
from ellipmix._formulas.patterns import FREE, Pattern
from ellipmix._model.effects import Effects


@dataclass(frozen=True)
class RandomTerm:
    """Effects with the columns `matrix` (N, k) and one Delta, for the levels of `factor`."""

    group: str
    factor: Factor
    names: tuple[str, ...]
    matrix: Array
    pattern: Pattern = FREE
    #: What effects with one variance are called together, such as the factor that they belong to.
    label: str = ""

    def __post_init__(self) -> None:
        if len(self.names) == 1:  # One effect has one variance under any pattern.
            object.__setattr__(self, "pattern", FREE)

    @property
    def entries(self) -> list[tuple[str, str]]:
        """For each parameter its effect and, in a covariance, the other one; else ""."""
        return self.pattern.entries(self.names, self.label or "+".join(self.names))

    @property
    def parameters(self) -> list[str]:
        return [f"{self.spelt(*entry)[0]}|{self.group})" for entry in self.entries]

    @staticmethod
    def spelt(effect: str, other: str) -> list[str]:
        """The ways in which a parameter's name may begin. The first is its own."""
        if not other:
            return [f"var({effect}"]
        if other == effect:
            return [f"cov({effect}"]
        return [f"cov({effect},{other}", f"cov({other},{effect}"]

    @property
    def position(self) -> Array:
        """The place among `parameters` of each entry of Delta, (k, k); -1 where it is zero."""
        return self.pattern.position(len(self.names))

    def delta(self, values: Array) -> Array:
        """Delta (k, k) for these values of `parameters`."""
        return np.append(values, 0.0)[self.position]

    def parts(self, codes: Array, first: int) -> list[Effects]:
        """The term as the likelihood needs it, in the groups `codes` and from theta[first] on."""
        parts = []
        for axes in self.pattern.axes(len(self.names)):
            parts.append(Effects(self.matrix, axes, self.factor.codes, codes, first))
            first = parts[-1].cone.entries.stop
        return parts

    def to_user(self, parts: Sequence[Effects]) -> Array:
        """The matrix that maps the working parameters of its `parts` to `parameters`."""
        places, first = np.unique(self.position, return_index=True)
        slopes = np.concatenate([part.slopes(part.basis) for part in parts])
        return slopes.reshape(len(slopes), -1)[:, first[places >= 0]].T

    def only(self, effects: list[int]) -> "RandomTerm":
        names = tuple(self.names[j] for j in effects)
        return replace(self, names=names, matrix=self.matrix[:, effects])


def check_random_terms(terms: Sequence[RandomTerm], fixed: Array | None) -> None:
    """`fixed` is X (N, m), or None for a nonlinear mean."""
    effects = Counter((name, term.group) for term in terms for name in term.names)
    _limits.RANDOM_EFFECTS.check(sum(not other for t in terms for _, other in t.entries))
    for name, group in (effect for effect, count in effects.items() if count > 1):
        raise EllipmixError(
            f"The random effect {name} of {group!r} is in the model twice. Each term has an "
            "intercept unless it drops it, as in (1|g) + (0 + x|g)."
        )
    for term in terms:
        if len(term.factor.levels) == 1 and term.pattern.needs_independent_columns:
            raise EllipmixError(
                f"{term.group!r} has one group, and a variance between groups needs several. "
                "Drop this random term."
            )
        if len(term.factor.levels) == len(term.factor) and set(INTERCEPTS) & set(term.names):
            raise EllipmixError(
                f"Each group of {term.group!r} has one row, so its variance cannot be told "
                "from the residual's. Drop this random term."
            )
        needed = len(term.names) if term.pattern.needs_independent_columns else 1
        if len(_spans.independent(term.matrix)) < needed:
            raise EllipmixError(
                f"The random effects {listing(term.names)} of {term.group!r} are combinations "
                "of each other. Drop one."
            )
        if fixed is not None and _is_absorbed(term, fixed):
            inner = [t for t in terms if t.factor.is_nested_in(term.factor)]
            free = [t.group for t in inner if not _is_absorbed(t, fixed)]
            effects_text = " + ".join("1" if name in INTERCEPTS else name for name in term.names)
            remedy = f"Keep the inner grouping alone: ({effects_text}|{free[0]})." if free else None
            raise EllipmixError(
                f"The fixed terms already fit {listing(term.names)} for each level of "
                f"{term.group!r}, which leaves nothing to its random effects. "
                + (remedy or "Drop one of the two.")
            )


def _is_absorbed(term: RandomTerm, fixed: Array) -> bool:
    if len(term.factor.levels) > fixed.shape[1]:
        return False
    levels = term.factor.codes[:, None] == np.arange(len(term.factor.levels))
    return all(_spans.spans(fixed, levels * column[:, None]) for column in term.matrix.T)
