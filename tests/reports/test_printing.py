"""Results as text, HTML, tables and dicts."""

import json
import math
import unicodedata
from html.parser import HTMLParser

import numpy as np
import pandas as pd
import pytest

import ellipmix as em
from ellipmix import datasets
from ellipmix._reports.frame import with_notes
from ellipmix._reports.report import number, plain, pvalue_text, range_texts, statistic_text
from ellipmix._reports.text import paragraph_text, table_text

LONG = "a_covariate_with_a_very_long_name_measured_at_baseline_in_mm"
MARKUP = "<script>alert(1)</script> & $x$"


def simulated():
    rng, group = np.random.default_rng(0), np.repeat(np.arange(24), 10)
    x = rng.normal(size=(240, 3))
    effects = (rng.normal(size=(24, 4))[group] * np.c_[np.ones(240), x]).sum(axis=1)
    data = pd.DataFrame(x, columns=list("abc")).assign(g=group, y=effects + rng.normal(size=240))
    labels = np.array(["0th", "x" * 120 + "1", "x" * 120 + "2", "治疗" * 30, "two\nlines", MARKUP])
    return data.assign(f=labels[group % 6], **{LONG: data.a, f"{LONG}_group": group})


@pytest.fixture(scope="module")
def fits():
    data = simulated()
    extreme = data.assign(y=1e8 + data.y / 1e3, a=1e9 * data.a, b=data.b / 1e15)
    return {
        "four effects": em.fit("y ~ a + b + c", data, "~a + b + c|g", "student(4)"),
        "long names": em.fit(f"y ~ {LONG} + f", data, f"~{LONG}|{LONG}_group", "student(4)"),
        "extreme": em.fit("y ~ a + b", extreme, "~1|g"),
        "nested": em.fit("grain ~ nitro + variety", datasets.oats(), "~1|block/variety"),
        "structured": em.fit(
            "distance ~ age", datasets.orthodont(), family="cauchy", groups="subject",
            correlation="unstructured(age)", variance="ident(sex)",
        ),
        "nonlinear": em.fit_nonlinear(
            "loss ~ a + exp(b * air)", datasets.stackloss(), {"a": 0, "b": 0.05}
        ),
        "general": em.fit_general(
            "loss", datasets.stackloss(), mean=lambda a, b, air: a + b * air, scatter=lambda s: s,
            start={"a": -40, "b": 1, "s": 10}, bounds={"s": (0, None)},
        ),
    }  # fmt: skip


def width(line):
    return sum(1 + (unicodedata.east_asian_width(character) == "W") for character in line)


def row(text, label):
    [line] = (line for line in text.splitlines() if line.startswith(label))
    return line.removeprefix(label).split()


@pytest.mark.parametrize(
    "kind",
    ["four effects", "long names", "extreme", "nested", "structured", "nonlinear", "general"],
)
def test_every_result_fits_in_100_columns_and_is_strict_json(fits, kind):
    fit = fits[kind]
    results = [fit, fit.summary(), fit.test(fit.coef.index[1])]
    for result in results:
        assert max(map(width, str(result).splitlines())) <= 100
        record = result.to_dict()
        assert json.loads(json.dumps(record, allow_nan=False)) == record
        table = result.to_frame()
        assert isinstance(table, pd.DataFrame)
        assert isinstance(table.index, pd.RangeIndex)


def test_the_summary_shows_the_numbers_of_lme4():
    # R: summary(lmer(distance ~ age + (age|Subject), nlme::Orthodont, REML = FALSE))
    text = str(em.fit("distance ~ age", datasets.orthodont(), "~age|subject").summary())
    assert "logLik -219.61   AIC 451.21   BIC 467.30" in text
    assert "Number of obs: 108, groups: subject, 27" in text
    shown = [*row(text, "subject   Intercept"), *row(text, "          age"), *row(text, "Residual")]
    expected = [4.814, 2.194, 0.04619, 0.2149, -0.58, 1.716, 1.310]
    np.testing.assert_allclose(list(map(float, shown)), expected, rtol=5e-4)
    np.testing.assert_allclose(
        list(map(float, row(text, "age")[:2])), [0.66019, 0.06992], rtol=1e-4
    )


def test_correlations_stand_in_a_lower_triangle(fits):
    fit = fits["four effects"]
    sd = np.sqrt(np.diag(fit.delta))
    correlations = fit.delta.to_numpy() / np.outer(sd, sd)
    for i, name in enumerate("abc", 1):
        shown = row(str(fit), f"          {name}")[3:]
        assert shown == [f"{value:.2f}" for value in correlations[i, :i]]


def test_long_names_are_whole_and_keep_their_numbers(fits):
    fit = fits["long names"]
    for result in (fit, fit.confint(statistic="wald")):
        assert max(map(width, str(result).splitlines())) <= 100
    joined = "".join(str(fit).split())
    for name, value in fit.coef.items():
        assert "".join(name.replace("\n", r"\n").split()) + number(value) in joined


def test_an_estimate_is_shown_to_the_precision_of_its_error(fits):
    fit = fits["extreme"]
    for name in fit.coef.index:
        assert abs(float(row(str(fit), f"{name} ")[0]) - fit.coef[name]) < 0.01 * fit.se[name]


def test_a_printed_test_names_its_hypothesis_method_and_p_value(fits):
    test = fits["nested"].test("nitro = 60", "greater", "published")
    lines = str(test).splitlines()
    assert lines[:3] == [
        "Adjusted likelihood-ratio test, published method, normal errors",
        "Hypothesis: nitro = 60 (1 df)",
        "Alternative: the left side is greater",
    ]
    assert lines[-1] == f"p-value to report: {test.pvalue:.3g} (from r*)"
    table = test.to_frame()
    assert table.loc[table["reported"], ["statistic", "pvalue"]].values.tolist() == [
        ["r*", test.pvalue]
    ]


class _Page(HTMLParser):
    def __init__(self, html):
        super().__init__()
        self.tags, self.text = {}, ""
        self.feed(html)

    def handle_starttag(self, tag, attrs):
        self.tags[tag] = dict(attrs)

    def handle_data(self, data):
        self.text += data


def test_html_shows_the_text_of_users_as_text(fits):
    fit = fits["long names"]
    noted = with_notes(pd.DataFrame({MARKUP: [1.0]}, [MARKUP]), (), [MARKUP])
    name = f"f[T.{MARKUP}]"
    simulations = fit.bootstrap(name, 5, seed=1), fit.calibrate(name, 5, seed=1)
    for result in (fit, fit.summary(), fit.test(name), *simulations, noted):
        page = _Page(result._repr_html_())
        assert MARKUP in page.text
        assert "script" not in page.tags
        for tag in {"p", "table"} & set(page.tags):
            assert "mathjax_ignore" in page.tags[tag]["class"]


def test_simulations_are_tidy_and_strict_json(fits):
    fit = fits["nested"]
    bootstrap = fit.bootstrap("nitro", 19, seed=1)
    calibration = fit.calibrate("variety", 20, seed=1, power_at={"variety[T.Victory]": 9})
    boundary = fit.test("var(Intercept|block) = 0", nsim=9)
    assert bootstrap.to_frame()[["pvalue", "nsim"]].values.tolist() == [[1 / 20, 19]]
    assert list(calibration.to_frame()) == [
        "statistic",
        "nominal",
        "size",
        "se",
        "power",
        "power_se",
    ]
    assert boundary.to_dict()["r_star"] is None
    for result in (bootstrap, calibration, boundary):
        assert json.loads(json.dumps(result.to_dict(), allow_nan=False)) == result.to_dict()
        assert max(map(len, str(result).splitlines())) <= 100


def test_notes_are_printed_in_full_below_their_table():
    with pytest.warns(em.EllipmixWarning, match="b: word"):
        table = with_notes(pd.DataFrame({"x": [1, 2]}, ["a", "b"]), [None, "word " * 40 + "end"])
    assert row(repr(table), "b") == ["2", "see", "below"]
    assert repr(table).count("word") == 40


def test_columns_that_do_not_fit_follow_in_another_block():
    cells = [f"{j:010}" for j in range(20)]
    text = table_text(pd.DataFrame([cells], ["row"], [f"c{j}" for j in range(20)]))
    assert max(map(len, text.splitlines())) <= 100
    assert [w for w in text.split() if w[0] == "0"] == cells


def test_escape_codes_do_not_reach_the_terminal():
    assert paragraph_text("\x1b[31mred") == r"\x1b[31mred"


@pytest.mark.parametrize(
    ("found", "expected"),
    [
        (number(1234567.8), "1234568"),
        (number(-0.000123456), "-0.00012346"),
        (number(1.23456e-20), "1.2346e-20"),
        (pvalue_text(0.04996), "0.04996"),
        (pvalue_text(0.05), "0.0500"),
        (pvalue_text(0.0), "<1e-16"),
        (pvalue_text(math.nan), "unavailable"),
        (statistic_text(-1e-9), "0.000"),
        (range_texts(2000.011, 2000.023), ["2000.0110", "2000.0230"]),
        (range_texts(math.nan, math.inf), ["unavailable", "inf"]),
        (plain([np.float32(2), np.nan, -np.inf, pd.NA]), [2.0, None, "-Infinity", None]),
    ],
)
def test_numbers_are_written_without_misleading(found, expected):
    assert found == expected
