"""What a program written against a release can rely on: signatures, flags and results.

`snapshot-0.1.0.json` is this module's output under release 0.1.0, commit db04cfe:

    PYTHONPATH=path/to/that/checkout python tests/release/surface.py > snapshot-0.1.0.json

Never write it again. A number in it changes by hand alone, as a corrected wrong result that the
commit and docs/upgrading.md name.
"""

import contextlib
import dataclasses
import inspect
import io
import json
import re
import runpy
import sys
import warnings
from pathlib import Path
from unittest import mock

import numpy as np
import pandas as pd

import ellipmix as em
from ellipmix import datasets, rbridge


def signatures():
    """Each public name, with [name, kind, default] for each parameter, or None for a value."""
    found = {}
    for module in (em, em.families, em.correlations, em.variances, datasets, rbridge):
        for name in module.__all__:
            found |= _described(f"{module.__name__}.{name}", getattr(module, name))
    return found


def _described(path, value):
    if not inspect.isclass(value):
        return {path: _parameters(value) if inspect.isfunction(value) else None}
    # Users get fits and results from our functions, and construct only the other classes.
    constructed = dataclasses.is_dataclass(value) and not hasattr(value, "to_dict")
    found = {path: _parameters(value) if constructed else None}
    members = {*dir(value), *getattr(value, "__dataclass_fields__", ())} - set(dir(Exception))
    for name in sorted(name for name in members if not name.startswith("_")):
        found |= _described(f"{path}.{name}", getattr(value, name, None))
    return found


def _parameters(function):
    return [
        [p.name, p.kind.name, None if p.default is p.empty else repr(p.default)]
        for p in inspect.signature(function).parameters.values()
    ]


def command_line(*arguments):
    """What `python -m ellipmix` prints."""
    with (
        mock.patch.object(sys, "argv", ["ellipmix", *arguments]),
        contextlib.redirect_stdout(io.StringIO()) as out,
        contextlib.suppress(SystemExit),
    ):
        runpy.run_module("ellipmix", run_name="__main__")
    return out.getvalue()


def flags():
    return sorted(set(re.findall(r"^  (--[\w-]+)", command_line("fit", "--help"), re.MULTILINE)))


def fit_file(name, *arguments):
    path = Path(datasets.__file__).with_name(f"{name}.csv")
    record = json.loads(command_line("fit", str(path), *arguments, "--json"))
    return record | {"version": type(record["version"]).__name__}


def rats(family="student(4)"):
    return em.fit("weight ~ time * diet", datasets.bodyweight(), "~time|rat", family)


def pressure(formula="bp ~ time + group", random="~time|rat"):
    return em.fit(formula, datasets.blood_pressure(), random)


def children(**options):
    return em.fit("distance ~ age + sex", datasets.orthodont(), "~1|subject", **options)


def mares(correlation):
    data = datasets.ovary().query("visit <= 8")
    return em.fit("follicles ~ s + c", data, "~1|mare", correlation=correlation)


def plots():
    return em.fit("grain ~ nitro + variety + (1|block/variety)", datasets.oats())


def enzyme(**options):
    formula, start = "rate ~ Vm*conc/(K + conc)", {"Vm": 200, "K": 0.05}
    return em.fit_nonlinear(formula, datasets.puromycin(), start, **options)


def stack():
    return em.fit_general(
        "loss", datasets.stackloss(), mean=lambda a, b, air: a + b * air, scatter=lambda s: s,
        start={"a": -40, "b": 1, "s": 10}, bounds={"s": (0, None)}, family="student(4)",
    )  # fmt: skip


def attributes(m):
    names = "coef se params sigma2 delta loglik aic bic icc nobs ngroups omitted converged singular"
    return {name: getattr(m, name) for name in names.split()}


NEW = pd.DataFrame({"time": [5, 60], "group": ["g1", "g3"], "rat": [1, 99]})
PLAIN = {"method": "normalized"}

CALLS = {
    "attributes": lambda: attributes(rats()),
    "summary": lambda: pressure().to_dict(),
    "estimated df": lambda: children(family="student()").to_dict(),
    "vcov": lambda: [rats().vcov(), rats().vcov("observed")],
    "test of a term": lambda: rats().test("time:diet"),
    "one-sided test": lambda: pressure().test("group[T.g3] = group[T.g4]", "greater"),
    "published test": lambda: pressure().test("group", method="published"),
    "test on the boundary": lambda: children().test("var(Intercept|subject) = 0", nsim=19),
    "test of a correlation": lambda: mares("ar1(visit)").test("rho = 0"),
    "variance function": lambda: children(variance="ident(sex)").test("sex"),
    "compare means": lambda: em.compare(pressure("bp ~ time"), pressure()),
    "compare correlations": lambda: em.compare(mares(None), mares("ar1(visit)")),
    "confint": lambda: pressure().confint(["time", "group[T.g4]"], 0.9),
    "other intervals": lambda: [rats().confint("time", statistic=s) for s in ("r", "wald")],
    "profile": lambda: enzyme().profile("K", [0.04, 0.06, 0.1]),
    "anova": lambda: [rats().anova(), rats().anova(3)],
    "pairwise": lambda: pressure().pairwise("group", adjust="holm"),
    "nested and balanced": lambda: [plots().test("variety", **PLAIN), plots().anova(**PLAIN)],
    "balanced pairs": lambda: plots().pairwise("variety", **PLAIN),
    "predict": lambda: [
        pressure().predict(NEW),
        pressure().predict(NEW, "population", interval="confidence"),
        pressure().predict(NEW, interval="prediction"),
    ],
    "effects": lambda: [rats().ranef(), rats().fitted()[:5], rats().residuals("standardized")[:5]],
    "simulate": lambda: children().simulate(2, seed=1)[:6],
    "bootstrap": lambda: children().bootstrap("sex", 39, seed=1),
    "calibrate": lambda: children().calibrate("sex", 40, seed=1, power_at={"sex": 2}),
    "diagnostics": lambda: [rats().diagnostics(), rats().envelope(19), rats().compare_families()],
    "influence": lambda: rats().influence("time:diet"),
    "nonlinear": lambda: [enzyme(variance="power(fitted)").test("K = 0.05"), enzyme().confint()],
    "general": lambda: [stack().params, stack().test("b = 1")],
    "command line": lambda: fit_file(
        "blood_pressure", "bp ~ time + group", "--random", "~time|rat", "--family", "student(4)",
        "--test", "group", "--test", "time = 0", "--anova", "--confint", "0.9",
    ),
    "command line, nonlinear": lambda: fit_file(
        "puromycin", "rate ~ Vm*conc/(K + conc)", "--start", "Vm=200,K=0.05", "--test", "K = 0.05",
        "--alternative", "greater", "--method", "published",
    ),
}  # fmt: skip


def result(name):
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", em.EllipmixWarning)
        return plain(CALLS[name]())


def plain(value):
    """In JSON's types. Tables keep the order of their rows."""
    if isinstance(value, pd.DataFrame):
        return {"(index)": plain(value.index.tolist()), **plain(value.to_dict("list"))}
    if isinstance(value, pd.Series):
        return plain(value.to_frame("values"))
    if hasattr(value, "to_dict"):
        return value.to_dict()
    if isinstance(value, dict):
        return {str(key): plain(item) for key, item in value.items()}
    if isinstance(value, list | tuple):
        return [plain(item) for item in value]
    value = value.item() if isinstance(value, np.generic) else value
    return str(value) if isinstance(value, float) and not np.isfinite(value) else value


if __name__ == "__main__":
    sections = {"signatures": signatures(), "results": {name: result(name) for name in CALLS}}
    lines = {
        section: ",\n".join(f"{json.dumps(key)}: {json.dumps(item)}" for key, item in own.items())
        for section, own in sections.items()
    }
    body = "".join(f',\n"{section}": {{\n{text}\n}}' for section, text in lines.items())
    print(f'{{"flags": {json.dumps(flags())}{body}}}')
