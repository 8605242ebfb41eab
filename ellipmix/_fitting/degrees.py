"""The degrees of freedom of a Student t model, by profile likelihood."""

from dataclasses import replace

import numpy as np
import scipy

from ellipmix._arrays import Array
from ellipmix._fitting.ascent import Estimate, climb
from ellipmix._fitting.search import explore
from ellipmix._likelihood.evaluate import by_group
from ellipmix._model.families import Student
from ellipmix._model.model import Model, Sample
from ellipmix._model.space import Restriction

MOST_DF = 200.0
_STEP = 1e-3


def least_df(model: Model) -> float:
    """1, or more where a regression's likelihood would be close to unbounded."""
    coefficients = model.space.mean.stop
    if model.sizes.max() > 1 or len(model.sizes) <= coefficients:
        return 1.0
    return float(np.clip(2 * coefficients / (len(model.sizes) - coefficients), 1.0, MOST_DF / 2))


def profile_df(model: Model, sample: Sample, light: Estimate) -> tuple[Model, Estimate]:
    """The best t model and its estimate, from the estimate `light` with the most df."""
    free, fits = Restriction.none(len(model.space)), {MOST_DF: light}

    def fit(df: float) -> Estimate:
        if df not in fits:
            nearest = min(fits, key=lambda other: abs(np.log(other / df)))
            fits[df] = climb(_with_df(model, df), sample, fits[nearest].theta, free)
        return fits[df]

    def slope(df: float) -> float:
        return _slope(_with_df(model, df), df, sample, fit(df).theta)

    def is_beaten(df: float) -> bool:
        before = fit(df).loglik[0]
        return explore(_with_df(model, df), sample, fit(df), free).loglik[0] != before

    def highest() -> int:
        return int(np.argmax([fit(df).loglik[0] for df in grid]))

    grid = np.geomspace(MOST_DF, least_df(model), 9).tolist()
    # Other modes show first under the heaviest tails, and matter most at the best df.
    if any(is_beaten(df) for df in sorted({grid[-1], grid[highest()]} - {MOST_DF})):
        fits = {MOST_DF: light}
        for df in grid[1:]:
            explore(_with_df(model, df), sample, fit(df), free)
    best = highest()
    rising = slope(grid[best])
    if 0 <= (beside := best + (-1 if rising > 0 else 1)) < len(grid):
        bracket = sorted([grid[best], grid[beside]])
        if rising * slope(grid[beside]) < 0:
            scipy.optimize.brentq(slope, *bracket, rtol=1e-6)
        else:  # The modes change places in between.
            scipy.optimize.minimize_scalar(lambda df: -fit(df).loglik[0], bounds=bracket)
    df = max(fits, key=lambda df: fits[df].loglik[0])
    return _with_df(model, df), fits[df]


def _with_df(model: Model, df: float) -> Model:
    return replace(model, family=Student(df))


def _slope(model: Model, df: float, sample: Sample, theta: Array) -> float:
    """Of the profile, in log df. At a maximum in theta it is the likelihood's own slope."""
    u, sizes = by_group(model, sample, theta, lambda share: share.u), model.sizes
    kinds, counts = np.unique(sizes, return_counts=True)

    def height(family: Student) -> float:
        constants = [family.log_constant(size) for size in kinds.tolist()]
        return float(family.log_generator(u, sizes).sum() + counts @ constants)

    return (height(Student(df * np.exp(_STEP))) - height(Student(df * np.exp(-_STEP)))) / (
        2 * _STEP
    )
