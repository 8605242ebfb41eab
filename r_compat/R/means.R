# Marginal means and their contrasts.

ellip_means <- function(fit, factor = NULL, by = NULL, at = NULL,
                        weights = c("equal", "proportional"), slope = NULL,
                        scale = c("link", "response"), level = 0.95, adjust = "none",
                        method = "auto", parameter = NULL) {
  found <- ask_on_grid(
    "means", as_fit(fit), at,
    factor = as.list(factor), by = as.list(by), weights = match.arg(weights), slope = slope,
    scale = match.arg(scale), level = level, adjust = adjust, method = method_name(method),
    parameter = parameter
  )
  labelled_table(found)
}

ellip_contrasts <- function(fit, factor, kind = "pairwise", by = NULL, reference = NULL, at = NULL,
                            weights = c("equal", "proportional"), slope = NULL,
                            scale = c("link", "response"), level = 0.95,
                            alternative = c("two.sided", "less", "greater"), adjust = NULL,
                            method = "auto", parameter = NULL) {
  by_name <- function(values) if (is.null(names(values))) values else as.list(values)
  found <- ask_on_grid(
    "contrasts", as_fit(fit), at,
    factor = as.list(factor), kind = if (is.list(kind)) lapply(kind, by_name) else kind,
    by = as.list(by), reference = by_name(reference), weights = match.arg(weights), slope = slope,
    scale = match.arg(scale), level = level, alternative = python_side(match.arg(alternative)),
    adjust = adjust, method = method_name(method),
    parameter = parameter
  )
  labelled_table(found)
}

ellip_pairwise <- function(fit, factor, at = NULL,
                           adjust = c("tukey", "bonferroni", "holm", "none"), level = 0.95,
                           method = "auto", parameter = NULL) {
  if (!is_string(factor)) {
    abort("`factor` must be the name of one factor of the model, such as \"group\".")
  }
  found <- ask_on_grid(
    "pairwise", as_fit(fit), at,
    factor = factor, adjust = match.arg(adjust), level = level, method = method_name(method),
    parameter = parameter
  )
  noted_table(found, "contrast")
}

# The user's columns come first, and keep their names.
labelled_table <- function(found) {
  table <- noted_table(found, NULL)
  labels <- seq_len(match("estimate", names(found)) - 1)
  names(table)[labels] <- names(found)[labels]
  table
}
