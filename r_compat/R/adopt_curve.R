# A fit of nls(), gnls() or nlme(), read for adopt.R.

adopt_nls <- function(fit) {
  formula <- formula(fit)
  estimates <- coef(fit)
  if (identical(fit$call$algorithm, "plinear") || is.numeric(formula[[2]])) {
    abort(
      "This nls fit has a formula that leaves out its response or its linear parameters. ",
      "Write the whole curve, and fit that."
    )
  }
  # nls keeps its rows, its constants and its parameters in one environment.
  names <- all.vars(formula)
  names <- names[!names %in% names(estimates) & !paste0(names, 1) %in% names(estimates)]
  kept <- mget(names, fit$m$getEnv(), inherits = TRUE)
  by_row <- vapply(kept, NROW, 0) == length(fit$m$resid())
  environment(formula) <- list2env(kept[!by_row], parent = environment(formula))
  data <- list2DF(kept[by_row])
  bounds <- nls_bounds(fit)
  found <- adopt_curve(fit, formula, data, inside_bounds(estimates, bounds), bounds = bounds)
  found$frame[["(weights)"]] <- fit$weights
  found$peer <- list(
    coefficients = estimates, residual = deviance(fit) / nrow(data),
    loglik = as.double(logLik(fit)), reml = FALSE
  )
  found
}

adopt_gnls <- function(fit) {
  data <- nlme_data(fit, names(fit$fitted))
  found <- adopt_curve(fit, formula(fit), data, coef(fit), fit$call$params, nlme_spec(fit))
  # Alone among nlme's fits by maximum likelihood, it divides by N - p.
  sigma <- fit$sigma * sqrt(1 - length(coef(fit)) / nrow(data))
  c(found, list(peer = nlme_peer(fit, found$spec, found$frame, sigma)))
}

adopt_nlme <- function(fit) {
  data <- nlme_data(fit, rownames(fit$groups))
  structures <- rev(unclass(fit$modelStruct$reStruct))
  data[names(structures)] <- lapply(data[names(structures)], as_levels)
  terms <- parameter_terms(structures, NULL, environment(formula(fit)))
  found <- adopt_curve(fit, formula(fit), data, fixef(fit), fit$call$fixed, nlme_spec(fit), terms)
  c(found, list(peer = nlme_peer(fit, found$spec, found$frame)))
}

# `parameters` is the argument as the fit's call holds it, and `terms` are its random terms.
adopt_curve <- function(fit, formula, data, start, parameters = NULL, spec = NULL, terms = list(),
                        bounds = NULL) {
  env <- environment(formula)
  curve <- read_curve(formula[[3]], start, eval(parameters, env), bounds, data, env)
  random <- flat_map(terms, function(term) c(variables_of(term$effects), term$groups))
  read <- c(curve_variables(curve), random, residual_expressions(spec))
  frame <- joint_frame(formula[[2]], read, data, env, list(na.action = na.pass))
  contrasts <- lapply(fit[["contrasts"]], with_level_names)
  list(
    source = class(fit)[1],
    frame = structure(frame, na.action = fit$na.action),
    data = data,
    mean = nonlinear_mean(curve, frame, contrasts, env),
    random = lapply(terms, function(term) parameter_effects(term, frame, contrasts)$record),
    spec = spec
  )
}

# nlme names the coefficients of treatment contrasts by level, but stores the contrasts by number.
with_level_names <- function(contrasts) {
  if (is.matrix(contrasts) && identical(c(contrasts), c(diag(nrow(contrasts))[, -1]))) {
    colnames(contrasts) <- rownames(contrasts)[-1]
  }
  contrasts
}

# Of the algorithm "port", which takes them by position.
nls_bounds <- function(fit) {
  if (!identical(fit$call$algorithm, "port")) {
    return(NULL)
  }
  ends <- function(given, otherwise) {
    rep_len(as.double(eval(given %||% otherwise, environment(formula(fit)))), length(coef(fit)))
  }
  pairs <- setNames(Map(c, ends(fit$call$lower, -Inf), ends(fit$call$upper, Inf)), names(coef(fit)))
  pairs <- Filter(function(pair) any(is.finite(pair)), pairs)
  if (length(pairs) > 0) pairs
}

# port stops on a bound, and a start must lie within them.
inside_bounds <- function(estimates, bounds) {
  for (name in names(bounds)) {
    ends <- bounds[[name]]
    step <- 0.01 * min(diff(ends), max(abs(estimates[[name]]), 0.01))
    estimates[[name]] <- estimates[[name]] + step * sum(c(1, -1) * (estimates[[name]] == ends))
  }
  estimates
}

# A curve with each call of a function of the user's replaced by its value, where the function is
# a series of assignments, as those of deriv() are. Its gradient is not needed.
written_out <- function(x, env, depth = 0) {
  if (!is.call(x)) {
    return(x)
  }
  x <- as.call(c(x[[1]], lapply(as.list(x)[-1], written_out, env, depth)))
  f <- if (is.name(x[[1]])) get0(as.character(x[[1]]), env, mode = "function")
  is_own <- is.function(f) && !is.primitive(f) && !isNamespace(environment(f))
  value <- if (is_own && depth < 10) value_of(f, x)
  if (is.null(value)) x else call("(", written_out(value, env, depth + 1))
}

# NULL unless the function is that simple, and reads nothing but its arguments.
value_of <- function(f, call) {
  given <- utils::modifyList(as.list(formals(f)), as.list(match.call(f, call))[-1])
  known <- lapply(Filter(function(x) !identical(x, substitute()), given), function(x) call("(", x))
  steps <- if (is_call(body(f), "{")) as.list(body(f))[-1] else list(body(f))
  last <- steps[[length(steps)]]
  value <- function(x) {
    if (all(all.vars(x) %in% c(names(known), "pi"))) do.call(substitute, list(x, known))
  }
  for (step in steps[-length(steps)]) {
    if (!is_call(step, c("<-", "="))) {
      return(NULL)
    }
    if (is.name(step[[2]])) {
      found <- value(step[[3]])
      known[[as.character(step[[2]])]] <- if (!is.null(found)) call("(", found)
    } else if (!is_call(step[[2]], "attr")) { # What is changed in parts is no longer known.
      known[[all.vars(step[[2]])[1]]] <- NULL
    }
  }
  value(if (is_call(last, "return")) last[[2]] else last)
}
