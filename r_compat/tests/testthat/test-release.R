test_that("every function of release 0.1.0 keeps its arguments, in their order", {
  released <- dget(test_path("fixtures", "arguments-0.1.0.txt"))
  expect_gt(length(released), 40)
  for (name in names(released)) {
    before <- released[[name]]
    now <- lapply(formals(getFromNamespace(name, "ellipmix")), deparse1)
    # "auto" gives what "normalized" gave, except where that was wrong: see docs/upgrading.md.
    if (isTRUE(now$method %in% c('"auto"', '"normalized"'))) {
      now$method <- before$method
    }
    if (name == "plot.ellipmix") { # It has Python's default, and still takes the old names.
      now$which <- before$which
    }
    by_position <- seq_len(match("...", names(before), length(before) + 1) - 1)
    expect_equal(names(now)[by_position], names(before)[by_position], info = name)
    expect_equal(now[names(before)], before, info = name)
  }
})
