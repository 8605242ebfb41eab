"""The default's choice of test, the agreement of its intervals, and its calibration."""

import json
import pickle
from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from scipy import stats

import ellipmix as em
from ellipmix._cli import main
from ellipmix._inference.simulation import Plan
from ellipmix._methods.auto import METHODS
from ellipmix._tests.nulls import parse_null
from ellipmix._tests.outcomes import ask


def split_plot(seed, lost=(1, 23)):
    """3 fixed blocks of 2 whole plots, which leaves 2 df for their factor."""
    rng, plot = np.random.default_rng(seed), np.arange(30) // 5
    data = pd.DataFrame({"plot": plot, "block": plot % 3, "arm": plot // 3, "sub": range(30)})
    data["y"] = 3 * data["arm"] + rng.normal(size=6)[plot] + rng.normal(size=30)
    return data.assign(sub=data["sub"] % 5).drop(index=list(lost))


PLOTS = "y ~ factor(block) + factor(sub) + arm + (1|plot)"


def test_where_r_star_is_sound_every_field_is_the_normalized_methods():
    m = em.fit("weight ~ time * diet", em.datasets.bodyweight(), "~time|rat", "student(4)")
    default, asked = (m.test("time:diet", method=name).to_dict() for name in ("auto", "normalized"))
    assert default | {"reason": ""} == asked | {"reason": ""}


def test_the_exact_test_takes_over_and_says_so():
    data = split_plot(0, lost=())
    means = data.groupby(["arm", "block"])["y"].mean()
    m, expected = em.fit(PLOTS, data), stats.ttest_rel(means[1], means[0])
    found = m.test("arm")
    assert (found.method, found.statistic, found.ddf) == ("exact", "F", 2)
    assert found.pvalue == pytest.approx(expected.pvalue) != found.pvalues["r*"]
    assert found.to_frame().query("reported")["pvalue"].item() == found.pvalue
    assert all(words in str(found) for words in ("LR**", "F(1, 2)", "Test used: the exact F"))
    interval = m.confint("arm")
    assert interval.loc["arm"].tolist() == pytest.approx(expected.confidence_interval())
    assert "exact F test" in repr(interval)
    assert m.summary().coefficients.loc["arm", "pvalue"] == pytest.approx(expected.pvalue)
    smaller = em.fit(PLOTS.replace("+ arm", ""), data)
    assert em.compare(smaller, m).pvalue == pytest.approx(expected.pvalue)
    assert str(pickle.loads(pickle.dumps(m.summary()))) == str(m.summary())


def test_a_twofold_adjustment_goes_to_kenward_roger_or_to_the_bootstrap():
    normal, heavy = (em.fit(PLOTS, split_plot(0), family=f) for f in ("normal", "student(20)"))
    assert "twofold" in str(normal.test("arm", method="normalized"))
    assert normal.test("arm").pvalue == normal.test("arm", method="kenward-roger").pvalue
    found = heavy.test("arm", nsim=199)
    assert (found.method, found.bootstrap.nsim) == ("bootstrap", 199)
    assert found.pvalue == heavy.bootstrap("arm", 199, seed=1).pvalue
    assert found.pvalues["LR"] == pytest.approx(stats.chi2.sf(found.lr, 1))
    assert "twofold" in found.reason


def test_the_unadjusted_test_never_stands_in():
    y = np.tile([1.0, 2, 4, 3], 6) + np.arange(24) / 99
    m = em.fit("y ~ 1 + (1|id)", {"id": np.arange(24) // 4, "y": y})
    found = m.test("var(Intercept) = 0.3", nsim=199)
    assert np.isnan(found.r_star)
    assert found.method == "bootstrap"
    assert "r* is unavailable" in found.reason


def test_a_clear_r_that_the_adjustment_turns_round_is_not_reported():
    """No data are known to do this any longer, so the shift of a real test is made to."""
    m = em.fit("loss ~ air + temp", em.datasets.stackloss(), family="student(4)")
    question = ask(m._solution, parse_null(m._solution, "temp").restriction, METHODS["auto"])
    question.found.shift[:] = 2.2 * question.found.root
    verdicts = METHODS["auto"].verdicts(replace(question, plan=Plan(99, 1)))
    assert verdicts.method[0] == "bootstrap"
    assert "turns a clear statistic round" in verdicts.reason[0]


@pytest.mark.parametrize("alternative", ["two-sided", "greater"])
@pytest.mark.parametrize("lost", [(), (1, 23)])
@pytest.mark.parametrize("seed", range(4))
def test_each_end_is_where_the_default_begins_to_reject(seed, lost, alternative):
    m = em.fit(PLOTS, split_plot(seed, lost))
    table = m.confint(["arm", "factor(sub)[T.1]"], alternative=alternative)
    for name, ends in table[["lower", "upper"]].iterrows():
        for end, outwards in zip(ends, np.array([-1e-4, 1e-4]) * m.se[name], strict=True):
            if np.isfinite(end):
                inside, outside = (
                    m.test(f"{name} = {end + step}", alternative).pvalue
                    for step in (-outwards, outwards)
                )
                assert inside > 0.05 > outside


def test_a_bootstrap_interval_is_near_the_exact_one_where_r_is_a_pivot():
    data = em.datasets.stackloss()[::3]
    m, line = em.fit("loss ~ air", data), stats.linregress(data["air"], data["loss"])
    for alternative, tails in {"two-sided": [0.05, 0.95], "less": [0, 0.9]}.items():
        ends = m.confint("air", 0.9, alternative=alternative, method="bootstrap").loc["air"]
        assert stats.t(5).cdf((ends - line.slope) / line.stderr) == pytest.approx(tails, abs=0.02)


def test_a_main_effect_keeps_the_whole_models_error_or_says_that_it_does_not():
    data = em.datasets.orthodont()
    data["distance"] += (data["sex"] == "Male") * (data["age"] - 11) - 0.95 * data["age"]
    whole, short = (em.fit("distance ~ age * sex + (1|subject)", d) for d in (data, data[1:]))
    assert whole.anova().loc["age", "ddf"] == 79
    assert "larger interaction went into the error" in short.anova().loc["age", "note"]


def test_calibrate_gives_each_replicate_the_p_values_of_test():
    data, methods = split_plot(1), ["auto", "kenward-roger", "satterthwaite", "sign-flip"]
    m = em.fit(PLOTS, data)
    params = m.params.to_dict() | {"arm": 0}
    found = m.calibrate("arm", 12, seed=3, methods=methods, params=params)
    assert list(found.size.index[-4:]) == methods
    for j, (_, y) in enumerate(m.simulate(12, seed=3, params=params).items()):
        refit = em.fit(PLOTS, data.assign(y=y))
        expected = [refit.test("arm", method=name).pvalue for name in methods[:3]]
        assert found.pvalues.loc[j, methods[:3]].tolist() == pytest.approx(expected, rel=1e-5)


def test_the_sampled_signs_of_a_calibration_do_not_depend_on_rounding():
    rats = em.datasets.bodyweight()
    first, second = (
        em.fit("weight ~ time * diet + (1|rat)", rats.assign(weight=rats["weight"] * factor))
        .calibrate("time:diet", 20, seed=1, methods=["sign-flip"])
        .pvalues["sign-flip"]
        for factor in (1, 1 + 1e-12)
    )
    assert first.tolist() == second.tolist()


def test_calibrate_shows_what_a_missing_random_slope_costs():
    rats = em.datasets.bodyweight()
    simple, rich = (em.fit("weight ~ time * diet", rats, f"~{z}|rat") for z in ("1", "time"))
    options = {"seed": 1, "methods": ["auto", "sign-flip"]}
    found = simple.calibrate("time:diet", 400, truth=rich, **options)
    assert found.size.loc["auto", 0.05] > 0.4
    assert found.size.loc["sign-flip", 0.05] < 0.09
    assert "Samples from: weight ~ time * diet [~time|rat]" in str(found)
    without = em.fit("weight ~ time + diet", rats, "~time|rat")
    again = simple.calibrate("time:diet", 400, truth=without, **options)
    assert again.pvalues["auto"].tolist() == pytest.approx(found.pvalues["auto"].tolist(), abs=1e-5)
    with pytest.raises(em.EllipmixError, match="same rows"):
        simple.calibrate("time:diet", truth=em.fit("weight ~ time * diet", rats[1:], "~1|rat"))
    with pytest.raises(em.EllipmixError, match="must be made true"):
        simple.calibrate("time = 3", truth=em.fit("weight ~ diet", rats, "~1|rat"))


def test_the_command_line_names_the_test_of_each_row(tmp_path, capsys):
    split_plot(0, lost=()).to_csv(path := tmp_path / "plots.csv", index=False)
    assert main(["fit", str(path), PLOTS, "--test", "arm", "--anova", "--reml", "--json"]) == 0
    record = json.loads(capsys.readouterr().out)
    assert record["fit"]["reml"]
    assert record["tests"][0]["method"] == record["anova"]["terms"][-1]["method"] == "exact"
    assert [check["name"] for check in record["tests"][0]["checks"]] == ["exact", "sign-flip"]
