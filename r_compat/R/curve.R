# A nonlinear mean. Python differentiates the parts that hold a parameter; R evaluates the others,
# so any R function may be applied to the data.

is_curve <- function(right, start, parameters) {
  !is.null(start) || !is.null(parameters) || length(self_started_slots(right)) > 0
}

# The `expression` for Python, in which "column 1" and so on stand for the `columns`; the
# `parameters`, each with the formula of its `covariates`; and those that are `indexed`.
read_curve <- function(right, start, parameters, bounds, data, env) {
  sides <- covariate_sides(parameters, env)
  start <- start_values(start, by_position = length(sides) > 0)
  entries <- with_entries_named(written_out(right, env), start)
  names <- curve_parameters(entries$right, names(entries$start), names(sides), data, env)
  columns <- indexes <- list()
  rewrite <- function(x) {
    if (is_call(x, "[") && label_of(x[[2]]) %in% names) {
      indexes[[label_of(x[[2]])]] <<- index_of(x, indexes, names, data, env)
      return(x[[2]])
    }
    if (any(free_names(x) %in% names)) {
      return(if (is.call(x)) as.call(c(function_of(x), lapply(arguments_of(x), rewrite))) else x)
    }
    value <- evaluate_part(x, data, env, names)
    if (length(value) == 1) {
      return(call("(", as.double(value)))
    }
    columns[[label_of(x)]] <<- as_variable(x)
    as.name(paste("column", match(label_of(x), names(columns))))
  }
  text <- deparse1(rewrite(entries$right), backtick = TRUE, control = "digits17")
  for (name in intersect(names(indexes), names(Filter(has_covariates, sides)))) {
    abort(name, " has its covariate in brackets. Drop it from `parameters`.")
  }
  covariates <- lapply(setNames(nm = names), function(name) {
    index <- indexes[[name]]
    if (is.null(index)) sides[[name]] %||% ~1 else as_formula(call("+", 0, index), env)
  })
  list(
    expression = text, columns = unname(columns), covariates = covariates,
    indexed = names(indexes), start = entries$start, bounds = bound_values(bounds)
  )
}

curve_variables <- function(curve) c(curve$columns, flat_map(curve$covariates, variables_of))

# stats::plogis is plogis.
function_of <- function(x) if (is_call(x[[1]], "::")) x[[1]][[3]] else x[[1]]

arguments_of <- function(x) self_start(x)$arguments %||% as.list(x)[-1]

# Every call within an expression for which `wanted` holds.
calls_in <- function(x, wanted) {
  if (is.call(x)) c(if (wanted(x)) list(x), flat_map(as.list(x)[-1], calls_in, wanted))
}

# A call's `arguments` in their order, and those that are `parameters`, if it is of a self-starting
# curve. R never evaluates one.
self_start <- function(x) {
  name <- label_of(function_of(x))
  kind <- if (startsWith(name, "SS")) ask("self_starts")[[name]]
  if (is.null(kind)) {
    return(NULL)
  }
  slots <- unlist(c(kind$inputs, kind$parameters))
  given <- as.list(x)[-1]
  labels <- names(given) %||% character(length(given))
  labels[!nzchar(labels)] <- setdiff(slots, labels)[seq_len(sum(!nzchar(labels)))]
  if (!setequal(labels, slots) || length(labels) != length(slots)) {
    abort(name, " takes the arguments ", toString(slots), ".")
  }
  arguments <- unname(given[match(slots, labels)])
  list(arguments = arguments, parameters = utils::tail(arguments, length(kind$parameters)))
}

self_started_slots <- function(right) {
  flat_map(calls_in(right, is.call), function(x) self_start(x)$parameters)
}

# In the order of `parameters` if that names them all, as in nlme. Otherwise in that of `start`.
curve_parameters <- function(right, started, covaried, data, env) {
  read <- free_names(right)
  in_slots <- flat_map(self_started_slots(right), function(x) {
    x <- if (is_call(x, "[")) x[[2]] else x
    if (!is.name(x)) {
      return(undefined_names(x, data, env))
    }
    setdiff(label_of(x), if (length(started) > 0) names(data))
  })
  subscripts <- calls_in(right, function(x) is_call(x, "["))
  subscripted <- unlist(lapply(subscripts, function(x) label_of(x[[2]])))
  # `start` may name a coefficient, such as Asym.(Intercept) or Vm1.
  owners <- flat_map(started, function(name) {
    own <- read[startsWith(name, paste0(read, "."))]
    own <- c(own, intersect(sub("[0-9]+$", "", name), subscripted))
    if (name %in% read || length(own) == 0) name else own[which.max(nchar(own))]
  })
  names <- unique(c(owners, in_slots))
  for (name in setdiff(covaried, read)) {
    abort(unknown_name("parameter in `parameters`:", name, setdiff(read, names(data))))
  }
  if (all(names %in% covaried)) covaried else union(names, covaried)
}

# As in nls, b[2] is the parameter b2.
with_entries_named <- function(right, start) {
  rename <- function(x) {
    if (is_call(x, c("[", "[[")) && is.numeric(x[[3]])) {
      vector <- label_of(x[[2]])
      if (vector %in% names(start)) {
        place <- match(vector, names(start))
        values <- setNames(as.list(start[[place]]), paste0(vector, seq_along(start[[place]])))
        start <<- append(start[-place], values, place - 1)
      }
      if (paste0(vector, x[[3]]) %in% names(start)) {
        return(as.name(paste0(vector, x[[3]])))
      }
    }
    if (is.call(x) && any(c("[", "[[") %in% all.names(x)) && !is_call(x, c("[", "[["))) {
      return(as.call(c(x[[1]], lapply(as.list(x)[-1], rename))))
    }
    x
  }
  right <- rename(right)
  list(right = right, start = start)
}

# The factor by which a parameter is indexed, as in Vm[state].
index_of <- function(x, indexes, parameters, data, env) {
  name <- label_of(x[[2]])
  if (length(x) != 3 || any(free_names(x[[3]]) %in% parameters) || !is.language(x[[3]])) {
    abort(label_of(x), " needs a factor in its brackets, or the number of one of its starts.")
  }
  check_defined(x[[3]], data, env, parameters)
  index <- x[[3]]
  if (!is.name(index) || !is.factor(eval(index, data, env))) {
    index <- call("factor", index)
  }
  if (!identical(indexes[[name]] %||% index, index)) {
    abort(name, " is indexed in two ways. Choose one.")
  }
  index
}

check_defined <- function(x, data, env, parameters) {
  for (name in undefined_names(x, data, env)) {
    abort(
      unknown_name("name", name, c(parameters, names(data))),
      " If it is a parameter, give it a value in `start`."
    )
  }
}

evaluate_part <- function(x, data, env, parameters) {
  check_defined(x, data, env, parameters)
  value <- eval(x, data, env)
  if (!(is.numeric(value) || is.logical(value)) || NCOL(value) != 1) {
    abort(
      "A nonlinear formula needs one number a row, and ", label_of(x), " is not that. ",
      "Let a parameter depend on a factor, as in Vm[state] or parameters = Vm ~ state."
    )
  }
  value
}
