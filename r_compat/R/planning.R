# Equivalence, and the power of the next study.

ellip_equivalence <- function(fit, which, margins, level = 0.9, method = "auto") {
  if (is.numeric(margins) && length(margins) == 2) {
    margins <- ifelse(is.na(margins), c(-Inf, Inf), margins)
  }
  fit <- as_fit(fit)
  found <- ask(
    "equivalence", fit,
    which = check_hypothesis(which), margins = unname(margins), level = level,
    method = method_name(method)
  )
  margins <- unlist(found$margins)
  tests <- unique(vapply(found$tests, `[[`, "", "method"))
  kind <- if (all(is.finite(margins))) "Equivalence" else "Non-inferiority"
  structure(
    list(
      p.value = found$pvalue,
      conf.int = structure(c(found$lower, found$upper), conf.level = level),
      estimate = setNames(found$estimate, found$quantity),
      alternative = paste(
        found$quantity, "is", paste(
          paste(c("above", "below"), signif(margins, 5))[is.finite(margins)],
          collapse = " and "
        )
      ),
      method = paste0(kind, " test (", toString(tests), ")"),
      data.name = fit$model$call$Formula,
      margins = margins,
      notes = as.character(found$notes)
    ),
    class = c("ellip_equivalence", "htest")
  )
}

print.ellip_equivalence <- function(x, ...) {
  NextMethod()
  print_notes(x$notes)
  invisible(x)
}

ellip_power <- function(fit, hypothesis, groups = NULL, at = NULL, target = NULL, alpha = 0.05,
                        alternative = c("two.sided", "less", "greater"), method = "auto",
                        nsim = 1000, seed = 1, n_jobs = 1, progress = interactive()) {
  found <- ask(
    "power", as_fit(fit),
    hypothesis = check_hypothesis(hypothesis), groups = groups, at = named_values(at, "at"),
    target = target, alpha = alpha, alternative = python_side(match.arg(alternative)),
    method = method_name(method), nsim = nsim, seed = seed_or_draw(seed), n_jobs = n_jobs,
    progress = progress
  )
  table <- noted_table(found, "groups")
  table$groups <- as.integer(table$groups)
  structure(
    table,
    needed = attr(found, "needed"), target = target, class = c("ellip_power", class(table))
  )
}

plot.ellip_power <- function(x, ...) {
  draw_axes(x$groups, 0:1, list(xlab = "Groups in all", ylab = "Power"), list(...))
  graphics::abline(h = attr(x, "target"), col = ink[["guide"]], lty = 2)
  graphics::segments(
    x$groups, x$power - 2 * x$std.error, y1 = x$power + 2 * x$std.error, col = ink[["main"]]
  )
  graphics::lines(x$groups, x$power, type = "o", pch = 16, col = ink[["main"]])
  invisible(x)
}
