# Each term dropped from a fit, or added to it, on the same rows.

drop1.ellipmix <- function(object, scope, test = "Chisq", k = 2, ..., method = "auto", ddf = NULL) {
  check_no_dots(...)
  check_linear(object, "drop1()")
  fixed <- terms(object)
  labels <- if (missing(scope)) drop.scope(fixed) else scope_labels(scope, fixed)
  for (label in setdiff(labels, labels(fixed))) {
    abort(unknown_name("term", label, labels(fixed)))
  }
  for (label in setdiff(labels, drop.scope(fixed))) {
    abort(label, " is part of an interaction, so it cannot be dropped alone. anova() tests it.")
  }
  smaller <- lapply(setNames(nm = labels), function(label) {
    formula <- formula(delete.response(fixed))
    formula <- update(formula, call("~", call("-", quote(.), term_call(fixed, label))))
    contrasts <- object$codings$mean$contrasts
    mean <- linear_mean(formula, object$frame, contrasts)
    rows <- replace(object$model$rows, "matrix", list(bare_matrix(mean$matrix)))
    suppressWarnings(refit_record(object, list(mean = mean$record, rows = rows)))
  })
  single_term_tests(object, smaller, "deletions", test, k, method, ddf)
}

add1.ellipmix <- function(object, scope, test = "Chisq", k = 2, ..., method = "auto", ddf = NULL) {
  check_no_dots(...)
  check_linear(object, "add1()")
  if (missing(scope) || !inherits(scope, "formula")) {
    abort("`scope` must be a formula with the terms to try, such as ~ . + sex + age:sex.")
  }
  upper <- terms(update(formula(terms(object)), scope))
  larger <- lapply(setNames(nm = add.scope(terms(object), upper)), function(label) {
    added <- call("+", quote(.), term_call(upper, label))
    update(object, as_formula(added, environment(scope), quote(.)))
  })
  single_term_tests(object, larger, "additions", test, k, method, ddf)
}

extractAIC.ellipmix <- function(fit, scale = 0, k = 2, ...) { # nolint: object_name_linter.
  warn_of_dots(...)
  if (scale != 0) {
    abort("The scale of an ellipmix fit is estimated. Leave `scale` out.")
  }
  loglik <- ml_loglik(fit)
  c(attr(loglik, "df"), AIC(loglik, k = k))
}

scope_labels <- function(scope, terms) {
  if (is.character(scope)) scope else labels(terms(update(formula(terms), scope)))
}

term_call <- function(terms, label) {
  product_of(as.list(attr(terms, "variables"))[-1][attr(terms, "factors")[, label] > 0])
}

single_term_tests <- function(fit, others, what, test, k, method, ddf) {
  test <- choice_of(test, c("Chisq", "F", "none"), c(LRT = "Chisq"))
  method <- method_or_ddf(method, ddf %||% if (test == "F") "kenward-roger")
  criteria <- vapply(c(list(`<none>` = fit), others), extractAIC, numeric(2), k = k)
  table <- data.frame(Df = c(NA, abs(criteria[1, -1] - criteria[1, 1])), AIC = criteria[2, ])
  rownames(table) <- colnames(criteria)
  heading <- c(paste0("Single term ", what, "\n"), paste("Model:", fit$model$call$Formula))
  if (test == "none") {
    return(new_anova(table, heading, NULL, NULL, NULL))
  }
  tests <- Map(others, table$Df[-1], f = function(other, df) {
    if (df == 0) {
      return(list(method = "", notes = "The other terms already span this one."))
    }
    ask("compare", list(fit, other), method = method)
  })
  table[names(comparison_columns(tests))[-1]] <- comparison_columns(tests)[-1]
  comparison_table(table, heading, tests)
}
