# A problem fitted by lmer, or by lm or nls if it has no random effects; and its F tests.

fit_lme4 <- function(problem, start) {
  if (length(problem$random) == 0) {
    return(fit_least_squares(problem, start))
  }
  fit <- run_lmer(problem, start, reml = FALSE)
  deltas <- lme4::VarCorr(fit)[numbered("g", length(problem$random))]
  scatter <- c(unlist(lapply(deltas, packed)), sigma(fit)^2)
  estimates("lmer", fit, lme4::fixef(fit), vcov(fit), scatter)
}

fit_least_squares <- function(problem, start) {
  frame <- problem_frame(problem)
  arguments <- list(data = frame, weights = 1 / frame$v)
  if (is.null(problem$curve)) {
    engine <- "lm"
    arguments$formula <- linear_formula(problem)
  } else {
    engine <- "nls"
    arguments$formula <- curve_formula(problem$curve)
    arguments$start <- curve_start(problem, start)
    arguments$control <- list(maxiter = 500, tol = 1e-6, warnOnly = TRUE)
  }
  fit <- do.call(engine, arguments)
  factor <- to_ml(problem, fit)
  estimates(engine, fit, coef(fit), vcov(fit) * factor, sigma(fit)^2 * factor)
}

run_lmer <- function(problem, start, reml) {
  frame <- problem_frame(problem)
  bars <- vapply(seq_along(problem$random), function(j) {
    sprintf("(0 + %s | g%d)", paste(effect_names(problem, j), collapse = " + "), j)
  }, "")
  # With its default optimiser and tolerances, lmer stops too early for a close comparison.
  control <- lme4::lmerControl(
    optimizer = "bobyqa", optCtrl = list(rhobeg = 0.02, rhoend = 1e-9, maxfun = 1e5),
    calc.derivs = FALSE, check.nobs.vs.nRE = "ignore", check.scaleX = "ignore",
    check.rankX = "stop.deficient"
  )
  arguments <- list(
    linear_formula(problem, bars),
    data = frame, REML = reml, weights = 1 / frame$v, control = control
  )
  if (!is.null(start)) {
    factors <- lapply(start$deltas, function(delta) t(chol(delta)))
    names(factors) <- numbered("g", length(factors))
    in_lmer_order <- factors[names(do.call(lme4::lFormula, arguments)$reTrms$cnms)]
    arguments$start <- unlist(lapply(in_lmer_order, function(l) l[lower.tri(l, diag = TRUE)]))
  }
  # do.call puts the data into the call, which lmerTest evaluates again.
  do.call(lme4::lmer, arguments)
}

# Each test is of contrasts %*% beta = 0 in a problem without weights, and gives F and its ddf.

kenward_roger <- function(problem, contrasts) {
  fit <- run_lmer(problem, NULL, reml = TRUE)
  test <- pbkrtest::KRmodcomp(fit, contrasts)$test["Ftest", ]
  list(test = c(test$stat, test$ddf, test$p.value))
}

satterthwaite <- function(problem, contrasts) {
  fit <- lmerTest::as_lmerModLmerTest(run_lmer(problem, NULL, reml = TRUE))
  test <- lmerTest::contestMD(fit, contrasts, ddf = "Satterthwaite")
  list(test = c(test[["F value"]], test$DenDF, test[["Pr(>F)"]]))
}

exact_f <- function(problem, contrasts) {
  fit <- lm(linear_formula(problem), problem_frame(problem))
  gap <- contrasts %*% coef(fit)
  value <- sum(gap * solve(contrasts %*% vcov(fit) %*% t(contrasts), gap)) / length(gap)
  ddf <- df.residual(fit)
  list(test = c(value, ddf, pf(value, length(gap), ddf, lower.tail = FALSE)))
}
