# The expected values are those of nls, gnls and nlme, fitted here. nlme stops its alternation
# early, so its log-likelihoods agree only to about 0.01.

plants <- transform(as.data.frame(CO2), Plant = factor(as.character(Plant)))
uptake <- uptake ~ SSasympOff(conc, Asym, lrc, c0)

expect_like_nls <- function(formula, data, ...) {
  fit <- ellipmix(formula, data, ...)
  peer <- nls(formula, data, ..., control = nls.control(tol = 1e-7, minFactor = 1e-8))
  testthat::expect_lt(abs(logLik(fit) - logLik(peer)), 1e-6)
  testthat::expect_equal(coef(fit), coef(peer), tolerance = 1e-4)
  testthat::expect_equal(unname(predict(fit, data[2:3, ])), fitted(peer)[2:3], tolerance = 1e-5)
  invisible(fit)
}

test_that("curves have the spellings and the names of nls", {
  expect_like_nls(density ~ stats::SSlogis(log(conc), scal = s, A, m), DNase[1:16, ],
                  start = c(A = 2, m = 1, s = 1))
  expect_like_nls(rate ~ SSmicmen(conc, Vm, K), treated)
  expect_like_nls(rate ~ b[1] * conc / (b[2] + conc), treated, start = list(b = c(200, 0.1)))
  expect_like_nls(rate ~ ifelse(state == "treated", a, b) * conc / (K + conc), Puromycin,
                  start = c(a = 200, b = 160, K = 0.1))
  fit <- expect_like_nls(rate ~ Vm[state] * conc / (K + conc), Puromycin,
                         start = list(Vm = c(200, 160), K = 0.1))
  expect_equal(ellip_test(fit, "Vm1 = Vm2")$p.value,
               ellip_test(fit, "Vm[treated] = Vm[untreated]")$p.value)
  expect_near(summary(fit)$intervals, confint(fit), 1e-8)
  expect_output(print(summary(fit)), "Std. Error +2.5 % +97.5 %")
  expect_named(tidy(fit)[1:5], c("term", "estimate", "std.error", "statistic", "p.value"))
  expect_equal(coef(update(fit, start = coef(fit))), coef(fit), tolerance = 1e-6)
  expect_near(ellip_pairwise(fit, "state")$estimate, diff(coef(fit)[1:2]), 1e-8)
})

test_that("a curve that only Python knows starts itself, and bounds hold", {
  run <- DNase[1:16, ]
  fit <- ellipmix(density ~ SSloglogistic(conc, bottom, top, ec50, hill), run)
  peer <- nls(density ~ SSfpl(log(conc), A, B, xmid, scal), run)
  expect_near(logLik(fit), logLik(peer), 1e-6)
  found <- ellip_derived(fit, c(xmid = "log(ec50)", "top - bottom"))
  expect_equal(found$quantity, c("xmid", "top - bottom"))
  expect_near(found$estimate[1], coef(peer)[["xmid"]], 1e-4)
  expect_near(found[1, c("conf.low", "conf.high")], log(confint(fit, "ec50")), 1e-4)

  model <- rate ~ Vm * conc / (K + conc)
  start <- c(Vm = 200, K = 0.01)
  bounds <- list(K = c(NA, 0.05))
  expect_warning(held <- ellipmix(model, treated, start = start, bounds = bounds), "K ran")
  peer <- nls(model, treated, start, algorithm = "port", upper = c(Inf, 0.05))
  expect_equal(coef(held), coef(peer), tolerance = 1e-4)
})

test_that("parameters have covariates as in gnls, with terms and means", {
  covariates <- list(Asym ~ Type * Treatment, lrc ~ Type, c0 ~ 1)
  start <- c(32, 0, 0, 0, -4.6, 0, 49)
  peer <- nlme::gnls(uptake ~ SSasympOff(conc, Asym, lrc, c0), plants, covariates, start)
  fit <- ellipmix(uptake, plants, parameters = covariates)
  expect_equal(coef(fit), coef(peer), tolerance = 1e-3)
  expect_near(logLik(update(fit, start = start)), logLik(peer), 1e-4)
  smaller <- update(fit, parameters = Asym ~ Type * Treatment)
  expect_equal(rownames(drop1(fit)), c("<none>", "Asym.Type:Treatment", "lrc.Type"))
  expect_near(drop1(fit)["lrc.Type", "AIC"], AIC(smaller), 1e-5)
  expect_near(anova(fit)["lrc.Type", "LR"], twice_the_gain(fit, smaller), 1e-5)
  means <- ellip_means(fit, "Type", parameter = "lrc")
  expect_near(means$estimate, cumsum(coef(peer)[5:6]), 1e-2)
  expect_near(means[1, c("conf.low", "conf.high")], confint(fit, "lrc.(Intercept)"), 1e-5)
})

test_that("random parameters are nlme's, in each of its spellings", {
  theoph <- conc ~ SSfol(Dose, Time, lKe, lKa, lCl)
  peer <- nlme::nlme(
    conc ~ SSfol(Dose, Time, lKe, lKa, lCl), Theoph, lKe + lKa + lCl ~ 1,
    nlme::pdDiag(lKa + lCl ~ 1), start = c(-2.5, 0.5, -3)
  )
  fit <- ellipmix(theoph, Theoph, lKa + lCl ~ 1 || Subject)
  expect_near(logLik(fit), logLik(peer), 0.01)
  expect_equal(fixef(fit), fixef(peer), tolerance = 1e-3)
  expect_near(ranef(fit)$Subject[rownames(ranef(peer)), ], ranef(peer), 0.01)
  expect_near(predict(fit, Theoph[c(3, 50), ]), fitted(peer)[c(3, 50)], 0.01)
  expect_near(predict(fit, Theoph[3, 3:4]), fitted(peer, level = 0)[3], 0.01)
  own <- as.list(fixef(fit) + c(0, 0, ranef(fit)$Subject["1", "lCl"]))
  expected <- with(c(Theoph[3, ], own), SSfol(Dose, Time, lKe, lKa, lCl))
  expect_near(predict(fit, re.form = ~ (lCl | Subject))[3], expected, 1e-4)
  others <- list(
    update(fit, random = nlme::pdDiag(lKa + lCl ~ 1)),
    update(fit, random = list(Subject = nlme::pdBlocked(list(lKa ~ 1, lCl ~ 1)))),
    ellipmix(conc ~ SSfol(Dose, Time, lKe, lKa, lCl) ~ (lKa | Subject) + (lCl | Subject), Theoph)
  )
  expect_near(lapply(others, logLik), rep(logLik(fit), 3), 1e-4)

  stored <- unserialize(serialize(fit, NULL))
  expect_near(ellip_test(stored, "lKa = 0")$p.value, ellip_test(fit, "lKa = 0")$p.value, 1e-8)
  expect_equal(dim(simulate(fit, 2, seed = 1)), c(132, 2))
  withr::local_pdf(NULL)
  expect_equal(as.vector(table(attr(plot(fit), "groups")$line)), rep(101, 12))
})

test_that("random parameters may be correlated, beside covariates", {
  covariates <- list(Asym ~ Type * Treatment, lrc + c0 ~ 1)
  peer <- nlme::nlme(
    uptake ~ SSasympOff(conc, Asym, lrc, c0), plants, covariates, Asym + lrc ~ 1, ~Plant,
    c(32, 0, 0, 0, -4.6, 49)
  )
  fit <- ellipmix(uptake, plants, list(Asym ~ 1, lrc ~ 1), groups = ~Plant, parameters = covariates)
  expect_near(logLik(fit), logLik(peer), 0.01)
  expect_equal(fixef(fit), fixef(peer), tolerance = 1e-3)
  expect_output(print(fit), "Asym ~ Type * Treatment\n    Random: Asym + lrc ~ 1 | Plant",
                fixed = TRUE)
})

test_that("what a curve cannot have is refused with the remedy", {
  refused <- function(pattern, ...) expect_refusal(ellipmix(uptake, plants, ...), pattern)
  refused("Did you mean 'Asym'", parameters = asym ~ Type)
  refused("Did you mean 'Asym'", random = Asymp ~ 1 | Plant)
  refused("needs a grouping", random = Asym ~ 1)
  refused("in `random`", parameters = Asym ~ Type + (1 | Plant))
  refused("two formulas", parameters = list(Asym ~ Type, Asym ~ Treatment))
  refused("mixes parameters", random = ~ Asym + conc | Plant)
  refused("is `parameters`", fixed = Asym ~ Type)
  refused("lower and an upper", bounds = list(c0 = 0))
  refused("in that order", parameters = Asym + lrc + c0 ~ Type, start = 1:3)
  expect_refusal(ellipmix(uptake, plants, offset = conc), "no `offset`")
  expect_refusal(ellipmix(uptake ~ SSlogis(conc, A, m), plants), "input, Asym, xmid, scal")
  expect_refusal(ellipmix(uptake ~ conc, plants, Asym ~ 1 | Plant), "parameters of a curve")
})
