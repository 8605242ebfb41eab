"""REML against lme4 and nlme, and its F tests against pbkrtest, lmerTest and SAS."""

import pickle

import numpy as np
import pandas as pd
import pytest
from support import reference_data

import ellipmix as em

TIGHT = "lme4::lmerControl('bobyqa', optCtrl = list(rhoend = 1e-12), calc.derivs = FALSE)"


def random_design(seed):
    rng = np.random.default_rng(seed)
    sizes = rng.integers(3, 8, rng.integers(9, 16))
    group = np.repeat(np.arange(len(sizes)), sizes)
    data = pd.DataFrame({"id": group, "arm": np.array(list("abc"))[group % 3]})
    data["x"], data["side"] = rng.normal(size=len(data)), rng.integers(2, size=len(data))
    effects = (rng.normal(size=(2, len(sizes))) * rng.choice([0, 0.5, 1.5], (2, 1)))[:, group]
    data["y"] = effects[0] + (0.3 + effects[1]) * data["x"] + rng.normal(size=len(data))
    random = ["(1|id)", "(x|id)", "(x||id)", "(1|id/side)"][seed % 4]
    return data, f"y ~ x + arm + {random}"


@pytest.mark.parametrize("batch", range(5))
def test_f_tests_of_random_unbalanced_designs(in_r, batch):
    singular = 0
    for seed in range(20 * batch, 20 * batch + 20):
        data, formula = random_design(seed)
        m = em.fit(formula, data, reml=True)
        code = f"""
            m <- lmerTest::lmer({formula}, d, control = {TIGHT})
            for (s in c(-0.5, 0.5)[lme4::isSingular(m)]) {{  # lme4 can stall on the boundary.
              start <- list(theta = ifelse(lme4::getME(m, "lower") == 0, 0.1, s))
              other <- lmerTest::lmer({formula}, d, control = {TIGHT}, start = start)
              if (logLik(other) > logLik(m) + 1e-7) m <- other
            }}
            tests <- function(rows) sapply(c("Kenward-Roger", "Satterthwaite"), function(ddf) {{
              unlist(lmerTest::contestMD(m, diag(4)[rows, , drop = FALSE], ddf = ddf)[4:6])
            }})
            list(loglik = c(logLik(m)), x = c(tests(2)), arm = c(tests(3:4)))"""
        expected = in_r(f"suppressWarnings({{ {code} }})", data)
        assert m.loglik == pytest.approx(expected["loglik"][0], abs=1e-7), seed
        singular += m.singular
        for term in ("x", "arm"):
            tests = [m.test(term, method=name) for name in ("kenward-roger", "satterthwaite")]
            found = [value for t in tests for value in (t.ddf, t.values["F"], t.pvalue)]
            assert found == pytest.approx(expected[term], rel=1e-4), (seed, term)
    assert 0 < singular < 20


@pytest.mark.parametrize("weights", [None, "w"])
def test_estimates_and_predictions_are_lme4s(in_r, jaws, weights):
    formula = "distance ~ age + sex + (age|subject)"
    m = pickle.loads(pickle.dumps(em.fit(formula, jaws, weights=weights, reml=True)))
    code = f"""
        m <- lme4::lmer({formula}, d, weights = {weights or "NULL"}, control = {TIGHT})
        v <- as.data.frame(lme4::VarCorr(m))$vcov
        list(coef = lme4::fixef(m), se = sqrt(diag(as.matrix(vcov(m)))), scatter = v[c(1, 3, 2, 4)],
             fitted = fitted(m), ranef = lme4::ranef(m)$subject$age,
             criteria = c(logLik(m), AIC(m), BIC(m)))"""
    found = {
        "coef": m.coef, "se": m.se, "scatter": m.varcorr()["variance"], "fitted": m.predict(jaws),
        "ranef": m.ranef()["age"], "criteria": [m.loglik, m.aic, m.bic],
    }  # fmt: skip
    for name, expected in in_r(code, jaws).items():
        assert list(found[name]) == pytest.approx(expected, rel=1e-5, abs=1e-6), name


@pytest.mark.parametrize(
    ("ours", "theirs"),
    [
        ({"correlation": "ar1(visit)"}, "correlation = corAR1(form = ~ visit | subject)"),
        ({"variance": "ident(sex)"}, "weights = varIdent(form = ~ 1 | sex)"),
        ({"variance": "power(age)"}, "weights = varPower(form = ~ age)"),
    ],
)
def test_residual_structures_are_nlmes(in_r, jaws, ours, theirs):
    m = em.fit("distance ~ age + sex", jaws, "~1|subject", **ours, reml=True)
    code = f"""library(nlme)
        m <- lme(distance ~ age + sex, d, ~ 1 | subject, {theirs})
        list(loglik = c(logLik(m)), coef = fixef(m), se = sqrt(diag(vcov(m))))"""
    expected = in_r(code, jaws)
    assert m.loglik == pytest.approx(expected["loglik"][0], abs=1e-6)
    assert [*m.coef, *m.se] == pytest.approx([*expected["coef"], *expected["se"]], rel=1e-4)


def test_type_two_tests_are_lmertests(in_r, oats):
    formula = "grain ~ factor(nitro) * variety + (1|block/variety)"
    code = f"""m <- lmerTest::lmer({formula}, d, control = {TIGHT})
        list(p = anova(m, type = 2, ddf = "Kenward-Roger")[["Pr(>F)"]])"""
    found = em.fit(formula, oats).anova(method="kenward-roger")["pvalue"]
    assert found.tolist() == pytest.approx(in_r(code, oats)["p"], rel=1e-4)


def test_an_unstructured_trial_has_sass_figures():
    """From the output of PROC MIXED in the repository of the R package mmrm."""
    options = {"correlation": "unstructured(AVISIT|USUBJID)", "variance": "ident(AVISIT)"}
    m = em.fit("FEV1 ~ RACE + SEX + AVISIT / ARMCD", reference_data("fev"), **options, reml=True)
    names = list(m.coef.index[-4:])
    # SAS stops when its criterion changes by 1e-8, which leaves the fourth decimal in doubt.
    assert m.coef[names].tolist() == pytest.approx([3.7745, 3.7322, 3.0806, 4.3985], abs=2e-4)
    assert m.se[names].tolist() == pytest.approx([1.0741, 0.8588, 0.6896, 1.6805], abs=2e-4)
    assert [round(m.test(name, method="satterthwaite").ddf) for name in names] == [
        146,
        145,
        131,
        133,
    ]


def test_likelihood_ratios_still_come_from_maximum_likelihood(jaws):
    formulas = [f"distance ~ {mean} + (1|subject)" for mean in ("age", "age + sex")]
    (m0, m1), plain = (em.fit(f, jaws, reml=True) for f in formulas), em.fit(formulas[1], jaws)
    for found in (m1.test("sex"), em.compare(m0, m1), em.compare(m0, plain)):
        assert found.pvalue == pytest.approx(plain.test("sex").pvalue)
        assert "maximum likelihood" in found.notes[-1]
    assert m1.confint().to_numpy() == pytest.approx(plain.confint().to_numpy())
    assert m1.pairwise("sex")[["estimate", "se"]].iloc[0].tolist() == pytest.approx(
        [m1.coef.iloc[-1], m1.se.iloc[-1]]
    )
    assert "fit by REML" in str(m1.summary())
    for options in ({"family": "student(4)"}, {"variance": "power(fitted)"}):
        with pytest.raises(em.EllipmixError, match="REML needs"):
            em.fit(formulas[1], jaws, **options, reml=True)
