"""A fit as the plain record that R stores, and that record as a fit again."""

import numpy as np

from ellipmix._arrays import Array
from ellipmix._design.design import Design
from ellipmix._errors import warn
from ellipmix._estimates.estimation import fit_design
from ellipmix._estimates.solution import Solution, restore_fit, restore_reml
from ellipmix._fit import Fit
from ellipmix._for_r import peers
from ellipmix._for_r.design import RecordReader, read_design
from ellipmix._for_r.wire import Record, items, numbers
from ellipmix._formulas.calls import as_family
from ellipmix._model.families import Normal, Student


def estimate(model: Record, peer: Record | None = None) -> Record:
    """Fit the model. `peer` is lme4's or nlme's fit, which must prove to be of the same model."""
    design, family = read_design(model), as_family(model["family"])
    solution = fit_design(design, family, bool(model.get("reml")))
    if peer:
        params, loglik = peers.checked_estimate(design, peer)
        if family == Normal() and loglik > solution.loglik + 1e-6:
            solution = restore_fit(design, family, params, False, ())
    for caution in solution.all_cautions:
        warn(caution)
    return _record(solution)


def restore(model: Record, stored: Record) -> Fit:
    state = None if stored.get("state") is None else numbers(stored["state"])
    design, df = read_design(model, state), stored.get("estimated_df")
    family = as_family(model["family"]) if df is None else Student(df)
    params, working = _stored_parameters(stored, design)
    events = items(stored["events"])
    solution = restore_fit(design, family, params, df is not None, events, working, state)
    if reml := stored.get("reml"):
        restore_reml(solution, *_stored_parameters({**stored, **reml}, design))
    return Fit(solution, RecordReader(model))


def _stored_parameters(stored: Record, design: Design) -> tuple[Array, Array]:
    by_name = dict(zip(items(stored["names"]), numbers(stored["params"]), strict=True))
    return np.array([by_name[name] for name in design.names]), numbers(stored.get("theta"))


def if_moved(fit: Fit, stored: Record) -> Record | None:
    """The new record, if a null fit has led to a higher mode or the search has now converged."""
    solution = fit._solution
    higher = solution.loglik - stored["loglik"] > 1e-7 + 1e-12 * abs(solution.loglik)
    return _record(solution) if higher or solution.converged != stored["converged"] else None


def _record(solution: Solution) -> Record:
    family = solution.model.family
    return {
        "names": solution.design.names,
        **_estimate(solution),
        "reml": _estimate(solution.reported) if solution.reml else None,
        "coefficients": int(solution.space.mean.stop),
        "estimated_df": family.df
        if solution.estimated_df and isinstance(family, Student)
        else None,
        "events": solution.events,
        "state": solution.design.state,
        "parameter_count": solution.parameter_count,
        "converged": solution.converged,
    }


def _estimate(solution: Solution) -> Record:
    return {"params": solution.params, "theta": solution.theta, "loglik": solution.loglik}
