"""Data as users hold them: any library and dtype, with holes, slips and aliased columns."""

from decimal import Decimal

import numpy as np
import pandas as pd
import polars as pl
import pyarrow as pa
import pytest

import ellipmix as em

MODEL = "y ~ x + t + arm + (1|id)"


def with_holes(data):
    """Rows 1, 7, 13 and 19 each miss another column; row 2 misses one that is not used."""
    rows = {"y": 1, "t": 7, "arm": 13, "id": 19, "z": 2}
    return data.assign(**{name: data[name].mask(data.index == row) for name, row in rows.items()})


def as_lists(data):
    return {name: [None if pd.isna(v) else v for v in values] for name, values in data.items()}


FORMS = {
    "plain": lambda d: d,
    "object": lambda d: d.astype(object),
    "string": lambda d: d.astype({"arm": "string[python]"}),
    "nullable": lambda d: d.convert_dtypes(),
    "arrow": lambda d: d.convert_dtypes(dtype_backend="pyarrow"),
    "categorical": lambda d: d.astype({"arm": "category", "id": "category"}),
    "sparse": lambda d: d.astype({"t": pd.SparseDtype(float)}),
    "decimal": lambda d: d.assign(x=d.x.map(Decimal)),
    "blank text": lambda d: d.assign(arm=d.arm.fillna(" ")),
    "bytes": lambda d: d.assign(arm=d.arm.fillna("").to_numpy(dtype="S1")),
    "R's integer NA": lambda d: d.assign(t=d.t.fillna(-(2**31)).astype("int32")),
    "dates as groups": lambda d: d.assign(id=pd.to_datetime(d.id, unit="D")),
    "repeated index": lambda d: pd.concat([d[:30], d[30:].reset_index(drop=True)]),
    "multi-index": lambda d: d.set_index(["site", "sex"]),
    "dict of lists": as_lists,
    "dict of arrays": lambda d: {name: values.to_numpy() for name, values in d.items()},
    "masked array": lambda d: as_lists(d) | {"t": np.ma.array(d.t.fillna(9), mask=d.t.isna())},
    "records": lambda d: d.to_records(),
    "polars": lambda d: pl.DataFrame(as_lists(d)),
    "polars enum": lambda d: pl.DataFrame(as_lists(d)).cast({"arm": pl.Enum(["a", "b", "c"])}),
    "pyarrow": lambda d: pa.table(as_lists(d)),
}


@pytest.mark.parametrize("form", FORMS)
def test_every_form_of_a_table_with_holes_gives_the_fit_of_its_complete_rows(data, same_fit, form):
    given, expected = FORMS[form](with_holes(data)), em.fit(MODEL, data.drop([1, 7, 13, 19]))
    fit = em.fit(MODEL, given)
    same_fit(fit, expected)
    assert fit.omitted == 4
    assert list(fit.coef.index) == list(expected.coef.index)
    assert fit.predict(given).iloc[20] == pytest.approx(expected.fitted()[20])


def test_the_null_fit_uses_the_rows_of_the_full_fit(data):
    test = em.fit(MODEL, with_holes(data)).test("arm")
    null = em.fit("y ~ x + t + (1|id)", data.drop([1, 7, 13, 19]))
    assert test.loglik_null == pytest.approx(null.loglik, abs=1e-7)


def test_the_data_are_left_as_they_were(data):
    given = with_holes(data).assign(x=data.x.mask(data.index == 4, -(2**31)))
    before = given.copy(deep=True)
    em.fit(MODEL, given).predict(given)
    pd.testing.assert_frame_equal(given, before)


def test_later_changes_to_the_data_do_not_reach_the_fit(data):
    columns = {name: data[name].to_numpy(copy=True) for name in ("y", "x")}
    fit = em.fit("y ~ x", columns)
    before = fit.residuals()
    columns["y"][:], columns["x"][:] = 0, 0
    pd.testing.assert_series_equal(fit.residuals(), before)


@pytest.mark.parametrize(
    "form",
    [
        lambda d: pd.DataFrame(d | {"id": pd.array(d["id"], "Int64")}),
        lambda d: d,
        pl.DataFrame,
        pa.table,
    ],
)
def test_long_identifiers_stay_distinct(data, form):
    ids = [None, *(10**18 + int(number) for number in data.id[1:])]
    assert em.fit("y ~ (1|id)", form({"y": list(data.y), "id": ids})).ngroups == 12


def test_long_identifiers_that_are_already_floats_are_warned_of(data):
    with pytest.warns(em.EllipmixWarning, match="may have become one"):
        em.fit("y ~ (1|id)", data.assign(id=1e17 + 8 * data.id))


@pytest.mark.parametrize("dtype", [bool, "boolean", object, "bool[pyarrow]"])
def test_true_and_false_are_one_and_zero(data, least_squares, dtype):
    male, late = data.sex == "m", data.t > 2
    given = data.assign(male=male.astype(dtype), late=late.astype(dtype))
    fit = em.fit("y ~ I(male + late) + I(x > 0 & male) + late", given)
    least_squares(fit, data.y, 1, 1 * male + 1 * late, (data.x > 0) & male, late)
    difference = data.y[male].mean() - data.y[~male].mean()
    assert em.fit("y ~ exp(male)", given).coef.iloc[1] == pytest.approx(difference / (np.e - 1))
    assert list(em.fit("y ~ factor(male)", given).coef.index)[1] == "factor(male)[T.True]"


def test_small_integer_types_do_not_overflow(data, least_squares):
    fit = em.fit("y ~ I(id^3) + I(t - id)", data.astype({"id": "uint8", "t": "uint8"}))
    least_squares(fit, data.y, 1, data.id**3, data.t - data.id)


def test_the_order_of_categories_sets_the_reference_level(data):
    arm = pd.Categorical(data.arm, ["c", "a", "b"])
    arrow = pd.Series(pd.arrays.ArrowExtensionArray(pa.array(arm)))
    for column in (arm, arrow):
        coef = em.fit("y ~ arm", data.assign(arm=column)).coef
        assert coef["Intercept"] == pytest.approx(data.y[data.arm == "c"].mean())


def test_an_unused_category_is_dropped_and_named(data, same_fit):
    fit = em.fit(MODEL, data.assign(arm=pd.Categorical(data.arm, ["none", "a", "b", "c"])))
    same_fit(fit, em.fit(MODEL, data))
    assert "Levels of arm without a complete row were dropped: none." in fit.notes
    assert fit.test("arm").df == 2


def test_aliased_columns_are_dropped_and_named(data, same_fit):
    data = data.assign(w=0.1 * data.x + 1e6, b=data.arm == "b")
    with pytest.warns(em.EllipmixWarning, match=r"earlier columns: w, arm\[T.b\]\."):
        fit = em.fit("y ~ x + w + b + arm", data)
    same_fit(fit, em.fit("y ~ x + arm", data))
    assert fit.test("arm").df == 1
    with pytest.raises(em.EllipmixError, match="w has no coefficient"):
        fit.test("w")


def test_powers_of_calendar_years_are_not_taken_for_aliased(data):
    fit = em.fit("y ~ year + I(year^2)", data.assign(year=2000 + data.t))
    assert fit.coef.iloc[-1] == pytest.approx(np.polyfit(data.t, data.y, 2)[0], rel=1e-6)


@pytest.mark.parametrize("term", ["v ~ x", "y ~ v", "y ~ log(v)", "y ~ I(v)", "y ~ (v|id)"])
@pytest.mark.parametrize("slip", ["1,5", " 3.2", "n/a", "<0.1"])
def test_numbers_stored_as_text_are_refused_by_column_and_value(data, term, slip):
    given = data.assign(v=data.z.round(2).astype(str).mask(data.index == 5, slip))
    with pytest.raises(
        em.EllipmixError, match=f"'v' holds numbers stored as text, such as '{slip}'"
    ):
        em.fit(term, given)


@pytest.mark.parametrize(
    ("column", "message"),
    [
        (
            lambda d: d.t.astype(str),
            "as text, such as '0' in row 0, and was taken as a factor",
        ),
        (lambda d: (d.index // 2).astype(str) + " kg", "a factor with 30 levels"),
        (lambda d: pd.Categorical((d.index // 2).astype(str) + ",5"), "a factor with 30 levels"),
        (lambda d: d.arm.mask(d.t == 0, "a "), "differ only in spaces"),
        (lambda d: d.arm.mask(d.t == 0, "NA"), "'NA' in row 0, which counts as a level"),
        (lambda d: "a", "has the one level 'a'"),
    ],
)
def test_a_doubtful_factor_is_warned_of(data, column, message):
    with pytest.warns(em.EllipmixWarning, match=message):
        em.fit("y ~ v", data.assign(v=column))


@pytest.mark.parametrize(("slip", "message"), [("NA", "counts as a level"), (" 1", "in spaces")])
def test_slips_in_identifiers_are_warned_of(data, slip, message):
    with pytest.warns(em.EllipmixWarning, match=message):
        em.fit("y ~ (1|id)", data.assign(id=data.id.astype(str).mask(data.index < 2, slip)))


def test_factor_settles_the_doubt(data):
    given = data.assign(t=(data.t / 2).astype(str), id=data.id.astype(str))
    expected = em.fit("y ~ factor(t) + (1|id)", data).loglik
    assert em.fit("y ~ factor(t) + (1|id)", given).loglik == pytest.approx(expected)


@pytest.mark.parametrize("response", ["high", "I(y > 20)"])
def test_a_boolean_response_is_zero_or_one_with_a_warning(data, response):
    with pytest.warns(em.EllipmixWarning, match="taken as 1 or 0"):
        fit = em.fit(f"{response} ~ 1", data.assign(high=data.y > 20))
    assert fit.coef["Intercept"] == pytest.approx((data.y > 20).mean())


@pytest.mark.parametrize(
    ("change", "message"),
    [
        (lambda d: d.assign(y=d.arm), "The response must be numbers"),
        (lambda d: d.assign(x=d.x.mask(d.index == 8, np.inf))[5:], "'x' is inf in row 8"),
        (lambda d: d.assign(t=pd.to_datetime(d.t, unit="D")), "days since the start"),
        (lambda d: d.assign(t=pd.to_timedelta(d.t, unit="D")), "days since the start"),
        (lambda d: d.assign(t=d.t + 1j), "neither numbers nor text"),
        (lambda d: d.assign(t=d.t + 10**18), "too long to compute with"),
        (lambda d: d.assign(x=[[1]] * 60), "one number or one text"),
        (lambda d: d.assign(x=np.nan), "every row misses one of x"),
        (lambda d: d[:0], "the data are empty"),
        (lambda d: d.rename(columns={"z": "x"}), "several columns named 'x'"),
        (lambda d: d.set_index("id"), "reset_index"),
        (lambda d: dict(d) | {"x": d.x[::-1]}, "index of 'x' differs"),
        (lambda d: dict(d) | {"x": [1, 2]}, "x has 2"),
        (lambda d: dict(d) | {"x": np.ones((60, 2))}, "must be one column"),
        (lambda d: pl.LazyFrame(as_lists(d)), "collect"),
        (lambda d: [1, 2], "or the path of a file, not list"),
    ],
)
def test_unusable_data_are_refused(data, change, message):
    with pytest.raises(em.EllipmixError, match=message):
        em.fit(MODEL, change(data))
