# Confidence intervals, and the profiles from which they are read.

confint.ellipmix <- function(object, parm = NULL, level = 0.95,
                             alternative = c("two.sided", "less", "greater"),
                             statistic = c("r*", "r", "wald"),
                             method = "auto", ...) {
  check_no_dots(...)
  alternative <- match.arg(alternative)
  statistic <- match.arg(statistic)
  unadjusted <- c(wald = "wald", profile = "r") # lme4's methods are statistics here.
  if (is_string(method) && tolower(method) %in% names(unadjusted)) {
    if (!statistic %in% c("r*", unadjusted[[tolower(method)]])) {
      abort("Give either `statistic` or method = \"", method, "\", not both.")
    }
    statistic <- unadjusted[[tolower(method)]]
    method <- "auto"
  }
  found <- ask(
    "confint", object,
    which = quantity_names(object, parm), level = level, alternative = python_side(alternative),
    statistic = statistic, method = method_name(method)
  )
  tails <- switch(alternative,
    two.sided = c(1 - level, 1 + level) / 2,
    less = c(0, level),
    greater = c(1 - level, 1)
  )
  headings <- paste(format(100 * tails, trim = TRUE, digits = 3, scientific = FALSE), "%")
  structure(
    as.matrix(setNames(found[c("lower", "upper")], headings)),
    source = if (has_other_tests(found)) attr(found, "sources")
  )
}

quantity_names <- function(fit, parm) {
  if (identical(parm, "beta_")) {
    return(names(coef(fit)))
  }
  if (identical(parm, "theta_")) {
    return(setdiff(names(coef(fit, full = TRUE)), names(coef(fit))))
  }
  if (!is.numeric(parm)) {
    return(parm)
  }
  names <- names(coef(fit))[parm]
  if (anyNA(names)) {
    abort("`parm` must number coefficients, from 1 to ", length(coef(fit)), ", or name them.")
  }
  names
}

ellip_derived <- function(fit, quantities, level = 0.95,
                          alternative = c("two.sided", "less", "greater"), method = "auto") {
  if (!is.character(quantities) || length(quantities) == 0) {
    abort("`quantities` must be texts, such as c(half_life = \"log(2) / exp(lKe)\").")
  }
  labels <- names(quantities) %||% character(length(quantities))
  labels <- make.unique(ifelse(nzchar(labels), labels, quantities))
  found <- ask(
    "derived", as_fit(fit),
    quantities = setNames(as.list(quantities), labels), level = level,
    alternative = python_side(match.arg(alternative)), method = method_name(method)
  )
  noted_table(found, "quantity")
}

profile.ellipmix <- function(fitted, parm, values = NULL, level = 0.95,
                             method = "auto", ..., which = parm) {
  check_no_dots(...)
  if (missing(parm) == missing(which)) {
    abort("A profile is of one quantity. Name it, as in profile(fit, \"time\").")
  }
  found <- ask(
    "profile", fitted,
    which = quantity_names(fitted, which), values = values, level = level,
    method = method_name(method)
  )
  structure(
    tidy_table(found$curves),
    quantity = rownames(found$interval),
    interval = c(found$interval$lower, found$interval$upper),
    level = level,
    class = c("ellip_profile", "data.frame")
  )
}
