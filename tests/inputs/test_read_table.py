"""One table in many files, read with no model to help. pandas.read_csv gives the right answer."""

import bz2
import gzip
import io
import lzma
import re
import sys
import zipfile
from pathlib import Path

import numpy as np
import pandas as pd
import pyreadstat
import pytest

import ellipmix as em
from ellipmix import datasets

FILES = Path(__file__).with_name("files")
RATS = pd.read_csv(FILES / "none_level.csv", keep_default_na=False)
CSV, MODEL = RATS.to_csv(index=False, lineterminator="\n"), "y ~ x + arm + (1|id)"


def read(content, **options):
    content = content.encode() if isinstance(content, str) else content
    return em.read_table(io.BytesIO(content), **options)


def assert_same(found, expected=RATS):
    assert found.to_dict("list") == expected.to_dict("list")


def zipped(**files):
    with zipfile.ZipFile(buffer := io.BytesIO(), "w") as archive:
        for name, text in files.items():
            archive.writestr(name, text)
    return buffer.getvalue()


WRITE_TABLE = (FILES / "write_table.txt").read_text().replace("control", "None")
TEXTS = {
    "commas": CSV,
    "an unnamed index": RATS.to_csv(),
    "semicolons and decimal commas": RATS.to_csv(index=False, sep=";", decimal=","),
    "tabs and decimal commas": RATS.to_csv(index=False, sep="\t", decimal=","),
    "quoted decimal commas": RATS.to_csv(index=False, decimal=","),
    "everything quoted": RATS.to_csv(index=False, quoting=1),
    "spaces": RATS.to_csv(index=False, sep=" "),
    "Excel's Unicode text": RATS.to_csv(index=False, sep="\t").encode("utf-16"),
    "a title": "Weights, by arm; 2024\n\n" + CSV,
    "a padded title": "Weights,,,\n,,,\n" + CSV,
    "a title wider than the table": "Trial,first,second,third,fourth\nResponse,y\n" + CSV,
    "a title over semicolons": "One, two, three\n" + RATS.to_csv(index=False, sep=";", decimal=","),
    "comments": "# Rats\n# Operator: AB, day 3\n" + CSV,
    "trailing delimiters": CSV.replace("\n", ",\n"),
    "trailing delimiters below the header": CSV.replace("\n", ",\n").replace("y,\n", "y\n"),
    "write.table": WRITE_TABLE,
    "write.table with decimal commas": WRITE_TABLE.replace(".", ","),
    "write.table with commas": re.sub(r" (?!dose)", ",", WRITE_TABLE),
    "gzip": gzip.compress(CSV.encode()),
    "bzip2": bz2.compress(CSV.encode()),
    "xz": lzma.compress(CSV.encode()),
    "zip": zipped(rats=CSV),
    "ods": (FILES / "none_level.ods").read_bytes(),
    "xls with a title and merged ids": (FILES / "merged.xls").read_bytes(),
}


@pytest.mark.parametrize("form", TEXTS)
def test_every_ordinary_form_is_read_without_a_word(form, same_fit):
    assert_same(read(TEXTS[form]))
    content = TEXTS[form].encode() if isinstance(TEXTS[form], str) else TEXTS[form]
    same_fit(em.fit(MODEL, io.BytesIO(content)), em.fit(MODEL, RATS))


WRITERS = {
    "xlsx": lambda path: RATS.to_excel(
        path, index=False, engine="openpyxl", startrow=2, startcol=1
    ),
    "dta": lambda path: RATS.to_stata(path, write_index=False),
    "new.dta": lambda path: RATS.to_stata(path, write_index=False, version=118),
    "sav": lambda path: pyreadstat.write_sav(RATS, path),
    "xpt": lambda path: pyreadstat.write_xport(RATS, path, file_format_version=5),
    "parquet": lambda path: RATS.set_index("id").to_parquet(path),
    "feather": RATS.to_feather,
}


@pytest.mark.parametrize("kind", WRITERS)
def test_other_formats_are_told_by_their_content(kind, tmp_path):
    WRITERS[kind](str(tmp_path / f"rats.{kind}"))
    assert_same(em.read_table((tmp_path / f"rats.{kind}").rename(tmp_path / "rats.csv")))


def test_value_labels_make_a_factor_only_if_every_value_has_one(tmp_path):
    codes = pd.DataFrame({"arm": [2.0, 1, 2, 1], "pain": [0.0, 3, 10, 5]})
    labels = {"arm": {1: "placebo", 2: "drug"}, "pain": {0: "none", 10: "worst"}}
    pyreadstat.write_sav(codes, str(tmp_path / "a.sav"), variable_value_labels=labels)
    codes.to_stata(tmp_path / "a.dta", write_index=False, value_labels=labels)
    for name in ("a.sav", "a.dta"):
        found = em.read_table(tmp_path / name)
        assert_same(found, codes.assign(arm=["drug", "placebo"] * 2))
        assert list(found.arm.cat.categories) == ["placebo", "drug"]


def test_a_missing_extra_names_its_command(monkeypatch):
    monkeypatch.setitem(sys.modules, "python_calamine", None)
    with pytest.raises(em.EllipmixError, match="pip install python-calamine"):
        em.read_table(FILES / "merged.xls")


RESPONSES = {"blood_pressure": "bp", "bodyweight": "weight", "oats": "grain", "ovary": "follicles"}
RESPONSES |= {"orange": "girth", "orthodont": "distance", "puromycin": "rate"}
RESPONSES |= {"stackloss": "loss", "chicks": "weight", "rabbits": "rise", "sleep": "extra"}
RESPONSES |= {"theophylline": "conc"}


@pytest.mark.parametrize("name", datasets.__all__)
def test_the_shipped_data_are_read_as_pandas_reads_them_and_raise_no_doubt(name):
    path = Path(datasets.__file__).with_name(f"{name}.csv")
    found = em.read_table(path)
    pd.testing.assert_frame_equal(found.reset_index(drop=True), pd.read_csv(path))
    for other in found.columns.drop(RESPONSES[name]):
        assert em.fit(f"{RESPONSES[name]} ~ {other}", path).notes == ()


def test_a_code_page_is_named_with_a_label_that_depends_on_it():
    with pytest.warns(em.EllipmixWarning, match="read as cp1252, which gives 'Témoin'"):
        found = em.read_table(FILES / "french.csv")
    assert (found.arm.iloc[0], found.y.iloc[0]) == ("Témoin", 24.3423)
    assert_same(em.read_table(FILES / "french.csv", encoding="cp1252"), found)


@pytest.mark.parametrize("page", ["cp1252", "mac_roman", "cp850"])
def test_the_model_s_names_and_the_file_s_own_utf8_choose_the_page(page):
    french = CSV.replace("None", "Témoin").encode()
    joined = french.replace("Témoin".encode(), "Témoin".encode(page), 4)
    with pytest.warns(em.EllipmixWarning, match=f"read as {page}"):
        assert read(joined).arm.nunique() == 3
    with pytest.warns(em.EllipmixWarning, match=f"read as {page}"):
        assert em.fit("durée ~ x", io.BytesIO(CSV.replace(",y", ",durée").encode(page))).nobs == 40


def test_r_s_missing_labels_are_those_without_quotes():
    found = read('"g","y"\n"a",1\nNA,2\n"b",NA\n')
    assert found.isna().to_numpy().tolist() == [[False, False], [True, False], [False, True]]
    assert read('"g","y"\n"a",1\n"NA",2\n').g.tolist() == ["a", "NA"]


def test_row_names_without_quotes_are_pointed_out():
    with pytest.warns(em.EllipmixWarning, match="so that 'id' begins with 'R01'"):
        assert_same(read(RATS.to_csv(sep="\t", index_label=False)))


def test_another_sheet_with_data_is_named():
    path = FILES / "two_sheets.xlsx"
    for call in (em.read_table, lambda path: em.fit(MODEL, path)):
        with pytest.warns(em.EllipmixWarning, match="sheet 'Batch 1' was read.*'Batch 2'"):
            call(path)
    assert len(em.read_table(path, sheet="Batch 2")) == 16


def test_only_the_columns_of_the_model_can_show_a_sum():
    path = FILES / "unused_column.csv"
    assert len(em.read_table(path)) == em.fit("y ~ x", path).nobs == em.fit("falls ~ x", path).nobs
    content = RATS.assign(cost=[*range(39), sum(range(39))]).to_csv(index=False).encode()
    assert em.fit(MODEL, io.BytesIO(content)).nobs == 40
    with pytest.raises(em.EllipmixError, match=r"Row 41 holds a sum.*trust='cost'"):
        em.fit("y ~ cost", io.BytesIO(content))
    assert em.fit("y ~ cost", io.BytesIO(content), trust="cost").nobs == 40


def test_all_the_rows_of_a_summary_go():
    foot = f"Mean,,,{RATS.y.mean():.2f}\nSEM,,,0.5\nn,,,40\n"
    with pytest.warns(em.EllipmixWarning, match="Rows 42, 43, 44 were left out as a summary"):
        assert_same(read(CSV + foot))


def test_a_first_subject_with_remarks_for_values_is_no_row_of_units():
    assert len(read(CSV.replace("0,24.33", "dead,lost"))) == 40


def test_rows_may_end_before_a_column_of_remarks():
    found = read(CSV.replace("y\n", "y,note\n").replace("24.33", "24.33,thin"))
    assert_same(found.drop(columns="note"))


@pytest.mark.parametrize("text", ["x;y\n1;1,234\n2;2,500", "x y\n1 1.234\n2 2.500"])
def test_three_decimals_are_read_where_the_delimiter_tells_the_mark(text):
    assert read(text).y.tolist() == [1.234, 2.5]


def test_a_long_column_of_measurements_keeps_every_digit():
    values = np.random.default_rng(1).normal(size=1200) ** 5
    assert read(pd.DataFrame({"x": 1, "y": values}).to_csv(index=False)).y.tolist() == list(values)


def test_a_level_called_total_is_no_summary():
    assert len(read(CSV.replace("high dose", "total"))) == 40


@pytest.mark.parametrize(
    ("cells", "expected"),
    [
        ("1.1 1.10 1.1 1.10", ["1.1", "1.10"] * 2),
        ("1 01 2 3", ["1", "01", "2", "3"]),
        ("10.5 10.50 9 8", [10.5, 10.5, 9, 8]),
        ("12345678901234567891 2", ["12345678901234567891", "2"]),
        ("001 002 003 004", [1, 2, 3, 4]),
        ("1 2 n.d. 4", ["1", "2", "n.d.", "4"]),
        ("WAHR FALSCH WAHR WAHR", [True, False, True, True]),
    ],
)
def test_a_column_is_numbers_only_if_nothing_is_lost(cells, expected):
    assert read("v,y\n" + "".join(f"{cell},0\n" for cell in cells.split())).v.tolist() == expected


def test_empty_cells_are_filled_down():
    for source in (FILES / "ditto.csv", pd.read_csv(FILES / "ditto.csv")):
        found = em.read_table(source, fill_down=["id", "arm"])
        assert_same(found, RATS.replace("None", "control"))


WIDE = (FILES / "wide.csv").read_text().replace("control", "None")


@pytest.mark.parametrize(
    "header",
    ["day0,day1,day2,day4", "Week 0,Week 1,Week 2,Week 4", "0,1,2,4", "y_0h,y_1h,y_2h,y_4h"],
)
def test_the_advice_on_a_wide_table_makes_it_long(header):
    content = WIDE.replace("day0,day1,day2,day4", header)
    for source in (lambda: io.StringIO(content), lambda: read(content)):
        with pytest.raises(em.EllipmixError, match="looks wide") as refusal:
            em.fit(MODEL, source())
        [pattern] = re.findall("long='(.*)'", str(refusal.value))
        assert_same(em.read_table(source(), long=pattern), RATS)


def test_visits_with_names_keep_their_order_and_several_measures_share_them():
    content = "arm,w_pre,w_post,bp_pre,bp_post\na,1,2,3,NA\na,5,6,7,8\n"
    found = read(content, long=["w = w_{visit}", "bp = bp_{visit: pre, post}"])
    assert list(found.visit.cat.categories) == ["pre", "post"]
    assert (found.row.tolist(), found.w.tolist()) == ([1, 1, 2, 2], [1, 2, 5, 6])
    np.testing.assert_array_equal(found.bp, [3, np.nan, 7, 8])
    assert list(read(WIDE, long="day")) == ["id", "arm", "day", "value"]


def test_options_apply_to_a_data_frame_and_leave_it_alone():
    given = pd.DataFrame({"g": [2, 10, 2, 1], "x": ["1,5", "-", "3", "4"], "y": [1, 2, -999, 4]})
    before = given.copy()
    found = em.read_table(given, na=["-", -999], factors="g", drop_rows=4)
    np.testing.assert_array_equal(found[["x", "y"]], [[1.5, 1], [np.nan, 2], [3, np.nan]])
    assert list(found.g.cat.categories) == ["2", "10"]
    pd.testing.assert_frame_equal(given, before)


def test_every_function_that_takes_data_takes_a_path():
    path = FILES / "none_level.csv"
    line = np.polyfit(RATS.x, RATS.y, 1)
    curve = em.fit_nonlinear("y ~ b*x + a", str(path), {"b": 1, "a": 20})
    general = em.fit_general(
        "y", path, mean=lambda b, a, x: a + b * x, scatter=lambda s: s,
        start={"b": 1, "a": 20, "s": 5}, bounds={"s": (0, None)},
    )  # fmt: skip
    np.testing.assert_allclose([curve.coef, general.params[:2]], [line, line], rtol=1e-5)
    fit = em.fit(MODEL, path)
    np.testing.assert_allclose(fit.predict(path), fit.fitted())


@pytest.mark.parametrize(
    ("content", "options", "message"),
    [
        (CSV.partition("\n")[2], {}, "add a header"),
        (zipped(a=CSV, b=CSV), {}, "several files: a, b"),
        (gzip.compress(CSV.encode())[:-20], {}, "damaged compressed file"),
        (gzip.compress(b"X\n\0\0\0\3"), {}, "an R data file"),
        (b"<stata_dta>", {}, "damaged Stata file"),
        (CSV, {"encoding": "hex"}, "not a known encoding"),
        (CSV, {"delimiter": "ab"}, "one character"),
        (CSV, {"na": {"y": 1}}, "`na` must be a text or a list"),
        (CSV, {"drop_rows": 0}, "at least 1"),
        (CSV, {"fill_down": "Id"}, "Did you mean 'id'"),
        (WIDE, {"long": "y = week{x}"}, "two columns or more"),
        (WIDE, {"long": "arm = day{x}"}, "second column 'arm'"),
        (WIDE, {"long": "y = day"}, "Cannot read"),
        (WIDE, {"long": "y = {x: day0, day3}"}, "Unknown column in `long` 'day3'"),
    ],
)
def test_what_cannot_be_read_is_refused_with_its_cause(content, options, message):
    with pytest.raises(em.EllipmixError, match=message):
        read(content, **options)
