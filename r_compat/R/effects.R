# The random effects and their scatter, under the names that lme4 and nlme give them.

# nolint start: object_name_linter.
ranef.ellipmix <- function(object, ..., condVar = FALSE, drop = FALSE, whichel = NULL) {
  check_no_dots(...)
  effects <- ask("ranef", object)
  if (check_flag(condVar)) {
    found <- ask("conditional_variances", object)
    effects <- Map(effects, found[names(effects)], f = function(table, values) {
      structure(table, postVar = array(values, c(ncol(table), ncol(table), nrow(table))))
    })
  }
  for (name in setdiff(if (is.character(whichel)) whichel, names(effects))) {
    abort(unknown_name("grouping", name, names(effects)))
  }
  lapply(effects[whichel %||% TRUE], function(table) {
    if (!check_flag(drop) || ncol(table) > 1) {
      return(table)
    }
    structure(table[[1]], names = rownames(table), postVar = c(attr(table, "postVar")))
  })
}

VarCorr.ellipmix <- function(x, sigma = 1, ...) {
  warn_of_dots(...)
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

as.data.frame.ellip_varcorr <- function(x, ..., row.names = NULL, optional = FALSE,
                                        stringsAsFactors = FALSE) {
  warn_of_dots(...)
  table <- attr(x, "table")
  if (stringsAsFactors) {
    table[] <- lapply(table, function(column) if (is.character(column)) factor(column) else column)
  }
  as.data.frame(table, row.names = row.names)
}

ellip_icc <- function(fit) ask("icc", as_fit(fit))

# These two serve without lme4, and hand any other fit to it.
ngrps <- function(object, ...) {
  if (inherits(object, "ellipmix")) ngrps.ellipmix(object, ...) else lme4::ngrps(object, ...)
}

isSingular <- function(x, tol = 1e-4) {
  if (!inherits(x, "ellipmix")) {
    return(lme4::isSingular(x, tol))
  }
  any(getME.ellipmix(x, "theta")[getME.ellipmix(x, "lower") == 0] < tol)
}

ngrps.ellipmix <- function(object, ...) {
  check_no_dots(...)
  counts <- c(numeric(), summarize(object)$groups)
  counts[order(-counts)]
}

isREML.ellipmix <- function(x, ...) {
  check_no_dots(...)
  isTRUE(x$model$reml)
}

getME.ellipmix <- function(object, name, ...) {
  check_no_dots(...)
  if (length(name) > 1) {
    return(sapply(name, getME.ellipmix, object = object, simplify = FALSE))
  }
  terms <- random_terms(object)
  triangles <- function(squares) c(numeric(), flat_map(squares, function(x) x[lower.tri(x, TRUE)]))
  switch(name,
    X = model.matrix(object),
    Z = effects_matrix(object),
    y = object$model$y,
    mu = unname(predict(replace(object, "na.action", NULL))),
    offset = object$model$rows$offset,
    beta = unname(coef(object)),
    fixef = coef(object),
    sigma = sigma(object),
    theta = triangles(relative_factors(object)),
    lower = triangles(lapply(terms, function(term) ifelse(diag(ncol(term$matrix)), 0, -Inf))),
    flist = lapply(terms[!duplicated(names(terms))], `[[`, "factor"),
    cnms = lapply(terms, function(term) colnames(term$matrix)),
    N = ,
    n = nobs(object),
    p = length(coef(object)),
    is_REML = isREML.ellipmix(object),
    abort("getME() has no '", name, "' for an ellipmix fit. See ?getME.ellipmix.")
  )
}
# nolint end

# In lme4's order: the grouping with the most levels first.
random_terms <- function(fit) {
  terms <- as.list(fit$model$rows$random)
  names(terms) <- vapply(terms, `[[`, "", "group")
  terms[order(-vapply(terms, function(term) nlevels(term$factor), 1L))]
}

effects_matrix <- function(fit) {
  if (length(flat_map(random_terms(fit), `[[`, "parameters")) > 0) {
    abort("Random parameters enter through the curve, so they have no fixed matrix.")
  }
  blocks <- lapply(unname(random_terms(fit)), function(term) {
    size <- ncol(term$matrix)
    level <- rep(seq_len(nlevels(term$factor)), each = size)
    columns <- outer(as.integer(term$factor), level, `==`) * c(term$matrix)
    `colnames<-`(columns, levels(term$factor)[level])
  })
  do.call(cbind, c(list(matrix(0, nobs(fit), 0, dimnames = list(rownames(fit$frame)))), blocks))
}

# For each term, the lower Cholesky factor of Delta / sigma^2. chol() refuses a singular one.
relative_factors <- function(fit) {
  scatter <- VarCorr(fit)
  lapply(random_terms(fit), function(term) {
    effects <- colnames(term$matrix)
    rest <- scatter[[term$group]][effects, effects, drop = FALSE] / attr(scatter, "sc")^2
    least <- 1e-12 * diag(rest)
    factor <- 0 * rest
    for (j in seq_along(effects)) {
      if (rest[j, j] > least[j]) {
        factor[, j] <- rest[, j] / sqrt(rest[j, j])
        rest <- rest - tcrossprod(factor[, j])
      }
    }
    factor
  })
}
