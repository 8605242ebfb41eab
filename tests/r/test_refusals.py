"""What rbridge cannot do, it says before it needs R."""

import os
import subprocess
import sys
from dataclasses import dataclass

import pytest

import ellipmix as em
from ellipmix import rbridge


@dataclass(frozen=True)
class Steeper(em.variances.Exp):
    def transform(self, x):
        return 2 * x, 2 + 0 * x, 0 * x


@pytest.mark.parametrize(
    ("options", "arguments", "message"),
    [
        ({"family": "student(4)"}, {}, r"only normal errors, and this fit has student\(4\)"),
        ({"variance": "power(fitted)"}, {}, r"no maximum likelihood fit of power\(fitted\)"),
        ({"variance": Steeper("age")}, {}, r"no counterpart of Steeper\(age\)"),
        ({"variance": "ident(sex)"}, {"against": "lme4"}, r"ident\(sex\)\. Use against='nlme'"),
        ({"correlation": "ar1(visit)"}, {"against": "lme4"}, r"lme4 cannot fit ar1\(visit\)"),
        ({}, {"against": "lm4"}, "Did you mean 'lme4'"),
        ({}, {"hypothesis": "sigma2 = 2"}, "only coefficients"),
        ({}, {"hypothesis": "agee"}, "Did you mean 'age'"),
        ({}, {"hypothesis": ["age", "Intercept"]}, "no coefficient to fit"),
    ],
)
def test_validate_refuses(jaws, options, arguments, message):
    m = em.fit("distance ~ age + (1|subject)", jaws, **options)
    with pytest.raises(em.EllipmixError, match=message):
        rbridge.validate(m, **arguments)


def test_a_correlation_across_the_inner_groups_is_refused(oats):
    data = oats.assign(place=oats.groupby("block").cumcount())
    m = em.fit("grain ~ nitro + (1|block/variety)", data, correlation="ar1(place|block)")
    with pytest.raises(em.EllipmixError, match="reaches across the groups of 'block:variety'"):
        rbridge.validate(m)


def test_other_kinds_of_model_are_refused(jaws):
    curve = em.fit_nonlinear("distance ~ a * age^b", jaws, {"a": 10, "b": 0.3}, "~1|subject")
    general = em.fit_general(
        "distance", jaws, mean=lambda a, age: a * age, scatter=lambda s, age: s * age,
        start={"a": 2.0, "s": 1.0}, bounds={"s": (0, None)},
    )  # fmt: skip
    refusals = {
        "nonlinear mean with random effects": lambda: rbridge.validate(curve, "lme4"),
        "F tests rest on lmer.*bootstrap": lambda: rbridge.compare_pvalues(curve, "b"),
        "fit_general": lambda: rbridge.validate(general),
        "Add an intercept": lambda: rbridge.validate(em.fit("distance ~ 0 + (1|subject)", jaws)),
        "Give a fit.*not DataFrame": lambda: rbridge.validate(jaws),
        "takes a fit or the result of a test": lambda: rbridge.to_r(jaws),
    }
    for message, action in refusals.items():
        with pytest.raises(em.EllipmixError, match=message):
            action()


@pytest.mark.usefixtures("robjects")
def test_a_missing_r_package_is_named_with_its_remedy():
    with pytest.raises(em.EllipmixError, match=r"install\.packages\('noSuchPackage'\)"):
        rbridge._session.package_version("noSuchPackage")


def error_in_new_python(setup, **environment):
    script = f"""
import sys
{setup}
import ellipmix as em
import ellipmix.rbridge
try:
    em.rbridge.validate(em.fit("loss ~ air", em.datasets.stackloss()))
except em.EllipmixError as error:
    print(error)
"""
    command, environment = [sys.executable, "-c", script], os.environ | environment
    return subprocess.run(command, env=environment, capture_output=True, text=True).stdout


def test_without_rpy2_the_import_works_and_a_call_names_the_remedy():
    message = error_in_new_python("sys.modules['rpy2'] = None")
    assert "rpy2, which is missing" in message
    assert "pip install rpy2==3.5.17" in message


@pytest.mark.usefixtures("robjects")
def test_without_r_a_call_names_the_remedy(tmp_path):
    message = error_in_new_python("", R_HOME=str(tmp_path), PATH=str(tmp_path))
    assert "rpy2 could not start R" in message
    assert "set R_HOME" in message


@pytest.mark.usefixtures("robjects")
def test_an_rpy2_built_for_another_r_names_the_remedy(tmp_path):
    (tmp_path / "robjects.py").write_text("raise Exception('undefined symbol: R_getVar')")
    message = error_in_new_python(
        f"import rpy2; rpy2.__path__ = [{str(tmp_path)!r}, *rpy2.__path__]"
    )
    assert "undefined symbol: R_getVar" in message
    assert "pip install rpy2==3.5.17" in message
