# Support for emmeans: the coefficients, their covariance, and where they exist its df.

recover_data.ellipmix <- function(object, data = NULL, # nolint: object_name_linter.
                                  params = NULL, ...) {
  check_linear(object, "emmeans")
  # emmeans reads this call as it reads lmer's, for the response's transformation and the weights.
  weights <- model.weights(object$frame)
  call <- call("ellipmix", formula = object$formula, data = object$data, weights = weights)
  terms <- object$codings$mean$terms
  frame <- object$frame
  if (is.null(frame[["(offset)"]])) { # An offset in the formula follows the grid.
    attr(frame, "terms") <- NULL
  }
  arguments <- list(call, terms, na.action = NULL, data = data, frame = frame, pwts = weights)
  arguments$params <- c(setdiff(all.vars(terms), names(object$data)), params)
  do.call(emmeans::recover_data, c(arguments, list(...)), quote = TRUE)
}

emm_basis.ellipmix <- function(object, trms, xlev, grid, # nolint: object_name_linter.
                               lmer.df = "kenward-roger", # nolint: object_name_linter.
                               mode = lmer.df, ...) {
  known <- pmatch(tolower(mode), c("kenward-roger", "asymptotic"))
  if (is.na(known)) {
    abort("emmeans gets Kenward-Roger's df or \"asymptotic\" ones. For another test, give the ",
          "grid to ellip_adjust(), as with method = \"satterthwaite\".")
  }
  coding <- object$codings$mean
  matrix <- coded_matrix(coding, model.frame(trms, grid, na.action = na.pass, xlev = coding$levels))
  coefficients <- unname(coef(object)[colnames(matrix)]) # NA for an aliased column.
  small <- if (known == 1 && !"vcov." %in% ...names()) kenward_roger_parts(object)
  degrees <- if (is.null(small)) {
    structure(function(k, dfargs) Inf, mesg = "asymptotic (Wald, NOT adjusted: see ellip_adjust)")
  } else {
    structure(kenward_roger_df, mesg = "kenward-roger")
  }
  list(
    X = matrix,
    bhat = coefficients,
    nbasis = if (anyNA(coefficients)) {
      estimability::nonest.basis(object$model$rows$matrix)
    } else {
      estimability::all.estble
    },
    V = small$adjusted %||% given_covariance(object, ...),
    dffun = degrees,
    dfargs = small %||% list(),
    misc = list()
  )
}

# The dots hold emmeans' own options too, which are not for vcov().
given_covariance <- function(fit, vcov. = vcov, ...) { # nolint: object_name_linter.
  emmeans::.my.vcov(fit, if (identical(vcov., vcov)) vcov(fit) else vcov., ...)
}

# NULL unless the model is normal and linear.
kenward_roger_parts <- function(fit) {
  found <- ask("kenward_roger", fit)
  count <- length(coef(fit))
  if (is.null(found)) {
    return(NULL)
  }
  rows <- c(count, count, count^2, sqrt(length(found$weights)))
  Map(matrix, lapply(found[c("plain", "adjusted", "slopes", "weights")], unlist), rows)
}

kenward_roger_df <- function(k, dfargs) {
  pairs <- as.vector(tcrossprod(as.vector(k)))
  slopes <- crossprod(dfargs$slopes, pairs)
  2 * sum(pairs * dfargs$plain)^2 / drop(crossprod(slopes, dfargs$weights %*% slopes))
}
