"""The degrees of freedom of a Student t model, by profile likelihood."""

from dataclasses import replace

import numpy as np
import scipy

from ellipmix._fitting.ascent import Estimate, climb
from ellipmix._fitting.search import explore
from ellipmix._model.families import Student
from ellipmix._model.model import Model, Sample
from ellipmix._model.space import Restriction

MOST_DF = 200.0


def least_df(model: Model) -> float:
    """1, or more where a regression's likelihood would be close to unbounded."""
    coefficients = model.space.mean.stop
    if model.sizes.max() > 1 or len(model.sizes) <= coefficients:
        return 1.0
    return float(np.clip(2 * coefficients / (len(model.sizes) - coefficients), 1.0, MOST_DF / 2))


def profile_df(model: Model, sample: Sample, light: Estimate) -> tuple[Model, Estimate]:
    """The best t model and its estimate, from the estimate `light` with the most df."""
    free, fits = Restriction.none(len(model.space)), {MOST_DF: light}

    def loss(df: float, thorough: bool = False) -> float:
        nearest = min(fits, key=lambda other: abs(np.log(other / df)))
        trial = replace(model, family=Student(df))
        found = climb(trial, sample, fits[nearest].theta, free)
        fits[df] = explore(trial, sample, found, free) if thorough else found
        return -float(fits[df].loglik[0])

    grid = np.geomspace(MOST_DF, least_df(model), 9).tolist()
    best = int(np.argmin([loss(df, thorough=True) for df in grid]))
    bracket = np.log([grid[min(best + 1, len(grid) - 1)], grid[max(best - 1, 0)]])
    scipy.optimize.minimize_scalar(
        lambda log_df: loss(float(np.exp(log_df))), bounds=bracket, options={"xatol": 1e-6}
    )
    df = max(fits, key=lambda df: fits[df].loglik[0])
    return replace(model, family=Student(df)), fits[df]
