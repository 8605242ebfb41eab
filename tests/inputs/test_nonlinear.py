"""Nonlinear means: their text, their names and their derivatives."""

import pickle

import numpy as np
import pytest
from scipy import special

import ellipmix as em
from ellipmix._curves.curve import Curve

START = {"Vm": 200, "K": 0.05}


@pytest.fixture
def enzyme():
    return em.datasets.puromycin()


@pytest.mark.parametrize(
    ("a", "b", "x"),
    [
        ("Vm", "K", "conc"),
        ("gamma", "E", "S"),
        ("lambda", "I", "pi"),
        ("pi", "exp", "in"),
        ("v1", "v0", "N"),
        ("V.max", "`K m`", "`conc (ppm)`"),
        ("\u00b5", "\u03bc", "TRUE"),
    ],
)
def test_parameters_and_columns_may_have_any_name(enzyme, a, b, x):
    start = {a: 200, b.strip("`"): 0.05}
    given = enzyme.rename(columns={"conc": x.strip("`")})
    fit = em.fit_nonlinear(f"rate ~ {a} * {x} / ({b} + {x}) * exp(0)", given, start)
    # Bates and Watts (1988), section 2.2, give 212.7 and 0.0641; more digits from R's nls().
    np.testing.assert_allclose(fit.coef, [212.6837, 0.06412128], rtol=1e-6)
    assert list(pickle.loads(pickle.dumps(fit)).coef.index) == list(start)
    assert fit.test(f"{b} = 0.05").r_star == pytest.approx(1.63425, abs=1e-5)  # nlreg 1.2-2.2


def test_without_data_numbers_in_the_callers_scope_are_not_columns(enzyme):
    rate, conc, K, pi = enzyme.rate, enzyme.conc, 3.0, 3.0  # noqa: F841
    fit = em.fit_nonlinear("rate ~ pi * Vm * conc / (K + conc)", start=START | {"Vm": 70})
    assert fit.coef["Vm"] * np.pi == pytest.approx(212.6837, rel=1e-6)


X = np.array([0.3, 0.9, 1.7])


@pytest.mark.parametrize(
    ("text", "function"),
    [
        ("a * x^b / (0.1 + x**-b)", lambda a, b: a * X**b / (0.1 + X**-b)),
        ("-a^2 * 2^b^x", lambda a, b: -(a**2) * 2 ** (b**X)),
        ("np.exp(-a*x) * sin(pi*b)", lambda a, b: np.exp(-a * X) * np.sin(np.pi * b)),
        (
            "log10(a*x) * log2(b) + sqrt(a/3)",
            lambda a, b: np.log10(a * X) * np.log2(b) + (a / 3) ** 0.5,
        ),
        ("log1p(a*x) * expm1(b)", lambda a, b: np.log(1 + a * X) * (np.exp(b) - 1)),
        ("plogis(a*x) * pnorm(b*x)", lambda a, b: special.ndtr(b * X) / (1 + np.exp(-a * X))),
        ("b * abs(log(a*x))", lambda a, b: b * np.log(a * X) * np.sign(0.8 * X - 1)),
    ],
)
def test_derivatives_are_exact(text, function):
    """Cauchy's integral over a small circle gives derivatives to nearly all digits."""
    turns = np.exp(2j * np.pi * np.arange(16) / 16)
    radius = 0.05
    values = np.array(
        [[function(0.8 + radius * u, 1.3 + radius * v) for v in turns] for u in turns]
    )
    taylor = np.fft.fft2(values, axes=(0, 1)).real / 16**2
    expected = [taylor[1, 0], taylor[0, 1], 2 * taylor[2, 0], taylor[1, 1], 2 * taylor[0, 2]]
    compiled = Curve.parse(text, ["a", "b"], ["x"]).compiled
    at = compiled.derivatives([0.8, 1.3, X])
    parts = [*at.gradient.T, at.hessian[:, 0, 0], at.hessian[:, 1, 0], at.hessian[:, 1, 1]]
    np.testing.assert_allclose(compiled.value(0.8, 1.3, X), taylor[0, 0], rtol=1e-13)
    pairs = zip(parts, expected, (1, 1, 2, 2, 2), strict=True)
    for found, coefficient, order in pairs:
        np.testing.assert_allclose(found, coefficient / radius**order, atol=1e-11)


def test_a_linear_mean_written_as_nonlinear_has_the_same_tests(data):
    linear = em.fit("y ~ x + (1|id)", data, family="student(4)")
    fit = em.fit_nonlinear("y ~ a + b*x", data, {"a": 10, "b": 0}, "~1|id", "student(4)")
    assert fit.test("b = 1").r_star == pytest.approx(linear.test("x = 1").r_star, abs=1e-6)


def test_prediction_follows_the_curve_or_says_where_it_cannot(enzyme):
    fit = em.fit_nonlinear("rate ~ a + b*log(conc)", enzyme, {"a": 1, "b": 1})
    line = np.polyfit(np.log(enzyme.conc), enzyme.rate, 1)
    expected = [np.polyval(line, np.log(5)), np.nan]
    np.testing.assert_allclose(fit.predict({"conc": [5, None]}), expected)
    with pytest.raises(em.EllipmixError, match="nan in row 1"):
        fit.predict({"conc": [1, -1]})


@pytest.mark.parametrize(
    ("mean", "message"),
    [
        ("Vm*conc/(K + conc) + 9^9^9", "not a finite number"),
        ("Vm*K*exp(exp(exp(exp(9))))", "not a finite number"),
        ("K*" + "(" * 12 + "9*Vm" + ")^9" * 12, "not a finite number"),
        ("Vm*K*log(-1)", "not a finite number"),
        ("Vm*K/0", "divides by zero"),
        ("Vm*(-2)^K", "negative number"),
        ("Vm*K*1e999", "cannot hold"),
        ("Vm*(K == conc)", "cannot hold"),
        ("Vm*max(K, conc)", "write pmax"),
        ("Vm*K + (1|conc)", "random effects in `random`"),
        ("Vm*K*'a'", "cannot hold"),
        ("Vm*K*conc[0]", "cannot hold"),
        ("Vm*K*eval(conc)", "Unknown function 'eval'"),
        ("Vm*K*conc.sum()", "Unknown function"),
        ("Vm*K + (Vm|conc)", "random effects in `random`"),
        ("Vm*K*ex(conc)", "Did you mean 'exp'"),
        ("Vm*cone/(K + conc)", "Did you mean 'conc'"),
        ("Vm*conc/(K + conc) + c", "give it a value in `start`"),
        ("Vm*conc", "names K, which the formula does not use"),
        ("Vm conc / K", "stray operator"),
        ("-" * 900 + "Vm*K", "operations within each other"),
        ("Vm*K*conc", "flat along Vm, K"),
        ("Vm*log(-conc*K^2)", "`start`"),
    ],
    ids=lambda text: text[:30],
)
def test_bad_means_are_refused(enzyme, mean, message):
    with pytest.raises(em.EllipmixError, match=message):
        em.fit_nonlinear(f"rate ~ {mean}", enzyme, START)


@pytest.mark.parametrize(
    "start", [None, {}, [200, 0.05], {"Vm": "a", "K": 1}, {"Vm": np.nan, "K": 1}]
)
def test_bad_starts_are_refused(enzyme, start):
    with pytest.raises(em.EllipmixError, match="`start` must give each parameter a finite value"):
        em.fit_nonlinear("rate ~ Vm*conc/(K + conc)", enzyme, start)
