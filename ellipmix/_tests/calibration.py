"""The true size and power of the tests in the user's own design, by simulation."""

from collections.abc import Sequence
from dataclasses import replace
from functools import partial

import numpy as np
import pandas as pd

from ellipmix._arrays import Array
from ellipmix._errors import EllipmixError, warn
from ellipmix._estimates.solution import Solution
from ellipmix._inference.adjustment import Form
from ellipmix._inference.simulation import Experiment, Plan
from ellipmix._inference.statistics import STATISTICS
from ellipmix._methods.auto import as_method
from ellipmix._methods.method import NOT_CONVERGED, Method
from ellipmix._methods.replicates import Trials, run_trials
from ellipmix._model.space import Restriction
from ellipmix._reports.simulation import CalibrationResult
from ellipmix._tests.nulls import Null, parse_null
from ellipmix._tests.resampling import ParameterValues, null_estimate, statements, truth_at


def calibrate(
    solution: Solution,
    hypothesis: str | Sequence[str],
    alternative: str,
    names: Sequence[str],
    form: Form,
    plan: Plan,
    params: ParameterValues | None,
    power_at: ParameterValues | None,
    truth: Solution | None,
) -> CalibrationResult:
    """The five statistics in this `form`, and the methods `names`. Samples come from `truth`."""
    null, methods = interior_null(solution, hypothesis, alternative), list(map(as_method, names))
    check_methods(null, methods)
    source, at_null, converged = _source(null, hypothesis, truth)
    runs = [truth_at(source.solution, at_null, params)]
    if params is not None and not _satisfies(source, runs[0].theta):
        raise EllipmixError("`params` must satisfy the null hypothesis. For power, use `power_at`.")
    if power_at is not None:
        others = source.solution.theta if params is None else runs[0].theta[0]
        runs.append(truth_at(source.solution, others, power_at))
    found, model = [], null.solution.model
    for stream, run in enumerate(runs):
        guess = run.theta if truth is None else null.solution.estimate.theta
        shift = run.model.structure.origin - model.structure.origin
        experiment = Experiment(model, guess, null.restriction)
        analyse = partial(run_trials, experiment, form, methods, alternative, shift)
        found.append(replace(plan, stream=stream).run(run, analyse))

    failed = sum(int(np.sum(~run.converged)) for run in found)
    cautions = [*null.cautions, *[NOT_CONVERGED] * (params is None and not converged)]
    if failed > 0.01 * plan.nsim * len(runs):
        cautions.append(f"{failed} replicates did not converge, so the rates may be biased.")
    size, *power = (_pvalues(run, names, null.df, alternative) for run in found)
    for name in names:
        if (missing := int(size[name][found[0].converged].isna().sum())) > 0.01 * plan.nsim:
            cautions.append(
                f"{name} gave no p-value in {missing} replicates, which its rates omit."
            )
    for caution in cautions:
        warn(caution)
    return CalibrationResult(
        hypothesis=null.text,
        df=null.df,
        alternative=alternative,
        method=form.name,
        family=str(model.family),
        nsim=plan.nsim,
        seed=plan.seed,
        failed=failed,
        unavailable=sum(int(np.sum(run.converged & ~run.available)) for run in found),
        pvalues=size,
        power_at=None if power_at is None else "; ".join(statements(power_at)),
        power_pvalues=power[0] if power else None,
        notes=(*cautions, *null.solution.remarks),
        truth=f"{truth.design.labels.described}, {truth.model.family} errors" if truth else None,
    )


def interior_null(solution: Solution, hypothesis: str | Sequence[str], alternative: str) -> Null:
    null = parse_null(solution, hypothesis)
    null.check_alternative(alternative)
    if null.smaller:
        raise EllipmixError(
            "This null hypothesis lies on the boundary, where none of the five statistics is used. "
            "bootstrap() tests it."
        )
    return null


def check_methods(null: Null, methods: Sequence[Method]) -> None:
    for method in methods:
        if obstacle := method.obstacle(null.solution.model, null.restriction):
            raise EllipmixError(obstacle)


def _source(
    null: Null, hypothesis: str | Sequence[str], truth: Solution | None
) -> tuple[Null, Array, bool]:
    """The hypothesis in the model that gives the samples, its null fit, and if that converged."""
    if truth is not None:
        if not truth.design.has_rows_of(null.solution.design):
            raise EllipmixError(
                "`truth` must be a fit of the same rows and response. Fit both to one table, "
                "without the rows in which either model misses a value."
            )
        try:
            null = interior_null(truth, hypothesis, "two-sided")
        except EllipmixError as error:
            if not _holds_already(null, truth):
                raise EllipmixError(
                    f"The hypothesis must be made true in `truth`, and cannot be: {error} Give "
                    "`truth` the tested terms too."
                ) from None
            free = Null(truth, null.text, 0, Restriction.none(len(truth.space)))
            return free, truth.theta, truth.converged
    estimate, _, turned = null_estimate(null)
    if turned:
        raise EllipmixError(
            f"No curve on the estimate's branch has {null.text}, so there is nothing to simulate "
            "from. Choose a null value nearer to the estimate."
        )
    return null, estimate.theta[0], bool(estimate.converged[0])


def _holds_already(null: Null, truth: Solution) -> bool:
    """Whether the mean of `truth` is one that a hypothesis on a linear mean allows."""
    structure, space = null.solution.model.structure, null.solution.space
    if not structure.linear_mean or null.restriction.involves(slice(space.mean.stop, None)).any():
        return False
    other = truth.model.structure
    mean = other.origin - structure.origin + other.mean(truth.estimate.theta)[0]
    theta = np.linalg.lstsq(structure.mean(np.eye(len(space))).T, mean)[0]
    return _satisfies(null, theta[None])


def _satisfies(null: Null, theta: Array) -> bool:
    rows = null.restriction.matrix[0]
    spread = np.sqrt(np.diag(rows @ null.solution.covariance() @ rows.T))
    return not np.any(np.abs(null.restriction.excess(theta)) > 1e-5 * spread)


def _pvalues(found: Trials, names: Sequence[str], df: int, alternative: str) -> pd.DataFrame:
    """A statistic is unadjusted where its adjustment is unavailable. NaN on failure."""
    pvalues = found.pvalues(df, alternative)
    table = {
        name: np.where(found.available, p, pvalues[STATISTICS[name].adjusts or name])
        for name, p in pvalues.items()
    }
    statistics = pd.DataFrame(table).where(pd.Series(found.converged), axis=0)
    return statistics.assign(**dict(zip(names, found.by_method.T, strict=True)))
