test_that("the default gives aov's p-value in a split plot, and names its test", {
  plots <- droplevels(oats[oats$block %in% c("I", "II"), ])
  fit <- ellipmix(yield ~ block + variety + factor(nitro) + (1 | block:variety), plots)
  means <- aggregate(yield ~ block + variety, plots, mean)
  line <- lm(yield ~ block + variety, means)
  test <- ellip_test(fit, "block")
  expect_equal(test$p.value, anova(line)["block", "Pr(>F)"])
  expect_equal(test$parameter, c(df = 1, ddf = 2))
  expect_equal(test$test, "exact")
  expect_equal(nrow(tidy(test)), 1)
  expect_output(print(test), "Test used: the exact F test")
  expect_equal(anova(fit)["block", "Pr(>Chisq)"], test$p.value)
  expect_output(print(anova(fit)), "From the exact F test")
  expect_output(print(summary(fit)), "From the exact F test")
  expect_near(confint(fit, "block"), confint(line)[2, ], 1e-8)
})

test_that("REML and its tests are those of lmerTest, also after saveRDS", {
  data <- orthodont[-c(1, 6, 7, 50), ]
  peer <- lmerTest::lmer(distance ~ age + sex + (1 | subject), data)
  path <- withr::local_tempfile(fileext = ".rds")
  saveRDS(ellipmix(formula(peer), data, REML = TRUE), path)
  fit <- readRDS(path)
  expect_near(logLik(fit), logLik(peer), 1e-6)
  expect_near(coef(fit), fixef(peer), 1e-5)
  expect_near(vcov(fit), as.matrix(vcov(peer)), 1e-5)
  expect_near(fitted(fit), fitted(peer), 1e-5)
  expect_output(print(fit), "fit by REML")
  for (method in c("Kenward-Roger", "Satterthwaite")) {
    expected <- anova(peer, ddf = method)["sex", "Pr(>F)"]
    expect_near(ellip_test(fit, "sex", method = method)$p.value, expected, 1e-6)
    expect_near(ellip_test(peer, "sex", method = method)$p.value, expected, 1e-6)
  }
  expect_refusal(ellip_test(fit, "sex", method = "wald"), "must be one of")
})

test_that("calibration compares methods under another fit", {
  simple <- ellipmix(weight ~ Time * Diet + (1 | Rat), nlme::BodyWeight)
  rich <- update(simple, weight ~ Time * Diet + (Time | Rat))
  found <- ellip_calibrate(simple, "Time:Diet", 200, 1, methods = c("auto", "sign"), truth = rich)
  size <- with(found$table[found$table$nominal == 0.05, ], setNames(size, statistic))
  expect_gt(size[["auto"]], 0.4)
  expect_lt(size[["sign-flip"]], 0.1)
  withr::local_pdf(NULL)
  expect_true("auto" %in% names(plot(found)))
})

test_that("a sum of terms is told from their joint test", {
  fit <- ellipmix(distance ~ age * sex + (1 | subject), orthodont)
  expect_warning(ellip_test(fit, "sex + age:sex"), "jointly", class = "ellipmix_warning")
})
