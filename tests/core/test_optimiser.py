"""Hard likelihoods: the boundary, several modes, no maximum, no curvature."""

import itertools

import numpy as np
import pandas as pd
import pytest
from scipy import optimize, stats

import ellipmix as em
from ellipmix._fitting import ascent, search


def one_way(ratio, groups=8, rows=5):
    """Balanced data whose ML estimates are sigma^2 = 1 and a group variance of max(ratio, 0)."""
    rng = np.random.default_rng(1)
    within = rng.normal(size=(groups, rows))
    within -= within.mean(axis=1, keepdims=True)
    within *= np.sqrt(groups * (rows - 1) / (within**2).sum())
    means = stats.zscore(rng.normal(size=groups)) * np.sqrt(ratio + 1 / rows)
    return pd.DataFrame(
        {"id": np.repeat(range(groups), rows), "y": (within + means[:, None]).ravel()}
    )


@pytest.mark.parametrize("variance", [1e-5, 1e-3, 1.0, 1e6, 1e12])
def test_group_variance_of_any_size_is_found(variance):
    m = em.fit("y ~ 1 + (1|id)", one_way(variance))
    assert m.converged
    assert not m.singular
    assert [m.delta.iloc[0, 0], m.sigma2] == pytest.approx([variance, 1], rel=1e-4)


def test_variance_ratio_beyond_the_arithmetic_is_flagged():
    with pytest.warns(em.EllipmixWarning, match="rounding may have"):
        em.fit("y ~ 1 + (1|id)", one_way(1e15))


def test_zero_variance_is_singular_and_converged():
    m = em.fit("y ~ 1 + (1|id)", one_way(-0.1))
    assert m.converged
    assert m.singular
    assert m.delta.iloc[0, 0] == pytest.approx(0, abs=1e-12)


@pytest.mark.parametrize("seed", range(6))
def test_optimality_conditions_hold_on_the_boundary(seed):
    """With dl = tr(G dDelta), a maximum has G <= 0 and G Delta = 0. G is computed here by hand."""
    rng = np.random.default_rng(seed)
    data = pd.DataFrame(rng.normal(size=(48, 3)), columns=["y", "a", "b"]).assign(
        id=np.arange(48) // 6
    )
    m = em.fit("y ~ a + (a + b|id)", data)
    delta, slope = m.delta.to_numpy(), np.zeros((3, 3))
    for _, group in data.assign(r=m.residuals("marginal")).groupby("id"):
        z = np.column_stack([np.ones(6), group["a"], group["b"]])
        inverse = np.linalg.inv(z @ delta @ z.T + m.sigma2 * np.eye(6))
        pull = z.T @ inverse @ group["r"]
        slope += (np.outer(pull, pull) - z.T @ inverse @ z) / 2
    assert m.singular
    assert np.linalg.eigvalsh(slope).max() < 1e-6
    assert np.abs(slope @ delta).max() < 1e-6


def test_mode_within_groups_is_found_when_the_regressions_disagree():
    """The slope is 0 within groups and 5 between; expected from a grid over the variance ratio."""
    rng = np.random.default_rng(3)
    level, group = 3 * rng.normal(size=60), np.repeat(range(60), 5)
    x, y = level[group] + rng.normal(size=300) / 2, 5 * level[group] + rng.normal(size=300) / 2

    def profile(ratio):
        root = np.linalg.cholesky(np.eye(5) + ratio)
        white = np.linalg.solve(root, np.stack([np.ones(300), x, y], -1).reshape(60, 5, 3)).reshape(
            300, 3
        )
        rss = np.linalg.lstsq(white[:, :2], white[:, 2])[1][0]
        return -150 * (np.log(2 * np.pi * rss / 300) + 1) - 60 * np.log(np.diag(root)).sum()

    grid = np.array([profile(ratio) for ratio in np.geomspace(1e-4, 1e4, 200)])
    assert grid[0] > grid[100] < grid.max()  # two modes
    assert em.fit("y ~ x + (1|id)", {"y": y, "x": x, "id": group}).loglik >= grid.max()


def two_lines():
    """Two points of high leverage pull least squares away from the line of the others."""
    rng = np.random.default_rng(0)
    x = np.append(rng.uniform(0, 1, 13), [5.0, 5.2])
    return pd.DataFrame({"x": x, "y": np.where(x < 2, 3 * x, 0) + 0.005 * rng.normal(size=15)})


def best_of_all_lines(data):
    """scipy's t likelihood, climbed from the line through each pair of points."""

    def loss(p):
        return -stats.t._logpdf((y - p[0] - p[1] * x) / np.exp(p[2]), 2.0).sum() + len(y) * p[2]

    x, y = data["x"].to_numpy(), data["y"].to_numpy()
    pairs = [list(pair) for pair in itertools.combinations(range(0, 15, 3), 2)]
    return -min(optimize.minimize(loss, [*np.polyfit(x[p], y[p], 1)[::-1], -2]).fun for p in pairs)


def test_highest_mode_of_a_t_likelihood_is_found():
    m = em.fit("y ~ x", two_lines(), family="student(2)")
    assert m.loglik == pytest.approx(best_of_all_lines(two_lines()), abs=1e-6)


def test_null_fit_that_beats_the_full_fit_restarts_it(monkeypatch):
    with monkeypatch.context() as patch:
        patch.setattr(search, "explore", lambda model, sample, found, restriction: found)
        m = em.fit("y ~ x", two_lines(), family="student(2)")
    best = best_of_all_lines(two_lines())
    assert m.loglik < best - 1
    with pytest.warns(em.EllipmixWarning, match="restarted"):
        found = m.test("x = 2.99")
    assert m.loglik == pytest.approx(best, abs=1e-6)
    assert found.lr == pytest.approx(
        em.fit("y ~ x", two_lines(), family="student(2)").test("x = 2.99").lr
    )
    assert "restarted" in str(found)


def test_no_result_of_a_fit_that_did_not_converge_comes_without_a_warning(monkeypatch):
    monkeypatch.setattr(ascent, "_NEWTON_STEPS", 0)
    with pytest.warns(em.EllipmixWarning, match="did NOT converge"):
        m = em.fit("distance ~ age + sex + (age|subject)", em.datasets.orthodont())
    assert not m.converged
    questions = [
        lambda: m.test("sex"),
        m.summary,
        m.anova,
        lambda: m.confint("sex", statistic="wald"),
        lambda: m.bootstrap("sex", 5, seed=1),
    ]
    for question in questions:
        with pytest.warns(em.EllipmixWarning) as caught:
            printed = " ".join(str(question()).split())
        assert any("did NOT converge" in str(warning.message) for warning in caught)
        assert "did NOT converge" in printed


@pytest.mark.parametrize("family", ["normal", "student(4)"])
@pytest.mark.parametrize("options", [{}, {"variance": "exp(t)"}])
def test_response_that_is_constant_within_groups_is_unbounded(family, options):
    data = one_way(1.0).assign(
        y=lambda d: d.groupby("id")["y"].transform("mean"), t=np.arange(40) % 5
    )
    with pytest.raises(em.EllipmixError, match="unbounded"):
        em.fit("y ~ 1 + (1|id)", data, family=family, **options)


@pytest.mark.parametrize(
    ("options", "name"),
    [({"correlation": "cs(id)"}, "rho"), ({"variance": "ident(id)"}, "residual scatter")],
)
def test_scatter_that_can_collapse_on_one_group_is_unbounded(options, name):
    """The intercept can fit the sum of the one largest group, or the single row, exactly."""
    y = [0.1, 3, -3, 0, 2, -2.1, 1, -1.2, 0.02]
    with pytest.raises(em.EllipmixError, match=f"unbounded.*{name}"):
        em.fit("y ~ 1", {"y": y, "id": [1, 1, 1, 1, 2, 2, 3, 3, 4]}, **options)


def test_heavy_tails_with_many_ties_are_unbounded():
    with pytest.raises(em.EllipmixError, match="unbounded"):
        em.fit("y ~ 1", {"y": [1.0] * 9 + [2, 3.5, -4]}, family="student(2)")


def test_heavy_tails_with_many_coefficients_are_unbounded():
    with pytest.raises(em.EllipmixError, match="unbounded with 4 coefficients"):
        em.fit("loss ~ air + temp + acid", em.datasets.stackloss().tail(7), family="cauchy")


def test_power_exponential_that_is_not_smooth_enough_says_so():
    data = em.datasets.stackloss()
    with pytest.raises(em.EllipmixError, match="not smooth enough"):
        em.fit("loss ~ air", data, family="power_exponential(0.5)")
    with pytest.warns(em.EllipmixWarning, match="not smooth enough"):
        m = em.fit("loss ~ air", data, family="power_exponential(0.7)")
    assert "not smooth enough" in " ".join(str(m.test("air = 1")).split())


@pytest.mark.filterwarnings("ignore:The search from `start`")
@pytest.mark.parametrize("start", [(1, 1), (1, -5), (1e5, 100), (-200, 0.05), (0, 0)])
def test_poor_start_recovers(start):
    """R's nls gives Vm = 212.6836 and K = 0.06412111."""
    names = dict(zip(("Vm", "K"), start, strict=True))
    m = em.fit_nonlinear("rate ~ Vm*conc/(K + conc)", em.datasets.puromycin(), names)
    assert m.coef.tolist() == pytest.approx([212.6836, 0.06412111], rel=1e-5)


def test_hopeless_start_is_named():
    with pytest.raises(em.EllipmixError, match="`start`"):
        em.fit_nonlinear("rate ~ a + log(-b^2 - conc)", em.datasets.puromycin(), {"a": 1, "b": 1})


def test_degrees_of_freedom_are_scipys_estimate():
    y = stats.t(3).rvs(200, random_state=np.random.default_rng(5))
    m = em.fit("y ~ 1", {"y": y}, family="student()")
    df, centre, scale = stats.t.fit(y)
    assert [m.family.df, m.coef.iloc[0], m.sigma2] == pytest.approx(
        [df, centre, scale**2], abs=1e-3
    )
    assert m.aic == pytest.approx(6 - 2 * stats.t(df, centre, scale).logpdf(y).sum(), abs=1e-5)
    found = m.test("Intercept")
    assert "held fixed" in str(found)
    assert found.r_star == pytest.approx(
        em.fit("y ~ 1", {"y": y}, family=m.family).test("Intercept").r_star
    )


@pytest.mark.parametrize(
    ("y", "bound"), [(np.linspace(0, 1, 30), "upper"), (np.linspace(-1, 1, 30) ** -5.0, "lower")]
)
def test_degrees_of_freedom_at_a_bound_are_reported(y, bound):
    with pytest.warns(em.EllipmixWarning, match=f"ran to their {bound} bound"):
        em.fit("y ~ 1", {"y": y}, family="student()")


@pytest.mark.parametrize("seed", [0, 2, 4])
def test_estimated_df_find_the_mode_that_light_tails_hide(seed):
    """Four far rows tilt the line, and then look ordinary. scipy climbs from the true line."""
    rng = np.random.default_rng(seed)
    x = np.r_[rng.normal(size=14), rng.normal(3, 0.3, size=4)]
    y = x + 0.3 * rng.normal(size=18) - 8 * (np.arange(18) >= 14)
    best = optimize.minimize(
        lambda p: -stats.cauchy.logpdf(y, p[0] + p[1] * x, np.exp(p[2])).sum(), [0, 1, -1]
    )
    with pytest.warns(em.EllipmixWarning):
        m = em.fit("y ~ x", {"x": x, "y": y}, family="student()")
    assert m.loglik == pytest.approx(-best.fun, abs=1e-6)
