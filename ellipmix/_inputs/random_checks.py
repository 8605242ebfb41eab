"""Random terms that no response could identify, refused before fitting and by their cause."""

from collections import Counter
from collections.abc import Sequence
from typing import TYPE_CHECKING

import numpy as np

from ellipmix import _limits
from ellipmix._arrays import Array
from ellipmix._errors import EllipmixError, listing
from ellipmix._inputs import spans
from ellipmix._inputs.coding import INTERCEPTS

if TYPE_CHECKING:
    from ellipmix._inputs.regression import RandomTerm


def check_random_terms(terms: Sequence["RandomTerm"], fixed: Array | None) -> None:
    """`fixed` is X (N, m), or None for a nonlinear mean."""
    effects = Counter((name, term.group) for term in terms for name in term.names)
    _limits.RANDOM_EFFECTS.check(effects.total())
    for name, group in (effect for effect, count in effects.items() if count > 1):
        raise EllipmixError(
            f"The random effect {name} of {group!r} is in the model twice. Each term has an "
            "intercept unless it drops it, as in (1|g) + (0 + x|g)."
        )
    for term in terms:
        if len(term.factor.levels) == len(term.factor) and set(INTERCEPTS) & set(term.names):
            raise EllipmixError(
                f"Each group of {term.group!r} has one row, so its variance cannot be told "
                "from the residual's. Drop this random term."
            )
        if len(spans.independent(term.matrix)) < len(term.names):
            raise EllipmixError(
                f"The random effects {listing(term.names)} of {term.group!r} are combinations "
                "of each other. Drop one."
            )
        if fixed is not None and _is_absorbed(term, fixed):
            raise EllipmixError(
                f"The fixed terms already fit {listing(term.names)} for each level of "
                f"{term.group!r}, which leaves nothing to its random effects. Drop one of the two."
            )


def _is_absorbed(term: "RandomTerm", fixed: Array) -> bool:
    if len(term.factor.levels) > fixed.shape[1]:
        return False
    levels = term.factor.codes[:, None] == np.arange(len(term.factor.levels))
    return all(spans.spans(fixed, levels * column[:, None]) for column in term.matrix.T)
