"""New rows are read in the coding of the fit. The fit's own rows say what they must give."""

import pickle

import numpy as np
import pandas as pd
import pytest

import ellipmix as em


@pytest.mark.parametrize("rows", [[41], [59, 3, 3], slice(5, 10)])
def test_the_stored_coding_is_reused(data, rows):
    terms = "C(arm, contr.sum) * center(x) + poly(z, 2) + I((x - x.mean())^2) + factor(t)"
    fit = em.fit(f"y ~ {terms} + (scale(t)|id)", data)
    pd.testing.assert_series_equal(
        fit.predict(data.drop(columns="y").iloc[rows]), fit.fitted().iloc[rows]
    )


def test_a_dict_may_hold_single_values(data):
    fit = em.fit("y ~ x + arm", data)
    a, slope, _, c = fit.coef
    np.testing.assert_allclose(fit.predict({"x": 2, "arm": "c"}), [a + c + 2 * slope])
    np.testing.assert_allclose(fit.predict({"x": [0, 1], "arm": "a"}), [a, a + slope])


def test_categories_of_new_data_may_be_in_another_order(data):
    fit = em.fit("y ~ arm", data)
    new = data.assign(arm=pd.Categorical(data.arm, ["z", "c", "b", "a"]))
    np.testing.assert_allclose(fit.predict(new), data.groupby("arm").y.transform("mean"))


IDS = [
    int,
    float,
    str,
    "category",
    lambda ids: ids.map("{:03}".format),
    lambda ids: ids.map("{:.1f}".format),
]


def spelt(data, spelling):
    convert = spelling if spelling in IDS[4:] else lambda ids: ids.astype(spelling)
    return data.assign(id=convert(data.id), t=convert(data.t))


@pytest.mark.parametrize("spelling", IDS)
def test_one_identifier_may_be_spelt_in_several_ways(data, spelling):
    for fitted, new in [(data, spelt(data, spelling)), (spelt(data, spelling), data)]:
        fit = em.fit("y ~ factor(t) + (1|site/id)", fitted)
        np.testing.assert_allclose(fit.predict(new), fit.fitted())


def test_texts_that_are_one_number_stay_two_groups(data):
    data = data.assign(id="1." + data.id.astype(str))  # 1.1 and 1.10
    fit = em.fit("y ~ (1|id)", data, trust="id")
    assert fit.ngroups == 12
    np.testing.assert_allclose(fit.predict(data), fit.fitted())


def test_new_or_unnamed_groups_get_the_population_mean(data):
    fit = em.fit("y ~ x + (t|id)", data)
    for new in (data.assign(id=99), data[["x"]]):
        np.testing.assert_allclose(fit.predict(new), fit.coef.iloc[0] + fit.coef["x"] * data.x)


def test_a_row_with_a_hole_gets_nan_in_its_place(data):
    fit = em.fit("y ~ x + arm + (1|id)", data)
    new = data.assign(x=data.x.mask(data.index == 1), y=np.nan).set_axis(["r"] * 60)
    np.testing.assert_allclose(fit.predict(new), fit.fitted().mask(data.index == 1))


def test_a_model_without_predictors_reads_no_column(data):
    fit = em.fit("y ~ 1", data)
    for new in ({"y": [np.nan, np.inf]}, pd.DataFrame(index=[0, 1])):
        np.testing.assert_allclose(fit.predict(new), [data.y.mean()] * 2)


def test_with_an_empty_cell_only_estimable_rows_are_predicted(data):
    empty = (data.arm == "c") & (data.sex == "m")
    with pytest.warns(em.EllipmixWarning, match="Dropped"):
        fit = em.fit("y ~ arm * sex", data[~empty])
    means = data[~empty].groupby(["arm", "sex"]).y.transform("mean")
    np.testing.assert_allclose(fit.predict(data[~empty]), means)
    with pytest.raises(em.EllipmixError, match="cannot predict these rows"):
        fit.predict(data[empty])


def test_a_stored_dot_stands_for_the_same_columns(data):
    fit = em.fit("y ~ z + (. - t)^2", data[["y", "x", "z", "t", "sex"]])
    pd.testing.assert_series_equal(pickle.loads(pickle.dumps(fit)).coef, fit.coef)


@pytest.mark.parametrize(
    ("terms", "change", "message"),
    [
        ("arm", {"arm": "d"}, "The level 'd' of arm was not in the data"),
        ("arm", {"arm": 1}, "The level 1 of arm"),
        ("factor(t)", {"t": 2.5}, r"The level 2.5 of factor\(t\)"),
        ("relevel(arm, 'b')", {"arm": "d"}, "The level 'd'"),
        ("interaction(arm, sex)", {"sex": "x"}, "The level 'a:x'"),
        ("x", {"x": "high"}, "must be numbers"),
        ("log(z)", {"z": 0}, "-inf in row 0"),
        ("cut(z, 2)", {"z": 9}, "outside the breaks"),
        ("bs(z, df=4)", {"z": 9}, r"Cannot compute bs\("),
        ("np.cumsum(z)", {}, "depends on other rows"),
        ("x.rank()", {}, "depends on other rows"),
        ("pd.qcut(x, 3)", {}, "depends on other rows"),
    ],
)
def test_rows_that_the_fit_cannot_code_are_refused(data, terms, change, message):
    fit = em.fit(f"y ~ {terms}", data)
    with pytest.raises(em.EllipmixError, match=message):
        fit.predict(data.assign(**change))


def test_a_missing_column_is_named(data):
    with pytest.raises(em.EllipmixError, match="Unknown column 'x'"):
        em.fit("y ~ x + z", data).predict(data[["z"]])
