test_that("a formula that cannot be fitted is refused with its cause", {
  refused <- function(formula, pattern, data = orthodont, ...) {
    expect_refusal(ellipmix(formula, data, ...), pattern)
  }
  refused("distance ~ age", "without quotes")
  refused(distance ~ aeg + sex, "Unknown variable 'aeg'")
  refused(distnce ~ age, "Did you mean 'distance'")
  refused(distance ~ time, "Unknown variable 'time'") # stats::time is no variable.
  refused(distance ~ age + 1 | subject, "in parentheses")
  refused(distance ~ age * (1 | subject), "misplaced")
  refused(distance ~ age + (1 | subject + sex), "not a grouping")
  refused(distance ~ age + (1 | subject) + (1 | age), "crossed", family = "student(4)")
  refused(distance ~ age + (0 | subject), "no effects")
  refused(distance ~ age + (offset(age) | subject), "offset")
  refused(sex ~ age, "The response sex must be one number a row")
  refused(cbind(distance, age) ~ sex, "several columns")
  refused(distance ~ log(age - 8), "log\\(age - 8\\) is -Inf in row 1")
  refused(distance ~ sex, "one level 'Male'", orthodont[1:64, ])
  refused(distance ~ age, "No rows", orthodont[0, ])
  refused(distance ~ age, "data frame", as.matrix(orthodont))
  refused(distance ~ sex + sexFemale, "Two coefficients", transform(orthodont, sexFemale = age))
  refused(distance ~ age, "`random` must be", random = ~subject)
  refused(distance ~ age, "`random` must be", random = nlme::pdDiag(~age))
  refused(distance ~ age, "cannot part", random = list(subject = nlme::pdDiag(~ factor(age) - 1)))
  refused(distance ~ age, "`family` must be a text", family = gaussian())
  refused(distance ~ age, "Did you mean 'student'", family = "studnet(4)")
  refused(distance ~ age, "Did you mean 'sex'", variance = "ident(Sex)")
  refused(distance ~ age, "needs groups", correlation = nlme::corAR1(form = ~age))
  refused(distance ~ sex, "Did you mean 'sex'", contrasts = list(Sex = "contr.sum"))
  refused(distance ~ a * age^b, "give it a value in `start`", start = c(a = 1))
  refused(distance ~ a * sex, "needs one number a row", start = c(a = 1))
  refused(distance ~ a * age, "needs a name", start = 1)
  expect_refusal(
    ellipmix(distance ~ age, orthodont, weights = nlme::varIdent(form = ~ 1 | sex)), "`variance`"
  )
})

test_that("a random intercept for groups of one row is refused under R's name too", {
  data <- transform(orthodont, row = seq_along(age))
  expect_refusal(ellipmix(distance ~ age + (1 | row), data), "has one row")
})

test_that("numbers stored as text do not become a factor silently", {
  data <- transform(orthodont, age = replace(as.character(age), 1, "n/a"))
  expect_warning(ellipmix(distance ~ age, data), "stored as text", class = "ellipmix_warning")
})

test_that("text is never run as R code", {
  withr::local_envvar(ELLIPMIX_RAN = "no")
  code <- "Sys.setenv(ELLIPMIX_RAN = 'yes')"
  expect_refusal(ellipmix(distance ~ age, orthodont, groups = code), "Unknown variable")
  expect_refusal(
    ellipmix(distance ~ age, orthodont, variance = paste0("exp(", code, ")")), "Unknown variable"
  )
  expect_equal(Sys.getenv("ELLIPMIX_RAN"), "no")
})

test_that("arguments that would be lost or garbled are refused", {
  fit <- ellipmix(distance ~ age + (1 | subject), orthodont)
  expect_refusal(predict(fit, newparams = 1), "`newparams` is not one")
  expect_refusal(predict(fit, level = 0), "population")
  expect_refusal(fitted(fit, level = 0), "`level` is not one")
  expect_refusal(logLik(update(fit, family = "cauchy"), REML = TRUE), "normal errors")
  expect_refusal(anova(fit, test = "Chisq"), "fits of ellipmix")
  expect_refusal(ellip_test(fit, 2), "A hypothesis is a text")
  expect_refusal(ellip_test(fit, NA_character_), "`hypothesis` is NA")
  expect_refusal(ellip_test(fit, "age", family = "cauchy"), "update")
  expect_refusal(ellip_bootstrap(fit, "age", nsim = NA), "`nsim` is NA")
  expect_refusal(ellip_bootstrap(fit, "age", nsim = 2.5), "whole number")
  expect_refusal(confint(fit, 3), "from 1 to 2")
})

test_that("Python's errors and warnings arrive as conditions with their own words", {
  fit <- ellipmix(distance ~ age * sex + (1 | subject), orthodont)
  error <- expect_error(ellip_test(fit, "agee"), class = "ellipmix_error")
  expect_match(conditionMessage(error), "^Unknown term or parameter 'agee'. Did you mean 'age'")
  warning <- expect_warning(test <- ellip_test(fit, "age"), class = "ellipmix_warning")
  expect_match(conditionMessage(warning), "^age:sex is in the model")
  expect_output(print(test), "Note: age:sex is in the model")
})
