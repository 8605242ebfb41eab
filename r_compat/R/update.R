# The same call with some arguments changed. The others keep the values that they had, whatever
# their names mean where update() is called.

update.ellipmix <- function(object, formula., ..., evaluate = TRUE) { # nolint: object_name_linter.
  check_written(object, "update()")
  changes <- as.list(match.call(expand.dots = FALSE)$...)
  if (length(changes) > 0 && (is.null(names(changes)) || !all(nzchar(names(changes))))) {
    abort("Name each argument that update() is to change, as in family = \"student(4)\".")
  }
  if (!missing(formula.)) {
    changes$formula <- updated_formula(object, formula.)
  }
  call <- as.list(object$call)
  call[names(changes)] <- changes
  call <- as.call(Filter(Negate(is.null), call))
  if (!evaluate) {
    return(call)
  }
  caller <- parent.frame()
  kept <- object$given %||% list(formula = object$formula)
  if (!"data" %in% names(changes)) {
    kept$data <- current_data(object)
  }
  updated <- fit_with(call, kept[setdiff(names(kept), names(changes))], caller)
  updated$home <- if ("data" %in% names(changes)) {
    home_of(caller, environment(updated$formula))
  } else {
    object$home
  }
  updated
}

# The fit of a call, with `values` in place of some of its arguments.
fit_with <- function(call, values, env) {
  run <- as.list(call)
  run[[1]] <- quote(ellipmix::ellipmix)
  run[names(values)] <- lapply(names(values), function(name) call("[[", quote(.values), name))
  fit <- eval(as.call(run), list(.values = values), env)
  fit$call <- call
  fit$home <- NULL
  fit
}

# Where `data` was evaluated, if the fit can refer to that place without saving more than it does.
home_of <- function(caller, formula_env) {
  if (identical(caller, globalenv()) || identical(caller, formula_env)) {
    list(env = caller, session = tempdir())
  }
}

# As after lm(), a user may add a column to the data or correct a value, and then update.
current_data <- function(fit) {
  own <- fit$given$data
  env <- if (is.null(fit$given)) { # Release 0.1 kept neither the data nor their place.
    environment(fit$formula)
  } else if (identical(fit$home$session, tempdir())) {
    fit$home$env
  }
  now <- if (!is.null(env)) tryCatch(eval(fit$call$data, env), error = function(error) NULL)
  read <- intersect(names(fit$data), names(own))
  if (!is.list(now) || !all(read %in% names(now))) {
    return(own)
  }
  if (!is.null(own) && !identical(as.list(now)[read], as.list(own)[read])) {
    caution(
      short_label(fit$call$data), " has changed since the fit, and update() took it as ",
      "it is now. To say which you mean, give `data`: nlme::getData(fit) has the fit's own."
    )
  }
  now
}

getData.ellipmix <- function(object) { # nolint: object_name_linter.
  object$given$data %||% object$data
}

# update.formula() would simplify a nonlinear mean as if it were a sum of terms.
updated_formula <- function(fit, new) {
  old <- fit$given$formula %||% fit$formula # step() overwrites the latter, without its bars.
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
