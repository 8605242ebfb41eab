"""Fits and tests computed from the paper's definitions, without any formula for a derivative.

tests/reference/generate.py wrote those whose data may ship. The outside ones were computed by
automatic differentiation.
"""

import json
import runpy

import numpy as np
import pandas as pd
import pytest
from support import ROOT, reference_data, reference_json

import ellipmix as em

OWN = ROOT / "tests" / "reference"
CASES, SINGULAR = (json.loads((OWN / f"{name}.json").read_text()) for name in ("cases", "singular"))

pytestmark = pytest.mark.filterwarnings("ignore:The published adjustment diverges")


@pytest.mark.parametrize("case", CASES, ids=lambda case: case["data"])
def test_case(case):
    data = getattr(em.datasets, case["data"])()
    assert_matches(case, data.query(case["rows"]) if case["rows"] else data)


@pytest.mark.parametrize("number", range(13))
def test_outside_case(number):
    case = reference_json("cases.json")[number]
    assert_matches(case, reference_data(case["data"]))


def test_the_generator_still_writes_these_cases():
    generate = runpy.run_path(str(OWN / "generate.py"))
    case = next(case for case in generate["cases"]() if case[0] == "stackloss")
    assert_matches(generate["case_record"](*case), em.datasets.stackloss())


def assert_matches(case, data):
    fit = em.fit_nonlinear if "start" in case["call"] else em.fit
    m = fit(data=data, **case["call"])
    assert m.converged
    assert m.loglik == pytest.approx(case["loglik"], abs=1e-6)
    names = list(case["coef"])
    assert m.coef[names].tolist() == pytest.approx(list(case["coef"].values()), rel=1e-5)
    observed = np.sqrt(np.diag(m.vcov("observed").loc[names, names]))
    assert observed == pytest.approx([case["se_observed"][name] for name in names], rel=1e-5)
    scatter = [*case["gamma"], case["sigma2"], *case["other"]]
    assert m.params.iloc[len(names) :].tolist() == pytest.approx(scatter, rel=1e-5)

    for expected in case["tests"]:
        for method in {"published", "normalized"} & set(expected):
            found = m.test(expected["hypothesis"], method=method)
            assert found.df == expected["df"]
            assert found.loglik_null == pytest.approx(expected["loglik_null"], abs=1e-6)
            for name, value in {
                "lr": expected["lr"],
                "r": expected.get("r"),
                **expected[method],
            }.items():
                assert getattr(found, name) == pytest.approx(value, abs=1e-4), (method, name)


@pytest.mark.parametrize("case", SINGULAR, ids=lambda case: case["response"])
def test_singular_case(case):
    assert_singular_matches(case)


@pytest.mark.parametrize("number", range(3))
def test_outside_singular_case(number):
    assert_singular_matches(reference_json("singular.json")[number])


def assert_singular_matches(case):
    data = pd.read_csv(OWN / "singular.csv")
    m = em.fit(f"{case['response']} ~ time + arm", data, random="~time|id")
    found = m.test("arm")
    assert m.converged
    assert m.singular == (case["rank"] < 2)
    assert found.singular
    for name in ("df", "lr", "lr_star", "lr_star_star"):
        assert getattr(found, name) == pytest.approx(case[name], abs=1e-4)


def test_interval_is_nlregs():
    """The 95% interval from Skovgaard's r* in the R package nlreg 1.2-2.2."""
    m = em.fit_nonlinear(
        "rate ~ Vm*conc/(K + conc)", em.datasets.puromycin(), {"Vm": 200, "K": 0.05}
    )
    assert m.confint("K").loc["K"].tolist() == pytest.approx([0.0470288, 0.0860011], abs=2e-7)


def test_r_star_is_margs():
    """From the R package marg 1.2-4."""
    m = em.fit("loss ~ air + temp + acid", em.datasets.stackloss(), family="student(4)")
    assert m.test("temp").r_star == pytest.approx(2.45379, abs=1e-5)
