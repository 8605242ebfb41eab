"""`compare` with a user's own structures: the right LR, or a refusal."""

import numpy as np
import pytest

import ellipmix as em
from ellipmix.correlations import AR1, Correlation, Parameter
from ellipmix.variances import Variance

MARES = em.datasets.ovary().query("visit <= 12")


class Banded(Correlation):
    def __init__(self, bands):
        super().__init__("visit")
        object.__setattr__(self, "bands", bands)

    def parameters(self, x, groups, levels):
        return [Parameter(f"rho{j}", 0.1, -1.0, 1.0) for j in range(self.bands)]

    def matrix(self, values, x):
        lags = np.abs(x[:, :, None] - x[:, None, :]).astype(int)
        by_lag = np.pad(np.insert(values, 0, 1.0, axis=1), [(0, 0), (0, lags.max())])
        return by_lag[:, lags]


class DeclaredBanded(Banded):
    independent_at = 0.0
    linear_in_parameters = True


class Shifted(AR1):
    """It inherits a claim of independence at 0, where it has a correlation of 0.2."""

    def matrix(self, values, x):
        return super().matrix(0.2 + 0.8 * values, x)

    derivatives = Correlation.derivatives


class Polynomial(Variance):
    def __init__(self, *powers):
        super().__init__("visit")
        object.__setattr__(self, "powers", powers)

    def parameters(self, x, levels):
        return [Parameter(f"slope{power}", 0.0) for power in self.powers]

    def log_sd(self, values, x):
        return np.einsum("bm,gqm->bgq", values, (x[..., None] / 12) ** self.powers)


def pair(argument, smaller, larger):
    return (
        em.fit("follicles ~ s + (1|mare)", MARES, **{argument: smaller}),
        em.fit("follicles ~ s + c + (1|mare)", MARES, **{argument: larger}),
    )


@pytest.mark.parametrize(
    ("argument", "smaller", "larger"),
    [
        ("correlation", None, Banded(1)),
        ("correlation", None, Shifted("visit")),
        ("correlation", "ar1(visit)", Shifted("visit")),
        ("correlation", "ar1(visit)", DeclaredBanded(3)),
        ("variance", Polynomial(1), Polynomial(3)),
    ],
)
def test_what_is_not_shown_to_be_nested_is_refused(argument, smaller, larger):
    with pytest.raises(em.EllipmixError, match=r"not nested|means independence"):
        em.compare(*pair(argument, smaller, larger))


@pytest.mark.parametrize(
    ("argument", "smaller", "larger", "df"),
    [
        ("correlation", Banded(2), Banded(2), 1),
        ("correlation", Banded(1), Banded(3), 3),
        ("correlation", DeclaredBanded(1), DeclaredBanded(3), 3),
        ("correlation", None, DeclaredBanded(2), 3),
        ("variance", Polynomial(2), Polynomial(2), 1),
        ("variance", Polynomial(1), Polynomial(1, 2), 2),
        ("variance", None, Polynomial(1, 2), 3),
    ],
)
def test_lr_is_twice_the_gain_in_likelihood(argument, smaller, larger, df):
    m0, m1 = pair(argument, smaller, larger)
    found = em.compare(m0, m1)
    assert found.df == df
    assert found.lr == pytest.approx(2 * (m1.loglik - m0.loglik), abs=1e-6)
