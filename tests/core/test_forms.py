"""Each fast form of the scatter against explicit matrices, and against the definition."""

import warnings

import numpy as np
import pandas as pd
import pytest
import scipy
from definitions import Definition

import ellipmix as em
from ellipmix import _limits
from ellipmix._likelihood.evaluate import evaluate
from ellipmix._likelihood.projection import Projection
from ellipmix._likelihood.sample_space import sample_space_derivatives
from ellipmix._model.block import Layout
from ellipmix._model.model import Model
from ellipmix._model.regression import Regression
from ellipmix._scatter.scatter import symmetric_root


def study(sizes, visits=None, seed=0):
    """Shuffled rows, at a random choice of the visits if there are more than a group has."""
    rng = np.random.default_rng(seed)
    rows = [(g, t) for g, size in enumerate(sizes) for t in rng.permutation(visits or size)[:size]]
    data = pd.DataFrame(rows, columns=["id", "t"]).sample(frac=1, random_state=rng)
    data = data.reset_index(drop=True).assign(arm=lambda d: d["id"] % 2, side=lambda d: d["t"] % 2)
    data["x"], data["w"] = rng.uniform(1, 3, (2, len(data)))
    effects = rng.normal(size=(2, len(sizes)))[:, data["id"]]
    item = rng.normal(size=data["t"].max() + 1)[data["t"]] / 2
    return data.assign(
        y=8 + effects[0] + (2 + effects[1] / 2) * data["x"] + item + rng.normal(size=len(data))
    )


LONG, MANY = study((20, 17, 14, 3, 1, 20, 18), visits=26), study([7] * 180 + [5] * 3)
#: The data, the arguments, and the kind of block that they must get.
CASES = {
    "weights": (LONG, {"random": "~x|id", "weights": "w"}, "CompactBlock"),
    "crossed with weights": (LONG, {"random": "(x|id) + (1|t)", "weights": "w"}, "CompactBlock"),
    "ident": (LONG, {"random": "~x|id", "variance": "ident(side)"}, "BandedBlock"),
    "no effects": (LONG, {"groups": "id", "variance": "power(w, by=arm)"}, "BandedBlock"),
    "crossed": (LONG, {"random": "(1|id) + (1|t)", "variance": "exp(w)"}, "BandedBlock"),
    "ar1": (LONG, {"correlation": "ar1(t|id)"}, "BandedBlock"),
    "ar1 by arm": (LONG, {"random": "~1|id", "correlation": "ar1(t, by=arm)"}, "BandedBlock"),
    "nested chains": (
        LONG,
        {"random": "~1|id/side", "correlation": "car1(x)", "variance": "ident(arm)"},
        "BandedBlock",
    ),
    "power of the mean": (
        LONG,
        {"random": "~x|id", "correlation": "ar1(t)", "variance": "power(fitted)"},
        "BandedBlock",
    ),
    "pattern": (
        LONG,
        {"random": "pdCompSymm(~0 + C(side)|id)", "variance": "const_power(w)"},
        "BandedBlock",
    ),
    "shared": (MANY, {"correlation": "unstructured(t|id)", "variance": "ident(t)"}, "DenseBlock"),
    "shared by arm": (MANY, {"random": "~t|id", "correlation": "ar1(t, by=arm)"}, "DenseBlock"),
}


def setting(data, options, family="normal", curve=False):
    """A model, its sample, and two points that are no estimates."""
    with warnings.catch_warnings(action="ignore", category=em.EllipmixWarning):
        m = (
            em.fit_nonlinear("y ~ a*x^b", data, start={"a": 9, "b": 0.4}, **options)
            if curve
            else em.fit("y ~ x + arm", data, **options)
        )
    structure, sample = m._solution.model.structure, m._solution.sample
    model = Model.of(em.families.Student(4) if family == "t" else em.families.Normal(), structure)
    centre = structure.start(model.blocks, sample.blocks, None)
    noise = np.random.default_rng(1).uniform(-1, 1, (2, centre.size))
    return (
        model,
        sample,
        centre + 0.03 * noise * np.where(model.space.lower == 0, centre, np.abs(centre) + 0.3),
    )


def same(found, expected):
    assert found == pytest.approx(expected, rel=1e-9, abs=1e-10 * np.abs(expected).max())


@pytest.mark.parametrize("case", CASES)
def test_the_likelihood_is_that_of_explicit_matrices(case):
    data, options, kind = CASES[case]
    model, sample, points = setting(data, options, "t")
    assert (type(model.blocks[0]).__name__, model.blocks[0].layout < Layout.ROWS) == (kind, True)
    pairs = [(model, model.laid_out(Layout.ROWS))]
    normal = [Model(em.families.Normal(), m.structure, m.blocks, True) for m in pairs[0]]
    if normal[0].is_normal_linear:
        pairs.append(normal)
        weights = np.cov(np.random.default_rng(0).normal(size=(len(points[0]) - 3, 50)))
        same(*(Projection(m, points).spread(weights) for m in normal))
    for pair in pairs:
        fast, plain = (evaluate(m, m.sample(sample.rows), points) for m in pair)
        for name in ("loglik", "score", "observed", "expected"):
            same(getattr(fast, name), getattr(plain, name))


def test_a_curve_in_the_banded_form():
    model, sample, points = setting(*CASES["power of the mean"][:2], "t", curve=True)
    plain = model.laid_out(Layout.ROWS)
    same(*(evaluate(m, m.sample(sample.rows), points).observed for m in (model, plain)))


@pytest.mark.parametrize("case", ["weights", "ident", "ar1 by arm", "shared"])
def test_results_are_those_of_explicit_matrices(case, monkeypatch):
    """Seeded draws too: a faster form must not change what a released program printed."""
    data, options, _ = CASES[case]

    def results():
        m = em.fit("y ~ x + arm", data, **options)
        tables = [m.residuals("standardized"), m.fitted(), m.simulate(2, seed=1)]
        tests = [m.test(["arm", "x = 2"]).lr_star_star, m.test("arm", method="kenward-roger").ddf]
        return np.concatenate([tests, *(table.to_numpy().ravel() for table in tables)])

    fast = results()
    blocks = Regression.blocks
    monkeypatch.setattr(Regression, "blocks", lambda s, groups, _: blocks(s, groups, Layout.ROWS))
    assert fast == pytest.approx(results(), abs=1e-6)


@pytest.mark.parametrize("case", ["ident", "ar1", "power of the mean"])
def test_the_root_of_long_groups_has_the_derivatives_of_its_definition(case, monkeypatch):
    """B = L (L^-1 Sigma L^-T)^1/2, with L the Cholesky factor of the residual scatter."""
    data, options, _ = CASES[case]
    data = data.sort_values(["id", "t"])
    model, sample, (hat, tilde) = setting(data, options, "t")
    structure, y, plain = model.structure, sample.rows[0], model.laid_out(Layout.ROWS)

    def moments(theta):
        whole = np.zeros((len(y), len(y)))
        for block in plain.blocks:
            matrices = block.moments(theta[None]).scatter.value[0]
            for rows, size, own in zip(block.stack.rows, block.stack.sizes, matrices, strict=True):
                whole[np.ix_(rows[:size], rows[:size])] = own[:size, :size]
        return structure.mean(theta[None])[0], whole

    def root(theta):
        without = theta.copy()
        without[model.space.mean.stop : structure.sigma2] = 0.0
        lower = np.linalg.cholesky(moments(without)[1])
        inverse = np.linalg.inv(lower)
        return lower @ scipy.linalg.sqrtm(inverse @ moments(theta)[1] @ inverse.T).real

    ancillary = np.linalg.solve(root(hat), y - moments(hat)[0])
    loglik = Definition(moments, model.family, structure.codes).loglik
    direction = np.random.default_rng(2).normal(size=len(hat)) * np.maximum(np.abs(hat), 0.1)
    ahead, behind = (
        loglik(tilde, moments(at)[0] + root(at) @ ancillary)
        for at in (hat + 1e-5 * direction, hat - 1e-5 * direction)
    )
    monkeypatch.setattr(_limits, "DENSE_GROUP", _limits.Limit(10, "rows", ""))
    banded = model.laid_out(Layout.ROTATED)
    _, side, rebuilt = sample_space_derivatives(
        banded, banded.sample(sample.rows), hat[None], tilde[None], symmetric_root
    )
    assert side.slope[0] @ direction == pytest.approx((ahead - behind) / 2e-5, rel=1e-6)
    moved = plain.sample((moments(tilde)[0] + root(tilde) @ ancillary)[None])
    same(rebuilt.observed, evaluate(plain, moved, tilde[None]).observed)


@pytest.mark.filterwarnings("ignore:Under normal errors")
def test_the_exact_test_is_found_in_the_banded_form():
    """With groups of 40 and a variance for each arm, a slope in one arm has its own t test."""
    data = study([40] * 4)
    m = em.fit("y ~ 0 + C(arm) + C(arm):x", data, groups="id", variance="ident(arm)")
    own = data[data["arm"] == 1]
    t = m.test(f"{m.coef.index[-1]} = 0", method="exact")
    assert t.pvalue == pytest.approx(scipy.stats.linregress(own["x"], own["y"]).pvalue, rel=1e-8)


def test_long_groups_have_no_limit():
    """Weights that are all 4 only change the unit. An AR(1) series has a closed likelihood."""
    data, both = study([1500] * 4).assign(four=4.0), ["arm", "x = 2"]
    m, plain = (em.fit("y ~ x + arm + (1|id)", data, weights=w) for w in ("four", None))
    assert m.test(both).lr_star_star == pytest.approx(plain.test(both).lr_star_star)
    same(*(fit.residuals("standardized").to_numpy().round(5) for fit in (m, plain)))

    y = scipy.signal.lfilter([1], [1, -0.9], np.random.default_rng(0).normal(size=3000))
    m = em.fit("y ~ 1", {"y": y, "t": np.arange(len(y))}, correlation="ar1(t)")
    z, rho, sd = y - m.coef.item(), m.params["rho"], m.sigma2**0.5
    steps = scipy.stats.norm.logpdf(z[1:], rho * z[:-1], sd * np.sqrt(1 - rho**2))
    assert m.loglik == pytest.approx(steps.sum() + scipy.stats.norm.logpdf(z[0], 0, sd))
    drawn = m.simulate(1, seed=1).to_numpy()[:, 0]
    assert np.corrcoef(drawn[1:], drawn[:-1])[0, 1] == pytest.approx(rho, abs=0.03)
