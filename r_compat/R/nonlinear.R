# A nonlinear mean. Python differentiates the parts that hold a parameter; R evaluates the others,
# so any R function may be applied to the data.

# The text for Python, in which "column 1" and so on stand for the expressions in `columns`.
split_curve <- function(right, start, data, env) {
  start <- named_values(start, "start")
  if (!is.list(start) || !all(vapply(start, function(x) is.numeric(x) && length(x) == 1, TRUE))) {
    abort("`start` must give each parameter one number, as in c(Vm = 200, K = 0.05).")
  }
  columns <- list()
  rewrite <- function(x) {
    if (any(all.vars(x) %in% names(start))) {
      return(if (is.call(x)) as.call(c(x[[1]], lapply(as.list(x)[-1], rewrite))) else x)
    }
    value <- evaluate_part(x, data, env, names(start))
    if (length(value) == 1) {
      return(call("(", as.double(value)))
    }
    columns[[label_of(x)]] <<- as_variable(x)
    as.name(paste("column", match(label_of(x), names(columns))))
  }
  text <- deparse1(rewrite(right), backtick = TRUE, control = "digits17")
  list(expression = text, start = start, columns = unname(columns))
}

evaluate_part <- function(x, data, env, parameters) {
  for (name in undefined_names(x, data, env)) {
    abort(
      unknown_name("name", name, c(parameters, names(data))),
      " If it is a parameter, give it a value in `start`."
    )
  }
  value <- eval(x, data, env)
  if (!(is.numeric(value) || is.logical(value)) || NCOL(value) != 1) {
    abort(
      "A nonlinear formula needs one number a row, and ", label_of(x), " is not that. ",
      "For a level of a factor, write a comparison such as (state == \"treated\")."
    )
  }
  value
}

nonlinear_mean <- function(curve, frame, env) {
  terms <- part_terms(as_formula(sum_of(c(0, curve$columns)), env), frame)
  list(
    coding = list(terms = terms, nonlinear = TRUE),
    matrix = column_matrix(terms, frame),
    record = list(
      expression = curve$expression,
      start = curve$start,
      columns = sprintf("column %d", seq_along(curve$columns))
    )
  )
}

column_matrix <- function(terms, frame) {
  labels <- names(attr(terms, "dataClasses"))
  matrix(as.double(unlist(frame[labels], use.names = FALSE)), nrow(frame), length(labels))
}
