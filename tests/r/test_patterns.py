"""nlme's patterns of Delta against nlme, and against the same models spelt without them."""

import pickle

import numpy as np
import pytest

import ellipmix as em

MEAN = "grain ~ nitro"
SYMMETRIC, IDENTITY = "pdCompSymm(~0 + variety|block)", "pdIdent(~0 + variety|block)"


@pytest.fixture(scope="module")
def competing(oats):
    """The whole plots of a block share a fixed total, which makes their covariance negative."""
    return oats.assign(grain=oats["grain"] - 0.7 * oats.groupby("block")["grain"].transform("mean"))


@pytest.mark.parametrize(
    "random",
    [
        "list(block = pdIdent(~variety - 1))",
        "list(block = pdCompSymm(~variety - 1))",
        "list(block = pdDiag(form = ~variety - 1))",
        "list(block = pdIdent(~nitro), variety = ~1)",
        "list(block = pdBlocked(list(pdIdent(~1), pdIdent(~variety - 1))))",
    ],
)
def test_nlmes_own_spellings_give_nlmes_fit(in_r, oats, random):
    m = pickle.loads(pickle.dumps(em.fit(MEAN, oats, random=random)))
    code = f"""
        library(nlme)
        m <- lme({MEAN}, d, random = {random}, method = "ML")
        list(loglik = c(logLik(m)), fitted = fitted(m))"""
    expected = in_r(code, oats)
    assert m.loglik == pytest.approx(expected["loglik"][0], abs=1e-6)
    assert m.fitted().to_numpy() == pytest.approx(expected["fitted"], rel=1e-4)


def test_a_negative_covariance_is_nlmes(in_r, competing):
    m = em.fit(f"{MEAN} + {SYMMETRIC}", competing, reml=True)
    code = f"""
        m <- nlme::lme({MEAN}, d, random = list(block = nlme::pdCompSymm(~variety - 1)))
        list(delta = c(nlme::getVarCov(m)), ranef = unlist(nlme::ranef(m)))"""
    expected = in_r(code, competing)
    assert m.delta.to_numpy().ravel() == pytest.approx(expected["delta"], rel=1e-3)
    assert m.ranef().to_numpy().ravel("F") == pytest.approx(expected["ranef"], abs=1e-2)
    correlation = m.varcorr().loc["cov(variety|block)", "correlation"]
    assert correlation == pytest.approx(expected["delta"][1] / expected["delta"][0], abs=1e-3)
    assert correlation < 0
    lower, upper = m.confint("cov(variety|block)").iloc[0, :2]
    assert lower < m.params["cov(variety|block)"] < upper


@pytest.mark.parametrize("family", ["normal", "student(4)"])
@pytest.mark.parametrize(
    ("patterned", "plain"),
    [
        (SYMMETRIC, "~1|block/variety"),
        ("pdBlocked(list(~1, pdIdent(~0 + variety))|block)", "~1|block/variety"),
        (f"(1|block) + {IDENTITY}", "~1|block/variety"),
        ("pdIdent(~0 + variety)|block", "~1|block:variety"),
    ],
)
def test_tests_and_predictions_are_those_of_the_nested_model(oats, patterned, plain, family):
    m, other = (
        em.fit(f"{MEAN} + variety", oats, random=random, family=family, groups="block")
        for random in (patterned, plain)
    )
    assert m.test("variety").lr_star_star == pytest.approx(other.test("variety").lr_star_star)
    assert m.icc == pytest.approx(other.icc)
    found, expected = (fit.predict(oats[:5], interval="prediction") for fit in (m, other))
    assert found.to_numpy() == pytest.approx(expected.to_numpy())


def test_patterns_nest(oats):
    randoms = (IDENTITY, SYMMETRIC, "pdDiag(~0 + variety|block)", "~0 + variety|block", "~1|block")
    identity, symmetric, diagonal, free, block = (em.fit(MEAN, oats, random=r) for r in randoms)
    pairs = [(identity, symmetric, 1), (identity, diagonal, 2), (symmetric, free, 4)]
    for smaller, larger, df in pairs:
        t = em.compare(smaller, larger)
        assert (t.df, t.lr) == pytest.approx((df, 2 * (larger.loglik - smaller.loglik)))
    assert em.compare(block, symmetric, nsim=50).method == "bootstrap"
    with pytest.raises(em.EllipmixError, match="not nested"):
        em.compare(symmetric, diagonal)


def test_a_pattern_takes_more_effects_than_a_free_matrix_could(oats):
    plots = oats.assign(plot=oats["block"].astype(str) + oats["variety"].astype(str), field=1)
    random = "pdBlocked(list(pdIdent(~0 + block), pdIdent(~0 + plot))|field)"
    m, nested = (em.fit(MEAN, plots, random=r) for r in (random, "~1|block/variety"))
    assert np.shape(m.delta) == (24, 24)
    assert m.loglik == pytest.approx(nested.loglik)


@pytest.mark.parametrize(
    ("random", "message"),
    [
        ("pdIdent(~0 + variety)", "must name one grouping factor"),
        ("pdIdent(~0 + variety||block)", "must name one grouping factor"),
        ("pdIdent(~0 + variety)||block", r"Write \| for"),
        ("list(block = pdDiag(diag(2), ~nitro))", "no starting values"),
        ("list(pdIdent(~nitro))", "named for its grouping factor"),
        ("pdCompSymm(~0 + nitro + I(2*nitro)|block)", "combinations of each other"),
    ],
)
def test_refusals(oats, random, message):
    with pytest.raises(em.EllipmixError, match=message):
        em.fit(MEAN, oats, random=random)
