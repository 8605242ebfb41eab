# The same call with some arguments changed.

update.ellipmix <- function(object, formula., ..., evaluate = TRUE) { # nolint: object_name_linter.
  call <- object$call
  if (!missing(formula.)) {
    call$formula <- updated_formula(object, formula.)
  }
  changes <- match.call(expand.dots = FALSE)$...
  if (length(changes) > 0 && (is.null(names(changes)) || !all(nzchar(names(changes))))) {
    abort("Name each argument that update() is to change, as in family = \"student(4)\".")
  }
  call <- as.list(call)
  call[names(changes)] <- changes
  call <- as.call(Filter(Negate(is.null), call))
  if (evaluate) eval(call, parent.frame()) else call
}

# update.formula() would simplify a nonlinear mean as if it were a sum of terms.
updated_formula <- function(fit, new) {
  old <- fit$formula
  if (!inherits(new, "formula")) {
    abort("The new formula must be a formula, such as . ~ . - group, without quotes.")
  }
  if (is_linear(fit)) {
    if ("." %in% all.vars(old)) {
      bars <- lapply(split_bars(old[[3]])$bars, function(bar) call("(", bar))
      old[[3]] <- sum_of(c(terms(fit)[[3]], bars))
    }
    return(update(old, new))
  }
  left <- if (length(new) == 3) substitute_dot(new[[2]], old[[2]]) else old[[2]]
  as_formula(substitute_dot(new[[length(new)]], old[[3]]), environment(old), left)
}
