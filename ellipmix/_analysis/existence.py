"""Whether a maximum likelihood estimate exists, and whether it is unique."""

from typing import TYPE_CHECKING

import numpy as np

from ellipmix._arrays import eigh, unit_diagonal
from ellipmix._errors import EllipmixError, listing
from ellipmix._inputs.regression import RegressionDesign
from ellipmix._likelihood.evaluate import evaluate
from ellipmix._model.families import Normal
from ellipmix._model.model import Model
from ellipmix._model.regression import Regression

if TYPE_CHECKING:
    from ellipmix._analysis.fitted import Fitted

_UNIDENTIFIED = 1e-12  # The least eigenvalue of an information matrix with a unit diagonal.


def check_estimate(fitted: "Fitted") -> None:
    """Refuse a likelihood that is unbounded, or flat in some direction."""
    _check_bounded(fitted)
    _check_runaway(fitted)
    _check_identified(fitted)


def _check_bounded(fitted: "Fitted") -> None:
    structure, theta = fitted.model.structure, fitted.estimate.theta
    # A climb towards zero either fails, or comes to rest on the rounding of the responses.
    least = (1e-15 * np.abs(fitted.design.y).max()) ** 2
    if not fitted.converged:
        least += 1e-9 * np.var(fitted.sample.rows)
    if isinstance(structure, Regression) and structure.residual_scale(theta)[0] < least:
        raise EllipmixError(
            "The likelihood is unbounded: it keeps growing as the residual scatter goes to zero, "
            "because the model can fit some or all groups exactly. Check for repeated rows or a "
            "response that is constant within groups, or use fewer effects or lighter tails."
        )
    if not np.isfinite(fitted.loglik):
        raise EllipmixError(
            "The likelihood cannot be computed for these data. Check the response and the "
            "covariates of the scatter for extreme values, and rescale them."
        )


def _check_runaway(fitted: "Fitted") -> None:
    """Refuse a parameter that is at a bound and still gains at each step towards it."""
    space, model = fitted.space, fitted.model
    if fitted.converged or not len(space.bounded):
        return
    start = model.structure.start(model.blocks, fitted.sample.blocks, None)[0]
    nearness, at_start = (np.add(*space.nearness(theta)) for theta in (fitted.theta, start))
    gaining = np.isinf(nearness) | (np.abs(fitted.estimate.score[0, space.bounded]) > nearness / 20)
    if len(running := space.bounded[gaining & (nearness > 1e6 * at_start)]):
        raise EllipmixError(
            f"The likelihood is unbounded: it keeps growing as {fitted.design.names[running[0]]} "
            "nears the end of its range, where some groups are fitted exactly. Use a simpler "
            "scatter structure, or lighter tails."
        )


def _check_identified(fitted: "Fitted") -> None:
    design, expected = fitted.design, fitted.estimate.expected[0]
    if eigh(unit_diagonal(expected)[0])[0][0] > 1e4 * _UNIDENTIFIED:
        return
    if isinstance(design, RegressionDesign):
        # An extreme estimate can look like a flat direction: ask again at ordinary values.
        structure, theta = design.structure, fitted.estimate.theta.copy()
        theta[:, structure.residual.sigma2 :] = 1.0, *structure.other_start
        for cone in fitted.space.cones:
            theta[:, cone.entries] = cone.on_diagonal
        normal = Model(Normal(), structure, fitted.model.blocks)
        expected = evaluate(normal, fitted.sample, theta).expected[0]
    matrix, scale = unit_diagonal(expected)
    values, vectors = eigh(matrix)
    if values[0] > _UNIDENTIFIED:
        return
    to_user = fitted.space.matrix * scale
    share = np.abs(to_user @ vectors[:, 0]) / np.linalg.norm(to_user, axis=1)
    flat = np.flatnonzero(share > 1e-3)
    remedy = "Use fewer random effects or a simpler residual structure."
    if not fitted.model.structure.linear_mean and flat[0] < fitted.space.mean.stop:
        remedy = "Try other values in `start`, or a model with fewer parameters."
    raise EllipmixError(
        "The model has more parameters than the data identify: the likelihood is flat along "
        f"{listing(design.names[j] for j in flat)}. {remedy}"
    )
