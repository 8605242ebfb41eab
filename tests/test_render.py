"""tools/render.py, which keeps the output in the Markdown pages true."""

import os
import runpy
from pathlib import Path
from types import SimpleNamespace

import pytest
from support import ROOT

tool = SimpleNamespace(**runpy.run_path(str(ROOT / "tools" / "render.py")))


def python(code):
    return f"```python\n{code}\n```\n"


def text(output):
    return f"\n```text\n{output}\n```\n"


@pytest.fixture
def page(tmp_path):
    return tmp_path / "page.md"


def rendered(page, source):
    page.write_text(source)
    tool.render(page)
    return page.read_text()


def test_output_is_inserted_replaced_and_removed(page):
    first, second, third = python("x = 2\nprint(x)"), python("print(x + 1)"), python("x = 0")
    result = rendered(page, f"{first}\nProse.\n\n{second}{text('old')}\n{third}{text('old')}")
    assert result == f"{first}{text(2)}\nProse.\n\n{second}{text(3)}\n{third}"
    assert rendered(page, result) == result
    assert tool.check(page) == []


@pytest.mark.parametrize(
    "source",
    [
        "<!-- not run -->\n" + python("1 / 0") + text("kept"),
        "<!-- not run: it takes an hour -->\n\n" + python("1 / 0"),
        "````markdown\n" + python("1 / 0") + "````\n",
        "```r\nstop()\n```\n" + text("kept"),
        python("x = 1") + "\nProse between.\n" + text("kept"),
    ],
)
def test_other_blocks_are_left_alone(page, source):
    assert rendered(page, source) == source


def test_a_block_in_a_list_keeps_its_indent(page):
    source = "1. Step\n\n   ```python\n   print('a')\n   ```\n"
    assert rendered(page, source) == source + "\n   ```text\n   a\n   ```\n"
    assert tool.check(page) == []


def test_warnings_are_shown_in_order_without_a_path(page):
    source = python("import warnings\nprint(1)\nwarnings.warn('careful', RuntimeWarning)\nprint(2)")
    assert rendered(page, source) == source + text("1\nRuntimeWarning: careful\n2")


def test_blocks_run_in_an_empty_directory(page):
    source, before = (
        python("import os\nprint(os.listdir())\nopen('litter', 'w').close()"),
        Path.cwd(),
    )
    assert rendered(page, source) == source + text("[]")
    assert Path.cwd() == before
    assert list(page.parent.iterdir()) == [page]


def test_only_the_runners_own_variables_are_undone(page, monkeypatch):
    monkeypatch.setenv("COLUMNS", "40")
    monkeypatch.setenv("SET_BY_A_LIBRARY", "no")
    source = python(
        "import os\nos.environ['SET_BY_A_LIBRARY'] = 'yes'\nprint(os.getenv('COLUMNS'))"
    )
    assert rendered(page, source) == source + text(100)
    assert (os.environ["COLUMNS"], os.environ["SET_BY_A_LIBRARY"]) == ("40", "yes")


def test_figures_are_saved_linked_and_cleared_away(page):
    source = python("import matplotlib.pyplot as plt\nplt.plot([1, 2])\nplt.show()")
    figure = page.parent / "figures" / "page-1.png"
    assert rendered(page, source) == source + "\n![Figure 1](figures/page-1.png)\n"
    assert figure.read_bytes().startswith(b"\x89PNG")
    described = source + "\n![A rising line](figures/page-1.png)\n"
    assert rendered(page, described) == described
    assert "figures/" not in rendered(page, described.replace("plt.show()", "plt.close()"))
    assert not figure.exists()


def test_check_reports_stale_output_and_changes_nothing(page, capsys):
    source = "# Title\n\n" + python("print('p =', 0.04)") + text("p = 0.06")
    page.write_text(source)
    assert tool.main(["--check", str(page)]) == 1
    assert "page.md:4: the output is stale" in capsys.readouterr().err
    assert page.read_text() == source
    assert tool.main([str(page)]) == tool.main(["--check", str(page)]) == 0


@pytest.mark.parametrize("options", [[], ["--check"]])
@pytest.mark.parametrize("code", ["1 / 0", "raise SystemExit(0)"])
def test_a_failing_block_is_named_and_nothing_is_written(page, capsys, options, code):
    source = python("print(1)") + "\n" + python(code)
    page.write_text(source)
    assert tool.main([*options, str(page)]) == 1
    message = capsys.readouterr().err
    assert "page.md:6: the block failed" in message
    assert code in message
    assert page.read_text() == source


@pytest.mark.parametrize(
    ("old", "new", "same"),
    [
        ("r* 1.234", "r*  1.235", True),
        ("-0.000", " 0.000", True),
        ("gap 3.1e-12", "gap -8.0e-09", True),
        ("1234.56789", "1234.56801", True),
        ("r* 1.234", "r* 1.236", False),
        ("r* 1.234", "r* -1.234", False),
        ("p 2.1e-05", "p 4.1e-05", False),
        ("3 df", "4 df", False),
        ("group[T.g2] 1.0", "group[T.g3] 1.0", False),
        ("agree", "differ", False),
        ("1.0", "1.0 2.0", False),
        ("", "new", False),
    ],
)
def test_only_rounding_is_forgiven(old, new, same):
    assert tool.same_output(old, new) is same


def test_page_without_python_keeps_its_figures(tmp_path):
    figure = tmp_path / "figures" / "study-1.png"
    figure.parent.mkdir()
    figure.write_bytes(b"drawn elsewhere")
    (tmp_path / "study.md").write_text("![A figure](figures/study-1.png)\n")
    tool.render(tmp_path / "study.md")
    assert figure.exists()
