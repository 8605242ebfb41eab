"""The exact F test: where the design has one, and nowhere else."""

import numpy as np
import pandas as pd
import pytest
from scipy import stats
from support import reference_data, reference_json

import ellipmix as em


@pytest.mark.parametrize("number", range(17))
def test_every_term_of_the_balanced_designs_has_aovs_p_value(number):
    case = reference_json("exact.json")[number]
    labels = dict.fromkeys(case["factors"], str)
    data = reference_data(case["data"], dtype=labels, keep_default_na=False)
    m = em.fit(case["formula"], data.astype(dict.fromkeys(labels, "category")))
    exact, default = m.anova(method="exact"), m.anova()
    for term in case["terms"]:
        row = exact.loc[term["term"]]
        assert [row["df"], row["ddf"]] == term["df"]
        assert [row["F"], row["pvalue"]] == pytest.approx([term["F"], term["exact"]], rel=1e-6)
        reported = default.loc[term["term"], "pvalue"]
        assert reported == pytest.approx(term["exact"], rel=0.1) or term["exact"] < 1e-4


@pytest.fixture(scope="module")
def children():
    return em.datasets.orthodont()


def by_sex(values, data):
    sexes = data.groupby("subject")["sex"].first()
    return values[sexes == "Male"], values[sexes == "Female"]


@pytest.mark.parametrize("alternative", ["two-sided", "greater", "less"])
@pytest.mark.parametrize(("origin", "unit"), [(0, 1), (2000, 1e-6)])
def test_random_slopes_give_the_t_test_of_each_childs_own_slope(
    children, alternative, origin, unit
):
    slopes = children.groupby("subject")[["age", "distance"]].apply(
        lambda own: stats.linregress(own["age"], own["distance"]).slope
    )
    expected = stats.ttest_ind(*by_sex(slopes, children), alternative=alternative)
    data = children.assign(age=children["age"] + origin, distance=children["distance"] * unit)
    m = em.fit("distance ~ age * sex + (age|subject)", data.sample(frac=1, random_state=0))
    found = m.test("age:sex", alternative, "exact")
    assert (found.pvalue, found.ddf) == pytest.approx((expected.pvalue, 25), rel=1e-7)
    ends = m.confint("age:sex", alternative=alternative, method="exact").iloc[0] / unit
    assert ends.tolist() == pytest.approx(expected.confidence_interval(), rel=1e-7)


def test_an_unstructured_scatter_gives_the_t_test_at_one_visit(children):
    options = {"correlation": "unstructured(age|subject)", "variance": "ident(age)"}
    m = em.fit("distance ~ factor(age) / sex", children, **options)
    last = children.query("age == 14").set_index("subject")["distance"].sort_index()
    found = m.test("factor(age)[14]:sex[T.Male]", method="exact")
    assert found.pvalue == pytest.approx(stats.ttest_ind(*by_sex(last, children)).pvalue, rel=1e-8)


def test_known_weights_give_the_weighted_t_test():
    data = em.datasets.stackloss()
    root = data["temp"].to_numpy() ** 0.5
    x, y = np.column_stack([root, root * data["air"]]), root * data["loss"]
    beta, (squares,) = np.linalg.lstsq(x, y)[:2]
    t = (beta[1] - 1) / np.sqrt(squares / 19 * np.linalg.inv(x.T @ x)[1, 1])
    found = em.fit("loss ~ air", data, weights="temp").test("air = 1", method="exact")
    assert found.values["F"] == pytest.approx(t**2, rel=1e-9)


def test_a_singular_fit_keeps_the_error_of_its_stratum():
    rng = np.random.default_rng(1)
    y = rng.normal(size=(6, 5))
    y -= 0.9 * y.mean(axis=1, keepdims=True)
    data = {"y": y.ravel(), "id": np.arange(30) // 5, "arm": np.repeat(["a", "b"], 15)}
    m = em.fit("y ~ arm + (1|id)", data)
    assert m.singular
    assert m.test("arm").pvalue == pytest.approx(stats.ttest_ind(*y.mean(1).reshape(2, 3)).pvalue)


def test_groups_too_large_for_any_matrix_of_their_rows_are_no_obstacle():
    y = np.random.default_rng(2).normal(size=(4, 50_000)) + np.array([[0], [1], [3], [5]])
    data = pd.DataFrame({"y": y.ravel(), "id": np.arange(y.size) // 50_000})
    data["arm"] = data["id"] // 2
    expected = stats.ttest_ind(*y.mean(1).reshape(2, 2)).pvalue
    assert em.fit("y ~ arm + (1|id)", data).test("arm").pvalue == pytest.approx(expected)
    assert em.fit("y ~ arm + (1|id)", data[1:]).test("arm").checks.empty


@pytest.mark.parametrize(
    ("rows", "formula", "options"),
    [
        (slice(1, None), "distance ~ age + sex + (1|subject)", {}),
        (slice(None), "distance ~ age + sex", {"correlation": "car1(age|subject)"}),
        (slice(None), "distance ~ age + sex + (1|subject)", {"variance": "ident(sex)"}),
        (slice(None), "distance ~ sex", {"variance": "exp(tiny)"}),
        (slice(None), "distance ~ age + sex + (age|subject)", {}),
        (slice(None), "distance ~ age + sex + (1|subject)", {"weights": "age"}),
    ],
)
def test_none_is_claimed_where_the_conditions_fail(children, rows, formula, options):
    data = children.assign(tiny=children["age"] * 1e-9)[rows]
    if "weights" in options:  # The same weights in every group would leave it exact.
        data["age"] += np.arange(len(data)) % 3
    m = em.fit(formula, data, **options)
    assert "exact" not in m.test("sex").checks.index
    with pytest.raises(em.EllipmixError, match="unavailable: this design has none"):
        m.test("sex", method="exact")
    with pytest.warns(em.EllipmixWarning, match="unavailable"):
        assert m.confint("sex", method="exact")[["lower", "upper"]].isna().all(axis=None)


@pytest.mark.parametrize("method", ["exact", "kenward-roger", "satterthwaite"])
def test_f_tests_say_what_they_need(children, method):
    formula = "distance ~ age + sex + (1|subject)"
    for options in ({"family": "student(4)"}, {"variance": "power(fitted)"}):
        with pytest.raises(em.EllipmixError, match="needs normal errors"):
            em.fit(formula, children, **options).anova(method=method)
    for hypothesis in ("sigma2 = 2", "var(Intercept) = 0"):
        with pytest.raises(em.EllipmixError, match="tests only"):
            em.fit(formula, children).test(hypothesis, method=method)
