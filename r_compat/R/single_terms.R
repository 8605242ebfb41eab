# Each term dropped from a fit, or added to it, on the same rows.

drop1.ellipmix <- function(object, scope, test = "Chisq", k = 2, ..., method = "auto", ddf = NULL) {
  check_no_dots(...)
  if (!is_linear(object)) {
    labels <- if (missing(scope)) droppable_covariates(object) else scope
    return(drop_covariates(object, labels, test, k, method, ddf))
  }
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

droppable_covariates <- function(fit) {
  parts <- fit$codings$mean$parts
  parts <- parts[setdiff(names(parts), fit$model$mean$indexed)]
  flat_map(names(parts), function(name) sprintf("%s.%s", name, drop.scope(parts[[name]]$terms)))
}

# A curve's terms, such as Asym.arm, are tested within the fit itself.
drop_covariates <- function(fit, labels, test, k, method, ddf) {
  known <- droppable_covariates(fit)
  if (length(known) == 0) {
    abort("No parameter of this curve has covariates to drop. Test parameters with ellip_test().")
  }
  if (!is.character(labels) || !all(labels %in% known)) {
    abort("`scope` must be some of ", toString(dQuote(known, FALSE)), ".")
  }
  tests <- lapply(setNames(nm = unname(labels)), function(label) {
    ask("test", fit, hypothesis = label, method = single_term_method(test, method, ddf))
  })
  columns <- comparison_columns(tests)
  aic <- extractAIC(fit, k = k)[2] + c(0, (columns$LR - k * columns$Df)[-1])
  table <- data.frame(Df = columns$Df, AIC = aic, row.names = c("<none>", names(tests)))
  single_term_table(fit, table, "deletions", if (!identical(test, "none")) tests)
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

single_term_method <- function(test, method, ddf) {
  test <- choice_of(test, c("Chisq", "F", "none"), c(LRT = "Chisq"))
  method_or_ddf(method, ddf %||% if (test == "F") "kenward-roger")
}

single_term_tests <- function(fit, others, what, test, k, method, ddf) {
  method <- single_term_method(test, method, ddf)
  criteria <- vapply(c(list(`<none>` = fit), others), extractAIC, numeric(2), k = k)
  table <- data.frame(Df = c(NA, abs(criteria[1, -1] - criteria[1, 1])), AIC = criteria[2, ])
  rownames(table) <- colnames(criteria)
  compare <- function(other, df) {
    if (df == 0) {
      return(list(method = "", notes = "The other terms already span this one."))
    }
    ask("compare", list(fit, other), method = method)
  }
  tests <- if (!identical(test, "none")) Map(compare, others, table$Df[-1])
  single_term_table(fit, table, what, tests)
}

single_term_table <- function(fit, table, what, tests) {
  heading <- c(paste0("Single term ", what, "\n"), paste("Model:", fit$model$call$Formula))
  if (is.null(tests)) {
    return(new_anova(table, heading, NULL, NULL, NULL))
  }
  columns <- comparison_columns(tests)[-1]
  table[names(columns)] <- columns
  comparison_table(table, heading, tests)
}
