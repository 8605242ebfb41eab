"""What a test owes to each group."""

import numpy as np
import pandas as pd

from ellipmix._arrays import Array, eigh, unit_diagonal
from ellipmix._errors import EllipmixError
from ellipmix._estimates.solution import Solution
from ellipmix._fitting.search import maximize
from ellipmix._inference.statistics import STATISTICS, reported_names
from ellipmix._limits import LEFT_OUT
from ellipmix._methods.auto import as_method
from ellipmix._methods.method import Verdicts
from ellipmix._model.model import Model
from ellipmix._tests.nulls import Null
from ellipmix._tests.outcomes import ask, with_verdicts


def influence(null: Null, alternative: str, name: str) -> pd.DataFrame:
    """A row for each group: the test without it."""
    null.check_alternative(alternative)
    if null.smaller:
        raise EllipmixError("influence() needs a null hypothesis inside the parameter space.")
    solution, method = null.solution, as_method(name)
    model, df, labels = solution.model, null.df, solution.design.group_labels
    LEFT_OUT.check(len(labels))
    names = {name: STATISTICS[name].key for name in reversed(reported_names(df))}
    table = pd.DataFrame(np.nan, labels, [*names.values(), "pvalue"])
    unidentified = "Unavailable: without this group the model is not identified."
    verdicts = Verdicts.of(len(labels), problem=unidentified)
    for group in range(len(labels)):
        others = Model.of(model.family, model.structure, np.delete(np.arange(len(labels)), group))
        sample = others.sample(solution.sample.rows)
        estimate = maximize(others, sample, solution.estimate.theta)
        if not eigh(unit_diagonal(estimate.expected[0])[0])[0][0] > 1e-11 or _vanished(
            solution, estimate.expected
        ):
            continue
        without = Solution(solution.design, others, sample, estimate)
        question = ask(without, null.restriction, method, alternative=alternative)
        verdicts[np.array([group])] = method.verdicts(question)
        statistics = question.found.values(df)
        table.iloc[group] = [*(statistics[name][0] for name in names), verdicts.pvalue[group]]
    whole = method.verdicts(ask(solution, null.restriction, method, alternative=alternative))
    verdicts.remark[:] = ""
    return with_verdicts(table.assign(change=table["pvalue"] - whole.pvalue[0]), verdicts)


def _vanished(solution: Solution, expected: Array) -> bool:
    """Whether some coefficient has lost all its information; a unit diagonal would hide that."""
    mean = solution.space.mean
    return bool(
        np.any(np.diag(expected[0])[mean] < 1e-14 * np.diag(solution.estimate.expected[0])[mean])
    )
