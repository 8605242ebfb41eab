"""The scatter parameters as users read them: Delta, variances, correlations, the ICC."""

import numpy as np
import pandas as pd
import scipy

from ellipmix._errors import EllipmixError
from ellipmix._estimates.solution import Solution


def delta(solution: Solution) -> pd.DataFrame:
    """Block diagonal over the random terms; with several groupings, labelled 'effect|group'."""
    design = solution.design
    if not design.random:
        return pd.DataFrame()
    several = len({term.group for term in design.random}) > 1
    labels = [f"{n}|{term.group}" if several else n for term in design.random for n in term.names]
    blocks = (cone.matrix(solution.params) for cone in solution.space.cones)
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
        for term, cone in zip(design.random, solution.space.cones, strict=True):
            sd = np.sqrt(np.maximum(np.diag(cone.matrix(params)), 0.0))
            least = 1e-6 * solution.model.structure.residual_scale(solution.estimate.theta)[0]
            real = sd**2 * (term.matrix**2).sum(axis=0) / len(term.factor.levels) > 1e-6 * least
            for j, a, b in zip(
                cone.position[cone.row, cone.column], cone.column, cone.row, strict=True
            ):
                other, correlation = "", np.nan
                if a != b:
                    other = term.names[b]
                    if real[a] and real[b]:
                        correlation = np.clip(params[j] / (sd[a] * sd[b]), -1, 1)
                rows[j] = [
                    term.group,
                    term.names[a],
                    other,
                    params[j],
                    factor * params[j],
                    correlation,
                ]
        rows[sigma2] = ["Residual", "", "", params[sigma2], factor * params[sigma2], np.nan]
    columns = ["group", "effect", "with", "scatter", "variance", "correlation"]
    return pd.DataFrame(rows[first:], list(design.names[first:]), columns)


def icc(solution: Solution) -> float:
    """The random effects' share of a row's scatter, each part averaged over the rows."""
    design = solution.design
    if not design.random:
        raise EllipmixError("The intraclass correlation needs random effects. Give `random`.")
    targets = design.targets(solution.theta, None, with_scatter=True)
    between = sum(
        float(((z @ cone.matrix(solution.theta)) * z).sum(axis=1).mean())
        for (z, _), cone in zip(targets.effects, solution.space.cones, strict=True)
    )
    assert targets.residual_scatter is not None
    return between / (between + float(targets.residual_scatter.mean()))
