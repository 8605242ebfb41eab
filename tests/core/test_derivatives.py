"""The analytic derivatives against numerical differentiation of the definitions."""

import itertools

import numpy as np
import pytest
from definitions import FAMILIES, ROOTS, Definition, small_study
from scipy import signal

from ellipmix._curves.reader import CurveReader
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


def arma(phi, theta):
    """From the weights of the process as an endless moving average."""
    weights = signal.lfilter([1, *theta], [1, *-np.array(phi)], np.eye(1, 400)[0])
    by_lag = np.array([weights[lag:] @ weights[: 400 - lag] for lag in range(4)])
    return by_lag[LAG] / by_lag[0]


def antedependence(p, arm=""):
    steps = [p[f"rho({j},{j + 1}{arm})"] for j in range(3)]
    return np.array([[np.prod(steps[min(a, b) : max(a, b)]) for a in VISIT] for b in VISIT])


def by_arm(function):
    """Of the rows, or of the pairs within a subject."""
    return np.where(IN_B, function("b"), function("a"))


def toeplitz(p, arm):
    return np.array([1, *(p[f"rho({lag}|{arm})"] for lag in (1, 2, 3))])[LAG]


def spatial(p, kernel, distance, arm=""):
    return np.where(EYE, 1, (1 - p.get(f"nugget{arm}", 0)) * kernel(distance / p[f"range{arm}"]))


ALONG, ACROSS = np.abs(X[:, None] - X), np.abs(W[:, None] - W)
IN_PLANE, SAME_SIDE = np.hypot(ALONG, ACROSS), SIDE[:, None] == SIDE
CELLS = [f"ratio({arm}:{side})" for arm, side in zip(DATA["arm"], SIDE, strict=True)]

#: These share all that depends on the family with those above, so each meets two families.
FURTHER = {
    "toeplitz by arm": (
        {"correlation": "toeplitz(visit|id, by=arm)"},
        lambda p, mu: (0, by_arm(lambda arm: toeplitz(p, arm))),
    ),
    "antedependence and ident of cells": (
        {"correlation": "antedependence(visit|id)", "variance": "ident(arm:side)"},
        lambda p, mu: (0, scaled([p.get(cell, 1) for cell in CELLS], antedependence(p))),
    ),
    "ar1 by arm, within sides": (
        {"random": "~1|id", "correlation": "ar1(visit|id:side, by=arm)"},
        lambda p, mu: (p["var(Intercept|id)"], SAME_SIDE * by_arm(lambda a: p[f"rho({a})"] ** LAG)),
    ),
    "arma(1, 1)": (
        {"random": "~1|id", "correlation": "arma(visit, p=1, q=1)"},
        lambda p, mu: (p["var(Intercept|id)"], arma([p["phi1"]], [p["theta1"]])),
    ),
    "arma(3, 2)": (
        {"correlation": "arma(visit|id, p=3, q=2)"},
        lambda p, mu: (0, arma([p["phi1"], p["phi2"], p["phi3"]], [p["theta1"], p["theta2"]])),
    ),
    "arma(0, 2) by arm": (
        {"correlation": "arma(visit|id, q=2, by=arm)"},
        lambda p, mu: (0, by_arm(lambda a: arma([], [p[f"theta1({a})"], p[f"theta2({a})"]]))),
    ),
    "exponential by arm": (
        {"correlation": "exponential(x + w|id, nugget=True, by=arm)"},
        lambda p, mu: (0, by_arm(lambda a: spatial(p, lambda u: np.exp(-u), IN_PLANE, f"({a})"))),
    ),
    "gaussian": (
        {"correlation": "gaussian(x + w|id, metric=manhattan)"},
        lambda p, mu: (0, spatial(p, lambda u: np.exp(-(u**2)), ALONG + ACROSS)),
    ),
    "rational": (
        {"correlation": "rational(x + w|id, nugget=True, metric=maximum)"},
        lambda p, mu: (0, spatial(p, lambda u: 1 / (1 + u**2), np.maximum(ALONG, ACROSS))),
    ),
    "spherical": (
        {"correlation": "spherical(x + w|id, nugget=True)"},
        lambda p, mu: (0, spatial(p, lambda u: (u < 1) * (1 - 1.5 * u + u**3 / 2), IN_PLANE)),
    ),
    "linear": (
        {"correlation": "linear(visit|id, nugget=True)"},
        lambda p, mu: (0, spatial(p, lambda u: np.maximum(1 - u, 0), LAG)),
    ),
    "const_power times exp by arm": (
        {"variance": "const_power(visit) * exp(x, by=arm)"},
        lambda p, mu: (
            0,
            scaled(
                (p["const"] + VISIT ** p["power"])
                * by_arm(lambda a: np.exp(p[f"exponent({a})"] * X))
            ),
        ),
    ),
    "const_power of the mean, by arm": (
        {"random": "~1|id", "variance": "const_power(fitted, by=arm)"},
        lambda p, mu: (
            p["var(Intercept|id)"],
            scaled(by_arm(lambda a: p[f"const({a})"] + mu ** p[f"power({a})"])),
        ),
    ),
    "power of the mean, by arm": (
        {"correlation": "ar1(visit|id)", "variance": "power(fitted, by=arm)"},
        lambda p, mu: (0, scaled(by_arm(lambda a: mu ** p[f"power({a})"]), p["rho"] ** LAG)),
    ),
    "pdCompSymm": (
        {"random": "pdCompSymm(~0 + C(side)|id)"},
        lambda p, mu: (np.where(SAME_SIDE, p["var(C(side)|id)"], p["cov(C(side)|id)"]), EYE),
    ),
    "pdIdent": (
        {"random": "pdIdent(~0 + C(side)|id)"},
        lambda p, mu: (SAME_SIDE * p["var(C(side)|id)"], EYE),
    ),
}


def sizes(model, theta, least):
    """Of each parameter, for a step. A positive one must stay so."""
    return np.maximum(np.abs(theta), least * (model.space.lower != 0))


def setting(family, mean, structure):
    """The package's model, the definition, and two points that are no estimates."""
    (formula, start, mu), (options, sigma) = MEANS[mean], (STRUCTURES | FURTHER)[structure]
    residual = ResidualSpec(
        as_correlation(options.get("correlation")),
        as_variances(options.get("variance")),
        options.get("weights"),
    )
    call = RegressionCall(formula, options.get("random"), residual, None, start)
    design = (CurveReader if start else RegressionReader)(call, Source(DATA), {}).design()
    model = Model.of(as_family(family), design.structure)

    def moments(theta):
        p = dict(zip(design.names, model.space.to_user(theta), strict=True))
        random, within = sigma(p, mu(p))
        return mu(p), random + p["sigma2"] * within

    sample = model.sample((design.y - design.structure.origin)[None])
    centre = first_start(model, sample)[0]
    centre[design.structure.scale_parameters] *= 2  # Well inside a bounded support.
    noise = np.random.default_rng(2).uniform(-1, 1, (2, len(centre)))
    points = centre + 0.03 * noise * sizes(model, centre, 0.3)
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
    ("family", "mean", "structure"),
    [
        *itertools.product(FAMILIES, MEANS, STRUCTURES),
        *itertools.product(["normal"], ["linear"], FURTHER),
        *itertools.product(["student(4)"], ["nonlinear"], FURTHER),
    ],
)
def test_score_information_and_sample_space_derivatives(family, mean, structure):
    """Along two random directions: a wrong entry anywhere would show in the bilinear forms."""
    model, sample, definition, (hat, tilde) = setting(family, mean, structure)
    y, loglik = DATA["y"].to_numpy(), definition.loglik
    a, b = np.random.default_rng(3).normal(size=(2, len(hat))) * sizes(model, hat, 0.1)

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
