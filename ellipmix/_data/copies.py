"""Rows that were entered twice, told from responses that tie by chance."""

import numpy as np
import pandas as pd
import scipy

from ellipmix._arrays import Array

_LEAST_VALUES = 10  # A response with fewer is a score or a count, whose ties say nothing.


def copied_rows(y: Array, cells: Array) -> tuple[Array, Array]:
    """The places of the copies and of their originals; none, if chance can explain them.

    `cells` (N,) numbers the combinations of all else that the model reads.
    """
    values = pd.factorize(y)[0]
    codes = pd.factorize(cells * (values.max() + 1) + values)[0]
    # Codes rise in the order of first appearance.
    firsts = np.flatnonzero(np.diff(np.maximum.accumulate(codes), prepend=-1))
    originals = firsts[codes]
    copies = np.flatnonzero(originals != np.arange(len(y)))
    if len(copies) and not (
        _repeat_a_passage(y, copies, originals) or _agree_too_often(y, cells, copies, firsts)
    ):
        copies = copies[:0]
    return copies, originals[copies]


def _repeat_a_passage(y: Array, copies: Array, originals: Array) -> bool:
    """Whether rows in a run repeat an earlier run, in its order."""
    breaks = (np.diff(copies) != 1) | (np.diff(originals[copies]) != 1)
    ends = np.r_[0, np.flatnonzero(breaks) + 1, len(copies)]
    longest = np.diff(ends).argmax()
    length = len(np.unique(y[copies[ends[longest] : ends[longest + 1]]]))
    return length >= 4 and len(y) * (len(copies) / len(y)) ** length < 0.01


def _agree_too_often(y: Array, cells: Array, copies: Array, firsts: Array) -> bool:
    """Whether replicates tie more often than the response's grain and scatter allow."""
    distinct, counts = np.unique(y[firsts], return_counts=True)
    # Many measurements can end at a floor or a ceiling.
    tied = y[copies][(y[copies] > distinct[0]) & (y[copies] < distinct[-1])]
    if not len(tied) or len(distinct) < _LEAST_VALUES:
        return False
    order = firsts[np.lexsort((y[firsts], cells[firsts]))]
    gaps = np.diff(y[order])[np.diff(cells[order]) == 0]
    steps, scatter = np.diff(distinct), np.ptp(np.quantile(distinct, [0.25, 0.75])) / 4
    if len(gaps):  # The grain where the ties are: a transformation makes it uneven.
        grain = np.mean(steps[np.searchsorted(distinct, tied)])
        chance, level = grain / min(np.median(gaps), scatter), 1e-6
    else:  # No two replicates differ, so the design seems to have none.
        chance, level = steps.min() / scatter, 0.02
    chance = max(chance, np.sum(counts * (counts - 1.0)) / len(firsts) ** 2)
    trials = len(tied) + len(gaps)
    # The chance is rough, so a slight excess in a large table proves nothing.
    is_far = len(tied) > 2.5 * chance * trials
    return bool(is_far and scipy.special.bdtrc(len(tied) - 1, trials, chance) < level)
