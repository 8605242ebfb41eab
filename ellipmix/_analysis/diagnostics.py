"""How far each group lies from the model, how much it weighs, and what a test owes to it."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import partial

import numpy as np
import pandas as pd
import scipy

from ellipmix._analysis.fitted import Fitted, fit_design
from ellipmix._analysis.nulls import Null
from ellipmix._analysis.outcomes import outcomes
from ellipmix._arrays import Array, Batch, eigh, unit_diagonal
from ellipmix._errors import EllipmixError, check_probability
from ellipmix._fitting.search import maximize
from ellipmix._inference.simulation import Plan, Truth
from ellipmix._inputs.calls import as_family
from ellipmix._likelihood.evaluate import by_group
from ellipmix._limits import CELLS, LEFT_OUT
from ellipmix._model.family import Family
from ellipmix._model.model import Model, Sample
from ellipmix._reports.frame import with_notes

DEFAULT_FAMILIES = ("normal", "student()", "student(4)", "power_exponential(0.8)", "logistic2")


def distances(fitted: Fitted) -> pd.DataFrame:
    """A row for each group: rows, distance u, its upper tail probability, and the weight v."""
    model = fitted.model
    u = by_group(model, fitted.sample, fitted.estimate.theta, lambda terms: terms.u)
    columns = {
        "rows": model.sizes,
        "distance": u[0],
        "pvalue": 1 - _probabilities(model, u)[0],
        "weight": model.family.weights(u, model.sizes)[0][0],
    }
    order = np.argsort(model.groups)
    return pd.DataFrame({name: values[order] for name, values in columns.items()}, _groups(fitted))


def envelope(fitted: Fitted, plan: Plan, level: float) -> pd.DataFrame:
    """The sorted normal scores of the distances, with a pointwise band from refitted replicates."""
    check_probability("level", level)
    model, theta = fitted.model, fitted.estimate.theta
    CELLS.check(plan.nsim * len(model.groups))
    observed = _scores(model, fitted.sample, theta)[0]
    found = plan.run(Truth(model, theta), partial(_refitted_scores, model, theta))
    if not found.converged.any():
        raise EllipmixError("No replicate converged, so there is no envelope. Simplify the model.")
    ends = [(1 - level) / 2, (1 + level) / 2]
    lower, upper = np.quantile(found.scores[found.converged], ends, axis=0)
    order, count = np.argsort(observed), len(observed)
    expected = scipy.special.ndtri((np.arange(count) + 0.625) / (count + 0.25))
    table = pd.DataFrame(
        {"expected": expected, "observed": observed[order], "lower": lower, "upper": upper},
        _groups(fitted)[model.groups[order]],
    )
    failed = int(np.sum(~found.converged))
    problem = f"{failed} of {plan.nsim} replicates did not converge." if failed else None
    return with_notes(table, [problem] * count)


def influence(null: Null, alternative: str, method: str) -> pd.DataFrame:
    """A row for each group: the test without it."""
    null.check_alternative(alternative)
    if null.smaller:
        raise EllipmixError("influence() needs a null hypothesis inside the parameter space.")
    fitted = null.fitted
    model, df, labels = fitted.model, null.df, _groups(fitted)
    LEFT_OUT.check(len(labels))
    names = {"r": "r", "r*": "r_star"} if df == 1 else {"LR": "lr", "LR**": "lr_star_star"}
    table = pd.DataFrame(np.nan, labels, [*names.values(), "pvalue"])
    problems: list[str | None] = []
    for group in range(len(labels)):
        others = Model.of(model.family, model.structure, np.delete(np.arange(len(labels)), group))
        sample = others.sample(fitted.sample.rows)
        estimate = maximize(others, sample, fitted.estimate.theta)
        if not eigh(unit_diagonal(estimate.expected[0])[0])[0][0] > 1e-11 or _vanished(
            fitted, estimate.expected
        ):
            problems.append("Unavailable: without this group the model is not identified.")
            continue
        found = outcomes(Fitted(fitted.design, others, sample, estimate), null.restriction, method)
        values = [
            *(found.values(df)[name] for name in names),
            found.reported_pvalue(df, alternative),
        ]
        table.iloc[group] = np.concatenate(values)
        problems.append(found.problem(0, df))
    whole = outcomes(fitted, null.restriction, method).reported_pvalue(df, alternative)[0]
    return with_notes(table.assign(change=table["pvalue"] - whole), problems)


def compare_families(fitted: Fitted, families: Sequence[str | Family] | None) -> pd.DataFrame:
    """The same design in other families, best AIC first."""
    if isinstance(families, str | Family):
        families = [families]
    own = as_family("student()") if fitted.estimated_df else fitted.model.family
    rows, problems = {}, {}
    for family in [own, *map(as_family, DEFAULT_FAMILIES if families is None else families)]:
        label = str(family)
        if label in rows:
            continue
        try:
            other = fitted if family is own else fit_design(fitted.design, family)
        except EllipmixError as error:
            rows[label], problems[label] = [np.nan] * 4, f"Unavailable. {error}"
            continue
        rows[label] = [other.parameter_count, other.loglik, other.aic, other.bic]
        notes = [note for note in other.cautions if note not in fitted.design.labels.cautions]
        if other.estimated_df:
            notes.insert(0, f"Estimated as {other.model.family}.")
        problems[label] = " ".join(notes)
    table = pd.DataFrame(rows, ["parameters", "loglik", "aic", "bic"]).T.sort_values("aic")
    table = table.astype({"parameters": "Int64"}).rename_axis("family")
    return with_notes(table, (), [problems[label] for label in table.index])


@dataclass
class _Scores(Batch):
    scores: Array
    converged: Array


def _groups(fitted: Fitted) -> "pd.Index[str]":
    return pd.Index(fitted.design.groups.levels, name=fitted.design.group_name, tupleize_cols=False)


def _vanished(fitted: Fitted, expected: Array) -> bool:
    """Whether some coefficient has lost all its information; a unit diagonal would hide that."""
    mean = fitted.space.mean
    return bool(
        np.any(np.diag(expected[0])[mean] < 1e-14 * np.diag(fitted.estimate.expected[0])[mean])
    )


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


def _refitted_scores(model: Model, guess: Array, rows: Array) -> _Scores:
    sample = model.sample(rows)
    found = maximize(model, sample, guess)
    return _Scores(np.sort(_scores(model, sample, found.theta), axis=1), found.converged)
