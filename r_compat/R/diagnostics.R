# How far each group lies from the model, what a test owes to it, and which family fits best.

ellip_diagnostics <- function(fit) noted_table(ask("diagnostics", as_fit(fit)), "group")

ellip_influence <- function(fit, hypothesis, alternative = c("two.sided", "less", "greater"),
                            method = "auto", by = NULL) {
  found <- ask(
    "influence", as_fit(fit),
    hypothesis = check_hypothesis(hypothesis), alternative = python_side(match.arg(alternative)),
    method = method_name(method), by = by
  )
  noted_table(found, "group")
}

ellip_families <- function(fit, families = NULL) {
  noted_table(ask("compare_families", as_fit(fit), families = families), "family")
}
