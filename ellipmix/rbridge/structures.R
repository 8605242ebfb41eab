# A problem's correlation and variance functions as nlme's objects, and their estimates.

correlation_structure <- function(problem, start) {
  correlation <- problem$correlation
  kind <- correlation$kind
  if (is.null(kind)) {
    return(NULL)
  }
  groups <- c(names(terms_by_level(problem)), if (correlation$own_level) "cluster")
  position <- if (kind == "corCompSymm") "1" else paste(position_names(problem), collapse = " + ")
  form <- as.formula(paste("~", position, "|", paste(groups, collapse = "/")))
  if (kind == "corWritten") {
    return(written_correlation(correlation, start$correlation, form))
  }
  arguments <- c(list(form = form), correlation$options)
  # At its default of 0, an AR(1) with only even lags has no gradient.
  arguments$value <- if (is.null(start) && kind == "corAR1") 0.1 else start$correlation
  if (kind == "corSymm" && !is.null(start)) {
    arguments$value[symmetric_order(problem)] <- start$correlation
  }
  do.call(getExportedValue("nlme", kind), arguments)
}

# corSymm lists its lower triangle by columns, and ellipmix by rows.
symmetric_order <- function(problem) {
  places <- diag(max(problem$correlation$x))
  places[lower.tri(places)] <- seq_len(sum(lower.tri(places)))
  packed(t(places), diag = FALSE)
}

correlation_estimates <- function(problem, fit) {
  structure <- fit$modelStruct$corStruct
  if (is.null(structure)) {
    return(NULL)
  }
  if (problem$correlation$kind == "corWritten") {
    return(written_values(structure))
  }
  values <- coef(structure, unconstrained = FALSE)
  if (problem$correlation$kind == "corSymm") values[symmetric_order(problem)] else values
}

# The strata are 1, 2, ... Naming the values of the others makes the first varIdent's reference.
free_strata <- function(variance) {
  strata <- if (!is.null(variance$strata)) as.character(seq_len(max(variance$strata)))
  if (variance$kind == "varIdent") strata[-1] else strata
}

variance_structure <- function(problem, start) {
  parts <- lapply(seq_along(problem$variances), function(j) {
    variance <- problem$variances[[j]]
    strata <- free_strata(variance)
    covariate <- if (variance$kind == "varIdent") "1" else paste0("s", j)
    if (variance$own_fit) {
      covariate <- if (is.null(problem$offset)) "fitted(.)" else "I(fitted(.) + known)"
    }
    form <- reformulate(paste0(covariate, if (length(strata) > 0) paste0(" | b", j)))
    values <- if (is.null(start)) variance$typical else start$variances[[j]]
    values <- matrix(values, ncol = max(length(strata), 1))
    arguments <- lapply(seq_len(nrow(values)), function(k) setNames(values[k, ], strata))
    do.call(getExportedValue("nlme", variance$kind), c(arguments, list(form = form)))
  })
  if (any(problem$known_variance != 1)) {
    parts <- c(parts, list(nlme::varFixed(~v)))
  }
  if (length(parts) > 1) do.call(nlme::varComb, parts) else if (length(parts) == 1) parts[[1]]
}

variance_estimates <- function(problem, fit) {
  parts <- fit$modelStruct$varStruct
  if (!inherits(parts, "varComb")) {
    parts <- list(parts)
  }
  unlist(lapply(seq_along(problem$variances), function(j) {
    strata <- free_strata(problem$variances[[j]])
    values <- coef(parts[[j]], unconstrained = FALSE, allCoef = TRUE)
    if (is.null(problem$variances[[j]]$strata)) values else c(rbind(values)[, strata])
  }))
}
