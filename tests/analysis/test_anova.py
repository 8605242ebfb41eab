"""Tests of whole terms, comparisons of nested fits, and pairwise differences."""

import numpy as np
import pandas as pd
import pytest
from scipy import stats

import ellipmix as em


@pytest.fixture(scope="module")
def data():
    rng = np.random.default_rng(7)
    table = pd.DataFrame({"a": rng.choice(list("pqr"), 48), "b": rng.choice(list("uv"), 48)})
    table["x"], table["z"], table["id"] = *rng.normal(size=(2, 48)), np.arange(48) // 4
    table["t"] = np.arange(48) % 4
    effects = rng.normal(size=(2, 12))[:, table["id"]]
    table["y"] = (table["a"] == "q") + table["x"] + 2 * effects[0] + effects[1] * table["t"]
    return table.assign(y=table["y"] + rng.normal(size=48))


def lr_by_least_squares(y, smaller, larger):
    rss = [
        np.sum((y - x @ np.linalg.lstsq(x, y)[0]) ** 2)
        for x in map(np.column_stack, (smaller, larger))
    ]
    return len(y) * np.log(rss[0] / rss[1])


def test_types_two_and_three_are_those_of_least_squares(data):
    one, y = np.ones(48), data["y"].to_numpy()
    a = np.column_stack([1.0 * (data["a"] == level) - (data["a"] == "r") for level in "pq"])
    b = np.where(data["b"] == "u", 1.0, -1.0)[:, None]
    m, whole = em.fit("y ~ a * b", data), [one, a, b, a * b]
    two = [[[one, b], [one, a, b]], [[one, a], [one, a, b]], [[one, a, b], whole]]
    three = [[[one, b, a * b], whole], [[one, a, a * b], whole], [[one, a, b], whole]]
    for kind, pairs in ((2, two), (3, three)):
        table = m.anova(kind)
        assert table["df"].to_dict() == {"a": 2, "b": 1, "a:b": 2}
        assert table["lr"].tolist() == pytest.approx(
            [lr_by_least_squares(y, *pair) for pair in pairs]
        )


@pytest.mark.parametrize("kind", [2, "III"])
def test_term_order_and_reference_level_change_nothing(data, kind):
    options = {"random": "~1|id", "family": "student(5)"}
    first = em.fit("y ~ a * b + x", data, **options).anova(kind).loc[["a", "b", "x", "a:b"]]
    other = data.assign(a=data["a"].replace({"p": "z"}))
    second = em.fit("y ~ x + C(b, Sum) * a", other, **options).anova(kind)
    second = second.loc[["a", "C(b, Sum)", "x", "C(b, Sum):a"]]
    assert second.to_numpy() == pytest.approx(first.to_numpy(), abs=1e-5)


def test_without_interactions_anova_is_the_test_of_each_term(data):
    m = em.fit("y ~ a + x + offset(z) + (1|id)", data)
    assert m.anova()["pvalue"].tolist() == pytest.approx([m.test("a").pvalue, m.test("x").pvalue])


def test_type_three_is_unavailable_with_an_empty_cell(data):
    with pytest.warns(em.EllipmixWarning, match="Dropped"):
        m = em.fit("y ~ a * b", data[(data["a"] != "r") | (data["b"] != "v")])
    with pytest.warns(em.EllipmixWarning, match="empty cells"):
        table = m.anova(3)
    assert table["pvalue"].isna().to_dict() == {"a": True, "b": True, "a:b": False}
    assert table.loc["a:b", "df"] == 1


def test_type_three_says_where_a_covariate_is_held(data):
    with pytest.warns(em.EllipmixWarning, match="where x is 0"):
        em.fit("y ~ a * x", data).anova(3)


@pytest.mark.parametrize(
    ("smaller", "larger", "hypothesis"),
    [
        ({"formula": "y ~ x + (1|id)"}, {"formula": "y ~ a + x + (1|id)"}, "a"),
        ({"formula": "y ~ I(x + z) + (1|id)"}, {"formula": "y ~ z + x + (1|id)"}, "x = z"),
        ({"formula": "y ~ offset(x/2) + (1|id)"}, {"formula": "y ~ x + (1|id)"}, "x = 0.5"),
        ({"formula": "y ~ x + (t||id)"}, {"formula": "y ~ x + (t|id)"}, "cov(Intercept,t)"),
        (
            {"formula": "y ~ 1", "groups": "id"},
            {"formula": "y ~ x", "correlation": "ar1(t|id)"},
            ["x", "rho"],
        ),
        ({"formula": "y ~ x"}, {"formula": "y ~ x", "variance": "ident(b)"}, "ratio(v) = 1"),
        (
            {"formula": "y ~ x", "correlation": "cs(id)"},
            {"formula": "y ~ x", "correlation": "unstructured(t|id)"},
            "rho(0,1) = rho(0,2) = rho(0,3) = rho(1,2) = rho(1,3) = rho(2,3)",
        ),
    ],
)
def test_compare_is_the_test_of_the_restriction(data, smaller, larger, hypothesis):
    m0, m1 = (em.fit(data=data, family="student(6)", **call) for call in (smaller, larger))
    found, expected = em.compare(m0, m1), m1.test(hypothesis)
    assert found.lr == pytest.approx(2 * (m1.loglik - m0.loglik), abs=1e-6)
    assert (found.df, found.pvalue) == (expected.df, pytest.approx(expected.pvalue, abs=1e-7))
    assert em.compare(m1, m0).pvalue == found.pvalue


def test_nesting_is_judged_on_column_spaces(data):
    m0, m1 = em.fit("y ~ t + (1|id)", data), em.fit("y ~ factor(t) + (1|id)", data)
    found = em.compare(m0, m1)
    assert (found.df, found.lr) == (2, pytest.approx(2 * (m1.loglik - m0.loglik)))


@pytest.mark.parametrize(
    ("one", "other", "message"),
    [
        ({"formula": "y ~ x"}, {"formula": "y ~ a + z"}, "not nested: the fixed effects"),
        ({"formula": "y ~ x + (1|id)"}, {"formula": "y ~ x + a + z"}, "lacks some random effects"),
        ({"formula": "y ~ x"}, {"formula": "y ~ I(2*x)"}, "the same model"),
        ({"formula": "y ~ x"}, {"formula": "z ~ x + a"}, "different responses, y and z"),
        ({"formula": "y ~ x"}, {"formula": "y ~ x + holes"}, "different rows or responses"),
        ({"formula": "y ~ x"}, {"formula": "y ~ x + a", "family": "student(4)"}, "families"),
        ({"formula": "y ~ x"}, {"formula": "y ~ x + a", "weights": "w"}, "constant variance"),
        ({"formula": "y ~ x", "weights": "w"}, {"formula": "y ~ x + a"}, "only the smaller"),
        (
            {"formula": "y ~ x", "family": "cauchy"},
            {"formula": "y ~ x + (1|id)", "family": "cauchy"},
            "groups='id'",
        ),
    ],
)
def test_compare_refuses(data, one, other, message):
    table = data.assign(holes=data["z"].where(data.index > 0), w=1 + data["t"])
    with pytest.raises(em.EllipmixError, match=message):
        em.compare(em.fit(data=table, **one), em.fit(data=table, **other))


def test_pairwise_is_close_to_tukeys_exact_method():
    y = np.random.default_rng(2).normal(size=(3, 12)) + np.array([[0], [0.5], [1.1]])
    table = em.fit("y ~ g", {"y": y.ravel(), "g": np.repeat(list("abc"), 12)}).pairwise("g")
    exact, pairs = stats.tukey_hsd(*y), ([1, 2, 2], [0, 0, 1])
    assert list(table.index) == ["b - a", "c - a", "c - b"]
    assert table["estimate"].tolist() == pytest.approx(exact.statistic[pairs])
    assert table["pvalue"].tolist() == pytest.approx(exact.pvalue[pairs], abs=0.01)
    assert table["lower"].tolist() == pytest.approx(
        exact.confidence_interval().low[pairs], abs=0.02
    )


def test_pairwise_adjustments_and_levels_of_an_interaction(data):
    m = em.fit("y ~ a * b + (1|id)", data)
    tests = ["a[T.q] + a[T.q]:b[T.v]", "a[T.r] + a[T.r]:b[T.v]"]
    raw = np.array([m.test(h).pvalue for h in (*tests, " = ".join(tests))])
    holm = np.minimum(np.maximum.accumulate(np.sort(raw) * [3, 2, 1]), 1)[raw.argsort().argsort()]
    for adjust, expected in (("none", raw), ("bonferroni", np.minimum(3 * raw, 1)), ("holm", holm)):
        table = m.pairwise("a", at={"b": "v"}, adjust=adjust)
        assert table["pvalue"].tolist() == pytest.approx(expected, abs=1e-7)
    wide = m.confint(tests[0], 1 - 0.05 / 3).iloc[0].tolist()
    assert table.iloc[0][["lower", "upper"]].tolist() == pytest.approx(wide, abs=1e-6)
    with pytest.warns(em.EllipmixWarning, match="interacts with b"):
        averaged = m.pairwise("a").loc["q - p", "estimate"]
    assert averaged == pytest.approx(m.coef["a[T.q]"] + m.coef["a[T.q]:b[T.v]"] / 2)
