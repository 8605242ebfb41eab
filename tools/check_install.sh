#!/bin/sh
# Installs a built wheel in an empty environment, and then the last commit from a git URL. Outside
# the checkout, each must run the README's examples and the command line.
set -eu
checkout=$(cd "$(dirname "$0")/.." && pwd)
work=$(mktemp -d)
trap 'rm -rf "$work"' EXIT

# A copy, because the build leaves passing files where other checks would meet them.
"$checkout/tools/copy_source.sh" "$work/source"
"${PYTHON:-python3}" -m build --quiet --outdir "$work" "$work/source"
"${PYTHON:-python3}" -m venv "$work/env"
cd "$work"
cp "$checkout/README.md" "$checkout/tools/render.py" .

for source in "$work"/ellipmix-*.whl "git+file://$checkout"; do
    env/bin/pip install -q --no-compile "$source"
    env/bin/python render.py --check README.md
    env/bin/python -c "import ellipmix; ellipmix.datasets.blood_pressure().to_csv('data.csv', index=False)"
    set -- fit data.csv "bp ~ time + group" --random "~time|rat" --family "student(4)" --test group
    env/bin/ellipmix "$@" | grep "p-value to report"
    env/bin/python -m ellipmix "$@" --json | env/bin/python -m json.tool >/dev/null
    env/bin/pip uninstall -q -y ellipmix
done
