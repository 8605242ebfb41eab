fit <- ellipmix(yield ~ nitro + variety, oats, ~ 1 | block / variety)

test_that("a test is an htest whose p-value is that of its statistic", {
  joint <- ellip_test(fit, "variety")
  expect_s3_class(joint, "htest")
  expect_named(joint$statistic, "LR**")
  expect_equal(joint$p.value, pchisq(unname(joint$statistic), 2, lower.tail = FALSE))
  expect_equal(ellip_test(fit, c("varietyMarvellous", "varietyVictory = 0"))$table, joint$table)
  expect_equal(tidy(joint)$p.value, joint$p.value)
  expect_output(print(joint), "null hypothesis: varietyMarvellous = varietyVictory = 0")

  sided <- ellip_test(fit, "nitro = 60", "greater")
  expect_named(sided$statistic, "r*")
  expect_equal(sided$p.value, pnorm(unname(sided$statistic), lower.tail = FALSE))
  expect_output(print(sided), "the left side is greater")
})

test_that("in normal regression with 15 rows, r* has nearly the exact p-value of the t test", {
  data <- cars[1:15, ]
  exact <- coef(summary(lm(dist ~ speed, data)))[, 4]
  expect_near(coef(summary(ellipmix(dist ~ speed, data)))[, "Pr(>|r*|)"], exact, 0.003)
})

test_that("an interval ends where its test begins to reject", {
  p_at <- function(value, ...) ellip_test(fit, sprintf("nitro = %.12f", value), ...)$p.value
  ends <- confint(fit, "nitro", level = 0.9)
  expect_equal(dimnames(ends), list("nitro", c("5 %", "95 %")))
  expect_near(vapply(ends, p_at, 1), c(0.1, 0.1), 1e-5)
  sided <- confint(fit, 2, alternative = "greater")
  expect_equal(sided[1, "100 %"], Inf)
  expect_near(p_at(sided[1], "greater"), 0.05, 1e-5)
  curves <- profile(fit, "nitro", values = c(ends))
  expect_near(curves$r.star, qnorm(c(0.95, 0.05)), 1e-4)
  expect_equal(confint(fit, statistic = "wald"), confint.default(fit))
})

test_that("a random intercept answers to both of its names", {
  table <- function(name) ellip_test(fit, paste0("var(", name, "|block) = 100"))$table
  expect_equal(table("(Intercept)"), table("Intercept"))
})

test_that("anova() has lme4's likelihood ratios for types 2 and 3", {
  data <- transform(oats[-c(1, 2, 20, 45), ], dose = factor(nitro))
  crossed <- ellipmix(yield ~ dose * variety + (1 | block), data)
  ml <- function(formula) lmer_ml(update(formula, . ~ . + (1 | block)), data)
  additive <- ml(yield ~ dose + variety)
  whole <- ml(yield ~ dose * variety)
  table <- anova(crossed)
  expect_equal(rownames(table), c("dose", "variety", "dose:variety"))
  expect_equal(table$Df, c(3, 2, 6))
  expect_near(table$LR[2], twice_the_gain(additive, ml(yield ~ dose)), 1e-5)
  expect_near(table$LR[3], twice_the_gain(whole, additive), 1e-5)

  sums <- list(dose = "contr.sum", variety = "contr.sum")
  columns <- model.matrix(~ dose * variety, data, contrasts.arg = sums)
  data$others <- columns[, attr(columns, "assign") != 2]
  expected <- twice_the_gain(whole, ml(yield ~ 0 + others))
  expect_near(anova(crossed, type = 3)["variety", "LR"], expected, 1e-5)
})

test_that("anova() of nested fits is the test of what they differ in", {
  smaller <- update(fit, . ~ . - variety)
  smallest <- update(smaller, random = ~ 1 | block)
  table <- anova(fit, smallest, smaller, nsim = 19)
  expect_equal(rownames(table), c("smallest", "smaller", "fit"))
  expect_near(table["fit", "Pr(>Chisq)"], ellip_test(fit, "variety")$p.value, 1e-7)
  expect_near(table["smaller", "LR"], twice_the_gain(smaller, smallest), 1e-6)
  expect_output(print(table), "parametric bootstrap of 19")
  expect_refusal(anova(fit, update(smaller, subset = -1)), "different rows")
  expect_refusal(anova(smaller, update(fit, . ~ variety)), "not nested")
})

test_that("emmeans has lme4's means, and with a given covariance labelled Wald tests", {
  degree <- 2
  formula <- log(yield) ~ poly(nitro, degree) + variety + (1 | block)
  means <- function(model, ...) emmeans::emmeans(model, ~variety, type = "response", ...)
  ours <- means(ellipmix(formula, oats[-1, ]), vcov. = vcov)
  theirs <- means(lmer_ml(formula, oats[-1, ]), lmer.df = "asymptotic", params = "degree")
  expect_equal(summary(ours)$response, summary(theirs)$response, tolerance = 1e-6)
  expect_equal(summary(pairs(ours))$p.value, summary(pairs(theirs))$p.value, tolerance = 1e-5)
  expect_output(print(pairs(ours)), "Wald, NOT adjusted")
})

test_that("emmeans leaves out the mean of an empty cell", {
  data <- transform(oats, dose = factor(nitro))
  data <- data[!(data$dose == 0 & data$variety == "Victory"), ]
  holed <- suppressWarnings(ellipmix(yield ~ dose * variety, data))
  means <- function(model) summary(emmeans::emmeans(model, ~ dose * variety))$emmean
  expect_equal(means(holed), means(lm(yield ~ dose * variety, data)))
})

test_that("pairwise differences are those of the coefficients, adjusted as p.adjust does", {
  pairs <- ellip_pairwise(fit, "variety", adjust = "holm")
  expect_equal(pairs$contrast[3], "Victory - Marvellous")
  expect_near(pairs$estimate, c(coef(fit)[3:4], diff(coef(fit)[3:4])), 1e-8)
  expect_near(pairs$p.value.unadjusted[1], ellip_test(fit, "varietyMarvellous")$p.value, 1e-7)
  expect_equal(pairs$p.value, p.adjust(pairs$p.value.unadjusted, "holm"))

  slopes <- update(fit, . ~ nitro * variety)
  at_zero <- ellip_pairwise(slopes, "variety", at = list(nitro = 0))
  expect_near(at_zero$estimate[1], coef(slopes)["varietyMarvellous"], 1e-8)
})
