# One model frame for every part of the model, so that all parts have the same rows.

# `arguments` holds the unevaluated `subset`, `weights` and `offset`, and `na.action`.
joint_frame <- function(response, parts, data, env, arguments) {
  frame <- unchecked_frame(response, parts, data, env, arguments)
  if (nrow(frame) == 0) {
    abort("No rows are left to use. Check `subset`, and the data for missing values.")
  }
  check_frame(frame)
  frame
}

unchecked_frame <- function(response, parts, data, env, arguments) {
  formula <- as_formula(sum_of(c(1, parts)), env, response)
  withCallingHandlers(
    {
      row <- seq_len(NROW(eval(response, data, env)))
      fixed <- list(formula, data = quote(data), drop.unused.levels = TRUE, `.row` = row)
      eval(as.call(c(quote(stats::model.frame), fixed, arguments)))
    },
    error = function(error) explain_frame_error(formula, data, env, arguments$weights)
  )
}

explain_frame_error <- function(formula, data, env, weights) {
  for (name in undefined_names(formula, data, env)) {
    wide <- if (length(data) > 0) ask("width", names = names(data), mentioned = all.vars(formula))
    abort(
      unknown_name("variable", name, names(data)), " ",
      wide %||% "If it is a parameter of a nonlinear mean, give it a value in `start`."
    )
  }
  if (inherits(try(eval(weights, data, env), silent = TRUE), c("varFunc", "formula"))) {
    abort("`weights` takes known precisions, as in lm(). Give a variance function as `variance`.")
  }
}

# all.vars() takes the x of d$x for a variable.
free_names <- function(x) {
  if (!is.call(x) || !any(c("$", "@") %in% all.names(x))) {
    return(all.vars(x))
  }
  parts <- if (is_call(x, c("$", "@"))) as.list(x)[2] else as.list(x)[-1]
  unique(as.character(flat_map(parts, free_names)))
}

undefined_names <- function(x, data, env) {
  names <- setdiff(free_names(x), names(data))
  Filter(function(name) !exists(name, env) || is.function(get(name, env)), names)
}

check_frame <- function(frame) {
  for (name in names(frame)) {
    values <- frame[[name]]
    wrong <- which(is.na(values) | is.infinite(values))
    if (length(wrong) > 0) {
      row <- rownames(frame)[(wrong[1] - 1) %% nrow(frame) + 1] # `values` may be a matrix.
      abort(
        name, " is ", values[wrong[1]], " in row ", row,
        ". Correct or remove such rows, or use another transformation."
      )
    }
  }
}

# The variables as they were before any transformation, on the rows of the frame.
raw_variables <- function(frame, data, env, offset) {
  count <- NROW(eval(terms(frame)[[2]], data, env))
  names <- union(free_names(attr(terms(frame), "variables")), free_names(offset))
  values <- lapply(names, function(name) data[[name]] %||% get0(name, env))
  by_row <- vapply(values, function(x) is.atomic(x) && NROW(x) == count, TRUE)
  whole <- structure(values[by_row], names = names[by_row], row.names = seq_len(count))
  class(whole) <- "data.frame"
  structure(whole[frame[["(.row)"]], , drop = FALSE], row.names = attr(frame, "row.names"))
}

variables_of <- function(formula) as.list(attr(terms(formula), "variables"))[-1]

# The terms of one part, with the knots, centres and classes that the whole frame has fixed.
part_terms <- function(formula, frame) {
  part <- terms(formula)
  labels <- vapply(variables_of(part), label_of, "")
  places <- match(labels, names(frame))
  structure(
    part,
    predvars = attr(terms(frame), "predvars")[c(1, places + 1)],
    dataClasses = attr(terms(frame), "dataClasses")[places]
  )
}

as_numbers <- function(values, what) {
  if (!is.numeric(values) || NCOL(values) != 1) {
    kind <- if (NCOL(values) != 1) "has several columns" else paste("is of class", class(values)[1])
    abort(what, " must be one number a row, and ", kind, ". Convert it to numbers.")
  }
  as.double(values)
}

is_categorical <- function(values) is.factor(values) || is.character(values) || is.logical(values)

as_column <- function(values, name) {
  if (is_categorical(values)) as_levels(values) else as_numbers(values, name)
}

# factor() would label 100000 as 1e+05 or not by its type, and merge numbers of 16 digits.
as_levels <- function(values) {
  if (!is.numeric(values)) {
    return(factor(values, exclude = NULL, ordered = FALSE))
  }
  distinct <- sort(unique(as.double(values)))
  labels <- sprintf(ifelse(distinct == round(distinct), "%.0f", "%.15g"), distinct)
  factor(match(values, distinct), labels = make.unique(labels))
}

group_name <- function(groups) {
  if (length(groups) > 0) paste(vapply(groups, label_of, ""), collapse = ":")
}

# The combinations that occur. interaction() would first list all that could.
grouping <- function(groups, frame, sep = ":") {
  factors <- lapply(groups, function(x) as_levels(frame[[label_of(x)]]))
  Reduce(x = factors, function(outer, inner) {
    cell <- (as.double(outer) - 1) * nlevels(inner) + as.double(inner)
    cells <- sort(unique(cell))
    first <- match(cells, cell)
    factor(match(cell, cells), labels = make.unique(paste(outer[first], inner[first], sep = sep)))
  })
}
