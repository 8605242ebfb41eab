"""compare() on residual structures. Its LR must be that of the two fits, found apart."""

import pytest

import ellipmix as em
from ellipmix._tests.nesting import nested_null

pytestmark = pytest.mark.filterwarnings("ignore::ellipmix.EllipmixWarning")
AR1, ARMA = "ar1(visit|id)", "arma(visit|id, p=1, q=1)"


def compare(study, argument, smaller, larger):
    """Whether the smaller is a linear restriction inside the larger's space."""
    fits = [em.fit("y ~ visit", study, groups="id", **{argument: own}) for own in (smaller, larger)]
    found = em.compare(*fits, nsim=9)
    assert found.lr == pytest.approx(2 * (fits[1].loglik - fits[0].loglik), abs=1e-6)
    assert found.df == len(fits[1].params) - len(fits[0].params)
    return nested_null(*(m._solution for m in fits)).smaller is None


@pytest.mark.parametrize(
    ("argument", "smaller", "larger"),
    [
        ("correlation", AR1, ARMA),
        ("correlation", AR1, "arma(visit|id, p=3)"),
        ("correlation", "arma(visit|id, q=1)", ARMA),
        ("correlation", None, "arma(visit|id, q=2)"),
        ("correlation", AR1, "antedependence(visit|id)"),
        ("correlation", AR1, "ar1(visit|id, by=arm)"),
        ("correlation", "cs", "toeplitz(visit|id)"),
        ("correlation", "toeplitz(visit|id)", "toeplitz(visit|id, by=arm)"),
        ("correlation", "toeplitz(visit|id)", "unstructured(visit|id)"),
        ("correlation", "rational(visit|id)", "rational(visit|id, by=arm)"),
        ("variance", "ident(late)", "ident(arm:late)"),
        ("variance", "power(x)", "power(x, by=arm)"),
        ("variance", "power(x, by=arm)", "power(x, by=arm) * ident(arm)"),
        ("variance", "fixed(x)", "power(x)"),
    ],
)
def test_an_interior_special_case_gets_the_adjusted_test(study, argument, smaller, larger):
    assert compare(study, argument, smaller, larger)


@pytest.mark.parametrize(
    ("argument", "smaller", "larger"),
    [
        ("correlation", None, ARMA),  # Any theta = -phi is independence.
        ("correlation", None, "exponential(visit|id)"),
        ("correlation", "gaussian(visit|id)", "gaussian(visit|id, nugget=True)"),
        ("correlation", AR1, "toeplitz(visit|id)"),  # Along a curve.
        ("correlation", "exponential(visit|id)", ARMA),  # Only its positive phi.
        ("variance", "power(x)", "const_power(x)"),
        ("variance", None, "const_power(x)"),
        ("variance", "ident(arm) * ident(late)", "ident(arm:late)"),
    ],
)
def test_any_other_gets_the_bootstrap(study, argument, smaller, larger):
    assert not compare(study, argument, smaller, larger)


@pytest.mark.parametrize(
    ("argument", "smaller", "larger"),
    [
        ("correlation", AR1, "arma(visit|id, q=2)"),
        ("correlation", AR1, "exponential(visit|id, nugget=True)"),  # It has no negative rho.
        ("correlation", "exponential(visit|id)", "gaussian(visit|id, nugget=True)"),
        ("correlation", "ar1(visit|id, by=arm)", "toeplitz(visit|id)"),
        ("variance", "ident(arm)", "ident(visit)"),
        ("variance", "exp(x)", "power(x, by=arm)"),
    ],
)
def test_what_is_not_nested_is_refused(study, argument, smaller, larger):
    with pytest.raises(em.EllipmixError, match="not nested"):
        compare(study, argument, smaller, larger)
