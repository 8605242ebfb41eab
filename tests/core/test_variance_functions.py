"""A variance function's covariate may have any unit and origin, and sigma2 stays nlme's."""

import pickle

import numpy as np
import pytest
from definitions import small_study

import ellipmix as em

pytestmark = pytest.mark.filterwarnings("ignore:sigma2 is the scatter where")


def study(seed):
    data = small_study(seed, sizes=(4,) * 14)
    noise = np.random.default_rng(seed).normal(size=len(data)) * np.exp(0.3 * data["visit"])
    return data.assign(
        y=data["y"] + 10 + noise, dose=np.array(["lo", "mid", "top"])[data["id"] % 3]
    )


def statistics(data, variance, parameter):
    m = em.fit("y ~ x + dose + (1|id)", data, variance=variance)
    tests = [m.test(h, method="normalized") for h in ("x = 2", "dose", ["dose", parameter])]
    assert all(test.converged for test in tests)
    assert tests[0].adjusted
    return [m.loglik - np.log(data["y"].std() ** -len(data)), *(test.pvalue for test in tests)]


@pytest.mark.filterwarnings("ignore:LR.. is unavailable")  # Then it must be so in any unit.
@pytest.mark.parametrize("seed", range(4))
@pytest.mark.parametrize(
    ("variance", "parameter", "changed"),
    [
        ("exp(visit)", "exponent", lambda d: d.assign(visit=d["visit"] + 2000)),
        ("exp(visit)", "exponent", lambda d: d.assign(visit=d["visit"] * 1e4 - 5e4)),
        ("power(w)", "power", lambda d: d.assign(w=d["w"] * 1e6)),
        ("power(fitted)", "power", lambda d: d.assign(y=d["y"] * 1e3, x=d["x"] * 1e3)),
        (
            "ident(dose)",
            "ratio(mid) = ratio(top)",
            lambda d: d.assign(dose=d["dose"].replace({"lo": "z"})),
        ),
    ],
)
def test_units_origin_and_reference_level_change_no_test(seed, variance, parameter, changed):
    data = study(seed)
    # With "mid" as the reference, the same hypothesis has another spelling.
    other = "ratio(top) = 1" if variance == "ident(dose)" else parameter
    expected = statistics(data, variance, parameter)
    assert statistics(changed(data), variance, other) == pytest.approx(expected, abs=1e-5)


def test_sigma2_is_the_scatter_where_the_function_is_one():
    """With exp(visit), that is visit 0; at visit 3 it is exp(6 exponent) times as large."""
    data = study(1)
    m, moved = (
        em.fit("y ~ x", data.assign(visit=data["visit"] - origin), variance="exp(visit)")
        for origin in (0, 3)
    )
    sd = np.sqrt(m.sigma2) * np.exp(m.params["exponent"] * data["visit"])
    assert np.mean((m.residuals() / sd) ** 2) == pytest.approx(1)
    assert moved.sigma2 == pytest.approx(m.sigma2 * np.exp(6 * m.params["exponent"]))
    # The information in (log sigma, exponent) is twice that of a regression on visit.
    design = np.column_stack([np.ones(len(data)), data["visit"]])
    variance = (2 * m.sigma2) ** 2 * np.linalg.inv(2 * design.T @ design)[0, 0]
    assert m.vcov().loc["sigma2", "sigma2"] == pytest.approx(variance)


def test_tests_of_sigma2_are_those_of_the_general_model():
    data = study(2)
    m = em.fit("y ~ x", data, variance="exp(visit)")
    general = em.fit_general(
        "y",
        data,
        mean=lambda a, b, x: a + b * x,
        scatter=lambda sigma2, exponent, visit: sigma2 * np.exp(2 * exponent * visit),
        start={"a": 15, "b": 2, "sigma2": 2, "exponent": 0.1},
        bounds={"sigma2": (0, None)},
    )
    assert m.test("sigma2 = 1").r_star == pytest.approx(general.test("sigma2 = 1").r_star, abs=1e-6)
    assert m.confint("sigma2").to_numpy() == pytest.approx(
        general.confint("sigma2").to_numpy(), rel=1e-6
    )
    # The published method takes the parameters as the user sees them.
    ours = m.test(["x = 2", "exponent"], method="published").lr_star_star
    assert ours == pytest.approx(
        general.test(["b = 2", "exponent"], method="published").lr_star_star, abs=1e-6
    )


def test_sigma2_out_of_range_is_flagged_and_spoils_nothing_else():
    data = study(0)
    with pytest.warns(em.EllipmixWarning, match="Centre the covariate"):
        m = em.fit("y ~ x", data.assign(visit=data["visit"] + 5000), variance="exp(visit)")
    with pytest.raises(em.EllipmixError, match="Centre the covariate"):
        m.test("sigma2 = 1")
    near = em.fit("y ~ x", data, variance="exp(visit)")
    loaded = pickle.loads(pickle.dumps(m))
    assert loaded.confint("exponent").to_numpy() == pytest.approx(
        near.confint("exponent").to_numpy()
    )
    draws = [fit.simulate(1, 1, params={"x": 0}).to_numpy() for fit in (m, near)]
    assert draws[0] == pytest.approx(draws[1], abs=1e-6)


def test_summary_of_a_mean_that_its_null_makes_zero():
    curve, start = "rate ~ Vm*conc/(K + conc)", {"Vm": 200, "K": 0.05}
    m = em.fit_nonlinear(curve, em.datasets.puromycin(), start, variance="power(fitted)")
    row = m.summary(method="normalized").coefficients.loc["Vm"]
    assert row["note"]
    assert 0 < row["lower"] < row["estimate"] < row["upper"]


def test_mean_that_bends_to_describe_the_scatter_is_flagged():
    """The arms differ in scatter alone, which a tiny difference of means can then stand for."""
    noise = np.random.default_rng(1).normal(size=40)
    data = {"arm": ["a", "b"] * 20, "y": 100 + np.tile([0, 0.5], 20) + noise * np.tile([1, 3], 20)}
    with pytest.warns(em.EllipmixWarning) as caught:
        em.fit("y ~ arm", data, variance="power(fitted)")
    assert any("describing the scatter" in str(warning.message) for warning in caught)
