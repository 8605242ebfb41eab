"""The default: r* or LR**, except where that is known to be wrong. And the table of all methods."""

from dataclasses import replace

import numpy as np
import scipy

from ellipmix._arrays import Array
from ellipmix._errors import check_choice
from ellipmix._inference.adjustment import NORMALIZED, PUBLISHED
from ellipmix._inference.statistics import reported_names
from ellipmix._methods.f_methods import Exact, KenwardRoger, Satterthwaite
from ellipmix._methods.inversion import followed
from ellipmix._methods.likelihood_ratio import (
    REASONS,
    Adjusted,
    Bootstrap,
    Unadjusted,
    note_fits_at_ends,
)
from ellipmix._methods.method import Method, Verdicts
from ellipmix._methods.question import Question
from ellipmix._methods.search import Intervals, Search
from ellipmix._methods.sign_flip import SignFlip

#: Below this, no decision turns on a p-value's size.
_NEGLIGIBLE = 1e-4
_TOLERANCE = 0.1  # Of the exact p-value.
_CLEAR = 0.3173  # The p-value of r = 1.
#: At an interval's end, LR* / LR below this may fall below a half a little further out.
_NEARLY_HALVED = 0.65
_TINY = "the adjustment is unavailable, and the p-value is too small for that to matter"
_WRONG_SIDE = "the adjustment is unavailable, and the estimate is far on the other side"
_ROUGH = "The {side} end is rough, as r* fails there. confint() finds it by simulation."
_BISECTIONS = 20
_OUTWARDS = np.array([[-1], [1]])

ADJUSTED, EXACT, KENWARD_ROGER = Adjusted(NORMALIZED), Exact(), KenwardRoger()
BOOTSTRAP, SIGN_FLIP, UNADJUSTED = Bootstrap(), SignFlip(), Unadjusted()


class Auto(Method):
    name = "auto"
    title = "the default test"
    allows_boundary = True

    def __init__(self, simulates: bool = True) -> None:
        """Unless it `simulates`, an end of an interval that needs the bootstrap gets a note."""
        self.simulates = simulates

    def verdicts(self, question: Question) -> Verdicts:
        verdicts, (leaves, reasons) = ADJUSTED.verdicts(question), _choice(question)
        if len(index := np.flatnonzero(leaves & np.isfinite(question.exact_pvalue))):
            verdicts[index] = EXACT.verdicts(question)[index]
        left = np.flatnonzero(leaves & np.isnan(question.exact_pvalue))
        if question.contrasts and len(left):
            verdicts[left] = KENWARD_ROGER.verdicts(question[left])
            left = left[np.isnan(verdicts.pvalue[left])]
        if len(left):
            verdicts[left] = BOOTSTRAP.verdicts(question[left])
        verdicts.reason = reasons
        return verdicts

    def intervals(self, search: Search) -> Intervals:
        """Each end is that of the method which the default's test takes there."""
        found = Intervals.of(np.array([search.axis.lower, search.axis.upper]), "")
        waiting = search.coverage.sides & np.ones(len(search), dtype=bool)
        if search.contrasts:  # Its ends cost nothing, and often spare the search for r*'s.
            exact = EXACT.intervals(search)
            taken = _takes_over(search, exact, np.isfinite(exact.values), thorough=False)
            found.adopt(taken, exact, np.arange(len(search)))
            waiting &= ~taken
        if len(index := np.flatnonzero(waiting.any(axis=0))):
            found.adopt(
                waiting, _from_adjusted(search[index], waiting[:, index], self.simulates), index
            )
        return found


def _from_adjusted(search: Search, wanted: Array, simulates: bool) -> Intervals:
    """The intervals of r*, with each of the `wanted` ends (2, Q) moved if r* gives way there."""
    found, ends, question = followed(search, _guarded_root, ADJUSTED.name)
    if question is None:
        return found
    note_fits_at_ends(found, ends, question)
    left, nearly = np.zeros((2, *ends.shape), dtype=bool)
    left[ends], found.reason[ends] = _choice(question)
    shrunk = question.found.reported_root**2 < _NEARLY_HALVED * question.found.root**2
    nearly[ends] = shrunk & np.isnan(question.exact_pvalue)
    left &= wanted
    for method in (EXACT, KENWARD_ROGER, BOOTSTRAP) if search.contrasts else (BOOTSTRAP,):
        if method is BOOTSTRAP and not simulates:
            found.problem[left] = _ROUGH
            break
        tried = left | (nearly & (method is KENWARD_ROGER))
        if not len(index := np.flatnonzero(tried.any(axis=0))):
            continue
        other = Intervals.of(np.full(ends.shape, np.nan), "")
        other.adopt(tried, method.intervals(search[index]), index)
        usable = ~np.isnan(other.values)
        taken = _takes_over(search, other, np.isfinite(other.values)) | np.isinf(other.values)
        taken &= left | ((other.values - found.values) * _OUTWARDS > 0)
        _find_handover(search, found, other, left & usable & ~taken)
        found.adopt(taken, other, np.arange(len(search)))
        found.broken |= (taken & ~left).any(axis=0)
        left &= ~usable
    return found


def _find_handover(search: Search, found: Intervals, other: Intervals, ends: Array) -> None:
    """Where each method gives way at its own end, the p-value jumps past its level in between."""
    which = np.nonzero(ends)[1]
    if not len(which):
        return
    theirs, ours = found.values[ends], other.values[ends]
    for _ in range(_BISECTIONS // (1 + search.traces)):
        middle = (theirs + ours) / 2
        leaves = _choice(search.ask(which, middle))[0]
        theirs, ours = np.where(leaves, middle, theirs), np.where(leaves, ours, middle)
    found.values[ends], found.method[ends], found.problem[ends] = theirs, other.method[ends], ""


def _takes_over(search: Search, other: Intervals, ends: Array, thorough: bool = True) -> Array:
    """At which of these ends of another method's intervals the default leaves r*, (2, Q)."""
    taken, which = np.zeros(ends.shape, dtype=bool), np.nonzero(ends)[1]
    if len(which):
        taken[ends], other.reason[ends] = _choice(
            search.ask(which, other.values[ends], None, thorough)
        )
    return taken


def _guarded_root(question: Question, _: Array) -> Array:
    """r*, but r where r* has turned round, and would accept values that are far off."""
    return np.where(_is_turned(question), question.found.root, question.found.reported_root)


def _is_turned(question: Question) -> Array:
    found = question.found
    clear = scipy.special.chdtrc(question.df, found.root**2) < _CLEAR
    return np.asarray(clear & (found.root * found.reported_root < 0))


def _choice(question: Question) -> tuple[Array, Array]:
    """Where r* or LR** gives way to another test, and for every test the reason."""
    found, df, alternative = question.found, question.df, question.alternative
    (name, plain_name), negligible = reported_names(df), _NEGLIGIBLE / question.comparisons
    adjusted, plain = (
        found.reported_pvalue(df, alternative),
        found.pvalues(df, alternative)[plain_name],
    )
    exact = question.exact_pvalue
    exists, missing = np.isfinite(exact), ~found.available
    both_tiny = np.maximum(exact, adjusted) <= negligible
    close = np.abs(adjusted - exact) <= _TOLERANCE * exact
    # Where even half of LR has p < 0.001, a bootstrap could only return its own floor.
    halved = replace(found, root=found.root / 2**0.5).pvalues(df, alternative)[plain_name]
    matters = np.where(adjusted > negligible, (adjusted < 0.1) | (plain < 1e-3), plain > negligible)
    wrong_side = (halved >= 1 - 10 * negligible) & (alternative != "two-sided")
    none = "no exact test exists, and"
    cases = [
        (exists & both_tiny, False, "it and the exact F test are both below 0.0001"),
        (exists & missing, True, "the design allows it, and the adjustment is unavailable"),
        (exists & close, False, "the exact F test agrees with it"),
        (exists, True, "the design allows it, and the adjusted test is over a tenth off"),
        (np.isnan(found.root) & (question.contrasts is None), False, "there is no null fit"),
        (missing & (halved <= 10 * negligible) & (question.contrasts is None), False, _TINY),
        (missing & wrong_side & (question.contrasts is None), False, _WRONG_SIDE),
        *(
            (found.status == status, True, f"{none} {name} is unavailable: {reason}")
            for status, reason in REASONS.items()
        ),
        (missing, True, f"{none} {name} is unavailable"),
        (_is_turned(question), True, f"{none} the adjustment turns a clear statistic round"),
        (found.changes_twofold & matters, True, f"{none} the adjustment changes LR over twofold"),
        (~found.converged, False, "no other test would mend a fit that did not converge"),
        (np.ones_like(exists), False, f"{none} the adjustment shows no sign of failing"),
    ]
    conditions, leaves, reasons = zip(*cases, strict=True)
    first = np.argmax(conditions, axis=0)
    return np.array(leaves)[first], np.array(reasons, dtype=object)[first]


METHODS: dict[str, Method] = {
    method.name: method
    for method in (
        Auto(),
        ADJUSTED,
        Adjusted(PUBLISHED),
        EXACT,
        SIGN_FLIP,
        KENWARD_ROGER,
        Satterthwaite(),
        BOOTSTRAP,
    )
}


def as_method(name: str) -> Method:
    check_choice("method", name, METHODS)
    return METHODS[name]
