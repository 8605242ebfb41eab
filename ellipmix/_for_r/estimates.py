"""A fit as the plain record that R stores, and that record as a fit again."""

import numpy as np

from ellipmix._analysis.fitted import Fitted, fit_design, restore_fit
from ellipmix._errors import warn
from ellipmix._fit import Fit
from ellipmix._for_r import peers
from ellipmix._for_r.design import read_design
from ellipmix._for_r.wire import Record, items, numbers
from ellipmix._inputs.calls import as_family
from ellipmix._model.families import Normal, Student


def estimate(model: Record, peer: Record | None = None) -> Record:
    """Fit the model. `peer` is lme4's or nlme's fit, which must prove to be of the same model."""
    design, family = read_design(model), as_family(model["family"])
    fitted = fit_design(design, family)
    if peer:
        params, loglik = peers.checked_estimate(design, peer)
        if family == Normal() and loglik > fitted.loglik + 1e-6:
            fitted = restore_fit(design, family, params, False, ())
    for caution in fitted.cautions:
        warn(caution)
    return _record(fitted)


def restore(model: Record, stored: Record) -> Fit:
    design, df = read_design(model), stored.get("estimated_df")
    family = as_family(model["family"]) if df is None else Student(df)
    by_name = dict(zip(items(stored["names"]), numbers(stored["params"]), strict=True))
    params = np.array([by_name[name] for name in design.names])
    events, working = items(stored["events"]), numbers(stored.get("theta"))
    return Fit(restore_fit(design, family, params, df is not None, events, working), None)


def if_moved(fit: Fit, stored: Record) -> Record | None:
    """The new record, if a null fit has led to a higher mode or the search has now converged."""
    higher = fit.loglik - stored["loglik"] > 1e-7 + 1e-12 * abs(fit.loglik)
    return _record(fit._fitted) if higher or fit.converged != stored["converged"] else None


def _record(fitted: Fitted) -> Record:
    family = fitted.model.family
    return {
        "names": fitted.design.names,
        "params": fitted.params,
        "theta": fitted.theta,
        "coefficients": int(fitted.space.mean.stop),
        "estimated_df": family.df if fitted.estimated_df and isinstance(family, Student) else None,
        "events": fitted.events,
        "loglik": fitted.loglik,
        "parameter_count": fitted.parameter_count,
        "converged": fitted.converged,
    }
