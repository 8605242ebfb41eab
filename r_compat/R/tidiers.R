# Results as data frames, with the names that broom and broom.mixed use.

tidy.ellipmix <- function(x, effects = c("fixed", "ran_pars", "ran_vals"),
                          conf.int = FALSE, conf.level = 0.95, # nolint: object_name_linter.
                          method = "auto", ...) {
  if (!missing(effects) && length(effects) != 1) {
    abort("Choose one of \"fixed\", \"ran_pars\" and \"ran_vals\": their tables differ.")
  }
  switch(match.arg(effects),
    fixed = tidy_coefficients(x, if (conf.int) conf.level, method_name(method)),
    ran_pars = as.data.frame(VarCorr(x)),
    ran_vals = tidy_effects(ranef(x))
  )
}

tidy_coefficients <- function(fit, level, method) {
  table <- tidy_table(ask("summary", fit, method = method)$coefficients, "term")
  names(table)[names(table) == "r.star"] <- "statistic"
  table$r <- NULL
  if (!is.null(level)) {
    table[c("conf.low", "conf.high")] <- unname(confint(fit, level = level, method = method))
  }
  table
}

tidy_effects <- function(effects) {
  tables <- Map(names(effects), effects, f = function(group, values) {
    data.frame(
      group = group,
      level = rownames(values),
      term = rep(names(values), each = nrow(values)),
      estimate = unlist(values, use.names = FALSE)
    )
  })
  do.call(rbind, unname(tables))
}

glance.ellipmix <- function(x, ...) {
  found <- summarize(x)
  data.frame(
    nobs = found$nobs,
    family = found$family,
    sigma = attr(found$scatter, "sc"),
    logLik = found$loglik,
    AIC = found$aic,
    BIC = found$bic,
    converged = found$converged,
    singular = found$singular
  )
}

augment.ellipmix <- function(x, data = NULL, newdata = NULL, ...) {
  if (!is.null(newdata)) {
    newdata$.fitted <- unname(predict(x, newdata))
    newdata$.fixed <- unname(predict(x, newdata, type = "population"))
    return(newdata)
  }
  data <- data %||% x$data
  omitted <- x$na.action
  if (!NROW(data) %in% (nobs(x) + c(0, length(omitted)))) {
    abort("`data` has ", NROW(data), " rows, and the fit has ", nobs(x), ". Give it as `newdata`.")
  }
  # Pad with NA exactly when `data` still has the incomplete rows.
  x$na.action <- if (NROW(data) > nobs(x)) structure(omitted, class = "exclude")
  data$.fitted <- unname(fitted(x))
  data$.fixed <- unname(fitted(x, "population"))
  data$.resid <- unname(residuals(x))
  data$.std.resid <- unname(residuals(x, "standardized"))
  data
}

tidy.ellip_test <- function(x, ...) {
  data.frame(
    hypothesis = x$hypothesis,
    statistic = unname(x$statistic),
    source = names(x$statistic),
    parameter = x$parameter[["df"]],
    p.value = x$p.value,
    method = x$method,
    alternative = x$alternative
  )
}

tidy.ellip_calibration <- function(x, ...) x$table
