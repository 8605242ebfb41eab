"""Means and contrasts against emmeans, on lme4's REML fit with Kenward-Roger's df."""

import numpy as np
import pandas as pd
import pytest

import ellipmix as em


@pytest.fixture(scope="module")
def trial():
    rng, animal = np.random.default_rng(5), np.arange(96) // 4
    data = pd.DataFrame({"id": animal, "week": np.tile([0, 1, 2, 4], 24), "x": rng.gamma(4, 1, 96)})
    data["arm"], data["sex"] = np.array(list("abc"))[animal % 3], np.where(animal < 10, "f", "m")
    data["visit"], data["old"] = "v" + data["week"].astype(str), 1.0 * (animal % 5 == 0)
    data["cage"] = data["arm"] + (animal % np.where(animal % 3, 2, 4) // 1).astype(str)
    data["w"] = rng.uniform(0.5, 2, 96)
    noise = rng.normal(size=24)[animal] + rng.normal(size=96)
    data["y"] = 12 + (0.4 + 0.2 * (animal % 3)) * data["week"] + 0.3 * data["x"] + noise
    return data.sample(frac=0.85, random_state=2)


EMPTY_CELL = "not (arm == 'c' and week == 4)"
CASES = [
    ("y ~ arm + week", {}),
    ("y ~ arm * visit", {}),
    ("y ~ arm * visit", {"by": "visit"}),
    ("y ~ arm * visit + sex", {"weights": "proportional"}),
    ("y ~ arm * sex * visit", {"by": "sex", "weights": "proportional"}),
    ("y ~ arm * week + x", {"by": "week", "at": {"week": [1, 3]}}),
    ("y ~ arm * week", {"at": {"week": [0, 1, 4]}}),
    ("y ~ arm * visit", {"at": {"visit": ["v2", "v4"]}}),
    ("y ~ arm * poly(week, 2)", {"at": {"week": [3]}}),
    ("y ~ arm * log(x)", {}),
    ("y ~ arm * (x + I(x^2))", {}),
    ("y ~ arm * factor(week)", {}),
    ("y ~ arm * old + sex", {}),
    ("y ~ arm * week + offset(x)", {}),
    ("y ~ arm * week + sex:week", {"slope": "week"}),
    ("y ~ arm * sex * week", {"slope": "week", "by": "sex"}),
    ("log(y) ~ arm * visit", {"by": "visit", "scale": "response"}),
    ("log10(y + 1) ~ arm + x", {"scale": "response"}),
    ("y ~ arm + cage + week", {}),
    ("y ~ arm / cage + week", {"weights": "proportional"}),
    ("y ~ arm * visit", {"rows": EMPTY_CELL, "by": "visit"}),
    ("y ~ arm * visit", {"rows": EMPTY_CELL}),
    # emmeans 1.8 sees the prior weights only if the formula calls a function.
    ("y ~ arm * visit + sex + log(x)", {"prior": "w", "weights": "proportional"}),
    ("y ~ arm + visit + sex", {"at": {"visit": ["v2", "v4"]}, "weights": "proportional"}),
    ("y ~ arm * week + (week|id)", {}),
    ("y ~ arm * visit + (1|cage/id)", {"by": "visit"}),
]


def in_r_words(options):
    def vector(values):
        return f"c({', '.join(map(repr, values))})"

    at = ", ".join(f"{name} = {vector(values)}" for name, values in options.get("at", {}).items())
    words = {"by": "by", "weights": "weights", "scale": "type", "slope": "var"}
    given = [f"{words[key]} = {options[key]!r}" for key in words if key in options]
    return ", ".join([f"at = list({at})", *given])


@pytest.mark.filterwarnings("ignore:Dropped from the model", "ignore:.*cannot be estimated")
@pytest.mark.parametrize(("formula", "options"), CASES)
def test_means_and_pairs(in_r, trial, formula, options):
    options = dict(options)
    data, prior = trial.query(options.pop("rows", "y > 0")), options.pop("prior", None)
    formula += " + (1|id)" * ("|" not in formula)
    code = f"""library(emmeans)
        control <- lme4::lmerControl("bobyqa", optCtrl = list(rhoend = 1e-12), calc.derivs = FALSE)
        m <- lme4::lmer({formula}, d, weights = {prior or "NULL"}, control = control)
        grid <- {"emtrends" if "slope" in options else "emmeans"}(
          m, "arm", {in_r_words(options)}, lmer.df = "kenward-roger")
        numbers <- function(x) {{
          table <- summary(x, infer = TRUE)
          c(as.matrix(table[c(attr(table, "estName"), "lower.CL", "upper.CL", "p.value")]))
        }}
        list(means = numbers(grid), pairs = numbers(pairs(grid, reverse = TRUE)))"""
    expected = {name: found.reshape(4, -1).T for name, found in in_r(code, data).items()}
    m = em.fit(formula, data, weights=prior, reml=True)
    for name, ask in (("means", m.means), ("pairs", m.contrasts)):
        found = ask("arm", **options, method="kenward-roger")
        assert found["estimate"].tolist() == pytest.approx(
            expected[name][:, 0], abs=1e-6, nan_ok=True
        )
        if prior:  # pbkrtest overlooks the weights.
            continue
        # R's qtukey() is accurate to four decimals.
        ends = found[["lower", "upper"]].to_numpy()
        assert ends == pytest.approx(expected[name][:, 1:3], abs=2e-4, nan_ok=True)
        # Beside a pair that it cannot estimate, emmeans rounds the df of Tukey's p-values.
        if name == "pairs" and found["estimate"].notna().all():
            assert found["pvalue"].tolist() == pytest.approx(
                expected[name][:, 3], abs=1e-5, nan_ok=True
            )


@pytest.mark.parametrize(
    ("kind", "options", "theirs"),
    [
        ("control", {}, "'trt.vs.ctrl', adjust = 'mvt'"),
        ("control", {"alternative": "greater"}, "'trt.vs.ctrl', adjust = 'mvt', side = '>'"),
        (
            "control",
            {"reference": "v2", "adjust": "holm"},
            "'trt.vs.ctrl', ref = 3, adjust = 'holm'",
        ),
        ("consecutive", {}, "'consec'"),
        ("consecutive", {"adjust": "sidak"}, "'consec', adjust = 'sidak'"),
        ("consecutive", {"adjust": "scheffe"}, "'consec', adjust = 'scheffe'"),
        ("polynomial", {"adjust": "bonferroni"}, "'poly', adjust = 'bonferroni'"),
        ({"late": [-0.5, -0.5, 0, 1]}, {}, "list(late = c(-0.5, -0.5, 0, 1))"),
    ],
)
def test_kinds_and_rules(in_r, trial, kind, options, theirs):
    formula = "y ~ visit + arm + (1|id)"
    code = f"""library(emmeans); set.seed(1)
        found <- contrast(emmeans(lme4::lmer({formula}, d), "visit", data = d), {theirs})
        table <- summary(found, infer = TRUE{", side = '>'" * ("side" in theirs)})
        as.list(table[c("estimate", "lower.CL", "p.value")])"""
    expected = in_r(code, trial)
    found = em.fit(formula, trial).contrasts("visit", kind, **options, method="kenward-roger")
    # emmeans' multivariate rule is Monte Carlo, to about 0.001, and rounds the df down.
    within = 5e-3 if "mvt" in theirs or theirs == "'consec'" else 1e-5
    assert found["estimate"].tolist() == pytest.approx(expected["estimate"], abs=1e-5)
    assert found["lower"].tolist() == pytest.approx(expected["lower.CL"], abs=within)
    assert found["pvalue"].tolist() == pytest.approx(expected["p.value"], abs=within / 3)


def test_differences_of_differences(in_r, trial):
    formula = "y ~ arm * visit + (1|id)"
    code = f"""grid <- emmeans::emmeans(lme4::lmer({formula}, d), c("arm", "visit"), data = d)
        found <- emmeans::contrast(grid, interaction = c("trt.vs.ctrl", "consec"), adjust = "none")
        as.list(summary(found)[c("estimate", "p.value")])"""
    expected, kinds = in_r(code, trial), ["control", "consecutive"]
    found = em.fit(formula, trial).contrasts("arm:visit", kinds, method="kenward-roger")
    assert found["estimate"].tolist() == pytest.approx(expected["estimate"], abs=1e-5)
    assert found["pvalue"].tolist() == pytest.approx(expected["p.value"], abs=1e-5)
