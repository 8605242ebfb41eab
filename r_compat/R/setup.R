# Choosing, and if need be making, the Python environment that later sessions use.

ellip_setup <- function(python = NULL, source = NULL) {
  if (is.null(python) && is.null(source)) {
    abort("Give `python`, a Python that has ellipmix, or `source`, from which to install it.")
  }
  if (!is.null(source)) {
    source <- checked_source(source)
  }
  python <- find_python(python)
  if (is.null(source)) check_python(python) else python <- install_environment(python, source)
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

check_python <- function(python) {
  found <- python_values(
    python, "import ellipmix, ellipmix._for_r as r", c("r.PROTOCOL", "ellipmix.__version__"),
    "This Python lacks the ellipmix package. Give `source` to install it"
  )
  check_versions(as.integer(found[1]), found[2], python)
}

# The environment is always new: pip would keep older code that has the same version number.
install_environment <- function(python, source) {
  # Once reticulate has started, the Python on the PATH is that of the environment to be replaced.
  base <- python_values(
    python, "import sys; assert sys.version_info >= (3, 11), sys.version", "sys._base_executable",
    "ellipmix needs Python 3.11 or later. Give the path of one as `python`"
  )
  directory <- file.path(tools::R_user_dir("ellipmix", "data"), "environment")
  message("Installing ", source, " into ", directory, ".")
  replace_directory(directory, {
    run_python(
      base, c("-m", "venv", directory),
      "No virtual environment could be made. On Debian and Ubuntu, install python3-venv"
    )
    python <- environment_python(directory)
    install <- c("-m", "pip", "install", "--quiet", source)
    run_python(python, install, "pip could not install `source`")
    check_python(python)
  })
  python
}

# The old directory comes back if `make` fails or is interrupted.
replace_directory <- function(directory, make) {
  previous <- tempfile("previous-", dirname(directory))
  if (dir.exists(directory) && !file.rename(directory, previous)) {
    abort(directory, " is in use. Restart R, and run ellip_setup() before any fit.")
  }
  on.exit({
    unlink(directory, recursive = TRUE)
    if (dir.exists(previous)) file.rename(previous, directory)
  })
  force(make)
  on.exit(unlink(previous, recursive = TRUE))
}

python_values <- function(python, imports, expressions, failure) {
  output <- run_python(python, printing(imports, expressions), failure)
  printed_values(output)
}

# The values are marked, because Python's warnings arrive among them.
printing <- function(imports, expressions) {
  c("-c", paste(c(imports, sprintf("print('value:' + str(%s))", expressions)), collapse = "; "))
}

printed_values <- function(output) sub("^value:", "", grep("^value:", output, value = TRUE))

run_python <- function(python, arguments, failure) {
  output <- python_output(python, arguments, library_path(python))
  if (!is.null(attr(output, "status"))) {
    # Not in the error, which R cuts at 1000 characters. pip gives its reason first.
    if (sum(nchar(output, "bytes")) > 600) {
      message(paste(output, collapse = "\n"))
      causes <- grep("error|fatal", output, ignore.case = TRUE, value = TRUE, useBytes = TRUE)
      output <- c(strtrim(utils::head(unique(causes), 3), 220), "The whole output is above.")
    }
    abort(paste(c(paste0(failure, " (", python, ")."), output), collapse = "\n"))
  }
  output
}

python_output <- function(python, arguments, library_path) {
  if (!is.null(library_path)) {
    before <- Sys.getenv("LD_LIBRARY_PATH")
    Sys.setenv(LD_LIBRARY_PATH = library_path)
    on.exit(Sys.setenv(LD_LIBRARY_PATH = before))
  }
  arguments <- shQuote(c("-I", arguments))
  tryCatch(
    suppressWarnings(system2(python, arguments, stdout = TRUE, stderr = TRUE)),
    error = function(error) structure("It cannot be run.", status = 127)
  )
}

# R puts the system's libraries first on LD_LIBRARY_PATH. A Python from pyenv would then load the
# system's libpython, under which its own modules, such as ssl, fail. So its own `lib` goes first.
library_path <- function(python) {
  inherited <- Sys.getenv("LD_LIBRARY_PATH")
  if (!nzchar(inherited)) {
    return(NULL)
  }
  prefix <- function(path) {
    printed_values(python_output(python, printing("import sys", "sys.base_prefix"), path))
  }
  found <- prefix("")
  if (length(found) == 0) { # Some builds find their libraries only through that variable.
    found <- prefix(inherited)
  }
  paste(c(file.path(found, "lib"), inherited), collapse = ":")
}
