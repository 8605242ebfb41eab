# The one place where Python is started and called.

protocol <- 3L # As PROTOCOL in ellipmix/_for_r/__init__.py.
session <- new.env(parent = emptyenv())

# Python's answer to `request` about a list of fits. Arguments that are NULL keep their defaults.
ask <- function(request, fits = list(), ...) {
  if (inherits(fits, "ellipmix")) {
    fits <- list(fits)
  }
  stored <- lapply(unname(fits), function(fit) {
    check_format(fit)
    list(model = fit$model, estimate = fit$state$estimate)
  })
  arguments <- to_wire(Filter(Negate(is.null), list(...)))
  reply <- from_wire(backend()$respond(request, to_wire(stored), arguments))
  for (message in reply$warnings) {
    caution(message)
  }
  if (isTRUE(reply$interrupted)) {
    signalCondition(structure(list(), class = c("interrupt", "condition")))
    invokeRestart("abort")
  }
  if (!is.null(reply$error)) {
    abort(reply$error)
  }
  for (j in which(lengths(reply$moved) > 0)) {
    assign("estimate", reply$moved[[j]], envir = fits[[j]]$state)
  }
  reply$value
}

backend <- function() {
  if (is.null(session$backend)) {
    session$backend <- import_backend()
  }
  session$backend
}

import_backend <- function() {
  module <- tryCatch(
    import_with(startup_variables()),
    error = function(error) abort_without_python(conditionMessage(error))
  )
  version <- reticulate::import("ellipmix")$`__version__`
  check_versions(module$PROTOCOL, version, reticulate::py_config()$python)
  module
}

check_versions <- function(their_protocol, their_version, python) {
  own <- unname(getNamespaceVersion("ellipmix"))
  both <- paste0(
    "The R package ellipmix ", own, " and the Python package ", their_version, " in ", python
  )
  remedy <- "Install both from one source, as `Rscript tools/install_r.R` does, and restart R."
  if (!identical(their_protocol, protocol)) {
    older <- if (isTRUE(their_protocol > protocol)) "R" else "Python"
    abort(both, " do not fit: the ", older, " package is older. ", remedy)
  }
  if (!identical(their_version, own)) {
    caution(both, " are of different releases. ", remedy)
  }
}

# What reticulate is told as it starts Python, unless the user has said otherwise. It ranks
# use_python() below a pyproject.toml in the working directory, and this variable above.
startup_variables <- function() {
  variables <- c(
    # An environment that reticulate made, with Miniconda or with uv, would lack the package too.
    RETICULATE_MINICONDA_ENABLED = "FALSE",
    RETICULATE_USE_MANAGED_VENV = "no",
    RETICULATE_PYTHON = if (file.exists(choice_file())) readLines(choice_file(), n = 1)
  )
  variables[!nzchar(Sys.getenv(names(variables)))]
}

import_with <- function(variables) {
  if (length(variables) > 0) {
    do.call(Sys.setenv, as.list(variables))
    on.exit(Sys.unsetenv(names(variables)))
  }
  reticulate::import("ellipmix._for_r")
}

abort_without_python <- function(reason) {
  where <- if (reticulate::py_available()) paste(" from", reticulate::py_config()$python)
  abort(
    "The Python package ellipmix cannot be loaded", where, ": ", trimws(reason), "\n",
    "Run ellip_setup(source = \"path/to/the/ellipmix/checkout\") to install it, or ",
    "ellip_setup(python = \"path/to/python\") if a Python has it, and restart R.",
    if (nzchar(Sys.getenv("RETICULATE_PYTHON"))) {
      " The variable RETICULATE_PYTHON, if you have set it, overrides that choice."
    }
  )
}
