"""The HTML page, the command line's means, and the progress line."""

import json
import sys
from html.parser import HTMLParser

import pandas as pd
import pytest

import ellipmix as em
from ellipmix import _progress
from ellipmix._cli import main

MARKUP = "<script>alert(1)</script> & $x$"


class Page(HTMLParser):
    def __init__(self, path):
        super().__init__()
        self.tags, self.sources, self.text = set(), [], ""
        self.feed(path.read_text(encoding="utf-8"))

    def handle_starttag(self, tag, attributes):
        self.tags.add(tag)
        self.sources += [value for name, value in attributes if name in ("src", "href")]

    def handle_data(self, data):
        self.text += data


def test_the_page_is_whole_and_users_text_stays_text(tmp_path):
    data = em.datasets.orthodont().replace({"Male": MARKUP}).rename(columns={"sex": "<b>sex"})
    m = em.fit("distance ~ `<b>sex` * factor(age) + (1|subject)", data[1:])
    page = Page(m.report(tmp_path / "page.html"))
    assert not page.tags & {"script", "b", "link"}
    assert len(page.sources) == 4
    assert all(source.startswith("data:image/png") for source in page.sources)
    pvalue = m.contrasts("<b>sex", by="age")["pvalue"][1]
    for words in (MARKUP, "107 rows", "Sign flips", "arXiv:1512.07059", f"{pvalue:.3g}"):
        assert words in page.text
    with pytest.raises(em.EllipmixError, match="Cannot write"):
        m.report(tmp_path / "no such folder" / "page.html")


def test_a_curve_and_a_general_model_have_pages(tmp_path):
    curve = em.fit_nonlinear("girth ~ a + b*log(age)", em.datasets.orange(), {"a": 0, "b": 1})
    general = em.fit_general(
        "loss", em.datasets.stackloss(), mean=lambda b, air: b * air, scatter=lambda s: s,
        start={"b": 1, "s": 10}, bounds={"s": (0, None)},
    )  # fmt: skip
    for m in (curve, general):
        assert f"{m.confint().loc['b', 'lower']:.5g}" in Page(m.report(tmp_path / "page.html")).text


def test_the_command_line_gives_pythons_tables_and_the_page(tmp_path, capsys):
    data, path, formula = (
        em.datasets.oats(),
        tmp_path / "oats.csv",
        "grain ~ variety * nitro + (1|block)",
    )
    data.assign(grain=data["grain"].mask(data.index == 3)).to_csv(path, index=False)
    options = ["--means", "variety", "--contrasts", "variety", "control", "--reference", "Victory"]
    options += ["--by", "nitro", "--at", "nitro=0,0.6", "--report", str(tmp_path / "out.html")]
    assert main(["fit", str(path), formula, *options, "--json"]) == 0
    record, m = json.loads(capsys.readouterr().out), em.fit(formula, data.drop(3))
    at = {"by": "nitro", "at": {"nitro": [0, 0.6]}}
    expected = {
        "means": m.means("variety", **at),
        "contrasts": m.contrasts("variety", "control", reference="Victory", **at),
    }
    for key, table in expected.items():
        found = pd.DataFrame(record[key][0]["rows"])[table.columns]
        pd.testing.assert_frame_equal(found, pd.DataFrame(table), check_dtype=False)
    assert record["anova"] is None
    assert "Rows without a value of 'grain' are left out: 5" in Page(tmp_path / "out.html").text
    assert main(["fit", str(path), formula, "--means", "variety", "--contrasts", "control"]) == 0
    assert "Victory - Golden Rain" in capsys.readouterr().out
    for wrong in (["--by", "nitro"], ["--contrasts", "control"], ["--report", str(path)]):
        assert main(["fit", str(path), formula, *wrong]) == 2


@pytest.mark.parametrize("terminal", [True, False])
def test_a_long_call_shows_progress_only_where_it_is_watched(monkeypatch, capsys, terminal):
    m = em.fit("distance ~ age + sex + (1|subject)", em.datasets.orthodont())
    monkeypatch.setattr(_progress, "QUIET_SECONDS", 0)
    monkeypatch.setattr(sys.stderr, "isatty", lambda: terminal)
    m.confint()
    assert ("confint" in capsys.readouterr().err) == terminal
