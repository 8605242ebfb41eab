"""The proof that a model taken over from lme4 or nlme is the model that they fitted."""

from dataclasses import replace

import numpy as np

from ellipmix._arrays import Array
from ellipmix._design.regression import RegressionDesign
from ellipmix._errors import EllipmixError
from ellipmix._for_r import wire
from ellipmix._for_r.wire import Record
from ellipmix._likelihood.evaluate import evaluate
from ellipmix._model.families import Normal
from ellipmix._model.model import Model


def checked_estimate(design: RegressionDesign, peer: Record) -> tuple[Array, float]:
    """The peer's parameters and our log-likelihood there, which must be the one that it reports.

    The check is made at the peer's estimate, so it does not rest on either optimiser.
    """
    params = _parameters(design, peer)
    model = Model.of(Normal(), design.structure)
    sample, space = model.sample((design.y - design.structure.origin)[None]), model.space
    theta = space.from_user(params)[None]
    loglik, criterion = (
        float(evaluate(replace(model, restricted=restricted), sample, theta).loglik[0])
        for restricted in (False, peer["reml"])
    )
    if not abs(criterion - peer["loglik"]) < 1e-6 + 1e-10 * abs(criterion):
        raise _different(
            f"at its estimates it reports the log-likelihood {peer['loglik']:.6f}, and the model "
            f"as read gives {criterion:.6f}"
        )
    return params, loglik


def _parameters(design: RegressionDesign, peer: Record) -> Array:
    names = list(design.names[design.structure.space.mean])
    if names != wire.items(peer["names"]):
        raise _different("the model as read has other coefficients")
    deltas = [wire.matrix(peer["deltas"][j]) for j in design.order]
    entries = [
        np.array([delta[term.position == j][0] for j in range(len(term.parameters))])
        for term, delta in zip(design.random, deltas, strict=True)
    ]
    parts = [wire.numbers(peer["coefficients"]), *entries, wire.numbers(peer["residual"])]
    params = np.concatenate(parts)
    if len(params) != len(design.names):
        raise _different("the model as read has other scatter parameters")
    return params


def _different(reason: str) -> EllipmixError:
    return EllipmixError(
        f"This fit cannot be reproduced: {reason}. If its data have changed since, fit it again. "
        "Otherwise write the model with ellipmix()."
    )
