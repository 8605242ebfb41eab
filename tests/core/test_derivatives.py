"""The analytic derivatives against numerical differentiation of the definitions."""

import itertools

import numpy as np
import pytest
from definitions import FAMILIES, ROOTS, Definition, small_study

from ellipmix._data.table import Source
from ellipmix._design.regression_reader import RegressionCall, RegressionReader
from ellipmix._design.residuals import ResidualSpec
from ellipmix._fitting.starts import first_start
from ellipmix._formulas.calls import as_correlation, as_family, as_variances
from ellipmix._inference.adjustment import FORMS
from ellipmix._inference.simulation import Truth
from ellipmix._likelihood.evaluate import evaluate
from ellipmix._likelihood.sample_space import sample_space_derivatives
from ellipmix._model.model import Model

DATA = small_study(sizes=(1, 2, 3, 4, 4, 3))
X, VISIT, SIDE, W = (DATA[name].to_numpy() for name in ("x", "visit", "side", "w"))
IN_B, LAG, EYE = (DATA["arm"] == "b").to_numpy(), np.abs(VISIT[:, None] - VISIT), np.eye(len(X))

MEANS = {
    "linear": ("y ~ x + arm", None, lambda p: p["Intercept"] + p["x"] * X + p["arm[T.b]"] * IN_B),
    "nonlinear": ("y ~ a*x^b", {"a": 7, "b": 0.4}, lambda p: p["a"] * X ** p["b"]),
}


def slopes(p):
    cross = p["cov(Intercept,visit|id)"] * (VISIT[:, None] + VISIT)
    return p["var(Intercept|id)"] + cross + p["var(visit|id)"] * np.outer(VISIT, VISIT)


def unstructured(p):
    def rho(a, b):
        return 1.0 if a == b else p[f"rho({min(a, b)},{max(a, b)})"]

    return np.array([[rho(a, b) for a in VISIT] for b in VISIT])


def scaled(sd, correlation=EYE):
    return np.outer(sd, sd) * correlation


#: The arguments, and the scatter as (random part, residual part over sigma^2).
STRUCTURES = {
    "independent": ({}, lambda p, mu: (0, EYE)),
    "slope": ({"random": "~visit|id"}, lambda p, mu: (slopes(p), EYE)),
    "nested": (
        {"random": "~1|id/side"},
        lambda p, mu: (
            p["var(Intercept|id)"] + p["var(Intercept|id:side)"] * (SIDE[:, None] == SIDE),
            EYE,
        ),
    ),
    "ar1 and ident": (
        {"random": "~1|id", "correlation": "ar1(visit)", "variance": "ident(arm)"},
        lambda p, mu: (p["var(Intercept|id)"], scaled(p["ratio(b)"] ** IN_B, p["rho"] ** LAG)),
    ),
    "car1 and power": (
        {"correlation": "car1(x|id)", "variance": "power(w)"},
        lambda p, mu: (0, scaled(W ** p["power"], p["rho"] ** np.abs(X[:, None] - X))),
    ),
    "cs, exp and weights": (
        {"correlation": "cs(id)", "variance": "exp(x)", "weights": "w"},
        lambda p, mu: (0, scaled(np.exp(p["exponent"] * X) / W**0.5, p["rho"] ** (1 - EYE))),
    ),
    "unstructured": ({"correlation": "unstructured(visit|id)"}, lambda p, mu: (0, unstructured(p))),
    "power of the mean": (
        {"random": "~1|id", "correlation": "ar1(visit)", "variance": "power(fitted)"},
        lambda p, mu: (p["var(Intercept|id)"], scaled(mu ** p["power"], p["rho"] ** LAG)),
    ),
}


def setting(family, mean, structure):
    """The package's model, the definition, and two points that are no estimates."""
    (formula, start, mu), (options, sigma) = MEANS[mean], STRUCTURES[structure]
    residual = ResidualSpec(
        as_correlation(options.get("correlation")),
        as_variances(options.get("variance")),
        options.get("weights"),
    )
    call = RegressionCall(formula, options.get("random"), residual, None, start)
    design = RegressionReader(call, Source(DATA), {}).design()
    model = Model.of(as_family(family), design.structure)

    def moments(theta):
        p = dict(zip(design.names, model.space.to_user(theta), strict=True))
        random, within = sigma(p, mu(p))
        return mu(p), random + p["sigma2"] * within

    sample = model.sample((design.y - design.structure.origin)[None])
    centre = first_start(model, sample)[0]
    centre[design.structure.scale_parameters] *= 2  # Well inside a bounded support.
    noise = np.random.default_rng(2).uniform(-1, 1, (2, len(centre)))
    points = centre + 0.03 * noise * np.maximum(np.abs(centre), 0.3)
    return model, sample, Definition(moments, model.family, design.groups.codes), points


def derivative(function, step=3e-4):
    """Of t -> f(t) at 0, by five points."""
    return (8 * (function(step) - function(-step)) - function(2 * step) + function(-2 * step)) / (
        12 * step
    )


def second(function, step=3e-4):
    """The mixed derivative of (s, t) -> f(s, t) at 0, by Richardson's extrapolation."""

    def crossed(h):
        return (function(h, h) - function(h, -h) - function(-h, h) + function(-h, -h)) / (4 * h * h)

    return (4 * crossed(step) - crossed(2 * step)) / 3


@pytest.mark.parametrize(
    ("family", "mean", "structure"), list(itertools.product(FAMILIES, MEANS, STRUCTURES))
)
def test_score_information_and_sample_space_derivatives(family, mean, structure):
    """Along two random directions: a wrong entry anywhere would show in the bilinear forms."""
    model, sample, definition, (hat, tilde) = setting(family, mean, structure)
    y, loglik = DATA["y"].to_numpy(), definition.loglik
    a, b = np.random.default_rng(3).normal(size=(2, len(hat))) * np.maximum(np.abs(hat), 0.1)

    def close(value):
        return pytest.approx(value, rel=2e-6, abs=2e-6)

    point = evaluate(model, sample, tilde[None])
    assert point.loglik[0] == pytest.approx(loglik(tilde, y), abs=1e-10)
    assert point.score[0] @ a == close(derivative(lambda t: loglik(tilde + t * a, y)))
    assert a @ point.observed[0] @ b == close(
        -second(lambda s, t: loglik(tilde + s * a + t * b, y))
    )

    for name, method in FORMS.items():
        used = model.laid_out(method.layout)
        _, side, rebuilt = sample_space_derivatives(
            used, used.sample(sample.rows), hat[None], tilde[None], method.root
        )
        data = definition.data_at(hat, y, ROOTS[name])
        moved = data(tilde)
        slope = derivative(lambda t, data=data: loglik(tilde, data(hat + t * b)))
        mixed = second(lambda s, t, data=data: loglik(tilde + s * a, data(hat + t * b)))
        curvature = second(lambda s, t, moved=moved: loglik(tilde + s * a + t * b, moved))
        assert side.slope[0] @ b == close(slope)
        assert a @ side.mixed[0] @ b == close(mixed)
        assert a @ rebuilt.observed[0] @ b == close(-curvature)


@pytest.mark.parametrize(
    ("family", "mean", "structure"),
    list(zip(FAMILIES, itertools.cycle(MEANS), itertools.cycle(STRUCTURES))),
)
def test_expected_information_is_the_variance_of_the_score(family, mean, structure):
    """It checks the simulated responses too: under any other law the score has a mean."""
    model, _, _, (theta, _) = setting(family, mean, structure)
    count = 6000
    rows = Truth(model, theta[None]).draw(np.random.default_rng(4), count)
    points = evaluate(model, model.sample(rows), np.tile(theta, (count, 1)))
    white = np.linalg.solve(np.linalg.cholesky(points.expected[0]), points.score.T).T
    products = white[:, :, None] * white[:, None, :] - np.eye(len(theta))
    for zero_on_average in (white, products):
        errors = zero_on_average.std(axis=0) / np.sqrt(count)
        assert np.all(np.abs(zero_on_average.mean(axis=0)) < 4 * errors)
