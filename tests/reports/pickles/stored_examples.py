"""Writes the pickles of the current format, once: later releases must open those very files.

    PYTHONPATH=tests python -c "from reports.pickles.stored_examples import write; write()"

`write_structures` writes a second file in the same way.

The pickles name the two functions below, so this module and they keep their names.
"""

import pickle
from pathlib import Path

import numpy as np
import pandas as pd

import ellipmix as em
from ellipmix import correlations, datasets, families, variances


def line(a, b, air):
    return a + b * air


def constant(s):
    return s


def write():
    growth, stack = datasets.orthodont(), datasets.stackloss()
    awkward = growth.assign(late=growth.age > 10, site=[str(j % 2) for j in range(108)])
    awkward["distance"] = awkward["distance"].mask(awkward.index == 5)
    awkward.index = pd.MultiIndex.from_frame(growth[["subject", "age"]], names=["child", "years"])
    fits = {
        "mixed": em.fit("distance ~ age + sex", growth, "~age|subject"),
        "structured": em.fit(
            "distance ~ np.log(age) + late + factor(site)", awkward, family="student()",
            groups="subject", correlation="car1(age)", variance=["ident(sex)"],
            weights=np.tile([1.0, 2.0], 54),
        ),
        "reml": em.fit("distance ~ age + sex", growth, "~age|subject", reml=True),
        "nonlinear": em.fit_nonlinear(
            "rate ~ Vm*conc/(K + conc)", datasets.puromycin(), {"Vm": 200, "K": 0.05}
        ),
        "general": em.fit_general(
            "loss", stack, mean=line, scatter=constant, start={"a": -40, "b": 1, "s": 10},
            bounds={"s": (0, None)},
        ),
    }  # fmt: skip
    mixed = fits["mixed"]
    results = {
        "summary": mixed.summary(),
        "test": mixed.test("sex"),
        "F test": mixed.test("sex", method="kenward-roger"),
        "boundary": mixed.test("var(age|subject) = 0", nsim=9),
        "calibration": mixed.calibrate("sex", 9, seed=1, power_at={"age": 1}),
    }
    parts = [
        families.Normal(), families.Student(4), families.PowerExponential(0.8), families.Cauchy(),
        families.ContaminatedNormal(0.1, 9), families.LogisticI(), families.LogisticII(),
        families.PearsonII(3), families.PearsonVII(6, 2),
        correlations.AR1("t"), correlations.CAR1("t"), correlations.CompoundSymmetry(group="g"),
        correlations.Unstructured("t"),
        variances.Ident("x"), variances.Power("x"), variances.Exp("x"), variances.Fixed("x"),
    ]  # fmt: skip
    content = {
        "fits": {name: (fit, fit.params.to_dict()) for name, fit in fits.items()},
        "results": {name: (result, result.to_dict()) for name, result in results.items()},
        "parts": {str(part): part for part in parts},
    }
    dump(content, "")


def write_structures():
    """Curves, crossed factors, patterns of effects, and the further correlations."""
    growth, oats, drug = datasets.orthodont(), datasets.oats(), datasets.theophylline()
    fits = {
        "random parameters": em.fit_nonlinear(
            "conc ~ SSfol(dose, time, lKe, lKa, lCl)", drug, random="lKa + lCl ~ 1 || subject"
        ),
        "covariates": em.fit_nonlinear(
            "rise ~ SSloglogistic(dose, bottom, top, ec50, hill)", datasets.rabbits(),
            parameters="ec50 ~ treatment", bounds={"top": (0, None)}, family="student(4)",
        ),
        "crossed": em.fit("grain ~ variety + (1|block) + (1|nitro)", oats),
        "pattern": em.fit("grain ~ nitro + pdCompSymm(~0 + variety|block)", oats),
        "arma": em.fit(
            "follicles ~ s + c + (1|mare)", datasets.ovary(), correlation="arma(visit, p=1, q=1)"
        ),
        "strata": em.fit(
            "distance ~ age * sex", growth, correlation="toeplitz(age|subject, by=sex)",
            variance="ident(sex)", reml=True,
        ),
        "own fitted values": em.fit(
            "weight ~ time * diet + (time|rat)", datasets.bodyweight(),
            correlation="exponential(time)", variance="power(fitted, own=True)",
        ),
    }  # fmt: skip
    pattern = fits["pattern"]
    results = {
        "summary": fits["random parameters"].summary(),
        "equivalence": pattern.equivalence("nitro", (50, 100)),
    }
    parts = [
        correlations.ARMA("t", p=2, q=1), correlations.Toeplitz("t", by="arm"),
        correlations.Antedependence("t"), correlations.Exponential("x + y", nugget=True),
        correlations.Gaussian("x"), correlations.Linear("x"), correlations.Rational("x"),
        correlations.Spherical("x", metric="manhattan"), variances.ConstPower("x"),
    ]  # fmt: skip
    content = {
        "fits": {
            name: (fit, fit.params.to_dict(), fit.fitted().tolist()) for name, fit in fits.items()
        },
        "results": {name: (result, result.to_dict()) for name, result in results.items()},
        "parts": {str(part): part for part in parts},
    }
    dump(content, "-structures")


def dump(content, suffix):
    path = Path(__file__).with_name(f"format-{em._stored.FORMAT}{suffix}.pickle")
    with path.open("xb") as file:
        pickle.dump(content, file, protocol=4)
