"""The same doubts for a file and for a table, about the model's columns alone."""

import io
import pickle
import re
import warnings
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import ellipmix as em
from ellipmix._data.copies import copied_rows

FILES = Path(__file__).with_name("files")
RATS, MODEL = em.read_table(FILES / "none_level.csv"), "y ~ x + arm + (1|id)"


def as_file(data):
    return io.StringIO(data.to_csv(index=False))


def said(data, formula=MODEL, **options):
    """The warnings of a fit, or its refusal."""
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        try:
            em.fit(formula, data, **options)
        except em.EllipmixError as error:
            return [f"Refused: {error}"]
    return [str(warning.message) for warning in caught]


def with_cell(column, value):
    return RATS.assign(**{column: RATS[column].mask(RATS.index == 7, value)})


#: The table, the column, what is said, and whether a file is refused.
SLIPS = {
    "a code": (with_cell("y", -999), "y", "-999 in 'y', row 7", False),
    "a case": (with_cell("arm", "Low dose"), "arm", "'Low dose' in row 7", True),
    "a case in an id": (with_cell("id", "r02"), "id", "'r02' in row 7", True),
    "a typing error": (with_cell("arm", "low dsoe"), "arm", "only once: 'low dsoe'", False),
    "a word for missing": (with_cell("arm", "n/a"), "arm", "'n/a' in row 7", True),
    "no id": (with_cell("id", "unknown"), "id", "'unknown' in row 7", True),
    "dates as numbers": (RATS.assign(x=20240301 + 7 * RATS.x), "x", "such as 20240301", False),
    "copies": (em.read_table(FILES / "pasted_twice.csv"), "y", "8 rows repeat", False),
    "two slips among 0 and 1": (
        RATS.assign(x=["yes", "no", *"01" * 19]), "x", "'yes' in row 2", True,
    ),
    "an arm written once": (
        RATS.assign(arm=RATS.arm.where(RATS.x == 0)), "arm", "'arm' are empty in 30 of 40", False,
    ),
}  # fmt: skip


@pytest.mark.parametrize("slip", SLIPS)
def test_a_doubt_is_the_same_for_a_table_and_a_file_and_can_be_overruled(slip):
    data, column, message, stops_file = SLIPS[slip]
    formula = "y ~ arm" if slip == "an arm written once" else MODEL
    [warning] = said(data, formula)
    assert message in warning
    assert said(as_file(data), formula) == ["Refused: " * stops_file + warning]
    assert said(data, formula, trust=column) == said(as_file(data), formula, trust=True) == []
    assert said(data.assign(u=np.cos(np.arange(len(data)))), "u ~ 1") == []


def test_a_stored_fit_keeps_its_doubts_and_its_trust():
    data = with_cell("y", -999)
    assert pickle.loads(pickle.dumps(em.fit("y ~ x", data, trust="y"))).notes == ()
    with pytest.warns(em.EllipmixWarning):
        fit = em.fit("y ~ x", data)
    assert "-999" in pickle.loads(pickle.dumps(fit)).test("x").notes[0]


def test_a_general_model_is_checked_too():
    with pytest.warns(em.EllipmixWarning, match="-999 in 'x'"):
        em.fit_general(
            "y", with_cell("x", -999), mean=lambda a, b, x: a + b * x, scatter=lambda s: s,
            start={"a": 20, "b": 0, "s": 5}, bounds={"s": (0, None)},
        )  # fmt: skip


def test_trust_names_a_column():
    assert "Did you mean 'arm'" in said(RATS, trust="Arm")[0]


FORMATS = [
    *["%d-%b", "%b-%d", "%d %B %Y", "%B %d, %Y", "%d%b%Y", "%d-%b-%y", "%b %y", "%a %d %b %Y"],
    *["%Y-%m-%d", "%Y/%m/%d", "%d.%m.%Y", "%d.%m.", "%m/%d/%y", "%d/%m", "%Y-%m", "%m/%Y"],
    *["%H:%M", "%H:%M:%S", "%I:%M %p", "%Hh%M", "%Y-%m-%dT%H:%M:%SZ", "%d/%m/%Y %H:%M"],
    *["%Y-%m-%d %H:%M:%S+01:00", "%Y年%m月%d日", "%d. %b %Y", "%Y-W%W", "%c"],
]


@pytest.mark.parametrize("form", FORMATS)
def test_dates_and_times_are_warned_of_in_every_usual_spelling(form):
    times = pd.Timestamp("2024-03-21 09:30") + RATS.x * pd.Timedelta("33 days 1 hour")
    data = RATS.assign(x=times.dt.strftime(form))
    [warning] = said(data, "y ~ x")
    assert "'x' holds dates or times" in warning
    assert said(as_file(data), "y ~ x") == [warning]
    assert said(data, "y ~ factor(x)") == said(data, "y ~ 1 + (1|x)") == []


@pytest.mark.parametrize(
    "labels",
    [
        "1:10 1:20 1:40 1:80", "5mg 10mg 20mg 40mg", "<5 5-10 10-20 >20", "Jan Feb Mar Apr",
        "ND HFD LFD None", "D0 D1 D7 D14", "Mare1 Mare2 Dec May", "0 low mid high", "+ - +/- ++",
    ],
)  # fmt: skip
def test_ordinary_labels_raise_no_doubt(labels):
    data = RATS.assign(x=labels.split() * 10)
    assert said(data, "y ~ x") == said(as_file(data), "y ~ x") == []


def test_a_control_beside_doses_is_a_factor_with_a_warning():
    data = RATS.assign(x=["control"] * 24 + ["5", "10"] * 8)
    assert "was taken as a factor" in said(as_file(data), "y ~ x")[0]


@pytest.mark.parametrize("word", ["<LOD", "< 0.5", "BLQ", "n.d.", ">ULOQ", "Undetermined"])
@pytest.mark.parametrize("count", [1, 30, 39])
def test_values_beyond_a_limit_are_refused_without_advice_to_drop_them(word, count):
    data = RATS.assign(c=[word] * count + [f"{0.5 + j / 7:.2f}" for j in range(40 - count)])
    [refusal] = said(as_file(data), "y ~ c")
    assert re.match(f"Refused: 'c'.*{count} of 40.*dropping their rows biases", refusal)
    assert said(data, "y ~ c") == [refusal]


def test_empty_cells_that_leave_one_row_a_group_are_named():
    [refusal] = said(FILES / "ditto.csv")
    assert re.match("Refused: The cells of 'id', 'arm' are empty in 30 of 40.*3, 4, 5, 7", refusal)


def test_cells_that_are_missing_at_random_are_no_dittos():
    holes = np.random.default_rng(1).random(40) < 0.5
    assert said(as_file(RATS.assign(arm=RATS.arm.mask(holes & (RATS.index > 2)))), "y ~ arm") == []


def test_an_arm_that_pandas_has_lost_is_pointed_out():
    lost = pd.read_csv(FILES / "none_level.csv")
    assert re.match("'arm' is missing in 16 of 40 rows.*read_table keeps", said(lost)[0])
    assert said(lost, trust="arm") == said(FILES / "none_level.csv") == []


@pytest.mark.parametrize("formula", [MODEL, "y ~ arm"])
@pytest.mark.parametrize("count", [8, 40])
def test_a_passage_pasted_twice_is_found_whatever_the_model(formula, count):
    assert f"{count} rows repeat" in said(pd.concat([RATS, RATS[:count]]), formula)[0]


@pytest.mark.parametrize("count", [1, 8])
def test_copies_are_found_in_any_order_where_the_design_has_no_replicates(count):
    shuffled = pd.concat([RATS, RATS[:count]]).sample(frac=1, random_state=1)
    assert "which chance hardly explains" in said(shuffled)[0]


def test_an_outlier_does_not_turn_ties_into_copies():
    children = em.datasets.orthodont()
    for row in (0, 2, 4, 50):
        data = children.assign(distance=children.distance.mask(children.index == row, -999))
        [warning] = said(data, "distance ~ age")
        assert warning.startswith("-999")


def test_ties_by_chance_are_no_copies():
    """Rounded, skewed, floored and transformed responses, in few cells or many, in any order."""
    rng, alarms = np.random.default_rng(3), 0
    for _ in range(1000):
        cells = np.repeat(np.arange(count := rng.choice([2, 6, 20])), rng.choice([2, 3, 5, 20]))
        y = rng.choice([0, 1, 10]) * rng.normal(size=count)[cells] + rng.normal(size=len(cells))
        y = np.exp(y / 5) if rng.random() < 0.3 else np.maximum(y, rng.choice([0, -99]))
        y = np.arcsinh(np.round(y * rng.choice([1, 3, 10, 100])))
        order = rng.choice([np.arange(len(y)), np.lexsort((y, cells)), rng.permutation(len(y))])
        alarms += bool(len(copied_rows(y[order], cells[order])[0]))
    assert alarms <= 5
