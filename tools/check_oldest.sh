#!/bin/sh
# Runs a quick part of the tests at the oldest versions that pyproject.toml allows.
set -eu
cd "$(dirname "$0")/.."
work=$(mktemp -d)
trap 'rm -rf "$work"' EXIT

"${PYTHON:-python3}" -m venv "$work"
oldest=$("$work/bin/python" -c '
import tomllib
for requirement in tomllib.load(open("pyproject.toml", "rb"))["project"]["dependencies"]:
    print(requirement.split(",")[0].replace(">=", "=="))')
"$work/bin/pip" install -q --no-compile $oldest pytest hypothesis
"$work/bin/python" -m pytest -q -p no:cacheprovider tests/release tests/core/test_reference.py \
    tests/inputs/test_formulas.py tests/inputs/test_new_data.py tests/cli/test_command.py \
    tests/reports/test_pickles.py tests/reports/test_printing.py tests/reports/test_plots.py
