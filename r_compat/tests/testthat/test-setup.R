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

test_that("the two packages have one version and one example data set", {
  python <- reticulate::import("ellipmix")
  expect_equal(python$`__version__`, as.character(packageVersion("ellipmix")))
  frame <- reticulate::import("ellipmix.datasets", convert = FALSE)$blood_pressure()
  text <- reticulate::py_to_r(frame$to_csv(index = FALSE))
  expect_equal(blood_pressure, read.csv(text = text, stringsAsFactors = TRUE))
})
