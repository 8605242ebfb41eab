"""The scatter parameters as users read them: Delta, variances, correlations, the ICC."""

import numpy as np
import pandas as pd
import scipy

from ellipmix._arrays import Array
from ellipmix._design.random_terms import RandomTerm
from ellipmix._errors import EllipmixError
from ellipmix._estimates.effects import random_scatter
from ellipmix._estimates.solution import Solution


def delta(solution: Solution) -> pd.DataFrame:
    """Block diagonal over the random terms; with several groupings, labelled 'effect|group'."""
    design = solution.design
    if not design.random:
        return pd.DataFrame()
    several = len({term.group for term in design.random}) > 1
    labels = [f"{n}|{term.group}" if several else n for term in design.random for n in term.names]
    pairs = zip(design.random, design.places(solution.space.mean.stop), strict=True)
    blocks = (term.delta(solution.params[place]) for term, place in pairs)
    return pd.DataFrame(scipy.linalg.block_diag(*blocks), labels, labels)


def variance_factor(solution: Solution) -> float:
    """Var(Y) / Sigma: inf if there is no variance, NaN if it differs between group sizes."""
    family = solution.model.family
    factors = [family.variance_factor(size) for size in np.unique(solution.model.sizes).tolist()]
    return factors[0] if np.allclose(factors, factors[0], rtol=1e-9) else np.nan


def varcorr(solution: Solution) -> pd.DataFrame:
    """A row for each scatter parameter that is not a coefficient."""
    design, params, first = solution.design, solution.params, solution.space.mean.stop
    rows = [["", "", "", value, np.nan, np.nan] for value in params]
    if (sigma2 := design.structure.sigma2) is not None:
        factor = variance_factor(solution)
        factor = factor if np.isfinite(factor) else np.nan
        least = 1e-12 * solution.model.structure.residual_scale(solution.estimate.theta)[0]
        for term, place in zip(design.random, design.places(first), strict=True):
            correlations = _correlations(term, params[place], least)
            rows[place] = [
                [term.group, *entry, value, factor * value, correlation]
                for entry, value, correlation in zip(
                    term.entries, params[place], correlations, strict=True
                )
            ]
        rows[sigma2] = ["Residual", "", "", params[sigma2], factor * params[sigma2], np.nan]
    columns = ["group", "effect", "with", "scatter", "variance", "correlation"]
    return pd.DataFrame(rows[first:], list(design.names[first:]), columns)


def _correlations(term: RandomTerm, values: Array, least: float) -> Array:
    """For each of the term's parameters; NaN unless it joins two effects above `least`."""
    delta, position = term.delta(values), term.position
    sd = np.sqrt(np.maximum(delta.diagonal(), 0.0))
    real = sd**2 * (term.matrix**2).sum(axis=0) / len(term.factor.levels) > least
    a, b = np.nonzero(np.tril(np.outer(real, real) & (position >= 0), -1))
    found = np.full(len(values), np.nan)
    found[position[a, b]] = np.clip(delta[a, b] / (sd[a] * sd[b]), -1, 1)
    return found


def icc(solution: Solution) -> float:
    """The random effects' share of a row's scatter, each part averaged over the rows."""
    design = solution.design
    if not design.random:
        raise EllipmixError("The intraclass correlation needs random effects. Give `random`.")
    targets = design.targets(solution.theta, None, with_scatter=True)
    between = float(random_scatter(solution, targets).mean())
    assert targets.residual_scatter is not None
    return between / (between + float(targets.residual_scatter.mean()))
