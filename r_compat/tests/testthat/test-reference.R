# The expected values were computed by automatic differentiation of the paper's definitions: see
# README.md in the reference directory, which also sets the tolerances.

test_that("every reference case, the halothane study among them, has its fit and its tests", {
  cases <- jsonlite::read_json(reference_path("cases.json"))
  expect_equal(sum(vapply(cases, `[[`, "", "data") == "halothane"), 3)
  for (case in cases) {
    arguments <- case$call
    formulas <- intersect(c("formula", "random"), names(arguments))
    arguments[formulas] <- lapply(arguments[formulas], as.formula)
    fit <- do.call(ellipmix, c(arguments, list(data = reference_data(case$data))))
    expect_near(logLik(fit), case$loglik, 1e-6)
    for (expected in case$tests) {
      for (method in c("normalized", "published")) {
        test <- suppressWarnings(ellip_test(fit, expected$hypothesis, method = method))
        expect_equal(test$parameter, c(df = expected$df))
        expect_near(test$loglik.null, expected$loglik_null, 1e-6)
        expect_statistics(test, c(expected, expected[[method]]))
      }
    }
  }
})

test_that("singular fits, which are rebuilt on the boundary for each test, have their tests", {
  data <- reference_data("singular")
  for (case in jsonlite::read_json(reference_path("singular.json"))) {
    fit <- ellipmix(reformulate(c("time", "arm"), case$response), data, ~ time | id)
    expect_equal(glance(fit)$singular, case$rank < 2)
    expect_statistics(ellip_test(fit, "arm"), case)
  }
})

test_that("an lmer fit of the halothane study gives the reference test", {
  expected <- jsonlite::read_json(reference_path("cases.json"))[[1]]$tests[[1]]
  data <- reference_data("halothane")
  fit <- suppressWarnings(lme4::lmer(bp ~ time + group + (time | rat), data))
  test <- ellip_test(fit, "group")
  expect_statistics(test, c(expected, expected$normalized))
  expect_near(test$p.value, pchisq(expected$normalized$lr_star_star, 3, lower.tail = FALSE), 1e-6)
})
