"""Each limit refuses before the memory is asked for, and the manual states it."""

import re
import tracemalloc
from functools import partial

import numpy as np
import pandas as pd
import pytest
from support import ROOT

import ellipmix as em
from ellipmix import _limits

LIMITS = {name: one for name, one in vars(_limits).items() if isinstance(one, _limits.Limit)}


def table(rows, **moduli):
    """Normal y and x, and for each modulus a column of the row number's remainders."""
    y, x = np.random.default_rng(0).normal(size=(2, rows))
    return pd.DataFrame({"y": y, "x": x} | {n: np.arange(rows) % m for n, m in moduli.items()})


def fitting(formula, rows=30, options=None, **moduli):
    return lambda: partial(em.fit, formula, table(rows, **moduli), **options or {})


def curve(parts, joint, count):
    start = {f"p{j}": 1 for j in range(count)}
    mean = joint.join(parts.format(p=name) for name in start)
    return lambda: partial(em.fit_nonlinear, f"y ~ {mean}", table(30), start)


def general(rows, groups):
    options = {"mean": lambda a: a, "scatter": lambda: 1, "start": {"a": 0}, "groups": "g"}
    return lambda: partial(em.fit_general, "y", table(rows, g=groups), **options)


def after(fit, method, /, *arguments, **options):
    return lambda: partial(getattr(fit()(), method), *arguments, **options)


MANY = dict.fromkeys((f"v{j}" for j in range(40)), 2)
#: A limit, and what prepares a call that passes it.
CASES = [
    ("FORMULA_LENGTH", fitting("y ~ x" + " + x" * 3000)),
    ("FORMULA_LENGTH", after(fitting("y ~ x"), "test", "x" + " + x" * 3000)),
    ("NESTING", fitting("y ~ I(x" + " + x" * 200 + ")")),
    ("TERMS", fitting("y ~ " + "*".join(MANY), **MANY)),
    ("TERMS", fitting("y ~ .^20", **MANY)),
    ("TERMS", fitting("y ~ (x + g)^999999999", g=2)),
    ("COLUMNS", fitting("y ~ factor(g)", 50_000, g=50_000)),
    ("COLUMNS", fitting("y ~ factor(g) * factor(h)", 50_000, g=900, h=901)),
    ("COLUMNS", fitting("y ~ " + ":".join(f"factor({name})" for name in MANY), **MANY)),
    ("COLUMNS", fitting("y ~ poly(x, 10^9)")),
    ("COLUMNS", fitting("y ~ bs(x, df=1000000000)")),
    ("COLUMNS", fitting("y ~ cut(x, 1e10)")),
    ("CELLS", fitting("y ~ factor(g)", 120_000, g=900)),
    ("CELLS", fitting("y ~ poly(x, 900)", 120_000)),
    ("CELLS", general(120_000, groups=120)),
    ("CELLS", after(fitting("y ~ x"), "simulate", 5_000_000)),
    ("RANDOM_EFFECTS", fitting("y ~ (factor(h)||g)", 900, g=10, h=21)),
    ("RANDOM_EFFECTS", fitting("y ~ (1|g" + "/g" * 2000 + ")", g=5)),
    ("NONLINEAR_PARAMETERS", curve("{p}*x", " + ", 51)),
    ("NONLINEAR_OPERATIONS", curve("{p}" + "*x" * 20, " + ", 30)),
    ("DERIVATIVE_STEPS", curve("(x + {p})", "*", 50)),
    ("DERIVATIVE_STEPS", curve("{p}", "^", 30)),
    ("SCATTER_PARAMETERS", fitting("y ~ x", 50_000, {"variance": "ident(g)"}, g=10_000)),
    ("DENSE_GROUP", fitting("y ~ x", 50_000, {"correlation": "cs(g)"}, g=2)),
    ("DENSE_GROUP", general(50_000, groups=2)),
    ("DENSE_GROUP", after(fitting("y ~ x + (1|g)", 9000, g=3), "test", "x", method="published")),
    ("GROUP_EFFECTS", fitting("y ~ x + (1|g/h)", 50_000, g=2, h=10_000)),
    ("GROUP_EFFECTS", fitting("y ~ x + (x|g) + (x|h)", 50_000, g=5000, h=301)),
    ("CELLS", fitting("y ~ x", 30_000, {"groups": "g", "variance": "ident(h)"}, g=2, h=99)),
    (
        "GROUP_CELLS",
        fitting("y ~ x", 1800, {"correlation": "cs(g)", "variance": "ident(h)"}, g=2, h=99),
    ),
    ("REPLICATES", after(fitting("y ~ x"), "bootstrap", "x", 10**9)),
    ("CONTRASTS", after(fitting("y ~ factor(g)", 303, g=101), "pairwise", "g")),
    ("JOINT", after(fitting("y ~ factor(g)", 99, g=33), "contrasts", "g", adjust="multivariate")),
    ("PREDICTED_INTERVALS", after(fitting("y ~ x", 2001), "predict", interval="confidence")),
    ("LEFT_OUT", after(fitting("y ~ x", 1001), "influence", "x")),
]


@pytest.mark.parametrize(("name", "prepare"), CASES, ids=[name for name, _ in CASES])
def test_a_limit_refuses_before_the_memory_is_asked_for(name, prepare):
    call, limit = prepare(), LIMITS[name]
    tracemalloc.start()
    try:
        with pytest.raises(em.EllipmixError, match=re.escape(f"Too many {limit.what}")) as refusal:
            call()
        peak = tracemalloc.get_traced_memory()[1]
    finally:
        tracemalloc.stop()
    assert str(refusal.value).endswith(f"the limit is {limit.most:,}. {limit.remedy}")
    assert peak < 40e6


def test_every_limit_has_a_case():
    assert {name for name, _ in CASES} == set(LIMITS)


def test_a_formula_at_the_limit_of_terms_is_fitted():
    values = np.random.default_rng(0).normal(size=(520, _limits.TERMS.most + 1))
    assert len(em.fit("`0` ~ .", pd.DataFrame(values)).coef) == _limits.TERMS.most + 1


def test_the_manual_states_every_limit():
    rows = re.findall(r"^\| (.+?) \| ([\d,]+) \|", (ROOT / "docs/limits.md").read_text(), re.M)
    assert dict(rows) == {limit.what: f"{limit.most:,}" for limit in LIMITS.values()}
