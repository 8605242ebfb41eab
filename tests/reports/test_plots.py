"""What is drawn is checked against the data and against formulas written out here."""

import subprocess
import sys

import numpy as np
import pandas as pd
import pytest
from matplotlib import pyplot
from scipy import stats

import ellipmix as em
from ellipmix import datasets


@pytest.fixture(autouse=True)
def _close_figures():
    yield
    pyplot.close("all")


@pytest.fixture(scope="module")
def growth():
    return em.fit("distance ~ age * sex", datasets.orthodont(), "~age|subject", "student(4)")


def population_lines(ax):
    return [line.get_xydata().T for line in ax.lines if line.get_linewidth() > 2]


def group_lines(ax):
    thin = (line for line in ax.lines if line.get_linewidth() < 2)
    return [line.get_xydata().T for line in thin if line.get_linestyle() == "-"]


def points(ax):
    return np.vstack([c.get_offsets() for c in ax.collections if "Path" in type(c).__name__])


def legend(ax):
    return {text.get_text() for text in ax.get_legend().get_texts()}


def test_trajectories_show_the_data_each_group_and_each_sex(growth):
    ax, data = growth.plot(), datasets.orthodont()
    assert (ax.get_xlabel(), ax.get_ylabel()) == ("age", "distance")
    np.testing.assert_array_equal(points(ax), data[["age", "distance"]])
    a, b, male, male_slope = growth.coef
    (x0, y0), (x1, y1) = population_lines(ax)
    np.testing.assert_allclose([y0, y1], [a + b * x0, a + male + (b + male_slope) * x1])
    x, y = group_lines(ax)[0]
    own = growth.ranef().loc["F01"]
    np.testing.assert_allclose(y, a + own["Intercept"] + (b + own["age"]) * x)
    assert len(group_lines(ax)) == 27
    assert {"sex = Female", "sex = Male"} < legend(ax)


def test_a_nonlinear_mean_is_a_smooth_curve():
    fit = em.fit_nonlinear("rate ~ V*conc/(K + conc)", datasets.puromycin(), {"V": 200, "K": 0.05})
    [(x, y)] = population_lines(fit.plot())
    assert len(x) > 50
    np.testing.assert_allclose(y, fit.coef["V"] * x / (fit.coef["K"] + x))


def test_other_predictors_are_held_and_the_legend_says_where():
    data = datasets.stackloss()
    ax = em.fit("loss ~ air + temp", data).plot()
    [(x, y)] = population_lines(ax)
    b = np.linalg.lstsq(np.c_[np.ones(21), data.air, data.temp], data.loss)[0]
    np.testing.assert_allclose(y, b[0] + b[1] * x + b[2] * data.temp.mean())
    assert "Population fit at temp = 21.1" in legend(ax)


@pytest.mark.parametrize("mean", ["factor(age)", "age + square + cube"])
def test_a_mean_that_exists_only_at_the_data_joins_its_values(mean):
    data = datasets.orthodont().eval("square = age**2").eval("cube = age**3")
    [(x, y)] = population_lines(em.fit(f"distance ~ {mean}", data, "~1|subject").plot())
    np.testing.assert_array_equal(x, [8, 10, 12, 14])
    # The model is saturated and balanced, so it fits the means.
    np.testing.assert_allclose(y, data.groupby("age").distance.mean())


def test_x_may_be_values_and_follows_the_rows_that_were_used():
    data = datasets.ovary()
    data.loc[3, "follicles"] = None
    ax = em.fit("follicles ~ s + c", data, "~1|mare").plot(x=data["time"])
    np.testing.assert_array_equal(points(ax), data.dropna()[["time", "follicles"]])
    assert ax.get_xlabel() == "time"


def test_nested_groups_have_a_line_for_each_plot_and_a_factor_may_be_the_axis():
    fit = em.fit("grain ~ nitro + variety", datasets.oats(), "~1|block/variety")
    assert len(group_lines(fit.plot())) == 18
    ticks = fit.plot(x="variety").get_xticklabels()
    assert [tick.get_text() for tick in ticks] == ["Golden Rain", "Marvellous", "Victory"]


def test_logical_columns_are_shown_as_true_and_false():
    data = datasets.orthodont().eval("late = age > 10").eval("boy = sex == 'Male'")
    ax = em.fit("distance ~ boy + late", data, "~1|subject").plot()
    assert [tick.get_text() for tick in ax.get_xticklabels()] == ["False", "True"]
    assert "boy = True" in legend(ax)


def test_without_predictors_the_groups_are_the_axis():
    ax = em.fit("grain ~ 1", datasets.oats(), "~1|block").plot()
    assert ax.get_xlabel() == "block"
    np.testing.assert_allclose(population_lines(ax)[0][1], datasets.oats().grain.mean())


def test_a_general_model_shows_each_response_that_a_unit_has():
    data = datasets.stackloss().astype(float)
    data.loc[2, "air"] = np.nan
    fit = em.fit_general(
        ["air", "temp"], data, mean=lambda a, b: [a, b], scatter=lambda s, t: [[s, 0], [0, t]],
        start={"a": 60, "b": 20, "s": 80, "t": 9}, bounds={"s": (0, None), "t": (0, None)},
    )  # fmt: skip
    ax = fit.plot()
    x, y = points(ax).T
    np.testing.assert_array_equal(y[x == 0], data.air.dropna())
    np.testing.assert_allclose(population_lines(ax)[0][1], data[["air", "temp"]].mean(), rtol=1e-6)
    x, y = points(fit.plot("residuals")).T
    np.testing.assert_allclose(y[x < 30], stats.zscore(data.temp), atol=1e-5)


def test_a_general_model_of_long_data_has_a_line_for_each_unit():
    data = datasets.orthodont()
    ax = em.fit_general(
        "distance", data, groups="subject", mean=lambda a, b, age: a + b * age,
        scatter=lambda s: s * np.eye(4), start={"a": 17, "b": 1, "s": 5}, bounds={"s": (0, None)},
    ).plot()  # fmt: skip
    [(x, y)] = population_lines(ax)
    np.testing.assert_allclose(y, np.polyval(np.polyfit(data.age, data.distance, 1), x), rtol=1e-6)
    assert len(ax.lines) == 27 + 1


def test_many_groups_are_thinned_and_labels_stay_text():
    rng, group = np.random.default_rng(1), np.repeat(np.arange(200), 3)
    data = pd.DataFrame({"id": [f"${g}^$" for g in group], "$t_$": np.tile([0, 1, 2], 200)})
    data["arm"] = np.where(group % 2, "_a", r"$\nonsense$")
    data["y"] = rng.normal(size=200)[group] + rng.standard_t(3, 600)
    fit = em.fit("y ~ `$t_$` + arm", data, "~1|id")
    ax = fit.plot()
    assert len(group_lines(ax)) == 50
    assert {"Observed, 50 of 200 groups", r"arm = $\nonsense$"} < legend(ax)
    for drawn in (ax, fit.plot("residuals", x="arm"), fit.plot("weights")):
        drawn.figure.canvas.draw()  # None of the labels is valid mathtext.


def test_residuals_are_scaled_by_the_variance_function():
    data = datasets.orthodont()
    x, y = points(em.fit("distance ~ sex", data, variance="ident(sex)").plot("residuals")).T
    by_sex = data.groupby("sex").distance
    np.testing.assert_allclose(x, by_sex.transform("mean"))
    np.testing.assert_allclose(y, by_sex.transform(stats.zscore), atol=1e-6)


@pytest.mark.parametrize("kind", ["qq", "weights"])
def test_the_known_outliers_are_named(growth, kind):
    # M09 reads 23, 20.5, 31, 26 and M13 reads 17, 24.5, 26, 29.5: no other child is as erratic.
    assert {text.get_text() for text in growth.plot(kind).texts} == {"M09", "M13"}


def test_weights_are_those_of_the_t_family(growth):
    distance, weight = points(growth.plot("weights")).T
    np.testing.assert_allclose(weight, (4 + 4) / (4 + distance))


def test_the_profile_shades_the_interval_and_reaches_beyond_it():
    data = datasets.stackloss().head(8)
    ax = em.fit("loss ~ air", data).plot_profile("air", 0.999)
    [span] = ax.patches
    ends = span.get_x(), span.get_x() + span.get_width()
    value, r_star = ax.lines[0].get_xydata().T
    assert value[0] < ends[0] < ends[1] < value[-1]
    np.testing.assert_allclose(np.interp(ends, value, r_star), [3.2905, -3.2905], atol=2e-3)
    line = stats.linregress(data.air, data.loss)
    t = (line.slope - value) / line.stderr
    r = np.sign(t) * np.sqrt(8 * np.log1p(t**2 / 6))
    np.testing.assert_allclose(ax.lines[1].get_ydata(), r, atol=1e-5)


def test_the_discrepancy_is_relative_and_has_a_binomial_band():
    result = em.fit("loss ~ air", datasets.stackloss()).calibrate("air = 1", 400, seed=1)
    ax = result.plot()
    level, discrepancy = ax.lines[0].get_xydata()[-1]
    assert discrepancy == pytest.approx((result.pvalues["r"] <= level).mean() / level - 1)
    x, y = ax.collections[0].get_paths()[0].vertices.T
    assert y[x == 0.25].max() == pytest.approx(1.96 * np.sqrt(0.75 / (0.25 * 400)), abs=0.01)
    assert "r, LR" in legend(ax)


def test_plots_draw_on_the_given_axes(growth):
    first, second = pyplot.subplots(2)[1]
    assert growth.plot("residuals", ax=first) is first
    assert growth.plot_profile("age", ax=second) is second
    assert len(pyplot.get_fignums()) == 1


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"kind": "residual"}, "Did you mean 'residuals'"),
        ({"x": "height"}, r"x=data\['height'\]"),
        ({"x": [1, 2]}, "2 values and the data had 108 rows"),
        ({"x": [np.nan] * 108}, "missing in rows"),
        ({"kind": "qq", "x": "age"}, "Leave `x` out"),
        ({"ax": []}, "one matplotlib Axes"),
    ],
)
def test_wrong_arguments_are_refused_and_leave_no_figure(growth, arguments, message):
    with pytest.raises(em.EllipmixError, match=message):
        growth.plot(**arguments)
    assert not pyplot.get_fignums()


def test_importing_ellipmix_leaves_the_heavy_libraries_for_later():
    heavy = {"matplotlib", "sympy", "scipy.special", "scipy.stats", "scipy.optimize"}
    code = (
        "import sys, formulaic, scipy.linalg; before = set(sys.modules); import ellipmix; "
        f"sys.exit(len({heavy} & set(sys.modules) - before))"
    )
    assert subprocess.run([sys.executable, "-c", code], check=False).returncode == 0


def test_the_legend_names_the_groups(growth):
    assert "Fit of each subject" in legend(growth.plot())


def test_more_means_than_colours_get_panels():
    data = datasets.oats().query("block in ['I', 'II', 'III']")
    fit = em.fit("grain ~ factor(nitro) + block + variety", data)
    assert len(fit.plot_means(["block", "variety"], by="nitro").figure.axes) == 9


def test_a_number_that_the_mean_reads_as_levels_gets_colours():
    data = datasets.oats().assign(x=np.random.default_rng(1).normal(size=72))
    assert "nitro = 0.2" in legend(em.fit("grain ~ x + factor(nitro)", data).plot())


def test_crossed_factors_have_a_line_for_each_of_the_first():
    rng = np.random.default_rng(1)
    data = pd.DataFrame({"who": np.repeat(range(6), 10), "item": np.tile(range(10), 6)})
    data["x"] = (data.who + data.item) % 3
    data["y"] = rng.normal(size=6)[data.who] + rng.normal(size=10)[data.item] + rng.normal(size=60)
    fit = em.fit("y ~ x + (1|who) + (1|item)", data)
    ax = fit.plot()
    assert "Fit of each who" in legend(ax)
    for (x, y), own in zip(group_lines(ax), fit.ranef("who")["Intercept"], strict=True):
        np.testing.assert_allclose(y, fit.coef["Intercept"] + own + fit.coef["x"] * x)


def test_a_factor_for_which_no_colours_are_left_gets_panels():
    data = datasets.oats()
    fit = em.fit("grain ~ nitro + block + variety", data)
    panels = fit.plot().figure.axes
    assert [ax.get_title() for ax in panels] == [
        f"variety = {v}" for v in sorted(set(data.variety))
    ]
    for ax, (_, rows) in zip(panels, data.groupby("variety", observed=True), strict=True):
        np.testing.assert_array_equal(points(ax), rows[["nitro", "grain"]])
        # The design is balanced, so the lines of a variety average to its mean.
        assert np.mean([y for _, y in population_lines(ax)]) == pytest.approx(rows.grain.mean())
    assert len({line.get_color() for line in panels[0].lines}) == 6
    alone = fit.plot(ax=pyplot.subplots()[1])
    assert "Population fit at variety = Golden Rain" in legend(alone)
