"""Random parameters inside a curve, and variances that follow a group's own fit."""

import pickle

import numpy as np
import pandas as pd
import pytest
from scipy import optimize, special, stats

import ellipmix as em

KINETICS = "conc ~ SSfol(dose, time, lKe, lKa, lCl)"
GROWTH = "girth ~ SSlogis(age, Asym, xmid, scal)"
DRUG, TREES, RABBITS = em.datasets.theophylline(), em.datasets.orange(), em.datasets.rabbits()


def one_compartment(rows, lke, lka, lcl):
    ke, ka, t = np.exp(lke), np.exp(lka), np.asarray(rows["time"])
    return (
        np.asarray(rows["dose"])
        * ke
        * ka
        / np.exp(lcl)
        * (np.exp(-ke * t) - np.exp(-ka * t))
        / (ka - ke)
    )


@pytest.fixture(scope="module")
def drug():
    return em.fit_nonlinear(KINETICS, DRUG, random="lKa + lCl ~ 1 || subject")


def test_theophylline_has_nlmes_fit(drug):
    """fm3Theo.nlme of Pinheiro and Bates, from nlme 3.1-162, which converges less far."""
    assert drug.loglik == pytest.approx(-177.0214, abs=2e-3)
    np.testing.assert_allclose(drug.coef, [-2.45470, 0.46573, -3.22722], atol=5e-4)
    np.testing.assert_allclose(np.diag(drug.delta) ** 0.5, [0.64358, 0.16692], atol=5e-4)
    assert "linearisation" in drug.test("lKa = 0").notes[0]


@pytest.mark.parametrize(
    "options",
    [
        {"random": "pdDiag(lKa + lCl ~ 1)", "groups": "subject"},
        {"random": ["lKa ~ 1 | subject", "lCl ~ 1 | subject"]},
        {"random": "list(subject = pdBlocked(list(lKa ~ 1, lCl ~ 1)))"},
        {"random": "lKa + lCl || subject", "start": {"lKe": -2, "lKa": 1, "lCl": -3}},
        {"random": "lKa + lCl ~ 1 || subject", "bounds": {"lKe": (None, 0)}},
    ],
)
def test_other_spellings_and_starts_give_the_same_test(drug, options):
    m = em.fit_nonlinear(KINETICS, DRUG.sample(frac=1, random_state=1), **options)
    assert m.test("lKa = 0").r_star == pytest.approx(drug.test("lKa = 0").r_star, abs=1e-4)


def test_a_bound_holds_a_parameter_beside_random_ones():
    random = "lKa + lCl ~ 1 || subject"
    with pytest.warns(em.EllipmixWarning, match="lKe ran to the end"):
        held = em.fit_nonlinear(KINETICS, DRUG, random=random, bounds={"lKe": (None, -2.6)})
    written = em.fit_nonlinear(KINETICS.replace("lKe", "-2.6"), DRUG, random=random)
    assert held.converged
    assert held.loglik == pytest.approx(written.loglik, abs=1e-3)


@pytest.mark.parametrize("family", ["normal", "student(4)"])
def test_the_effects_are_the_conditional_modes_in_every_family(family):
    m = em.fit_nonlinear(KINETICS, DRUG, random="lKa + lCl ~ 1 | subject", family=family)
    rows, root = DRUG.query("subject == 9"), np.linalg.cholesky(m.delta)

    def misses(u):
        curve = one_compartment(rows, *(m.coef + np.r_[0, root @ u]))
        return np.r_[(rows["conc"] - curve) / m.sigma2**0.5, u]

    mode = root @ optimize.least_squares(misses, [0, 0], xtol=1e-14, ftol=1e-14).x
    np.testing.assert_allclose(m.ranef().loc[9], mode, atol=1e-4)
    new = pd.DataFrame({"subject": [9, 99], "dose": 4.0, "time": 3.3})
    expected = [one_compartment(new[:1], *(m.coef + np.r_[0, own]))[0] for own in (mode, [0, 0])]
    np.testing.assert_allclose(m.predict(new), expected, atol=1e-4)
    np.testing.assert_allclose(m.fitted("population"), one_compartment(DRUG, *m.coef), atol=1e-4)


def test_a_line_written_as_a_curve_is_the_linear_mixed_model():
    data = em.datasets.orthodont()
    line = em.fit("distance ~ age + sex + (age|subject)", data, family="student(4)")
    curve = em.fit_nonlinear(
        "distance ~ a + b*age", data, {"a": 1, "b": 1}, "a + b ~ 1 | subject", "student(4)",
        parameters="a ~ sex",
    )  # fmt: skip
    assert curve.test("a.sex").r_star == pytest.approx(line.test("sex").r_star, abs=1e-6)
    assert curve.test("a.sex").loglik == pytest.approx(line.loglik, abs=1e-8)


def test_nested_parameters_with_a_correlation_and_own_fits_are_nlmes():
    """nlme 3.1-162, with random = list(rabbit = top ~ 1, treatment = m ~ 1), corAR1, varPower."""
    m = em.fit_nonlinear(
        "rise ~ SSfpl(log(dose), A, top, m, s)", RABBITS, parameters="m ~ treatment",
        random=["top ~ 1 | rabbit", "m ~ 1 | rabbit:treatment"],
        correlation="corAR1(form = ~1|rabbit/treatment)", variance="power(fitted)",
    )  # fmt: skip
    assert m.loglik == pytest.approx(-120.5247079, abs=0.01)


def test_a_line_may_ask_for_its_groups_own_fits():
    """fm2BW.lme of Pinheiro and Bates, refitted by maximum likelihood with nlme 3.1-162."""
    rats, variance = em.datasets.bodyweight(), "power(fitted, own=True)"
    m = em.fit("weight ~ time*diet", rats, "~time|rat", variance=variance)
    assert m.loglik == pytest.approx(-577.981274, abs=1e-4)
    assert pickle.loads(pickle.dumps(m)).loglik == pytest.approx(m.loglik)
    plain = em.fit("weight ~ time*diet", rats, "~time|rat")
    assert em.compare(plain, m).lr == pytest.approx(2 * (m.loglik - plain.loglik), abs=1e-4)
    assert m.anova()["df"].tolist() == [1, 2, 2]


@pytest.mark.parametrize(("family", "law"), [("normal", stats.norm), ("student(4)", stats.t(4))])
def test_samples_come_from_the_true_curve(family, law):
    """Without noise, a tree's curve gives back its xmid, which must have the family's law."""
    m = em.fit_nonlinear(GROWTH, TREES, random="xmid ~ 1 | tree", family=family)
    truth = {"Asym": 200, "xmid": 700, "scal": 350, "var(xmid)": 200**2, "sigma2": 1e-12}
    drawn = m.simulate(300, seed=1, params=truth).to_numpy()
    xmid = TREES[["age"]].to_numpy() - 350 * special.logit(drawn / 200)
    np.testing.assert_allclose(xmid[:7], np.tile(xmid[0], (7, 1)), atol=0.5)
    assert stats.kstest((xmid[::7].ravel() - 700) / 200, law.cdf).pvalue > 0.01


def test_a_replicate_is_analysed_as_a_user_would_analyse_it():
    m = em.fit_nonlinear(GROWTH, TREES, random="Asym ~ 1 | tree")
    null = m.params.to_dict() | {"Asym": 180}
    found = m.calibrate("Asym = 180", nsim=3, seed=4, params=null).pvalues["r*"]
    for (_, girth), pvalue in zip(m.simulate(3, 4, params=null).items(), found, strict=True):
        again = em.fit_nonlinear(GROWTH, TREES.assign(girth=girth), random="Asym ~ 1 | tree")
        assert again.test("Asym = 180").pvalues["r*"] == pytest.approx(pvalue, abs=1e-3)


def test_a_random_parameter_is_tested_against_the_plain_curve():
    m, plain = (em.fit_nonlinear(GROWTH, TREES, random=r) for r in ("Asym ~ 1 | tree", None))
    for found in (m.test("var(Asym) = 0", nsim=4), em.compare(plain, m, nsim=4)):
        assert found.lr == pytest.approx(2 * (m.loglik - plain.loglik), abs=1e-4)
        assert found.bootstrap.failed == 0
        assert found.bootstrap.replicates.max() < 10


def test_an_effect_added_to_the_curve_keeps_its_meaning():
    added = em.fit_nonlinear(GROWTH, TREES, random="~1|tree")
    shift = (added.fitted() - added.fitted("population")).groupby(TREES["tree"])
    assert shift.std().max() < 1e-9
    assert not added.notes
    # A column that is called as a parameter is, as in release 0.1, still a column.
    slopes = [
        em.fit_nonlinear(GROWTH, TREES.assign(scal=TREES["age"]), random=f"~0 + {name}|tree")
        for name in ("scal", "age")
    ]
    assert slopes[0].loglik == pytest.approx(slopes[1].loglik)


def test_a_fit_is_stored_with_its_linearisation(drug):
    again = pickle.loads(pickle.dumps(drug))
    assert again.converged
    np.testing.assert_allclose(again.fitted(), drug.fitted(), atol=1e-9)
    assert again.test("lKa = 0").pvalue == pytest.approx(drug.test("lKa = 0").pvalue, rel=1e-8)


def test_diagnostics_are_those_of_the_working_model(drug):
    by_subject = (drug.residuals("standardized") ** 2).groupby(DRUG["subject"]).sum()
    np.testing.assert_allclose(drug.diagnostics()["distance"], by_subject)
    assert by_subject.sum() == pytest.approx(len(DRUG), rel=1e-4)  # As at any normal maximum.
    assert drug.envelope(3)["lower"].notna().all()


def test_estimated_degrees_of_freedom_beat_fixed_ones():
    m, four = (
        em.fit_nonlinear(KINETICS, DRUG, random="lKa + lCl ~ 1 || subject", family=family)
        for family in ("student()", "student(4)")
    )
    assert m.loglik > four.loglik
    assert 4 < m.family.df < 6
