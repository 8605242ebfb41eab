"""Each residual structure against nlme's ML fit, with the R call written out: no rbridge here."""

import pytest

import ellipmix as em

# Our arguments, and nlme's. The grouping is written G.
CORRELATIONS = {
    "ar1": ({"correlation": "ar1(visit)"}, "correlation = corAR1(form = ~ visit | G)"),
    "car1": ({"correlation": "car1(age)"}, "correlation = corCAR1(form = ~ age | G)"),
    "cs": ({"correlation": "cs"}, "correlation = corCompSymm(form = ~ 1 | G)"),
    "unstructured": (
        {"correlation": "unstructured(visit)"},
        "correlation = corSymm(form = ~ visit | G)",
    ),
}
VARIANCES = {
    "ident": ({"variance": "ident(sex)"}, "weights = varIdent(form = ~ 1 | sex)"),
    "power": ({"variance": "power(age)"}, "weights = varPower(form = ~ age)"),
    "exp": ({"variance": "exp(age)"}, "weights = varExp(form = ~ age)"),
    "fixed": ({"variance": "fixed(age)"}, "weights = varFixed(~ age)"),
    "weights": ({"weights": "w"}, "weights = varFixed(~ I(1 / w))"),
    "product": (
        {"variance": ["ident(sex)", "exp(age)"]},
        "weights = varComb(varIdent(form = ~ 1 | sex), varExp(form = ~ age))",
    ),
}
BOTH = {
    "ar1 and ident": (
        CORRELATIONS["ar1"][0] | VARIANCES["ident"][0],
        f"{CORRELATIONS['ar1'][1]}, {VARIANCES['ident'][1]}",
    )
}
STRUCTURES = CORRELATIONS | VARIANCES | BOTH


def nlme_loglik(in_r, call, data):
    return in_r(f"library(nlme); list(loglik = logLik({call}))", data)["loglik"][0]


@pytest.mark.filterwarnings("ignore:Under normal errors, groups=")
@pytest.mark.parametrize("name", STRUCTURES)
def test_without_random_effects(in_r, jaws, name):
    ours, theirs = STRUCTURES[name]
    m = em.fit("distance ~ age + sex", jaws, groups="subject", **ours)
    call = f"gls(distance ~ age + sex, d, {theirs.replace('G', 'subject')}, method = 'ML')"
    assert m.loglik == pytest.approx(nlme_loglik(in_r, call, jaws), abs=1e-5)


@pytest.mark.parametrize("name", [name for name in STRUCTURES if name != "car1"])
def test_with_random_effects(in_r, jaws, name):
    ours, theirs = STRUCTURES[name]
    # A random intercept cannot be told from cs or unstructured.
    random = "~ 0 + age | subject" if name in ("cs", "unstructured") else "~ 1 | subject"
    m = em.fit("distance ~ age + sex", jaws, random, **ours)
    call = f"""lme(distance ~ age + sex, d, {random}, {theirs.replace("G", "subject")},
                   method = 'ML')"""
    assert not m.singular
    assert m.loglik == pytest.approx(nlme_loglik(in_r, call, jaws), abs=1e-5)


def test_car1_with_random_effects(in_r):
    """The jaws have no positive correlation left beside a random effect; the mares have."""
    data = em.datasets.ovary()
    m = em.fit("follicles ~ s + c", data, "~ 1 | mare", correlation="car1(time)")
    call = "lme(follicles ~ s + c, d, ~ 1 | mare, corCAR1(form = ~ time), method = 'ML')"
    assert m.loglik == pytest.approx(nlme_loglik(in_r, call, data), abs=1e-5)


@pytest.mark.parametrize(
    ("random", "ours", "theirs"),
    [
        ("block/variety", {}, "NULL"),
        ("block/variety", {"correlation": "ar1(dose)"}, "corAR1(form = ~ dose | block/variety)"),
        (
            "block/variety",
            {"variance": "ident(variety)"},
            "NULL, varIdent(form = ~ 1 | variety)",
        ),
        ("block/variety", {"variance": "power(dose)"}, "NULL, varPower(form = ~ dose)"),
        ("block/variety", {"variance": "exp(nitro)"}, "NULL, varExp(form = ~ nitro)"),
        (
            "block",
            {"correlation": "car1(nitro|block/variety)"},
            "corCAR1(form = ~ nitro | block/variety)",
        ),
        (
            "block",
            {"correlation": "cs(1|block/variety)"},
            "corCompSymm(form = ~ 1 | block/variety)",
        ),
        (
            "block",
            {"correlation": "unstructured(dose|block/variety)"},
            "corSymm(form = ~ dose | block/variety)",
        ),
    ],
)
def test_with_nested_groups(in_r, oats, random, ours, theirs):
    m = em.fit("grain ~ nitro", oats, f"~ 1 | {random}", **ours)
    call = f"lme(grain ~ nitro, d, ~ 1 | {random}, {theirs}, method = 'ML')"
    assert m.loglik == pytest.approx(nlme_loglik(in_r, call, oats), abs=1e-5)
