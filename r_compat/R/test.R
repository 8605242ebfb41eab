# Tests of one hypothesis, as objects of class htest.

ellip_test <- function(fit, hypothesis, alternative = c("two.sided", "less", "greater"),
                       method = "auto", family = NULL,
                       nsim = 2000, seed = 1, n_jobs = 1) {
  fit <- as_fit(fit, family)
  alternative <- python_side(match.arg(alternative))
  run <- function(...) {
    ask(..., method = method_name(method), nsim = nsim, seed = seed_or_draw(seed), n_jobs = n_jobs)
  }
  if (is_model(hypothesis)) {
    if (alternative != "two-sided") {
      abort("A comparison of two fits has no side. For one, name the coefficient in `hypothesis`.")
    }
    fits <- by_size(list(fit, as_fit(hypothesis, family)))
    fit <- fits[[2]]
    found <- run("compare", fits)
  } else {
    found <- run("test", fit, hypothesis = check_hypothesis(hypothesis), alternative = alternative)
  }
  values <- unlist(found$values)
  if (!"LR*" %in% names(values)) {
    return(bootstrap_htest(found$bootstrap, fit, found$notes))
  }
  title <- paste0(found$title, " (", found$family, ")")
  if (found$method %in% c("normalized", "published")) {
    plain <- "Likelihood-ratio test, NOT adjusted"
    kind <- if (found$adjusted) "Adjusted likelihood-ratio test" else plain
    title <- paste0(kind, " (", found$family, ", ", found$method, ")")
  }
  new_htest(
    found, fit, title, values[found$statistic],
    table = data.frame(value = values, p.value = unname(unlist(found$pvalues)[names(values)])),
    adjusted = found$adjusted,
    test = found$method,
    reason = found$reason,
    checks = setNames(found$checks, "p.value"),
    footer = unlist(c(found$checked, found$used)),
    std.error = found$bootstrap$se,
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
  refitted <- if (!is.null(fit$refitted)) {
    paste0(", the ", fit$refitted, " fit refitted", if (is.null(found$ddf)) " by ML")
  }
  structure(
    list(
      statistic = statistic,
      parameter = c(df = found$df, ddf = found$ddf),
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
    table <- x$table
    table$p.value <- format.pval(table$p.value, digits = max(1, digits - 3), na.form = "")
    print(table, digits = max(1, digits - 2))
    print_lines(x$footer)
  }
  print_notes(x$notes)
  invisible(x)
}

is_model <- function(x) isS4(x) || (is.list(x) && is.object(x) && !is.data.frame(x))

check_hypothesis <- function(hypothesis) {
  if (!is.character(hypothesis) || length(hypothesis) == 0) {
    abort(
      "A hypothesis is a text such as \"group\" or \"time = 0.5\", or several of them. ",
      "To compare two fits, use ellip_test(larger, smaller)."
    )
  }
  as.vector(hypothesis)
}

# As match.arg() would take it, also from a program that passes on the choices of release 0.1.
method_name <- function(method) {
  methods <- c(
    "auto", "normalized", "published", "exact", "sign-flip", "kenward-roger", "satterthwaite",
    "bootstrap"
  )
  if (identical(method, methods[2:3])) {
    return(method[1])
  }
  found <- if (is.null(method)) 1 else if (is_string(method)) pmatch(tolower(method), methods)
  if (!isTRUE(found > 0)) {
    abort("`method` must be one of ", toString(dQuote(methods, FALSE)), ".")
  }
  methods[found]
}

# lmerTest names its F tests in `ddf`.
method_or_ddf <- function(method, ddf) {
  if (is.null(ddf)) {
    return(method_name(method))
  }
  if (!identical(method, "auto")) {
    abort("Give `method` or lmerTest's name for it, not both.")
  }
  choice_of(tolower(ddf), c("satterthwaite", "kenward-roger"))
}

python_side <- function(alternative) chartr(".", "-", alternative)

# Drawn from R's generator, so that set.seed() governs a simulation.
seed_or_draw <- function(seed) seed %||% sample.int(.Machine$integer.max, 1)
