"""validate() on curves with covariates, random parameters and bounds."""

import numpy as np
import pytest

import ellipmix as em
from ellipmix import rbridge

pytestmark = pytest.mark.usefixtures("robjects")
LOGISTIC = "girth ~ SSlogis(age, Asym, xmid, scal)"


@pytest.fixture(scope="module")
def trees():
    data = em.datasets.orange()
    number = data["tree"].factorize()[0]
    return data.assign(soil=np.where(number % 2, "clay", "sand")).sample(frac=1, random_state=1)


@pytest.mark.parametrize(("against", "engine"), [("nlme", "gnls"), ("lme4", "nls")])
def test_covariates_on_parameters(trees, against, engine):
    m = em.fit_nonlinear(LOGISTIC, trees, parameters="Asym + xmid ~ soil")
    found = rbridge.validate(m, against)
    assert (found.ok, found.engine, found.hypothesis) == (True, engine, "xmid.soil[T.sand] = 0")


def test_conditions_mean_the_same_in_r(trees):
    """b is near 0.1, so no corner is near, and any other operator would give another curve."""
    rise = "ifelse(age > b & !(age <= 2*b), I(b*pmin(age, 1000, pmax(b, 2000))), 0)"
    formula = f"girth ~ a + d*(soil == 'clay') + {rise}"
    m = em.fit_nonlinear(formula, trees, {"a": 30, "d": 0, "b": 0.1})
    assert rbridge.validate(m, "lme4", hypothesis="d = 0").ok


def test_random_parameters(trees):
    m = em.fit_nonlinear(LOGISTIC, trees, random="Asym ~ 1|tree", parameters="Asym ~ soil")
    found = rbridge.validate(m)
    assert (found.ok, found.engine) == (True, "nlme")
    assert found.table.loc["LR", "tolerance"] < 1e-4
    assert "fitted in turns" in found.notes[0]


def test_a_wrong_linearisation_is_noticed(trees, monkeypatch):
    """One turn, from effects of zero, is the first-order method and not Lindstrom and Bates's."""
    monkeypatch.setattr("ellipmix._curves.alternation._TURNS", 0)
    with pytest.warns(em.EllipmixWarning, match="NOT converge"):
        m = em.fit_nonlinear(LOGISTIC, trees, random="xmid ~ 1|tree")
    with pytest.warns(em.EllipmixWarning):
        assert not rbridge.validate(m).ok


def test_a_variance_in_own_fitted_values_includes_the_offset():
    formula, rats = "weight ~ time * diet + offset(time^2/100)", em.datasets.bodyweight()
    assert rbridge.validate(em.fit(formula, rats, "~time|rat", variance="varPower()")).ok


def test_bounds_are_left_out_unless_the_estimate_is_on_one(trees):
    found = rbridge.validate(em.fit_nonlinear(LOGISTIC, trees, bounds={"scal": (0, None)}))
    assert found.ok
    assert "no bounds" in found.notes[0]
    with pytest.warns(em.EllipmixWarning, match="end of its range"):
        m = em.fit_nonlinear(LOGISTIC, trees, bounds={"scal": (0, 250)})
    with pytest.raises(em.EllipmixError, match="scal lies on its bound"):
        rbridge.validate(m)


def test_a_curve_with_random_parameters_is_exported(trees, robjects):
    m = em.fit_nonlinear(LOGISTIC, trees, random="Asym ~ 1|tree")
    assert list(robjects.r["fitted"](rbridge.to_r(m))) == pytest.approx(m.fitted().tolist())
