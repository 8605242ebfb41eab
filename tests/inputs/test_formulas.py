"""The fixed part of a formula means what it means in R, or is refused."""

import _thread
import pickle
import queue
from functools import partial

import formulaic
import numpy as np
import pytest
from scipy import stats

import ellipmix as em

# rank and logLik() of R 4.2.2's lm() with the same text, on the fixture written to a CSV file.
FROM_R = [
    ("y ~ x + I(t^2)", 3, -160.712244071),
    ("y ~ (x + z + sex)^2 - x:z", 6, -158.790036383),
    ("y ~ arm/x", 6, -158.053246366),
    ("y ~ sex + x %in% sex", 4, -160.485092933),
    ("y ~ 0 + arm:sex", 6, -163.148194544),
    ("y ~ poly(x, 3) * sex", 8, -158.869305137),
    ("y ~ poly(t, 2, raw = TRUE)", 3, -167.081719533),
    ("y ~ cut(z, 3)", 3, -166.450714703),
    ("y ~ cut(t, c(0, 2, 4), include.lowest = TRUE)", 2, -167.289019095),
    ("y ~ cut(t, c(0, 2, Inf), right = F)", 2, -167.267257007),
    ("y ~ interaction(arm, sex)", 6, -163.148194544),
    ("y ~ I(x > 0 & z < 2 | t == 4)", 2, -166.619644422),
    ("y ~ I(!t == 2)", 2, -167.212021891),
    ("y ~ I(arm %in% c('a', 'c'))", 2, -165.832836092),
    ("y ~ I((x > 0) + (z > 2))", 2, -165.864255598),
    ("y ~ I(-x^2) + I(2^-z) + log(z, 10)", 4, -165.968967750),
    ("log(y) ~ scale(x) + offset(z / 10)", 2, 12.597038812),
    ("y ~ bs(x, df = 5)", 6, -160.602926442),
    ("y ~ ifelse(x > 0, z, 0) + pmax(x, 0, z - 2)", 3, -163.968285930),
    ("y ~ as.factor(t) - 1", 5, -167.070778199),
    ("y ~ I(x / sd(x)) + I((z - mean(z))^2) - 1", 2, -242.536935606),
    ("y ~ . - id - site", 7, -158.074299552),
]


@pytest.mark.parametrize(("formula", "rank", "loglik"), FROM_R)
def test_r_idioms_fit_as_in_r_and_survive_prediction_and_pickling(data, formula, rank, loglik):
    fit = em.fit(formula, data)
    assert len(fit.coef) == rank
    assert fit.loglik == pytest.approx(loglik, abs=1e-8)
    restored = pickle.loads(pickle.dumps(fit))
    row = data.drop(columns="y").iloc[[17]]
    assert restored.predict(row)[17] == pytest.approx(fit.fitted()[17], rel=1e-9)


def test_coefficients_are_those_of_r(data):
    fit = em.fit("y ~ relevel(arm, ref='b') + scale(x) + poly(z, 2)", data)
    from_lm = [
        18.9702290980,
        1.1879417476,
        2.3607820284,
        1.7018819962,
        -0.7776132122,
        -0.4096118388,
    ]
    np.testing.assert_allclose(fit.coef, from_lm, atol=1e-9)
    fit = em.fit("y ~ C(arm, contr.sum)", data)
    np.testing.assert_allclose(fit.coef, [20.1531370233, -0.3113527814, -1.2125690855], atol=1e-9)


@pytest.mark.parametrize(
    "terms",
    [
        "x + arm",
        "0 + arm + sex",
        "-1 + x + arm",
        "arm:sex",
        "arm * sex * x",
        "sex + arm:sex",
        "x:arm + sex",
        "0 + x:arm + arm:sex",
        "C(t) + C(arm, contr.sum) * sex",
        "C(arm, Treatment('b')) + C(t, contr.poly) + C(site, contr.helmert):x",
        "C(arm, levels=['c', 'a', 'b'])",
        "C(arm, [[1, 0], [0, 1], [-1, -2]])",
        "poly(x, 2):sex + bs(z, df=4) + center(t)",
        "cr(z, df=3, constraints='center')",
        "{x+z} + I(x**2) + np.log(z)",
    ],
)
def test_columns_and_names_are_those_of_formulaic(data, terms):
    matrix = formulaic.model_matrix(terms, data)
    coef = em.fit(f"y ~ {terms}", data).coef
    assert list(coef.index) == list(matrix.columns)
    np.testing.assert_allclose(coef, np.linalg.lstsq(matrix, data.y)[0], atol=1e-8)


@pytest.mark.parametrize(
    "name",
    [
        *("a.b", ".a", "lambda", "class", "in", "None", "TRUE", "T", "pi", "time", "offset"),
        *("C", "I", "log", "np", "scale", "c", "v0", "_0", "größe", "\u00b5g", "体重", "น้ำหนัก"),
        *("`a b`", "`a-b`", "`dose (mg/kg)`", "`a|b ~ c`", "`2020`", "`it's`"),
    ],
)
def test_any_column_name_works_everywhere(data, name):
    expected = em.fit("y ~ z + log(z):sex + I(x * np.sqrt(z)^3) + C(arm)", data)
    renamed = data.rename(columns={"z": name.strip("`")})
    fit = em.fit(f"y ~ {name} + log({name}):sex + I(x * np.sqrt({name})^3) + C(arm)", renamed)
    np.testing.assert_allclose(fit.coef, expected.coef, rtol=1e-7)
    assert fit.test(f"{name} = 2").lr == pytest.approx(expected.test("z = 2").lr)
    assert em.fit(f"{name} ~ x", renamed).loglik == pytest.approx(em.fit("z ~ x", data).loglik)


def test_columns_with_numbers_for_names(data, least_squares):
    fit = em.fit("`0` ~ `1`", data.rename(columns={"y": 0, "x": 1}))
    least_squares(fit, data.y, 1, data.x)


def test_a_factor_made_in_the_formula_can_be_compared(data, least_squares):
    fit = em.fit("y ~ I(factor(t) == 1) + I(relevel(arm, 'c') %in% 'b') + I(sex != 'f')", data)
    least_squares(fit, data.y, 1, data.t == 1, data.arm == "b", data.sex == "m")


def test_offsets_add_up(data):
    fit = em.fit("y ~ offset(z) + x + offset(-2 * t)", data)
    slope, intercept = np.polyfit(data.x, data.y - data.z + 2 * data.t, 1)
    np.testing.assert_allclose(fit.coef, [intercept, slope])
    new = {"x": [1.0], "z": [10.0], "t": [1]}
    assert fit.predict(new)[0] == pytest.approx(intercept + slope + 8)


def test_the_callers_functions_and_modules_can_be_called(data, least_squares):
    def cube(values):
        values **= 3
        return values

    fit = em.fit("y ~ cube(x) + x + stats.norm.cdf(z) + I(t - t.mean())", data)
    least_squares(fit, data.y, 1, data.x**3, data.x, stats.norm.cdf(data.z), data.t)


GLOBAL_DOSE = np.linspace(0, 1, 60)


def test_without_data_the_callers_variables_are_the_columns(data, same_fit):
    y, arm, rat, degree = data.y, list(data.arm), data.id.to_numpy(), 2  # noqa: F841
    fit = em.fit("y ~ arm + poly(GLOBAL_DOSE, degree)", random="~1|rat")
    expected = em.fit("y ~ arm + poly(dose, 2) + (1|id)", data.assign(dose=GLOBAL_DOSE))
    same_fit(fit, expected)
    same_fit(pickle.loads(pickle.dumps(fit)), expected)


def test_a_local_variable_hides_a_global_one(data, least_squares):
    y, GLOBAL_DOSE = data.y, data.x
    least_squares(em.fit("y ~ GLOBAL_DOSE"), y, 1, GLOBAL_DOSE)
    for fit in [em.fit(formula) for formula in ["y ~ GLOBAL_DOSE"]]:
        least_squares(fit, y, 1, GLOBAL_DOSE)


def test_a_call_from_outside_python_has_no_scope(data, least_squares):
    """As from reticulate, no Python frame stands above `fit` in this thread."""
    fits = queue.SimpleQueue()
    _thread.start_new_thread(list, (map(fits.put, map(partial(em.fit, "y ~ x"), [data])),))
    least_squares(fits.get(timeout=60), data.y, 1, data.x)


@pytest.mark.parametrize("term", ["w", "log(w)", "I(x * k)", "offset(w)", "(1|w)", "w.abs()"])
def test_a_column_that_the_data_lack_is_not_taken_from_the_caller(data, term):
    w, k = data.z, 2.0  # noqa: F841
    with pytest.raises(em.EllipmixError, match=r"Unknown (column|function) '[wk]"):
        em.fit(f"y ~ x + {term}", data)


@pytest.mark.parametrize(
    ("formula", "message"),
    [
        ("y ~ x + x^2", r"Write I\(x\^2\)"),
        ("y ~ (x + z)^9^9^9", r"Write I\(x\^2\)"),
        ("y ~ 2*x", r"Put arithmetic in I\(\)"),
        ("y ~ x/2", r"Put arithmetic in I\(\)"),
        ("y ~ x > 0", r"Put arithmetic in I\(\)"),
        ("y ~ d$x", "backticks"),
        ("y ~ x - offset(z)", r"offset\(-z\)"),
        ("y ~ x:offset(z)", "misplaced"),
        ("y ~ x + 1|id", "misplaced"),
        ("y ~ x +", "stray operator"),
        ("y ~ x z", "stray operator"),
        ("y ~ x + ()", "stray operator"),
        ("y ~ I(t %*% 2)", "stray operator"),
        ("y ~ log(x", r"'\)' is missing"),
        ("y ~ x)", "closes no bracket"),
        ("~ x", "response ~ predictors"),
        ("y ~ x ~ z", "response ~ predictors"),
        (None, "must be a text"),
        ("y ~ armm", "Did you mean 'arm'"),
        ("y ~ . - sight", "Did you mean 'site'"),
        ("Y ~ x", "Did you mean 'y'"),
        ("y ~ sqr(z)", "Did you mean 'sqrt'"),
        ("y ~ log(t)", r"'log\(t\)' is -inf in row 0 \(and in 11 more\)"),
        ("log(x) ~ t", r"'log\(x\)' is nan in row 2"),
        ("y ~ I(x * 9^9^9)", "inf in row 0"),
        ("y ~ I(log(x) > 0)", "compares NaN"),
        ("y ~ interaction(sqrt(x), sex)", "NaN in some rows"),
        ("y ~ I(t == '1' | x > 0)", "text with a number"),
        ("y ~ I(arm > 'a')", "text by size"),
        ("y ~ log(arm)", r"Cannot compute log\(arm\)"),
        ("y ~ max(x, 0)", r"Cannot compute max\(x, 0\)"),
        ("y ~ np.diff(x)", "59 values for 60 rows"),
        ("y ~ I(0 < x < 1)", "cannot hold"),
        ("y ~ as.numeric(arm)", "codes or its labels"),
        ("y ~ poly(t, 5)", "5 distinct values"),
        ("y ~ cut(t, c(0, 2, 4))", "0 lies outside the breaks"),
        ("y ~ relevel(arm, 'A')", "Did you mean 'a'"),
        ("y ~ factor(arm, levels = c('a', 'b'))", "lacks 'c'"),
        ("y ~ C(arm, Treatment('d'))", "Cannot use the contrasts"),
        ("y ~ C(arm, [[1], [0], [-1]])", "needs 2 independent contrasts"),
        ("factor(t) ~ x", "one number a row"),
        ("poly(y, 2) ~ x", "one number a row"),
    ],
)
def test_what_would_mislead_is_refused(data, formula, message):
    with pytest.raises(em.EllipmixError, match=message):
        em.fit(formula, data)


def test_formulaics_conventions_for_transforms_still_hold():
    """A user's transform relies on two of them: the argument `_state`, and named columns."""
    from formulaic import FactorValues
    from formulaic.transforms import stateful_transform

    @stateful_transform
    def hinges(x, _state=None):
        shifted = np.asarray(x) - _state.setdefault("knot", np.mean(x))
        both = np.column_stack([np.minimum(shifted, 0), np.maximum(shifted, 0)])
        return FactorValues(both, column_names=("below", "above"))

    stack = em.datasets.stackloss()
    m = em.fit("loss ~ hinges(air)", stack)
    assert list(m.coef.index) == ["Intercept", "hinges(air)[below]", "hinges(air)[above]"]
    assert m.predict(stack[:2]).tolist() == pytest.approx(m.fitted()[:2].tolist())
