"""Predictions and diagnostics of a t model, against its matrices written out by hand."""

import numpy as np
import pandas as pd
import pytest
from definitions import small_study
from scipy import linalg, stats

import ellipmix as em

DATA = small_study(6).assign(y=lambda d: d["y"] + 6 * (d["id"] == 3) * (d["visit"] == 1))
FORMULA, NU = "y ~ x + arm + (visit|id)", 4


@pytest.fixture(scope="module")
def m():
    return em.fit(FORMULA, DATA, family=f"student({NU})")


def by_hand(m, label):
    """The group's rows, Z, Sigma, marginal residuals and distance."""
    rows = DATA[DATA["id"] == label]
    z = np.column_stack([np.ones(len(rows)), rows["visit"]])
    sigma = z @ m.delta.to_numpy() @ z.T + m.sigma2 * np.eye(len(rows))
    x = np.column_stack([np.ones(len(rows)), rows["x"], rows["arm"] == "b"])
    r = rows["y"].to_numpy() - x @ m.coef.to_numpy()
    return rows, z, sigma, r, r @ np.linalg.solve(sigma, r)


@pytest.mark.parametrize("label", [0, 1, 3])
def test_effects_residuals_distances_and_weights(m, label):
    rows, z, sigma, r, u = by_hand(m, label)
    b, q = m.delta.to_numpy() @ z.T @ np.linalg.solve(sigma, r), len(rows)
    assert m.ranef().loc[label].tolist() == pytest.approx(b)
    assert m.residuals("marginal")[rows.index].tolist() == pytest.approx(r)
    assert m.residuals()[rows.index].tolist() == pytest.approx(r - z @ b)
    white = np.linalg.solve(linalg.sqrtm(sigma), r)
    assert m.residuals("standardized")[rows.index].tolist() == pytest.approx(white)
    expected = [q, u, stats.f(q, NU).sf(u / q), (NU + q) / (NU + u)]
    assert m.diagnostics().loc[label].tolist() == pytest.approx(expected)


def test_prediction_interval_is_the_conditional_t_with_the_error_of_the_coefficients(m):
    rows, z, sigma, r, u = by_hand(m, 3)
    new = pd.DataFrame({"x": [2.0, 2.0], "arm": "b", "visit": 5, "id": [3, 99]})
    z0, x0, q, delta = np.array([1, 5]), np.array([1, 2, 1]), len(rows), m.delta.to_numpy()
    x = np.column_stack([np.ones(q), rows["x"], np.ones(q)])
    link, whole = np.linalg.solve(sigma, z @ delta @ z0), z0 @ delta @ z0 + m.sigma2
    cases = [
        (link @ r, x0 - link @ x, (whole - link @ sigma @ link) * (NU + u) / (NU + q), NU + q),
        (0, x0, whole, NU),
    ]
    found, vcov = m.predict(new, interval="prediction"), m.vcov().iloc[:3, :3].to_numpy()
    for j, (shift, c, scatter, df) in enumerate(cases):
        half = np.sqrt(
            stats.norm.ppf(0.975) ** 2 * c @ vcov @ c + stats.t(df).ppf(0.975) ** 2 * scatter
        )
        assert found["fit"][j] == pytest.approx(m.coef @ x0 + shift)
        assert found["upper"][j] - found["fit"][j] == pytest.approx(half, rel=1e-4)


def test_confidence_interval_of_the_population_mean_inverts_r_star(m):
    found = m.predict({"x": [2.0], "arm": ["a"]}, interval="confidence")
    expected = m.confint("Intercept + 2*x").iloc[0].tolist()
    assert found.loc[0, ["lower", "upper"]].tolist() == pytest.approx(expected, abs=1e-6)


def test_prediction_says_when_new_rows_have_no_weights():
    m = em.fit("y ~ x", DATA, weights=DATA["w"].to_numpy())
    with pytest.warns(em.EllipmixWarning, match="get the weight 1"):
        m.predict(DATA.head(2), interval="prediction")


def test_influence_is_the_test_without_the_group(m):
    table, whole = m.influence("arm"), m.test("arm")
    for label in (0, 3):
        without = em.fit(FORMULA, DATA[DATA["id"] != label], family=m.family).test("arm")
        expected = [without.r, without.r_star, without.pvalue, without.pvalue - whole.pvalue]
        assert table.loc[label].tolist() == pytest.approx(expected, abs=1e-6)


def test_influence_of_a_group_that_alone_has_a_level_is_unavailable():
    m = em.fit("y ~ x + lone + (1|id)", DATA.assign(lone=DATA["id"] == 4))
    with pytest.warns(em.EllipmixWarning, match="4: Unavailable"):
        assert m.influence("x")["pvalue"].isna().tolist() == [label == 4 for label in range(12)]


def test_envelope_shows_the_outlier_of_a_normal_fit():
    data = em.datasets.orthodont()
    table = em.fit("distance ~ age * sex + (1|subject)", data).envelope(100)
    assert table.index[-1] == "M09"  # His distances zigzag: 23, 20.5, 31, 26.
    assert table["observed"].iloc[-1] > table["upper"].iloc[-1]
    assert np.all((table["lower"] < table["expected"]) & (table["expected"] < table["upper"]))


def test_families_are_compared_by_their_own_fits(m):
    table = m.compare_families(["normal", "pearson7(1)"])
    normal = em.fit(FORMULA, DATA)
    assert table.loc["normal", ["loglik", "aic"]].tolist() == pytest.approx(
        [normal.loglik, 14 - 2 * normal.loglik]
    )
    assert table.loc["student(4)", "bic"] == pytest.approx(7 * np.log(len(DATA)) - 2 * m.loglik)
    assert "Unavailable" in table.loc["pearson7(1, 1)", "note"]


def test_variances_and_the_intraclass_correlation():
    m = em.fit("y ~ x + (1|id)", DATA, family="student(4)")
    between = m.delta.iloc[0, 0]
    assert m.varcorr()["variance"].tolist() == pytest.approx([2 * between, 2 * m.sigma2])
    assert m.icc == pytest.approx(between / (between + m.sigma2))
    assert em.fit("y ~ x + (1|id)", DATA, family="cauchy").varcorr()["variance"].isna().all()
