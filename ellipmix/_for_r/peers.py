"""The proof that a model taken over from lme4 or nlme is the model that they fitted."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from ellipmix._arrays import Array
from ellipmix._curves.linearised import as_fitted
from ellipmix._design.regression import RegressionDesign
from ellipmix._errors import EllipmixError
from ellipmix._for_r import wire
from ellipmix._for_r.wire import Record
from ellipmix._likelihood.evaluate import evaluate
from ellipmix._model.families import Normal
from ellipmix._model.model import Model

#: nlme reports the log-likelihood of its last linearisation but one, so it is only this near.
_IN_TURNS = 0.1


def checked_estimate(design: RegressionDesign, peer: Record) -> tuple[Array, float]:
    """The peer's parameters and our log-likelihood there, which must be the one that it reports.

    The check is made at the peer's estimate, so it does not rest on either optimiser. A model that
    is fitted in turns has no maximum to lose to, and gets -inf.
    """
    params, fitted = _parameters(design, peer), as_fitted(design)
    in_turns, structure = fitted.state is not None, fitted.structure
    if in_turns:
        state = np.concatenate([params[: len(design.kept)], *_effects(design, peer)])
        structure = fitted.in_state(state).structure
    model = Model.of(Normal(), structure)
    sample, theta = model.sample((design.y - structure.origin)[None]), model.space.from_user(params)
    loglik, criterion = (
        float(evaluate(replace(model, restricted=restricted), sample, theta[None]).loglik[0])
        for restricted in (False, peer["reml"])
    )
    tolerance = _IN_TURNS if in_turns else 1e-6 + 1e-10 * abs(criterion)
    if not abs(criterion - peer["loglik"]) < tolerance:
        raise _different(
            f"at its estimates it reports the log-likelihood {peer['loglik']:.6f}, and the model "
            f"as read gives {criterion:.6f}"
        )
    return params, -np.inf if in_turns else loglik


def _effects(design: RegressionDesign, peer: Record) -> Iterator[Array]:
    """Each term's predicted effects by level, from the peer's by row."""
    for j, term in zip(design.order, design.random, strict=True):
        first = np.unique(term.factor.codes, return_index=True)[1]
        yield wire.matrix(peer["effects"][j])[first].ravel()


def _parameters(design: RegressionDesign, peer: Record) -> Array:
    names = design.names[design.structure.space.mean]
    known = dict(zip(wire.items(peer["names"]), wire.numbers(peer["coefficients"]), strict=True))
    if set(names) != set(known):
        raise _different("the model as read has other coefficients")
    deltas = [wire.matrix(peer["deltas"][j]) for j in design.order]
    entries = [
        np.array([delta[term.position == j][0] for j in range(len(term.parameters))])
        for term, delta in zip(design.random, deltas, strict=True)
    ]
    parts = [np.array([known[name] for name in names]), *entries, wire.numbers(peer["residual"])]
    params = np.concatenate(parts)
    if len(params) != len(design.names):
        raise _different("the model as read has other scatter parameters")
    return params


def _different(reason: str) -> EllipmixError:
    return EllipmixError(
        f"This fit cannot be reproduced: {reason}. If its data have changed since, fit it again. "
        "Otherwise write the model with ellipmix()."
    )
