"""The command adds nothing to the statistics: it must give what the Python interface gives."""

import os
import subprocess
import sys

import pytest

import ellipmix as em
from ellipmix import datasets
from ellipmix._cli import main

GROWTH = datasets.orthodont()
CSV = GROWTH.to_csv(index=False)


def test_the_printed_output_is_the_summary_and_the_test(fit_file):
    data = datasets.blood_pressure()
    outcome = fit_file(
        data.to_csv(index=False), "bp ~ time + group",
        "--random", "~time|rat", "--family", "student(4)", "--test", "group",
    )  # fmt: skip
    fit = em.fit("bp ~ time + group", data, "~time|rat", "student(4)")
    assert (outcome.status, outcome.err) == (0, "")
    assert outcome.out == f"{fit.summary()}\n\n\n{fit.test('group')}\n"


def test_every_option_of_the_results_reaches_them(fit_file):
    options = ["--test=sex", "--test=age = 0.5", "--alternative=greater", "--method=published"]
    options += ["--anova=3", "--confint=0.9"]
    found = fit_file(CSV, "distance ~ age + sex + (1|subject)", *options, "--json").json
    fit = em.fit("distance ~ age + sex + (1|subject)", GROWTH)
    assert list(found) == ["version", "fit", "tests", "anova", "confint", "warnings"]
    assert found["fit"]["method"] == "published"
    tests = [fit.test(one, "greater", "published").to_dict() for one in ("sex", "age = 0.5")]
    assert found["tests"] == tests
    anova = fit.anova(3, method="published")
    assert found["anova"]["type"] == 3
    assert {row["name"]: row["pvalue"] for row in found["anova"]["terms"]} == dict(anova["pvalue"])
    lower = fit.confint("age", 0.9, alternative="greater", method="published")["lower"].item()
    [age] = (row for row in found["confint"]["intervals"] if row["name"] == "age")
    assert age == {"name": "age", "lower": pytest.approx(lower), "upper": "Infinity"}

    printed = fit_file(CSV, "distance ~ age + sex + (1|subject)", *options).out
    assert "Type III tests, published method" in printed
    assert "90% one-sided confidence intervals" in printed
    assert printed.splitlines()[-2].split() == ["age", f"{lower:.5f}", "inf"]


def test_every_option_of_the_model_reaches_it(fit_file):
    data = GROWTH.assign(w=GROWTH.age / 8, visit=GROWTH.age // 2)
    found = fit_file(
        data.to_csv(index=False), "distance ~ age", "--groups=subject", "--weights=w", "--json",
        "--correlation=ar1(visit)", "--variance=ident(sex)", "--variance=exp(age)",
    ).json  # fmt: skip
    fit = em.fit(
        "distance ~ age", data, groups="subject", weights="w", correlation="ar1(visit)",
        variance=["ident(sex)", "exp(age)"],
    )  # fmt: skip
    assert found["fit"] == fit.to_dict()
    assert (found["tests"], found["anova"], found["confint"]) == ([], None, None)


def test_start_makes_the_mean_nonlinear(fit_file):
    content = datasets.puromycin().to_csv(index=False)
    found = fit_file(
        content, "rate ~ Vm*conc/(K + conc)", "--start", "Vm=200, K=.05", "--json"
    ).json
    # R: coef(nls(rate ~ SSmicmen(conc, Vm, K), Puromycin, subset = state == "treated"))
    assert found["fit"]["params"]["Vm"] == pytest.approx(212.6837, rel=1e-5)
    assert found["fit"]["params"]["K"] == pytest.approx(0.0641212, rel=1e-5)


def test_a_joint_hypothesis_and_one_on_the_boundary(fit_file):
    options = ["--test=age = 0, sex", "--test=var(Intercept|subject) = 0", "--nsim=19", "--seed=7"]
    joint, boundary = fit_file(CSV, "distance ~ age+sex + (1|subject)", *options, "--json").json[
        "tests"
    ]
    assert joint["df"] == 2
    assert (boundary["pvalue"], boundary["bootstrap"]["seed"]) == (1 / 20, 7)


def test_true_and_false_are_logical(fit_file):
    data = GROWTH.assign(boy=GROWTH.sex == "Male")
    found = fit_file(data.to_csv(index=False).replace("True", "TRUE"), "distance ~ boy", "--json")
    assert found.json["fit"]["params"] == em.fit("distance ~ boy", data).to_dict()["params"]


def test_a_warning_is_one_line_and_is_in_the_json_too(fit_file):
    outcome = fit_file(CSV, "distance ~ age + I(2*age)", "--json")
    [warning] = outcome.json["warnings"]
    assert warning.startswith("Dropped from the model")
    assert outcome.err == f"ellipmix: warning: {warning}\n"


def test_a_fit_that_did_not_converge_is_printed_with_its_own_status(fit_file, monkeypatch):
    monkeypatch.setattr("ellipmix._estimates.solution.Solution.converged", False)
    outcome = fit_file(CSV, "distance ~ age")
    assert outcome.status == 3
    assert "did NOT converge" in outcome.out
    assert "did NOT converge" in outcome.err


@pytest.mark.parametrize(
    ("arguments", "status", "message"),
    [
        (["distance ~ agee"], 1, "Did you mean 'age'"),
        (["distance"], 1, "response ~ predictors"),
        (["distance ~ age", "--family=studnet(4)"], 1, "Did you mean 'student'"),
        (["distance ~ age", "--test=sex"], 1, "sex"),
        (["distance ~ log(age - 8)"], 1, "in row 2"),
        (["distance ~ age", "--factor=Sex"], 1, "Did you mean 'sex'"),
        (["distance ~ age", "--sheet=A"], 1, "has no sheets"),
        (["distance ~ age", "--drop-rows=200"], 1, "only 109 rows"),
        ([], 2, "FORMULA"),
        (["distance ~ age", "--fam=normal"], 2, "unrecognized arguments"),
        (["distance ~ age", "--confint=95"], 2, "such as 0.95"),
        (["distance ~ age", "--start=a"], 2, "Vm=200,K=0.05"),
        (["distance ~ age", "--encoding=hex"], 2, "not an encoding"),
        (["distance ~ age", "--delimiter=ab"], 2, "one character"),
        (["distance ~ age", "--drop-rows=5-2"], 2, "110-112"),
        (["distance ~ age", "--alternative=less"], 2, "neither is given"),
    ],
)
def test_errors_are_one_line(fit_file, arguments, status, message):
    outcome = fit_file(CSV, *arguments)
    assert message in outcome.error
    assert outcome.status == status


@pytest.mark.parametrize(
    ("failure", "status", "said"),
    [(KeyboardInterrupt(), 130, 0), (ZeroDivisionError("two\nlines"), 1, 1)],
)
def test_there_is_never_a_traceback(fit_file, monkeypatch, failure, status, said):
    def fail(*_, **__):
        raise failure

    monkeypatch.setattr(em, "fit", fail)
    outcome = fit_file(CSV, "distance ~ age")
    assert (outcome.status, len(outcome.err.splitlines())) == (status, said)


def test_version(capsys):
    with pytest.raises(SystemExit, match="0"):
        main(["--version"])
    assert capsys.readouterr().out == f"ellipmix {em.__version__}\n"


def test_python_m_reads_a_pipe_and_prints_any_label_to_an_ascii_terminal():
    done = subprocess.run(
        [sys.executable, "-m", "ellipmix", "fit", "-", "distance ~ sex"],
        input=CSV.replace("Male", "Männlich").encode(), capture_output=True, check=False,
        env=os.environ | {"PYTHONIOENCODING": "ascii"},
    )  # fmt: skip
    assert (done.returncode, done.stderr) == (0, b"")
    assert rb"sex[T.M\xe4nnlich]" in done.stdout


def test_a_wide_table_with_empty_cells_and_a_doubt_is_settled_by_the_advice(fit_file):
    wide = GROWTH.pivot(index=["sex", "subject"], columns="age", values="distance").add_prefix(
        "age"
    )
    wide = wide.reset_index().assign(sex=lambda d: d.sex.mask(d.sex.duplicated()))
    content, model = wide.to_csv(index=False), "distance ~ age + sex + (1|subject)"
    assert "add --long 'distance = age{age}'" in fit_file(content, model).error
    options = ["--long", "distance = age{age}", "--fill-down=sex", "--trust=sex", "--json"]
    found = fit_file(content, model, *options).json
    assert found["fit"]["loglik"] == pytest.approx(-217.4282)  # nlme's lme(method = "ML")
    assert found["warnings"] == []
