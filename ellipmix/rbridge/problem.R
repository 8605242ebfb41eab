# From a `Problem` of _problem.py to a data frame and formulas. Every name in them is made here.

numbered <- function(prefix, count) sprintf("%s%d", prefix, seq_len(count))

effect_names <- function(problem, term) {
  numbered(sprintf("z%d_", term), ncol(problem$random[[term]]$z))
}

# y, the known variance v, x1.., for each random term j its zj_1.. and its groups gj, the
# correlation's position1.. and cluster, and for each variance function its sj and strata bj.
problem_frame <- function(problem) {
  frame <- data.frame(y = problem$y, v = problem$known_variance)
  frame[numbered("x", ncol(problem$x))] <- as.data.frame(problem$x)
  frame$known <- problem$offset
  for (j in seq_along(problem$random)) {
    frame[effect_names(problem, j)] <- as.data.frame(problem$random[[j]]$z)
    frame[[paste0("g", j)]] <- factor(problem$random[[j]]$group)
  }
  for (j in seq_along(problem$variances)) {
    frame[[paste0("s", j)]] <- problem$variances[[j]]$x
    frame[[paste0("b", j)]] <- problem$variances[[j]]$strata
  }
  if (!is.null(problem$correlation)) {
    frame[position_names(problem)] <- as.data.frame(problem$correlation$x)
    frame$cluster <- factor(problem$correlation$group)
    frame <- frame[order(frame$cluster, frame$position1), ]
  }
  frame
}

position_names <- function(problem) numbered("position", ncol(problem$correlation$x))

linear_formula <- function(problem, bars = NULL) {
  reformulate(c("0", numbered("x", ncol(problem$x)), bars), "y")
}

# A tree is a number, a generated name, or a list of a function's name and its arguments.
as_expression <- function(tree) {
  if (is.list(tree)) {
    as.call(lapply(tree, as_expression))
  } else if (is.character(tree)) {
    as.name(tree)
  } else {
    tree
  }
}

curve_formula <- function(tree) as.formula(call("~", quote(y), as_expression(tree)))

curve_start <- function(problem, start) {
  values <- if (is.null(start)) problem$curve_start else start$coefficients
  setNames(values, numbered("p", length(values)))
}

# Read by columns, the upper triangle has the order of ellipmix's parameters.
packed <- function(matrix, diag = TRUE) matrix[upper.tri(matrix, diag = diag)]

# `scatter` has the order of ellipmix's parameters: each Delta, sigma^2, correlation, variances.
estimates <- function(engine, fit, coefficients, covariance, scatter) {
  list(
    engine = engine,
    loglik = as.numeric(logLik(fit)),
    coefficients = as.numeric(coefficients),
    se = sqrt(as.numeric(diag(as.matrix(covariance)))),
    scatter = as.numeric(scatter)
  )
}

# lm, nls, gls and gnls divide by N - p in places where maximum likelihood divides by N.
to_ml <- function(problem, fit) 1 - length(coef(fit)) / length(problem$y)
