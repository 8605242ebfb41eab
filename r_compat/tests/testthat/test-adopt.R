# Each LR is checked against two maximum likelihood fits by the package that made the fit.

test_that("an lmer fit by REML or ML is tested as its ML refit", {
  data <- transform(orthodont, months = 12 * age, w = 1 / age, sex = as.character(sex))
  data$distance[3] <- NA
  same <- function(formula, ...) {
    ml <- lmer_ml(formula, data, ...)
    expected <- twice_the_gain(ml, lmer_ml(update(formula, . ~ . - sex), data, ...))
    reml <- suppressMessages(suppressWarnings(do.call(lme4::lmer, list(formula, data, ...))))
    for (fit in list(ml, reml)) {
      expect_near(suppressWarnings(ellip_test(fit, "sex"))$table["LR", "value"], expected, 1e-5)
    }
  }
  same(distance ~ poly(age, 2) + sex + (age | subject))
  same(distance ~ age + sex + (age || subject), weights = quote(w), subset = quote(age > 8))
  same(distance ~ sex + offset(age / 4) + (1 | subject), offset = quote(age / 3))
  same(distance ~ age + months + sex + (1 | subject))
})

test_that("an adopted fit gives what ellipmix() gives, in any family and for any analysis", {
  peer <- lmerTest::lmer(
    yield ~ nitro + variety + (1 | block / variety), oats,
    contrasts = list(variety = "contr.helmert")
  )
  fit <- ellipmix(yield ~ nitro + variety, oats, ~ 1 | block / variety)
  heavy <- update(fit, family = "student(4)")
  expect_near(ellip_test(peer, "variety")$table, ellip_test(fit, "variety")$table, 1e-6)
  expect_near(
    ellip_test(peer, "variety", family = "student(4)")$table, ellip_test(heavy, "variety")$table,
    1e-6
  )
  expect_equal(ellip_pairwise(peer, "variety"), ellip_pairwise(fit, "variety"), tolerance = 1e-6)
  expect_output(print(ellip_test(peer, "variety1")), "lmer fit refitted by ML")
})

test_that("every structure that nlme shares with us is taken over", {
  data <- transform(orthodont, visit = age / 2 - 3, late = factor(age > 10))
  data$distance[c(2, 7)] <- NA
  data <- data[c(seq(108, 2, -2), seq(1, 107, 2)), ] # lme sorts the rows; we must follow it.
  same <- function(...) {
    arguments <- list(data = data, na.action = na.omit, ...)
    lme <- function(formula, method) {
      do.call(nlme::lme, c(list(formula, method = method), arguments))
    }
    expected <- twice_the_gain(lme(distance ~ age + sex, "ML"), lme(distance ~ age, "ML"))
    test <- ellip_test(lme(distance ~ age + sex, "REML"), "sex")
    expect_near(test$table["LR", "value"], expected, 1e-4)
  }
  same(random = ~ age | subject, subset = quote(subject != "M09"))
  same(random = ~ late | subject, contrasts = list(late = "contr.sum"))
  same(random = list(subject = nlme::pdDiag(~age)))
  same(random = list(subject = nlme::pdBlocked(list(~1, nlme::pdIdent(~ age - 1)))))
  same(random = ~ 1 | subject, correlation = nlme::corAR1())
  same(random = ~ 1 | subject, correlation = nlme::corAR1(form = ~visit))
  same(random = ~ 1 | subject, correlation = nlme::corCAR1(form = ~ visit | subject))
  same(random = ~ 0 + age | subject, correlation = nlme::corCompSymm())
  same(random = ~ 0 + age | subject, correlation = nlme::corSymm(form = ~visit))
  same(random = ~ 1 | subject, weights = nlme::varIdent(form = ~ 1 | sex * late))
  same(random = ~ 1 | subject, weights = ~age)
  same(
    random = ~ 1 | subject,
    weights = nlme::varComb(nlme::varExp(form = ~ sqrt(age)), nlme::varIdent(form = ~ 1 | sex))
  )
})

test_that("nested levels and grouped data of nlme are taken over", {
  full <- nlme::lme(yield ~ ordered(nitro) + Variety, nlme::Oats, ~ 1 | Block / Variety,
    method = "ML"
  )
  null <- nlme::lme(yield ~ ordered(nitro), nlme::Oats, ~ 1 | Block / Variety, method = "ML")
  expect_near(ellip_test(full, "Variety")$table["LR", "value"], twice_the_gain(full, null), 1e-5)
})

test_that("what we cannot represent is refused", {
  refused <- function(fit, pattern) expect_refusal(ellip_test(fit, "age"), pattern)
  lme <- function(random = ~ 1 | subject, ...) nlme::lme(distance ~ age, orthodont, random, ...)
  refused(lme4::glmer(incidence ~ 1 + (1 | herd), lme4::cbpp, poisson), "glmerMod")
  refused(lme4::lmer(diameter ~ (1 | plate) + (1 | sample), lme4::Penicillin), "crossed")
  refused(lm(distance ~ age, orthodont), "class lm")
  refused(
    MASS::glmmPQL(distance ~ age, ~ 1 | subject, Gamma, orthodont, verbose = FALSE), "glmmPQL"
  )
  refused(lme(list(subject = nlme::pdIdent(~age))), "pdIdent")
  refused(lme(list(subject = nlme::pdCompSymm(~age))), "pdCompSymm")
  refused(lme(correlation = nlme::corARMA(q = 1)), "corARMA")
  refused(lme(correlation = nlme::corGaus(form = ~age)), "corGaus")
  refused(lme(correlation = nlme::corAR1(0.2, fixed = TRUE)), "holds one fixed")
  refused(lme(weights = nlme::varPower(form = ~age, fixed = 1)), "holds one fixed")
  refused(lme(weights = nlme::varIdent(form = ~ 1 | sex, fixed = c(Female = 2))), "holds one fixed")
  refused(lme(weights = nlme::varPower(form = ~ age | sex)), "each stratum")
  refused(lme(weights = nlme::varPower()), "fitted values")
  refused(lme(control = nlme::lmeControl(sigma = 1)), "sigma fixed")
})

test_that("a fit whose data have changed since is refused", {
  data <- orthodont
  fit <- nlme::lme(distance ~ age, data, ~ 1 | subject, keep.data = FALSE)
  expect_s3_class(ellip_test(fit, "age"), "htest")
  data$distance[5] <- data$distance[5] + 0.01
  expect_refusal(ellip_test(fit, "age"), "cannot be reproduced")
  data <- data[-1, ]
  expect_refusal(ellip_test(fit, "age"), "cannot be found")
})
