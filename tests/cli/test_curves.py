"""The options for curves reach fit_nonlinear, and the page describes such a fit."""

import numpy as np
import pandas as pd
import pytest

import ellipmix as em
from ellipmix import datasets

ENZYME, TREES = datasets.puromycin(), datasets.orange()
ARMS = pd.concat([ENZYME.assign(arm="a"), ENZYME.assign(arm="b", rate=0.8 * ENZYME.rate)])
ONE, TWO = ENZYME.to_csv(index=False), ARMS.to_csv(index=False)
CURVE = "rate ~ Vm*conc/(K + conc)"
# R: coef(nls(rate ~ SSmicmen(conc, Vm, K), Puromycin, subset = state == "treated"))
VM, K = 212.6837, 0.0641212


def test_a_self_starting_curve_needs_no_option(fit_file):
    found = fit_file(ONE, "rate ~ SSmicmen(conc, Vm, K)", "--json").json["fit"]["params"]
    np.testing.assert_allclose([found["Vm"], found["K"]], [VM, K], rtol=1e-5)


def test_covariates_vectors_bounds_and_the_means_of_a_parameter(fit_file):
    options = ["--start=Vm=200,-40,K=0.05", "--parameters=Vm + K ~ arm", "--means=arm", "--json"]
    assert "Vm, K" in fit_file(TWO, CURVE, *options).error
    [means] = fit_file(TWO, CURVE, *options, "--parameter=Vm").json["means"]
    np.testing.assert_allclose([row["estimate"] for row in means["rows"]], [VM, 0.8 * VM], 1e-5)
    outside = fit_file(ONE, CURVE, "--start=Vm=200,K=0.05", "--bounds=Vm=0:,K=0.055:1")
    assert "0.055" in outside.error


def test_derived_quantities_have_the_level_of_confint(fit_file):
    options = ["--start=Vm=200,K=0.05", "--derived", "ED90 = 9*K", "--derived=Vm/K", "--confint=.9"]
    found = fit_file(ONE, CURVE, *options, "--json").json
    ed90, slope = found["derived"]["rows"]
    assert (ed90["name"], slope["name"], found["derived"]["level"]) == ("ED90", "Vm/K", 0.9)
    assert slope["estimate"] == pytest.approx(VM / K, rel=1e-5)
    assert ed90["upper"] == pytest.approx(9 * found["confint"]["intervals"][1]["upper"], rel=1e-5)
    assert "Derived quantities:" in fit_file(ONE, CURVE, *options).out


def test_the_page_names_a_curve_s_covariates_and_shows_each_parameter(tmp_path):
    fit = em.fit_nonlinear(CURVE, ARMS, {"Vm": 200, "K": 0.05}, parameters="Vm + K ~ arm")
    page = fit.report(tmp_path / "page.html").read_text()
    for words in ("Its parameter K depends on arm.", "Means of Vm by arm", "Means of K by arm"):
        assert words in page
    assert "reference 'a'" in fit.summary().predictors["arm"]


def test_the_methods_paragraph_names_the_linearisation(fit_file, tmp_path):
    model = ["girth ~ SSlogis(age, Asym, xmid, scal)", "--random=Asym ~ 1|tree"]
    outcome = fit_file(TREES.to_csv(index=False), *model, f"--report={tmp_path / 'page.html'}")
    assert outcome.status == 0
    methods = (tmp_path / "page.html").read_text().partition("<h2>Methods")[2]
    assert "has its own random Asym." in methods
    assert "linearisation" in methods


@pytest.mark.parametrize(
    ("option", "message"),
    [
        ("--start=1,K=2", "Vm=200,K=0.05"),
        ("--bounds=K=0", "K=0:"),
        ("--derived=a=b=c", "half-life"),
        ("--parameter=K", "--parameters"),
        ("--reml", "is a curve"),
    ],
)
def test_wrong_options(fit_file, option, message):
    outcome = fit_file(ONE, "rate ~ SSmicmen(conc, Vm, K)", option)
    assert message in outcome.error
    assert outcome.status == 2
