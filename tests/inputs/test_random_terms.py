"""Random terms, groups, residual structures and families, as users spell them."""

import numpy as np
import pandas as pd
import pytest

import ellipmix as em

# The log-likelihoods of lme4 1.1-31's lmer(REML = FALSE), with the first spelling.
SPELLINGS = [
    (-137.09073190, ["(1|id)", "~1|id", "1 | id", "~ (1|factor(id))", "~1|`id`"]),
    (-137.09073190, ["(1|site:arm)", "~1|interaction(site, arm)"]),
    (-121.14861481, ["(t|id)", "~t|id", "~ 1 + t | id", "(I(t - 2) | id)"]),
    (-121.80459164, ["(t||id)", "~t||id", "(1|id) + (0 + t|id)", ["~1|id", "~t - 1|id"]]),
    (-147.39803860, ["(0 + t|id)", "~ -1 + t|id"]),
    (-135.86569525, ["(1|site/id)", "~1|site/arm", "(1|id) + (1|site)", "(1|site) + (1|site:arm)"]),
    (-119.03482942, ["(1|site) + (t|id)", ["~t|id", "~1|site"]]),
]


@pytest.mark.parametrize(("loglik", "spellings"), SPELLINGS)
def test_every_spelling_is_lme4s_model(data, loglik, spellings):
    fits = [em.fit("y ~ x", data, random) for random in spellings]
    fits += [em.fit(f"y ~ x + {spellings[0]}", data), em.fit(f"y ~ {spellings[0]} + x", data)]
    assert [fit.loglik for fit in fits] == pytest.approx([loglik] * len(fits), abs=1e-7)


def test_a_model_may_have_no_coefficient(data):
    assert em.fit("y ~ 0 + (1|id)", data).loglik == pytest.approx(-165.34573158, abs=1e-7)  # lme4


@pytest.mark.filterwarnings("ignore:Under normal errors, groups=")
def test_the_outermost_factor_is_the_independent_unit(data):
    assert em.fit("y ~ x + (1|id) + (1|site)", data).ngroups == 4
    assert em.fit("y ~ x + (1|id)", data, groups="site").ngroups == 4
    assert em.fit("y ~ x", data, groups="site:arm").ngroups == 12
    assert em.fit("y ~ x", data.rename(columns={"id": "a/b"}), groups="a/b").ngroups == 12


@pytest.mark.parametrize(
    ("formula", "options", "message"),
    [
        ("y ~ x + (1|id) + (1|t)", {"family": "student(4)"}, "crossed, which leaves one"),
        ("y ~ x + (1|site*arm)", {}, "crossed factors a term each"),
        ("y ~ x", {"random": "~1|site + arm"}, "crossed factors a term each"),
        ("y ~ x + (1|site)", {"groups": "arm"}, "crossed"),
        ("y ~ x + (1|site)", {"correlation": "cs(t)", "family": "student(4)"}, "crossed"),
        ("y ~ x + (1|site)", {"groups": "id"}, "'id' are not independent"),
        ("y ~ x", {"groups": "site/id"}, "independent units alone"),
        ("y ~ x", {"groups": [1, 2]}, "name of a column"),
        ("y ~ x + (1|one)", {}, "'one' has one group"),
        ("y ~ x + (1|row)", {}, "Each group of 'row' has one row"),
        ("one ~ x + (1|id)", {}, "is constant"),
        ("y ~ x + y", {}, "fit y exactly"),
        ("y ~ factor(row)", {}, "more parameters than 60 rows"),
        ("id ~ x + (1|id)", {}, "unbounded"),
        ("y ~ x + (0 + factor(t)|id)", {}, "more parameters than the data identify"),
        ("y ~ x + (arm|id)", {}, "more parameters than the data identify"),
        ("y ~ x + (1|id)", {"correlation": "cs"}, "more parameters than the data identify"),
        ("y ~ x + (1|id) + (t|id)", {}, "Intercept of 'id' is in the model twice"),
        ("y ~ x + (t + I(2*t)|id)", {}, "combinations of each other"),
        ("y ~ site + (1|site)", {}, "already fit"),
        ("y ~ x + (0|id)", {}, "has no effects"),
        ("y ~ x + (1|ids)", {}, "Did you mean 'id'"),
        ("y ~ x", {"random": "~t"}, "grouping factor after a bar"),
        ("y ~ x", {"random": "x ~ 1|id"}, "Only a curve"),
        ("y ~ x", {"family": "studnet(4)"}, "Did you mean 'student'"),
        ("y ~ x", {"family": "student(four)"}, "must be a number"),
        ("y ~ x", {"family": "student(4, 5)"}, r"Write student\(df\)"),
        ("y ~ x", {"family": 4}, "A family is a text"),
        ("y ~ x", {"correlation": "ar1(t)"}, "needs groups"),
        ("y ~ x", {"correlation": "ar2(t|id)"}, "Did you mean 'ar1'"),
        ("y ~ x + (1|id)", {"correlation": "ar1"}, r"Write ar1\(column\)"),
        ("y ~ x", {"correlation": "ar1(z|id)"}, r"Use car1\(z\)"),
        ("y ~ x", {"correlation": "ar1(t|site)"}, "t = 0 is repeated within site e"),
        ("y ~ x", {"correlation": "car1(t|site)"}, "repeated within"),
        ("y ~ x", {"correlation": "unstructured(t|site)"}, "repeated within"),
        ("y ~ x", {"variance": "power(arm)"}, "must be numbers"),
        ("y ~ x", {"variance": "ident(sexx)"}, "Did you mean 'sex'"),
        ("y ~ x", {"weights": "t"}, "Weights must be positive"),
        ("y ~ x", {"weights": [1.0, 2.0]}, "one length"),
        ("y ~ x", {"weights": 2.0}, "column of values"),
        ("y ~ x", {"weights": pd.Series(1.0, range(1, 61))}, "index of"),
    ],
)
def test_impossible_models_are_refused(data, formula, options, message):
    with pytest.raises(em.EllipmixError, match=message):
        em.fit(formula, data.assign(one=1, row=range(60)), **options)


@pytest.mark.parametrize(
    "options",
    [
        {"correlation": "ar1(t|id)"},
        {"correlation": "ar1(t)", "groups": "id"},
        {"correlation": "corAR1(form = ~ t | site/id)"},
        {"correlation": em.correlations.AR1("t", "id")},
    ],
)
def test_ar1_keeps_the_lag_over_a_visit_that_nobody_attended(data, options):
    fit = em.fit("y ~ x", data[data.t != 2].sample(frac=1, random_state=0), **options)
    # nlme 3.1-162: gls(y ~ x, correlation = corAR1(form = ~t|id), method = "ML")
    assert fit.loglik == pytest.approx(-105.877129657, abs=1e-7)
    assert fit.params["rho"] == pytest.approx(0.901641, abs=1e-6)


def test_weights_are_precisions_as_in_lm(data):
    fits = [em.fit("y ~ x", data, weights=w) for w in ("z", data.z, list(data.z))]
    fits.append(em.fit("y ~ x", data.assign(v=1 / data.z), variance="varFixed(~v)"))
    assert [fit.loglik for fit in fits] == pytest.approx([-162.965585286] * 4, abs=1e-8)


def test_weights_stay_with_their_rows_when_others_are_missing(data, same_fit):
    holed = data.assign(x=data.x.mask(data.index == 3))
    weights = data.z.mask(data.index == 9).to_numpy()
    same_fit(
        em.fit("y ~ x", holed, weights=weights), em.fit("y ~ x", data.drop([3, 9]), weights="z")
    )


@pytest.mark.parametrize("text", ["student(4)", " Student( df = 4.0 ) ", "t(4)"])
def test_a_family_has_several_spellings(data, text):
    assert em.fit("y ~ x", data, family=text).family == em.families.Student(4)


@pytest.mark.parametrize("text", ["ident(sex)", "varIdent(form = ~1 | sex)", ["ident(`sex`)"]])
def test_ident_is_a_variance_for_each_level(data, text):
    params = em.fit("y ~ sex", data, variance=text).params
    female, male = data.groupby("sex").y.var(ddof=0)
    assert params["sigma2"] == pytest.approx(female, rel=1e-6)
    assert params["ratio(m)"] == pytest.approx(np.sqrt(male / female), rel=1e-6)
