#!/bin/sh
# Knits vignettes/r-tour.Rmd with the R package of this checkout, installed in a temporary library.
set -eu
checkout=$(cd "$(dirname "$0")/.." && pwd)
library=$(mktemp -d)
trap 'rm -rf "$library"' EXIT

R CMD INSTALL --library="$library" "$checkout/r_compat"
cd "$checkout/vignettes"
RETICULATE_PYTHON=${RETICULATE_PYTHON:-$checkout/.venv/bin/python} R_LIBS="$library${R_LIBS:+:$R_LIBS}" \
    Rscript -e 'knitr::opts_chunk$set(error = FALSE); knitr::knit("r-tour.Rmd", quiet = TRUE)'
