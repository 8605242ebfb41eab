# What is drawn is checked against formulas written out here.

withr::local_pdf(NULL, .local_envir = teardown_env())
fit <- ellipmix(distance ~ age * sex + (age | subject), orthodont, family = "student(4)")

test_that("the default plot has the data, each subject and each sex", {
  shown <- plot(fit, main = "A title", xlab = "x")
  expect_equal(shown[c("x", "observed")], orthodont[c("age", "distance")], ignore_attr = TRUE)
  lines <- attr(shown, "population")
  x <- model.matrix(~ x * colour, lines)
  expect_near(lines$y, x %*% coef(fit), 1e-8)
  expect_length(unique(attr(shown, "groups")$line), 27)
  expect_equal(
    attr(shown, "legend"),
    c("Observed", "Fit of each subject", "Population fit", "sex = Male", "sex = Female")
  )
})

test_that("a curve with a factor has a smooth line for each level", {
  curve <- ellipmix(
    rate ~ (Vm + d * (state == "treated")) * conc / (K + conc), Puromycin,
    start = c(Vm = 160, d = 40, K = 0.05)
  )
  lines <- attr(plot(curve), "population")
  expect_equal(as.vector(table(lines$colour, lines$line)), c(101, 0, 0, 101))
  expected <- with(c(lines, coef(curve)), (Vm + d * (colour == "treated")) * x / (K + x))
  expect_near(lines$y, expected, 1e-8)
})

test_that("a mean that exists only at the data, or depends on all of them, joins its values", {
  for (mean in c(distance ~ factor(age), distance ~ I(age - mean(age)) + I((age - mean(age))^2))) {
    own <- ellipmix(mean, orthodont)
    expect_near(attr(plot(own), "population")$y, fitted(lm(mean, orthodont))[1:4], 1e-8)
  }
})

test_that("a factor for which no colours are left gets panels, unless the page is divided", {
  own <- ellipmix(yield ~ nitro + block + variety, oats)
  before <- par("mfrow", "mar", "oma", "cex")
  lines <- attr(plot(own), "population")
  expect_equal(par("mfrow", "mar", "oma", "cex"), before)
  new <- with(lines, data.frame(nitro = x, block = colour, variety = panel))
  expect_near(lines$y, predict(lm(yield ~ nitro + block + variety, oats), new), 1e-8)
  withr::local_par(mfrow = c(1, 2))
  expect_match(attr(plot(own), "legend"), "Population fit at variety = ", all = FALSE)
})

test_that("the axis may be a factor, a date, or a column that the model does not read", {
  data <- transform(orthodont, day = as.Date("2020-01-01") + 365 * age, other = -age)
  own <- ellipmix(distance ~ day + sex + (1 | subject), data)
  expect_equal(plot(own)$x, as.double(data$day))
  expect_equal(plot(own, along = "sex")$x, as.integer(data$sex) - 1)
  expect_equal(plot(own, "residuals", along = "other")$x, data$other)
  expect_refusal(plot(own, along = "otter"), "Did you mean 'other'")
})

test_that("the other plots return what they show", {
  expect_equal(plot(fit, "residuals")$scaled, unname(residuals(fit)) / sigma(fit))
  groups <- plot(fit, "weights")
  expect_equal(groups$weight, (4 + 4) / (4 + groups$distance))
  for (name in c("qq", "distances")) {
    expect_equal(plot(fit, name, nsim = 10)$observed, sort(-qnorm(groups$p.value)))
  }
  expect_near(attr(plot(profile(fit, which = "sex")), "interval"), confint(fit, "sex"), 1e-10)
})
