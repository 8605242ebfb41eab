"""A stored fit or result must behave as the one that was stored."""

import copy
import io
import pickle
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import ellipmix as em
from ellipmix import datasets

GROWTH = datasets.orthodont()
STORED = Path(__file__).parent / "pickles"


class Heavy(em.families.Family):
    def log_generator(self, u, q):
        return -(5 + q) / 2 * np.log1p(u / 5)


def log_g(u, q):
    return -(5 + q) / 2 * np.log1p(u / 5)


def line(a, b, age):
    return a + b * age


def exchangeable(s, t):
    return s * np.eye(4) + t


def decades(age):
    return age / 10


def from_variables():
    distance, age, subject = (GROWTH[name].tolist() for name in ("distance", "age", "subject"))  # noqa: RUF059
    return em.fit("distance ~ np.log(age) + decades(age)", random="~1|subject")


def with_index(index):
    return lambda: em.fit("distance ~ age", GROWTH.set_axis(index), "~1|subject")


def with_holes():
    data = GROWTH.assign(sex=pd.Categorical(GROWTH.sex, ["Male", "other", "Female"]))
    data = data.assign(distance=data.distance.mask(data.index == 5), late=data.age > 10)
    return em.fit("distance ~ center(age) * sex + late + (age||subject)", data, family="cauchy")


FITS = {
    "holes, levels and transforms": with_holes,
    "singular": lambda: em.fit("distance ~ age", GROWTH.query("subject < 'F04'"), "~age|subject"),
    "a dot": lambda: em.fit("distance ~ . - sex + (1|subject)", GROWTH),
    "structured": lambda: em.fit(
        "distance ~ age", GROWTH, groups="subject", correlation="car1(age)",
        variance=["ident(sex)", "power(fitted)"],
    ),
    "estimated df": lambda: em.fit("distance ~ age", GROWTH, ["~1|subject"], "student()"),
    "weights as values": lambda: em.fit("distance ~ age", GROWTH, weights=np.arange(1, 109)),
    "variables": from_variables,
    "a family's subclass": lambda: em.fit("distance ~ age", GROWTH, "~1|subject", Heavy()),
    "a generator": lambda: em.fit("distance ~ age", GROWTH, family=em.families.Generator(log_g)),
    "nonlinear": lambda: em.fit_nonlinear(
        "distance ~ a * age^b", GROWTH, {"a": 10, "b": 0.3}, "~1|subject"
    ),
    "general": lambda: em.fit_general(
        "distance", GROWTH, groups="subject", mean=line, scatter=exchangeable,
        start={"a": 17, "b": 1, "s": 2, "t": 4}, bounds={"s": (0, None), "t": (0, None)},
    ),
    "a MultiIndex": with_index(pd.MultiIndex.from_frame(GROWTH[["subject", "age"]])),
    "a MultiIndex of one level": with_index(pd.MultiIndex.from_frame(GROWTH[["subject"]])),
    "tuples as labels": with_index(pd.Index([(j, "a") for j in range(108)], tupleize_cols=False)),
    "a repeated index": with_index(pd.Index(GROWTH.age)),
    "dates as labels": with_index(pd.date_range("2024-01-01", periods=108, tz="UTC")),
}  # fmt: skip


class _OnlyTheFormat(pickle.Unpickler):
    """Any other name of ours may be gone in a later release."""

    def find_class(self, module, name):
        if module.split(".")[0] == "ellipmix":
            assert (module, name) in {("ellipmix._stored", n) for n in ("load_fit", "load_value")}
        return super().find_class(module, name)


def load(content):
    return _OnlyTheFormat(io.BytesIO(content)).load()


@pytest.mark.parametrize("kind", FITS)
def test_a_loaded_fit_tests_and_predicts_as_the_original(kind):
    fit = FITS[kind]()
    loaded = load(pickle.dumps(load(pickle.dumps(fit))))
    assert repr(loaded) == repr(fit)
    assert loaded.singular or kind != "singular"
    pd.testing.assert_series_equal(loaded.params, fit.params, rtol=1e-6)
    pd.testing.assert_series_equal(loaded.fitted(), fit.fitted(), check_freq=False)
    new = GROWTH.tail(8).assign(late=True)
    pd.testing.assert_series_equal(loaded.predict(new), fit.predict(new))
    hypothesis = f"{fit.coef.index[0]} = {fit.coef.iloc[0] + fit.se.iloc[0]}"
    assert loaded.test(hypothesis).pvalue == pytest.approx(fit.test(hypothesis).pvalue, rel=1e-5)


def test_results_and_tables_are_stored_whole():
    fit = em.fit("distance ~ age + sex", GROWTH, "~1|subject")
    results = [
        fit.summary(), fit.test("sex"), fit.test("var(Intercept|subject) = 0", nsim=9),
        fit.bootstrap("sex", 9, seed=1), fit.calibrate("sex", 9, seed=1, power_at={"age": 1}),
    ]  # fmt: skip
    for result in results:
        for twin in (load(pickle.dumps(result)), copy.deepcopy(result)):
            assert (repr(twin), twin.to_dict()) == (repr(result), result.to_dict())
            pd.testing.assert_frame_equal(twin.to_frame(), result.to_frame())
    pd.testing.assert_frame_equal(load(pickle.dumps(fit.anova())), pd.DataFrame(fit.anova()))


def test_a_summary_without_coefficients_is_stored():
    summary = em.fit("distance ~ 0", GROWTH, "~1|subject").summary()
    assert repr(load(pickle.dumps(summary))) == repr(summary)


def test_a_fit_of_lambdas_can_be_copied():
    fit = em.fit_general(
        "distance", GROWTH, mean=lambda a: a, scatter=lambda s: s, start={"a": 20, "s": 5}
    )
    twin = copy.deepcopy(fit)
    np.testing.assert_allclose(twin.params, [GROWTH.distance.mean(), GROWTH.distance.var(ddof=0)])


def test_a_function_edited_since_storing_is_noticed(monkeypatch):
    stored = pickle.dumps(from_variables())
    monkeypatch.setitem(globals(), "decades", lambda age: age**9)
    with pytest.warns(em.EllipmixWarning, match="when this fit was stored"):
        assert "when this fit was stored" in repr(load(stored))


def test_a_later_format_is_refused():
    with pytest.raises(em.EllipmixError, match=r"format 99.*Upgrade"):
        em._stored.load_value(99, ("value", None))


@pytest.fixture(scope="module", params=range(1, em._stored.FORMAT + 1))
def released(request):
    """The pickle of each format so far. If it no longer opens, fix the code and not the file."""
    return load((STORED / f"format-{request.param}.pickle").read_bytes())


def test_released_fits_keep_their_estimates(released):
    for fit, params in released["fits"].values():
        assert fit.params.to_dict() == pytest.approx(params, rel=1e-5)
    structured = released["fits"]["structured"][0]
    assert (structured.omitted, structured.fitted().index[0]) == (1, ("M01", 8))
    assert "were estimated" in str(structured.test("late"))


@pytest.mark.parametrize(
    ("name", "hypothesis", "lr"),
    [
        # Twice the difference of R's logLik(), by lme(method = "ML"), nls and lm.
        ("mixed", "sex", 6.3764403),
        ("nonlinear", "K = 0.05", 3.3244957),
        ("general", "b", 39.256996),
    ],
)
def test_released_fits_take_new_tests(released, name, hypothesis, lr):
    assert released["fits"][name][0].test(hypothesis).lr == pytest.approx(lr, abs=1e-5)


def test_released_results_families_and_structures_keep_their_content(released):
    for result, record in released["results"].values():
        assert {key: result.to_dict()[key] for key in record} == record
        assert record["family"] in str(result)
    assert [str(part) for part in released["parts"].values()] == list(released["parts"])


def test_released_curves_and_structures_open_whole():
    stored = load((STORED / "format-2-structures.pickle").read_bytes())
    for name, (fit, params, fitted) in stored["fits"].items():
        assert fit.params.to_dict() == pytest.approx(params, rel=1e-5), name
        assert fit.fitted().tolist() == pytest.approx(fitted, rel=1e-5), name
    for result, record in stored["results"].values():
        assert {key: result.to_dict()[key] for key in record} == record
    assert [str(part) for part in stored["parts"].values()] == list(stored["parts"])
    # Twice the difference of logLik() between two fits by lmer(REML = FALSE).
    assert stored["fits"]["crossed"][0].test("variety").lr == pytest.approx(7.410541, abs=1e-5)
