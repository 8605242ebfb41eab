"""Simulation: its draws, its batches, the bootstrap and the check of size."""

import signal
import tracemalloc

import numpy as np
import pandas as pd
import pytest
from definitions import small_study
from scipy import stats

import ellipmix as em
from ellipmix import _progress
from ellipmix._fitting import ascent
from ellipmix._inference import simulation
from ellipmix._inference.adjustment import FORMS
from ellipmix._methods.replicates import run_trials
from ellipmix._tests.nulls import parse_null

DATA = small_study(5)
CURVE = {"start": {"a": 7, "b": 0.4}, "formula": "y ~ a*x^b"}


@pytest.fixture(scope="module")
def one_way():
    """Balanced, so that the tests of the group variance and of the mean are exact F and t."""
    rng = np.random.default_rng(11)
    y = 0.4 + 0.5 * rng.normal(size=(8, 1)) + rng.normal(size=(8, 4))
    return em.fit("y ~ 1 + (1|id)", {"y": y.ravel(), "id": np.repeat(range(8), 4)}), y


@pytest.fixture(scope="module")
def line():
    data = em.datasets.stackloss().head(10)
    return em.fit("loss ~ acid", data), data


@pytest.mark.parametrize("options", [{"random": "~visit|id"}, {"random": "~1|id/side"}])
def test_draws_have_the_mean_and_the_covariance_of_the_model(options):
    m = em.fit("y ~ x", DATA, family="student(12)", **options)
    draws = m.simulate(20_000, seed=1).to_numpy()
    same = {
        name: DATA[name].to_numpy()[:, None] == DATA[name].to_numpy() for name in ("id", "side")
    }
    z, delta = np.column_stack([np.ones(len(DATA)), DATA["visit"]]), m.delta.to_numpy()
    random = z @ delta @ z.T if "visit" in m.delta else delta[0, 0] + delta[1, 1] * same["side"]
    covariance = 1.2 * (random * same["id"] + m.sigma2 * np.eye(len(DATA)))
    white = np.linalg.solve(
        np.linalg.cholesky(covariance), draws - m.fitted("population").to_numpy()[:, None]
    )
    assert np.abs(white @ white.T / 20_000 - np.eye(len(DATA))).max() < 0.05


def test_simulate_is_seeded_and_takes_other_parameters(line):
    m = line[0]
    pd.testing.assert_frame_equal(m.simulate(3, seed=1), m.simulate(3, seed=1))
    assert not m.simulate(3).equals(m.simulate(3))
    fixed = m.simulate(1, 1, params={"Intercept": 2, "acid": 1, "sigma2": 1e-12})
    assert fixed["sim_1"].tolist() == pytest.approx((2 + line[1]["acid"]).tolist(), abs=1e-4)
    with pytest.raises(em.EllipmixError, match="there is no model"):
        m.simulate(params={"sigma2": -1})


@pytest.mark.filterwarnings("ignore::ellipmix.EllipmixWarning")
@pytest.mark.parametrize(
    ("call", "hypothesis", "method", "count"),
    [
        ({"formula": "y ~ x + arm + (visit|id)"}, "arm", "normalized", 80),
        (
            {"formula": "y ~ x + arm + (visit|id)", "family": "student(4)"},
            ["x = 2", "arm"],
            "published",
            12,
        ),
        ({"formula": "y ~ x + (1|id)", "correlation": "ar1(visit)"}, "rho", "normalized", 12),
        (
            {**CURVE, "family": "power_exponential(0.9)", "variance": "power(fitted)"},
            "b = 0.4",
            "normalized",
            12,
        ),
    ],
)
def test_batched_and_single_fits_give_the_same_statistics(call, hypothesis, method, count):
    fit = em.fit_nonlinear if "start" in call else em.fit
    m = fit(data=DATA, **call)
    responses, fitted = m.simulate(count, seed=2), m._solution
    null = parse_null(fitted, hypothesis)
    experiment = simulation.Experiment(fitted.model, fitted.estimate.theta, null.restriction)
    rows = responses.to_numpy().T - fitted.model.structure.origin
    trials = run_trials(experiment, FORMS[method], [], "two-sided", 0.0, rows)
    batched = pd.DataFrame(trials.values(null.df))
    singles = [
        fit(data=DATA.assign(y=y), **call).test(hypothesis, method=method)
        for _, y in responses.items()
    ]
    assert any(single.singular for single in singles) == ("start" not in call)
    expected = pd.DataFrame([single.values for single in singles]).to_numpy()
    assert batched.to_numpy() == pytest.approx(expected, abs=1e-6, nan_ok=True)


@pytest.mark.parametrize("alternative", ["two-sided", "greater", "less"])
def test_bootstrap_is_the_exact_t_test_where_lr_is_a_pivot(line, alternative):
    m, data = line
    found = m.bootstrap("acid", 4000, seed=1, alternative=alternative)
    exact = stats.linregress(data["acid"], data["loss"], alternative=alternative).pvalue
    assert found.se == pytest.approx(np.sqrt(exact * (1 - exact) / 4000), rel=0.2)
    assert found.pvalue == pytest.approx(exact, abs=3 * found.se)


def test_zero_variance_gets_the_bootstrap_and_it_is_the_exact_f_test(one_way):
    m, y = one_way
    found = m.test("var(Intercept) = 0", nsim=3000)
    assert (found.method, found.statistic, list(found.pvalues)) == ("bootstrap", "LR", ["LR"])
    assert found.pvalue == pytest.approx(stats.f_oneway(*y).pvalue, abs=3 * found.bootstrap.se)
    compared = em.compare(em.fit("y ~ 1", {"y": y.ravel()}), m, nsim=3000)
    assert compared.lr == pytest.approx(found.lr)
    assert compared.pvalue == pytest.approx(found.pvalue, abs=4 * found.bootstrap.se)


def test_zero_variance_estimated_at_zero_has_the_pvalue_one():
    data = {"y": np.tile([1.0, 2, 4], 5) + np.arange(15) / 99, "id": np.arange(15) // 3}
    assert em.fit("y ~ 1 + (1|id)", data).test("var(Intercept)", nsim=100).pvalue == 1


@pytest.mark.parametrize(
    ("larger", "hypothesis", "smaller", "df"),
    [
        (
            {"formula": "y ~ x + (visit|id)"},
            ["var(visit) = 0", "x = 2"],
            {"formula": "y ~ offset(2*x) + (1|id)"},
            3,
        ),
        (
            {"formula": "y ~ x", "correlation": "car1(visit|id)"},
            "rho = 0",
            {"formula": "y ~ x", "groups": "id"},
            1,
        ),
        (
            {"formula": "y ~ x + (1|id)", "correlation": "ar1(visit)"},
            "var(Intercept) = 0",
            {"formula": "y ~ x", "correlation": "ar1(visit|id)"},
            1,
        ),
    ],
)
def test_other_boundaries_fit_the_smaller_model(larger, hypothesis, smaller, df):
    m1, m0 = (em.fit(data=DATA, family="student(5)", **call) for call in (larger, smaller))
    for found in (m1.test(hypothesis, nsim=10), em.compare(m0, m1, nsim=10)):
        assert (found.method, found.df) == ("bootstrap", df)
        assert found.loglik_null == pytest.approx(m0.loglik, abs=1e-7)


def test_calibrate_finds_the_exact_size_and_power(line):
    """LR = n log(1 + t^2 / (n - 2)), and t is central or noncentral with 8 df."""
    m, data = line
    found = m.calibrate("acid", 4000, seed=1, power_at={"acid": 1.5})
    critical = 8 * np.expm1(stats.chi2(1).isf([0.01, 0.05, 0.1]) / 10)
    shift = 1.5**2 * 10 * data["acid"].var(ddof=0) / m.sigma2
    assert np.all(
        np.abs(found.size.loc["LR"] - stats.f(1, 8).sf(critical)) < 3 * found.se.loc["LR"]
    )
    assert np.all(np.abs(found.size.loc["r*"] - [0.01, 0.05, 0.1]) < 3 * found.se.loc["r*"])
    assert found.power.loc["LR"].tolist() == pytest.approx(
        stats.ncf(1, 8, shift).sf(critical), abs=0.025
    )
    assert list(found.size.index) == ["r", "r*", "LR", "LR*", "LR**"]
    assert found.discrepancy().loc[0.05, "LR"] == pytest.approx(
        found.size.loc["LR", 0.05] / 0.05 - 1
    )


def test_calibrate_refuses_a_truth_outside_the_null(line, one_way):
    with pytest.raises(em.EllipmixError, match="must satisfy the null"):
        line[0].calibrate("acid", params={"acid": 1})
    with pytest.raises(em.EllipmixError, match="boundary"):
        one_way[0].calibrate("var(Intercept) = 0")


def test_failed_replicates_are_counted_and_reported(one_way, monkeypatch):
    monkeypatch.setattr(ascent, "_NEWTON_STEPS", 3)
    with pytest.warns(em.EllipmixWarning):
        boot, size = (
            one_way[0].bootstrap("Intercept", 200, 1),
            one_way[0].calibrate("Intercept", 200, 1),
        )
    assert 0 < boot.failed == np.isnan(boot.replicates).sum() < 200
    assert 0 < size.failed == size.pvalues["LR"].isna().sum() < 200
    assert f"{boot.failed} of 200 replicates did not converge" in " ".join(str(boot).split())
    assert f"{size.failed} did not converge" in " ".join(str(size).split())


def test_one_seed_gives_one_result_on_joblib_and_on_a_dask_cluster():
    import joblib
    from dask.distributed import Client, LocalCluster

    m = em.fit_nonlinear(
        "rate ~ Vm*conc/(K + conc)", em.datasets.puromycin(), {"Vm": 200, "K": 0.05}
    )
    alone = m.bootstrap("K = 0.05", 1200, seed=3).replicates
    assert len(np.unique(alone)) == 1200
    np.testing.assert_array_equal(m.bootstrap("K = 0.05", 1200, seed=3, n_jobs=2).replicates, alone)
    cluster = LocalCluster(
        n_workers=2, threads_per_worker=1, dashboard_address=None, host="127.0.0.1"
    )
    with cluster, Client(cluster) as client, joblib.parallel_config(backend="dask"):
        clustered = m.bootstrap("K = 0.05", 1200, seed=3, n_jobs=2).replicates
        executed = client.run(lambda dask_worker: dask_worker.state.executed_count)
    np.testing.assert_array_equal(clustered, alone)
    assert sum(executed.values()) > 0


def test_general_model_is_simulated_like_its_regression(line):
    m, data = line
    general = em.fit_general(
        "loss",
        data,
        mean=lambda a, b, acid: a + b * acid,
        scatter=lambda s2: s2,
        start={"a": 0, "b": 0.3, "s2": 50},
        bounds={"s2": (0, None)},
    )
    expected = m.bootstrap("acid", 20, seed=1).replicates
    assert general.bootstrap("b", 20, seed=1).replicates == pytest.approx(expected, abs=1e-6)


def test_interrupt_stops_the_run(line, monkeypatch):
    tasks, task = [], simulation._task

    def interrupted(*arguments):
        tasks.append(arguments)
        signal.default_int_handler(signal.SIGINT, None)  # A background job would ignore the signal.
        return task(*arguments)

    monkeypatch.setattr(simulation, "_task", interrupted)
    with pytest.raises(KeyboardInterrupt):
        line[0].bootstrap("acid", 100_000, seed=1)
    assert len(tasks) == 1


def test_progress_bar(line, monkeypatch, capsys):
    monkeypatch.setattr(_progress, "QUIET_SECONDS", 0)
    line[0].bootstrap("acid", 1000, seed=1)
    assert capsys.readouterr().err == ""
    line[0].bootstrap("acid", 1000, seed=1, progress=True)
    assert "/1000" in capsys.readouterr().err


def test_memory_does_not_grow_with_the_replicates(line, monkeypatch):
    monkeypatch.setattr(simulation, "keep_freed_memory", lambda: None)
    peaks = []
    for nsim in (500, 1000, 10_000):
        tracemalloc.start()
        line[0].bootstrap("acid", nsim, seed=1)
        peaks.append(tracemalloc.get_traced_memory()[1])
        tracemalloc.stop()
    assert peaks[2] - peaks[1] < 9000 * 50  # A replicate's result takes 9 bytes, and its fit 2,000.
