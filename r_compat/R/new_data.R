# New data, coded as the fit's own were.

# The record of the `rows` of new data that are `complete`.
new_rows <- function(fit, data, type, with_scatter) {
  if (!is.list(data)) {
    abort("`newdata` must be a data frame, not an object of class ", class(data)[1], ".")
  }
  check_written(fit, "A prediction for new data")
  data <- as.data.frame(data, optional = TRUE)
  grouped <- Filter(function(term) has_variables(fit, data, term$groups), fit$spec$random)
  with_effects <- with_scatter || (type == "group" && length(grouped) > 0)
  terms <- if (with_effects) fit$spec$random
  codings <- c(list(fit$codings$mean), if (with_effects) fit$codings$random)
  variances <- if (with_scatter) fit$spec$variances
  others <- c(
    if (type == "group") flat_map(grouped, `[[`, "groups"),
    flat_map(variances, `[[`, "covariates")
  )
  other_terms <- part_terms(as_formula(sum_of(c(1, others)), environment(fit$formula)), fit$frame)
  frames <- c(
    lapply(codings, new_frame, fit, data),
    list(new_frame(list(terms = structure(other_terms, dataClasses = NULL)), fit, data))
  )
  frames[[1]][["(offset)"]] <- new_offset(fit, data)
  complete <- Reduce(`&`, lapply(Filter(length, frames), complete.cases), rep(TRUE, nrow(data)))
  names(complete) <- rownames(data)
  if (!any(complete)) {
    return(list(complete = complete))
  }
  frames <- lapply(frames, function(frame) frame[complete, , drop = FALSE])
  lapply(frames, check_frame)
  other_frame <- frames[[length(frames)]]
  random <- lapply(seq_along(terms), function(j) {
    matrix <- coded_matrix(codings[[j + 1]], frames[[j + 1]])
    groups <- new_groups(terms[[j]]$groups, other_frame, fit$frame)
    replace(fit$model$rows$random[[j]], c("factor", "matrix"), list(groups, bare_matrix(matrix)))
  })
  columns <- c(variance_columns(variances, other_frame), list(`(weights)` = rep(1, sum(complete))))
  matrix <- coded_matrix(codings[[1]], frames[[1]])
  list(complete = complete, rows = rows_record(frames[[1]], matrix, random, columns))
}

needed_variables <- function(fit, expressions) {
  intersect(unlist(lapply(expressions, free_names)), names(fit$data))
}

has_variables <- function(fit, data, expressions) {
  all(needed_variables(fit, expressions) %in% names(data))
}

# R would take a missing column from the workspace.
check_variables <- function(fit, data, expression) {
  for (name in setdiff(needed_variables(fit, list(expression)), names(data))) {
    abort("`newdata` lacks the variable ", name, ". Add it.")
  }
}

new_offset <- function(fit, data) {
  offset <- fit$call$offset
  if (is.null(offset)) {
    return(NULL)
  }
  if (length(needed_variables(fit, list(offset))) == 0) {
    abort("The `offset` of this fit cannot be computed for new rows. Make it a column of the data.")
  }
  check_variables(fit, data, offset)
  eval(offset, data, environment(fit$formula))
}

new_frame <- function(coding, fit, data) {
  check_variables(fit, data, coding$terms)
  # The fit's contrasts are applied afterwards, so model.frame() need not warn of losing these.
  data[] <- lapply(data, `attr<-`, "contrasts", NULL)
  for (variable in variables_of(coding$terms)) {
    if (!any(free_names(variable) %in% names(fit$data))) {
      abort(label_of(variable), " cannot be computed for new rows. Fit it as a column of `data`.")
    }
  }
  frame <- model.frame(coding$terms, data, na.action = na.pass)
  for (name in names(coding$levels)) {
    frame[[name]] <- known_levels(frame[[name]], coding$levels[[name]], name)
  }
  # A column that is all NA is logical, whatever it stands for.
  present <- Filter(function(values) !all(is.na(values)), frame)
  classes <- sub("character|ordered", "factor", attr(coding$terms, "dataClasses"))
  .checkMFClasses(classes, present)
  frame
}

known_levels <- function(values, levels, name) {
  values <- spelt_as(values, factor(levels, levels, exclude = NULL))
  for (level in setdiff(values[!is.na(values)], levels)) {
    abort(
      "The level '", level, "' of ", name, " was not in the data of the fit, so it has no ",
      "coefficient. The levels are ", toString(levels, width = 200), "."
    )
  }
  factor(values, levels, exclude = NULL)
}

# The labels of `values`, as the fit has them among its `known` ones. R prints 100000 as 1e+05 or
# not by its type, and a time by the others that it is printed with.
spelt_as <- function(values, known) {
  labels <- if (is.numeric(values) && !anyNA(values)) as_levels(values) else values
  labels <- as.character(labels)
  first <- !duplicated(known)
  own <- as.character(as_levels(known))[first]
  any_text <- is.numeric(values) || is.numeric(known)
  keys <- numbers_in(known[first], any_text)
  keys[keys %in% keys[duplicated(keys)]] <- NA
  place <- match(numbers_in(values, any_text), keys, incomparables = NA)
  ifelse(labels %in% own | is.na(place), labels, own[place])
}

# "007" is 7 beside numbers. Beside other text it is a label, as R never prints a number so.
numbers_in <- function(values, any_text) {
  if (is.numeric(values) || inherits(values, "POSIXt")) {
    return(as.double(values))
  }
  text <- as.character(values)
  numbers <- suppressWarnings(as.double(text))
  ifelse(any_text | text == paste(numbers) | text == sprintf("%.0f", numbers), numbers, NA)
}

# Rows whose grouping is not given belong to a group that the fit has not seen.
new_groups <- function(groups, frame, fitted) {
  names <- vapply(groups, label_of, "")
  if (!all(names %in% names(frame))) {
    return(factor(rep("(a new group)", nrow(frame))))
  }
  grouping(groups, Map(spelt_as, frame[names], fitted[names]))
}

coded_matrix <- function(coding, frame) {
  if (!is.null(coding$parts)) {
    joined_matrix(coding, frame)
  } else if (isTRUE(coding$nonlinear)) { # A curve of release 0.1 has only its columns.
    column_matrix(names(attr(coding$terms, "dataClasses")), frame)
  } else {
    model.matrix(coding$terms, frame, contrasts.arg = coding$contrasts)
  }
}
