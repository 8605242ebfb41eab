# The random parameters of a curve, in the spellings of nlme and of lme4's nlmer.

# Whether `random` speaks of parameters, and not of effects that are added to the curve.
names_parameters <- function(random) {
  if (inherits(random, "pdMat") && !inherits(random, "pdBlocked")) {
    return(names_parameters(formula(random)))
  }
  is_two_sided(random) || (is.list(random) && any(vapply(random, names_parameters, TRUE)))
}

# Random terms as in formula.R. Those of parameters also have the `sides` of these.
parameter_terms <- function(random, groups, env) {
  if (identical(class(random), "list") && !is.null(names(random))) {
    levels <- lapply(names(random), as.name) # As in nlme, each is nested in those before it.
    return(flat_map(seq_along(random), function(j) {
      parameter_terms(random[[j]], product_of(unique(levels[seq_len(j)])), env)
    }))
  }
  if (inherits(random, "pdBlocked") || is_list_of_terms(random)) {
    return(flat_map(unclass(random), parameter_terms, groups, env))
  }
  if (is_one_sided(random)) {
    bars <- if (is_bar(random[[2]])) random_bars(random) else list(call("|", random[[2]], groups))
    return(flat_map(bars, bar_terms, env))
  }
  parameter_block(random, groups, env)
}

# Formulas in a list share one matrix, unless they have their own groups.
is_list_of_terms <- function(random) {
  is_plain <- function(x) is_two_sided(x) && !is_bar(x[[3]])
  identical(class(random), "list") && !all(vapply(random, is_plain, TRUE))
}

parameter_block <- function(block, groups, env) {
  pattern <- if (inherits(block, "pdMat")) class(block)[1] else "pdSymm"
  check_supported(pattern, c("pdLogChol", "pdSymm", "pdNatural", "pdDiag", "pdIdent", "pdCompSymm"))
  formulas <- if (inherits(block, "pdMat")) formula(block) else block
  if (is_two_sided(block) && is_bar(block[[3]])) {
    bar <- without_parentheses(block[[3]])
    formulas <- as_formula(bar[[2]], env, block[[2]])
    groups <- bar[[3]]
    pattern <- if (is_call(bar, "||")) "pdDiag" else pattern
  }
  if (is.null(groups)) {
    abort("`random` needs a grouping: write Asym ~ 1 | subject, or give groups = ~ subject.")
  }
  sides <- parameter_sides(formulas, env)
  effects <- as_formula(sum_of(c(1, flat_map(sides, variables_of))), env)
  lapply(nested_levels(groups), function(level) {
    list(effects = effects, groups = level, sides = sides, pattern = pattern)
  })
}

# In lme4's spelling, (Asym + xmid | tree) names parameters too.
as_parameter_bar <- function(bar, parameters, env) {
  named <- Filter(function(x) !identical(x, 0), summands(bar[[2]]))
  if (!any(free_names(bar[[2]]) %in% parameters)) {
    return(bar_terms(bar, env))
  }
  if (!all(vapply(named, label_of, "") %in% parameters)) {
    abort(
      "(", label_of(bar), ") mixes parameters with other terms. Write Asym ~ 1 + x | g for ",
      "effects within a parameter, and ~ x | g for those that are added to the curve."
    )
  }
  bar[[2]] <- 1
  parameter_block(as_formula(bar, env, sum_of(named)), NULL, env)
}

curve_random_terms <- function(bars, random, groups, parameters, env) {
  is_own <- names_parameters(random)
  terms <- c(
    flat_map(c(bars, if (!is_own) random_bars(random)), as_parameter_bar, parameters, env),
    if (is_own) parameter_terms(random, groups, env)
  )
  for (name in setdiff(unlist(lapply(terms, function(term) names(term$sides))), parameters)) {
    abort(unknown_name("parameter in `random`:", name, parameters))
  }
  terms
}

parameter_term_label <- function(term) {
  text <- paste(
    if (is.null(term$sides)) label_of(term$effects[[2]]) else sides_label(term$sides),
    if (identical(term$pattern, "pdDiag")) "||" else "|", group_name(term$groups)
  )
  is_patterned <- isTRUE(term$pattern %in% c("pdIdent", "pdCompSymm"))
  if (is_patterned) paste0(term$pattern, "(", text, ")") else text
}
