"""The text of a hypothesis gives the restriction that a reader would write down."""

from dataclasses import replace

import numpy as np
import pytest

import ellipmix as em
from ellipmix._design.hypothesis import parse_hypothesis


def assert_restricts(design, text, *equations):
    """Each equation is ({name: multiplier}, value)."""
    found = parse_hypothesis(text, design)
    rows = [{design.names[j]: row[j] for j in np.flatnonzero(row)} for row in found.matrix]
    assert list(zip(rows, found.values, strict=True)) == list(equations)


@pytest.fixture
def fit(data):
    return em.fit("y ~ x + z + arm + poly(t, 2, raw=TRUE) + I(x^2) + x:z:sex + (t|id)", data)


B, C = "arm[T.b]", "arm[T.c]"
CASES = [
    ("x", [({"x": 1}, 0)]),
    (" x==-.5e1 ", [({"x": 1}, -5)]),
    ("x = \u221205", [({"x": 1}, -5)]),
    ("1 = x", [({"x": -1}, -1)]),
    ("2*(x - z)/4 + 1 = z*3", [({"x": 0.5, "z": -3.5}, -1)]),
    ("x-z", [({"x": 1, "z": -1}, 0)]),
    ("arm", [({B: 1}, 0), ({C: 1}, 0)]),
    ("arm = 0.0", [({B: 1}, 0), ({C: 1}, 0)]),
    (f"{B} = {C} = 1", [({B: 1, C: -1}, 0), ({C: 1}, 1)]),
    ("x = 1, z; x + z = 1", [({"x": 1}, 1), ({"z": 1}, 0)]),
    (["arm", C, "x = 1e13"], [({B: 1}, 0), ({C: 1}, 0), ({"x": 1}, 1e13)]),
    (np.array(["x", "z"]), [({"x": 1}, 0), ({"z": 1}, 0)]),
    ("(Intercept) = 2*Intercept - 1", [({"Intercept": -1}, -1)]),
    ("I(x^2) = I( x**2 ) / 2", [({"I(x ** 2)": 0.5}, 0)]),
    ("poly(t,2,raw=TRUE)[1] = 1", [({"poly(t, 2, raw=True)[1]": 1}, 1)]),
    ("z : sex : x", [({"x:z:sex[f]": 1}, 0), ({"x:z:sex[m]": 1}, 0)]),
    ("sex[m]:x:z = 2", [({"x:z:sex[m]": 1}, 2)]),
    ("sigma2 = 2", [({"sigma2": 1}, 2)]),
    ("var(t) = var( Intercept | id )", [({"var(Intercept|id)": -1, "var(t|id)": 1}, 0)]),
    ("cov(t, (Intercept)|id), x", [({"cov(Intercept,t|id)": 1}, 0), ({"x": 1}, 0)]),
]


def test_texts_give_their_restrictions(fit):
    for text, equations in CASES:
        assert_restricts(fit._solution.design, text, *equations)


def test_texts_that_are_no_linear_hypothesis_are_refused(fit):
    for text, message in [
        ("amr", "Did you mean 'arm'"),
        ("arm[b]", r"Did you mean 'arm\[T.b\]'"),
        ("x2", "Unknown term or parameter 'x2'"),
        ("x:z", "Unknown term or parameter 'x:z'"),
        ("2x = 1", "Unknown term"),
        ("x > 0", "alternative='greater'"),
        ("x != 0", "Write the null hypothesis with ="),
        ("x = 1,000", "'000' restricts no parameter"),
        ("x = x", "restricts no parameter"),
        ("x = 0, x = 1", "contradict"),
        ("x = 0, x = 1e-14", "contradict"),
        ("x = z = 1, x + z = 3", "contradict"),
        ("x * arm", "For the interaction, write 'x:arm'"),
        ("arm = 1", "several coefficients"),
        *((text, "linear in the") for text in ("x*z", "1/x", "x**2", "x/0", "x =", "", "x z")),
        ("x = 1e999", "linear in the"),
        *((text, "is a text such as") for text in ({"x": 0.5}, [], None, 3, ["x", 1])),
    ]:
        with pytest.raises(em.EllipmixError, match=message):
            fit.test(text)


@pytest.mark.parametrize(
    "levels",
    [
        ("low dose", "lowdose"),
        ("b, c", "b; c"),
        ("b=1", "b>=1"),
        ("b]", "b]]"),
        ("b(0,1]", "b[1,2)"),
        ("b+", "b-"),
        ("b:c", "c:b"),
        ("b's", 'b"s'),
    ],
)
def test_levels_may_hold_any_character(data, levels):
    given = data.assign(arm=data.arm.replace(dict(zip("bc", levels, strict=True))))
    design = em.fit("y ~ x + arm", given, trust="arm")._solution.design
    b, c = (f"arm[T.{level}]" for level in levels)
    assert_restricts(design, f"{b}-{c}=1,{c}", ({b: 1, c: -1}, 1), ({c: 1}, 0))


def test_names_that_look_like_arithmetic_or_numbers(data):
    given = data.assign(**{"x-z": data.x * data.z, "2": data.t})
    design = em.fit("y ~ x + z + `x-z` + `2`", given)._solution.design
    assert_restricts(design, "x - z = 2", ({"x": 1, "z": -1}, 2))
    assert_restricts(design, "`x-z` = 2*`2`", ({"x-z": 1, "2": -2}, 0))
    assert_restricts(design, "2", ({"2": 1}, 0))


@pytest.mark.parametrize(("column", "coefficient"), [("x", "power"), ("sex", "power[T.m]")])
def test_a_predictor_may_have_the_name_of_a_scatter_parameter(data, column, coefficient):
    fit = em.fit("y ~ power", data.assign(power=data[column]), variance="power(z)")
    assert list(fit.params.index) == ["Intercept", coefficient, "sigma2", "power.2"]
    assert_restricts(
        fit._solution.design, "power, power.2 = 1", ({coefficient: 1}, 0), ({"power.2": 1}, 1)
    )


def test_the_names_that_r_gives(data):
    design = em.fit("y ~ arm * x + (t|id)", data.assign(row=range(60)))._solution.design
    names = ("(Intercept)", "armb", "armc", "`x 1`", "armb:`x 1`", "armc:`x 1`")
    random = replace(design.rows.random[0], names=("(Intercept)", "t"))
    rows = replace(design.rows, random=(random,))
    design = replace(design, mean=replace(design.mean, names=names), rows=rows)
    for intercept in ("(Intercept)", "Intercept"):
        assert_restricts(design, f"{intercept} + armb = 2", ({"(Intercept)": 1, "armb": 1}, 2))
        assert_restricts(design, f"var({intercept}|id) = 1", ({"var((Intercept)|id)": 1}, 1))
    assert_restricts(design, "arm", ({"armb": 1}, 0), ({"armc": 1}, 0))
    assert_restricts(design, "`x 1`:armc = `x 1`", ({"`x 1`": -1, "armc:`x 1`": 1}, 0))
    each_row = replace(random.factor, codes=np.arange(60), levels=tuple(range(60)))
    with pytest.raises(em.EllipmixError, match="has one row"):
        replace(design, rows=replace(rows, random=(replace(random, factor=each_row),)))


def test_a_restriction_gives_the_likelihood_ratio_of_least_squares(data):
    def rss(y, *columns):
        return np.linalg.lstsq(np.column_stack([np.ones(60), *columns]), y)[1][0]

    expected = 60 * np.log(rss(data.y - data.x, 2 * data.x + data.z) / rss(data.y, data.x, data.z))
    assert em.fit("y ~ x + z", data).test("x = 2*z + 1").lr == pytest.approx(expected)


def test_intervals_take_terms_and_combinations(data):
    fit = em.fit("y ~ x + arm", data)
    ends = fit.confint(["arm", f"{B} - {C} + 1"], statistic="wald")
    assert list(ends.index) == [B, C, f"{B} - {C} + 1"]
    assert ends.iloc[2].mean() == pytest.approx(fit.coef[B] - fit.coef[C] + 1)
    with pytest.raises(em.EllipmixError, match="drop the ="):
        fit.confint("x = 0")
