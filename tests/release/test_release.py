"""Release 0.1.0 as its users' programs see it. Later releases may add to it, and take nothing."""

import json
from pathlib import Path

import pytest
from release import surface

SNAPSHOT = json.loads(Path(__file__).with_name("snapshot-0.1.0.json").read_text())
#: "auto" gives what "normalized" gave, except where that was wrong: see docs/upgrading.md.
CORRECTED = {("method", "'normalized'"): "'auto'"}


def broken_promises(released, current):
    """Why some call of a function with the `released` parameters would now fail or differ."""
    now = {name: (place, kind, default) for place, (name, kind, default) in enumerate(current)}
    for place, (name, kind, default) in enumerate(released):
        if name not in now:
            yield f"{name} is gone"
        elif kind != "KEYWORD_ONLY" and now[name][:2] != (place, kind):
            yield f"{name} has moved"
        elif default is not None and now[name][2] not in (default, CORRECTED.get((name, default))):
            yield f"{name} has another default"
    known = {name for name, _, _ in released}
    yield from (f"{n} is new and required" for n, _, d in current if n not in known and d is None)


def differences(released, current, path=""):
    """Numbers may move by the optimiser's precision. A table or a record may gain fields."""
    if isinstance(released, dict) and isinstance(current, dict):
        for key, item in released.items():
            yield from differences(item, current.get(key, "(gone)"), f"{path}/{key}")
    elif isinstance(released, list) and isinstance(current, list) and len(released) == len(current):
        for place, pair in enumerate(zip(released, current, strict=True)):
            yield from differences(*pair, f"{path}/{place}")
    elif isinstance(released, float) and isinstance(current, int | float):
        # Relative alone, so that a tiny p-value is guarded too; its logarithm has the precision.
        # A replicate on the boundary has LR = 0, and shows only the processor's rounding.
        share, floor = 1e-5 if abs(released) > 1e-6 else 1e-3, 1e-11 * ("/replicates/" in path)
        if current != pytest.approx(released, rel=share, abs=floor):
            yield f"{path}: {released} has become {current}"
    elif released != current:
        yield f"{path}: {released!r} has become {current!r}"


def test_every_public_name_takes_the_calls_that_it_took():
    current = surface.signatures()
    assert sorted(SNAPSHOT["signatures"].keys() - current.keys()) == []
    problems = [
        f"{name}: {problem}"
        for name, released in SNAPSHOT["signatures"].items()
        if released is not None
        for problem in broken_promises(released, current[name])
    ]
    assert problems == []


def test_the_command_line_keeps_its_flags():
    assert set(SNAPSHOT["flags"]) <= set(surface.flags())


@pytest.mark.parametrize("name", SNAPSHOT["results"])
def test_results_keep_their_values(name):
    assert list(differences(SNAPSHOT["results"][name], surface.result(name))) == []


def test_the_guard_notices_each_kind_of_break():
    either, keyword = "POSITIONAL_OR_KEYWORD", "KEYWORD_ONLY"
    released = [["a", either, None], ["b", either, "1"], ["c", keyword, "2"], ["d", keyword, "3"]]
    current = [["b", either, "1"], ["a", either, None], ["c", keyword, "5"], ["e", keyword, None]]
    assert len(list(broken_promises(released, current))) == 5
    record = {"p": 1e-20, "rows": [1.0, 2.0], "name": "r*", "df": 1}
    assert len(list(differences(record, {"p": 2e-20, "rows": [1.0], "name": "r"}))) == 4
