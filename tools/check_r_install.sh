#!/bin/sh
# Installs the R package as the README says, from an empty home folder, with the python3 on the PATH
# or with PYTHON. With "git", it goes on to install from a git URL, and then from a newer commit.
#
#   [PYTHON=/usr/bin/python3] tools/check_r_install.sh [git]
set -eu
checkout=$(cd "$(dirname "$0")/.." && pwd)
python=$(command -v "${PYTHON:-python3}")
work=$(mktemp -d)
trap 'rm -rf "$work"' EXIT

# The new user keeps this one's R packages, and the way to the package index.
R_LIBS="$work/library:$(Rscript -e 'cat(.libPaths(), sep = ":")')"
PIP_CACHE_DIR=$("$python" -m pip cache dir 2>/dev/null || echo "$work/cache")
settings="${XDG_CONFIG_HOME:-$HOME/.config}/pip/pip.conf"
[ ! -f "$settings" ] || export PIP_CONFIG_FILE="${PIP_CONFIG_FILE:-$settings}"
PATH="$(dirname "$("$python" -c 'import sys; print(sys._base_executable)')"):$PATH"
unset RETICULATE_PYTHON VIRTUAL_ENV PYTHONPATH XDG_CONFIG_HOME XDG_DATA_HOME
unset R_USER_CONFIG_DIR R_USER_DATA_DIR
export PIP_COMPILE=no # Most of the time would go to files that are never imported.
export HOME="$work/home" R_LIBS PATH PIP_CACHE_DIR
mkdir "$HOME" "$work/library"

# A copy, because pip builds in the folder that it installs.
"$checkout/tools/copy_source.sh" "$work/source"
cd "$work"

works() {
    Rscript -e '
        fit <- ellipmix::ellipmix(dist ~ speed, cars)
        stopifnot(all.equal(coef(fit), coef(lm(dist ~ speed, cars))))
        invisible(reticulate::import("ssl"))
        home <- reticulate::import("ellipmix")$`__file__`
        stopifnot(startsWith(home, Sys.getenv("HOME")))
        stopifnot(file.exists(file.path(dirname(home), commandArgs(TRUE))))
        cat("Installed, with Python", reticulate::import("sys")$version, "\n")
    ' "$1"
}

(cd source && Rscript tools/install_r.R)
works __init__.py
[ "${1:-}" = git ] || exit 0

git init -q source
for module in _first.py _second.py; do
    [ "$module" = _second.py ] || rm -rf "$HOME/.config" "$HOME/.local"
    : >"source/ellipmix/$module"
    git -C source add -A
    git -C source -c user.name=check -c user.email=check@example.invalid commit -qm "Add $module"
    Rscript -e 'ellipmix::ellip_setup(source = commandArgs(TRUE))' "git+file://$work/source"
    works "$module"
done
