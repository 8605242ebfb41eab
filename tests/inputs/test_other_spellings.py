"""What users of R and of other packages type works as it does there, or leads to our spelling."""

import pickle
import re
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import ellipmix as em

FILES = Path(__file__).with_name("files")
TRIAL = em.read_table(FILES / "trial.csv")

# rank and logLik() of R 4.2.2's lm() with the same text, on trial.csv.
FROM_R = [
    ("y ~ week %in% arm", 3, -74.17878738),
    ("y ~ late*week %in% arm", 6, -73.99747724),
    ("y ~ week %in% (arm + late)", 5, -74.13273383),
    ("y ~ late/week %in% arm", 6, -73.99747724),
    ("y ~ I(week + 1 %in% c(1, 2))", 2, -86.42946143),
    ("y ~ I(week*id %in% c(1, 2, 5))", 2, -90.00863813),
    ("y ~ I(id - week^2 %in% c(1, 4))", 2, -82.54877536),
    ("y ~ I(week*id %% 4)", 2, -77.42158843),
    ("y ~ I(-id %/% 5)", 2, -80.74262531),
    ("y ~ I(id %% 3 %in% c(1))", 2, -89.22537730),
    ("y ~ ns(id, knots = c(3, 7), Boundary.knots = c(1, 10))", 4, -80.21103865),
    ("y ~ splines::ns(week, 2)", 3, -86.36126992),
]


@pytest.mark.parametrize(("formula", "rank", "loglik"), FROM_R)
def test_operators_and_splines_mean_what_they_do_in_r(formula, rank, loglik):
    fit = pickle.loads(pickle.dumps(em.fit(formula, TRIAL)))
    assert (len(fit.coef), fit.loglik) == (rank, pytest.approx(loglik, abs=1e-7))


def test_a_natural_spline_has_r_s_coefficients_and_goes_on_straight():
    fit = em.fit("y ~ ns(id, 3)", TRIAL)  # coef() and predict() of R's lm()
    np.testing.assert_allclose(fit.coef, [9.907430924, 0.29918894, 2.162309478, 2.805449741], 1e-7)
    predicted = fit.predict({"id": [-2, 4.5, 20]})
    np.testing.assert_allclose(predicted, [9.82765512, 10.10609484, 19.04815173])


def test_the_users_own_function_keeps_a_name_that_is_now_built_in():
    def logit(x):
        return x

    assert em.fit("y ~ logit(id)", TRIAL).loglik == pytest.approx(em.fit("y ~ id", TRIAL).loglik)


def test_fits_stored_by_the_first_release_keep_its_meaning_of_in():
    """Release 0.1.0 wrote the pickle: each fit with its coefficients."""
    stored = FILES.parents[1] / "reports" / "pickles" / "format-1-in.pickle"
    for fit, coefficients in pickle.loads(stored.read_bytes()):
        assert fit.coef.to_dict() == pytest.approx(coefficients)
        assert pickle.loads(pickle.dumps(fit)).coef.to_dict() == pytest.approx(coefficients)


@pytest.mark.parametrize(
    "terms", ["0 + flag + (1|id)", "flag:week", "I(week > 1):id", "(0 + flag|id)"]
)
def test_true_and_false_are_warned_of_where_r_would_fit_another_model(terms):
    with pytest.warns(em.EllipmixWarning, match=r"for R's model, write factor\("):
        em.fit(f"y ~ {terms}", TRIAL)


def test_true_and_false_are_quiet_where_the_model_is_clear():
    # lme4: logLik(lmer(y ~ 0 + flag + (1|id), REML = FALSE))
    assert em.fit("y ~ 0 + factor(flag) + (1|id)", TRIAL).loglik == pytest.approx(-78.242145)
    for terms in ("flag*week", "0 + flag + late", "0 + as.numeric(flag)"):
        assert em.fit(f"y ~ {terms}", TRIAL).notes == ()


@pytest.mark.parametrize(
    ("formula", "advice"),
    [
        ("y ~ us(week|id)", "correlation='unstructured(week|id)', variance='ident(week)'"),
        ("y ~ us(week|id)", "write (week|id)"),
        ("y ~ cs(week|id)", "correlation='cs(id)'"),
        ("y ~ ar1(week + 0|id)", "correlation='ar1(week|id)'"),
        ("y ~ diag(week|id)", "(week||id)"),
        ("y ~ arm*week + Error(id/week)", "Write (1|id) if"),
        ("y ~ Error(id/(week*late))", "(1|id) + (1|id:week) + (1|id:late)"),
        ("y ~ corAR1(form = ~1|id)", "correlation='corAR1(...)'"),
        ("cbind(y, week) ~ arm", "fit_general"),
        ("y ~ max(week, 0)", "pmax(a, b)"),
        ("y ~ s(week)", "ns(x, 3)"),
        ("y ~ lag(week)", "as a column"),
        ("y ~ lgo(week)", "Did you mean 'log'"),
    ],
)
def test_another_package_s_spelling_leads_to_ours(formula, advice):
    with pytest.raises(em.EllipmixError, match=re.escape(advice)):
        em.fit(formula, TRIAL)


@pytest.mark.parametrize("term", ["csh(week|id)", "toep(week|id)", "adh(week|arm/id)"])
def test_the_advice_on_a_structure_can_be_followed(term):
    with pytest.raises(em.EllipmixError) as refusal:
        em.fit(f"y ~ arm + {term}", TRIAL)
    options = dict(re.findall(r"(correlation|variance)='(.*?)'", str(refusal.value)))
    assert len(em.fit("y ~ arm*week", TRIAL, **options).params) > 5


@pytest.mark.parametrize(
    ("terms", "family"),
    [("arcsin(week)", "normal"), ("cor(week)", "normal"), ("arm", "binomial"), ("arm", "poisson")],
)
def test_no_name_is_suggested_that_means_something_else(terms, family):
    with pytest.raises(em.EllipmixError, match=r"^Unknown \w+ '\w+'\. Available"):
        em.fit(f"y ~ {terms}", TRIAL, family=family)


@pytest.mark.parametrize(
    "hypothesis", ["arm[T.ctl]", "arm[T.drug] = arm[ctl]", "armctl = 0", "week:arm[T.ctl]"]
)
def test_a_hypothesis_on_the_reference_level_is_told_so(hypothesis):
    with pytest.raises(em.EllipmixError, match="'ctl' is the reference level of arm"):
        em.fit("y ~ arm*week", TRIAL).test(hypothesis)


@pytest.mark.parametrize("gone", ["log(z) - log(z)", "z.abs() - z.abs()", "I(z*id) - I(z*id)"])
def test_a_fit_whose_formula_takes_a_term_away_again_can_be_stored(gone):
    fit = em.fit(f"y ~ week + {gone}", TRIAL.assign(z=2.0))
    pd.testing.assert_series_equal(pickle.loads(pickle.dumps(fit)).coef, fit.coef)


def test_a_fixed_factor_around_the_groups_leads_to_the_inner_grouping():
    with pytest.raises(em.EllipmixError, match=re.escape("(1|arm:id)")):
        em.fit("y ~ arm + (1|arm/id)", TRIAL)
