# Under normal errors the fit must be that of lme4, nlme, lm or nls on the same arguments.

test_that("bars mean what they mean in lme4", {
  expect_like_lmer(distance ~ age * sex + (age | subject), orthodont)
  expect_like_lmer(distance ~ age + (age || subject), orthodont)
  expect_like_lmer(distance ~ age + ((1 | subject) + (0 + age | subject)), orthodont)
  expect_like_lmer(distance ~ (1 | subject), orthodont)
  expect_like_lmer(distance ~ sex + (1 | subject) - 1, orthodont)
  expect_like_lmer(yield ~ nitro + (1 | block / variety), oats)
  expect_like_lmer(yield ~ nitro + (1 | variety:block) + (1 | block), oats)
})

test_that("transformations, contrasts, offsets, weights and subsets are R's own", {
  expect_like_lmer(log(distance) ~ poly(age, 2) + I(age^2 > 100) + (1 | subject), orthodont)
  expect_like_lmer(yield ~ splines::ns(nitro, 2) + ordered(variety) + (1 | block), oats)
  expect_like_lmer(yield ~ variety + (1 | block), oats, contrasts = list(variety = "contr.sum"))
  expect_like_lmer(distance ~ sex + offset(age / 2) + (1 | subject), orthodont)
  expect_like_lmer(distance ~ age + (1 | subject), orthodont, weights = quote(1 / age))
  expect_like_lmer(yield ~ variety + (1 | block), oats, subset = quote(variety != "Victory"))
})

test_that("nlme's spellings of the random part are the same models", {
  peer <- logLik(nlme::lme(yield ~ nitro, oats, ~ 1 | block / variety, method = "ML"))
  spellings <- list(
    ~ 1 | block / variety,
    list(block = ~1, variety = ~1),
    list(~ 1 | block, ~ 1 | block:variety)
  )
  for (random in spellings) {
    expect_near(logLik(ellipmix(yield ~ nitro, oats, random)), peer, 1e-6)
  }
})

test_that("correlations and variances, as text or as nlme's objects, are those of gls", {
  same <- function(text, objects) {
    peer <- nlme::gls(
      distance ~ age, orthodont, objects$correlation, objects$variance,
      method = "ML"
    )
    for (given in list(text, objects)) {
      fit <- do.call(ellipmix, c(list(distance ~ age, orthodont), given))
      expect_near(logLik(fit), logLik(peer), 1e-5)
    }
  }
  same(
    list(correlation = "car1(age|subject)", variance = "ident(sex)"),
    list(
      correlation = nlme::corAR1(form = ~ 1 | subject), variance = nlme::varIdent(form = ~ 1 | sex)
    )
  )
  same(
    list(correlation = "cs", groups = ~subject, variance = c("power(age)", "ident(sex)")),
    list(
      correlation = nlme::corCompSymm(form = ~ 1 | subject),
      variance = nlme::varComb(nlme::varPower(form = ~age), nlme::varIdent(form = ~ 1 | sex))
    )
  )
  same(
    list(correlation = "unstructured(age)", groups = "subject"),
    list(correlation = nlme::corSymm(form = ~ age / 2 - 3 | subject))
  )
})

test_that("a nonlinear mean is that of nls, with R's functions of the data and its constants", {
  half <- -0.5
  formula <- rate ~ (Vm + d.Vm * (state == "treated")) * conc / (K + conc) + half^2 * log(conc, 2)
  start <- c(Vm = 160, d.Vm = 40, K = 0.05)
  fit <- ellipmix(formula, Puromycin, start = start)
  peer <- nls(formula, Puromycin, start, control = list(tol = 1e-7))
  expect_near(logLik(fit), logLik(peer), 1e-6)
  expect_equal(coef(fit), coef(peer), tolerance = 1e-6)
  new <- data.frame(conc = c(0.3, 2), state = Puromycin$state[c(23, 1)])
  expect_near(predict(fit, new), predict(peer, new), 1e-3)
})

test_that("update() keeps bars, dots and nonlinear means intact", {
  fit <- ellipmix(distance ~ . + (1 | subject), orthodont)
  expect_named(coef(fit), c("(Intercept)", "age", "sexFemale"))
  peer <- lmer_ml(distance ~ age + (1 | subject), orthodont)
  expect_near(logLik(update(fit, . ~ . - sex)), logLik(peer), 1e-6)
  expect_equal(glance(update(fit, family = "student(4)"))$family, "student(4)")

  start <- c(Vm = 200, K = 0.05)
  curve <- ellipmix(rate ~ Vm * conc / (K + conc), treated, start = start)
  peer <- nls(log(rate) ~ log(Vm * conc / (K + conc)), treated, start)
  expect_near(logLik(update(curve, log(.) ~ log(.))), logLik(peer), 1e-6)
})

test_that("missing values in any part leave one set of rows", {
  holes <- orthodont
  holes$distance[1] <- holes$age[6] <- holes$subject[11] <- holes$sex[16] <- NA
  fit <- ellipmix(distance ~ age, holes, ~ 1 | subject, variance = "ident(sex)")
  clean <- update(fit, data = na.omit(holes))
  expect_equal(nobs(fit), 104)
  expect_equal(ellip_test(fit, "age")$table, ellip_test(clean, "age")$table)
  expect_output(print(fit), "4 more left out")

  padded <- update(fit, na.action = na.exclude)
  for (values in list(fitted(padded), residuals(padded), simulate(padded)$sim_1)) {
    expect_equal(unname(which(is.na(values))), c(1, 6, 11, 16))
  }
  expect_error(update(fit, na.action = na.fail), "missing values")
  expect_refusal(update(fit, na.action = na.pass), "distance is NA in row 1")
})

test_that("awkward names, dates, the workspace and a model without coefficients work as in lm", {
  data <- data.frame(
    `the y` = orthodont$distance, day = as.Date("2020-01-01") + orthodont$age,
    `a-b` = ifelse(orthodont$sex == "Male", "x, y", "z = \u00e2"),
    check.names = FALSE
  )
  fit <- ellipmix(`the y` ~ ., data)
  peer <- lm(`the y` ~ ., data)
  expect_equal(coef(fit), coef(peer))
  expect_near(ellip_test(fit, "`a-b`")$loglik.null, logLik(lm(`the y` ~ day, data)), 1e-6)
  expect_equal(rownames(confint(fit, 2:3, statistic = "wald")), names(coef(peer))[2:3])

  y <- orthodont$distance
  expect_equal(coef(ellipmix(y ~ orthodont$age)), coef(lm(y ~ orthodont$age)))
  expect_near(logLik(ellipmix(y ~ 0)), logLik(lm(y ~ 0)), 1e-6)
})

test_that("long numeric identifiers stay distinct", {
  data <- transform(orthodont, id = 1e15 + as.integer(subject))
  expect_equal(nrow(ranef(ellipmix(distance ~ age + (1 | id), data))$id), 27)
})

test_that("aliased columns are dropped and named", {
  data <- transform(orthodont, months = 12 * age)
  expect_warning(
    fit <- ellipmix(distance ~ age + months + sex, data), "months",
    class = "ellipmix_warning"
  )
  expect_equal(coef(fit), coef(lm(distance ~ age + sex, data)))
  expect_equal(colnames(model.matrix(fit)), names(coef(fit)))
  expect_refusal(ellip_test(fit, "months"), "no coefficient")
})
