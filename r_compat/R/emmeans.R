# Support for emmeans, which needs only the coefficients and their covariance.

recover_data.ellipmix <- function(object, data = NULL, # nolint: object_name_linter.
                                  params = NULL, ...) {
  check_linear(object, "emmeans")
  # emmeans looks in the call for a transformation of the response.
  call <- call("ellipmix", formula = object$formula)
  terms <- object$codings$mean$terms
  constants <- setdiff(all.vars(terms), names(object$data))
  arguments <- list(call, terms, na.action = NULL, data = data %||% object$data)
  arguments$params <- c(constants, params)
  do.call(emmeans::recover_data, c(arguments, list(...)), quote = TRUE)
}

emm_basis.ellipmix <- function(object, trms, xlev, grid, ...) { # nolint: object_name_linter.
  coding <- object$codings$mean
  matrix <- coded_matrix(coding, model.frame(trms, grid, na.action = na.pass, xlev = coding$levels))
  coefficients <- unname(coef(object)[colnames(matrix)]) # NA for an aliased column.
  normal <- structure(
    function(k, dfargs) Inf,
    mesg = "asymptotic (Wald, NOT adjusted: see ellip_pairwise)"
  )
  list(
    X = matrix,
    bhat = coefficients,
    nbasis = if (anyNA(coefficients)) {
      estimability::nonest.basis(object$model$rows$matrix)
    } else {
      estimability::all.estble
    },
    V = emmeans::.my.vcov(object, ...),
    dffun = normal,
    dfargs = list(),
    misc = list()
  )
}
