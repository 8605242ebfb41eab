data <- cars[1:12, ]
fit <- ellipmix(dist ~ speed, data)

test_that("simulated responses follow the model, and its seed or R's", {
  drawn <- as.matrix(simulate(fit, 1000, seed = 1, params = c(speed = 0, sigma2 = 4)))
  expect_equal(dim(drawn), c(12, 1000))
  expect_near(mean(drawn), coef(fit)[1], 4 * 2 / sqrt(12000))
  expect_near(var(c(drawn)), 4, 4 * 4 * sqrt(2 / 12000))
  expect_equal(simulate(fit, seed = 5), simulate(fit, seed = 5))
  expect_equal(withr::with_seed(1, simulate(fit)), withr::with_seed(1, simulate(fit)))
  expect_false(identical(simulate(fit)$sim_1, simulate(fit)$sim_1))
})

test_that("the bootstrap finds the exact p-value of the t test, on any number of workers", {
  exact <- coef(summary(lm(I(dist - speed) ~ speed, data)))["speed", 4]
  test <- ellip_bootstrap(fit, "speed = 1", nsim = 4000, seed = 1)
  expect_s3_class(test, "htest")
  expect_near(test$p.value, exact, 4 * test$std.error)
  expect_length(test$replicates, 4000)
  expect_output(print(test), "4000 replicates")
  expect_equal(ellip_bootstrap(fit, "speed = 1", nsim = 4000, seed = 1, n_jobs = 2), test)
})

test_that("calibration finds the exact size of LR, and its power", {
  found <- ellip_calibrate(fit, "speed", nsim = 4000, seed = 1, power_at = c(speed = 1))
  lr <- subset(tidy(found), statistic == "LR")
  # LR = n log(1 + F / (n - 2)), where F has 1 and n - 2 degrees of freedom.
  critical <- 10 * expm1(qchisq(1 - lr$nominal, 1) / 12)
  size <- pf(critical, 1, 10, lower.tail = FALSE)
  power <- pf(critical, 1, 10, ncp = 11 * var(data$speed) / sigma(fit)^2, lower.tail = FALSE)
  expect_near((lr$size - size) / lr$std.error, numeric(3), 4)
  expect_near((lr$power - power) / lr$power.std.error, numeric(3), 4)
  expect_output(print(found), sprintf("LR +%.1f \\S+ +%.1f", 100 * lr$size[1], 100 * lr$size[2]))
  withr::local_pdf(NULL)
  expect_equal(subset(plot(found), nominal == 0.05)$LR, lr$size[2] / 0.05 - 1)
})

test_that("a variance of zero is tested by the bootstrap", {
  mixed <- ellipmix(yield ~ nitro + (1 | block), oats)
  test <- ellip_test(mixed, "var((Intercept)|block) = 0", nsim = 99)
  expect_match(test$method, "bootstrap")
  expect_near(test$statistic, twice_the_gain(mixed, lm(yield ~ nitro, oats)), 1e-6)
  expect_equal(test$p.value, 1 / 100)
})

test_that("an interrupt stops a simulation, and leaves the session usable", {
  skip_on_os("windows")
  child <- callr::r_bg(stderr = "|", function() {
    fit <- ellipmix::ellipmix(dist ~ speed, cars, family = "student(4)")
    ended <- tryCatch(
      ellipmix::ellip_bootstrap(fit, "speed", nsim = 1e7, progress = TRUE),
      interrupt = function(condition) "interrupted"
    )
    list(ended, class(ellipmix::ellip_test(fit, "speed")))
  })
  withr::defer(child$kill())
  # The progress bar shows that the simulation is under way.
  while (child$is_alive() && !grepl("%|", child$read_error(), fixed = TRUE)) {
    child$poll_io(1000)
  }
  child$interrupt()
  child$read_all_error()
  child$wait()
  expect_equal(child$get_result(), list("interrupted", c("ellip_test", "htest")))
})
