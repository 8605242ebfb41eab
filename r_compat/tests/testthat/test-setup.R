# A new R process that knows no Python but the one that ellip_setup() has chosen.
fit_in_new_session <- function() {
  withr::local_envvar(RETICULATE_PYTHON = NA, VIRTUAL_ENV = NA, PYTHONPATH = NA)
  callr::r(function() {
    tryCatch(coef(ellipmix::ellipmix(dist ~ speed, cars)), ellipmix_error = conditionMessage)
  })
}

local_configuration <- function(env = parent.frame()) {
  directory <- withr::local_tempdir(.local_envir = env)
  variables <- c(R_USER_CONFIG_DIR = directory, R_USER_DATA_DIR = directory)
  withr::local_envvar(variables, .local_envir = env)
  directory
}

test_that("later sessions use the Python that was chosen", {
  local_configuration()
  expect_message(ellip_setup(reticulate::py_config()$python), "will use")
  expect_equal(fit_in_new_session(), coef(lm(dist ~ speed, cars)))
})

test_that("a Python without the package, or one that is gone, gets the remedy", {
  skip_on_os("windows")
  empty <- file.path(local_configuration(), "empty")
  system2(reticulate::py_config()$python, c("-m", "venv", "--without-pip", shQuote(empty)))
  expect_refusal(ellip_setup(empty), "lacks the ellipmix package")

  dir.create(dirname(choice_file()), recursive = TRUE)
  writeLines(environment_python(empty), choice_file())
  expect_match(fit_in_new_session(), "No module named 'ellipmix'.*ellip_setup")
  unlink(empty, recursive = TRUE)
  expect_match(fit_in_new_session(), "cannot be loaded.*ellip_setup")
})

test_that("the package is never installed by its bare name", {
  local_configuration()
  withr::local_dir(withr::local_tempdir())
  expect_refusal(ellip_setup(source = "ellipmix"), "path of a checkout")
  expect_refusal(ellip_setup(), "Give `python`")
  expect_refusal(ellip_setup("no-such-python"), "There is no Python at")
})

test_that("Python's programs run with its own libpython, and can import ssl", {
  python <- reticulate::py_config()$python
  found <- python_values(python, "import ssl, sys", "sys.hexversion", "No ssl")
  expect_equal(found, as.character(reticulate::import("sys")$hexversion))

  workers <- reticulate::py_run_string(local = TRUE, paste(
    "import subprocess, sys",
    "from ellipmix._for_r.workers import own_libraries",
    "with own_libraries():",
    "    code = 'import ssl, sys; print(sys.hexversion, end=str())'",
    "    version = subprocess.check_output([sys.executable, '-c', code], text=True)",
    sep = "\n"
  ))
  expect_equal(workers$version, found)
})

test_that("a failure shows its cause, however much is printed after it", {
  code <- "print('ERROR: the cause'); print('and so on\\n' * 200); raise SystemExit(1)"
  expect_message(
    expect_refusal(run_python(reticulate::py_config()$python, c("-c", code), "No"), "the cause"),
    "and so on"
  )
})

test_that("an installation that fails leaves the one that worked", {
  directory <- file.path(withr::local_tempdir(), "environment")
  make <- function(name) dir.create(file.path(directory, name), recursive = TRUE)
  replace_directory(directory, make("first"))
  expect_error(replace_directory(directory, stop(make("second"))))
  expect_equal(dir(directory), "first")
  replace_directory(directory, make("third"))
  expect_equal(dir(dirname(directory), recursive = TRUE, include.dirs = TRUE)[-1],
               "environment/third")
})

test_that("packages that do not fit are refused, and another release is warned of", {
  own <- as.character(packageVersion("ellipmix"))
  expect_silent(check_versions(protocol, own, "python"))
  expect_refusal(check_versions(protocol - 1L, own, "python"), "the Python package is older")
  expect_refusal(check_versions(protocol + 1L, own, "python"), "the R package is older")
  expect_warning(check_versions(protocol, "9.9", "python"), "different releases")
})

test_that("reticulate makes no environment of its own, unless the user asks for that", {
  withr::local_envvar(RETICULATE_USE_MANAGED_VENV = NA)
  expect_equal(startup_variables()[["RETICULATE_USE_MANAGED_VENV"]], "no")
  withr::local_envvar(RETICULATE_USE_MANAGED_VENV = "yes")
  expect_false("RETICULATE_USE_MANAGED_VENV" %in% names(startup_variables()))
})

test_that("the two packages have one version and one example data set", {
  python <- reticulate::import("ellipmix")
  expect_equal(python$`__version__`, as.character(packageVersion("ellipmix")))
  frame <- reticulate::import("ellipmix.datasets", convert = FALSE)$blood_pressure()
  text <- reticulate::py_to_r(frame$to_csv(index = FALSE))
  expect_equal(blood_pressure, read.csv(text = text, stringsAsFactors = TRUE))
})
