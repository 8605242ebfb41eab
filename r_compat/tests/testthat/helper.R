# What the tests need from outside is optional on a user's machine, and required in CI.
skip_or_fail <- function(reason) {
  if (identical(Sys.getenv("CI"), "true")) stop(reason) else testthat::skip(reason)
}

reference_path <- function(...) {
  if (!dir.exists(Sys.getenv("ELLIPMIX_REFERENCE"))) {
    skip_or_fail("ELLIPMIX_REFERENCE does not name the directory of reference values.")
  }
  file.path(Sys.getenv("ELLIPMIX_REFERENCE"), ...)
}

reference_data <- function(name) read.csv(reference_path("data", paste0(name, ".csv")))

# testthat's tolerance is relative to a vector's mean, which would hide its small entries.
expect_near <- function(actual, expected, within) {
  actual <- as.double(unlist(actual))
  expected <- as.double(unlist(expected))
  testthat::expect_length(actual, length(expected))
  testthat::expect_lt(max(abs(actual - expected)), within)
}

expect_statistics <- function(test, expected) {
  statistics <- c(r = "r", lr = "LR", r_star = "r*", lr_star = "LR*", lr_star_star = "LR**")
  expected <- expected[names(expected) %in% names(statistics)]
  expect_near(test$table[statistics[names(expected)], "value"], expected, 1e-4)
}

expect_refusal <- function(code, pattern) {
  testthat::expect_error(code, pattern, class = "ellipmix_error")
}

# Converged well beyond lme4's default, so that it can serve as a reference.
lmer_ml <- function(formula, data, ...) {
  control <- lme4::lmerControl(
    optimizer = "bobyqa", optCtrl = list(rhoend = 1e-10), calc.derivs = FALSE
  )
  suppressMessages(do.call(lme4::lmer, list(formula, data, REML = FALSE, control = control, ...)))
}

expect_like_lmer <- function(formula, data, ...) {
  fit <- do.call(ellipmix, list(formula, data, ...))
  peer <- lmer_ml(formula, data, ...)
  expect_near(logLik(fit), logLik(peer), 1e-6)
  testthat::expect_equal(fixef(fit), fixef(peer), tolerance = 1e-5)
  testthat::expect_equal(fitted(fit), fitted(peer), tolerance = 1e-5)
  testthat::expect_equal(AIC(fit), AIC(peer))
  testthat::expect_equal(BIC(fit), BIC(peer))
}

twice_the_gain <- function(larger, smaller) 2 * as.double(logLik(larger) - logLik(smaller))

orthodont <- data.frame(
  distance = nlme::Orthodont$distance,
  age = nlme::Orthodont$age,
  sex = nlme::Orthodont$Sex,
  subject = factor(as.character(nlme::Orthodont$Subject))
)
oats <- data.frame(
  yield = nlme::Oats$yield,
  nitro = nlme::Oats$nitro,
  variety = nlme::Oats$Variety,
  block = factor(as.character(nlme::Oats$Block))
)
treated <- Puromycin[Puromycin$state == "treated", ]
