"""Each family against scipy's densities and against quadrature of its own generator."""

import math

import numpy as np
import pytest
from definitions import FAMILIES
from scipy import integrate, stats

import ellipmix as em
from ellipmix._formulas.calls import as_family
from ellipmix.families import Generator

OWN = Generator(lambda u, q: -np.sqrt(1 + u), "hyperbolic")
ALL = pytest.mark.parametrize("family", [*map(as_family, FAMILIES), OWN], ids=str)
SIZES = pytest.mark.parametrize("q", [1, 2, 5])


def expectation(family, q, function=lambda u: 1.0, up_to=np.inf):
    """E[function(u); u < up_to], integrating the density over spheres of radius t."""
    area = 2 * math.pi ** (q / 2) / math.gamma(q / 2)

    def integrand(t):
        u = np.array(t * t)
        density = np.exp(family.log_constant(q) + family.log_generator(u, np.array(q)))
        return area * t ** (q - 1) * density * function(u) if density else 0.0

    end = math.sqrt(up_to)
    pieces = [(0, min(1, end)), (min(1, end), end)]
    return sum(integrate.quad(integrand, *piece, epsabs=1e-11, limit=200)[0] for piece in pieces)


@ALL
@SIZES
def test_density_integrates_to_one(family, q):
    assert expectation(family, q) == pytest.approx(1, abs=1e-7)


@ALL
@SIZES
def test_sampler_and_distribution_function_follow_the_density(family, q):
    draws = family.sample_distance(np.random.default_rng(q), q, (20_000,))
    shares = np.array([0.02, 0.2, 0.5, 0.8, 0.98])
    cuts = np.quantile(draws, shares)
    exact = np.array([expectation(family, q, up_to=cut) for cut in cuts])
    assert np.all(np.abs(exact - shares) < 4 * np.sqrt(shares * (1 - shares) / len(draws)))
    assert family.distance_cdf(cuts, q) == pytest.approx(exact, abs=1e-5)


@ALL
@SIZES
def test_information_constants(family, q):
    def pull(u):
        return family.weights(u, np.array(q))[0] ** 2 * u

    location = expectation(family, q, pull) / q
    scale = expectation(family, q, lambda u: pull(u) * u) / (q * (q + 2))
    assert family.information_constants(q) == pytest.approx((location, scale), rel=1e-6)


@ALL
def test_variance_factor(family):
    exact = math.inf if str(family) == "cauchy" else expectation(family, 3, lambda u: u) / 3
    assert family.variance_factor(3) == pytest.approx(exact, rel=1e-6)


@pytest.mark.parametrize(
    ("name", "density"),
    [
        ("normal", stats.multivariate_normal(np.zeros(3)).pdf),
        ("student(4)", stats.multivariate_t(np.zeros(3), df=4).pdf),
        ("cauchy", stats.cauchy.pdf),
        ("logistic2", stats.logistic.pdf),
        ("power_exponential(0.8)", stats.gennorm(1.6, scale=2 ** (1 / 1.6)).pdf),
        ("pearson2(3)", stats.beta(4, 4, loc=-1, scale=2).pdf),
        ("pearson7(3, 2)", stats.t(5, scale=(2 / 5) ** 0.5).pdf),
        ("contaminated_normal(0.1, 9)", lambda z: stats.norm.pdf(z, scale=[1, 3]) @ [0.9, 0.1]),
    ],
)
def test_density_is_scipys(name, density):
    family = as_family(name)
    z = np.array([0.3, -1.2, 2.0] if name in ("normal", "student(4)") else [0.7])
    ours = family.log_constant(len(z)) + family.log_generator(z @ z, np.array(len(z)))
    assert np.exp(ours) == pytest.approx(density(z), rel=1e-12)


@pytest.mark.parametrize("method", ["normalized", "published"])
def test_own_generator_gives_the_tests_of_the_named_family(method):
    data, call = em.datasets.orthodont(), "distance ~ age + sex + (1|subject)"
    own = Generator(lambda u, q: -(5 + q) / 2 * np.log1p(u / 5))
    mine, named = (em.fit(call, data, family=family) for family in (own, "student(5)"))
    assert mine.loglik == pytest.approx(named.loglik, abs=1e-7)
    assert mine.se.to_numpy() == pytest.approx(named.se.to_numpy(), rel=1e-6)
    stars = [m.test("sex", method=method).r_star for m in (mine, named)]
    assert stars[0] == pytest.approx(stars[1], abs=1e-6)


def test_generator_without_a_finite_integral_is_refused():
    with pytest.raises(em.EllipmixError, match="no finite integral"):
        em.fit("loss ~ air", em.datasets.stackloss(), family=Generator(lambda u, q: 0 * u))


def test_bounded_support_holds_every_group():
    m = em.fit("distance ~ age + (1|subject)", em.datasets.orthodont(), family="pearson2(6)")
    assert m.converged
    assert m.diagnostics()["distance"].max() < 1
    assert m.test("age = 0").converged


def test_pearson7_needs_an_exponent_above_half_the_group_size():
    with pytest.raises(em.EllipmixError, match="must exceed 2"):
        em.fit("distance ~ age + (1|subject)", em.datasets.orthodont(), family="pearson7(1.5)")
