"""How far each group lies from the model, how much it weighs, and which family fits best."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import partial

import numpy as np
import pandas as pd
import scipy

from ellipmix._arrays import Array, Batch
from ellipmix._errors import EllipmixError, check_probability
from ellipmix._estimates.estimation import fit_design
from ellipmix._estimates.solution import Solution
from ellipmix._formulas.calls import as_family
from ellipmix._inference.simulation import Experiment, Plan, Truth
from ellipmix._likelihood.evaluate import by_group
from ellipmix._limits import CELLS
from ellipmix._model.families import have_one_density
from ellipmix._model.family import Family
from ellipmix._model.model import Model, Sample
from ellipmix._model.space import Restriction
from ellipmix._reports.frame import with_notes

DEFAULT_FAMILIES = ("normal", "student()", "student(4)", "power_exponential(0.8)", "logistic2")


def distances(solution: Solution) -> pd.DataFrame:
    """A row for each group: rows, distance u, its upper tail probability, and the weight v."""
    _check_groups(solution)
    model = solution.model
    u = by_group(model, solution.sample, solution.estimate.theta, lambda terms: terms.u)
    columns = {
        "rows": model.sizes,
        "distance": u[0],
        "pvalue": 1 - _probabilities(model, u)[0],
        "weight": model.family.weights(u, model.sizes)[0][0],
    }
    order = np.argsort(model.groups)
    return pd.DataFrame(
        {name: values[order] for name, values in columns.items()}, solution.design.group_labels
    )


def envelope(solution: Solution, plan: Plan, level: float) -> pd.DataFrame:
    """The sorted normal scores of the distances, with a pointwise band from refitted replicates."""
    check_probability("level", level)
    _check_groups(solution)
    model, theta = solution.model, solution.estimate.theta
    CELLS.check(plan.nsim * len(model.groups))
    observed = _scores(model, solution.sample, theta)[0]
    refit = Experiment(model, theta, Restriction.none(len(model.space)))
    found = plan.run(Truth(model, theta), partial(refit.each, analyse=_refitted_scores))
    if not found.converged.any():
        raise EllipmixError("No replicate converged, so there is no envelope. Simplify the model.")
    ends = [(1 - level) / 2, (1 + level) / 2]
    lower, upper = np.quantile(found.scores[found.converged], ends, axis=0)
    order, count = np.argsort(observed), len(observed)
    expected = scipy.special.ndtri((np.arange(count) + 0.625) / (count + 0.25))
    table = pd.DataFrame(
        {"expected": expected, "observed": observed[order], "lower": lower, "upper": upper},
        solution.design.group_labels[model.groups[order]],
    )
    failed = int(np.sum(~found.converged))
    problem = f"{failed} of {plan.nsim} replicates did not converge." if failed else None
    return with_notes(table, [problem] * count)


def compare_families(solution: Solution, families: Sequence[str | Family] | None) -> pd.DataFrame:
    """The same design in other families, best AIC first."""
    if isinstance(families, str | Family):
        families = [families]
    own = as_family("student()") if solution.estimated_df else solution.model.family
    rows, problems = {}, {}
    tried: list[Family] = []
    for family in [own, *map(as_family, DEFAULT_FAMILIES if families is None else families)]:
        namesakes = [other for other in tried if str(other) == str(family)]
        if any(have_one_density(family, other, solution.model.sizes) for other in namesakes):
            continue
        tried.append(family)
        label = f"{family} {len(namesakes) + 1}" if namesakes else str(family)
        try:
            other = solution if family is own else fit_design(solution.design, family)
        except EllipmixError as error:
            rows[label], problems[label] = [np.nan] * 4, f"Unavailable. {error}"
            continue
        rows[label] = [other.parameter_count, other.loglik, other.aic, other.bic]
        notes = [note for note in other.cautions if note not in solution.design.labels.cautions]
        if other.estimated_df:
            notes.insert(0, f"Estimated as {other.model.family}.")
        problems[label] = " ".join(notes)
    table = pd.DataFrame(rows, ["parameters", "loglik", "aic", "bic"]).T.sort_values("aic")
    table = table.astype({"parameters": "Int64"}).rename_axis("family")
    return with_notes(table, (), [problems[label] for label in table.index])


def _check_groups(solution: Solution) -> None:
    if reason := solution.design.lack_of_groups:
        raise EllipmixError(
            f"Distances are unavailable: they compare independent groups, and {reason}. "
            "Look at residuals('standardized') instead."
        )


@dataclass
class _Scores(Batch):
    scores: Array
    converged: Array


def _probabilities(model: Model, u: Array) -> Array:
    result = np.empty(u.shape)
    for size in np.unique(model.sizes).tolist():
        alike = model.sizes == size
        result[:, alike] = model.family.distance_cdf(u[:, alike], size)
    return result


def _scores(model: Model, sample: Sample, theta: Array) -> Array:
    """Distances on the normal scale, which makes groups of different sizes comparable."""
    u = by_group(model, sample, theta, lambda terms: terms.u)
    return np.asarray(scipy.special.ndtri(np.clip(_probabilities(model, u), 1e-16, 1 - 1e-16)))


def _refitted_scores(experiment: Experiment, rows: Array) -> _Scores:
    model, (sample, found) = experiment.model, experiment.maximum(rows)
    return _Scores(np.sort(_scores(model, sample, found.theta), axis=1), found.converged)
