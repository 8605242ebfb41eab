"""What a test owes to each group."""

import numpy as np
import pandas as pd

from ellipmix._arrays import Array, eigh, unit_diagonal
from ellipmix._data.columns import Factor
from ellipmix._design.design import Design
from ellipmix._errors import EllipmixError, check_choice
from ellipmix._estimates.solution import Solution
from ellipmix._fitting.ascent import climb
from ellipmix._fitting.search import explore
from ellipmix._inference.statistics import STATISTICS, reported_names
from ellipmix._limits import LEFT_OUT
from ellipmix._methods.auto import as_method
from ellipmix._methods.method import Verdicts
from ellipmix._model.space import Restriction
from ellipmix._tests.nulls import Null
from ellipmix._tests.outcomes import ask, pose, ratios, with_verdicts

#: Both fits start from those of all groups. Other modes are sought if the estimate moves further
#: than this, in squared standard errors.
_FAR = 4


def influence(null: Null, alternative: str, name: str, by: str | None = None) -> pd.DataFrame:
    """A row for each group, or for each level of the grouping `by`: the test without it."""
    null.check_alternative(alternative)
    if null.smaller:
        raise EllipmixError("influence() needs a null hypothesis inside the parameter space.")
    solution, method = null.solution, as_method(name)
    model, df, (by, factor) = solution.model, null.df, _left_out(solution.design, by)
    labels = pd.Index(factor.levels, name=by, tupleize_cols=False)
    LEFT_OUT.check(len(labels))
    names = {name: STATISTICS[name].key for name in reversed(reported_names(df))}
    table = pd.DataFrame(np.nan, labels, [*names.values(), "pvalue"])
    unidentified = "Unavailable: without this group the model is not identified."
    verdicts = Verdicts.of(len(labels), problem=unidentified)
    whole = ask(solution, null.restriction, method, alternative=alternative)
    free = Restriction.none(len(model.space))
    rugged = model.family.heavy_tailed and model.sizes.max() == 1
    for group in range(len(labels)):
        others = model.without(factor.codes == group)
        sample = others.sample(solution.sample.rows)
        estimate = climb(others, sample, solution.estimate.theta, free)
        step = estimate.theta[0] - solution.theta
        far = bool(rugged or not estimate.converged[0] or step @ estimate.expected[0] @ step > _FAR)
        if far:
            explore(others, sample, estimate, free)
        if not eigh(unit_diagonal(estimate.expected[0])[0])[0][0] > 1e-11 or _vanished(
            solution, estimate.expected
        ):
            continue
        without = Solution(solution.design, others, sample, estimate)
        both = ratios(without, null.restriction, method.form, whole.fits.null, far)
        question = pose(without, null.restriction, *both, alternative=alternative)
        verdicts[np.array([group])] = method.verdicts(question)
        statistics = question.found.values(df)
        table.iloc[group] = [*(statistics[name][0] for name in names), verdicts.pvalue[group]]
    verdicts.remark[:] = ""
    return with_verdicts(
        table.assign(change=table["pvalue"] - method.verdicts(whole).pvalue[0]), verdicts
    )


def _left_out(design: Design, by: str | None) -> tuple[str | None, Factor]:
    name, factor = design.subjects
    if by is not None and by != name:
        if not design.groupings:
            raise EllipmixError("The model has no grouping factors. Leave `by` out.")
        check_choice("grouping factor", by, list(design.groupings))
        name, factor = by, design.groupings[by]
    if len(factor.levels) == 1:
        raise EllipmixError(
            "influence() is unavailable: it leaves out a group at a time, and there is only one. "
            "Look at residuals('standardized') instead."
        )
    return name, factor


def _vanished(solution: Solution, expected: Array) -> bool:
    """Whether some coefficient has lost all its information; a unit diagonal would hide that."""
    mean = solution.space.mean
    return bool(
        np.any(np.diag(expected[0])[mean] < 1e-14 * np.diag(solution.estimate.expected[0])[mean])
    )
