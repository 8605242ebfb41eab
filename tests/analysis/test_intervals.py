"""Intervals, against exact ones and against the tests that they invert."""

import numpy as np
import pandas as pd
import pytest
from definitions import small_study
from scipy import stats

import ellipmix as em
from ellipmix._inference.intervals import Axis, invert


@pytest.fixture(scope="module")
def singular():
    data = small_study(4)
    data["y"] = np.random.default_rng(0).normal(size=len(data))
    m = em.fit("y ~ x + arm + (visit|id)", data)
    assert m.singular
    return m


@pytest.fixture(scope="module")
def heavy():
    return em.fit("y ~ x + arm + (1|id)", small_study(2), family="student(4)")


@pytest.fixture(scope="module")
def line():
    data = em.datasets.stackloss()
    return em.fit("loss ~ air", data), stats.linregress(data["air"], data["loss"])


def test_interval_is_close_to_the_exact_t_interval(line):
    m, exact = line
    t = (m.confint("air").loc["air"] - exact.slope) / exact.stderr
    assert stats.t(19).cdf(t) == pytest.approx([0.025, 0.975], abs=5e-4)


def test_r_and_wald_intervals_have_their_closed_forms(line):
    """With n rows, LR = n log(1 + t^2 / (n - 2)), and the ML variance has the divisor n."""
    (m, exact), z = line, stats.norm.ppf(0.95)
    halves = {"r": np.sqrt(19 * np.expm1(z**2 / 21)), "wald": z * np.sqrt(19 / 21)}
    for statistic, half in halves.items():
        found = m.confint("air", 0.9, statistic=statistic).loc["air"].tolist()
        assert found == pytest.approx(
            exact.slope + np.array([-half, half]) * exact.stderr, abs=1e-7
        )


def test_variance_interval_is_close_to_the_exact_one(line):
    m = line[0]
    ends = m.confint("sigma2").loc["sigma2"]
    assert stats.chi2(19).cdf(21 * m.sigma2 / ends) == pytest.approx([0.975, 0.025], abs=1e-3)


@pytest.mark.parametrize("name", ["singular", "heavy"])
@pytest.mark.parametrize("quantity", ["x", "2*x - arm[T.b] + 1", "sigma2"])
def test_ends_are_where_the_test_begins_to_reject(request, name, quantity):
    m = request.getfixturevalue(name)
    lower, upper = m.confint(quantity, 0.9).loc[quantity]
    nudge = 1e-4 * (upper - lower)
    for inside, outside in ((lower + nudge, lower - nudge), (upper - nudge, upper + nudge)):
        assert (
            m.test(f"{quantity} = {inside}").pvalue > 0.1 > m.test(f"{quantity} = {outside}").pvalue
        )


@pytest.mark.parametrize(
    ("alternative", "end", "open_end"), [("greater", 0, np.inf), ("less", 1, -np.inf)]
)
def test_one_sided_interval(heavy, alternative, end, open_end):
    ends = heavy.confint("x", alternative=alternative).loc["x"].tolist()
    assert ends[1 - end] == open_end
    assert heavy.test(f"x = {ends[end]}", alternative).pvalue == pytest.approx(0.05, abs=1e-7)


def test_default_is_every_coefficient_and_a_term_gives_its_own(heavy):
    everything = heavy.confint()
    assert list(everything.index) == list(heavy.coef.index)
    assert list(everything.columns) == ["lower", "upper"]
    pd.testing.assert_frame_equal(heavy.confint("arm"), everything.loc[["arm[T.b]"]], atol=1e-6)


@pytest.mark.filterwarnings("ignore:The search from")
def test_end_that_does_not_exist_is_infinite_and_flagged():
    """The data hardly bend, so they cannot rule out the straight line that K = inf gives."""
    conc = np.linspace(0.1, 1, 10)
    rate = 10 * conc / (4 + conc) + 0.15 * np.array([1, -1, 0.5, -0.5, 1, -1, 0.3, 1, -1, 0])
    m = em.fit_nonlinear(
        "rate ~ Vm*conc/(K + conc)", {"conc": conc, "rate": rate}, {"Vm": 10, "K": 4}
    )
    with pytest.warns(em.EllipmixWarning, match="No upper end exists"):
        found = m.confint("K")
    assert found.loc["K", "upper"] == np.inf
    assert "No upper end exists" in " ".join(str(found).split())


def test_variance_that_may_be_zero_has_zero_as_its_end():
    data = pd.DataFrame({"id": np.arange(24) // 4, "y": np.random.default_rng(1).normal(size=24)})
    with pytest.warns(em.EllipmixWarning, match="No lower end exists"):
        found = em.fit("y ~ 1 + (1|id)", data).confint("var(Intercept)")
    assert found.iloc[0]["lower"] == 0
    assert 0 < found.iloc[0]["upper"] < np.inf


@pytest.mark.parametrize("values", [[], ["a"], [np.nan]])
def test_profile_needs_numbers(heavy, values):
    with pytest.raises(em.EllipmixError, match="finite numbers"):
        heavy.profile("x", values)


def test_level_must_be_a_probability(heavy):
    with pytest.raises(em.EllipmixError, match="between 0 and 1"):
        heavy.confint("x", 95)


def test_interval_reaches_an_island_of_accepted_values_and_says_so():
    """The statistic is -t, but for a jump back that accepts 2.1 < t < 2.16 as well."""
    axis = Axis(*np.array([[0.0], [1.0], [-np.inf], [np.inf]]))
    ends = invert(lambda _, t: 0.2 * (t > 2.1) - t, axis, (1.96, 1.96))
    assert ends.values[:, 0] == pytest.approx([-1.96, 2.16])
    assert ends.broken.tolist() == [True]


@pytest.mark.filterwarnings("ignore:.*not monotone", "ignore:.*is unavailable there")
@pytest.mark.parametrize("family", ["normal", "student(4)"])
@pytest.mark.parametrize("seed", range(4))
def test_a_few_steps_find_the_ends_of_the_close_scan(monkeypatch, seed, family):
    m = em.fit("y ~ x + arm + (visit|id)", small_study(seed), family=family)
    quick = m.confint(method="normalized")[["lower", "upper"]]
    monkeypatch.setattr("ellipmix._methods.inversion._ROUNDS", 0)
    close = m.confint(method="normalized")[["lower", "upper"]]
    assert (quick - close).abs().div(m.se, axis=0).max(axis=None) < 1e-5
