"""The Python examples of the README, the docs and the vignettes run, and print what they show."""

import importlib.util
import os
import re
import runpy
import shlex

import pytest
from support import REFERENCE, ROOT, require, require_r

import ellipmix as em
from ellipmix._cli import main

PAGES = [ROOT / "README.md", *sorted(ROOT.glob("docs/*.md")), *sorted(ROOT.glob("vignettes/*.md"))]
check = runpy.run_path(str(ROOT / "tools" / "render.py"))["check"]


def unfenced(page):
    return re.sub(r"```.*?```", "", page.read_text(), flags=re.DOTALL)


@pytest.mark.filterwarnings("default")
@pytest.mark.parametrize(
    "page", [p for p in PAGES if "```python" in p.read_text()], ids=lambda p: p.name
)
def test_examples(page, monkeypatch):
    code = "".join(re.findall(r"```python\n(.*?)```", page.read_text(), re.DOTALL))
    if "rbridge" in code:
        require_r("nlme", "lme4", "pbkrtest", "lmerTest")
        require(importlib.util.find_spec("rpy2"), "rpy2 is not installed")
    if "PAPER_DATA" in code:
        monkeypatch.setenv("PAPER_DATA", os.environ.get("PAPER_DATA", str(REFERENCE / "data")))
        require(
            os.path.isdir(os.environ["PAPER_DATA"]),
            "PAPER_DATA names no folder of the paper's data",
        )
    assert check(page) == []


@pytest.mark.parametrize("page", PAGES, ids=lambda p: p.name)
def test_links_lead_to_files(page):
    prose = re.sub(r"`[^`\n]*`", "", unfenced(page))
    targets = re.findall(r"\]\((?!https?:)([^)#]+)", prose)
    assert [target for target in targets if not (page.parent / target).exists()] == []


def test_command_line_examples(tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    em.datasets.blood_pressure().to_csv("data.csv", index=False)
    em.datasets.puromycin().to_excel("enzyme.xlsx", index=False)
    text = (ROOT / "docs/command-line.md").read_text().replace("\\\n", " ")
    commands = re.findall(r"^ellipmix (fit .*)", text, re.MULTILINE)
    assert commands
    for command in commands:
        assert main(shlex.split(command)) == 0, capsys.readouterr().err


def test_the_reference_lists_everything_public():
    listed = re.findall(r"~ellipmix\.([\w.]+)", (ROOT / "docs/api.md").read_text())
    members = [f"Fit.{name}" for name in dir(em.Fit) if not name.startswith("_")]
    assert sorted(listed) == sorted([*em.__all__, "rbridge", *members])


def test_the_map_names_every_folder():
    rows = re.findall(r"^\| (`[_r].*?) \|", (ROOT / "docs/contributing.md").read_text(), re.M)
    named = {name for row in rows for name in re.findall(r"`(\w+)`", row)}
    folders = {path.parent.name for path in ROOT.glob("ellipmix/*/__init__.py")}
    assert named == folders - {"datasets"}


def test_one_version_is_stated_everywhere():
    for name in ("CITATION.cff", "r_compat/DESCRIPTION"):
        stated = re.findall(r"^[Vv]ersion: (.*)", (ROOT / name).read_text(), re.M)
        assert stated == [em.__version__], name
