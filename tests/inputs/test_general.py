"""`fit_general` against closed forms, reference values and the same model through `fit`."""

import math

import numpy as np
import pandas as pd
import pytest
from scipy import optimize, stats
from support import reference_data, reference_json

import ellipmix as em

POSITIVE = (0, None)


def test_the_halothane_model_has_the_tests_of_fit_and_of_the_reference():
    def mean(b0, b1, g2, g3, g4, time, group):
        return b0 + b1 * time + g2 * (group == "g2") + g3 * (group == "g3") + g4 * (group == "g4")

    def scatter(d00, d01, d11, s2, time):
        z = np.stack([np.ones_like(time), time], axis=-1)
        return z @ np.array([[d00, d01], [d01, d11]]) @ z.mT + s2 * np.eye(time.shape[1])

    data, case = reference_data("halothane"), reference_json("cases.json")[1]
    assert case["call"]["family"] == "student(4)"
    start = dict(b0=100, b1=0, g2=0, g3=0, g4=0, d00=300, d01=0, d11=1e-3, s2=100)  # noqa: C408
    general = em.fit_general(
        "bp", data, mean=mean, scatter=scatter, start=start, groups="rat", family="student(4)"
    )
    mixed = em.fit(data=data, **case["call"])
    assert general.loglik == pytest.approx(case["loglik"], abs=1e-6)
    for expected in case["tests"]:
        text = expected["hypothesis"]
        own = text.replace("group", "g2, g3, g4").replace("time", "b1")
        for method in ("published", "normalized"):
            found, through_fit = general.test(own, method=method), mixed.test(text, method=method)
            for name, value in expected[method].items():
                assert getattr(found, name) == pytest.approx(value, abs=1e-4)
                assert getattr(found, name) == pytest.approx(getattr(through_fit, name), abs=1e-5)


@pytest.fixture
def pairs():
    rng = np.random.default_rng(3)
    true = rng.normal(5, 2, size=25)
    return pd.DataFrame({"y": 1 + 0.8 * true, "x": true}) + rng.normal(0, 0.7, size=(25, 2))


#: Both x and y are measured with error, of one variance.
ERRORS_IN_VARIABLES = {
    "mean": lambda a, b, mu: [a + b * mu, mu],
    "scatter": lambda b, v, s2: [[b**2 * v + s2, b * v], [b * v, v + s2]],
    "start": {"a": 0, "b": 1, "mu": 4, "v": 1, "s2": 1},
    "bounds": {"v": POSITIVE, "s2": POSITIVE},
}


def test_errors_in_variables_give_the_major_axis(pairs):
    fit = em.fit_general(["y", "x"], pairs, **ERRORS_IN_VARIABLES)
    covariance = pairs.cov(ddof=0).to_numpy()
    (small, large), axes = np.linalg.eigh(covariance)
    b = axes[0, 1] / axes[1, 1]
    expected = {"a": pairs.y.mean() - b * pairs.x.mean(), "b": b, "mu": pairs.x.mean(), "s2": small}
    expected["v"] = (large - small) / (1 + b**2)
    assert dict(fit.params) == pytest.approx(expected, rel=1e-6)
    # With b = 1, y + x and y - x are uncorrelated, and nothing else is restricted.
    correlation = np.corrcoef(pairs.y + pairs.x, pairs.y - pairs.x)[0, 1]
    test = fit.test("b = 1")
    assert test.lr == pytest.approx(-25 * np.log(1 - correlation**2), rel=1e-6)
    exact = stats.pearsonr(pairs.y + pairs.x, pairs.y - pairs.x).pvalue  # Pitman and Morgan's test
    assert test.pvalue == pytest.approx(exact, rel=0.02)


def test_supplied_gradients_give_the_tests_of_numerical_ones(pairs):
    numerical = em.fit_general(["y", "x"], pairs, family="student(5)", **ERRORS_IN_VARIABLES)
    exact = em.fit_general(
        ["y", "x"],
        pairs,
        family="student(5)",
        mean_gradient=lambda b, mu: {"a": [1, 0], "b": [mu, 0], "mu": [b, 1]},
        scatter_gradient=lambda b, v: {
            "b": [[2 * b * v, v], [v, 0]],
            "v": [[b**2, b], [b, 1]],
            "s2": np.eye(2),
        },
        **ERRORS_IN_VARIABLES,
    )
    assert numerical.test("b = 1").r_star == pytest.approx(exact.test("b = 1").r_star, abs=1e-7)


def test_a_unit_that_lacks_a_response_keeps_the_other(pairs):
    pairs.loc[:4, "y"], pairs.loc[4:6, "x"] = np.nan, np.nan
    fit = em.fit_general(["y", "x"], pairs, **ERRORS_IN_VARIABLES)
    a, b, mu, v, s2 = fit.params[["a", "b", "mu", "v", "s2"]]
    mean, scatter = [a + b * mu, mu], ERRORS_IN_VARIABLES["scatter"](b, v, s2)
    expected = stats.multivariate_normal(mean, scatter).logpdf(pairs[7:]).sum()
    expected += stats.norm(mu, np.sqrt(v + s2)).logpdf(pairs.x[:4]).sum()
    expected += stats.norm(mean[0], np.sqrt(scatter[0][0])).logpdf(pairs.y[5:7]).sum()
    assert fit.loglik == pytest.approx(expected, abs=1e-9)
    assert (fit.nobs, fit.ngroups, fit.omitted) == (42, 24, 1)
    assert fit.fitted()[5, "y"] == pytest.approx(mean[0])


@pytest.mark.parametrize("hole", ["y", "x"])
def test_in_long_data_a_hole_does_not_shift_the_later_rows(data, hole):
    data.loc[[1, 5, 32], hole] = np.nan
    lags = abs(np.arange(5) - np.arange(5)[:, None])
    fit = em.fit_general(
        "y",
        data.sort_values("t", kind="stable"),
        groups="id",
        mean=lambda a, b, x: a + b * x,
        scatter=lambda s2, rho: s2 * rho**lags,
        start={"a": 20, "b": 0, "s2": 10, "rho": 0.5},
        bounds={"s2": POSITIVE, "rho": (-1, 1)},
    )
    expected = em.fit("y ~ x", data, correlation="ar1(t|id)")
    assert fit.loglik == pytest.approx(expected.loglik, abs=1e-8)
    assert fit.omitted == 3
    assert len(fit.predict(data[40:42], interval="prediction")) == 2
    np.testing.assert_allclose(fit.predict(data[40:47]), expected.predict(data[40:47]), rtol=1e-6)


def test_a_log_symmetric_regression_maximises_scipys_density():
    rng = np.random.default_rng(5)
    x = rng.uniform(1, 4, 40)
    life = (2 + 3 * x) * np.exp(np.exp(-2 + 0.3 * x) * rng.standard_t(4, 40))
    fit = em.fit_general(
        "log(life)",
        mean=lambda a, b, x: np.log(a + b * x),
        scatter=lambda c, d, x: np.exp(c + d * x),
        start={"a": 1, "b": 1, "c": 0, "d": 0},
        family="student(4)",
    )

    def loss(p):
        median, scale = p[0] + p[1] * x, np.exp((p[2] + p[3] * x) / 2)
        return -stats.t.logpdf(np.log(life / median) / scale, 4).sum() + np.log(scale).sum()

    best = optimize.minimize(loss, [2, 3, -4, 0.6], jac="3-point", tol=1e-9)
    assert fit.loglik == pytest.approx(-best.fun, abs=1e-8)
    np.testing.assert_allclose(fit.params, best.x, rtol=1e-5)


@pytest.mark.parametrize(("rate", "conc"), [(1, 1), (1e6, 1e-6), (1e-6, 1e6)])
def test_numerical_derivatives_keep_their_digits_in_any_units(rate, conc):
    enzyme = em.datasets.puromycin()
    exact = em.fit_nonlinear("rate ~ Vm*conc/(K + conc)", enzyme, {"Vm": 200, "K": 0.1})
    fit = em.fit_general(
        "rate",
        enzyme.assign(rate=enzyme.rate * rate, conc=enzyme.conc * conc),
        mean=lambda Vm, K, conc: Vm * conc / (K + conc),
        scatter=lambda s2: s2,
        start={"Vm": 200 * rate, "K": 0.1 * conc, "s2": 100 * rate**2},
        bounds={"s2": POSITIVE},
    )
    expected = exact.test("K = 0.05").r_star
    assert fit.test(f"K = {0.05 * conc}").r_star == pytest.approx(expected, abs=1e-6)


@pytest.mark.parametrize("s2", [1, None])
@pytest.mark.parametrize(
    ("y", "x", "shift"), [(1e6, 1, 0), (1e-6, 1e6, 0), (1, 1e-6, 0), (1, 1, 1e6)]
)
def test_a_start_of_zero_says_nothing_of_the_units(data, y, x, shift, s2):
    data = data.assign(y=data.y - data.y.mean(), x=data.x - data.x.mean())  # So a is zero too.
    fit = em.fit_general(
        "y",
        data.assign(y=y * data.y + shift, x=x * data.x),
        mean=lambda a, b, x: a + b * x,
        scatter=lambda s2: s2,
        start={"a": 0, "b": 0, "s2": s2 or y**2},
        bounds={"s2": POSITIVE},
    )
    expected = em.fit("y ~ x", data).test("x = 1").r_star
    assert fit.test(f"b = {y / x}").r_star == pytest.approx(expected, abs=1e-5)


LINE = {
    "mean": lambda a, b, x: a + b * x,
    "scatter": lambda s2: s2,
    "start": {"a": 0, "b": 0, "s2": 1},
}
BUFFER = np.zeros(60)


@pytest.mark.parametrize(
    "change",
    [
        {},
        {"mean": lambda a, b, x: (a + b * x)[:, None], "scatter": lambda s2: [[s2]]},
        {"mean": lambda a, b, x: [a + b * x], "scatter": lambda s2, x: np.full((len(x), 1, 1), s2)},
        {"mean": lambda a, x, b=5.0, power=1: a + b * x**power},
        {"mean": lambda a, b, x: np.add(a, b * x, out=BUFFER)},
        {"scatter": lambda s2: math.sqrt(s2) ** 2, "start": {"s2": 1e4, "b": 0, "a": 0}},
        {"mean_gradient": lambda x: {"a": 1, "b": x}},
    ],
)
def test_ways_to_write_a_line(data, change):
    fit = em.fit_general("y", data, **LINE | change)
    np.testing.assert_allclose(fit.params[["b", "a"]], np.polyfit(data.x, data.y, 1), rtol=1e-7)


def test_a_function_may_have_no_parameter(data):
    known = em.fit_general("y", data, mean=lambda a: a, scatter=lambda: 4.0, start={"a": 0})
    assert known.test("a = 20").r_star == pytest.approx((data.y.mean() - 20) / (2 / 60**0.5))
    centred = em.fit_general("x", data, mean=lambda: 0, scatter=lambda s2: s2, start={"s2": 2})
    assert centred.params["s2"] == pytest.approx((data.x**2).mean())


def test_a_variance_that_runs_to_its_bound_is_held_there(data):
    data = data.assign(y=data.y - 0.98 * data.groupby("id").y.transform("mean"))
    with pytest.warns(em.EllipmixWarning, match="v ran to the end of its range"):
        fit = em.fit_general(
            "y",
            data,
            groups="id",
            mean=LINE["mean"],
            scatter=lambda v, s2: v + s2 * np.eye(5),
            start=LINE["start"] | {"v": 1},
            bounds={"v": POSITIVE, "s2": POSITIVE},
        )
    plain = em.fit("y ~ x", data)
    assert fit.loglik == pytest.approx(plain.loglik, abs=1e-6)
    assert fit.test("b = 0.5").r_star == pytest.approx(plain.test("x = 0.5").r_star, abs=1e-4)


def shift_in_place(a, b, x):
    x += a
    return b * x


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"mean": lambda a, b, xx: a}, "Did you mean 'x'"),
        ({"mean": lambda a, x: a * x}, "names b, which neither function takes"),
        ({"mean": lambda **given: 0}, "Name each argument"),
        ({"mean": "a + b*x"}, "functions that you write"),
        ({"scatter": None}, "functions that you write"),
        ({"mean": lambda a, b: None}, "a NoneType, does not fit"),
        ({"mean": lambda a, b, x: a + b * x[1:]}, r"\(60, 1\).*the shape \(59,\)"),
        ({"mean": lambda a, b, x: a + b * x * 1j}, "real numbers"),
        ({"mean": lambda a, b, x: a + b * math.exp(x)}, "`mean` fails with TypeError"),
        ({"mean": shift_in_place}, "read-only"),
        ({"scatter": lambda s2: -(s2**2)}, "not positive definite"),
        ({"mean": lambda a, b, x: (a + b) * x}, "flat along a, b"),
        ({"bounds": {"s": POSITIVE}}, "Did you mean 's2'"),
        ({"bounds": {"s2": 0}}, "must be a pair"),
        ({"bounds": [POSITIVE]}, "must be a dict"),
        ({"bounds": {"a": POSITIVE}}, "strictly within"),
        ({"mean_gradient": lambda x: {"a": 1, "b": 2 * x}}, "disagrees .* in b"),
        ({"mean_gradient": lambda x: {"b": x}}, "disagrees .* in a"),
        ({"mean_gradient": lambda x: {"a": np.nan, "b": x}}, "disagrees .* in a"),
        ({"mean_gradient": lambda x: {"A": 1, "b": x}}, "Did you mean 'a'"),
        ({"mean_gradient": lambda x: [1, x]}, "must return a dict"),
        ({"response": ["y", "z"]}, "`mean` must return"),
        ({"response": ["y", "z"], "mean": lambda a, b: [a, b]}, "`scatter` must return"),
        ({"response": ["y", "z"], "groups": "id"}, "one response with `groups`"),
        ({"response": ["y", "y"]}, "named twice"),
        ({"response": np.zeros(60)}, "name of a column"),
        ({"response": "arm"}, "must be numbers"),
        (
            {
                "response": ["y", "z"],
                "mean": lambda a: a,
                "scatter": lambda s2, b: [[s2, b], [0, s2]],
            },
            "symmetric",
        ),
    ],
)
def test_mistakes_are_named(data, change, message):
    with pytest.raises(em.EllipmixError, match=message):
        em.fit_general(data=data, **{"response": "y"} | LINE | change)
