"""Sign flips against their definition, written out with dense matrices and a loop over signs."""

import itertools

import numpy as np
import pytest
from definitions import small_study
from scipy import linalg

import ellipmix as em

DATA = small_study(3, sizes=(2, 3, 4, 4, 3, 4, 4, 2, 4))


def by_definition(null, columns, tested, df):
    """z for all signs, the observed first, from a fit of the null model with a random intercept."""
    x, residuals = np.column_stack(columns), null.residuals("marginal").to_numpy()
    scores, informations = [], []
    for rows in DATA.groupby("id").indices.values():
        q = len(rows)
        inverse = np.linalg.inv(null.sigma2 * np.eye(q) + null.delta.iloc[0, 0])
        u = residuals[rows] @ inverse @ residuals[rows]
        v, a = (1, 1) if df is None else ((df + q) / (df + u), (df + q) / (df + q + 2))
        scores.append(v * x[rows].T @ inverse @ residuals[rows])
        informations.append(a * x[rows].T @ inverse @ x[rows])
    total, c = sum(informations), np.eye(x.shape[1])[tested]
    n = linalg.null_space(c)
    a = c.T - n @ np.linalg.solve(n.T @ total @ n, n.T @ total @ c.T)
    for signs in itertools.product([1, -1], repeat=len(scores)):
        t, k = a.T @ (signs @ np.array(scores)), n.T @ np.tensordot(signs, informations, 1) @ a
        variance = a.T @ total @ a - k.T @ np.linalg.solve(n.T @ total @ n, k)
        yield t @ np.linalg.solve(variance, t) * (np.sign(t[0]) if len(t) == 1 else 1)


@pytest.mark.parametrize("df", [None, 4])
@pytest.mark.parametrize(
    ("hypothesis", "smaller", "tested"),
    [("w", "x + visit", [3]), ("visit, w", "x", [2, 3]), ("x, visit, w", "1", [1, 2, 3])],
)
def test_p_value_is_the_share_of_all_signs(df, hypothesis, smaller, tested):
    family = f"student({df})" if df else "normal"
    m, null = (
        em.fit(f"y ~ {mean} + (1|id)", DATA, None, family) for mean in ("x + visit + w", smaller)
    )
    columns = [np.ones(len(DATA)), DATA["x"], DATA["visit"], DATA["w"]]
    z = np.array(list(by_definition(null, columns, tested, df)))
    expected = {"two-sided": np.mean(np.abs(z) >= abs(z[0]) - 1e-9)}
    if len(tested) == 1:
        expected |= {"greater": np.mean(z >= z[0] - 1e-9), "less": np.mean(z <= z[0] + 1e-9)}
    for alternative, pvalue in expected.items():
        assert m.test(hypothesis, alternative, "sign-flip").pvalue == pvalue
        assert m.test(hypothesis, alternative).checks.loc["sign-flip", "pvalue"] == pvalue


def test_for_one_mean_it_is_fishers_randomisation_test():
    y = np.array([49, -67, 8, 16, 6, 23, 28, 41, 14, 29, 56, 24, 75, 60, -48.0])
    # Darwin's maize, for which Fisher (1935) counted 863 of 32,768 sums in one tail.
    found = em.fit("y ~ 1", {"y": y}).test("Intercept", "greater", "sign-flip", nsim=2**14)
    assert found.pvalue == 863 / 2**15


@pytest.mark.parametrize("alternative", ["two-sided", "less"])
def test_the_interval_holds_the_values_that_it_does_not_reject(alternative):
    m = em.fit("y ~ x + arm + (1|id)", DATA, family="student(4)")
    ends = m.confint("x", 0.9, alternative=alternative, method="sign-flip").loc["x"]
    for end, outwards in zip(ends, (-1e-5, 1e-5), strict=True):
        if np.isfinite(end):
            inside, outside = (
                m.test(f"x = {end + step}", alternative, "sign-flip").pvalue
                for step in (-outwards, outwards)
            )
            assert inside > 0.1 >= outside


def test_sampled_signs_do_not_depend_on_labels_or_order():
    data = em.datasets.orthodont()
    other = data.assign(subject=data["subject"].str[::-1]).sample(frac=1, random_state=1)
    one, two = (em.fit("distance ~ age + sex + (1|subject)", d) for d in (data, other))
    pvalues = [m.test("sex = 1", method="sign-flip").pvalue for m in (one, two)]
    assert pvalues[0] == pvalues[1] != one.test("sex = 1", method="sign-flip", seed=2).pvalue


def test_thousands_of_groups_give_the_normal_limit():
    rng = np.random.default_rng(0)
    m = em.fit("y ~ x", {"x": rng.normal(size=5000), "y": rng.normal(size=5000)})
    found = m.test(f"x = {m.coef['x'] - 1.2 * m.se['x']}")
    assert found.checks.loc["sign-flip", "pvalue"] == pytest.approx(found.pvalue, abs=0.04)


def test_too_few_groups_give_no_check_and_a_warning_if_asked():
    m = em.fit("y ~ x + (1|id)", DATA.query("id < 5"))
    assert "sign-flip" not in m.test("x").checks.index
    with pytest.warns(em.EllipmixWarning, match="below 0.0625"):
        assert m.test("x", method="sign-flip").pvalue >= 1 / 16
    with pytest.raises(em.EllipmixError, match="only the mean"):
        m.test("sigma2 = 1", method="sign-flip")


def test_a_finding_that_rests_on_a_missing_random_slope_is_flagged():
    rng, time, group = np.random.default_rng(0), np.tile(np.arange(6), 10), np.arange(60) // 6
    slopes = np.array([1.2, 1.0, -0.6, 0.9, -0.8, 0.1, 1.1, -0.5, 0.7, -0.4])
    data = {"y": slopes[group] * (time - 2.5) + rng.normal(size=60) / 4, "t": time, "id": group}
    wrong, right = (em.fit(f"y ~ t + ({effects}|id)", data) for effects in "1t")
    assert wrong.test("t").pvalue < 0.05 < 0.1 < right.test("t").pvalue
    assert "rests on the assumed scatter" in " ".join(wrong.test("t").notes)
    assert "rests on the assumed scatter" in wrong.anova().loc["t", "note"]
    assert wrong.anova().loc["t", "sign_flip"] > 0.1
    assert "assumed scatter" not in str(right.test("t"))
