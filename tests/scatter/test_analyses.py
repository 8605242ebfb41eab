"""The rest of the package on the structures, and their boundaries."""

import pickle

import numpy as np
import pandas as pd
import pytest
from scipy import stats

import ellipmix as em

MODELS = [
    {"correlation": "toeplitz(visit|id, by=arm)", "variance": "ident(arm:late)"},
    {"correlation": "arma(visit|id, p=2, q=1)", "variance": "power(x, by=arm)"},
    {"correlation": "corSpher(c(3, 0.2), ~visit|id, nugget = TRUE)", "variance": "const_power(x)"},
    {"correlation": "antedependence(visit|id)"},
]


@pytest.mark.filterwarnings("ignore:.*Tests hold it there")
@pytest.mark.parametrize("model", MODELS, ids=str)
def test_a_pickle_gives_the_same_analysis(study, model):
    m = em.fit("y ~ visit + arm", study, reml=True, **model)
    loaded, new = pickle.loads(pickle.dumps(m)), study.iloc[[70, 3]]
    assert loaded.params.to_numpy() == pytest.approx(m.params.to_numpy(), abs=1e-5)
    for method in ("auto", "kenward-roger"):
        expected = m.test("arm", method=method).pvalue
        assert loaded.test("arm", method=method).pvalue == pytest.approx(expected, abs=1e-6)
    whole = m.predict(interval="prediction").loc[new.index].to_numpy()
    assert loaded.predict(new, interval="prediction").to_numpy() == pytest.approx(whole, abs=1e-4)


def test_simulated_responses_have_the_fitted_scatter(study):
    m = em.fit(
        "y ~ 1", study, correlation="toeplitz(visit|id, by=arm)", variance="power(x, by=arm)"
    )
    own, p = study["id"] == 10, m.params
    sd = np.sqrt(m.sigma2) * study.loc[own, "x"].to_numpy() ** p["power(b)"]
    by_lag = np.array([1, *(p[f"rho({lag}|b)"] for lag in range(1, 5))])
    drawn = np.cov(m.simulate(10_000, seed=1).loc[own]) / np.outer(sd, sd)
    assert drawn == pytest.approx(by_lag[np.abs(np.arange(5)[:, None] - np.arange(5))], abs=0.05)


def test_by_arm_is_the_arms_fitted_apart(study):
    def fit(formula, data, by="", **options):
        return em.fit(formula, data, correlation=f"arma(visit|id, p=2{by})", reml=True, **options)

    whole = fit("y ~ 0 + arm + arm:visit", study, ", by=arm", variance="ident(arm)")
    alone = fit("y ~ visit", study.query("arm == 'b'"))
    assert whole.params["phi1(b)"] == pytest.approx(alone.params["phi1"], abs=1e-6)
    # Kenward and Roger's df do not depend on how the variances are written.
    ours = whole.test("arm[b]:visit", method="kenward-roger")
    assert ours.ddf == pytest.approx(alone.test("visit", method="kenward-roger").ddf, rel=1e-5)


def test_questions_about_arma_are_about_its_coefficients(study):
    """AR(2) on three visits is Toeplitz, with rho(1) = phi1 / (1 - phi2)."""
    data = study.query("visit <= 3")
    m = em.fit("y ~ visit", data, correlation="arma(visit|id, p=2)")
    free = em.fit("y ~ visit", data, correlation="toeplitz(visit|id)")
    phi1, phi2 = m.params[["phi1", "phi2"]]
    assert phi1 / (1 - phi2) == pytest.approx(free.params["rho(1)"], abs=1e-6)
    slope = np.array([1, phi1 / (1 - phi2)]) / (1 - phi2)
    variance = slope @ m.vcov().iloc[-2:, -2:] @ slope
    assert variance == pytest.approx(free.vcov().loc["rho(1)", "rho(1)"], rel=1e-5)
    ours, theirs = m.test("phi1 + 0.3*phi2 = 0.3"), free.test("rho(1) = 0.3")
    assert (ours.r, ours.r_star) == pytest.approx((theirs.r, theirs.r_star), abs=1e-5)
    lower = m.confint("phi1").loc["phi1", "lower"]
    assert m.test(f"phi1 = {lower}").pvalue == pytest.approx(0.05, abs=1e-4)


def test_arma_reaches_compound_symmetry_at_its_unit_root():
    rng = np.random.default_rng(3)
    data = pd.DataFrame({"id": np.repeat(range(10), 6), "t": np.tile(range(6), 10)})
    data["y"] = rng.normal(size=60) + np.repeat(rng.normal(size=10), 6)
    data["x"] = rng.normal(size=60)
    with pytest.warns(em.EllipmixWarning, match="phi1 ran to the end"):
        m = em.fit("y ~ x", data, correlation="arma(t|id, p=1, q=1)")
    limit = em.fit("y ~ x", data, correlation="cs(id)")
    assert m.converged
    assert m.loglik == pytest.approx(limit.loglik, abs=1e-4)
    assert m.se.to_numpy() == pytest.approx(limit.se.to_numpy(), rel=1e-4)
    assert m.test("x").r_star == pytest.approx(limit.test("x").r_star, abs=1e-4)


def test_a_nugget_of_zero_is_the_model_without_one():
    rng, t = np.random.default_rng(1), np.arange(40)
    smooth = np.convolve(rng.normal(size=44), np.ones(5), "valid")
    data = {"t": t, "x": rng.normal(size=40), "y": smooth}
    with pytest.warns(em.EllipmixWarning, match="nugget ran to the end"):
        m = em.fit("y ~ x", data, correlation="exponential(t, nugget=True)")
    series = em.fit("y ~ x", data, correlation="ar1(t)")
    assert np.exp(-1 / m.params["range"]) == pytest.approx(series.params["rho"], abs=1e-6)
    assert m.test("x").r_star == pytest.approx(series.test("x").r_star, abs=1e-5)


@pytest.mark.filterwarnings("ignore::ellipmix.EllipmixWarning")
@pytest.mark.parametrize(
    ("argument", "smaller", "larger", "hypothesis"),
    [
        ("correlation", "rational(visit|id)", "rational(visit|id, nugget=True)", "nugget = 0"),
        ("variance", "power(x)", "const_power(x)", "const = 0"),
        (
            "variance",
            "power(x, by=arm)",
            "const_power(x, by=arm)",
            ["const(a) = 0", "const(b) = 0"],
        ),
    ],
)
def test_a_null_on_the_boundary_is_the_smaller_model(study, argument, smaller, larger, hypothesis):
    m0, m1 = (em.fit("y ~ visit", study, **{argument: own}) for own in (smaller, larger))
    assert m1.test(hypothesis, nsim=9).loglik_null == pytest.approx(m0.loglik, abs=1e-6)


def test_the_linear_model_stops_on_a_corner_of_its_likelihood():
    """The profile likelihood of the range, from the definition, is highest at a lag."""
    rng, t = np.random.default_rng(2), np.arange(30.0)
    y = np.convolve(rng.normal(size=33), np.ones(4), "valid")

    def profile(reach):
        matrix = np.maximum(1 - np.abs(t[:, None] - t) / reach, 0)
        sigma2 = y @ np.linalg.solve(matrix, y) / 30
        return stats.multivariate_normal.logpdf(y, cov=sigma2 * matrix)

    with pytest.warns(em.EllipmixWarning, match="range lies at a corner"):
        m = em.fit("y ~ 0", {"t": t, "y": y}, correlation="linear(t)")
    assert m.converged
    assert m.loglik == pytest.approx(max(map(profile, np.arange(1, 12, 0.05))), abs=1e-5)


def test_one_series_needs_the_normal_family(study):
    with pytest.raises(em.EllipmixError, match="normal"):
        em.fit("y ~ x", study, correlation="corAR1()", family="student(4)")


def test_a_cell_that_the_fit_has_not_seen_has_no_variance(study):
    seen = (study["arm"] == "a") | (study["late"] == "no")
    m = em.fit("y ~ x", study[seen], variance="ident(arm:late)")
    with pytest.raises(em.EllipmixError, match="new level of 'arm:late'"):
        m.predict(study[~seen], interval="prediction")
