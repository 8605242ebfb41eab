# Choosing, and if need be making, the Python environment that later sessions use.

ellip_setup <- function(python = NULL, source = NULL) {
  if (is.null(python) && is.null(source)) {
    abort("Give `python`, a Python that has ellipmix, or `source`, from which to install it.")
  }
  if (!is.null(source)) {
    source <- checked_source(source)
  }
  python <- find_python(python)
  if (!is.null(source)) {
    python <- install_environment(python, source)
  }
  run_python(
    python, c("-I", "-c", "import ellipmix._for_r"),
    "This Python lacks the ellipmix package. Give `source` to install it"
  )
  dir.create(dirname(choice_file()), recursive = TRUE, showWarnings = FALSE)
  writeLines(python, choice_file())
  message("ellipmix will use ", python, if (reticulate::py_available()) " once R is restarted", ".")
  invisible(python)
}

choice_file <- function() file.path(tools::R_user_dir("ellipmix", "config"), "python")

# pip would look a bare name up in a public index, where it may be anybody's package.
checked_source <- function(source) {
  if (is_string(source) && startsWith(source, "git+")) {
    return(source)
  }
  if (!is_string(source) || !file.exists(source)) {
    abort("`source` must be the path of a checkout or a wheel, or a URL that starts with git+.")
  }
  normalizePath(source)
}

find_python <- function(python) {
  if (!is.null(python) && !is_string(python)) {
    abort("`python` must be the path of a Python, or of its virtual environment.")
  }
  candidates <- if (is.null(python)) {
    Sys.which(c("python3", "python"))
  } else {
    c(python, environment_python(python), Sys.which(python))
  }
  found <- candidates[utils::file_test("-f", candidates)]
  if (length(found) == 0) {
    abort(
      "There is no Python ", if (is.null(python)) "on the PATH" else paste("at", python),
      ". Install Python 3.11 or later, and give its path as `python`."
    )
  }
  # A virtual environment's python is a link, and following it would leave the environment.
  file.path(normalizePath(dirname(found[[1]])), basename(found[[1]]))
}

environment_python <- function(directory) {
  file.path(directory, if (.Platform$OS.type == "windows") "Scripts/python.exe" else "bin/python")
}

install_environment <- function(python, source) {
  run_python(
    python, c("-c", "import sys; sys.exit(sys.version_info < (3, 11))"),
    "ellipmix needs Python 3.11 or later. Give the path of one as `python`"
  )
  directory <- file.path(tools::R_user_dir("ellipmix", "data"), "environment")
  message("Installing ", source, " into ", directory, ".")
  run_python(
    python, c("-m", "venv", directory),
    "No virtual environment could be made. On Debian and Ubuntu, install python3-venv"
  )
  python <- environment_python(directory)
  run_python(python, c("-m", "pip", "install", "--quiet", source), "pip could not install `source`")
  python
}

run_python <- function(python, arguments, failure) {
  output <- suppressWarnings(system2(python, shQuote(arguments), stdout = TRUE, stderr = TRUE))
  if (!is.null(attr(output, "status"))) {
    abort(paste(c(paste0(failure, " (", python, ")."), utils::tail(output, 5)), collapse = "\n"))
  }
}
