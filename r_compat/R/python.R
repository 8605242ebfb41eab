# The one place where Python is started and called.

protocol <- 2L # As PROTOCOL in ellipmix/_for_r/__init__.py.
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
  if (!identical(module$PROTOCOL, protocol)) {
    abort(
      "The R package ellipmix and the Python package in ", reticulate::py_config()$python,
      " are of different releases. Install both from one source, and restart R."
    )
  }
  module
}

# What reticulate is told as it starts Python, unless the user has said otherwise. It ranks
# use_python() below a pyproject.toml in the working directory, and this variable above.
startup_variables <- function() {
  variables <- c(
    RETICULATE_MINICONDA_ENABLED = "FALSE", # A new Miniconda would lack the package too.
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
