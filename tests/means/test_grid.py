"""Means and contrasts against the model's own predictions, and their rules against scipy."""

import datetime
import itertools

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import stats

import ellipmix as em


def make_trial():
    rng, animal = np.random.default_rng(0), np.arange(72) // 4
    data = pd.DataFrame({"id": animal, "week": np.tile(range(4), 18), "x": rng.uniform(1, 5, 72)})
    data["arm"], data["old"] = np.array(["ctl", "drug", "sham"])[animal % 3], animal < 7
    data["day"] = pd.Timestamp("2024-03-01") + pd.to_timedelta(7 * data["week"], unit="D")
    data["y"] = 9 + animal % 3 * data["week"] + rng.normal(size=18)[animal] + rng.normal(size=72)
    return data.drop([5, 22, 41])


TRIAL = make_trial()
ARMS = ["arm", "relevel(arm, 'drug')", "C(arm, Sum)", "factor(arm)"]
WEEKS = ["week", "poly(week, 2)", "factor(week)", "bs(week, df=3)", "I(week > 1)", "scale(week)"]
EXTRAS = [
    "log(x)",
    "old",
    "as.numeric(old):x",
    "offset(x/2)",
    "I(arm == 'sham'):x",
    "I(x - mean(x))",
    "pmin(x, 3)",
]


@given(
    st.sampled_from(ARMS),
    st.sampled_from(WEEKS),
    st.sampled_from("+*"),
    st.lists(st.sampled_from(EXTRAS), max_size=3, unique=True),
    st.sampled_from([0, 2, 3]),
)
@pytest.mark.filterwarnings("ignore:Dropped from the model", "ignore:.*was taken as 1 or 0")
def test_each_contrast_is_a_difference_of_predictions(arm, week, operator, extras, at):
    m = em.fit(" + ".join([f"y ~ {arm} {operator} {week}", *extras, "(1|id)"]), TRIAL)
    grid = pd.DataFrame(
        itertools.product(["ctl", "drug", "sham"], [False, True]), None, ["arm", "old"]
    )
    grid = grid.assign(week=at, x=TRIAL["x"].mean())
    predicted = m.predict(grid, "population").groupby(grid["arm"]).mean()
    means = m.means("arm", at={"week": at}).set_index("arm")["estimate"]
    assert means.sort_index().tolist() == pytest.approx(predicted.tolist(), abs=1e-9)
    for row in m.contrasts("arm", at={"week": at}, adjust="none").itertuples():
        later, earlier = row.contrast.split(" - ")
        assert row.estimate == pytest.approx(predicted[later] - predicted[earlier], abs=1e-9)


def test_a_row_has_the_test_and_the_interval_of_its_combination():
    m = em.fit("y ~ arm * week + (1|id)", TRIAL, family="student(4)")
    table = m.contrasts("arm", "control", by="week", adjust="none")
    assert list(table.columns[:2]) == ["contrast", "week"]
    row = table.query("contrast == 'sham - ctl' and week == 2").iloc[0]
    combination = "arm[T.sham] + 2*arm[T.sham]:week"
    assert row["pvalue"] == pytest.approx(m.test(combination).pvalue)
    assert [row["lower"], row["upper"]] == pytest.approx(m.confint(combination).iloc[0].tolist())


def test_the_control_is_the_formulas_reference_level():
    m = em.fit("y ~ relevel(arm, 'drug') + (1|id)", TRIAL)
    assert m.contrasts("arm", "control")["contrast"].tolist() == ["ctl - drug", "sham - drug"]
    assert list(m.pairwise("relevel(arm, 'drug')").index) == list(m.pairwise("arm").index)


@pytest.mark.parametrize(
    "day", ["2024-03-15", pd.Timestamp("2024-03-15"), datetime.date(2024, 3, 15)]
)
def test_a_date_in_at(day):
    dated, numbered = (em.fit(f"y ~ arm * factor({v}) + (1|id)", TRIAL) for v in ("day", "week"))
    expected = numbered.pairwise("arm", at={"week": 2})["estimate"]
    assert dated.pairwise("arm", at={"day": day})["estimate"].tolist() == pytest.approx(
        expected.tolist()
    )


def test_a_factor_that_the_formula_makes_has_its_own_levels():
    m = em.fit("y ~ cut(x, c(0, 2, 3, 9)) + (1|id)", TRIAL)
    found = m.contrasts("cut(x, c(0, 2, 3, 9))", "control")
    assert found["estimate"].tolist() == pytest.approx(m.coef[1:].tolist())


def test_many_additive_factors_need_no_grid_of_them_all():
    rng = np.random.default_rng(0)
    data = pd.DataFrame({f"f{j}": rng.choice(list("abcde"), 300) for j in range(15)})
    m = em.fit("y ~ .", data.assign(y=rng.normal(size=300)))
    expected = m.coef["Intercept"] + m.coef[5:].sum() / 5
    assert m.means("f0")["estimate"][0] == pytest.approx(expected)


@pytest.mark.filterwarnings("ignore:Dropped from the model", "ignore:arm interacts")
def test_an_empty_cell_spoils_only_the_pairs_that_need_it():
    m = em.fit("y ~ arm * factor(week) + (1|id)", TRIAL.query("arm != 'sham' or week < 3"))
    with pytest.warns(
        em.EllipmixWarning, match="sham - ctl, sham - drug: This cannot be estimated"
    ):
        table = m.pairwise("arm")
    assert table["pvalue"].notna().tolist() == [True, False, False]


def test_a_contrast_that_the_model_fixes_is_not_tested():
    with pytest.warns(em.EllipmixWarning, match="The model fixes this value"):
        table = em.fit("y ~ arm + week + (1|id)", TRIAL).contrasts("arm", slope="week")
    assert (table["estimate"] == 0).all()
    assert table["pvalue"].isna().all()


def test_a_slope_is_the_derivative_wherever_time_begins():
    data = TRIAL.assign(year=TRIAL["week"] + 2020)
    m = em.fit("y ~ arm * poly(year, 2) + (1|id)", data)
    plain = em.fit("y ~ 0 + arm + arm:week + arm:I(week^2) + (1|id)", data).coef.to_numpy()
    found = m.means("arm", slope="year", at={"year": 2022})["estimate"]
    assert found.tolist() == pytest.approx(plain[3:6] + 4 * plain[6:], rel=1e-7)


def test_a_polynomial_in_numbered_levels_follows_their_spacing():
    data = TRIAL.assign(dose=TRIAL["week"] ** 2, y=TRIAL["week"] ** 2 + 1e-3 * TRIAL["y"])
    found = em.fit("y ~ factor(dose) + (1|id)", data).contrasts("dose", "polynomial")["estimate"]
    assert abs(found[1]) < 0.01 < 5 < found[0]


@pytest.mark.parametrize(("arms", "size"), [(3, 2), (4, 3), (12, 4)])
def test_tukeys_and_dunnetts_rules_are_scipys(arms, size):
    y = np.random.default_rng(arms).normal(size=(arms, size)) + np.linspace(0, 3, arms)[:, None]
    m = em.fit("y ~ factor(arm)", {"y": y.ravel(), "arm": np.repeat(range(arms), size)})
    tukey, pairs = stats.tukey_hsd(*y), np.triu_indices(arms, 1)[::-1]
    found = m.contrasts("arm", method="exact")
    assert found["pvalue"].tolist() == pytest.approx(tukey.pvalue[pairs], rel=1e-5)
    assert found["lower"].tolist() == pytest.approx(
        tukey.confidence_interval().low[pairs], abs=1e-5
    )
    # scipy's own Dunnett test is quasi-Monte Carlo, with a tolerance of 0.001 in the level.
    dunnett, found = (
        stats.dunnett(*y[1:], control=y[0], rng=1),
        m.contrasts("arm", "control", method="exact"),
    )
    assert found["pvalue"].tolist() == pytest.approx(dunnett.pvalue, abs=1e-3)


@pytest.mark.parametrize("kind", ["pairwise", "control", "consecutive"])
def test_an_end_is_where_the_adjusted_p_value_reaches_the_level(kind):
    m = em.fit("y ~ arm + week + (1|id)", TRIAL)
    end = m.contrasts("arm", kind)["upper"][0]
    moved = TRIAL.assign(y=TRIAL["y"] - end * (TRIAL["arm"] == "drug"))
    found = em.fit("y ~ arm + week + (1|id)", moved).contrasts("arm", kind)
    assert found["pvalue"][0] == pytest.approx(0.05, abs=1e-5)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"factor": "amr"}, "Did you mean 'arm'"),
        ({"by": "arm"}, "named twice"),
        ({"by": "x"}, "Choose some"),
        ({"at": {"week": "late"}}, "needs a number"),
        ({"at": {"arm": ["ctl", "drgu"]}}, "Did you mean 'drug'"),
        ({"by": "log(x)"}, "Name the column itself"),
        ({"slope": "arm"}, "needs a number"),
        ({"kind": "dunnett"}, "Available: pairwise, control"),
        ({"kind": {"a": [1, -1]}}, "for each of ctl, drug, sham"),
        ({"kind": [1, -1, 0]}, "Give your own weights a name"),
        ({"reference": "drug"}, "needs the kind 'control'"),
        ({"kind": "control", "adjust": "tukey"}, "for all pairs"),
        ({"adjust": "dunnett"}, "with a control"),
        ({"scale": "response"}, "undoes a logarithm"),
    ],
)
def test_bad_requests(options, message):
    m = em.fit("sqrt(y) ~ arm + week + log(x) + (1|id)", TRIAL)
    with pytest.raises(em.EllipmixError, match=message):
        m.contrasts(**{"factor": "arm"} | options)


def test_the_plots_show_the_tables():
    m = em.fit("log(y) ~ arm * factor(week) + (1|id)", TRIAL)
    ax, table = (
        m.plot_means("arm", "week", scale="response"),
        m.means("arm", "week", scale="response"),
    )
    assert ax.lines[1].get_ydata().tolist() == table.query("arm == 'drug'")["estimate"].tolist()
    observed = np.concatenate([points.get_offsets()[:, 1] for points in ax.collections[::2]])
    assert sorted(observed) == pytest.approx(sorted(TRIAL["y"]))
    ax, table = m.plot_contrasts("arm", "control", "week"), m.contrasts("arm", "control", "week")
    ends = [segment[:, 0].tolist() for segment in ax.collections[0].get_segments()]
    assert ends == table[["lower", "upper"]].to_numpy().tolist()
    assert ax.get_yticklabels()[2].get_text() == "drug - ctl at 1"


@pytest.mark.parametrize("late", ["factor(week > 1)", "cut(week, [-1, 1, 3])"])
def test_a_factor_made_from_a_number_is_averaged_over_its_levels(late):
    stored = em.fit("y ~ arm * late + (1|id)", TRIAL.assign(late=(TRIAL["week"] > 1).astype(str)))
    m = em.fit(f"y ~ arm * {late} + (1|id)", TRIAL)
    for weights in ("equal", "proportional"):
        found, expected = (own.means("arm", weights=weights)["estimate"] for own in (m, stored))
        assert found.tolist() == pytest.approx(expected.tolist())


@pytest.mark.parametrize(
    ("variable", "value"), [("log(x + 1)", 1.0), ("I(week ** 2)", 4), ("old", 0.25)]
)
def test_at_takes_the_formulas_own_numbers_as_the_first_release_did(variable, value):
    m = em.fit(f"y ~ arm * {variable} + (1|id)", TRIAL)
    expected = m.coef["arm[T.drug]"] + value * m.coef.iloc[-2]
    assert m.pairwise("arm", at={variable: value})["estimate"].iloc[0] == pytest.approx(expected)


@pytest.mark.parametrize(
    ("term", "week"), [("I(week > 1)", 1), ("sqrt(week)", 0), ("pmin(week, 2)", 2)]
)
def test_no_slope_is_given_at_a_jump_or_a_corner(term, week):
    m = em.fit(f"y ~ arm + week + {term} + (1|id)", TRIAL)
    with pytest.raises(em.EllipmixError, match=f"no slope at week = {week}"):
        m.means("arm", slope="week", at={"week": week})


def test_a_slope_at_a_turning_point_is_zero():
    m = em.fit("y ~ arm + I((week - 1)^2) + week:arm + (1|id)", TRIAL)
    found = m.means("arm", slope="week", at={"week": 1})["estimate"]
    assert found.tolist() == pytest.approx(m.coef.iloc[-3:].tolist())


def test_the_footer_names_the_rule_that_was_used():
    table = em.fit("y ~ arm + (1|id)", TRIAL).contrasts("arm", alternative="greater")
    assert "the multivariate rule" in repr(table)
