"""The correlations and variance functions against nlme, through validate()."""

import numpy as np
import pytest

import ellipmix as em
from ellipmix import rbridge

pytestmark = pytest.mark.usefixtures("robjects")


@pytest.fixture(scope="module")
def mares():
    """The first eight visits, shuffled and with holes."""
    data = em.datasets.ovary().query("visit <= 8")
    number = data["mare"].factorize()[0]
    data = data.assign(
        arm=np.where(number % 2, "b", "a"), late=np.where(data["visit"] > 4, "late", "early"),
        side=np.arange(len(data)) % 3 / 2, place=(data["visit"] + 1) // 2, row=number,
    )  # fmt: skip
    return data.sample(frac=0.9, random_state=3)


def assert_agrees(m, against="nlme"):
    found = rbridge.validate(m, against)
    assert found.ok, found
    assert found.higher != "R"
    return found


@pytest.mark.filterwarnings("ignore:.*ran to the end", "ignore:range lies at a corner")
@pytest.mark.parametrize(
    ("correlation", "variance"),
    [
        ("arma(visit|mare, p=2, q=1)", None),
        ("arma(visit|mare, q=2)", "ident(arm:late)"),
        ("exponential(visit + side|mare, metric=manhattan)", "power(visit, by=arm)"),
        ("gaussian(visit|mare, nugget=True)", "exp(side, by=arm:late) * ident(arm)"),
        ("spherical(visit + side|mare, nugget=True)", None),
        ("rational(visit + row, nugget=True)", None),
        ("linear(visit|mare, nugget=True)", None),
    ],
)
def test_nlme_fits_the_same_with_its_own_classes(mares, correlation, variance):
    m = em.fit("follicles ~ s + c", mares, correlation=correlation, variance=variance)
    assert not any("class of our own" in note for note in assert_agrees(m).notes)


@pytest.mark.parametrize(
    "correlation",
    [
        "toeplitz(visit|mare)",
        "antedependence(visit|mare)",
        "ar1(visit|mare, by=arm)",
        "cs(mare, by=arm)",
        "arma(visit|mare, q=1, by=arm)",
        "gaussian(place|mare, nugget=True)",
    ],
)
def test_nlme_fits_the_same_with_a_matrix_written_out(mares, correlation):
    m = em.fit("follicles ~ s + c", mares.query("visit <= 5"), correlation=correlation)
    assert "class of our own" in assert_agrees(m).notes[0]


@pytest.mark.parametrize("variance", ["const_power(x)", "const_power(x, by=arm)"])
def test_a_constant_plus_a_power(variance):
    rng, x = np.random.default_rng(1), np.tile(np.arange(8.0), 20)
    data = {"x": x, "arm": np.repeat(["a", "b"], 80), "y": x + rng.normal(0, 3 + x**1.5)}
    assert_agrees(em.fit("y ~ x", data, variance=variance))


@pytest.mark.parametrize("pattern", ["pdCompSymm", "pdIdent"])
def test_patterns_of_random_effects(oats, pattern):
    m = em.fit("grain ~ nitro", oats, f"{pattern}(~0 + variety|block)")
    assert_agrees(m)
    with pytest.raises(em.EllipmixError, match=f"lme4 cannot fit {pattern}"):
        rbridge.validate(m, "lme4")


def test_a_written_matrix_beside_random_effects(mares):
    assert_agrees(em.fit("follicles ~ s + c + (1|mare)", mares, correlation="ar1(visit, by=arm)"))


def test_crossed_factors_go_to_lme4(oats):
    m = em.fit("grain ~ variety + (1|block) + (1|dose)", oats)
    assert_agrees(m, "lme4")
    with pytest.raises(em.EllipmixError, match="against='lme4'"):
        rbridge.validate(m)
