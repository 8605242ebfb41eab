"""The summary says what was understood of each predictor."""

import pickle
from pathlib import Path

import pytest

import ellipmix as em

FILES = Path(__file__).parents[1] / "inputs" / "files"
TRIAL = em.read_table(FILES / "trial.csv")


def understood(terms, data=TRIAL):
    return em.fit(f"y ~ {terms}", data).summary(method="normalized")


def test_each_predictor_has_its_kind_its_reference_and_where_it_varies():
    doses = TRIAL.assign(arm=TRIAL.arm.map({"ctl": "Drug 5 mg", "drug": "Drug 10 mg"}))
    summary = understood("arm + week + late + (1|id)", doses)
    assert summary.predictors == {
        "arm": "2 levels, reference 'Drug 10 mg'; varies between id groups",
        "week": "a number with the values 0, 1, 2, 3; varies within id groups",
        "late": "2 levels, reference 'no'; varies within id groups",
    }
    assert summary.reminder is None
    assert "arm: 2 levels, reference 'Drug 10 mg'" in str(pickle.loads(pickle.dumps(summary)))


@pytest.mark.parametrize(
    ("terms", "words"),
    [
        ("relevel(arm, 'drug')", "2 levels, reference 'drug'"),
        ("C(week, Treatment(2))", "4 levels, reference 2"),
        ("C(week, contr.sum)", "4 levels"),
        ("0 + arm", "2 levels"),
        ("arm:id", "2 levels"),
        ("poly(id, 2) + (1|id)", "numbers in 2 columns; varies between id groups"),
        ("id", "a number from 0 to 11"),
    ],
)
def test_the_reference_follows_the_coding(terms, words):
    assert next(iter(understood(terms).predictors.values())) == words


@pytest.mark.parametrize("visits", ["x", "factor(x)"])
@pytest.mark.parametrize("numbered", [False, True])
def test_ids_that_may_restart_in_each_arm_get_their_spelling(visits, numbered):
    data = em.read_table(FILES / "ids_restart.csv")
    data = data.assign(arm=data.arm.str.len()) if numbered else data
    summary = understood(f"{visits} + arm + (1|id)", data)
    assert summary.predictors["arm"].endswith("varies within id groups")
    assert "write arm:id as the group" in summary.reminder
    nested = understood(f"{visits} + arm + (1|arm:id)", data)
    assert nested.predictors["arm"].endswith("varies between arm:id groups")
    assert nested.reminder is None
