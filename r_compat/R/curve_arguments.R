# The arguments of ellipmix() that speak of a curve's parameters, in nlme's spellings.

# A named list, or with `by_position` an unnamed one that has a value for each coefficient.
start_values <- function(start, by_position) {
  if (is.list(start) && identical(names(start), "fixed") && length(start$fixed) > 1) {
    start <- start$fixed
  }
  is_named <- length(setdiff(names(start), "")) == length(start)
  by_position <- by_position && !is_named
  values <- if (by_position) as.list(unname(unlist(start))) else named_values(start, "start")
  if (!all(vapply(values, are_finite, TRUE))) {
    abort("`start` must give each parameter a finite number, as in c(Vm = 200, K = 0.05).")
  }
  lapply(values, as.double)
}

are_finite <- function(x) is.numeric(x) && length(x) > 0 && all(is.finite(x))

bound_values <- function(bounds) {
  is_pair <- function(x) length(x) == 2 && is.numeric(x)
  if (!is.null(bounds) && (!is.list(bounds) || !all(vapply(bounds, is_pair, TRUE)))) {
    abort("`bounds` must have a lower and an upper end for each, as in list(K = c(0, Inf)).")
  }
  lapply(named_values(bounds, "bounds"), function(x) ifelse(is.na(x), c(-Inf, Inf), x))
}

is_two_sided <- function(x) inherits(x, "formula") && length(x) == 3

has_covariates <- function(formula) {
  length(variables_of(formula)) > 0 || attr(terms(formula), "intercept") == 0
}

# The one-sided formula of each parameter that Asym + lrc ~ arm names, or a list of such.
parameter_sides <- function(formulas, env) {
  flat_map(c(formulas), function(formula) {
    named <- if (is_two_sided(formula)) summands(formula[[2]])
    if (length(named) == 0 || !all(vapply(named, is.name, TRUE))) {
      abort("A parameter's formula names parameters and then covariates, as in Asym + lrc ~ arm.")
    }
    if (length(split_bars(formula[[3]])$bars) > 0) {
      abort("Give random effects in `random`, as in ", label_of(named[[1]]), " ~ 1 | subject.")
    }
    side <- as_formula(formula[[3]], env)
    if (!is.null(attr(terms(side), "offset"))) {
      abort("A parameter has no offset. Add it to the parameter in the curve itself.")
    }
    setNames(rep(list(side), length(named)), vapply(named, label_of, ""))
  })
}

summands <- function(x) {
  x <- without_parentheses(x)
  if (is_call(x, "+") && length(x) == 3) c(summands(x[[2]]), summands(x[[3]])) else list(x)
}

covariate_sides <- function(parameters, env) {
  if (is.list(parameters) && !is.null(names(parameters))) { # The names are the left sides.
    parameters <- Map(names(parameters), parameters, f = function(name, side) {
      if (is_one_sided(side) && nzchar(name)) as_formula(side[[2]], env, as.name(name)) else side
    })
  }
  sides <- parameter_sides(parameters, env)
  for (name in names(sides)[duplicated(names(sides))]) {
    abort("`parameters` has two formulas for ", name, ". Join them in one.")
  }
  sides
}

sides_label <- function(sides) {
  right <- vapply(sides, function(side) label_of(side[[2]]), "")
  left <- tapply(names(sides), factor(right, unique(right)), paste, collapse = " + ")
  toString(sprintf("%s ~ %s", left, names(left)))
}
