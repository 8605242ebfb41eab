model <- distance ~ age + (1 | subject)
d <- orthodont
boys <- orthodont[1:64, ]

test_that("update() keeps the fit's own data and arguments, whatever their names mean here", {
  family <- "normal"
  inside <- function(d, family) ellipmix(model, d, family = family)
  written <- function(d, family) ellipmix(distance ~ age + (1 | subject), d, family = family)
  fits <- list(
    inside(boys, "student(4)"),
    written(boys, "student(4)"),
    lapply(list(boys), ellipmix, formula = model, family = "student(4)")[[1]],
    unserialize(serialize(inside(boys, "student(4)"), NULL))
  )
  expected <- logLik(ellipmix(distance ~ (1 | subject), boys, family = "student(4)"))
  for (fit in fits) {
    expect_equal(logLik(update(update(fit), . ~ . - age)), expected)
  }
  expect_equal(nobs(update(fits[[1]], data = d)), 108)
  normal <- update(fits[[1]], family = NULL)
  expect_equal(getCall(normal), quote(ellipmix(formula = model, data = d)))
})

test_that("update() finds a column added since, and says when the model's own have changed", {
  d <- boys
  fit <- ellipmix(distance ~ age + (1 | subject), d)
  d$late <- d$age > 10
  expect_named(coef(update(fit, . ~ . + late)), c("(Intercept)", "age", "lateTRUE"))
  d <- orthodont
  expect_warning(changed <- update(fit), "d has changed since the fit")
  expect_equal(c(nobs(changed), nobs(update(fit, data = nlme::getData(fit)))), c(108, 64))
  fit$home$session <- "another"
  expect_equal(nobs(update(fit)), 64)
})

test_that("a fit of release 0.1 is updated where its formula was written", {
  fit <- (function(d) ellipmix(distance ~ age, d))(boys)
  fit[c("given", "home")] <- NULL
  expect_equal(nobs(update(fit)), 64)
})
