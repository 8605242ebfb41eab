# The parts of a fit, under R's usual generics.

estimate_of <- function(fit) {
  check_format(fit)
  estimate <- fit$state$estimate
  replace(estimate, names(estimate$reml), estimate$reml)
}

coef.ellipmix <- function(object, full = FALSE, ..., complete = FALSE) {
  warn_of_dots(...)
  estimate <- estimate_of(object)
  params <- setNames(estimate$params, estimate$names)
  mean <- seq_len(estimate$coefficients)
  names <- if (check_flag(complete)) object$model$mean$names
  coefficients <- if (is.null(names)) params[mean] else setNames(params[mean][names], names)
  c(coefficients, if (full) params[setdiff(seq_along(params), mean)])
}

fixef.ellipmix <- function(object, ..., add.dropped = FALSE) { # nolint: object_name_linter.
  warn_of_dots(...)
  coef(object, complete = check_flag(add.dropped))
}

vcov.ellipmix <- function(object, information = c("expected", "observed"), full = FALSE, ...,
                          complete = FALSE, correlation = FALSE) {
  warn_of_dots(...)
  covariance <- as.matrix(ask("vcov", object, information = match.arg(information)))
  names <- names(coef(object, full, complete = complete))
  kept <- match(names, rownames(covariance))
  covariance <- matrix(covariance[kept, kept], length(kept), dimnames = list(names, names))
  structure(covariance, correlation = if (check_flag(correlation)) correlation_of(covariance))
}

correlation_of <- function(covariance) covariance / tcrossprod(sqrt(diag(covariance)))

logLik.ellipmix <- function(object, ..., REML = NULL) { # nolint: object_name_linter.
  check_no_dots(...)
  estimate <- estimate_of(object)
  is_own <- is.null(REML) || check_flag(REML) == isTRUE(object$model$reml)
  structure(
    if (is_own) estimate$loglik else ask("other_loglik", object),
    df = estimate$parameter_count, nobs = nobs(object), class = "logLik"
  )
}

deviance.ellipmix <- function(object, REML = NULL, ...) { # nolint: object_name_linter.
  check_no_dots(...)
  if (is.null(REML) && isTRUE(object$model$reml)) {
    caution("This is REML's criterion. For the deviance at these estimates, give REML = FALSE.")
  }
  -2 * as.double(logLik(object, REML = REML))
}

df.residual.ellipmix <- function(object, ...) {
  warn_of_dots(...)
  nobs(object) - estimate_of(object)$parameter_count
}

nobs.ellipmix <- function(object, ..., use.fallback = FALSE) { # nolint: object_name_linter.
  warn_of_dots(...)
  length(object$model$y)
}

sigma.ellipmix <- function(object, ...) {
  warn_of_dots(...)
  attr(VarCorr(object), "sc")
}

weights.ellipmix <- function(object, ..., type = "prior") {
  warn_of_dots(...)
  if (!identical(type, "prior")) {
    abort("A fit has only \"prior\" weights. ellip_diagnostics() has each group's weight in it.")
  }
  napredict(object$na.action, model.weights(object$frame))
}

# nolint start: object_name_linter.
formula.ellipmix <- function(x, ..., fixed.only = FALSE, random.only = FALSE, env = NULL) {
  warn_of_dots(...)
  if (check_flag(fixed.only) && check_flag(random.only)) {
    abort("Give `fixed.only` or `random.only`, not both.")
  }
  if (!fixed.only && !check_flag(random.only)) {
    return(x$formula)
  }
  parts <- split_bars(x$formula[[3]])
  right <- if (fixed.only) parts$rest else sum_of(lapply(bars_of(x), function(bar) call("(", bar)))
  as_formula(right %||% 1, environment(x$formula), x$formula[[2]])
}

model.frame.ellipmix <- function(formula, ..., fixed.only = FALSE) {
  warn_of_dots(...)
  if (!check_flag(fixed.only)) {
    return(formula$frame)
  }
  names <- names(formula$frame)
  fixed <- c(names(attr(formula$codings$mean$terms, "dataClasses")), "(weights)", "(offset)")
  formula$frame[c(names[1], intersect(fixed, names))]
}

terms.ellipmix <- function(x, ..., fixed.only = !random.only, random.only = FALSE) {
  warn_of_dots(...)
  check_linear(x, "terms()")
  if (check_flag(random.only) && check_flag(fixed.only)) {
    abort("Give `fixed.only` or `random.only`, not both.")
  }
  fixed <- x$codings$mean$terms
  random <- flat_map(x$spec$random, function(term) c(variables_of(term$effects), term$groups))
  right <- sum_of(c(if (!random.only) fixed[[2]], if (!fixed.only) random)) %||% 1
  part_terms(as_formula(right, environment(fixed), x$formula[[2]]), x$frame)
}
# nolint end

# Random parameters as nlmer has them, without their covariates.
bars_of <- function(fit) {
  if (!names_parameters(fit$given$random)) {
    return(c(split_bars(fit$formula[[3]])$bars, random_bars(fit$given$random)))
  }
  lapply(fit$spec$random, function(term) {
    effects <- sum_of(lapply(names(term$sides), as.name)) %||% term$effects[[2]]
    call(if (identical(term$pattern, "pdDiag")) "||" else "|", effects, product_of(term$groups))
  })
}

model.matrix.ellipmix <- function(object, ..., type = c("fixed", "random")) {
  check_no_dots(...)
  if (choice_of(type, c("fixed", "random")) == "random") {
    return(effects_matrix(object))
  }
  check_linear(object, "model.matrix()")
  matrix <- coded_matrix(object$codings$mean, object$frame)
  kept <- colnames(matrix) %in% names(coef(object)) # As in lme4, without the aliased columns.
  structure(
    matrix[, kept, drop = FALSE],
    assign = attr(matrix, "assign")[kept], contrasts = attr(matrix, "contrasts")
  )
}

check_linear <- function(fit, what) {
  if (!is_linear(fit)) {
    abort(what, " needs a linear formula, and this mean is nonlinear. Work with its parameters.")
  }
}
