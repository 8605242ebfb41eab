"""How correlations and variance functions are written, and what is refused."""

import numpy as np
import pandas as pd
import pytest

import ellipmix as em
from ellipmix._formulas.calls import as_correlation, as_variances


@pytest.mark.parametrize(
    ("nlme", "ours"),
    [
        ("corAR1()", "ar1(1)"),
        ("corAR1(0.3, form = ~week|id)", "ar1(week|id)"),
        ("nlme::corAR1(-.3, ~ 1 | a/b, fixed = FALSE)", "ar1(1|a/b)"),
        ("corCAR1(value = 0.2, form = ~ `my time`)", "car1(my time)"),
        ("corCompSymm(0.3, form = ~ age | id)", "cs(1|id)"),
        ("corCompSymm()", "cs"),
        ("corSymm(c(0.2, 0.1, -0.1), form = ~ 1 | id)", "unstructured(1|id)"),
        ("corARMA(c(0.8, 0.4), ~ t | id, 1, 1)", "arma(t|id, p=1, q=1)"),
        ("corARMA(form = ~ 1 | id, q = 2L)", "arma(1|id, q=2)"),
        ("corExp(1, form = ~ x + y, metric = 'man')", "exponential(x + y, metric=manhattan)"),
        (
            "corSpher(c(28, 0.2), ~ x + `a b` | g, nugget = T)",
            "spherical(x + `a b`|g, nugget=True)",
        ),
    ],
)
def test_nlme_correlations(nlme, ours):
    assert str(as_correlation(nlme)) == ours == str(as_correlation(ours))


@pytest.mark.parametrize(
    ("nlme", "ours"),
    [
        ("varIdent(c(Female = 0.5), ~ 1 | Sex)", ["ident(Sex)"]),
        ("varIdent(form = ~ 1 | arm*late)", ["ident(arm*late)"]),
        ("varFixed(~ age)", ["fixed(age)"]),
        ("varFixed(value = ~ age)", ["fixed(age)"]),
        ("varPower(0.5, form = ~ x | g)", ["power(x, by=g)"]),
        ("varConstPower(1, power = 0.5, form = ~ x)", ["const_power(x)"]),
        ("varPower()", ["power(fitted, own=True)"]),
        ("varExp(form = ~ fitted(.) | g)", ["exp(fitted, own=True, by=g)"]),
        ("varPower(form = ~ fitted(.))", ["power(fitted)"]),  # As in release 0.1.0.
        ("varComb(varIdent(form = ~ 1 | a*b), varExp(1, ~ age))", ["ident(a*b)", "exp(age)"]),
        ("ident(a:b) * power(x)", ["ident(a:b)", "power(x)"]),
    ],
)
def test_nlme_variances(nlme, ours):
    assert list(map(str, as_variances(nlme))) == ours
    assert as_variances(nlme) == as_variances(ours)


def test_rows_without_a_covariate_are_numbered_as_they_come(study):
    data = study.sample(frac=1, random_state=1)
    numbered = data.assign(place=data.groupby("id").cumcount())
    expected = em.fit("y ~ visit", numbered, correlation="ar1(place|id)")
    m = em.fit("y ~ visit", data, correlation="corAR1(form = ~1|id)")
    assert m.loglik == pytest.approx(expected.loglik, abs=1e-9)


@pytest.mark.parametrize("kind", ["ar1", "toeplitz", "antedependence"])
def test_labels_of_visits_go_in_the_order_of_time(study, kind):
    def loglik(visits):
        return em.fit("y ~ x", study.assign(v=visits), correlation=f"{kind}(v|id)").loglik

    names = np.array(["start", "early", "middle", "late", "end"])
    declared = pd.Categorical(names[study["visit"] - 1], names)
    assert loglik(declared) == pytest.approx(loglik(study["visit"]), abs=1e-9)
    assert loglik([f"week {7 + v}" for v in study["visit"]]) == pytest.approx(loglik(declared))
    with pytest.raises(em.EllipmixError, match="alphabetical order: early, end"):
        loglik(names[study["visit"] - 1])


def test_a_column_may_be_named_like_a_crossing(study):
    data = study.assign(**{"dose/kg": study["arm"]})
    expected = em.fit("y ~ x", data, variance="ident(arm)").loglik
    assert em.fit("y ~ x", data, variance="ident(`dose/kg`)").loglik == pytest.approx(expected)


def test_ident_by_a_factor_has_a_ratio_for_each_cell(study):
    cells = em.fit("y ~ x", study, variance="ident(arm:late)")
    assert cells.params.index[-3:].tolist() == ["ratio(a:yes)", "ratio(b:no)", "ratio(b:yes)"]
    assert em.fit("y ~ x", study, variance="ident(late, by=arm)").params.equals(cells.params)


@pytest.mark.parametrize(
    ("correlation", "message"),
    [
        ("arma(visit|id)", "needs the orders"),
        ("arma(visit|id, p=1.5)", "whole numbers"),
        ("arma(x|id, p=1)", "whole-numbered lags"),
        ("corARMA(c(1.2, 0), ~visit|id, p=1, q=1)", "stationary"),
        ("corARMA(0.3, ~visit|id, p=1, q=1)", "the 2 coefficients"),
        ("toeplitz(far|id)", "limit is 50"),
        ("ar1(visit|id, by=late)", "'late' varies within a group of 'id'"),
        ("ar1(visit|id, by=arms)", "Did you mean 'arm'"),
        ("ar1(visit|id, nugget=True)", "Its options are: by"),
        ("corAR1(0.3, ~visit|id, fixed = TRUE)", "holds one fixed"),
        ("corAR1(value = a, ~visit|id)", "must be numbers"),
        ("exponential(visit, x|id)", "coordinates as x \\+ y"),
        ("exponential(visit)", "needs groups.*nugget=True"),
        ("exponential(visit|arm)", "repeated within arm a.*nugget=True"),
        ("exponential(x + arm)", "must be numbers"),
        ("exponential(x, nugget=0.2)", "True or False"),
        ("exponential(x, metric=taxi)", "Unknown metric"),
        ("exponential(id|id, nugget=True)", "at one place"),
        ("corExp(c(1, 2), ~x, nugget = TRUE)", "between 0 and 1"),
        ("cs", "needs groups"),
        ("toeph(visit|id)", r"toeplitz\(visit\|id\)', variance='ident\(visit\)"),
        ("sp_exp(x, visit|id)", r"exponential\(x \+ visit\|id\)"),
    ],
)
def test_a_correlation_is_refused(study, correlation, message):
    with pytest.raises(em.EllipmixError, match=message):
        em.fit(
            "y ~ 1",
            study.assign(far=study["visit"] * (1 + study["id"]) ** 2),
            correlation=correlation,
        )


@pytest.mark.parametrize(
    ("variance", "message"),
    [
        ("power(x, own=True)", "own fitted values"),
        ("fixed(x, by=arm)", r"fixed\(x\) \* ident\(arm\)"),
        ("varPower(form = ~x, fixed = 0.5)", "holds one fixed"),
        ("ident(arm:visti)", "Did you mean 'visit'"),
        ("power(x, by=arm, by=late)", "twice"),
        ("const_power(zero)", "other than 0"),
    ],
)
def test_a_variance_function_is_refused(study, variance, message):
    with pytest.raises(em.EllipmixError, match=message):
        em.fit("y ~ 1", study.assign(zero=0), variance=variance)
