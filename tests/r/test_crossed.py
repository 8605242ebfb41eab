"""Crossed factors against lme4, pbkrtest, `aov`, and the definition on a matrix of all rows."""

import pickle

import numpy as np
import pandas as pd
import pytest

import ellipmix as em

TIGHT = "lme4::lmerControl('bobyqa', optCtrl = list(rhoend = 1e-12), calc.derivs = FALSE)"
SLOPES, INTERCEPTS = "y ~ x + (x|subject) + (x|item)", "y ~ x + (1|subject) + (1|item)"


def study(subjects=10, items=8, kept=0.85, seed=3, labs=1):
    """Each lab has subjects and items of its own."""
    rng = np.random.default_rng(seed)
    lab, subject, item = np.indices((labs, subjects, items)).reshape(3, -1)
    subject, item = subject + subjects * lab, item + items * lab
    x, w = rng.normal(size=len(lab)), rng.uniform(0.5, 2, len(lab))
    effects = sum(rng.normal(size=(2, codes.max() + 1))[:, codes] for codes in (subject, item))
    y = effects[0] + (0.5 + 0.7 * effects[1]) * x + rng.normal(size=len(x))
    data = pd.DataFrame({"subject": subject, "item": item, "x": x, "w": w, "y": y})
    return data.sample(frac=kept, random_state=rng).reset_index(drop=True)


def effects_scatter(m, one, other):
    """Z Delta Z' between two tables, from the fit's printed parameters."""
    total = 0.0
    for group in ("subject", "item"):
        labels = [label for label in m.delta.index if label.endswith(group)]
        left, right = (np.c_[np.ones(len(d)), d["x"]][:, : len(labels)] for d in (one, other))
        same = one[group].to_numpy()[:, None] == other[group].to_numpy()
        total = total + left @ m.delta.loc[labels, labels].to_numpy() @ right.T * same
    return total


@pytest.mark.parametrize(("reml", "weights"), [(False, None), (True, None), (True, "w")])
def test_estimates_effects_and_predictions_are_lme4s(in_r, reml, weights):
    data = study()
    m = pickle.loads(pickle.dumps(em.fit(SLOPES, data, reml=reml, weights=weights)))
    code = f"""
        m <- lme4::lmer({SLOPES}, d, REML = {str(reml).upper()}, weights = {weights or "NULL"},
                        control = {TIGHT})
        new <- data.frame(subject = c(1, 99, 2), item = c(99, 3, 4), x = 1:3)
        list(loglik = c(logLik(m)), se = sqrt(diag(as.matrix(vcov(m)))), fitted = fitted(m),
             item = unlist(lme4::ranef(m)$item), subject = unlist(lme4::ranef(m)$subject),
             new = predict(m, new, allow.new.levels = TRUE))"""
    expected = in_r(code, data)
    assert m.loglik == pytest.approx(expected["loglik"][0], abs=1e-7)
    new = pd.DataFrame({"subject": [1, 99, 2], "item": [99, 3, 4], "x": [1, 2, 3]})
    found = {"se": m.se, "fitted": m.fitted(), "new": m.predict(new)} | m.ranef()
    for name, values in found.items():
        assert values.to_numpy().ravel("F") == pytest.approx(expected[name], abs=1e-5), name


def test_f_tests_are_lmertests(in_r):
    data = study()
    code = f"""
        m <- lmerTest::lmer({SLOPES}, d, control = {TIGHT})
        test <- function(ddf) unlist(lmerTest::contestMD(m, rbind(0:1), ddf = ddf)[4:6])
        list(`kenward-roger` = test("Kenward-Roger"), satterthwaite = test("Satterthwaite"))"""
    m = em.fit(SLOPES, data)
    for method, expected in in_r(code, data).items():
        t = m.test("x", method=method)
        assert [t.ddf, t.values["F"], t.pvalue] == pytest.approx(expected, rel=1e-4)


def test_a_latin_square_has_the_f_test_of_aov_until_a_plot_is_lost(in_r):
    data = study(5, 5, kept=1)
    data["trt"] = np.array(list("ABCDE"))[(data["subject"] + data["item"]) % 5]
    code = "list(p = anova(lm(y ~ factor(subject) + factor(item) + trt, d))['trt', 5])"
    formula = "y ~ trt + (1|subject) + (1|item)"
    t = em.fit(formula, data).test("trt", method="exact")
    assert (t.ddf, t.pvalue) == pytest.approx((12, in_r(code, data)["p"][0]), rel=1e-8)
    assert "exact" not in em.fit(formula, data[1:]).test("trt").checks.index


def test_a_factor_between_items_has_the_f_test_of_the_items_means(in_r):
    data = study(kept=1).assign(kind=lambda d: d["item"] % 2)
    code = (
        "list(p = t.test(y ~ kind, aggregate(y ~ item + kind, d, mean), var.equal = TRUE)$p.value)"
    )
    t = em.fit("y ~ kind + (1|subject) + (1|item)", data).test("kind", method="exact")
    assert t.pvalue == pytest.approx(in_r(code, data)["p"][0], rel=1e-8)


@pytest.mark.parametrize("labs", [1, 2])
def test_prediction_intervals_follow_the_joint_normal_law(labs):
    """With two labs, the second row pairs a subject and an item that were never connected."""
    data = study(6, 5, labs=labs)
    m = em.fit(SLOPES, data)
    new = pd.DataFrame({"subject": [0, 1, 99], "item": [2, 5 * labs - 1, 0], "x": [1.0, -1, 2]})
    sigma = effects_scatter(m, data, data) + m.sigma2 * np.eye(len(data))
    link = effects_scatter(m, new, data)
    x, new_x = (np.c_[np.ones(len(d)), d["x"]] for d in (data, new))
    gain = np.linalg.solve(sigma, link.T).T
    left = new_x - gain @ x
    variance = effects_scatter(m, new, new) - gain @ link.T
    variance += m.sigma2 + left @ np.linalg.solve(x.T @ np.linalg.solve(sigma, x), left.T)
    found = m.predict(new, interval="prediction")
    assert found["fit"].to_numpy() == pytest.approx(left @ m.coef.to_numpy() + gain @ data["y"])
    half = (found["upper"] - found["fit"]).to_numpy()
    assert half == pytest.approx(1.959964 * np.sqrt(variance.diagonal()))


def test_simulated_responses_have_the_fitted_scatter():
    data = study(5, 4)
    m = em.fit(INTERCEPTS, data)
    sigma = effects_scatter(m, data, data) + m.sigma2 * np.eye(len(data))
    white = np.linalg.solve(np.linalg.cholesky(sigma), m.simulate(20_000, seed=1).to_numpy())
    assert np.abs(np.cov(white) - np.eye(len(data))).max() < 0.04  # Four standard errors.


@pytest.mark.parametrize(("by", "column"), [(None, "subject"), ("item", "item")])
def test_influence_is_the_test_without_a_level(by, column):
    data = study(6, 5)
    table = em.fit(INTERCEPTS, data).influence("x", by=by)
    assert table.index.name == column
    for level in (0, 4):
        without = em.fit(INTERCEPTS, data[data[column] != level]).test("x")
        assert table.loc[level, "r_star"] == pytest.approx(without.r_star, abs=1e-5)


def test_order_labels_and_units_change_nothing():
    data = study()
    other = data[::-1].assign(item=lambda d: [f"w{7 - j}" for j in d["item"]], x=1e4 * data["x"])
    found = em.fit("y ~ x + (x|item) + (x|subject)", other.assign(y=other["y"] + 1e6)).test("x")
    assert found.r_star == pytest.approx(em.fit(SLOPES, data).test("x").r_star, abs=1e-6)


def test_what_needs_independent_groups_says_so():
    m = em.fit(INTERCEPTS, study())
    assert "sign-flip" not in m.test("x").checks.index
    for needs in (m.diagnostics, m.envelope, lambda: m.test("x", method="sign-flip")):
        with pytest.raises(em.EllipmixError, match=r"unavailable.*independent groups"):
            needs()
    with pytest.raises(em.EllipmixError, match="leaves only 2 independent groups"):
        em.fit(INTERCEPTS, study(labs=2), family="student(4)")
    with pytest.raises(em.EllipmixError, match="must name the one within which"):
        em.fit(INTERCEPTS, study(), correlation="ar1(item)")


def test_other_families_take_the_connected_components_as_groups():
    """Naming the labs makes the same groups by another route."""
    data = study(4, 3, kept=1, labs=6).assign(lab=lambda d: d["subject"] // 4)
    m, named = (em.fit(INTERCEPTS, data, family="student(4)", groups=g) for g in (None, "lab"))
    assert m.ngroups == 6
    assert m.test("x").r_star == pytest.approx(named.test("x").r_star, abs=1e-7)


def test_power_adds_subjects_and_keeps_the_items():
    """An effect between items gains almost nothing from more subjects; one between them does."""
    data = study(8, 6, kept=1).assign(kind=lambda d: d["item"] % 2, arm=lambda d: d["subject"] % 2)
    m = em.fit("y ~ kind + arm + (1|subject) + (1|item)", data)
    at = {"var(Intercept|subject)": 1, "var(Intercept|item)": 1, "sigma2": 1}
    kind, arm = (
        m.power(term, groups=[32], at=at | {term: 1.5}, nsim=100)["power"].item()
        for term in ("kind", "arm")
    )
    assert kind < 0.45  # The two-sample t test of 3 against 3 items has 0.29.
    assert arm > 0.85  # That of 16 against 16 subjects has 0.97.
