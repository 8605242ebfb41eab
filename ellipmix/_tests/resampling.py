"""Simulation from a fit: new responses, and the parametric bootstrap."""

from collections.abc import Mapping, Sequence

import numpy as np
import pandas as pd

from ellipmix._arrays import Array
from ellipmix._design.hypothesis import parse_hypothesis
from ellipmix._errors import EllipmixError, as_count, warn
from ellipmix._estimates.solution import Solution
from ellipmix._fitting.ascent import Estimate
from ellipmix._inference.simulation import (
    Experiment,
    Plan,
    Replicates,
    Responses,
    Truth,
    fit_smaller,
)
from ellipmix._limits import CELLS, REPLICATES
from ellipmix._methods.likelihood_ratio import TURNED, failures_note, has_many_failures
from ellipmix._methods.method import NOT_CONVERGED
from ellipmix._reports.simulation import BootstrapResult
from ellipmix._tests.nulls import Null
from ellipmix._tests.outcomes import null_fits

ParameterValues = Mapping[str, float] | str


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
    truth = truth_at(solution, solution.theta, params)
    rows = plan.run(truth, Responses).rows + solution.model.structure.origin
    if lost := int((~np.isfinite(rows)).any(axis=1).sum()):
        warn(
            f"In {lost} of {plan.nsim} samples a random parameter fell where the curve has no "
            "value, and those rows are NaN. Make its logarithm the parameter, as in exp(lK)."
        )
    return pd.DataFrame(rows.T, solution.design.index, [f"sim_{j + 1}" for j in range(plan.nsim)])


def bootstrap(null: Null, alternative: str, plan: Plan) -> BootstrapResult:
    null.check_alternative(alternative)
    solution, (estimate, root, turned) = null.solution, null_estimate(null)
    model = null.smaller.model if null.smaller else solution.model
    truth, converged = (
        Truth(model, estimate.theta),
        bool(estimate.converged[0] & solution.converged),
    )
    restriction = null.restriction.through(estimate.theta, np.array([turned]))
    experiment = Experiment(
        solution.model, solution.estimate.theta, restriction, null.smaller and truth
    )
    side = "two-sided" if null.smaller else alternative
    replicates = Replicates.of(root, plan.run(truth, experiment.roots), side)
    cautions = [*null.cautions, *[NOT_CONVERGED] * (not converged)]
    # Two linearisations of one curve differ a little, whichever model is the larger.
    if estimate.loglik[0] > solution.loglik + (0.1 if model.structure.original else 1e-5):
        cautions.append("The null fit is higher than the full fit, which is only a local mode.")
    notes = [TURNED] * turned
    if replicates.failed:
        (cautions if has_many_failures(replicates) else notes).append(failures_note(replicates))
    for caution in cautions:
        warn(caution)
    notes, loglik = [*cautions, *notes, *solution.test_remarks], float(estimate.loglik[0])
    return bootstrap_result(null, alternative, plan, replicates, loglik, converged, notes)


def bootstrap_result(
    null: Null,
    alternative: str,
    plan: Plan,
    replicates: Replicates,
    loglik_null: float,
    converged: bool,
    notes: Sequence[str],
) -> BootstrapResult:
    pvalue, used = replicates.pvalue, plan.nsim - replicates.failed
    return BootstrapResult(
        hypothesis=null.text,
        df=null.df,
        alternative=alternative,
        family=str(null.solution.model.family),
        statistic="r" if replicates.direction else "LR",
        observed=float(replicates.observed),
        pvalue=pvalue,
        se=float(np.sqrt(pvalue * (1 - pvalue) / max(used, 1))),
        nsim=plan.nsim,
        failed=replicates.failed,
        seed=plan.seed,
        replicates=replicates.values,
        loglik_null=loglik_null,
        converged=converged,
        notes=tuple(notes),
    )


def null_estimate(null: Null) -> tuple[Estimate, float, bool]:
    """The null fit of the observed data, the root of LR, and whether the fit is that of a turn."""
    solution, turned = null.solution, False
    if null.smaller is None:
        fits = null_fits(solution, null.restriction)
        estimate, root, turned = fits.null, fits.root[0], bool(fits.turned[0])
    else:
        model = null.smaller.model
        rows = (solution.design.y - model.structure.origin)[None]
        estimate = fit_smaller(model, rows, null.restriction, null.smaller.theta)
        root = np.sqrt(max(2 * (solution.loglik - estimate.loglik[0]), 0.0))
    if not np.isfinite(estimate.loglik[0]):
        raise EllipmixError(f"No fit satisfies {null.text!r}. Check the null value.")
    return estimate, float(root), turned


def statements(values: ParameterValues) -> list[str]:
    if isinstance(values, str):
        return [values]
    try:
        return [f"{name} = {float(value)!r}" for name, value in values.items()]
    except (AttributeError, TypeError, ValueError):
        raise EllipmixError(
            f"Give parameter values as {{'time': 0.5}} or as 'time = 0.5', not {values!r}."
        ) from None


@np.errstate(all="ignore")
def truth_at(solution: Solution, theta: Array, values: ParameterValues | None) -> Truth:
    """theta (p,), with the parameters that `values` names set to them and the others unchanged."""
    model, space = solution.model, solution.space
    if values is None:
        return Truth(model, theta[None])
    stated = parse_hypothesis(statements(values), solution.design)
    params = np.nan_to_num(space.to_user(theta))
    params += np.linalg.pinv(stated.matrix) @ (stated.values - stated.matrix @ params)
    # Unless sigma2 is stated, it is the scatter amid the data that stays.
    is_sigma2 = np.arange(len(space)) == solution.model.structure.sigma2
    kept = space.tilted & is_sigma2 & ~stated.matrix.any(axis=0)
    theta = np.where(kept, theta, space.from_user(params))[None]
    spectra = (np.linalg.eigvalsh(cone.matrix(theta[0])) for cone in space.cones)
    scatters = (block.moments(theta).scatter for block in model.blocks)
    if not (
        np.all((theta > space.lower) & (theta < space.upper))
        and all(w[0] >= -1e-9 * np.abs(w).max() for w in spectra)
        and all(np.isfinite(scatter.log_determinant()).all() for scatter in scatters)
        and np.isfinite(model.structure.mean(theta)).all()
    ):
        raise EllipmixError(
            f"With {stated.text}, and the other parameters at their estimates, there is no model: "
            "a parameter is out of range or Delta is not positive semidefinite. Set those too."
        )
    return Truth(model, theta)
