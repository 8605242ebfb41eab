# Formulas taken apart as language objects. Nothing here parses text.
#
# A random term is list(effects = a one-sided formula, groups = the expressions whose
# combinations are its levels).

is_call <- function(x, names) is.call(x) && is.name(x[[1]]) && as.character(x[[1]]) %in% names

without_parentheses <- function(x) if (is_call(x, "(")) without_parentheses(x[[2]]) else x

is_bar <- function(x) is_call(without_parentheses(x), c("|", "||"))

as_formula <- function(right, env, left = NULL) {
  structure(as.call(c(as.name("~"), left, right)), class = "formula", .Environment = env)
}

sum_of <- function(expressions) Reduce(function(a, b) call("+", a, b), expressions)

product_of <- function(expressions) Reduce(function(a, b) call(":", a, b), expressions)

# The name that model.frame() gives to the column of an expression.
label_of <- function(x) {
  paste(deparse(x, width.cutoff = 500, backtick = !is.name(x)), collapse = " ")
}

# The right side of a formula as its `bars` and the `rest`, which is NULL if nothing is left.
split_bars <- function(x) {
  if (is_bar(x)) {
    return(list(bars = list(without_parentheses(x)), rest = NULL))
  }
  if (is_call(x, "(")) { # lme4 writes a double bar as ((1 | g) + (0 + x | g)).
    inside <- split_bars(x[[2]])
    return(list(bars = inside$bars, rest = if (!is.null(inside$rest)) call("(", inside$rest)))
  }
  if (!is_call(x, c("+", "-")) || length(x) != 3) {
    return(list(bars = list(), rest = check_no_bar(x)))
  }
  left <- split_bars(x[[2]])
  right <- if (is_call(x, "+")) split_bars(x[[3]]) else list(rest = check_no_bar(x[[3]]))
  rest <- if (is.null(right$rest)) left$rest else as.call(c(x[[1]], left$rest, right$rest))
  list(bars = c(left$bars, right$bars), rest = rest)
}

# The terms of aov(), glmmTMB and mmrm, and what to write for them.
foreign_terms <- c(
  Error = "Write each stratum as a random term, as in (1 | block/plot), but not that of one row.",
  us = "Write (x | id) for random effects, or correlation = \"unstructured(visit|id)\".",
  diag = "Write (x || id).",
  cs = "Write (1 | id), or correlation = \"cs\" with groups = ~ id.",
  ar1 = "Write correlation = \"ar1(visit|id)\".",
  toep = "Write correlation = \"toeplitz(visit|id)\".",
  ad = "Write correlation = \"antedependence(visit|id)\".",
  ou = "Write correlation = \"car1(time|id)\"."
)

# model.frame() would take a stray bar for a logical "or".
check_no_bar <- function(x) {
  if (is_bar(x)) {
    abort(
      "The random term ", label_of(x), " is misplaced. Add it on its own and in parentheses, ",
      "as in y ~ x + (1 | group)."
    )
  }
  if (is_call(x, names(foreign_terms)) && (x[[1]] == "Error" || is_bar(as.list(x)[2][[1]]))) {
    abort(label_of(x), " is another package's spelling. ", foreign_terms[[as.character(x[[1]])]])
  }
  if (is_call(x, c("+", "-", "*", "/", ":", "^", "(", "%in%"))) {
    lapply(as.list(x)[-1], check_no_bar)
  }
  x
}

bar_terms <- function(bar, env) {
  effects <- as_formula(check_no_bar(bar[[2]]), env)
  parsed <- terms(effects)
  if (!is.null(attr(parsed, "offset"))) {
    abort("An offset belongs in the fixed part, not in (", label_of(bar), ").")
  }
  blocks <- if (is_call(bar, "||")) uncorrelated(parsed, env) else list(effects)
  flat_map(nested_levels(bar[[3]]), function(groups) {
    lapply(blocks, function(block) {
      c(list(effects = block, groups = groups), attr(bar, "pattern"))
    })
  })
}

# As in lme4, the double bar separates terms, and not the columns of one term.
uncorrelated <- function(parsed, env) {
  variables <- as.list(attr(parsed, "variables"))[-1]
  slopes <- lapply(attr(parsed, "term.labels"), function(label) {
    call("+", 0, product_of(variables[attr(parsed, "factors")[, label] > 0]))
  })
  lapply(c(if (attr(parsed, "intercept") == 1) list(1), slopes), as_formula, env)
}

# a/b/c has the levels a, a:b and a:b:c.
nested_levels <- function(x) {
  x <- without_parentheses(x)
  if (!is_call(x, "/")) {
    return(list(crossed_parts(x, ":")))
  }
  outer <- nested_levels(x[[2]])
  c(outer, lapply(nested_levels(x[[3]]), function(inner) c(outer[[length(outer)]], inner)))
}

innermost_level <- function(x) rev(nested_levels(x))[[1]]

crossed_parts <- function(x, operators) {
  x <- without_parentheses(x)
  if (is_call(x, operators)) {
    return(c(crossed_parts(x[[2]], operators), crossed_parts(x[[3]], operators)))
  }
  if (!is.language(x) || is_call(x, c("+", "-", "*", "/", "^", "|", "||", "%in%"))) {
    abort(
      label_of(x), " is not a grouping. Write a variable, a:b, or a/b for nesting. ",
      "Crossed factors have a term each, as in (1 | a) + (1 | b)."
    )
  }
  list(x)
}

# The bars in `random`: ~ time | rat, ~ (1 | a) + (0 + x | a), or a list of those.
random_bars <- function(random) {
  if (is.null(random)) {
    return(list())
  }
  if (identical(class(random), "list")) {
    return(if (is.null(names(random))) flat_map(random, random_bars) else named_bars(random))
  }
  parts <- if (is_one_sided(random)) split_bars(random[[2]])
  if (is.null(parts) || !is.null(parts$rest)) {
    abort_random()
  }
  parts$bars
}

# As in nlme, list(a = ~ x, b = ~ 1) nests each name within those before it.
named_bars <- function(random) {
  is_block <- function(x) is_one_sided(x) || inherits(x, "pdMat")
  if (!all(nzchar(names(random))) || !all(vapply(random, is_block, TRUE))) {
    abort_random()
  }
  groups <- lapply(names(random), as.name)
  flat_map(seq_along(random), function(j) {
    pd_bars(random[[j]], product_of(unique(groups[seq_len(j)])))
  })
}

is_one_sided <- function(x) inherits(x, "formula") && length(x) == 2

abort_random <- function() {
  abort(
    "`random` must be a formula with a grouping, such as ~ time | rat, or a list such as ",
    "list(rat = ~ time) or list(rat = pdDiag(~ time)). ",
    "For a curve's parameters, write Asym + xmid ~ 1 | tree."
  )
}

# An expression as one variable of a formula, where + and * would mean something else.
as_variable <- function(x) if (is.name(x)) x else call("I", x)

substitute_dot <- function(x, value) do.call(substitute, list(x, list(. = value)))
