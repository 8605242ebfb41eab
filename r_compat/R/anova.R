# Tables of tests: of each term of one fit, and of nested fits.

anova.ellipmix <- function(object, ..., type = 2, method = "auto",
                           nsim = 2000, seed = 1, n_jobs = 1) {
  method <- method_name(method)
  if (...length() == 0) {
    return(term_tests(object, type, method))
  }
  fits <- list(object, ...)
  if (!all(vapply(fits, inherits, TRUE, "ellipmix"))) {
    abort("anova() compares fits of ellipmix() only. Its options are `type` and `method`.")
  }
  written <- as.list(substitute(list(object, ...)))[-1]
  names(fits) <- make.unique(vapply(seq_along(fits), function(j) {
    if (is.name(written[[j]])) as.character(written[[j]]) else paste("Model", j)
  }, ""))
  nested_tests(fits, method = method, nsim = nsim, seed = seed_or_draw(seed), n_jobs = n_jobs)
}

term_tests <- function(fit, type, method) {
  found <- ask("anova", fit, type = type, method = method)
  headings <- c(
    df = "Df", lr = "LR", lr_star = "LR*", lr_star_star = "LR**", pvalue = "Pr(>Chisq)",
    F = "F value", ddf = "Den Df", sign_flip = "Sign flips"
  )
  absent <- Filter(function(name) all(is.na(found$table[[name]])), c("F", "ddf", "sign_flip"))
  headings <- headings[!names(headings) %in% absent]
  new_anova(
    setNames(found$table[names(headings)], headings),
    c(paste0("Tests of type ", type, "\n"), paste0("Response: ", fit$model$response)),
    attr(found$table, "methods"), attr(found$table, "sources"), found$notes
  )
}

nested_tests <- function(fits, method, ...) {
  sizes <- vapply(fits, function(fit) length(coef(fit, full = TRUE)), 1L)
  fits <- fits[order(sizes)]
  tests <- lapply(seq_along(fits)[-1], function(j) {
    ask("compare", fits[c(j - 1, j)], method = method, ...)
  })
  column <- function(get) c(NA, vapply(tests, function(test) get(test) %||% NA_real_, 1))
  table <- data.frame(
    npar = vapply(fits, function(fit) attr(logLik(fit), "df"), 1),
    AIC = vapply(fits, AIC, 1),
    BIC = vapply(fits, BIC, 1),
    logLik = vapply(fits, logLik, 1),
    Df = column(function(test) test$df),
    LR = column(function(test) test$values[["LR"]]),
    `LR*` = column(function(test) test$values[["LR*"]]),
    `LR**` = column(function(test) test$values[["LR**"]]),
    `Pr(>Chisq)` = column(function(test) test$pvalue),
    check.names = FALSE
  )
  models <- vapply(fits, function(fit) toString(summarize(fit)$description), "")
  new_anova(
    table,
    c("Tests of nested fits\n", paste0(names(fits), ": ", models)),
    c("", vapply(tests, `[[`, "", "method")),
    unlist(Map(tests, names(fits)[-1], f = function(test, name) {
      sprintf("%s: %s", name, unlist(c(test$used, test$checked)))
    })),
    unlist(Map(comparison_notes, tests, names(fits)[-1]))
  )
}

comparison_notes <- function(test, name) {
  simulated <- test$bootstrap
  sprintf("%s: %s", name, c(as.character(test$notes), if (!is.null(simulated)) {
    sprintf(
      "The p-value is from a parametric bootstrap of %.0f replicates (Monte Carlo error %.2g).",
      simulated$nsim, simulated$se
    )
  }))
}

new_anova <- function(table, heading, methods, sources, notes) {
  structure(
    table,
    heading = heading, methods = methods, sources = sources, notes = as.character(notes),
    class = c("ellip_anova", "anova", "data.frame")
  )
}

# The p-value's column keeps one name for programs, whatever its tests. In print it goes last.
print.ellip_anova <- function(x, ...) {
  shown <- as.data.frame(x)[order(names(x) == "Pr(>Chisq)")]
  if (has_other_tests(x)) {
    names(shown) <- sub("Chisq", "stat", names(shown), fixed = TRUE)
  }
  print(structure(shown, heading = attr(x, "heading"), class = c("anova", "data.frame")), ...)
  print_lines(attr(x, "sources"))
  print_notes(attr(x, "notes"))
  invisible(x)
}
