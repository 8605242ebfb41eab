"""Writes the pickle of the current format, once: later releases must open that very file.

    PYTHONPATH=tests python -c "from reports.pickles.stored_examples import write; write()"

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
    with Path(__file__).with_name(f"format-{em._stored.FORMAT}.pickle").open("xb") as file:
        pickle.dump(content, file, protocol=4)
