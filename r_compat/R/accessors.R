# The parts of a fit, under R's usual generics.

estimate_of <- function(fit) {
  check_format(fit)
  estimate <- fit$state$estimate
  replace(estimate, names(estimate$reml), estimate$reml)
}

coef.ellipmix <- function(object, full = FALSE, ...) {
  estimate <- estimate_of(object)
  params <- setNames(estimate$params, estimate$names)
  if (full) params else params[seq_len(estimate$coefficients)]
}

fixef.ellipmix <- function(object, ...) coef(object)

vcov.ellipmix <- function(object, information = c("expected", "observed"), full = FALSE, ...) {
  covariance <- as.matrix(ask("vcov", object, information = match.arg(information)))
  kept <- seq_along(coef(object, full))
  covariance[kept, kept, drop = FALSE]
}

logLik.ellipmix <- function(object, ...) {
  check_no_dots(...)
  estimate <- estimate_of(object)
  structure(estimate$loglik, df = estimate$parameter_count, nobs = nobs(object), class = "logLik")
}

nobs.ellipmix <- function(object, ...) length(object$model$y)

sigma.ellipmix <- function(object, ...) attr(VarCorr(object), "sc")

weights.ellipmix <- function(object, ...) napredict(object$na.action, model.weights(object$frame))

formula.ellipmix <- function(x, ...) x$formula

model.frame.ellipmix <- function(formula, ...) formula$frame

terms.ellipmix <- function(x, ...) {
  check_linear(x, "terms()")
  fixed <- x$codings$mean$terms
  part_terms(as_formula(fixed[[2]], environment(fixed), x$formula[[2]]), x$frame)
}

model.matrix.ellipmix <- function(object, ...) {
  check_no_dots(...)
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

ranef.ellipmix <- function(object, ...) {
  check_no_dots(...)
  ask("ranef", object)
}

VarCorr.ellipmix <- function(x, sigma = 1, ...) { # nolint: object_name_linter.
  if (!missing(sigma)) {
    abort("`sigma` is in nlme's generic, and has no use for an ellipmix fit. Drop it.")
  }
  as_varcorr(ask("varcorr", x))
}

as_varcorr <- function(found) {
  structure(
    lapply(found$deltas, as.matrix),
    sc = sqrt(found$sigma2),
    table = tidy_table(found$table, "term"),
    class = "ellip_varcorr"
  )
}

as.data.frame.ellip_varcorr <- function(x, ...) attr(x, "table")

ellip_icc <- function(fit) ask("icc", as_fit(fit))
