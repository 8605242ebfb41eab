"""A fit as the plain record that R stores, and that record as a fit again."""

import numpy as np

from ellipmix._analysis.fitted import Fitted, fit_design, restore_fit
from ellipmix._arrays import Array
from ellipmix._errors import warn
from ellipmix._fit import Fit
from ellipmix._fitting.ascent import climb
from ellipmix._for_r import peers
from ellipmix._for_r.design import read_design
from ellipmix._for_r.wire import Record, items, numbers
from ellipmix._inputs.calls import as_family
from ellipmix._inputs.design import Design
from ellipmix._model.families import Normal, Student
from ellipmix._model.family import Family
from ellipmix._model.model import Model
from ellipmix._model.space import Restriction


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
    # The user's parameters lose digits when a predictor's origin is far away. The working ones do
    # not, and serve unless another release has given them another meaning.
    theta, space = numbers(stored.get("theta")), design.structure.space
    if len(theta) != len(params) or not np.allclose(space.to_user(theta), params, 1e-12, 0):
        theta = space.from_user(params)
    return Fit(_climbed(design, family, theta, df is not None, items(stored["events"])), None)


def if_moved(fit: Fit, stored: Record) -> Record | None:
    """The new record, if a null fit has led to a higher mode or the search has now converged."""
    higher = fit.loglik - stored["loglik"] > 1e-7 + 1e-12 * abs(fit.loglik)
    return _record(fit._fitted) if higher or fit.converged != stored["converged"] else None


def _climbed(
    design: Design, family: Family, theta: Array, estimated_df: bool, events: list[str]
) -> Fitted:
    """The mode nearest to `theta`."""
    model = Model.of(family, design.structure)
    sample = model.sample((design.y - design.structure.origin)[None])
    found = climb(model, sample, theta[None], Restriction.none(len(theta)), scoring=False)
    return Fitted(design, model, sample, found, estimated_df, events)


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
