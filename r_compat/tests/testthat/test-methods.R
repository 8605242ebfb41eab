# The expected values are lme4's, or follow from a definition that the test spells out.

formula <- distance ~ poly(age, 2) + sex + (age | subject)
fit <- ellipmix(formula, orthodont)
peer <- lmer_ml(formula, orthodont)

test_that("the parts of a fit are lme4's", {
  expect_equal(vcov(fit), as.matrix(vcov(peer)), tolerance = 1e-5)
  expect_equal(VarCorr(fit)$subject, VarCorr(peer)$subject[, ], tolerance = 1e-4)
  expect_equal(sigma(fit), sigma(peer), tolerance = 1e-5)
  expect_equal(as.matrix(ranef(fit)$subject), as.matrix(ranef(peer)$subject), tolerance = 1e-4)
  expect_equal(residuals(fit), residuals(peer), tolerance = 1e-5)
  expect_equal(model.matrix(fit)[, ], model.matrix(peer)[, ])
  expect_equal(labels(terms(fit)), labels(terms(peer)))
  expect_equal(rownames(vcov(fit, "observed", full = TRUE)), names(coef(fit, full = TRUE)))
  expect_equal(dim(model.frame(fit)), c(108, 5))
})

test_that("standardized residuals are whitened by each group's scatter", {
  z <- cbind(1, c(8, 10, 12, 14))
  scatter <- z %*% VarCorr(fit)$subject %*% t(z) + sigma(fit)^2 * diag(4)
  distance <- mahalanobis(residuals(fit, "marginal")[1:4], numeric(4), scatter)
  expect_equal(sum(residuals(fit, "standardized")[1:4]^2), distance)
  first <- subset(ellip_diagnostics(fit), group == "M01")
  expect_equal(first$distance, distance)
  expect_equal(first$p.value, pchisq(distance, 4, lower.tail = FALSE))
})

test_that("predictions reuse the fit's coding, for known groups and new ones", {
  new <- data.frame(age = c(9, 15, 11), sex = "Female", subject = c("F03", "F03", "stranger"))
  expected <- predict(peer, new, allow.new.levels = TRUE)
  population <- predict(peer, new, re.form = NA)
  expect_equal(predict(fit, new), expected, tolerance = 1e-5)
  expect_equal(predict(fit, new[2, ]), expected[2], tolerance = 1e-5)
  expect_equal(predict(fit, new, "population"), population, tolerance = 1e-5)
  expect_equal(predict(fit, new[1:2]), population, tolerance = 1e-5)
  expect_equal(predict(fit, transform(new, age = c(9, NA, 11)))[-2], expected[-2], tolerance = 1e-5)
  expect_equal(predict(fit, transform(new[1, ], sex = NA)), c(`1` = NA_real_))
  expect_refusal(predict(fit, transform(new, sex = "other")), "level 'other' of sex")
  age <- 1:3
  expect_refusal(predict(fit, new[-1]), "lacks the variable age")
})

test_that("a numeric group is recognised whatever its type, and an offset is applied", {
  data <- transform(orthodont, id = 100000L * as.integer(subject))
  shifted <- ellipmix(distance ~ offset(age / 2) + (1 | id), data)
  expect_equal(predict(shifted, transform(data, id = as.double(id))), fitted(shifted))
})

test_that("the interval for a new group's response has all three variances", {
  unequal <- ellipmix(distance ~ age, orthodont, ~ 1 | subject, variance = "ident(sex)")
  found <- predict(unequal, data.frame(age = 9, sex = "Female"), interval = "prediction")
  params <- coef(unequal, full = TRUE)
  x <- c(1, 9)
  variance <- c(x %*% vcov(unequal) %*% x) + params[["var(Intercept|subject)"]] +
    params[["sigma2"]] * params[["ratio(Female)"]]^2
  expect_equal(colnames(found), c("fit", "lwr", "upr"))
  expect_near(found, sum(x * coef(unequal)) + qnorm(c(0.5, 0.025, 0.975)) * sqrt(variance), 1e-8)
  adjusted <- predict(unequal, data.frame(age = 9), interval = "confidence")
  expect_near(adjusted[, -1], confint(unequal, "(Intercept) + 9 * age"), 1e-5)
})

test_that("a t fit has its variances, weights and ICC", {
  heavy <- ellipmix(distance ~ age + (1 | subject), orthodont, family = "student(5)")
  table <- tidy(heavy, "ran_pars")
  expect_equal(table$variance, table$scatter * 5 / 3)
  expect_equal(ellip_icc(heavy), table$scatter[1] / sum(table$scatter))
  groups <- ellip_diagnostics(heavy)
  expect_equal(groups$weight, (5 + 4) / (5 + groups$distance))
  expect_output(print(heavy), "Scatter +Scale +Variance")

  families <- ellip_families(heavy, "normal")
  expect_equal(families$family, c("student(5)", "normal"))
  normal <- lmer_ml(distance ~ age + (1 | subject), orthodont)
  expect_near(families$AIC, c(AIC(heavy), AIC(normal)), 1e-6)
  expect_output(print(ellip_families(heavy, "student()")), "Note: student\\(\\): Estimated as")
})

test_that("influence is the test refitted without each group", {
  small <- ellipmix(yield ~ variety + (1 | block), oats)
  without <- ellip_test(update(small, subset = block != "II"), "variety")
  found <- subset(ellip_influence(small, "variety"), group == "II")
  expect_near(found$p.value, without$p.value, 1e-6)
})

test_that("the tidiers agree with the methods", {
  table <- tidy(fit, conf.int = TRUE)
  expect_named(
    table, c("term", "estimate", "std.error", "statistic", "p.value", "conf.low", "conf.high")
  )
  expect_near(table[2:5], coef(summary(fit)), 1e-10)
  expect_near(table[6:7], confint(fit), 1e-10)
  expect_near(tidy(fit, "ran_vals")$estimate, ranef(fit), 1e-10)
  expect_near(glance(fit)[c("logLik", "AIC", "BIC")], c(logLik(peer), AIC(peer), BIC(peer)), 1e-6)
  expect_equal(augment(fit)$.resid, unname(residuals(fit)))
  expect_equal(augment(fit, newdata = orthodont[3:4, ])$.fitted, unname(fitted(fit)[3:4]))

  holes <- transform(orthodont, age = replace(age, 2, NA))
  expect_equal(which(is.na(augment(ellipmix(distance ~ age, holes), holes)$.fitted)), 2)
})

test_that("a summary prints lme4's variances and correlation", {
  printed <- paste(capture.output(print(summary(fit))), collapse = "\n")
  correlation <- attr(VarCorr(peer)$subject, "correlation")[2]
  expect_match(printed, sprintf("age +[0-9. ]+ %.2f", correlation))
  expect_match(printed, sprintf("Residual +%.3f", sigma(peer)^2))
  expect_match(printed, "Number of obs: 108, groups: subject, 27")
})
