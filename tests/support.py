"""What the tests need from outside the repository: reference files, and R."""

import json
import os
import shutil
import subprocess
from functools import cache
from pathlib import Path

import pandas as pd
import pytest

ROOT = Path(__file__).parents[1]
REFERENCE = Path(os.environ.get("ELLIPMIX_REFERENCE", ROOT.parent / "shared" / "reference"))


def require(present, reason):
    """Skip on a user's machine; fail in CI, where nothing may be skipped."""
    if present:
        return
    if os.environ.get("CI") == "true":
        pytest.fail(reason)
    pytest.skip(reason)


def _reference(name):
    path = REFERENCE / name
    require(path.exists(), f"{name} is not under {REFERENCE}; set ELLIPMIX_REFERENCE")
    return path


def reference_data(name, **options):
    return pd.read_csv(_reference(f"data/{name.removesuffix('.csv')}.csv"), **options)


def reference_json(name):
    return json.loads(_reference(name).read_text())


@cache
def _r_has(package):
    check = ["Rscript", "-e", f"quit(status = !nzchar(system.file(package = '{package}')))"]
    return subprocess.run(check, capture_output=True, check=False).returncode == 0


def require_r(*packages):
    require(shutil.which("Rscript"), "R is not installed")
    for package in packages:
        require(_r_has(package), f"the R package {package} is not installed")
