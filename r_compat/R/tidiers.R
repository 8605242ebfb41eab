# Results as data frames, with the names that broom and broom.mixed use.

# nolint start: object_name_linter.
tidy.ellipmix <- function(x, effects = c("fixed", "ran_pars", "ran_vals"),
                          conf.int = FALSE, conf.level = 0.95, method = "auto", ...,
                          exponentiate = FALSE, conf.method = NULL, ddf.method = NULL) {
  warn_of_dots(...)
  effects <- if (missing(effects)) "fixed" else match.arg(effects, several.ok = TRUE)
  method <- method_or_ddf(method, ddf.method)
  level <- if (check_flag(conf.int)) conf.level
  if (check_flag(exponentiate) && !"fixed" %in% effects) {
    caution("`exponentiate` was ignored: it is for the coefficients.")
  }
  tables <- lapply(setNames(nm = effects), function(kind) {
    switch(kind,
      fixed = tidy_coefficients(x, level, method, conf.method %||% method, exponentiate),
      ran_pars = tidy_scatter(x, level, conf.method %||% method),
      ran_vals = tidy_effects(x, level)
    )
  })
  if (length(tables) == 1) tables[[1]] else stacked(tables)
}
# nolint end

tidy_coefficients <- function(fit, level, method, interval_method, exponentiate) {
  table <- tidy_table(ask("summary", fit, method = method)$coefficients, "term")
  names(table)[names(table) == "r.star"] <- "statistic"
  table[c("r", interval_columns)] <- NULL
  if (!is.null(level)) {
    table[interval_columns] <- unname(confint(fit, level = level, method = interval_method))
  }
  if (exponentiate) { # As in broom.mixed, the standard error is the delta method's.
    columns <- intersect(c("estimate", interval_columns), names(table))
    table[columns] <- exp(table[columns])
    table$std.error <- table$std.error * table$estimate
  }
  table
}

interval_columns <- c("conf.low", "conf.high")

tidy_scatter <- function(fit, level, method) {
  table <- as.data.frame(VarCorr(fit))
  if (!is.null(level)) {
    method <- if (method %in% c("exact", "kenward-roger", "satterthwaite")) "auto" else method
    table[interval_columns] <- unname(confint(fit, table$term, level, method = method))
  }
  table
}

tidy_effects <- function(fit, level) {
  effects <- ranef(fit, condVar = !is.null(level))
  tables <- Map(names(effects), effects, f = function(group, values) {
    table <- data.frame(
      group = group,
      level = rownames(values),
      term = rep(names(values), each = nrow(values)),
      estimate = unlist(values, use.names = FALSE)
    )
    if (!is.null(level)) {
      variances <- lapply(seq_along(values), function(j) attr(values, "postVar")[j, j, ])
      table$std.error <- sqrt(unlist(variances))
      quantiles <- qnorm(c(1 - level, 1 + level) / 2)
      table[interval_columns] <- table$estimate + table$std.error %o% quantiles
    }
    table
  })
  do.call(rbind, unname(tables))
}

# One table, whose column `effect` names the kind of each row.
stacked <- function(tables) {
  columns <- c("group", "level", "term", "estimate", "std.error", "statistic", "p.value")
  if (!is.null(tables$ran_pars)) {
    tables$ran_pars$estimate <- tables$ran_pars$scatter
  }
  columns <- intersect(c(columns, interval_columns, "note"), unlist(lapply(tables, names)))
  do.call(rbind, unname(Map(names(tables), tables, f = function(effect, table) {
    table[setdiff(columns, names(table))] <- NA
    cbind(effect, table[columns])
  })))
}

glance.ellipmix <- function(x, ...) {
  warn_of_dots(...)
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
  warn_of_dots(...)
  if (!is.null(newdata)) {
    if (!is.null(data)) {
      caution("`data` was ignored, as `newdata` is given.")
    }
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
  warn_of_dots(...)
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

tidy.ellip_calibration <- function(x, ...) {
  warn_of_dots(...)
  x$table
}
