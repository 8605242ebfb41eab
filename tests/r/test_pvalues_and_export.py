"""rbridge.compare_pvalues and rbridge.to_r."""

import numpy as np
import pytest
import scipy
from numpy.testing import assert_allclose

import ellipmix as em
from ellipmix import rbridge

pytestmark = pytest.mark.usefixtures("robjects")

F_TESTS = ["Kenward-Roger", "Satterthwaite"]


@pytest.mark.parametrize(
    ("bar", "hypothesis", "full", "null"),
    [
        ("(1 | block/variety)", "variety", "grain", "nitro"),
        ("(nitro || block)", "variety", "grain", "nitro"),
        ("(1 | block/variety)", "nitro = 60", "I(grain - 60 * nitro)", "variety"),
    ],
)
def test_f_tests_are_those_of_two_models_written_out_in_r(in_r, oats, bar, hypothesis, full, null):
    m = em.fit(f"grain ~ nitro + variety + {bar}", oats)
    r = in_r(
        f"""
        control <- lme4::lmerControl("bobyqa")
        full <- lmerTest::lmer({full} ~ nitro + variety + {bar}, d, control = control)
        null <- lme4::lmer({full} ~ {null} + {bar}, d, control = control)
        kr <- pbkrtest::KRmodcomp(as(full, "lmerMod"), null)$test["Ftest", ]
        satterthwaite <- anova(full)["{hypothesis.split()[0]}", ]
        list(kr = unlist(kr[c("stat", "ddf", "p.value")]),
             satterthwaite = unlist(satterthwaite[c("F value", "DenDF", "Pr(>F)")]))
        """,
        oats,
    )
    table, test = rbridge.compare_pvalues(m, hypothesis).table, m.test(hypothesis)
    assert_allclose(table.loc[F_TESTS], [r["kr"], r["satterthwaite"]], rtol=1e-4)
    assert table["pvalue"][test.statistic] == test.pvalue


def test_in_a_balanced_split_plot_both_are_the_classical_f_test(in_r):
    data = em.datasets.oats()
    m = em.fit("grain ~ nitro + variety + (1|block/variety)", data)
    r = in_r(
        """
        strata <- summary(aov(grain ~ nitro + variety + Error(block / variety), d))
        plots <- strata[["Error: block:variety"]][[1]]
        list(test = c(plots[1, "F value"], plots[2, "Df"], plots[1, "Pr(>F)"]))
        """,
        data,
    )
    table = rbridge.compare_pvalues(m, "variety").table
    assert_allclose(table.loc[F_TESTS], [r["test"]] * 2, rtol=1e-5)


def test_weights_reach_both_f_tests(in_r, jaws):
    m = em.fit("distance ~ age + sex + (1|subject)", jaws, weights="w")
    r = in_r(
        """
        weighted <- lmerTest::lmer(distance ~ age + sex + (1 | subject), d, weights = w)
        d$s <- sqrt(d$w)
        scaled <- lme4::lmer(I(s * distance) ~ 0 + s + I(s * age) + I(s * (sex == "Male") + 0) +
                               (0 + s | subject), d)
        list(kr = pbkrtest::KRmodcomp(scaled, rbind(c(0, 1, 0)))$test["Ftest", "stat"],
             satterthwaite = anova(weighted)["age", "F value"])
        """,
        jaws,
    )
    found = rbridge.compare_pvalues(m, "age").table["statistic"]
    assert_allclose(found[F_TESTS], [r["kr"][0], r["satterthwaite"][0]], rtol=1e-4)


def test_without_random_effects_the_test_is_exact():
    data = em.datasets.stackloss()
    line = scipy.stats.linregress(data["acid"], data["loss"] - 0.2 * data["acid"])
    result = rbridge.compare_pvalues(em.fit("loss ~ acid", data), "acid = 0.2")
    expected = [(line.slope / line.stderr) ** 2, len(data) - 2, line.pvalue]
    assert_allclose(result.table.loc["Exact F"], expected)
    assert result.to_frame()["test"].tolist() == ["r", "r*", "Exact F"]


def test_an_f_test_that_fails_in_r_is_unavailable_with_the_reason(jaws, monkeypatch):
    broken = {"Kenward-Roger": ("fit_nlme", "nlme")}  # This stops, given a test's arguments.
    monkeypatch.setattr(rbridge._pvalues, "_MIXED_TESTS", broken)
    result = rbridge.compare_pvalues(em.fit("distance ~ age + (1|subject)", jaws), "age")
    assert result.table.loc["Kenward-Roger"].isna().all()
    assert "Kenward-Roger is unavailable. R stopped with:" in str(result)


def test_a_fit_answers_rs_generics_and_survives_saving(robjects, jaws, tmp_path):
    m = em.fit("distance ~ age + sex + (age|subject)", jaws, family="student(4)")
    path = str(tmp_path / "fit.rds")
    robjects.r["saveRDS"](rbridge.to_r(m), path)
    fit = robjects.r["readRDS"](path)

    def value(code):
        return list(robjects.r(f"function(fit) {code}")(fit))

    assert value("coef(fit)[['sex[T.Male]']]") == [m.coef["sex[T.Male]"]]
    assert value("fit$delta['age', 'Intercept']") == [m.delta.loc["age", "Intercept"]]
    assert value("fit$vcov['age', 'age']") == pytest.approx([m.se["age"] ** 2])
    assert value("c(AIC(fit$logLik), BIC(fit$logLik))") == pytest.approx([m.aic, m.bic])
    assert value("fitted(fit) + residuals(fit)") == pytest.approx(jaws["distance"].tolist())
    assert value("names(fitted(fit))") == [str(label) for label in jaws.index]
    assert value("c(fit$family, class(fit$converged))") == ["student(4)", "logical"]


def test_a_general_fit_has_no_sigma2_or_delta(robjects):
    data = em.datasets.stackloss()
    m = em.fit_general(
        "loss", data, mean=lambda a, air: a * air, scatter=lambda s, air: s * air,
        start={"a": 0.3, "s": 1.0}, bounds={"s": (0, None)},
    )  # fmt: skip
    summary = robjects.r("function(fit) c(coef(fit), length(fit$sigma2), length(fit$delta))")
    assert_allclose(summary(rbridge.to_r(m)), [data["loss"].sum() / data["air"].sum(), 0, 0])


def test_a_test_is_an_htest(robjects, jaws):
    test = em.fit("distance ~ age + sex + (1|subject)", jaws).test("sex", "greater")
    found = rbridge.to_r(test)
    assert list(found.rclass) == ["htest"]
    assert found.rx2("p.value")[0] == test.pvalue
    assert np.array(found.rx2("statistics")).tolist() == list(test.values.values())
    assert f"r* = {test.r_star:.5g}, df = 1" in str(found)
    assert "alternative hypothesis: greater" in str(found)


def test_a_bootstrap_test_is_not_called_adjusted(jaws):
    m = em.fit("distance ~ age + (1|subject)", jaws)
    test = m.test("var(Intercept|subject) = 0", nsim=99)
    assert rbridge.to_r(test).rx2("method")[0].startswith("Parametric bootstrap")
