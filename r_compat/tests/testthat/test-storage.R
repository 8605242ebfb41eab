test_that("a fit is tested, updated and used for prediction in a new R process", {
  fit <- ellipmix(distance ~ poly(age, 2) + sex, orthodont, ~ 1 | subject, family = "student()")
  path <- withr::local_tempfile(fileext = ".rds")
  saveRDS(fit, path)
  use <- function(path, data) {
    library(ellipmix)
    fit <- readRDS(path)
    refit <- update(fit, . ~ . - sex, data = data, family = "normal")
    list(ellip_test(fit, "sex"), predict(fit, data[1:2, ]), logLik(fit), coef(refit))
  }
  expect_equal(callr::r(use, list(path, orthodont)), use(path, orthodont))
})

# fixtures/make-format-1.R made this file. Never remake it: every release must open it.
test_that("fits stored in format 1 open, and can be tested", {
  stored <- readRDS(test_path("fixtures", "format-1.rds"))
  lme <- function(formula) {
    nlme::lme(
      formula, orthodont, ~ 1 | subject, nlme::corCAR1(form = ~age),
      nlme::varIdent(form = ~ 1 | sex),
      method = "ML"
    )
  }
  full <- lme(distance ~ poly(age, 2) + sex)
  expected <- twice_the_gain(full, lme(distance ~ poly(age, 2)))
  expect_near(ellip_test(stored$structured, "sex")$table["LR", "value"], expected, 1e-4)
  expect_near(predict(stored$structured, orthodont[1:2, ]), fitted(full)[1:2], 1e-3)

  # The r* of the package nlreg 1.2-2.2.
  expect_near(ellip_test(stored$nonlinear, "K = 0.05")$statistic, 1.63425, 1e-4)

  fresh <- ellipmix(distance ~ age + sex + (age | subject), orthodont, NULL, "student()",
    weights = 1 / age
  )
  expect_near(anova(stored$heavy), anova(fresh), 1e-4)
  expect_output(print(summary(stored$heavy)), "were estimated")
})

test_that("fits of format 1 have means, and those of format 2 their REML estimates", {
  old <- readRDS(test_path("fixtures", "format-1.rds"))$heavy
  expect_near(ellip_pairwise(old, "sex")$estimate, coef(old)[["sexFemale"]], 1e-8)
  stored <- readRDS(test_path("fixtures", "format-2.rds"))$reml
  peer <- lme4::lmer(distance ~ age + sex + (1 | subject), orthodont[-1, ])
  expect_near(c(logLik(stored), fitted(stored)), c(logLik(peer), fitted(peer)), 1e-5)
})

test_that("curves and structures stored in format 2 open, and can be tested", {
  stored <- readRDS(test_path("fixtures", "format-2-structures.rds"))
  for (record in stored) {
    expect_near(fitted(record$fit), record$fitted, 1e-5)
    expect_near(logLik(record$fit), record$loglik, 1e-6)
    expect_equal(nrow(confint(record$fit, names(fixef(record$fit))[2])), 1)
  }
  full <- lmer_ml(yield ~ variety + (1 | block) + (1 | nitro), oats)
  expected <- twice_the_gain(full, lmer_ml(yield ~ (1 | block) + (1 | nitro), oats))
  expect_near(ellip_test(stored$crossed$fit, "variety")$table["LR", "value"], expected, 1e-5)
})

test_that("a fit of a later format is refused", {
  fit <- ellipmix(dist ~ speed, cars)
  fit$format <- 1000L
  expect_refusal(coef(fit), "Upgrade")
  expect_refusal(ellip_test(fit, "speed"), "Upgrade")
})

test_that("a fit follows a test that leads to a higher likelihood", {
  fit <- ellipmix(dist ~ speed, cars)
  fit$state$estimate$params[2] <- 3.5
  fit$state$estimate$loglik <- -250
  ellip_test(fit, "speed")
  expect_equal(coef(fit), coef(lm(dist ~ speed, cars)))
})

test_that("a stored fit loses nothing to a distant origin of time", {
  for (seed in 1:5) {
    data <- data.frame(id = rep(1:10, each = 4), time = 0:3, arm = gl(2, 20))
    data$y <- withr::with_seed(seed, rnorm(10)[data$id] + rnorm(40))
    near <- ellipmix(y ~ time + arm + (time | id), data)
    far <- update(near, data = transform(data, time = time + 1.7e9))
    expect_near(ellip_test(far, "arm")$table, ellip_test(near, "arm")$table, 1e-5)
  }
})
