"""What a test owes to each group."""

import numpy as np
import pandas as pd

from ellipmix._arrays import Array, eigh, unit_diagonal
from ellipmix._errors import EllipmixError
from ellipmix._estimates.solution import Solution
from ellipmix._fitting.search import maximize
from ellipmix._inference.statistics import STATISTICS, reported_names
from ellipmix._limits import LEFT_OUT
from ellipmix._model.model import Model
from ellipmix._reports.frame import with_notes
from ellipmix._tests.nulls import Null
from ellipmix._tests.outcomes import outcomes


def influence(null: Null, alternative: str, method: str) -> pd.DataFrame:
    """A row for each group: the test without it."""
    null.check_alternative(alternative)
    if null.smaller:
        raise EllipmixError("influence() needs a null hypothesis inside the parameter space.")
    solution = null.solution
    model, df, labels = solution.model, null.df, solution.design.group_labels
    LEFT_OUT.check(len(labels))
    names = {name: STATISTICS[name].key for name in reversed(reported_names(df))}
    table = pd.DataFrame(np.nan, labels, [*names.values(), "pvalue"])
    problems: list[str | None] = []
    for group in range(len(labels)):
        others = Model.of(model.family, model.structure, np.delete(np.arange(len(labels)), group))
        sample = others.sample(solution.sample.rows)
        estimate = maximize(others, sample, solution.estimate.theta)
        if not eigh(unit_diagonal(estimate.expected[0])[0])[0][0] > 1e-11 or _vanished(
            solution, estimate.expected
        ):
            problems.append("Unavailable: without this group the model is not identified.")
            continue
        found = outcomes(
            Solution(solution.design, others, sample, estimate), null.restriction, method
        )
        values = [
            *(found.values(df)[name] for name in names),
            found.reported_pvalue(df, alternative),
        ]
        table.iloc[group] = np.concatenate(values)
        problems.append(found.problem(0, df))
    whole = outcomes(solution, null.restriction, method).reported_pvalue(df, alternative)[0]
    return with_notes(table.assign(change=table["pvalue"] - whole), problems)


def _vanished(solution: Solution, expected: Array) -> bool:
    """Whether some coefficient has lost all its information; a unit diagonal would hide that."""
    mean = solution.space.mean
    return bool(
        np.any(np.diag(expected[0])[mean] < 1e-14 * np.diag(solution.estimate.expected[0])[mean])
    )
