"""rbridge.validate: it agrees on right fits, and fails wrong ones."""

import json
import pickle

import numpy as np
import pytest

import ellipmix as em
from ellipmix import rbridge

pytestmark = pytest.mark.usefixtures("robjects")

LOGISTIC = "girth ~ A / (1 + exp((mid - age) / scale))", {"A": 190, "mid": 700, "scale": 350}
KINETICS = {"Vm": 200, "K": 0.05}


@pytest.fixture(scope="module")
def fits(jaws, oats):
    """A fit for each of R's functions, with the package in which to find it."""
    orange, growth = em.datasets.orange(), "distance ~ age + sex"
    curve = em.fit_nonlinear("rate ~ Vm*conc/(K + conc)", em.datasets.puromycin(), KINETICS)
    return {
        "lm": (em.fit(growth, jaws, weights="w", variance="fixed(age)"), "lme4"),
        "lmer": (em.fit(growth, jaws, "~age|subject"), "lme4"),
        "nls": (curve, "lme4"),
        "gls": (em.fit(growth, jaws, correlation="ar1(visit|subject)"), "nlme"),
        "lme": (em.fit(growth, jaws, "~age|subject", variance="ident(sex)"), "nlme"),
        "gnls": (curve, "nlme"),
        "nlme": (em.fit_nonlinear(LOGISTIC[0], orange, LOGISTIC[1], "~0+age|tree"), "nlme"),
    }


ENGINES = ["lm", "lmer", "nls", "gls", "lme", "gnls", "nlme"]


def assert_agrees_unaided(result):
    assert result.ok, result
    assert result.higher == "neither"
    assert not any("our estimates" in note for note in result.notes), result


def failing(result):
    return result.table.index[~result.table["ok"]].tolist()


def altered(m, attribute, change):
    """A fit that reports a wrong value for one public attribute."""
    true_value = getattr(em.Fit, attribute).fget
    wrong = type("Wrong", (em.Fit,), {attribute: property(lambda self: change(true_value(self)))})
    return wrong(m._solution, m._reader)


@pytest.mark.parametrize("engine", ENGINES)
def test_each_function_of_r_agrees(fits, engine):
    m, against = fits[engine]
    result = rbridge.validate(m, against)
    assert_agrees_unaided(result)
    assert result.engine == engine
    errors = [f"se({name})" for name in m.coef.index]
    assert sorted(result.table.index) == sorted([*m.params.index, *errors, "logLik", "LR"])


@pytest.mark.parametrize("against", ["nlme", "lme4"])
@pytest.mark.parametrize(
    "formula",
    [
        "distance ~ age + sex + offset(w) + (age || subject)",
        "distance ~ age + (1 | subject) + (0 + w | subject)",
        "grain ~ nitro + variety + (1 | block/variety)",
    ],
)
def test_random_structures_with_weights(jaws, oats, formula, against):
    data, weights = (oats, "dose") if formula.startswith("grain") else (jaws, "w")
    assert rbridge.validate(em.fit(formula, data, weights=weights), against).ok


@pytest.mark.parametrize(
    ("correlation", "variance"),
    [
        ("ar1(age)", None),  # Only even lags.
        ("ar1(half)", "power(age)"),  # Whole lags between times that are not whole.
        ("car1(age)", "ident(sex)"),
        ("cs", ["exp(age)", "ident(sex)", "fixed(w)"]),
        ("unstructured(age)", "ident(age)"),
    ],
)
def test_residual_structures(jaws, correlation, variance):
    data = jaws.assign(half=jaws["visit"] + 0.5)
    m = em.fit("distance ~ age", data, groups="subject", correlation=correlation, variance=variance)
    assert_agrees_unaided(rbridge.validate(m))


def test_a_correlation_within_finer_groups(oats):
    m = em.fit("grain ~ nitro + (1|block)", oats, correlation="ar1(dose|block:variety)")
    assert_agrees_unaided(rbridge.validate(m))


def test_inner_groupings_that_cross_go_to_lme4(oats):
    m = em.fit("grain ~ nitro + (1|block/variety) + (1|block:dose)", oats)
    assert rbridge.validate(m, "lme4").ok
    with pytest.raises(em.EllipmixError, match=r"crosses 'block:variety'\. Use against='lme4'"):
        rbridge.validate(m, "nlme")


def test_the_functions_of_a_curve_mean_the_same_in_r():
    mean = "Vm * erf(conc/K) - sin(pi*conc) + 9*np.log1p(conc)^2 + plogis(-conc) * abs(log2(conc))"
    m = em.fit_nonlinear(f"rate ~ {mean}", em.datasets.puromycin(), {"Vm": 200, "K": 0.1})
    assert_agrees_unaided(rbridge.validate(m, "lme4"))


@pytest.mark.parametrize("against", ["nlme", "lme4"])
def test_a_singular_fit(oats, against):
    m = em.fit("grain ~ nitro + (nitro|block)", oats)
    assert m.singular
    assert rbridge.validate(m, against).ok


@pytest.mark.parametrize("against", ["nlme", "lme4"])
def test_where_r_stops_short_it_confirms_our_maximum(jaws, against):
    """Calendar years defeat R's search. Shifting them changes nothing, which gives the truth."""
    m = em.fit("distance ~ year + sex + (year|subject)", jaws.assign(year=jaws["age"] + 2000))
    result = rbridge.validate(m, against)
    assert result.ok
    assert result.higher == "ellipmix"
    assert "began at our estimates" in result.notes[0]
    centred = rbridge.validate(em.fit("distance ~ age + sex + (age|subject)", jaws), against)
    assert result.table["R"]["logLik"] == pytest.approx(centred.table["R"]["logLik"], abs=1e-5)


def test_names_missing_values_and_aliased_columns_do_not_reach_r(jaws):
    names = {"age": "stop('age') # $x", "subject": "if", "distance": "größe (mm)"}
    data = jaws.assign(twin=jaws["age"] * 2, sex=jaws["sex"] + '"); stop("').rename(columns=names)
    data.iloc[3, data.columns.get_loc("sex")] = None
    with pytest.warns(em.EllipmixWarning, match="Dropped"):
        m = em.fit("`größe (mm)` ~ `stop('age') # $x` + sex + twin", data, "~1|`if`")
    assert_agrees_unaided(rbridge.validate(m))


@pytest.mark.parametrize(
    ("hypothesis", "null"),
    [
        (None, "distance ~ age"),
        ("age = 0.5", "distance ~ sex + offset(age / 2)"),
        ("sex[T.Male] - 2*age = 1", "distance ~ I(age + 2 * male) + offset(male)"),
        (["age", "sex"], "distance ~ 1"),
    ],
)
def test_lr_is_that_of_the_null_model_written_out_in_r(in_r, jaws, fits, hypothesis, null):
    expected = in_r(
        f"""
        d$male <- as.numeric(d$sex == "Male")
        fit <- function(fixed) {{
          formula <- update(fixed, . ~ . + (age | subject))
          logLik(lme4::lmer(formula, d, REML = FALSE, control = lme4::lmerControl("bobyqa")))
        }}
        list(lr = 2 * (fit(distance ~ age + sex) - fit({null})))
        """,
        jaws,
    )
    result = rbridge.validate(fits["lmer"][0], "lme4", hypothesis=hypothesis)
    assert result.ok
    assert result.table["R"]["LR"] == pytest.approx(expected["lr"][0], abs=1e-5)


def test_the_default_hypothesis_respects_marginality(jaws):
    result = rbridge.validate(em.fit("distance ~ age * sex", jaws))
    assert result.hypothesis == "age:sex[T.Male] = 0"


def test_one_coefficient_leaves_no_lr_and_says_so(jaws):
    result = rbridge.validate(em.fit("distance ~ 1 + (1|subject)", jaws))
    assert result.ok
    assert result.hypothesis is None
    assert "LR" not in result.table.index
    assert "LR is not compared" in str(result)


@pytest.mark.parametrize(
    ("attribute", "change", "rows"),
    [
        ("coef", lambda coef: coef * [1, 1, 1.002], ["sex[T.Male]"]),
        ("se", lambda se: se * [1, (92 / 89) ** 0.5, 1], ["se(age)"]),  # nlme's sqrt(N / (N - p))
        ("se", lambda se: se * [1, np.nan, 1], ["se(age)"]),
        ("delta", lambda d: d * (1.01 - 0.01 * np.eye(2)), ["cov(Intercept,age|subject)"]),
        ("sigma2", lambda value: value * 1.002, ["sigma2"]),
        ("loglik", lambda value: value + 1e-4, ["logLik"]),
        ("loglik", lambda value: value - 1e-4, ["logLik"]),
    ],
)
@pytest.mark.parametrize("engine", ["lme", "lmer"])
def test_one_wrong_figure_fails_in_its_own_row(fits, engine, attribute, change, rows):
    m, against = fits[engine]
    result = rbridge.validate(altered(m, attribute, change), against)
    assert not result
    assert failing(result) == rows
    assert f"the fits DIFFER in {rows[0]}" in str(result)


@pytest.mark.parametrize("engine", ENGINES)
def test_r_does_not_adopt_wrong_estimates_when_it_starts_from_them(fits, engine):
    m, against = fits[engine]
    result = rbridge.validate(altered(m, "params", lambda params: params * 1.02), against)
    assert m.coef.index[1] in failing(result)
    assert result.table["R"].iloc[1] == pytest.approx(m.coef.iloc[1], rel=1e-4)


def test_a_curve_without_standard_errors_asks_for_a_hypothesis(fits):
    with pytest.raises(em.EllipmixError, match="Give `hypothesis`"):
        rbridge.validate(altered(fits["nls"][0], "se", lambda se: se * np.nan))


def test_a_wrong_lr_fails(fits, monkeypatch):
    monkeypatch.setattr(em.TestResult, "lr", property(lambda test: test.values["LR"] + 1e-3))
    assert failing(rbridge.validate(*fits["lmer"])) == ["LR"]


def test_a_lower_likelihood_is_put_down_to_us(fits):
    result = rbridge.validate(altered(fits["lme"][0], "loglik", lambda value: value - 1))
    assert result.higher == "R"
    assert "NOT the maximum" in str(result)


def test_the_result_is_plain_data(fits, capfd):
    result = rbridge.validate(*fits["lme"])
    assert capfd.readouterr() == ("", "")
    assert json.loads(json.dumps(result.to_dict()))["ok"] is True
    assert str(pickle.loads(pickle.dumps(result))) == str(result)
    assert result.to_frame().columns[0] == "quantity"
    assert max(map(len, str(result).splitlines())) <= 100


def test_the_users_own_r_session_does_not_interfere(robjects, fits):
    from rpy2.robjects import numpy2ri

    robjects.r("vcov <- function(...) stop('masked'); y <- 'mine'")
    try:
        with (robjects.default_converter + numpy2ri.converter).context():
            assert rbridge.validate(*fits["gls"]).ok
        assert robjects.globalenv["y"][0] == "mine"
    finally:
        robjects.r("rm(vcov, y)")
