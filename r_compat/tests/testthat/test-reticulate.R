# The Python package called straight through reticulate, without this package's help.

em <- reticulate::import("ellipmix")

test_that("a data frame with factors and missing values of every type is fitted as lme4 fits it", {
  data <- transform(orthodont, age = as.integer(age))
  data$distance[1] <- data$age[6] <- data$sex[11] <- data$subject[16] <- NA
  fit <- em$fit("distance ~ age + sex", data, random = "~age|subject")
  peer <- lmer_ml(distance ~ age + sex + (age | subject), data)
  expect_equal(c(fit$nobs, fit$omitted), c(104, 4))
  expect_near(fit$loglik, logLik(peer), 1e-6)
  # Male stays the reference level, though Female sorts first.
  coefficients <- fit$to_dict()$params
  expect_near(coefficients[["sex[T.Female]"]], fixef(peer)[["sexFemale"]], 1e-5)
  ours <- ellipmix(distance ~ age + sex + (age | subject), data)
  expect_near(fit$test("sex")$pvalue, ellip_test(ours, "sex")$p.value, 1e-7)
})

test_that("whole numbers may arrive as doubles, and starting values as a list", {
  fit <- em$fit("dist ~ speed", cars)
  expect_equal(fit$bootstrap("speed", nsim = 19, seed = 1, n_jobs = 1)$pvalue, 1 / 20)
  expect_equal(fit$calibrate("speed", nsim = 10, seed = 2)$nsim, 10)
  expect_output(print(fit$anova(type = 3)), "speed")
  curve <- em$fit_nonlinear("rate ~ Vm*conc/(K + conc)", treated, start = list(Vm = 200, K = 0.05))
  expect_near(curve$test("K = 0.05")$r_star, 1.63425, 1e-4) # The r* of the package nlreg 1.2-2.2.
})

test_that("fits, summaries and tests print", {
  fit <- em$fit("bp ~ time + group", blood_pressure, random = "~time|rat", family = "student(4)")
  expect_output(print(fit), "Elliptical linear mixed model")
  expect_output(print(fit$summary()), "group\\[T.g4\\]")
  expect_output(print(fit$test("group")), "p-value to report")
  expect_error(fit$test("grop"), "Did you mean 'group'")
})
