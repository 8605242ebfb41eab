gaps <- transform(orthodont[-c(2, 7, 30, 31, 100), ], visit = factor(age))
gaps$arm <- factor(c("a", "b", "c"))[as.integer(gaps$subject) %% 3 + 1]
numbers <- c("estimate", "conf.low", "conf.high", "p.value")
theirs <- function(x) {
  table <- summary(x, infer = TRUE)
  table[c(attr(table, "estName"), "lower.CL", "upper.CL", "p.value")]
}

test_that("means and contrasts go through R's own formula, for our fits and for lmer's", {
  formulas <- list(
    distance ~ arm * poly(age, 2) + sex + (1 | subject),
    distance ~ arm * factor(age) + (1 | subject),
    distance ~ arm * log(age) + offset(age / 4) + (1 | subject)
  )
  for (formula in formulas) {
    environment(formula) <- environment()
    peer <- lme4::lmer(formula, gaps)
    grid <- emmeans::emmeans(peer, "arm", at = list(age = 14), data = gaps)
    for (fit in list(ellipmix(formula, gaps), peer)) {
      found <- ellip_contrasts(fit, "arm", at = list(age = 14), method = "kenward-roger")
      expect_near(found[numbers], theirs(pairs(grid, reverse = TRUE)), 2e-4)
    }
  }
})

test_that("a term that is computed from the factor moves with it", {
  fit <- ellipmix(distance ~ sex + age + I(sex == "Male"):age + (1 | subject), gaps)
  predicted <- predict(fit, data.frame(sex = c("Male", "Female"), age = 14), type = "population")
  expect_near(ellip_pairwise(fit, "sex", list(age = 14))$estimate, diff(predicted), 1e-8)
  expect_near(ellip_means(fit, "sex", at = list(age = 14))$estimate, predicted, 1e-8)
  turned <- ellipmix(distance ~ relevel(arm, "b") + (1 | subject), gaps)
  expect_equal(ellip_contrasts(turned, "arm", "control")$contrast, c("a - b", "c - b"))
})

test_that("dates, and variables that cannot be computed row by row, have means or a reason", {
  dated <- transform(gaps, day = as.Date("2024-01-01") + age)
  plain <- ellipmix(distance ~ sex * age + (1 | subject), gaps)
  expected <- ellip_pairwise(plain, "sex", c(age = 8))
  fit <- ellipmix(distance ~ sex * day + (1 | subject), dated)
  found <- ellip_pairwise(fit, "sex", list(day = as.Date("2024-01-09")))
  expect_near(found$estimate, expected$estimate, 1e-6)
  centred <- ellipmix(distance ~ sex * I(age - mean(age)) + (1 | subject), gaps)
  expect_near(ellip_means(centred, "sex")$estimate, ellip_means(plain, "sex")$estimate, 1e-6)
  both <- ellipmix(distance ~ age + sex * I((age - mean(age))^2) + (1 | subject), gaps)
  expect_refusal(ellip_means(both, "sex"), "cannot be computed for new rows")
})

test_that("emmeans gets Kenward-Roger's covariance and df from a normal fit, and else a label", {
  formula <- distance ~ arm * visit + (1 | subject)
  ours <- emmeans::emmeans(ellipmix(formula, gaps, REML = TRUE), ~ arm | visit)
  expected <- emmeans::emmeans(lme4::lmer(formula, gaps), ~ arm | visit)
  expect_near(summary(ours)[-(1:2)], summary(expected)[-(1:2)], 1e-3)
  heavy <- emmeans::emmeans(ellipmix(formula, gaps, family = "student(4)"), ~ arm | visit)
  expect_output(print(heavy), "NOT adjusted")
})

test_that("ellip_adjust keeps the rule, the side and the back-transformation", {
  formula <- log(distance) ~ arm * visit + (1 | subject)
  fit <- ellipmix(formula, gaps)
  grid <- emmeans::emmeans(lme4::lmer(formula, gaps), ~ arm | visit, type = "response")
  tables <- list(
    grid, pairs(grid), update(pairs(grid), by = NULL),
    emmeans::contrast(grid, "eff"), update(pairs(grid, adjust = "holm"), null = 0.1)
  )
  for (x in tables) {
    found <- ellip_adjust(fit, x, method = "kenward-roger")
    name <- attr(summary(x), "estName")
    expect_near(found[c(name, numbers[-1])], theirs(x), 2e-5)
  }
  expect_equal(as.character(found$contrast[1]), "a / b")
  own <- ellip_adjust(fit, pairs(emmeans::emmeans(fit, ~ arm | visit), reverse = TRUE))
  expect_near(own[numbers], ellip_contrasts(fit, "arm", by = "visit")[numbers], 1e-8)
  one_sided <- ellip_adjust(fit, update(pairs(grid, adjust = "none"), side = ">"))
  expect_equal(one_sided$conf.high[1], Inf)
  expect_refusal(ellip_adjust(fit, emmeans::regrid(grid)), "regrid")
  expect_refusal(ellip_adjust(fit, summary(grid)), "before summary")
  expect_refusal(ellip_adjust(update(fit, . ~ . - arm:visit), grid), "not in the coefficients")
  withr::local_pdf(NULL)
  expect_equal(plot(own), own)
})

test_that("ellip_adjust gives multcomp's exact Dunnett test in a linear model", {
  fit <- ellipmix(weight ~ group, PlantGrowth)
  x <- multcomp::glht(lm(weight ~ group, PlantGrowth), multcomp::mcp(group = "Dunnett"))
  found <- ellip_adjust(fit, x, method = "exact")
  expect_near(found$p.value, withr::with_seed(1, summary(x))$test$pvalues, 1e-3)
  expect_near(found[numbers[1:3]], withr::with_seed(1, confint(x))$confint, 2e-3)
  own <- multcomp::glht(fit, multcomp::mcp(group = "Dunnett"))
  expect_equal(ellip_adjust(fit, own, method = "exact"), found)
})

test_that("equivalence and power are those of the t test", {
  fit <- ellipmix(extra ~ group, sleep)
  found <- ellip_equivalence(fit, "group", c(-1, 3), method = "exact")
  expected <- with(sleep, t.test(extra[11:20], extra[1:10], "less", 3, var.equal = TRUE))
  expect_equal(found$p.value, expected$p.value)
  expect_near(found$conf.int, confint(lm(extra ~ group, sleep), 2, 0.9), 1e-8)
  expect_output(print(ellip_equivalence(fit, "group", c(-1, NA))), "Non-inferiority")
  power <- ellip_power(fit, "group", 24, c(group2 = 1, sigma2 = 1), target = 0.8)
  expect_near(power$power[1], power.t.test(12, 1)$power, 0.045)
  expect_near(attr(power, "needed"), 2 * ceiling(power.t.test(NULL, 1, power = 0.8)$n), 2.1)
  withr::local_pdf(NULL)
  expect_equal(plot(power), power)
})

test_that("ellip_adjust takes emmeans' lists, and no grid of another model", {
  oats <- as.data.frame(nlme::Oats)
  fit <- ellipmix(yield ~ Variety + nitro + (1 | Block), oats)
  both <- emmeans::emmeans(fit, pairwise ~ Variety)
  expect_equal(ellip_adjust(fit, both)$contrasts, ellip_adjust(fit, both$contrasts))
  other <- lme4::lmer(log(yield) ~ Variety + nitro + (1 | Block), oats)
  expect_refusal(ellip_adjust(fit, emmeans::emmeans(other, "Variety")), "other estimates")
  same <- emmeans::emmeans(lme4::lmer(yield ~ Variety + nitro + (1 | Block), oats), "Variety")
  expect_equal(nrow(ellip_adjust(update(fit, family = "student(4)"), same)), 3)
  expect_refusal(emmeans::emmeans(fit, "Variety", lmer.df = "satterthwaite"), "ellip_adjust")
  expect_equal(summary(emmeans::emmeans(fit, "Variety", lmer.df = "asymp"))$df, rep(Inf, 3))
})

test_that("`at` takes a number that the formula computes", {
  fit <- ellipmix(yield ~ Variety * log(nitro + 1) + (1 | Block), nlme::Oats)
  found <- ellip_pairwise(fit, "Variety", at = list("log(nitro+1)" = 0.3))
  expect_equal(found$estimate[1], sum(coef(fit)[c(2, 5)] * c(1, 0.3)))
})
