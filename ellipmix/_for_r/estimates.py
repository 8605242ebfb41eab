"""A fit as the plain record that R stores, and that record as a fit again."""

import numpy as np

from ellipmix._errors import warn
from ellipmix._estimates.estimation import fit_design
from ellipmix._estimates.solution import Solution, restore_fit
from ellipmix._fit import Fit
from ellipmix._for_r import peers
from ellipmix._for_r.design import RecordReader, read_design
from ellipmix._for_r.wire import Record, items, numbers
from ellipmix._formulas.calls import as_family
from ellipmix._model.families import Normal, Student


def estimate(model: Record, peer: Record | None = None) -> Record:
    """Fit the model. `peer` is lme4's or nlme's fit, which must prove to be of the same model."""
    design, family = read_design(model), as_family(model["family"])
    solution = fit_design(design, family)
    if peer:
        params, loglik = peers.checked_estimate(design, peer)
        if family == Normal() and loglik > solution.loglik + 1e-6:
            solution = restore_fit(design, family, params, False, ())
    for caution in solution.cautions:
        warn(caution)
    return _record(solution)


def restore(model: Record, stored: Record) -> Fit:
    reader = RecordReader(model)
    design, df = reader.design(), stored.get("estimated_df")
    family = as_family(model["family"]) if df is None else Student(df)
    by_name = dict(zip(items(stored["names"]), numbers(stored["params"]), strict=True))
    params = np.array([by_name[name] for name in design.names])
    events, working = items(stored["events"]), numbers(stored.get("theta"))
    return Fit(restore_fit(design, family, params, df is not None, events, working), reader)


def if_moved(fit: Fit, stored: Record) -> Record | None:
    """The new record, if a null fit has led to a higher mode or the search has now converged."""
    higher = fit.loglik - stored["loglik"] > 1e-7 + 1e-12 * abs(fit.loglik)
    return _record(fit._solution) if higher or fit.converged != stored["converged"] else None


def _record(solution: Solution) -> Record:
    family = solution.model.family
    return {
        "names": solution.design.names,
        "params": solution.params,
        "theta": solution.theta,
        "coefficients": int(solution.space.mean.stop),
        "estimated_df": family.df
        if solution.estimated_df and isinstance(family, Student)
        else None,
        "events": solution.events,
        "loglik": solution.loglik,
        "parameter_count": solution.parameter_count,
        "converged": solution.converged,
    }
