"""Null fits of curves that have mirror images, plateaus and suprema at infinity."""

import warnings
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from scipy import optimize
from support import reference_data, reference_json

import ellipmix as em

LOGISTIC = "y ~ bottom + (top - bottom)/(1 + (dose/ec50)^hill)"
#: Simulated: a four-parameter logistic at eight doses, zero among them.
DOSES = pd.read_csv(Path(__file__).with_name("dose.csv"))
START = {"bottom": 0, "top": 100, "ec50": 1, "hill": 1}


def quietly(call, *arguments, **options):
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", em.EllipmixWarning)
        return call(*arguments, **options)


def nist(name, start="start2"):
    (problem,) = (one for one in reference_json("nist.json") if one["name"] == name)
    fit = quietly(em.fit_nonlinear, problem["formula"], problem["data"], problem[start])
    return fit, pd.Series(problem["certified"])


@pytest.fixture(scope="module")
def doses():
    return em.fit_nonlinear(LOGISTIC, DOSES, START)


@pytest.fixture(scope="module")
def helicopter():
    start = {"b0": 6, "b1": -1, "b2": 20}
    return em.fit_nonlinear("Y ~ b0 + b1*log(b2^2/LW + LW)", reference_data("helicopter"), start)


@pytest.mark.parametrize("hypothesis", ["top", "bottom = 100", "hill = -1.06", "ec50 = -1"])
def test_a_mirror_image_does_not_excuse_a_far_null(doses, hypothesis):
    """Each is over 20 standard errors away. For top, R's nls() gives p = 3e-23."""
    assert quietly(doses.test, hypothesis).pvalue < 1e-15


def test_every_null_beyond_a_turn_has_the_test_of_the_turn():
    """The sign of s swaps nothing in a Gaussian peak: at s = 0 it vanishes, and then returns."""
    x = np.linspace(-3, 3, 13)
    y = np.exp(-(x**2) / 2) + np.random.default_rng(1).normal(0, 0.2, 13)
    m = em.fit_nonlinear("y ~ a*exp(-x^2/(2*s^2))", {"x": x, "y": y}, {"a": 1, "s": 1})
    mirror = -m.coef["s"]
    profile = m.profile("s", [mirror, mirror / 2])
    # As s falls to 0, the curve fits the middle row alone.
    expected = np.sqrt(13 * np.log((y @ y - y[6] ** 2) / (13 * m.sigma2)))
    np.testing.assert_allclose(profile["r"], expected, rtol=1e-3)
    assert "mirror image" in profile["note"][0]
    assert m.confint("s")["lower"].iloc[0] > 0
    found = quietly(m.bootstrap, f"s = {mirror}", nsim=19, seed=1)
    assert found.observed == pytest.approx(expected**2, rel=2e-3)


def test_a_null_on_the_branch_has_the_profile_of_least_squares(doses):
    dose, y = DOSES["dose"].to_numpy(), DOSES["y"].to_numpy()

    def misses(free):
        return free[0] + (90 - free[0]) / (1 + (dose / free[1]) ** free[2]) - y

    squares = 2 * optimize.least_squares(misses, [2, 1, 1], xtol=1e-14, ftol=1e-14).cost
    expected = np.sqrt(len(y) * np.log(squares / (len(y) * doses.sigma2)))
    assert doses.test("top = 90").r == pytest.approx(expected, rel=1e-7)


def test_intervals_agree_with_tests_and_with_the_summary(doses):
    ends = doses.confint()
    for name, value in ends["upper"].items():
        assert doses.test(f"{name} = {value!r}").pvalue == pytest.approx(0.05, abs=1e-5)
    summary = doses.summary()
    np.testing.assert_allclose(summary.coefficients[["lower", "upper"]], ends)
    assert "Lower" in str(summary)
    assert "Note" not in str(summary)


def test_a_bootstrap_at_a_dose_of_zero_raises_no_warning_of_numpy(doses):
    assert doses.bootstrap("hill = 1", nsim=50, seed=1).failed == 0


def test_a_supremum_at_infinity_is_the_null_fit(helicopter):
    """As b2 grows, the curve becomes c - b1 log(LW), which least squares fits."""
    data = reference_data("helicopter")
    values = np.array([-0.45, -0.3, -0.2, 0.55])
    squares = [np.var(data["Y"] + b1 * np.log(data["LW"])) for b1 in values]
    expected = -np.sqrt(len(data) * np.log(np.array(squares) / helicopter.sigma2))
    np.testing.assert_allclose(helicopter.profile("b1", values)["r"], expected, atol=5e-4)
    assert quietly(helicopter.test, "b1 = 0.55").pvalue < 1e-6


def test_a_plateau_is_not_taken_for_the_null_fit():
    """As b4 falls to 0, Richards's curve becomes Gompertz's."""
    m, _ = nist("Ratkowsky3")
    x, y = (np.array(m._reader.table.columns[name]) for name in "xy")
    limit = optimize.least_squares(
        lambda b: b[0] * np.exp(-np.exp(b[1] - b[2] * x)) - y, [700, 2, 0.5], xtol=1e-14
    )
    expected = np.sqrt(len(y) * np.log(2 * limit.cost / (len(y) * m.sigma2)))
    for value in (1e-5, 0):
        found = m.profile("b4", [value])["r"][0]
        assert found == pytest.approx(expected, abs=1e-3)


def test_a_term_that_vanishes_does_not_admit_the_swapped_exponentials():
    """On the way, the fast term shrinks to the first time alone, or to nothing."""
    x = np.geomspace(0.01, 1, 10).repeat(2)
    y = np.array([2.391, 2.398, 2.205, 2.15, 1.878, 1.65, 1.342, 1.504, 1.106, 1.105])
    y = np.r_[y, 0.918, 0.765, 0.688, 0.499, 0.383, 0.315, 0.414, 0.352, 0.151, 0.166]
    m = em.fit_nonlinear("y ~ SSbiexp(x, A1, lrc1, A2, lrc2)", {"x": x, "y": y})
    columns = np.c_[x == x[0], np.exp(-np.exp(3.25) * x)]
    squares = np.array([np.linalg.lstsq(columns[:, first:], y)[1][0] for first in (0, 1)])
    shrunk, vanished = -np.sqrt(20 * np.log(squares / (20 * m.sigma2)))
    r = quietly(m.profile, "lrc2", [3.25])["r"][0]
    assert vanished - 1e-6 < r < shrunk + 1e-6  # The swapped fit has r = -0.5.


def test_a_test_does_not_depend_on_the_start():
    one, other = (quietly(nist("Chwirut2", s)[0].test, "b3 = 0") for s in ("start1", "start2"))
    np.testing.assert_allclose([one.r, one.r_star], [other.r, other.r_star], rtol=1e-6)


@pytest.mark.parametrize("name", ["MGH10", "MGH17", "Lanczos1"])
def test_the_hardest_of_nists_problems_reach_their_certified_values(name):
    m, certified = nist(name, "start1")
    assert m.converged
    np.testing.assert_allclose(m.coef, certified, rtol=1e-6)


def test_a_fit_without_a_maximum_says_which_parameter_is_lost():
    x = np.arange(1.0, 9)
    y = np.where(x > 4.5, 1.0, 0.0) + np.array([1, -1, 1, -1, 1, -1, 1, -1]) * 0.01
    with pytest.warns(em.EllipmixWarning, match="NOT converge.*do not determine .*scal"):
        m = em.fit_nonlinear("y ~ SSfpl(x, A, B, xmid, scal)", {"x": x, "y": y})
    assert not m.converged
    assert m.summary().coefficients["lower"].isna().all()


def test_a_bound_holds_and_can_be_tested():
    free = em.fit_nonlinear(LOGISTIC, DOSES, START, bounds={"ec50": (0, None)})
    assert free.test("ec50 = 1").r == pytest.approx(
        em.fit_nonlinear(LOGISTIC, DOSES, START).test("ec50 = 1").r
    )
    with pytest.warns(em.EllipmixWarning, match="bottom ran to the end"):
        held = em.fit_nonlinear(
            LOGISTIC,
            DOSES,
            START | {"bottom": 6},
            bounds={"bottom": (5, None)},
            family="student(4)",
        )
    written = "y ~ 5 + (top - 5)/(1 + (dose/ec50)^hill)"
    start = {"top": 100, "ec50": 1, "hill": 1}
    assert held.loglik == pytest.approx(
        em.fit_nonlinear(written, DOSES, start, family="student(4)").loglik
    )
    inside = em.fit_nonlinear(LOGISTIC, DOSES, START | {"bottom": 1}, bounds={"bottom": (0, None)})
    on_bound = inside.test("bottom = 0", nsim=39)
    assert on_bound.method == "bootstrap"
    assert on_bound.lr == pytest.approx(free.test("bottom = 0").lr, rel=1e-6)


@pytest.mark.parametrize(
    ("bounds", "message"),
    [
        ({"ec5": (0, None)}, "Did you mean 'ec50'"),
        ({"ec50": (2, 1)}, "a lower and a greater upper"),
        ({"ec50": 0}, "a lower and a greater upper"),
        ({"ec50": (1, None)}, "strictly within"),
        ([0, 1], "must be a dict"),
    ],
)
def test_bad_bounds_are_refused(bounds, message):
    with pytest.raises(em.EllipmixError, match=message):
        em.fit_nonlinear(LOGISTIC, DOSES, START, bounds=bounds)


def test_a_phase_a_period_away_is_a_mirror_image():
    x = np.arange(0, 48, 2.0)
    y = 5 + 2 * np.cos(2 * np.pi * x / 24 - 1) + np.random.default_rng(1).normal(size=24)
    m = em.fit_nonlinear(
        "y ~ M + A*cos(2*pi*x/24 - ph)", {"x": x, "y": y}, {"M": 5, "A": 1, "ph": 1}
    )
    # A quarter of a period away the best wave is flat, and no fit is worse.
    flat = np.sqrt(len(y) * np.log(y.var() / m.sigma2))
    profile = m.profile("ph", m.coef["ph"] + 2 * np.pi * np.array([-1, 1]))
    np.testing.assert_allclose(profile["r"], [flat, -flat], rtol=1e-3)
    assert quietly(m.test, "ph = -5.3", "less").method != "bootstrap"


def test_a_comparison_keeps_the_bounds_of_both_fits():
    enzyme, start = em.datasets.puromycin(), {"Vm": 150, "K": 0.06, "h": 1}
    small, large = "rate ~ SSmicmen(conc, Vm, K)", "rate ~ Vm*conc^h/(K^h + conc^h)"
    held = quietly(em.fit_nonlinear, small, enzyme, bounds={"Vm": (0, 200)})
    free = em.fit_nonlinear(large, enzyme, start)
    found = quietly(em.compare, held, free, nsim=9)
    assert found.lr == pytest.approx(2 * (free.loglik - held.loglik), abs=1e-4)
    narrow = quietly(em.fit_nonlinear, large, enzyme, start | {"h": 0.5}, bounds={"h": (0, 0.9)})
    with pytest.raises(em.EllipmixError, match="not nested"):
        em.compare(em.fit_nonlinear(small, enzyme), narrow)
