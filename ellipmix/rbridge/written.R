# The correlations that nlme has no class for, written out from their definitions.

# One group's matrix, from its stratum's `values` and its positions x, (rows, coordinates).
# `lags` are those that occur in the stratum.
written_matrix <- function(name, values, x, lags, options) {
  metric <- if (is.null(options$metric)) "euclidean" else options$metric
  apart <- as.matrix(dist(x, metric))
  u <- apart / values[1]
  visit <- x[, 1] + 1
  found <- switch(name,
    ar1 = values^round(apart),
    car1 = values^apart,
    cs = values + 0 * apart,
    unstructured = {
      whole <- diag((1 + sqrt(1 + 8 * length(values))) / 2) / 2
      whole[upper.tri(whole)] <- values
      (whole + t(whole))[visit, visit]
    },
    toeplitz = values[match(apart, lags)],
    antedependence = outer(visit, visit, Vectorize(function(a, b) {
      prod(values[min(a, b) - 1 + seq_len(abs(a - b))])
    })),
    arma = {
      is_ar <- seq_along(values) <= options$p
      ARMAacf(values[is_ar], values[!is_ar], max(apart, length(values)) + 1)[apart + 1]
    },
    exponential = exp(-u),
    gaussian = exp(-u^2),
    rational = 1 / (1 + u^2),
    spherical = (1 - 1.5 * u + 0.5 * u^3) * (u < 1),
    linear = pmax(1 - u, 0)
  )
  found <- matrix(found, nrow(x)) * if (isTRUE(options$nugget)) 1 - values[2] else 1
  diag(found) <- 1
  found
}

# nlme searches on the real line, so each parameter goes as the logit or the log of its range.
written_correlation <- function(correlation, start, form) {
  own <- correlation$written
  above <- (if (is.null(start)) own$start else start) - own$lower
  free <- ifelse(is.finite(own$upper), qlogis(pmin(above / (own$upper - own$lower), 1)), log(above))
  lags <- lapply(split(seq_along(own$stratum), own$stratum), function(rows) {
    sort(unique(unlist(tapply(own$x[rows, 1], correlation$group[rows], dist, simplify = FALSE))))
  })
  registerS3method("corMatrix", "ellipmix_written", written_matrices, asNamespace("nlme"))
  written <- c(own, list(lags = lags, options = correlation$options))
  class <- c("ellipmix_written", "corStruct")
  structure(free, formula = form, fixed = FALSE, written = written, class = class)
}

written_values <- function(object) {
  own <- attr(object, "written")
  free <- as.vector(object)
  own$lower + ifelse(is.finite(own$upper), (own$upper - own$lower) * plogis(free), exp(free))
}

# The covariate is each row's number in the problem.
written_matrices <- function(object, covariate = nlme::getCovariate(object), ...) {
  own <- attr(object, "written")
  values <- written_values(object)
  lapply(if (is.list(covariate)) covariate else list(covariate), function(rows) {
    stratum <- own$stratum[rows[1]]
    x <- own$x[rows, , drop = FALSE]
    tryCatch(
      {
        theirs <- values[own$parts[[stratum]]]
        found <- written_matrix(own$name, theirs, x, own$lags[[stratum]], own$options)
        chol(found)
        found
      },
      # Where it is no correlation matrix, one that fits no data turns the search back.
      error = function(error) 1 - 1e-9 + diag(1e-9, length(rows))
    )
  })
}
