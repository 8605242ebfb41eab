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
  same(random = list(subject = ~1, subject = ~ 0 + age))
  same(random = list(subject = nlme::pdIdent(~ late - 1)))
  same(random = list(subject = nlme::pdCompSymm(~ late - 1)))
  same(random = ~ 1 | subject, correlation = nlme::corARMA(form = ~visit, q = 2))
  same(random = ~ 1 | subject, weights = nlme::varPower(form = ~ age | late))
  same(
    random = ~ 1 | subject,
    weights = nlme::varComb(nlme::varExp(form = ~ sqrt(age)), nlme::varIdent(form = ~ 1 | sex))
  )
})

test_that("a gls fit is taken over with any correlation and variance function", {
  mares <- transform(nlme::Ovary[nlme::Ovary$Mare %in% 1:4, ], day = 20 * Time, shift = Time + 1)
  mares <- transform(mares[-5, ], late = Time > 0.5, row = seq_along(Time) %% 3)
  mares$follicles[9] <- NA
  same <- function(...) {
    arguments <- list(data = mares[rev(seq_len(nrow(mares))), ], na.action = na.exclude, ...)
    gls <- function(model, method) do.call(nlme::gls, c(list(model, method = method), arguments))
    full <- follicles ~ sin(2 * pi * Time) + day
    expected <- twice_the_gain(gls(full, "ML"), gls(follicles ~ sin(2 * pi * Time), "ML"))
    test <- suppressWarnings(ellip_test(gls(full, "REML"), "day"))
    expect_near(test$table["LR", "value"], expected, 1e-4)
  }
  same()
  same(correlation = nlme::corAR1())
  same(correlation = nlme::corARMA(c(0.5, 0.1, 0.1), ~ 1 | Mare, p = 2, q = 1))
  same(correlation = nlme::corExp(form = ~ day + row | Mare, metric = "manhattan"))
  same(correlation = nlme::corGaus(c(4.8, 0.15), ~ day | Mare, nugget = TRUE))
  same(correlation = nlme::corRatio(form = ~ day | Mare, nugget = TRUE))
  same(weights = nlme::varExp(form = ~ day | late * row))
})

test_that("crossed factors are taken over from lmer", {
  data <- transform(lme4::Penicillin, x = sin(seq_along(diameter)))
  fit <- function(formula) lmer_ml(formula, data)
  full <- fit(diameter ~ x + (1 | plate) + (1 | sample))
  expected <- twice_the_gain(full, fit(diameter ~ (1 | plate) + (1 | sample)))
  expect_near(ellip_test(full, "x")$table["LR", "value"], expected, 1e-5)
})

test_that("an lm fit gets its own F test, whatever its weights, offset and aliased columns", {
  data <- transform(orthodont, months = 12 * age)
  data$distance[3] <- NA
  full <- lm(distance ~ log(age) + age + months + sex, data, weights = 1 / age, offset = age / 9)
  expected <- anova(update(full, . ~ . - sex), full)[2, "Pr(>F)"]
  test <- suppressWarnings(ellip_test(full, "sex", method = "exact"))
  expect_equal(test$p.value, expected, tolerance = 1e-7)
})

test_that("nlme's objects and our texts are one model in ellipmix()", {
  data <- transform(orthodont, visit = age / 2 - 3, late = factor(age > 10))
  same <- function(peer, ...) {
    fit <- suppressWarnings(ellipmix(distance ~ age, data, ...))
    expect_near(as.double(logLik(fit)), as.double(logLik(peer)), 1e-4)
    expect_equal(attr(logLik(fit), "df"), attr(logLik(peer), "df"))
    stored <- unserialize(serialize(fit, NULL))
    new <- predict(stored, data[1:2, ], interval = "prediction")
    expect_near(new[, "fit"], fitted(fit)[1:2], 1e-8)
  }
  gls <- function(...) nlme::gls(distance ~ age, data, ..., method = "ML")
  peer <- gls(
    nlme::corARMA(form = ~ visit | subject, p = 3),
    nlme::varComb(nlme::varIdent(form = ~ 1 | sex * late), nlme::varExp(form = ~ age | sex))
  )
  variance <- "ident(sex:late) * exp(age, by=sex)"
  same(peer, correlation = "toeplitz(visit|subject)", variance = variance)
  same(peer, correlation = "arma(visit|subject, p=3)", variance = peer$modelStruct$varStruct)
  random <- list(subject = nlme::pdBlocked(list(~1, nlme::pdIdent(~ late - 1))))
  same(nlme::lme(distance ~ age, data, random, method = "ML"), random = random)
  random <- list(subject = nlme::pdDiag(~age))
  same(nlme::lme(distance ~ age, data, random, method = "ML"), random = random)

  by_sex <- ellipmix(
    distance ~ age * sex, data,
    correlation = "ar1(visit|subject, by=sex)", variance = "ident(sex)"
  )
  alone <- lapply(split(data, data$sex), function(own) {
    logLik(nlme::gls(distance ~ age, own, nlme::corAR1(form = ~ visit | subject), method = "ML"))
  })
  expect_near(as.double(logLik(by_sex)), sum(unlist(alone)), 1e-5)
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
  refused(glm(distance ~ age, Gamma, orthodont), "class glm")
  refused(
    MASS::glmmPQL(distance ~ age, ~ 1 | subject, Gamma, orthodont, verbose = FALSE), "glmmPQL"
  )
  refused(lme(correlation = nlme::corAR1(0.2, fixed = TRUE)), "holds one fixed")
  refused(lme(weights = nlme::varPower(form = ~age, fixed = 1)), "holds one fixed")
  refused(lme(weights = nlme::varIdent(form = ~ 1 | sex, fixed = c(Female = 2))), "holds one fixed")
  refused(lme(weights = nlme::varConstPower(form = ~age, fixed = list(power = 1))), "one fixed")
  refused(lme(weights = nlme::varPower(form = ~ sqrt(fitted(.)))), "sqrt")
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
