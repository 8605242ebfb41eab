# Tables of tests: of each term of one fit, and of nested fits.

anova.ellipmix <- function(object, ..., type = 2, method = "auto",
                           nsim = 2000, seed = 1, n_jobs = 1, ddf = NULL, refit = TRUE,
                           model.names = NULL) { # nolint: object_name_linter.
  method <- method_or_ddf(method, ddf)
  if (!check_flag(refit)) {
    abort("Likelihood ratios are always those of maximum likelihood. Leave `refit` out.")
  }
  if (...length() == 0) {
    warn_of_unused(match.call(), c("nsim", "seed", "n_jobs", "model.names"), "anova() of one fit")
    return(term_tests(object, type, method))
  }
  warn_of_unused(match.call(), "type", "anova() of several fits")
  fits <- list(object, ...)
  if (!all(vapply(fits, is_model, TRUE))) {
    wrong <- setdiff(names(Filter(Negate(is_model), fits)), "")
    abort(
      "anova() compares fits of ellipmix(), and `method` chooses its test.",
      if (length(wrong) > 0) paste0(" It has no `", wrong[1], "`.")
    )
  }
  written <- as.list(substitute(list(object, ...)))[-1]
  names <- model.names %||% vapply(seq_along(fits), function(j) {
    if (is.name(written[[j]])) as.character(written[[j]]) else paste("Model", j)
  }, "")
  if (!is.character(names) || length(names) != length(fits)) {
    abort("`model.names` must have a name for each of the ", length(fits), " fits.")
  }
  fits <- setNames(lapply(fits, as_fit), make.unique(names))
  nested_tests(fits, method = method, nsim = nsim, seed = seed_or_draw(seed), n_jobs = n_jobs)
}

# nolint start: object_name_linter.
Anova.ellipmix <- function(mod, type = 2, test.statistic = c("LR", "F"), ..., method = "auto") {
  check_no_dots(...)
  is_f <- choice_of(test.statistic, c("LR", "F"), c(Chisq = "LR")) == "F"
  term_tests(mod, type, method_or_ddf(method, if (is_f) "kenward-roger"))
}
# nolint end

by_size <- function(fits) fits[order(vapply(fits, function(fit) length(coef(fit, TRUE)), 1L))]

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
  fits <- by_size(fits)
  tests <- lapply(seq_along(fits)[-1], function(j) {
    ask("compare", fits[c(j - 1, j)], method = method, ...)
  })
  criteria <- lapply(fits, ml_loglik)
  table <- data.frame(
    npar = vapply(criteria, attr, 1, "df"),
    AIC = vapply(criteria, AIC, 1),
    BIC = vapply(criteria, BIC, 1),
    logLik = vapply(criteria, as.double, 1),
    comparison_columns(tests),
    check.names = FALSE
  )
  models <- vapply(fits, function(fit) toString(summarize(fit)$description), "")
  heading <- c("Tests of nested fits\n", paste0(names(fits), ": ", models))
  comparison_table(table, heading, tests)
}

# REML's criteria cannot be compared between means.
ml_loglik <- function(fit) replace(logLik(fit), 1, fit$state$estimate$loglik)

# The first row of a table of comparisons has no test.
comparison_columns <- function(tests) {
  column <- function(get) c(NA, vapply(unname(tests), function(test) get(test) %||% NA_real_, 1))
  list(
    Df = column(function(test) test$df),
    LR = column(function(test) test$values[["LR"]]),
    `LR*` = column(function(test) test$values[["LR*"]]),
    `LR**` = column(function(test) test$values[["LR**"]]),
    `Pr(>Chisq)` = column(function(test) test$pvalue)
  )
}

comparison_table <- function(table, heading, tests) {
  names <- rownames(table)[-1]
  new_anova(
    table, heading, c("", vapply(unname(tests), `[[`, "", "method")),
    unlist(Map(tests, names, f = function(test, name) {
      sprintf("%s: %s", name, unlist(c(test$used, test$checked)))
    })),
    unlist(Map(comparison_notes, tests, names))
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
