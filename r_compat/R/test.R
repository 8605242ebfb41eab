# Tests of one hypothesis, as objects of class htest.

ellip_test <- function(fit, hypothesis, alternative = c("two.sided", "less", "greater"),
                       method = c("normalized", "published"), family = NULL,
                       nsim = 2000, seed = 1, n_jobs = 1) {
  fit <- as_fit(fit, family)
  found <- ask(
    "test", fit,
    hypothesis = check_hypothesis(hypothesis), alternative = python_side(match.arg(alternative)),
    method = match.arg(method), nsim = nsim, seed = seed_or_draw(seed), n_jobs = n_jobs
  )
  if (!is.null(found$bootstrap)) {
    return(bootstrap_htest(found$bootstrap, fit, found$notes))
  }
  values <- unlist(found$values)
  adjusted <- found$adjusted
  title <- if (adjusted) "Adjusted likelihood-ratio test" else "Likelihood-ratio test, NOT adjusted"
  new_htest(
    found, fit, paste0(title, " (", found$family, ", ", found$method, ")"), values[found$statistic],
    table = data.frame(value = values, p.value = unname(unlist(found$pvalues)[names(values)])),
    adjusted = adjusted,
    loglik = found$loglik,
    singular = found$singular
  )
}

ellip_bootstrap <- function(fit, hypothesis, nsim = 10000, seed = NULL, n_jobs = 1,
                            alternative = c("two.sided", "less", "greater"),
                            progress = interactive()) {
  fit <- as_fit(fit)
  found <- ask(
    "bootstrap", fit,
    hypothesis = check_hypothesis(hypothesis), alternative = python_side(match.arg(alternative)),
    nsim = nsim, seed = seed_or_draw(seed), n_jobs = n_jobs, progress = progress
  )
  bootstrap_htest(found, fit)
}

bootstrap_htest <- function(found, fit, notes = found$notes) {
  found$notes <- notes
  new_htest(
    found, fit, paste0("Parametric bootstrap test (", found$family, ")"),
    setNames(found$observed, found$statistic),
    std.error = found$se,
    nsim = found$nsim,
    failed = found$failed,
    seed = found$seed,
    replicates = found$replicates
  )
}

new_htest <- function(found, fit, title, statistic, ...) {
  refitted <- if (!is.null(fit$refitted)) paste0(", the ", fit$refitted, " fit refitted by ML")
  structure(
    list(
      statistic = statistic,
      parameter = c(df = found$df),
      p.value = found$pvalue,
      alternative = chartr("-", ".", found$alternative),
      method = title,
      data.name = paste0(fit$model$call$Formula, refitted),
      hypothesis = found$hypothesis,
      ...,
      loglik.null = found$loglik_null,
      converged = found$converged,
      notes = as.character(found$notes)
    ),
    class = c("ellip_test", "htest")
  )
}

print.ellip_test <- function(x, digits = getOption("digits"), ...) {
  shown <- x
  shown$data.name <- paste0(x$data.name, "\nnull hypothesis: ", x$hypothesis)
  shown$alternative <- switch(x$alternative,
    two.sided = NULL,
    paste("the left side is", x$alternative)
  )
  print(structure(shown, class = "htest"), digits = digits, ...)
  if (is.null(x$table)) {
    cat(sprintf(
      "%.0f replicates (%.0f failed, seed %.0f); Monte Carlo error of the p-value %.2g\n",
      x$nsim, x$failed, x$seed, x$std.error
    ))
  } else {
    table <- x$table[x$alternative == "two.sided" | !is.na(x$table$p.value), ]
    table$p.value <- format.pval(table$p.value, digits = max(1, digits - 3))
    print(table, digits = max(1, digits - 2))
  }
  print_notes(x$notes)
  invisible(x)
}

check_hypothesis <- function(hypothesis) {
  if (!is.character(hypothesis) || length(hypothesis) == 0) {
    abort(
      "A hypothesis is a text such as \"group\" or \"time = 0.5\", or several of them. ",
      "To compare two fits, use anova()."
    )
  }
  as.vector(hypothesis)
}

python_side <- function(alternative) chartr(".", "-", alternative)

# Drawn from R's generator, so that set.seed() governs a simulation.
seed_or_draw <- function(seed) seed %||% sample.int(.Machine$integer.max, 1)
