# Installs the R package from this checkout, and gives it a Python.
#
#   Rscript tools/install_r.R          installs the Python package too, in a new environment
#   Rscript tools/install_r.R .venv    uses a Python, or an environment, that has it already

script <- sub("^--file=", "", grep("^--file=", commandArgs(), value = TRUE))
checkout <- dirname(dirname(normalizePath(gsub("~+~", " ", script, fixed = TRUE))))
python <- commandArgs(trailingOnly = TRUE)[1]

# Rscript cannot ask whether to make a personal library.
if (file.access(.libPaths()[1], 2) != 0) {
  personal <- strsplit(Sys.getenv("R_LIBS_USER"), .Platform$path.sep)[[1]][1]
  dir.create(personal, recursive = TRUE, showWarnings = FALSE)
  .libPaths(c(personal, .libPaths()))
}

absent <- function() {
  Filter(function(name) !nzchar(system.file(package = name)), c("generics", "nlme", "reticulate"))
}
if (length(absent()) > 0 && !"@CRAN@" %in% getOption("repos")) {
  install.packages(absent())
}
if (length(absent()) > 0) {
  stop(
    "Install the R packages ", toString(absent()), " first, with install.packages() or, on Debian ",
    "and Ubuntu, with: apt-get install ", paste0("r-cran-", absent(), collapse = " "),
    call. = FALSE
  )
}

# install.packages() reports a failure only as a warning.
withCallingHandlers(
  install.packages(file.path(checkout, "r_compat"), repos = NULL, type = "source"),
  warning = function(warning) stop(conditionMessage(warning), call. = FALSE)
)
if (is.na(python)) ellipmix::ellip_setup(source = checkout) else ellipmix::ellip_setup(python)

# Only a fit shows that R can load this Python.
invisible(ellipmix::ellipmix(dist ~ speed, datasets::cars))
message("Done. In R: library(ellipmix); example(ellipmix)")
