"""Tests of hypotheses, against exact results where they exist."""

import numpy as np
import pandas as pd
import pytest
from scipy import stats

import ellipmix as em


def regression(seed, slope=0.6, n=15):
    rng = np.random.default_rng(seed)
    x = rng.normal(size=n)
    return pd.DataFrame({"x": x, "y": 1 + slope * x + rng.normal(size=n)})


@pytest.fixture(scope="module")
def growth():
    return em.fit(
        "distance ~ age + sex + (age|subject)", em.datasets.orthodont(), family="student(5)"
    )


@pytest.mark.parametrize("alternative", ["two-sided", "greater", "less"])
@pytest.mark.parametrize("method", ["normalized", "published"])
def test_r_star_is_close_to_the_exact_t_test(alternative, method):
    for seed, slope in enumerate(np.linspace(-1, 1, 11)):
        data = regression(seed, slope)
        exact = stats.linregress(data["x"], data["y"], alternative=alternative).pvalue
        found = em.fit("y ~ x", data).test("x", alternative, method)
        assert found.pvalue == pytest.approx(exact, abs=0.003)


def test_r_star_is_close_to_the_exact_t_test_at_every_null_value():
    data = regression(0)
    line, m = stats.linregress(data["x"], data["y"]), em.fit("y ~ x", data)
    t = np.concatenate([np.linspace(-5, 5, 101), [1e-9, 0.01, -0.03]])
    r_star = m.profile("x", line.slope - t * line.stderr)["r_star"]
    assert 2 * stats.norm.sf(np.abs(r_star)) == pytest.approx(
        2 * stats.t(13).sf(np.abs(t)), abs=0.003
    )


def test_lr_star_star_is_close_to_the_exact_f_test():
    rng = np.random.default_rng(1)
    data = pd.DataFrame({"g": np.arange(24) % 4, "y": rng.normal(size=24) + np.arange(24) % 4 / 2})
    exact = stats.f_oneway(*(rows["y"] for _, rows in data.groupby("g"))).pvalue
    found = em.fit("y ~ factor(g)", data).test("factor(g)")
    assert (found.df, found.statistic, found.r_star) == (3, "LR**", None)
    assert abs(found.pvalue - exact) < abs(found.pvalues["LR"] - exact) / 4


def test_r_star_of_a_variance_has_its_closed_form():
    """With w = estimate / null value and p coefficients, u = sqrt(n / 2) (w - 1) w^(p / 2)."""
    m = em.fit("y ~ x", regression(2))
    for null in (0.4, 1.0, 3.0):
        w = m.sigma2 / null
        r, u = np.sign(w - 1) * np.sqrt(15 * (w - 1 - np.log(w))), np.sqrt(7.5) * (w - 1) * w
        assert m.test(f"sigma2 = {null}").r_star == pytest.approx(r + np.log(u / r) / r, abs=1e-8)


def test_very_large_adjustment_is_noted():
    """With 2 residual df the exact p-value is 0.06, and r* is still too liberal."""
    m = em.fit("loss ~ air + temp + acid", em.datasets.stackloss().iloc[::4])
    hypothesis = f"air = {m.coef['air'] - stats.t(2).isf(0.03) * m.se['air'] * 3**0.5}"
    assert m.test(hypothesis).pvalue == pytest.approx(0.06)
    found = m.test(hypothesis, method="normalized")
    assert found.pvalue < 0.05
    assert "more than twofold" in str(found)
    assert "more than twofold" in m.anova(method="normalized").loc["air", "note"]


def test_ratio_of_variances_is_close_to_the_exact_f_test():
    rng = np.random.default_rng(3)
    a, b = rng.normal(size=9), 2 * rng.normal(size=12)
    m = em.fit("y ~ g", {"y": [*a, *b], "g": ["a"] * 9 + ["b"] * 12}, variance="ident(g)")
    exact = stats.f(11, 8).sf(b.var(ddof=1) / a.var(ddof=1))
    assert m.test("ratio(b) = 1", "greater").pvalue == pytest.approx(exact, abs=0.003)


def test_intraclass_correlation_is_close_to_the_exact_f_test():
    """In a balanced one-way layout, F / (1 + q rho / (1 - rho)) has an F law."""
    rng = np.random.default_rng(4)
    y = rng.normal(size=(10, 1)) + rng.normal(size=(10, 4))
    data = {"y": y.ravel(), "id": np.repeat(range(10), 4)}
    exact = stats.f(9, 30).sf(stats.f_oneway(*y).statistic / (1 + 4 * 0.2 / 0.8))
    as_correlation = em.fit("y ~ 1", data, correlation="cs(id)").test("rho = 0.2", "greater")
    as_variances = em.fit("y ~ 1 + (1|id)", data).test("var(Intercept) = sigma2 / 4", "greater")
    assert as_correlation.pvalue == pytest.approx(exact, abs=0.003)
    assert as_variances.pvalue == pytest.approx(exact, abs=0.003)


def test_coefficient_and_variance_jointly():
    """Under the null the model has only an intercept left, so LR has a closed form."""
    data = regression(5)
    m = em.fit("y ~ x", data)
    found = m.test(["x = 0", "sigma2 = 2"])
    null = stats.norm(data["y"].mean(), 2**0.5).logpdf(data["y"]).sum()
    assert (found.df, found.statistic) == (2, "LR**")
    assert found.loglik_null == pytest.approx(null, abs=1e-9)


def test_zero_covariance_is_the_model_with_independent_effects(growth):
    data = em.datasets.orthodont()
    diagonal = em.fit("distance ~ age + sex + (age||subject)", data, family="student(5)")
    assert growth.test("cov(Intercept,age) = 0").loglik_null == pytest.approx(
        diagonal.loglik, abs=1e-7
    )


def test_pvalue_is_continuous_through_the_estimate(growth):
    steps = np.concatenate([np.linspace(-0.2, 0.2, 401), [1e-12, -1e-7]])
    values = growth.coef["age"] + np.sort(steps) * growth.se["age"]
    r_star = growth.profile("age", values)["r_star"].to_numpy()
    slopes = np.diff(r_star[np.abs(np.sort(steps)) > 1e-4][:150]) / 1e-3
    assert np.all(np.diff(r_star) < 1e-5)
    assert np.abs(np.diff(r_star)).max() < 1.2e-3
    assert np.abs(np.diff(slopes)).max() < 0.01
    assert growth.test(f"age = {float(growth.coef['age'])!r}").pvalue > 0.5


def test_several_restrictions_at_the_estimate_give_a_pvalue_near_one(growth):
    found = growth.test([f"{name} = {value!r}" for name, value in growth.coef.iloc[1:].items()])
    assert found.adjusted
    assert found.pvalue == pytest.approx(1, abs=1e-4)


def test_turning_an_equation_round_turns_the_alternative(growth):
    assert growth.test("age = 0.5", "greater").pvalue == pytest.approx(
        growth.test("1 = 2*age", "less").pvalue
    )


def test_term_under_an_interaction_says_that_it_depends_on_the_coding():
    m = em.fit("distance ~ age * sex + (1|subject)", em.datasets.orthodont())
    with pytest.warns(em.EllipmixWarning, match="depends on that coding"):
        assert "age:sex is in the model" in str(m.test("sex"))


def test_published_method_warns_where_it_diverges(growth):
    near = growth.coef["age"] + 0.06 * growth.se["age"]
    with pytest.warns(em.EllipmixWarning, match="diverges"):
        assert abs(growth.test(f"age = {near}", method="published").r_star) > 0.9


def test_tables_warn_where_the_published_method_diverges(growth):
    data = em.datasets.orthodont()
    data["distance"] -= (growth.coef["age"] - 0.06 * growth.se["age"]) * data["age"]
    m = em.fit("distance ~ age + sex + (age|subject)", data, family="student(5)")
    for table in (m.anova, m.summary):
        with pytest.warns(em.EllipmixWarning, match="age: The published adjustment diverges"):
            table(method="published")


def test_covariance_is_tested_when_time_is_far_from_zero():
    data = em.datasets.orthodont().assign(age=lambda d: d["age"] + 2000)
    m0, m1 = (em.fit(f"distance ~ age + (age{bar}subject)", data) for bar in ("||", "|"))
    with pytest.warns(em.EllipmixWarning, match="unavailable"):
        found = m1.test("cov(Intercept,age) = 0", method="normalized")
    assert found.loglik_null == pytest.approx(m0.loglik, abs=1e-6)


def test_only_the_inward_alternative_is_taken_at_an_upper_bound():
    m = em.fit_general(
        "y",
        regression(1),
        mean=lambda a: a,
        scatter=lambda s: s,
        start={"a": 1, "s": 1},
        bounds={"a": (None, 5), "s": (0, None)},
    )
    # The estimate is far below 5, so no replicate is as extreme: p = 1 / (1 + 9).
    assert m.test("a = 5", "less", nsim=9).pvalue == 0.1
    assert m.bootstrap("a = 5", 9, seed=1, alternative="less").pvalue == 0.1
    with pytest.raises(em.EllipmixError, match="only one direction"):
        m.test("a = 5", "greater")
    with pytest.raises(em.EllipmixError, match="no parameter to estimate"):
        m.test(["a = 5", "s = 0"])


def test_unavailable_adjustment_is_reported_with_its_reason():
    data = pd.DataFrame(
        {"id": np.arange(24) // 4, "y": np.tile([1.0, 2, 4, 3], 6) + np.arange(24) / 99}
    )
    with pytest.warns(em.EllipmixWarning, match=r"r\* is unavailable: the tested scatter"):
        found = em.fit("y ~ 1 + (1|id)", data).test("var(Intercept) = 1", method="normalized")
    assert np.isnan(found.r_star)
    assert (found.statistic, found.pvalue) == ("r", found.pvalues["r"])
    assert "NOT adjusted" in str(found)


@pytest.mark.parametrize(
    ("hypothesis", "options", "message"),
    [
        (["age", "sex"], {"alternative": "less"}, "needs one restriction"),
        ("age", {"alternative": "bigger"}, "Unknown alternative"),
        ("age", {"method": "normalised"}, "Did you mean 'normalized'"),
        ("sigma2 = 0", {}, "no model with sigma2 = 0"),
        ("var(age) = -1", {}, "no model with"),
        ("var(age) + var(Intercept) = 0", {}, "No positive definite Delta"),
        (["var(age) = 0", "cov(Intercept,age) = 1"], {}, "contradict"),
        ("var(age) = 0", {"alternative": "less"}, "only one direction"),
        (["var(age) = 0", "age = 1"], {"alternative": "greater"}, "only one direction"),
    ],
)
def test_impossible_requests_are_refused(growth, hypothesis, options, message):
    with pytest.raises(em.EllipmixError, match=message):
        growth.test(hypothesis, **options)
