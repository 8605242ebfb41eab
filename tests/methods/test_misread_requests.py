"""Requests that mean something else than their user is likely to think."""

import numpy as np
import pytest

import ellipmix as em
from ellipmix.families import Family, Generator

CHILDREN = em.datasets.orthodont()


@pytest.fixture(scope="module")
def m():
    return em.fit("distance ~ age * sex + (1|subject)", CHILDREN)


def test_groups_without_random_effects_are_least_squares_under_normal_errors():
    with pytest.warns(em.EllipmixWarning, match=r"least squares.*\(1\|subject\)"):
        m = em.fit("distance ~ sex", CHILDREN, groups="subject")
    assert "least squares" in m.test("sex").notes[0]
    em.fit("distance ~ sex", CHILDREN, groups="subject", family="student(4)")
    em.fit("distance ~ sex", CHILDREN, groups="subject", correlation="cs")


def test_a_sum_of_terms_is_told_from_their_joint_test(m):
    with pytest.warns(em.EllipmixWarning, match=r"'sex, age:sex'.*'sex \+ age:sex = 0'"):
        found = m.test("sex + age:sex")
    assert found.pvalue == m.test("sex + age:sex = 0").pvalue


@pytest.mark.parametrize(
    ("written", "value"),
    [
        ("log(2)", np.log(2)),
        ("-np.log(0.8) * 2", -2 * np.log(0.8)),
        ("log(3, 10)", np.log10(3)),
        ("sqrt(1/4) + exp(-3)", 0.5 + np.exp(-3)),
        ("2^-1", 0.5),
        ("2**(-1)", 0.5),
        ("pi/6", np.pi / 6),
    ],
)
def test_a_constant_expression_is_a_number(m, written, value):
    assert m.test(f"age = {written}").lr == pytest.approx(m.test(f"age = {float(value)}").lr)


@pytest.mark.parametrize("text", ["age = log(-1)", "age = log()", "age^2 = 1", "log(age) = 0"])
def test_what_is_no_number_or_not_linear_is_refused(m, text):
    with pytest.raises(em.EllipmixError, match=r"linear in the parameters|Unknown term"):
        m.test(text)


class Hyperbolic(Family):
    def __init__(self, core=1):
        self.core = core

    def log_generator(self, u, q):
        return -np.sqrt(self.core + u)


def test_families_are_compared_by_their_densities():
    m0, m1, other = (
        em.fit(f"distance ~ {mean} + (1|subject)", CHILDREN, family=Hyperbolic(core))
        for mean, core in (("age", 1), ("age + sex", 1), ("age + sex", 2))
    )
    assert em.compare(m0, m1).lr == pytest.approx(2 * (m1.loglik - m0.loglik))
    with pytest.raises(em.EllipmixError, match="not nested"):
        em.compare(m0, other)


def test_families_of_one_name_each_keep_their_row(m):
    families = [Generator(lambda u, q: -u / 2), Generator(lambda u, q: -np.sqrt(1 + u)), "normal"]
    table = m.compare_families(families)
    assert sorted(table.index) == ["custom generator", "custom generator 2", "normal"]
    assert table.loc["custom generator", "loglik"] == pytest.approx(m.loglik)
