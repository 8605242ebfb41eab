# Fits of nls, gnls and nlme. The expected values are those of the package that made the fit.

adopted <- function(fit) suppressWarnings(as_ellipmix(fit))

expect_same_fit <- function(peer, within = 1e-4, estimates = coef(peer)) {
  fit <- adopted(peer)
  testthat::expect_lt(abs(as.double(logLik(fit)) - as.double(logLik(peer))), within)
  testthat::expect_equal(attr(logLik(fit), "df"), attr(logLik(peer), "df"))
  testthat::expect_equal(coef(fit)[names(estimates)], estimates, tolerance = 0.01)
}

test_that("an nls fit is tested with its indexed parameters, weights and subset", {
  both <- nls(
    rate ~ Vm[state] * conc / (K + conc), Puromycin, list(Vm = c(200, 160), K = 0.05),
    subset = conc > 0.02, weights = 1 / conc
  )
  one <- nls(
    rate ~ Vm * conc / (K + conc), Puromycin, list(Vm = 200, K = 0.05),
    subset = conc > 0.02, weights = 1 / conc
  )
  expect_near(ellip_test(both, "Vm1 = Vm2")$table["LR", "value"], twice_the_gain(both, one), 1e-5)
  unit <- 60
  expect_same_fit(nls(demand ~ a * (1 - exp(-b * Time / unit)), BOD, c(a = 20, b = 30)))
  expect_same_fit(nls(conc ~ SSbiexp(time, A1, lrc1, A2, lrc2), Indometh))
})

test_that("the bounds of port are kept", {
  expect_same_fit(nls(
    rate ~ b[1] * conc / (b[2] + conc), Puromycin, list(b = c(170, 0.05)),
    algorithm = "port", lower = 0, upper = c(180, Inf)
  ))
})

test_that("a function of the user's is written out, if it is simple enough", {
  start <- c(Asym = 170, xmid = 700, scal = 500)
  logist <- deriv(~ Asym / (1 + exp(-(x - xmid) / scal)), names(start), c("x", names(start)))
  expect_same_fit(nls(circumference ~ logist(age, Asym, xmid, scal), Orange, start))
  rising <- function(top, x, rate, from = 0) top * (1 - exp(-rate * (x - from)))
  expect_same_fit(nls(demand ~ rising(x = Time, a, b), BOD, c(a = 20, b = 0.5)))
  peer <- nls(demand ~ rising(a, Time, b), BOD, c(a = 20, b = 0.5))
  new <- data.frame(Time = 6)
  expect_near(predict(adopted(peer), new), predict(peer, new), 1e-3)
  looping <- function(top, x, rate) vapply(x, function(own) top * (1 - exp(-rate * own)), 0)
  peer <- nls(demand ~ looping(a, Time, b), BOD, c(a = 20, b = 0.5))
  expect_refusal(ellip_test(peer, "a"), "looping")
  peer <- nls(demand ~ 1 - exp(-b * Time), BOD, c(b = 0.5), algorithm = "plinear")
  expect_refusal(ellip_test(peer, "b"), "linear parameters")
})

test_that("a gnls fit is taken over with its covariates and its scatter", {
  expect_same_fit(nlme::gnls(
    rate ~ SSasympOff(pressure, Asym, lrc, c0), nlme::Dialyzer,
    params = list(Asym + lrc ~ QB, c0 ~ 1), start = c(47, 16, 0.5, -0.3, 0.2),
    weights = nlme::varPower(form = ~pressure), correlation = nlme::corAR1(0.716, ~ 1 | Subject)
  ))
})

test_that("an nlme fit is taken over, and refused if its data have changed", {
  plants <- CO2
  peer <- nlme::nlme(
    uptake ~ SSasympOff(conc, Asym, lrc, c0), plants,
    fixed = list(Asym ~ Type, lrc + c0 ~ 1), random = nlme::pdDiag(Asym + lrc ~ 1),
    groups = ~Plant, start = c(40, -15, -4.6, 49)
  )
  expect_same_fit(peer, 0.01, nlme::fixef(peer))
  plants$uptake[3] <- plants$uptake[3] + 5
  expect_refusal(ellip_test(peer, "Asym.TypeMississippi"), "cannot be reproduced")
})

test_that("a variance in the groups' own fitted values is taken over from lme", {
  peer <- nlme::lme(
    weight ~ Time * Diet, nlme::BodyWeight, ~Time,
    weights = nlme::varPower(), method = "ML"
  )
  expect_same_fit(peer, estimates = nlme::fixef(peer))
})
