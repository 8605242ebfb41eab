# New responses from a fit, and the true size of its tests.

simulate.ellipmix <- function(object, nsim = 1, seed = NULL, params = NULL, ...,
                              re.form = NA, use.u = FALSE) { # nolint: object_name_linter.
  check_no_dots(...)
  if (check_flag(use.u) && !missing(re.form)) {
    abort("Give `re.form` or `use.u`, not both.")
  }
  seed <- seed_or_draw(seed)
  params <- named_values(params, "params")
  held <- if (use.u) NULL else re.form
  shift <- 0
  if (!is_population(held) && length(object$model$rows$random) > 0) {
    params <- without_effects(object, held, params)
    whole <- replace(object, "na.action", NULL)
    shift <- predict(whole, re.form = held, random.only = TRUE)
  }
  found <- ask("simulate", object, nsim = nsim, seed = seed, params = params)
  structure(as.data.frame(napredict(object$na.action, as.matrix(found) + shift)), seed = seed)
}

# The parameters at which no new effects are drawn, so that the predicted ones can be added.
without_effects <- function(fit, held, params) {
  if (!is.null(held) || !is.null(params) || summarize(fit)$family != "normal") {
    abort(
      "simulate() can hold all the random effects (re.form = NULL) or none (re.form = NA). ",
      "It holds them only at the estimates, and in the normal family."
    )
  }
  if (any(lengths(lapply(fit$spec$variances, own_covariates)) == 0)) {
    abort("simulate() cannot hold the random effects where the variance follows the fitted values.")
  }
  table <- as.data.frame(VarCorr(fit))
  names <- table$term[nzchar(table$effect)]
  as.list(setNames(numeric(length(names)), names))
}

ellip_calibrate <- function(fit, hypothesis, nsim = 2000, seed = NULL, n_jobs = 1,
                            alternative = c("two.sided", "less", "greater"),
                            method = "normalized", params = NULL, power_at = NULL,
                            progress = interactive(), methods = NULL, truth = NULL) {
  found <- ask(
    "calibrate", lapply(c(list(fit), if (!is.null(truth)) list(truth)), as_fit),
    hypothesis = check_hypothesis(hypothesis), nsim = nsim, seed = seed_or_draw(seed),
    n_jobs = n_jobs, alternative = python_side(match.arg(alternative)),
    method = method_name(method),
    params = named_values(params, "params"), power_at = named_values(power_at, "power_at"),
    progress = progress, methods = lapply(unname(methods), method_name)
  )
  discrepancy <- found$discrepancy
  kept <- c("hypothesis", "df", "method", "family", "nsim", "seed", "failed", "unavailable")
  structure(
    c(found[kept], list(
      alternative = chartr("-", ".", found$alternative),
      table = tidy_table(found$table),
      discrepancy = cbind(nominal = as.double(rownames(discrepancy)), tidy_table(discrepancy)),
      p.values = tidy_table(found$pvalues),
      power_at = found$power_at,
      truth = found$truth,
      notes = as.character(found$notes)
    )),
    class = "ellip_calibration"
  )
}

print.ellip_calibration <- function(x, ...) {
  warn_of_dots(...)
  writeLines(c(
    paste0("Simulated size of the tests, ", x$method, " method, ", x$family, " errors"),
    paste0("Hypothesis: ", x$hypothesis, " (", x$df, " df)"),
    if (x$alternative != "two.sided") paste("Alternative: the left side is", x$alternative),
    if (!is.null(x$truth)) paste("Samples from:", x$truth),
    sprintf("Replicates: %.0f (seed %.0f)", x$nsim, x$seed),
    sprintf("Not converged, so left out: %.0f; left unadjusted: %.0f", x$failed, x$unavailable),
    "\nRejections of the true hypothesis, in % (standard error), by nominal level:"
  ))
  print_rates(x$table, x$table$size, x$table$std.error)
  if (!is.null(x$power_at)) {
    cat("\nPower at ", x$power_at, ":\n", sep = "")
    print_rates(x$table, x$table$power, x$table$power.std.error)
  }
  print_notes(x$notes)
  invisible(x)
}

print_rates <- function(table, rates, errors) {
  margins <- list(unique(table$statistic), paste0(100 * unique(table$nominal), "%"))
  cells <- sprintf("%.1f (%.1f)", 100 * rates, 100 * errors)
  shown <- matrix(cells, length(margins[[1]]), byrow = TRUE, dimnames = margins)
  print(shown, quote = FALSE, right = TRUE, print.gap = 3)
}
