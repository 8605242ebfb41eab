"""One small table, saved in many ways. The right answer is numpy's least squares on its values."""

import codecs
import datetime
import re
import unicodedata

import numpy as np
import openpyxl
import pytest

HEADER = ["id", "arm", "dose", "y"]
ROWS = [
    [1, "placebo", 250, 10.5], [1, "placebo", 1500, 12.25], [2, "placebo", 500, 9.5],
    [2, "placebo", 2750, 14.0], [3, "placebo", 750, 12.5], [3, "placebo", 1250, 13.75],
    [4, "traité", 250, 13.5], [4, "traité", 2000, 17.0], [5, "traité", 900, 12.75],
    [5, "traité", 1100, 14.5], [6, "traité", 400, 15.5], [6, "traité", 3000, 19.25],
]  # fmt: skip
MODEL = "y ~ arm + dose"


def text(rows=ROWS, header=HEADER, delimiter=","):
    return "".join(delimiter.join(map(str, row)) + "\n" for row in [header, *rows])


def changed(column, function, rows=ROWS):
    j = HEADER.index(column)
    return [[*row[:j], function(row[j]), *row[j + 1 :]] for row in rows]


def with_cell(column, value):
    """The cell in row 3 of the file."""
    return [ROWS[0], *changed(column, lambda _: value, ROWS[1:2]), *ROWS[2:]]


def workbook(rows=ROWS, above=()):
    book = openpyxl.Workbook()
    for row in [*above, HEADER, *rows]:
        book.active.append(row)
    return book


def assert_fits(outcome, rows=ROWS, label="traité"):
    _, arm, dose, y = zip(*rows, strict=True)
    design = np.c_[np.ones(len(y)), np.array(arm) == "traité", dose]
    fit = outcome.json["fit"]
    assert fit["nobs"] == len(rows)
    assert [row["name"] for row in fit["coefficients"]] == ["Intercept", f"arm[T.{label}]", "dose"]
    estimates = [row["estimate"] for row in fit["coefficients"]]
    np.testing.assert_allclose(estimates, np.linalg.lstsq(design, y)[0], rtol=1e-8)


CLEAN = text()
GERMAN = text(delimiter=";").replace(".", ",")
TOTAL = f"{sum(row[2] for row in ROWS)},{sum(row[3] for row in ROWS)}\n"
SAME = {
    "clean": CLEAN,
    "tabs": text(delimiter="\t"),
    "bars": text(delimiter="|"),
    "aligned with spaces": text(delimiter="   "),
    "byte-order mark": CLEAN.encode("utf-8-sig"),
    "UTF-16 with tabs": text(delimiter="\t").encode("utf-16"),
    "UTF-16, big-endian": codecs.BOM_UTF16_BE + CLEAN.encode("utf-16-be"),
    "UTF-16 without a mark": CLEAN.encode("utf-16-le"),
    "UTF-32": CLEAN.encode("utf-32"),
    "a code page in an unused column": CLEAN.encode().replace(b"id,", b"n\xb0,"),
    "one accent decomposed": CLEAN.replace("é", unicodedata.normalize("NFD", "é"), 1),
    "Windows line ends": CLEAN.replace("\n", "\r\n"),
    "old Mac line ends": CLEAN.replace("\n", "\r").rstrip(),
    "semicolons and decimal commas": GERMAN,
    "tabs and decimal commas": GERMAN.replace(";", "\t"),
    "quoted decimal commas": re.sub(r"(\d+)\.(\d+)", r'"\1,\2"', CLEAN),
    "Excel's sep line": "sep=;\n" + GERMAN,
    "stray spaces": " " + CLEAN.replace(",", " ,\xa0").replace("\n", " \n"),
    "spaces around quotes": re.sub(r"([^,\n]+)", r' "\1" ', CLEAN),
    "empty rows": "\n" + CLEAN.replace("\n3,", "\n\n  \n,,,\n3,") + ",,,\n\n",
    "trailing delimiters": CLEAN.replace("\n", ",,\n"),
    "an unnamed index": CLEAN.replace("id,", ","),
    "a title": "Effect of dose, arm; and y\n\n" + CLEAN,
    "a title as wide as the table": "Trial,first,second,third,fourth\nResponse,y\n" + CLEAN,
    "a title over semicolons": "One, two, three, four, five\n" + GERMAN,
    "a code fence": f"```csv\n{CLEAN}```\n",
    "spaces between thousands": text(changed("dose", lambda x: f"{x:_}".replace("_", "\u202f"))),
    "proven thousands": text(changed("dose", lambda x: f'"{x:,.1f}"')),
    "exponents": text(changed("y", lambda y: f"{y:E}")),
    "full-width digits": CLEAN.replace("10.5", "\uff11\uff10.5"),
    "anything in an unused column": text(with_cell("id", "#REF!")),
}


@pytest.mark.parametrize("variant", SAME)
def test_the_same_table_gives_the_same_fit_without_a_word(fit_file, variant):
    outcome = fit_file(SAME[variant], MODEL, "--json")
    assert_fits(outcome)
    assert outcome.err == ""


#: The file, what the error must say, and the options that settle it.
AMBIGUOUS = {
    "comma for thousands": (
        text(changed("dose", lambda x: f'"{x:,}"')), "'1,500'.*1500 or 1.5", ["--decimal=."],
    ),
    "point for thousands": (
        re.sub(r";(\d)(\d{3});", r";\1.\2;", GERMAN), "'1.500'.*1.5 or 1500", ["--decimal=,"],
    ),
    "totals without a label": (CLEAN + ",," + TOTAL, "Row 14.*sum", ["--drop-rows=14"]),
    "totals in Finnish": (CLEAN + "7,Yhteensä," + TOTAL, "Row 14.*sum", ["--drop-rows=14"]),
    "means without a label": (CLEAN + ",,1221,13.75\n", "Row 14.*means", ["--drop-rows=14"]),
    "medians": (CLEAN + "Median,all,1000,13.6\n", "Row 14 has 'Median'", ["--drop-rows=14"]),
    "a lone word": (CLEAN + "end\n", "Row 14 has 1 cells", ["--drop-rows=14"]),
    "an odd delimiter": (text(delimiter=":"), "No row names.*delimiter", ["--delimiter=:"]),
}  # fmt: skip


@pytest.mark.parametrize("variant", AMBIGUOUS)
def test_an_ambiguous_file_is_refused_until_an_option_settles_it(fit_file, variant):
    content, message, options = AMBIGUOUS[variant]
    assert re.search(message, fit_file(content, MODEL).error)
    assert_fits(fit_file(content, MODEL, "--json", *options))


#: The file, what the warning must say, and the options that confirm the reading.
UNTIDY = {
    "cp1252": (CLEAN.encode("cp1252"), "as cp1252.*'traité'", ["--encoding=cp1252"]),
    "units": (text([["", "", "mg", "kg"], *ROWS]), "Row 2.*units.*'kg'", ["--drop-rows=2"]),
    "one unit": (text([["", "", "", "kg"], *ROWS]), "Row 2.*units.*'kg'", ["--drop-rows=2"]),
    "totals": (CLEAN + "Total,," + TOTAL, "Row 14.*summary.*'Total'", ["--drop-rows=14"]),
    "means": (CLEAN + "Mean,all,1221,13.7\nSD,all,927,2.7\n", "14, 15", ["--drop-rows=14-15"]),
    "subtotals": (
        text([*ROWS[:2], ["", "placebo total", 1750, 22.75], *ROWS[2:]]),
        "Row 4.*'placebo total'", ["--drop-rows=4"],
    ),
    "a footnote": (CLEAN + "Source: our trial\n", "Row 14.*footnote", ["--drop-rows=14"]),
    "two files joined": (text(ROWS[:6]) + text(ROWS[6:]), "repeated header", ["--drop-rows=8"]),
}  # fmt: skip


@pytest.mark.parametrize("variant", UNTIDY)
def test_an_untidy_file_is_read_with_a_warning_until_an_option_confirms_it(fit_file, variant):
    content, message, options = UNTIDY[variant]
    outcome, confirmed = (fit_file(content, MODEL, "--json", *own) for own in ([], options))
    assert_fits(outcome)
    assert re.search(message, outcome.err)
    assert_fits(confirmed)
    assert confirmed.err == ""


@pytest.mark.parametrize(
    ("page", "label"), [("cp1251", "лечение"), ("cp932", "治療表"), ("gbk", "低剂量")]
)
def test_other_code_pages(fit_file, page, label):
    content = CLEAN.replace("traité", label).encode(page)
    outcome = fit_file(content, MODEL, "--json")
    assert_fits(outcome, label=label)
    assert f"read as {page}" in outcome.err


REFUSED = {
    "bare decimal commas": (CLEAN.replace(".", ","), "Row 2 has 5 cells.*decimal comma"),
    "a lost cell": (CLEAN.replace(",1500,", ","), "Row 3 has 3 cells"),
    "an open quote": (text(with_cell("arm", '"placebo')), "Row 3 has a quotation mark"),
    "both decimal marks": (text(with_cell("y", '"12,25"')), "point in row 2.*comma in row 3"),
    "a comma by mistake": (text(with_cell("y", '"12,250"')), "'12,250'.*12250 or 12.25"),
    "a detection limit": (text(with_cell("y", "<0.1")), "'y'.*'<0.1' in row 3.*biases"),
    "a footnote's mark": (text(with_cell("y", "12²")), "'y'.*'12²' in row 3"),
    "infinity": (text(with_cell("y", "1e999")), "'1e999' in row 3"),
    "percentages": (text(changed("dose", lambda x: f"{x}%")), "'dose'.*'250%'"),
    "columns in another order": (CLEAN + "y,dose,arm,id\n1,2,a,3\n", "Row 14 repeats the header"),
    "a label's case": (text(with_cell("arm", "Placebo")), "'placebo' in row 2 and 'Placebo'"),
    "an error among labels": (text(with_cell("arm", "#REF!")), "'#REF!' in row 3"),
    "a name twice": (CLEAN.replace("id,", "y,"), "several columns named 'y'"),
    "a name's case": (CLEAN.replace("dose", "Dose"), "Did you mean 'Dose'"),
    "an empty column": (text(changed("y", lambda _: "")), "every row misses one of y"),
    "no header": (CLEAN.partition("\n")[2], "add a header"),
    "no rows": (text([]), "no rows of data"),
    "nothing": ("", "is empty"),
    "half a character": (CLEAN.encode("utf-16")[:-1], "not valid utf-16"),
    "a broken xls": (b"\xd0\xcf\x11\xe0\xa1\xb1", "damaged workbook"),
    "a broken workbook": (b"PK\x03\x04 and no more", "damaged workbook"),
    "binary": (bytes(range(256)), "not text"),
    "no file": (None, "Cannot open.*No such file"),
}


@pytest.mark.parametrize("variant", REFUSED)
def test_a_faulty_file_gets_one_line_with_the_cause(fit_file, variant):
    content, message = REFUSED[variant]
    assert re.search(message, fit_file(content, MODEL).error)


def test_three_decimals_are_decimals_only_where_the_file_supports_it(fit_file):
    small = changed("dose", lambda x: 1 + x / 1000)
    written = changed("dose", lambda x: f"{x:.3f}", small)
    assert_fits(fit_file(text(written), MODEL, "--json"), small)
    assert_fits(fit_file(text(written, delimiter=";").replace(".", ","), MODEL, "--json"), small)
    unproven = text(changed("y", round, written), delimiter="\t")
    assert "1.25 or 1250" in fit_file(unproven, MODEL).error
    beside_hundreds = text(changed("dose", lambda x: f"{x:,}".replace(",", ".")))
    assert "1.5 or 1500" in fit_file(beside_hundreds, MODEL).error


@pytest.mark.parametrize("spelling", ["", "NA", "n/a", "NaN", "#N/A", "NULL", "."])
def test_missing_numbers_are_left_out_and_their_rows_named(fit_file, spelling):
    outcome = fit_file(text(with_cell("y", spelling)), MODEL, "--json")
    assert_fits(outcome, [ROWS[0], *ROWS[2:]])
    assert outcome.err == "ellipmix: warning: Rows without a value of 'y' are left out: 3.\n"


@pytest.mark.parametrize(("column", "spelling"), [("y", "-"), ("y", "-999.0"), ("arm", "NA")])
def test_other_missing_values_are_pointed_out_and_can_be_declared(fit_file, column, spelling):
    content, option = text(with_cell(column, spelling)), spelling.removesuffix(".0")
    assert f"--na={option}" in fit_file(content, MODEL).err.replace("'", "")
    assert_fits(fit_file(content, MODEL, "--json", f"--na={option}"), [ROWS[0], *ROWS[2:]])


@pytest.mark.parametrize(
    ("level", "options"),
    [("None", []), ("Average", []), ("Total", []), ("NA", ["--factor", "arm"])],
)
def test_levels_that_look_like_something_else_are_kept(fit_file, level, options):
    content = CLEAN.replace("placebo", "A").replace("traité", level)
    assert_fits(fit_file(content, MODEL, "--json", *options), label=level)


def test_a_mistyped_level_is_pointed_out(fit_file):
    assert "only once: 'plaecbo' in row 3" in fit_file(text(with_cell("arm", "plaecbo")), MODEL).err


def test_data_above_the_header_are_pointed_out(fit_file):
    assert "above the header in row 2 were not read: 1" in fit_file("7,a,1,2\n" + CLEAN, MODEL).err


@pytest.mark.parametrize("grouping", ["--random=~1|id", "--groups=id", "--correlation=cs(id)"])
@pytest.mark.parametrize(("one", "two"), [("1", "01"), ("1.1", "1.10")])
def test_ids_that_are_equal_as_numbers_are_never_merged(fit_file, grouping, one, two):
    content = text(changed("id", lambda i: {1: one, 2: two}.get(i, i)))
    assert f"{one!r} in row 2 and {two!r} in row 4" in fit_file(content, MODEL, grouping).error
    settled = fit_file(content, MODEL, grouping, "--factor=id", "--json")
    assert settled.json["fit"]["groups"] == {"id": 6}


@pytest.mark.parametrize("written", ["{:03}", "1234567890123456789{}"])
def test_padded_and_long_ids_stay_apart(fit_file, written):
    outcome = fit_file(text(changed("id", written.format)), MODEL + " + (1|id)", "--json")
    assert outcome.json["fit"]["groups"] == {"id": 6}


def test_a_workbook_with_a_title_and_numbers_stored_as_text(fit_file):
    book = workbook(with_cell("y", " 12.25"), above=[["Trial of 2024"], []])
    book.create_sheet("Notes", 0).append(["y", "the response"])
    assert_fits(fit_file(book, MODEL, "--json", name="Book 1.XLSX"))


def test_stored_numbers_are_never_ambiguous(fit_file):
    rows = changed("y", round, changed("dose", lambda x: 1.001 + x // 100))
    assert_fits(fit_file(workbook(rows), MODEL, "--json"), rows)


def test_of_two_possible_sheets_one_must_be_named(fit_file):
    book = workbook()
    other = book.copy_worksheet(book.active)
    other.title = "Cleaned"
    other.delete_rows(2)
    assert "'Sheet', 'Cleaned'. Put them in one, or add --sheet" in fit_file(book, MODEL).error
    assert "Did you mean 'Cleaned'" in fit_file(book, MODEL, "--sheet=clean").error
    assert_fits(fit_file(book, MODEL, "--json", "--sheet=Cleaned"), ROWS[1:])


def test_a_merged_label_serves_all_its_rows_and_hidden_rows_are_named(fit_file):
    book = workbook()
    book.active.merge_cells("B2:B7")
    book.active.row_dimensions[5].hidden = True
    outcome = fit_file(book, MODEL, "--json")
    assert_fits(outcome)
    assert "Hidden rows are read like the others: 5." in outcome.err


@pytest.mark.parametrize(
    ("value", "message"),
    [("=D2+1", "formula without a result"), (datetime.date(2024, 5, 12), "'2024-05-12")],
)
def test_a_workbook_cell_without_a_number_is_not_taken_as_missing(fit_file, value, message):
    assert message in fit_file(workbook(with_cell("y", value)), MODEL).error
