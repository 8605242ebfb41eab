# A problem fitted by gls, lme, gnls or nlme.

fit_nlme <- function(problem, start) {
  engine <- if (is.null(problem$curve)) c("gls", "lme") else c("gnls", "nlme")
  engine <- engine[1 + (length(problem$random) > 0)]
  arguments <- c(
    engine_arguments(engine, problem, start),
    list(data = problem_frame(problem), control = nlme_control(engine, start))
  )
  if (!is.null(start) && identical(problem$correlation$kind, "corLin")) {
    arguments$control$opt <- "optim" # nlminb fails on a corner, where the maximum often lies.
  }
  arguments$correlation <- correlation_structure(problem, start)
  arguments$weights <- variance_structure(problem, start)
  run <- function() do.call(getExportedValue("nlme", engine), arguments)
  fit <- tryCatch(run(), error = function(error) {
    if (engine != "gnls" || is.null(start)) {
      stop(error)
    }
    arguments$control$nlsTol <<- 0.3
    warning("gnls converged only with nlsTol = 0.3, so it checks the coefficients loosely")
    run()
  })

  # The tables of summary() inflate ML standard errors by sqrt(N / (N - p)). For lme and nlme,
  # vcov() is free of that factor; for gls and gnls it is not, and nor is the sigma of gnls.
  mixed <- length(problem$random) > 0
  coefficients <- if (mixed) nlme::fixef(fit) else coef(fit)
  covariance <- vcov(fit) * if (mixed) 1 else to_ml(problem, fit)
  sigma2 <- fit$sigma^2 * if (engine == "gnls") to_ml(problem, fit) else 1
  scatter <- c(
    sigma2 * relative_deltas(problem, fit),
    sigma2,
    correlation_estimates(problem, fit),
    variance_estimates(problem, fit)
  )
  estimates(engine, fit, coefficients, covariance, scatter)
}

engine_arguments <- function(engine, problem, start) {
  if (engine == "gls") {
    return(list(model = linear_formula(problem), method = "ML"))
  }
  if (engine == "lme") {
    random <- random_structure(problem, start, function(z) reformulate(c("0", z)))
    return(list(fixed = linear_formula(problem), random = random, method = "ML"))
  }
  values <- curve_start(problem, start)
  if (engine == "gnls") {
    return(list(model = curve_formula(problem$curve), start = values))
  }
  constants <- function(names) as.formula(paste(paste(names, collapse = " + "), "~ 1"))
  list(
    model = curve_formula(problem$curve), fixed = constants(names(values)), method = "ML",
    start = c(list(fixed = values), effects_start(problem, start)),
    random = random_structure(problem, start, function(z) constants(paste0("b", z)))
  )
}

# From effects of zero, nlme's first turn can shrink Delta to a singular matrix for good.
effects_start <- function(problem, start) {
  if (length(start$effects) == 0 || length(terms_by_level(problem)) > 1) {
    return(NULL)
  }
  effects <- do.call(cbind, start$effects)
  names <- unlist(lapply(seq_along(problem$random), effect_names, problem = problem))
  dimnames(effects) <- list(seq_len(nrow(effects)) - 1, paste0("b", names))
  list(random = effects)
}

# One list serves the four functions, each of which reads its own entries.
nlme_control <- function(engine, start) {
  list(
    maxIter = 200, msMaxIter = 500, msMaxEval = 2000, niterEM = if (is.null(start)) 25 else 0,
    nlsTol = 1e-2, pnlsTol = 1e-4, tolerance = 1e-7, apVar = FALSE, allow.n.lt.q = TRUE,
    # Near a singular Delta the others never claim convergence, yet their last point is of use.
    # That of a failed gnls is not: it pairs old coefficients with a new likelihood.
    returnObject = engine != "gnls"
  )
}

# For each level of grouping, outermost first, its terms. The first of them names its factor.
terms_by_level <- function(problem) {
  level <- vapply(problem$random, function(term) term$level, 0)
  terms <- split(seq_along(level), level)
  setNames(terms, sprintf("g%d", vapply(terms, min, 0L)))
}

random_structure <- function(problem, start, as_form) {
  block <- function(term) {
    form <- as_form(effect_names(problem, term))
    pattern <- problem$random[[term]]$pattern
    pd <- getExportedValue("nlme", if (pattern == "pdSymm") "pdLogChol" else pattern)
    if (is.null(start)) {
      return(pd(form))
    }
    names <- all.vars(form)
    pd(structure(start$deltas[[term]], dimnames = list(names, names)), form)
  }
  lapply(terms_by_level(problem), function(terms) {
    if (length(terms) == 1) block(terms) else nlme::pdBlocked(lapply(terms, block))
  })
}

relative_deltas <- function(problem, fit) {
  levels <- terms_by_level(problem)
  deltas <- list()
  for (level in names(levels)) {
    whole <- nlme::pdMatrix(fit$modelStruct$reStruct[[level]])
    for (term in levels[[level]]) {
      own <- match(effect_names(problem, term), sub("^b", "", rownames(whole)))
      position <- problem$random[[term]]$position
      deltas[[term]] <- whole[own, own][match(seq_len(max(position)), position)]
    }
  }
  unlist(deltas)
}
