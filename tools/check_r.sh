#!/bin/sh
# Builds, checks, tests and lints the R package, and fails on any error, warning or lint.
#
#   RETICULATE_PYTHON=$PWD/.venv/bin/python tools/check_r.sh
#
# ELLIPMIX_REFERENCE names the directory of reference values. Without it the tests that need them
# are skipped, or fail if CI=true.
set -eu
: "${RETICULATE_PYTHON:?must be the path of a Python that has ellipmix}"

# The checks run in another directory.
absolute() { case $1 in /*) echo "$1" ;; *) echo "$PWD/$1" ;; esac; }
RETICULATE_PYTHON=$(absolute "$RETICULATE_PYTHON")
[ -z "${ELLIPMIX_REFERENCE:-}" ] || ELLIPMIX_REFERENCE=$(absolute "$ELLIPMIX_REFERENCE")
package=$(cd "$(dirname "$0")/../r_compat" && pwd)
work=$(mktemp -d)
trap 'rm -rf "$work"' EXIT
cd "$work"

# With an empty repository, the check looks for cyclic dependencies without the network.
mkdir -p repository/src/contrib
: >repository/src/contrib/PACKAGES
echo "options(repos = c(CRAN = 'file://$work/repository'))" >profile.R
export R_PROFILE_USER="$work/profile.R" _R_CHECK_TESTS_NLINES_=0

R CMD build "$package"
R CMD check --no-manual ellipmix_*.tar.gz
sed -n '/^> test_check/,/^> $/p' ellipmix.Rcheck/tests/testthat.Rout
if grep '^Status:.*WARNING' ellipmix.Rcheck/00check.log; then
    exit 1
fi

# The examples of the pages run, and print each line that a page shows after "#>".
for page in "$package/../README.md" "$package/../docs/r.md"; do
    sed -n '/^```r$/,/^```$/{/^```/!p;}' "$page" >example.R
    R_LIBS="$work/ellipmix.Rcheck${R_LIBS:+:$R_LIBS}" Rscript example.R >example.out
    if sed -n 's/^#> //p' example.R | grep -vxF -f example.out; then
        echo "$page shows the line above, which its example does not print."
        exit 1
    fi
done

# lintr finds the package's own functions in the copy that the check has installed.
R_LIBS="$work/ellipmix.Rcheck${R_LIBS:+:$R_LIBS}" Rscript -e '
    lints <- lintr::lint_package(commandArgs(TRUE))
    print(lints)
    cat(length(lints), "lints\n")
    quit(status = length(lints) > 0)
' "$package"
