"""The paragraph for a paper that ends a recipe agrees with the output above it."""

import re

import pytest
from support import ROOT

PAGES = [page for page in sorted(ROOT.glob("vignettes/*.md")) if "\n> " in page.read_text()]


@pytest.mark.parametrize("page", PAGES, ids=lambda p: p.name)
def test_quoted_numbers_were_printed(page):
    text = page.read_text()
    output = " ".join(re.findall(r"```text\n(.*?)```", text, re.DOTALL))
    printed = [float(number) for number in re.findall(r"\d+\.\d+(?:e-\d+)?", output)]
    quoted = re.findall(r"(?<!< )\b\d+\.(?:\d+)", " ".join(re.findall(r"(?m)^> (.*)", text)))

    def is_rounded(number):
        half = 0.501 * 10.0 ** -len(number.partition(".")[2])
        return any(abs(value - float(number)) <= half for value in printed)

    assert quoted
    assert [number for number in quoted if not is_rounded(number)] == []
