#!/bin/sh
# What the tests need of R. Without it they skip, except where CI=true.
#
#   tools/setup_r.sh packages          installs R's packages with apt, or prints how to
#   tools/setup_r.sh rpy2 PYTHON       installs the rpy2 that suits this R
#   tools/setup_r.sh if-ready COMMAND  runs the command if R has those packages
set -eu

names="callr car emmeans estimability generics jsonlite knitr lintr lme4 lmerTest MASS multcomp nlme pbkrtest reticulate testthat withr"
debian="r-base-core r-base-dev libtirpc-dev$(printf ' r-cran-%s' $names | tr 'A-Z' 'a-z')"

ready() {
    command -v Rscript >/dev/null &&
        Rscript -e 'quit(status = !all(commandArgs(TRUE) %in% .packages(TRUE)))' $names
}

action=$1
shift
case $action in
packages)
    if ready; then
        exit
    elif [ "$(id -u)" = 0 ] && command -v apt-get >/dev/null; then
        apt-get update -qq
        DEBIAN_FRONTEND=noninteractive apt-get install -qq --no-install-recommends $debian >/dev/null
    else
        echo "The tests that need R will be skipped. To include them on Debian or Ubuntu, run:"
        echo "sudo apt-get install $debian"
    fi
    ;;
rpy2)
    ready || exit 0
    # rpy2 3.6 installs on an older R, and then fails on import.
    "$1" -m pip install -q "$(Rscript -e 'cat(if (getRversion() < "4.5") "rpy2==3.5.17" else "rpy2")')"
    ;;
if-ready)
    if ready; then
        exec "$@"
    fi
    echo "Skipped, as R or one of its packages is missing: $*"
    [ "${CI:-}" != true ]
    ;;
*)
    echo "Unknown action '$action'. Use packages, rpy2 or if-ready." >&2
    exit 2
    ;;
esac
