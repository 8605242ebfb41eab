# The expected values are those of the fit that is converted.

test_that("a fit of lmer becomes ours, with its estimates, predictions and call", {
  data <- transform(oats, w = rep(1:3, 24), z = cos(yield), yield = replace(yield, 3, NA))
  peer <- lme4::lmer(
    yield ~ poly(nitro, 2) + variety + (1 | block / variety), data,
    weights = w, offset = z, subset = block != "I" | nitro > 0, na.action = na.exclude,
    contrasts = list(variety = "contr.sum")
  )
  fit <- as_ellipmix(peer)
  expect_near(logLik(fit), logLik(peer), 1e-5)
  expect_equal(fixef(fit), fixef(peer), tolerance = 1e-4)
  expect_equal(fitted(fit), fitted(peer), tolerance = 1e-4)
  expect_near(predict(fit, data[10:12, ]), fitted(peer)[c("10", "11", "12")], 1e-2)
  expect_near(drop1(fit)["variety", "Pr(>Chisq)"], ellip_test(peer, "variety")$p.value, 1e-6)
  expect_near(logLik(eval(getCall(fit))), logLik(fit), 1e-8)
  expect_equal(glance(as_ellipmix(peer, "student(4)"))$family, "student(4)")
  expect_false(lme4::isREML(as_ellipmix(peer, REML = FALSE)))
  expect_identical(as_ellipmix(fit), fit)
})

test_that("a fit of lme becomes ours, with its structures", {
  peer <- nlme::lme(
    distance ~ age + sex, orthodont, list(subject = nlme::pdDiag(~age)),
    nlme::corAR1(), nlme::varIdent(form = ~ 1 | sex)
  )
  fit <- as_ellipmix(peer)
  expect_near(logLik(fit), logLik(peer), 1e-4)
  new <- data.frame(age = 15, sex = factor("Female", levels(orthodont$sex)), subject = "F03")
  expect_near(predict(fit, new), predict(peer, new), 1e-2)
  lme.formula <- nlme::lme.formula # nolint: object_name_linter. nlme's update() looks for it.
  expect_near(logLik(update(fit, . ~ . - sex)), logLik(update(peer, . ~ . - sex)), 1e-3)
  nested <- nlme::lme(yield ~ nitro, oats, ~ 1 | block / variety)
  expect_near(predict(as_ellipmix(nested), oats), fitted(nested), 1e-2)
})

test_that("a fit whose data have changed, or are gone, keeps its own rows", {
  data <- orthodont
  plain <- lme4::lmer(distance ~ age + (1 | subject), data)
  logged <- lme4::lmer(distance ~ log(age) + (1 | subject), data)
  data$distance <- rev(data$distance)
  expect_near(logLik(update(as_ellipmix(plain))), logLik(plain), 1e-5)
  rm(data)
  fit <- as_ellipmix(logged)
  expect_near(c(logLik(fit), fitted(fit)), c(logLik(logged), fitted(logged)), 1e-4)
  expect_near(drop1(fit)$LR[2], anova(fit)$LR, 1e-6)
  expect_output(print(summary(fit)), "log\\(age\\)")
  expect_refusal(update(fit, . ~ 1), "its data are gone")
})

test_that("two fits of lme4 are compared with the adjustment, in either order", {
  larger <- lme4::lmer(distance ~ age + sex + (1 | subject), orthodont)
  smaller <- update(larger, . ~ . - sex)
  expected <- ellip_test(larger, "sex")
  expect_near(ellip_test(larger, smaller)$p.value, expected$p.value, 1e-6)
  expect_near(ellip_test(smaller, larger)$table["LR", 1], anova(smaller, larger)$Chisq[2], 1e-5)
  expect_near(anova(as_ellipmix(larger), smaller)[2, "Pr(>Chisq)"], expected$p.value, 1e-6)
  expect_refusal(ellip_test(larger, smaller, "less"), "no side")
})

test_that("curves of nls, gnls and nlme get a call, and so predict for new data", {
  peers <- list(
    nls(rate ~ Vm[state] * conc / (K + conc), Puromycin, list(Vm = c(200, 160), K = 0.05)),
    nls(rate ~ SSmicmen(conc, Vm, K), Puromycin, algorithm = "port", lower = c(0, 0)),
    nlme::gnls(rate ~ SSmicmen(conc, Vm, K), Puromycin, list(Vm ~ state, K ~ 1), c(200, -40, 0.05))
  )
  for (peer in peers) {
    expect_near(predict(as_ellipmix(peer), Puromycin), fitted(peer), 0.02)
  }
  expect_output(print(as_ellipmix(peers[[2]])), "K in (0, Inf)", fixed = TRUE)
  peer <- nlme::nlme(
    circumference ~ SSlogis(age, Asym, xmid, scal), Orange, Asym + xmid + scal ~ 1, Asym ~ 1,
    start = c(190, 720, 350)
  )
  fit <- as_ellipmix(peer)
  expect_near(predict(fit, Orange), fitted(peer), 0.05)
  expect_near(logLik(eval(getCall(fit))), logLik(peer), 0.01)
})
