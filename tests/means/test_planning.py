"""Equivalence and power, against the t test and the noncentral F."""

import pickle

import numpy as np
import pandas as pd
import pytest
from matplotlib import pyplot
from scipy import stats

import ellipmix as em


def study(arms, rows=4, seed=0):
    rng, arm = np.random.default_rng(seed), np.repeat(list("abc"[: len(arms)]), arms)
    group = np.repeat(range(len(arm)), rows)
    y = rng.normal(size=len(arm))[group] + rng.normal(size=len(group))
    return pd.DataFrame({"id": group, "arm": arm[group], "y": y})


def test_equivalence_is_two_one_sided_t_tests():
    data = study([3, 3])
    a, b = data.groupby("id")["y"].mean().to_numpy().reshape(2, 3)
    m = em.fit("y ~ arm + (1|id)", data)
    above, below = (
        stats.ttest_ind(b - d, a, alternative=s).pvalue for d, s in [(-2, "greater"), (3, "less")]
    )
    found = m.equivalence("arm", (-2, 3), method="exact")
    assert found.pvalue == pytest.approx(max(above, below))
    assert (found.lower, found.upper) == pytest.approx(
        stats.ttest_ind(b, a).confidence_interval(0.9)
    )
    for margins, pvalue in [(-2, above), ((-2, None), above), ((-np.inf, 3), below), (3, below)]:
        assert m.equivalence("arm", margins, method="exact").pvalue == pytest.approx(pvalue)
    assert str(pickle.loads(pickle.dumps(found))) == str(found)
    assert found.to_dict()["tests"][0]["alternative"] == "greater"


def test_the_default_shows_equivalence_when_its_interval_is_within_the_margins():
    m = em.fit("y ~ arm + (1|id)", study([4, 5])[1:], family="student(4)")
    found = m.equivalence("arm", (-9, 9))
    assert m.equivalence("arm", (found.lower, 9)).pvalue == pytest.approx(0.05, abs=1e-5)
    for margins in [0, (1, -1), (None, None), "wide", (1, 2, 3), np.nan]:
        with pytest.raises(em.EllipmixError, match="rising pair"):
            m.equivalence("arm", margins)


@pytest.mark.parametrize(
    ("response", "margins", "advice"),
    [
        ("log(distance)", (0.8, 1.25), r"\(-0.22314, 0.22314\)"),
        ("log(distance)", (0.8, None), r"\(-0.22314, None\)"),
        ("log2(distance)", 2, r"\(None, 1\)"),
    ],
)
def test_ratios_as_the_margins_of_a_logarithm_are_warned_of(response, margins, advice):
    m = em.fit(f"{response} ~ sex + (1|subject)", em.datasets.orthodont())
    with pytest.warns(em.EllipmixWarning, match=advice):
        assert "look like ratios" in m.equivalence("sex", margins).notes[0]
    assert m.equivalence("sex", (-0.2, 1.25)).notes == ()


@pytest.mark.parametrize("response", ["distance", "sqrt(distance)"])
def test_other_responses_take_margins_around_one(response):
    m = em.fit(f"{response} ~ sex + (1|subject)", em.datasets.orthodont())
    assert m.equivalence("sex", (0.8, 1.25)).notes == ()


def noncentral_power(shares, count, effects, variance):
    sizes = count * np.array(shares) / sum(shares)
    centre = sizes @ (effects - np.average(effects, weights=sizes)) ** 2 / variance
    df = len(shares) - 1, count - len(shares)
    return stats.ncf(*df, centre).sf(stats.f(*df).isf(0.05))


TRUTH = {"var(Intercept|id)": 1, "sigma2": 2}  # A group's mean of 4 rows has the variance 1.5.


@pytest.mark.parametrize(("shares", "effects"), [([3, 3, 3], [0, 1, 2]), ([2, 6], [0, 2])])
def test_power_is_the_noncentral_fs(shares, effects):
    m = em.fit("y ~ arm + (1|id)", study(shares))
    at = TRUTH | dict(zip(m.coef.index[1:], effects[1:], strict=True))
    table = m.power("arm", [12, 24], at=at, nsim=1000)
    for count, row in table.iterrows():
        expected = noncentral_power(shares, count, np.array(effects), 1.5)
        assert row["power"] == pytest.approx(expected, abs=3 * row["se"])


def test_the_number_needed_is_the_least_that_reaches_the_target():
    m = em.fit("y ~ arm + (1|id)", study([3, 3]))
    table = m.power("arm", at=TRUTH | {"arm": 2}, target=0.83, nsim=1000)
    exact = [noncentral_power([1, 1], count, np.array([0, 2]), 1.5) for count in (14, 16)]
    assert exact[0] < 0.83 < exact[1]
    assert table.needed == 16
    assert "needs 16 groups" in repr(table)
    assert table.plot().lines[0].get_ydata().tolist() == table["power"].tolist()


def test_too_few_groups_are_unavailable_and_the_rest_is_given():
    m = em.fit("y ~ arm + (1|id)", study([3, 3, 3]))
    with pytest.warns(em.EllipmixWarning, match="Unavailable"):
        table = m.power("arm", [2, 3, 9], nsim=20)
    assert table["power"].notna().tolist() == [False, False, True]


def test_nested_groups_and_correlations_are_copied_whole():
    data = em.datasets.oats().assign(dose=lambda d: 5 * d["nitro"])
    m = em.fit("grain ~ nitro + (1|block/variety)", data, correlation="ar1(dose)")
    own = m.calibrate("nitro", 300, 1, power_at={"nitro": 15}, methods=["auto"]).power.loc[
        "auto", 0.05
    ]
    table = m.power("nitro", [6, 12], at={"nitro": 15}, nsim=300)
    assert table.loc[6, "power"] == pytest.approx(own, abs=0.12)
    assert table.loc[12, "power"] > own + 0.15


def test_a_pickled_table_keeps_what_is_printed_beneath_it():
    table = em.fit("y ~ arm + (1|id)", study([3, 3])).power(
        "arm", at={"arm": 9}, target=0.5, nsim=20
    )
    assert pickle.loads(pickle.dumps(table)).attrs == table.attrs


def test_power_does_not_take_the_variances_that_maximum_likelihood_shrinks():
    data = study([3, 3])
    by_ml, by_reml = (
        em.fit("y ~ arm + (1|id)", data, reml=reml).power("arm", 8, at={"arm": 1}, nsim=200, seed=1)
        for reml in (False, True)
    )
    assert by_ml["power"].tolist() == by_reml["power"].tolist()
    ungrouped = em.fit("y ~ arm", data).power("arm", at={"arm": 2}, target=0.5, nsim=50)
    assert "rows in all" in repr(ungrouped)


def test_the_plot_of_power_has_evenly_spaced_whole_ticks():
    m = em.fit("y ~ arm + (1|id)", study([3, 3]))
    ax = m.power("arm", [6, 40, 42], at={"arm": 1}, nsim=20).plot()
    steps = set(np.diff(ax.get_xticks()))
    pyplot.close(ax.figure)
    assert len(steps) == 1
    assert steps.pop().is_integer()
