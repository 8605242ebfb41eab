"""What must not change a test: the order of rows, labels, the coding, units and origins."""

import pickle

import numpy as np
import pytest
from definitions import small_study
from hypothesis import given
from hypothesis import strategies as st

import ellipmix as em

MODELS = st.sampled_from(
    [
        {"random": "~visit|id"},
        {"random": "~visit|id", "family": "student(4)"},
        {"random": "~1|id", "family": "power_exponential(0.9)"},
        {"random": "~1|id/side"},
        {"random": "~1|id", "correlation": "ar1(day)"},
        {"family": "student(3)"},
    ]
)
SEEDS = st.integers(0, 10_000)
FACTORS = st.sampled_from([1e-6, 1e-3, 7.0, 1e6])

pytestmark = pytest.mark.filterwarnings("ignore:.* is unavailable")


def study(seed):
    data = small_study(seed, sizes=(1, 2, 3, 4, 4, 3, 4, 4, 2, 4, 3, 4, 4, 4, 4))
    noise = np.random.default_rng(seed).normal(size=len(data))
    # On a grid of 2^-20, adding 1e8 rounds nothing away.
    y = np.round((data["y"] + noise) * 2**20) / 2**20
    return data.assign(y=y, day=data["visit"], dose=np.array(["lo", "mid", "top"])[data["id"] % 3])


def statistics(data, model, formula="y ~ visit + w + dose"):
    m = em.fit(formula, data, **model)
    tests = [m.test("dose"), m.test("w")]
    assert all(test.converged for test in tests)
    return np.array([value for test in tests for value in (*test.values.values(), test.pvalue)])


def same(values):
    return pytest.approx(values, abs=1e-5, nan_ok=True)


@given(SEEDS, MODELS)
def test_row_order_labels_reference_level_and_term_order(seed, model):
    data, rng = study(seed), np.random.default_rng(seed)
    other = data.sample(frac=1, random_state=rng).assign(
        id=lambda d: [f"rat {label}" for label in rng.permutation(15)[d["id"]]],
        dose=lambda d: d["dose"].replace({"lo": "z"}),
    )
    assert statistics(other, model, "y ~ dose + w + visit") == same(statistics(data, model))


@given(SEEDS, MODELS, FACTORS, FACTORS, FACTORS)
def test_units(seed, model, of_y, of_w, of_visit):
    data = study(seed)
    other = data.assign(y=data["y"] * of_y, w=data["w"] * of_w, visit=data["visit"] * of_visit)
    assert statistics(other, model) == same(statistics(data, model))


@given(SEEDS, MODELS)
def test_origins(seed, model):
    data = study(seed)
    other = data.assign(y=data["y"] + 1e8, visit=data["visit"] + 2020, w=data["w"] - 1e5)
    assert statistics(other, model) == same(statistics(data, model))


@pytest.mark.parametrize("seed", range(4))
def test_a_pickle_keeps_its_digits_when_time_is_in_seconds_since_1970(seed):
    m = em.fit("y ~ w + (visit|id)", study(seed).assign(visit=lambda d: d["visit"] + 1.7e9))
    loaded = pickle.loads(pickle.dumps(m))
    assert loaded.test("w").pvalue == pytest.approx(m.test("w").pvalue, abs=1e-8)


RESIDUALS = [
    {"correlation": "toeplitz(day|id, by=arm)"},
    {"correlation": "antedependence(day|id)", "variance": "ident(arm:side)"},
    {"correlation": "arma(day|id, p=1, q=1)"},
    {"correlation": "arma(day|id, p=2, by=arm)", "family": "student(4)"},
    {"correlation": "exponential(east + north, nugget=True)"},
    {"correlation": "gaussian(east + north|id, nugget=True)"},
    {"correlation": "rational(east + north|id, by=arm)"},
    {"correlation": "spherical(east + north|id)"},
    {"correlation": "linear(north|id, nugget=True)"},
    {"random": "~1|id", "variance": "const_power(size)"},
    {"random": "~1|id", "variance": "power(size, by=arm) * ident(arm)"},
    {"random": "pdCompSymm(~0 + C(side)|id)"},
    {"random": "pdIdent(~0 + C(side)|id)"},
]


@pytest.mark.filterwarnings("ignore:.*Tests hold it there")
@pytest.mark.parametrize("model", RESIDUALS, ids=str)
def test_each_scatter_under_all_changes_at_once(model):
    data, rng = small_study(5, sizes=(4, 4, 3, 4, 4, 2) * 3), np.random.default_rng(5)
    data = data.assign(
        day=data["visit"], dose=np.array(["lo", "mid", "top"])[data["id"] % 3], size=data["x"],
        east=3 * data["id"] + rng.uniform(0, 1, len(data)), north=data["visit"],
    )  # fmt: skip
    data["y"] += rng.normal(0, 0.3 + 0.1 * data["size"] ** 2) - 2 * data["x"]
    # Turned and moved, unless only one coordinate is read.
    turn = 1 if "linear" in str(model) else np.exp(1j)
    place = 1e3 * turn * (data["east"] + 1j * data["north"]).to_numpy() + (5e5 + 4e6j)
    other = data.assign(
        y=1e-6 * data["y"], w=data["w"] - 1e5, size=1e4 * data["size"], day=2020 - data["day"],
        east=place.real, north=place.imag, arm=data["arm"].replace({"a": "z"}),
        id=[f"rat {label}" for label in rng.permutation(18)[data["id"]]],
    ).sample(frac=1, random_state=rng)  # fmt: skip
    assert statistics(other, model, "y ~ dose + w + visit") == same(statistics(data, model))
