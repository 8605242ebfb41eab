"""Simulation from a fit: new responses, the parametric bootstrap, and the tests' true size."""

from collections.abc import Mapping
from dataclasses import replace
from functools import partial

import numpy as np
import pandas as pd

from ellipmix._arrays import Array
from ellipmix._design.hypothesis import parse_hypothesis
from ellipmix._errors import EllipmixError, as_count, check_choice, warn
from ellipmix._estimates.solution import Solution
from ellipmix._fitting.ascent import Estimate
from ellipmix._inference.adjustment import METHODS
from ellipmix._inference.simulation import Experiment, Plan, Responses, Truth, fit_smaller
from ellipmix._inference.statistics import STATISTICS, Statistics
from ellipmix._likelihood.share import Whitening
from ellipmix._limits import CELLS, REPLICATES
from ellipmix._reports.simulation import BootstrapResult, CalibrationResult
from ellipmix._tests.nulls import Null
from ellipmix._tests.outcomes import NOT_CONVERGED, null_fits

ParameterValues = Mapping[str, float] | str

_TIE = 1e-6  # On the boundary LR is often exactly 0, up to the optimiser's precision.


def make_plan(nsim: int, seed: int | None, n_jobs: int = 1, progress: bool | None = None) -> Plan:
    """Without a seed one is drawn, which the result records."""
    REPLICATES.check(nsim := as_count("nsim", nsim))
    if seed is None:
        seed = int(np.random.default_rng().integers(2**31 - 1))
    if n_jobs == 0:
        raise EllipmixError("`n_jobs` must be a number of workers, or -1 for all cores, not 0.")
    return Plan(nsim, as_count("seed", seed, 0), as_count("n_jobs", n_jobs, -1024), progress)


def simulate(solution: Solution, plan: Plan, params: ParameterValues | None) -> pd.DataFrame:
    CELLS.check(plan.nsim * len(solution.design.y))
    truth = _truth(solution, solution.theta, params)
    rows = plan.run(truth, Responses).rows + solution.model.structure.origin
    return pd.DataFrame(rows.T, solution.design.index, [f"sim_{j + 1}" for j in range(plan.nsim)])


def bootstrap(null: Null, alternative: str, plan: Plan) -> BootstrapResult:
    null.check_alternative(alternative)
    solution, (estimate, root) = null.solution, _null_estimate(null)
    model = null.smaller.model if null.smaller else solution.model
    truth, converged = (
        Truth(model, estimate.theta),
        bool(estimate.converged[0] & solution.converged),
    )
    experiment = Experiment(
        solution.model, solution.estimate.theta, null.restriction, null.smaller and truth
    )
    found = plan.run(truth, experiment.roots)
    roots = np.where(found.converged, found.root, np.nan)
    signed = alternative != "two-sided" and not null.smaller
    replicates, observed = (roots, root) if signed else (roots**2, root**2)
    direction = -1 if signed and alternative == "less" else 1
    extreme = int(np.sum(direction * replicates >= direction * observed - _TIE))
    failed = int(np.isnan(replicates).sum())

    cautions = [*null.cautions, *[NOT_CONVERGED] * (not converged)]
    if estimate.loglik[0] > solution.loglik + 1e-5:
        cautions.append("The null fit is higher than the full fit, which is only a local mode.")
    notes: list[str] = []
    if failed:
        least, most = ((1 + extreme + k) / (1 + plan.nsim) for k in (0, failed))
        (cautions if failed > 0.01 * plan.nsim else notes).append(
            f"{failed} of {plan.nsim} replicates did not converge and are left out. Had they "
            f"converged, the p-value would lie between {least:.4g} and {most:.4g}."
        )
    for caution in cautions:
        warn(caution)
    used = plan.nsim - failed
    pvalue = (1 + extreme) / (1 + used) if used else np.nan
    return BootstrapResult(
        hypothesis=null.text,
        df=null.df,
        alternative=alternative,
        family=str(model.family),
        statistic="r" if signed else "LR",
        observed=float(observed),
        pvalue=pvalue,
        se=float(np.sqrt(pvalue * (1 - pvalue) / max(used, 1))),
        nsim=plan.nsim,
        failed=failed,
        seed=plan.seed,
        replicates=replicates,
        loglik_null=float(estimate.loglik[0]),
        converged=converged,
        notes=(*cautions, *notes, *solution.remarks),
    )


def calibrate(
    null: Null,
    alternative: str,
    method: str,
    plan: Plan,
    params: ParameterValues | None,
    power_at: ParameterValues | None,
) -> CalibrationResult:
    check_choice("method", method, METHODS)
    null.check_alternative(alternative)
    if null.smaller:
        raise EllipmixError(
            "This null hypothesis lies on the boundary, where none of the five statistics is used. "
            "bootstrap() tests it."
        )
    solution, estimate = null.solution, _null_estimate(null)[0]
    truth = _truth(solution, estimate.theta[0], params)
    spread = np.sqrt(
        np.diag(null.restriction.matrix[0] @ solution.covariance() @ null.restriction.matrix[0].T)
    )
    if np.any(np.abs(null.restriction.excess(truth.theta)) > 1e-5 * spread):
        raise EllipmixError("`params` must satisfy the null hypothesis. For power, use `power_at`.")
    runs = [truth]
    if power_at is not None:
        runs.append(
            _truth(solution, solution.theta if params is None else truth.theta[0], power_at)
        )
    found = []
    for stream, source in enumerate(runs):
        experiment = Experiment(solution.model, source.theta, null.restriction)
        analyse = partial(experiment.statistics, METHODS[method])
        found.append(replace(plan, stream=stream).run(source, analyse))

    failed = sum(int(np.sum(~run.converged)) for run in found)
    cautions = [*null.cautions, *[NOT_CONVERGED] * (params is None and not estimate.converged[0])]
    if failed > 0.01 * plan.nsim * len(runs):
        cautions.append(f"{failed} replicates did not converge, so the rates may be biased.")
    for caution in cautions:
        warn(caution)
    size, *power = (_pvalues(run, null.df, alternative) for run in found)
    return CalibrationResult(
        hypothesis=null.text,
        df=null.df,
        alternative=alternative,
        method=method,
        family=str(solution.model.family),
        nsim=plan.nsim,
        seed=plan.seed,
        failed=failed,
        unavailable=sum(int(np.sum(run.converged & ~run.available)) for run in found),
        pvalues=size,
        power_at=None if power_at is None else "; ".join(_statements(power_at)),
        power_pvalues=power[0] if power else None,
        notes=(*cautions, *solution.remarks),
    )


def _pvalues(found: Statistics, df: int, alternative: str) -> pd.DataFrame:
    """As `test` reports them: unadjusted where the adjustment is unavailable. NaN on failure."""
    pvalues = found.pvalues(df, alternative)
    table = {
        name: np.where(found.available, p, pvalues[STATISTICS[name].adjusts or name])
        for name, p in pvalues.items()
    }
    return pd.DataFrame(table).where(pd.Series(found.converged), axis=0)


def _null_estimate(null: Null) -> tuple[Estimate, float]:
    """The null fit of the observed data, and the root of LR."""
    solution = null.solution
    if null.smaller is None:
        fits = null_fits(solution, null.restriction)
        estimate, root = fits.null, fits.root[0]
    else:
        model = null.smaller.model
        rows = (solution.design.y - model.structure.origin)[None]
        estimate = fit_smaller(model, rows, null.restriction, null.smaller.theta)
        root = np.sqrt(max(2 * (solution.loglik - estimate.loglik[0]), 0.0))
    if not np.isfinite(estimate.loglik[0]):
        raise EllipmixError(f"No fit satisfies {null.text!r}. Check the null value.")
    return estimate, float(root)


def _statements(values: ParameterValues) -> list[str]:
    if isinstance(values, str):
        return [values]
    try:
        return [f"{name} = {float(value)!r}" for name, value in values.items()]
    except (AttributeError, TypeError, ValueError):
        raise EllipmixError(
            f"Give parameter values as {{'time': 0.5}} or as 'time = 0.5', not {values!r}."
        ) from None


@np.errstate(all="ignore")
def _truth(solution: Solution, theta: Array, values: ParameterValues | None) -> Truth:
    """theta (p,), with the parameters that `values` names set to them and the others unchanged."""
    model, space = solution.model, solution.space
    if values is None:
        return Truth(model, theta[None])
    stated = parse_hypothesis(_statements(values), solution.design)
    params = np.nan_to_num(space.to_user(theta))
    params += np.linalg.pinv(stated.matrix) @ (stated.values - stated.matrix @ params)
    # Unless sigma2 is stated, it is the scatter amid the data that stays.
    kept = space.tilted & ~stated.matrix.any(axis=0)
    theta = np.where(kept, theta, space.from_user(params))[None]
    spectra = (np.linalg.eigvalsh(cone.matrix(theta[0])) for cone in space.cones)
    factors = (Whitening(model, index, theta).factor for index in range(len(model.blocks)))
    if not (
        np.all((theta > space.lower) & (theta < space.upper))
        and all(w[0] >= -1e-9 * np.abs(w).max() for w in spectra)
        and all(np.isfinite(factor).all() for factor in factors)
        and np.isfinite(model.structure.mean(theta)).all()
    ):
        raise EllipmixError(
            f"With {stated.text}, and the other parameters at their estimates, there is no model: "
            "a parameter is out of range or Delta is not positive semidefinite. Set those too."
        )
    return Truth(model, theta)
