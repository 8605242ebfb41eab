"""Rows that were entered twice, told from responses that tie by chance."""

import numpy as np
import pandas as pd
from scipy.special import bdtrc

from ellipmix._arrays import Array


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
    tied = int(np.sum((y[copies] > distinct[0]) & (y[copies] < distinct[-1])))
    if not tied:
        return False
    order = firsts[np.lexsort((y[firsts], cells[firsts]))]
    gaps = np.diff(y[order])[np.diff(cells[order]) == 0]
    elsewhere = np.sum(counts * (counts - 1.0)) / len(firsts) ** 2
    if len(gaps):
        chance, level = np.median(np.diff(distinct)) / min(np.median(gaps), y.std() / 3), 1e-6
    else:  # No two replicates differ, so the design seems to have none.
        chance, level = np.diff(distinct).min() / (y.std() / 3), 0.02
    return bool(bdtrc(tied - 1, tied + len(gaps), min(max(chance, elsewhere), 1.0)) < level)
