"""Run the Python blocks of Markdown pages, and write what they print and draw into the pages.

    python tools/render.py PAGE.md...           # rewrite the output and the figures
    python tools/render.py --check PAGE.md...   # change nothing; fail if the output is stale

The blocks of a page share one namespace and an empty working directory. The `text` block right
after a `python` block holds its output. A line `<!-- not run -->` before a block skips it; a reason
may follow the two words. The description of a figure, between its brackets, is yours to edit.
"""

import argparse
import contextlib
import difflib
import io
import os
import re
import sys
import tempfile
import traceback
import warnings
from collections.abc import Iterator
from dataclasses import dataclass
from decimal import Decimal
from pathlib import Path
from typing import Any

# Every fence is matched, so that one quoted inside another is passed over.
_FENCE = re.compile(
    r"(?P<skip>^ *<!-- *not run\b[^\n]*-->\s*?\n)?"
    r"^(?P<indent> *)(?P<ticks>`{3,})(?P<language>[^`\n]*)\n(?P<body>.*?)^ *(?P=ticks)`* *$",
    re.MULTILINE | re.DOTALL,
)
_GAP = re.compile(r"\s*\n")
_NUMBER = re.compile(r"((?<![\w.])[-+]?\d+(?:\.\d+)?(?:e[-+]?\d+)?)")
_ROUNDING_NOISE = Decimal("1e-6")
_RELATIVE = Decimal("1e-5")
# pandas folds its tables to the terminal, and a page must not depend on whose that is.
_ENVIRONMENT = {"COLUMNS": "100", "LINES": "100", "MPLBACKEND": "Agg"}


class PageError(Exception):
    """A block of the page raised an exception."""


@dataclass(frozen=True)
class Block:
    """Code that starts on `line`, and the results that the page shows for it in text[shown]."""

    code: str
    line: int
    indent: str
    output: str
    captions: list[str]
    shown: slice


@dataclass(frozen=True)
class Outcome:
    output: str
    figures: list[bytes]


def render(page: Path | str) -> None:
    """Bring the page's output and figures up to date. If a block fails, nothing is written."""
    page = Path(page)
    text = page.read_text(encoding="utf-8")
    blocks = _blocks(text, page)
    if not blocks:  # Its figures are another program's.
        return
    pieces, end, figures = [], 0, dict[str, bytes]()
    for block, outcome in zip(blocks, _run(blocks, page, draw=True), strict=True):
        results = [_fenced(outcome.output)] if outcome.output else []
        for j, figure in enumerate(outcome.figures):
            name = f"{page.stem}-{len(figures) + 1}.png"
            figures[name] = figure
            caption = block.captions[j] if j < len(block.captions) else f"Figure {len(figures)}"
            results.append(f"![{caption}]({_figure_folder(page)}/{name})")
        shown = "".join(f"\n\n{result}" for result in results)
        pieces += [text[end : block.shown.start], re.sub(r"\n(?=.)", "\n" + block.indent, shown)]
        end = block.shown.stop
    _replace_figures(page, figures)
    page.write_text("".join([*pieces, text[end:]]), encoding="utf-8")


def check(page: Path | str) -> list[str]:
    """What is wrong with the page: an exception, or each output that is stale. Empty if nothing."""
    page = Path(page)
    blocks = _blocks(page.read_text(encoding="utf-8"), page)
    try:
        outcomes = _run(blocks, page, draw=False)
    except PageError as error:
        return [str(error)]
    problems = []
    for block, outcome in zip(blocks, outcomes, strict=True):
        if not same_output(block.output, outcome.output):
            old, new = block.output.splitlines(), outcome.output.splitlines()
            changes = difflib.unified_diff(old, new, "on the page", "printed", lineterm="")
            heading = f"{page}:{block.line}: the output is stale. Run tools/render.py on the page."
            problems.append("\n".join([heading, *changes]))
    return problems


def same_output(first: str, second: str) -> bool:
    """Whether the words agree, and the numbers as far as two processors would."""
    old, new = _NUMBER.split(first), _NUMBER.split(second)
    return (
        len(old) == len(new)
        and all(a.split() == b.split() for a, b in zip(old[::2], new[::2], strict=True))
        and all(map(_same_number, old[1::2], new[1::2]))
    )


def _same_number(first: str, second: str) -> bool:
    a, b = Decimal(first), Decimal(second)
    size = max(abs(a), abs(b))
    last_place = min(int(number.as_tuple().exponent) for number in (a, b))
    if (first + second).replace("-", "").isdigit():  # Counts are exact.
        return a == b
    return size < _ROUNDING_NOISE or abs(a - b) <= max(Decimal(10) ** last_place, _RELATIVE * size)


def _blocks(text: str, page: Path) -> list[Block]:
    stem = re.escape(f"{_figure_folder(page)}/{page.stem}")
    link = re.compile(rf"\s*\n *!\[([^\n]*)\]\({stem}-\d+\.png\)")
    blocks = []
    for fence in _FENCE.finditer(text):
        if fence["language"].strip() != "python" or fence["skip"]:
            continue
        end, output, captions = fence.end(), "", []
        gap = _GAP.match(text, end)
        following = _FENCE.match(text, gap.end()) if gap else None
        if following and following["language"].strip() == "text" and not following["skip"]:
            end, output = following.end(), _body(following)
        while figure := link.match(text, end):
            end = figure.end()
            captions.append(figure[1])
        line, shown = text.count("\n", 0, fence.start("body")) + 1, slice(fence.end(), end)
        blocks.append(Block(_body(fence), line, fence["indent"], output, captions, shown))
    return blocks


def _body(fence: re.Match[str]) -> str:
    return re.sub(f"(?m)^{fence['indent']}", "", fence["body"])


def _fenced(output: str) -> str:
    ticks = "`" * max([3, *(len(run) + 1 for run in re.findall("`+", output))])
    return f"{ticks}text\n{output}\n{ticks}"


def _run(blocks: list[Block], page: Path, draw: bool) -> list[Outcome]:
    namespace: dict[str, Any] = {"__name__": "__main__"}
    outcomes, filename = [], str(page.resolve())
    with _isolated():
        for block in blocks:
            try:
                with contextlib.redirect_stdout(io.StringIO()) as printed:
                    # The padding makes a traceback quote the page's own lines.
                    code = compile("\n" * (block.line - 1) + block.code, filename, "exec")
                    exec(code, namespace)
            except (Exception, SystemExit) as error:
                trace = "".join(traceback.format_exception(error))
                raise PageError(f"{page}:{block.line}: the block failed.\n{trace}") from None
            lines = (line.rstrip() for line in printed.getvalue().splitlines())
            outcomes.append(Outcome("\n".join(lines).strip("\n"), _close_figures(draw)))
    return outcomes


@contextlib.contextmanager
def _isolated() -> Iterator[None]:
    with (
        tempfile.TemporaryDirectory() as folder,
        contextlib.chdir(folder),
        _page_environment(),
        warnings.catch_warnings(action="default"),
    ):
        # These come and go with the versions of other packages, and Python hides them by default.
        for category in (DeprecationWarning, PendingDeprecationWarning, ResourceWarning):
            warnings.simplefilter("ignore", category)
        warnings.filterwarnings("ignore", ".* is non-interactive")  # From pyplot.show().
        warnings.showwarning = _print_warning
        _close_figures(draw=False)
        yield


@contextlib.contextmanager
def _page_environment() -> Iterator[None]:
    """Only our variables are undone: an embedded R outlives the page, and needs its own."""
    before = {name: os.environ[name] for name in _ENVIRONMENT if name in os.environ}
    os.environ.update(_ENVIRONMENT)
    try:
        yield
    finally:
        for name in _ENVIRONMENT:
            os.environ.pop(name, None)
        os.environ.update(before)


def _print_warning(message: Warning | str, category: type[Warning], *_: Any, **__: Any) -> None:
    print(f"{category.__name__}: {message}")


def _close_figures(draw: bool) -> list[bytes]:
    """Close the open figures, and return them as PNG files if `draw` is set."""
    pyplot, images = sys.modules.get("matplotlib.pyplot"), []
    if pyplot is None:
        return []
    for number in pyplot.get_fignums() if draw else []:
        image = io.BytesIO()
        pyplot.figure(number).savefig(image, format="png", dpi=110, bbox_inches="tight")
        images.append(image.getvalue())
    pyplot.close("all")
    return images


def _figure_folder(page: Path) -> str:
    return "docs/figures" if page.name == "README.md" else "figures"


def _replace_figures(page: Path, figures: dict[str, bytes]) -> None:
    folder = page.parent / _figure_folder(page)
    for old in folder.glob("*.png"):
        if re.fullmatch(rf"{re.escape(page.stem)}-\d+", old.stem):
            old.unlink()
    for name, image in figures.items():
        folder.mkdir(parents=True, exist_ok=True)
        (folder / name).write_bytes(image)


def main(arguments: list[str] | None = None) -> int:
    layout = argparse.RawDescriptionHelpFormatter
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=layout)
    parser.add_argument("pages", nargs="+", type=Path, metavar="PAGE.md")
    parser.add_argument("--check", action="store_true", help="compare instead of rewriting")
    options, problems = parser.parse_args(arguments), []
    for page in options.pages:
        if not page.is_file():
            parser.error(f"there is no page {page}")
    for page in options.pages:
        try:
            if options.check:
                problems += check(page)
            else:
                render(page)
        except PageError as error:
            problems.append(str(error))
    for problem in problems:
        print(problem, file=sys.stderr)
    return 1 if problems else 0


if __name__ == "__main__":
    sys.exit(main())
