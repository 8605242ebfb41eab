"""What follows from a fit, against lme4, nlme and emmeans, with the R calls written out."""

import runpy

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from support import ROOT

import ellipmix as em

LMER = "REML = FALSE, control = lme4::lmerControl('bobyqa', optCtrl = list(rhoend = 1e-9))"
benchmark = runpy.run_path(str(ROOT / "benchmarks" / "against_lme4.py"))


@pytest.mark.parametrize("bar", ["(1 | subject)", "(age | subject)", "(age || subject)"])
def test_predictions_effects_residuals_and_criteria_are_lme4s(in_r, jaws, bar):
    formula = f"distance ~ age + sex + offset(w) + {bar}"
    m = em.fit(formula, jaws, weights="w")
    new = pd.DataFrame({"age": [9, 15], "sex": "Male", "w": [1, 2], "subject": ["M03", "new"]})
    r = in_r(
        f"""
        fit <- lme4::lmer({formula}, d, weights = w, {LMER})
        new <- data.frame(age = c(9, 15), sex = "Male", w = 1:2, subject = c("M03", "new"))
        list(fitted = fitted(fit), population = predict(fit, re.form = NA),
             residuals = residuals(fit), ranef = as.matrix(lme4::ranef(fit)$subject),
             new = predict(fit, new, allow.new.levels = TRUE), criteria = c(AIC(fit), BIC(fit)))
        """,
        jaws,
    )
    assert_allclose(m.fitted(), r["fitted"], atol=1e-4)
    assert_allclose(m.fitted("population"), r["population"], atol=1e-4)
    assert_allclose(m.residuals(), r["residuals"], atol=1e-4)
    assert_allclose(m.ranef(), r["ranef"], atol=1e-4)
    assert_allclose(m.predict(new), r["new"], atol=1e-4)
    assert_allclose([m.aic, m.bic], r["criteria"], atol=1e-5, rtol=0)


def test_nested_effects_under_a_residual_structure_are_nlmes(in_r, oats):
    m = em.fit(
        "grain ~ nitro", oats, "~1|block/variety", correlation="ar1(dose)", variance="exp(nitro)"
    )
    r = in_r(
        """
        fit <- nlme::lme(grain ~ nitro, d, ~ 1 | block/variety, nlme::corAR1(form = ~ dose),
                         nlme::varExp(form = ~ nitro), method = "ML")
        effects <- nlme::ranef(fit)
        list(fitted = fitted(fit), conditional = resid(fit), marginal = resid(fit, level = 0),
             blocks = effects$block[[1]], plots = effects$variety[[1]],
             criteria = c(AIC(fit), BIC(fit)))
        """,
        oats,
    )
    # The yields have a standard deviation of 27, and lme's own precision is about 1e-5 of that.
    assert_allclose(m.fitted(), r["fitted"], atol=1e-3)
    assert_allclose(m.residuals(), r["conditional"], atol=1e-3)
    assert_allclose(m.residuals("marginal"), r["marginal"], atol=1e-3)
    assert_allclose(m.ranef("block")["Intercept"], r["blocks"], atol=1e-3)
    assert_allclose(m.ranef("block:variety")["Intercept"], r["plots"], atol=1e-3)
    assert_allclose([m.aic, m.bic], r["criteria"], atol=1e-5, rtol=0)


def test_standardized_residuals_have_the_distances_of_gls(in_r, jaws):
    """nlme whitens with a Cholesky factor and we with the symmetric root: only lengths agree."""
    data = jaws.sort_values(["subject", "visit"])
    m = em.fit("distance ~ age", data, correlation="ar1(visit|subject)", variance="ident(sex)")
    r = in_r(
        """
        fit <- nlme::gls(distance ~ age, d, nlme::corAR1(form = ~ visit | subject),
                         nlme::varIdent(form = ~ 1 | sex), method = "ML")
        list(distances = c(tapply(resid(fit, type = "normalized")^2, d$subject, sum)))
        """,
        data,
    )
    distances = (m.residuals("standardized") ** 2).groupby(data["subject"]).sum()
    assert_allclose(distances, r["distances"], rtol=1e-4)


@pytest.mark.filterwarnings("ignore:variety interacts with")
@pytest.mark.parametrize(
    ("terms", "at", "at_in_r"),
    [
        ("variety + nitro", None, ""),
        ("variety * nitro", None, ""),
        ("variety * factor(dose)", None, ""),
        ("variety * nitro", {"nitro": 0.6}, "nitro = 0.6"),
    ],
)
def test_pairwise_differences_are_those_of_emmeans(in_r, oats, terms, at, at_in_r):
    formula = f"grain ~ {terms} + (1 | block/variety)"
    ours = em.fit(formula, oats).pairwise("variety", at=at, adjust="none")
    r = in_r(
        f"""
        fit <- lme4::lmer({formula}, d, {LMER})
        means <- emmeans::emmeans(fit, "variety", at = list({at_in_r}), data = d,
                                  lmer.df = "asymptotic")
        as.list(summary(emmeans::contrast(means, "revpairwise"))[c("estimate", "SE")])
        """,
        oats,
    )
    assert_allclose(ours["estimate"], r["estimate"], atol=1e-4)
    assert_allclose(ours["se"], r["SE"], rtol=1e-5)


@pytest.mark.usefixtures("robjects")
def test_the_likelihood_is_never_below_lme4s_on_random_designs():
    found = pd.DataFrame([benchmark["compare"](2, number) for number in range(15)])
    assert found["failure"].tolist() == [""] * len(found)
    assert 0 < found["singular"].sum() < len(found)
    # Were the two fitting different models, ours could be higher throughout.
    assert np.median(np.abs(found["lead"])) < 1e-6


@pytest.mark.usefixtures("robjects")
def test_the_benchmark_fails_when_lme4_is_higher(monkeypatch, capsys):
    true_loglik = em.Fit.loglik.fget
    monkeypatch.setattr(em.Fit, "loglik", property(lambda m: true_loglik(m) - 1e-5))
    monkeypatch.setattr("sys.argv", ["against_lme4.py", "--designs", "1"])
    assert benchmark["main"]() == 1
    assert "FAILED design 0: 1e-05 below lme4" in capsys.readouterr().out
