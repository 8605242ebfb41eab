"""Self-starting curves, covariates on parameters, and functions of parameters."""

import pickle

import numpy as np
import pytest
from scipy import optimize, special

import ellipmix as em
from ellipmix._curves.self_starts import SELF_STARTS

X = np.repeat([0.1, 0.25, 0.5, 1, 1.5, 2, 3, 4, 6, 8, 10], 2)
#: Each as R's help page writes it, with a true value of each parameter.
CURVES = {
    "SSlogis": (lambda a, m, s: a / (1 + np.exp((m - X) / s)), [5, 3, -0.8]),
    "SSfpl": (lambda a, b, m, s: a + (b - a) / (1 + np.exp((m - X) / s)), [9, 2, 3, 0.8]),
    "SSmicmen": (lambda v, k: v * X / (k + X), [-5, 1.5]),
    "SSasymp": (lambda a, r, k: a + (r - a) * np.exp(-np.exp(k) * X), [2, 9, -0.5]),
    "SSasympOff": (lambda a, k, c: a * (1 - np.exp(-np.exp(k) * (X - c))), [6, -0.5, 0.4]),
    "SSasympOrig": (lambda a, k: a * (1 - np.exp(-np.exp(k) * X)), [6, -0.5]),
    "SSbiexp": (
        lambda a, j, b, k: a * np.exp(-np.exp(j) * X) + b * np.exp(-np.exp(k) * X),
        [6, 0.8, 3, -1.7],
    ),
    "SSfol": (
        lambda e, a, c: 4 * np.exp(e + a - c) * (np.exp(-np.exp(e) * X) - np.exp(-np.exp(a) * X))
        / (np.exp(a) - np.exp(e)),
        [-1.5, 0.6, -2],
    ),
    "SSgompertz": (lambda a, b, c: a * np.exp(-b * c**X), [6, 3, 0.5]),
    "SSweibull": (lambda a, d, k, p: a - d * np.exp(-np.exp(k) * X**p), [8, 6, -2, 2]),
    "SSloglogistic": (lambda b, t, e, h: b + (t - b) / (1 + (X / e) ** h), [1, 8, 1.5, -2]),
}  # fmt: skip
RABBITS = em.datasets.rabbits()
RISE = "rise ~ top/(1 + (ec50/dose)^hill)"
START = {"top": 30, "ec50": 50, "hill": 2}


@pytest.mark.parametrize("unit", [1, 1e-6])
@pytest.mark.parametrize("name", SELF_STARTS)
def test_a_curve_starts_itself_and_takes_the_usual_image(name, unit):
    curve, truth = CURVES[name]
    y = curve(*truth) + np.random.default_rng(1).normal(0, 0.1, len(X))
    best = optimize.least_squares(lambda p: curve(*p) - y, truth, xtol=1e-14, ftol=1e-14)
    arguments = ", ".join(["4"] * (name == "SSfol") + ["x", *SELF_STARTS[name].parameters])
    m = em.fit_nonlinear(f"y ~ {name}({arguments})", {"x": X, "y": y * unit})
    np.testing.assert_allclose(m.fitted() / unit, curve(*best.x), atol=1e-6)
    if unit == 1:
        np.testing.assert_allclose(m.coef, best.x, rtol=1e-5)


@pytest.mark.parametrize("hill", [1.5, -1.5])
def test_a_dose_of_zero_is_the_limit_of_small_doses(hill):
    dose = np.repeat([0, 0.1, 0.3, 1, 3, 10, 30], 2)
    y = 10 * special.expit(-hill * np.log(dose + 1e-30)) + np.random.default_rng(2).normal(
        0, 0.3, 14
    )
    formula = "y ~ SSloglogistic(dose, bottom, top, 10^p, hill)"
    zero, tiny = (em.fit_nonlinear(formula, {"dose": dose + e, "y": y}) for e in (0, 1e-30))
    assert np.sign(zero.coef["hill"]) == np.sign(hill)
    assert zero.test("p = 0.1").r_star == pytest.approx(tiny.test("p = 0.1").r_star, abs=1e-7)


SPELLINGS = [
    ("rise ~ top/(1 + (ec50[treatment]/dose)^hill)", START | {"ec50": [40, 90]}, None),
    ("rise ~ top/(1 + ((ec50 + d*(treatment == 'MDL'))/dose)^hill)", START | {"d": 1}, None),
    ("rise ~ top/(1 + (ifelse(treatment == 'MDL', e, ec50)/dose)^hill)", START | {"e": 70}, None),
    (RISE, START, "ec50 ~ treatment"),
    (RISE, {"top": 30, "ec50.Intercept": 40, "hill": 2}, {"ec50": "treatment"}),
    ("rise ~ SSloglogistic(dose, 0, top, exp(lec50), hill)", None, ["lec50 ~ treatment"]),
    ("rise ~ SSlogis(log(dose), top, xmid[treatment], scal)", None, None),
]


@pytest.mark.parametrize(("formula", "start", "parameters"), SPELLINGS)
def test_all_spellings_of_two_ec50s_give_one_test(formula, start, parameters):
    """R: nls(rise ~ top/(1 + (e[treatment]/dose)^hill)), and the same with one e."""
    m = em.fit_nonlinear(formula, RABBITS, start, parameters=parameters)
    common = em.fit_nonlinear(RISE, RABBITS, START)
    assert (m.loglik, common.loglik) == pytest.approx((-171.6789069, -186.9966555), abs=1e-5)
    direct = em.fit_nonlinear(RISE, RABBITS, START, parameters="ec50 ~ treatment")
    expected = direct.test("ec50.treatment")
    assert expected.lr == pytest.approx(2 * (m.loglik - common.loglik))
    assert em.compare(common, m).lr_star == pytest.approx(expected.lr_star, rel=1e-5)
    again = pickle.loads(pickle.dumps(m))
    np.testing.assert_allclose(again.predict(RABBITS.tail(3)), m.fitted().tail(3))


def test_the_terms_of_a_parameter_go_to_anova_means_and_contrasts():
    m = em.fit_nonlinear(RISE, RABBITS, START, parameters="ec50 + top ~ treatment")
    cells = em.fit_nonlinear(
        "rise ~ top[treatment]/(1 + (ec50[treatment]/dose)^hill)", RABBITS, START
    )
    test = m.test("ec50.treatment")
    assert list(m.coef.index[2:4]) == ["ec50.Intercept", "ec50.treatment[T.MDL]"]
    for fit in (m, cells):
        assert fit.anova().loc["ec50.treatment", "pvalue"] == pytest.approx(test.pvalue, rel=1e-5)
        assert fit.contrasts("ec50.treatment")["pvalue"][0] == pytest.approx(test.pvalue, rel=1e-5)
    means = m.means("treatment", parameter="ec50")
    expected = cells.confint(["ec50[Control]", "ec502"])
    np.testing.assert_allclose(means[["lower", "upper"]], expected, rtol=1e-5)
    with pytest.raises(em.EllipmixError, match="bears on the parameters top, ec50"):
        m.means("treatment")


def test_type_two_tests_a_main_effect_of_a_parameter_without_its_interaction():
    data = RABBITS.assign(pair=RABBITS["rabbit"].isin(["R1", "R2"]).map({True: "a", False: "b"}))
    both, added = (
        em.fit_nonlinear(RISE, data, START, parameters=f"ec50 ~ treatment {sign} pair")
        for sign in "*+"
    )
    expected = added.test("ec50.pair").pvalue
    assert both.anova().loc["ec50.pair", "pvalue"] == pytest.approx(expected, rel=1e-5)


def test_a_cell_without_data_costs_a_parameter_only_that_mean():
    data = RABBITS.query("rabbit < 'R3' and not (rabbit == 'R2' and treatment == 'MDL')")
    with pytest.warns(em.EllipmixWarning, match=r"Dropped.*top\.rabbit\[T.R2\]:treatment"):
        m = em.fit_nonlinear(RISE, data, START, parameters="top ~ rabbit*treatment")
    with pytest.warns(em.EllipmixWarning, match="cannot be estimated"):
        means = m.means(["rabbit", "treatment"])
    assert means["estimate"].isna().tolist() == [False, False, False, True]


def test_curves_that_are_not_nested_are_refused():
    small = em.fit_nonlinear(
        "rise ~ SSmicmen(dose, Vm, K)", RABBITS.query("treatment == 'Control'")
    )
    large = em.fit_nonlinear(
        "rise ~ SSlogis(dose, A, m, s)", RABBITS.query("treatment == 'Control'")
    )
    with pytest.raises(em.EllipmixError, match="not nested"):
        em.compare(small, large)


def test_a_broken_stick_has_the_best_corner_of_a_grid():
    x, y = RABBITS["dose"].to_numpy(), RABBITS["rise"].to_numpy()
    squares = [
        np.polyfit(np.minimum(x, c), y, 1, full=True)[1][0] for c in np.arange(51, 200, 0.02)
    ]
    for formula in (
        "a + b*pmin(dose, c)",
        "a + b*ifelse(dose < c, dose, c)",
        "a - b*pmax(-dose, -c)",
    ):
        m = em.fit_nonlinear(f"rise ~ {formula}", RABBITS, {"a": 0, "b": 0.2, "c": 120})
        assert m.sigma2 * len(y) == pytest.approx(min(squares), rel=1e-7)
    assert "corner" in m.notes[0]


def test_a_function_has_the_interval_of_the_model_written_in_it():
    """r* does not depend on how the parameters are written."""
    enzyme = em.datasets.puromycin()
    m = em.fit_nonlinear("rate ~ SSmicmen(conc, Vm, K)", enzyme)
    found = m.derived({"slope": "Vm/K", "log": "-log(K)", "mixed": "sqrt(Vm*K)"})
    rewritten = [
        ("q*K*conc/(K + conc)", {"q": 3000, "K": 0.06}),
        ("Vm*conc/(exp(-q) + conc)", {"Vm": 200, "q": 3}),
        ("Vm*conc/(q^2/Vm + conc)", {"Vm": 200, "q": 4}),
    ]
    for (_, row), (formula, start) in zip(found.iterrows(), rewritten, strict=True):
        other = em.fit_nonlinear(f"rate ~ {formula}", enzyme, start)
        expected = [other.coef["q"], other.se["q"], *other.confint("q").iloc[0]]
        np.testing.assert_allclose(row, expected, rtol=1e-4)
    assert "interval of log: the ends" in str(found)
    np.testing.assert_allclose(m.confint("-log(K)").iloc[0], found.loc["log", ["lower", "upper"]])


def test_a_ratio_of_a_lines_coefficients_has_nearly_fiellers_interval():
    m = em.fit("loss ~ air", em.datasets.stackloss())
    for end in m.derived("-Intercept/air")[["lower", "upper"]].iloc[0]:
        exact = m.test(f"Intercept + {end!r}*air = 0", method="exact")
        assert exact.pvalue == pytest.approx(0.05, abs=0.002)


def test_a_function_of_several_variances_is_labelled_as_walds():
    m = em.fit("distance ~ age + (1|subject)", em.datasets.orthodont())
    with pytest.warns(em.EllipmixWarning, match="Wald"):
        found = m.derived("var(Intercept)/(var(Intercept) + sigma2)")
    assert found["estimate"].iloc[0] == pytest.approx(m.icc)


@pytest.mark.parametrize(
    ("formula", "options", "message"),
    [
        ("SSlogit(dose, A, m, s)", {}, "Did you mean 'SSlogis'"),
        ("SSlogis(dose, A, m)", {}, r"SSlogis\(input, Asym, xmid, scal\)"),
        ("SSlogis(dos, A, m, s)", {}, "Did you mean 'dose'"),
        ("SSlogis(dose, A + d, m, s)", {}, "value in `start`. A curve starts itself only if"),
        ("SSlogis(dose, A, m, s)", {"parameters": "Asym ~ treatment"}, "parameter in `parameters`"),
        ("SSlogis(dose, A, m, s)", {"parameters": "treatment"}, "names parameters and then"),
        ("SSlogis(dose, A, m, s)", {"parameters": "A ~ (1|rabbit)"}, "in `random`"),
        ("SSlogis(dose, A, m, s)", {"parameters": "A ~ dose, A ~ rabbit"}, "two formulas"),
        ("SSlogis(dose, A, m, s)", {"random": "A ~ 1"}, "grouping factor"),
        ("SSlogis(dose, A, m, s)", {"random": "B ~ 1|rabbit"}, "parameter in `random`"),
        ("SSlogis(dose, A, m, s)", {"random": "A + dose|rabbit"}, "mixes parameters"),
        ("SSlogis(dose, A[treatment], m, s)", {"start": {"A": [1, 2, 3]}}, "gives A 3 values"),
        ("SSmicmen(dose, A, K)", {"parameters": "K ~ rabbit", "bounds": {"K": (0, None)}}, "exp"),
    ],
)
def test_bad_requests_are_refused(formula, options, message):
    with pytest.raises(em.EllipmixError, match=message):
        em.fit_nonlinear(f"rise ~ {formula}", RABBITS, **options)


def test_a_name_in_a_parameters_place_is_one_whatever_start_holds():
    data = em.datasets.puromycin().assign(K=1.0)
    m = em.fit_nonlinear("rate ~ SSmicmen(conc, Vm, K)", data, {"Vm": 200})
    # Bates and Watts (1988), section 2.2.
    np.testing.assert_allclose(m.coef, [212.7, 0.0641], rtol=1e-3)
    known = em.fit_nonlinear("rate ~ SSmicmen(conc, Vm, I(K))", data, {"Vm": 200})
    assert list(known.coef.index) == ["Vm"]


def test_the_covariates_of_a_parameter_get_the_warnings_of_a_linear_formula():
    data = RABBITS.assign(blocked=RABBITS["treatment"] == "MDL")
    with pytest.warns(em.EllipmixWarning, match=r"factor\(blocked\)"):
        em.fit_nonlinear(
            "rise ~ a + b*log(dose)", data, {"a": 1, "b": 1}, parameters="a ~ 0 + blocked"
        )


def test_a_function_that_turns_or_has_a_pole_has_its_whole_range():
    m = em.fit("loss ~ air + temp + acid", em.datasets.stackloss())
    lower, upper = m.confint("acid").iloc[0]
    assert lower < 0 < upper
    np.testing.assert_allclose(m.confint("acid^2").iloc[0], [0, lower**2], atol=1e-7)
    with pytest.warns(em.EllipmixWarning, match="passes through infinity"):
        assert m.confint("1/acid").iloc[0, :2].tolist() == [-np.inf, np.inf]


def test_a_function_says_when_it_cannot_keep_a_bound():
    bounds = {"Vm": (200, 220), "K": (0.05, 0.08)}
    m = em.fit_nonlinear("rate ~ SSmicmen(conc, Vm, K)", em.datasets.puromycin(), bounds=bounds)
    with pytest.warns(em.EllipmixWarning, match="does not keep Vm within its bounds"):
        m.derived("Vm/K", method="normalized")
