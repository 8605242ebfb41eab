# Predictions and residuals. New data are coded as the fit's own were.

predict.ellipmix <- function(object, newdata = NULL, type = c("group", "population"),
                             interval = c("none", "confidence", "prediction"), level = 0.95, ...) {
  check_no_dots(...)
  type <- match.arg(type)
  interval <- match.arg(interval)
  if (!is.numeric(level) || !isTRUE(level > 0 & level < 1)) {
    abort(
      "`level` is the coverage of an interval, between 0 and 1. ",
      "For nlme's level = 0, write type = \"population\"."
    )
  }
  new <- if (!is.null(newdata)) new_rows(object, newdata, type, interval == "prediction")
  headings <- c(fit = "fit", if (interval != "none") c(lower = "lwr", upper = "upr"))
  found <- matrix(NA_real_, 0, length(headings))
  if (is.null(new) || any(new$complete)) {
    found <- ask(
      "predict", object,
      rows = new$rows, kind = type, interval = if (interval != "none") interval, level = level
    )
    found <- as.matrix(found[names(headings)])
  }
  if (is.null(new)) {
    found <- napredict(object$na.action, found)
  } else {
    found <- found[match(seq_along(new$complete), which(new$complete)), , drop = FALSE]
    rownames(found) <- names(new$complete)
  }
  colnames(found) <- unname(headings)
  if (interval == "none") setNames(found[, 1], rownames(found)) else found
}

fitted.ellipmix <- function(object, type = c("group", "population"), ...) {
  check_no_dots(...)
  predict(object, type = match.arg(type))
}

residuals.ellipmix <- function(object, type = c("conditional", "marginal", "standardized"), ...) {
  check_no_dots(...)
  naresid(object$na.action, ask("residuals", object, kind = match.arg(type)))
}

# The record of the `rows` of new data that are `complete`.
new_rows <- function(fit, data, type, with_scatter) {
  if (!is.list(data)) {
    abort("`newdata` must be a data frame, not an object of class ", class(data)[1], ".")
  }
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
    random_record(group_name(terms[[j]]$groups), new_groups(terms[[j]]$groups, other_frame), matrix)
  })
  columns <- c(variance_columns(variances, other_frame), list(`(weights)` = rep(1, sum(complete))))
  matrix <- coded_matrix(codings[[1]], frames[[1]])
  list(complete = complete, rows = rows_record(frames[[1]], matrix, random, columns))
}

needed_variables <- function(fit, expressions) {
  intersect(unlist(lapply(expressions, all.vars)), names(fit$data))
}

has_variables <- function(fit, data, expressions) {
  all(needed_variables(fit, expressions) %in% names(data))
}

new_frame <- function(coding, fit, data) {
  # model.frame() would take a missing column from the workspace.
  for (name in setdiff(needed_variables(fit, list(coding$terms)), names(data))) {
    abort("`newdata` lacks the variable ", name, ". Add it.")
  }
  # The fit's contrasts are applied afterwards, so model.frame() need not warn of losing these.
  data[] <- lapply(data, `attr<-`, "contrasts", NULL)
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
  for (level in setdiff(as.character(values[!is.na(values)]), levels)) {
    abort(
      "The level '", level, "' of ", name, " was not in the data of the fit, so it has no ",
      "coefficient. The levels are ", toString(levels, width = 200), "."
    )
  }
  factor(as.character(values), levels, exclude = NULL)
}

# Rows whose grouping is not given belong to a group that the fit has not seen.
new_groups <- function(groups, frame) {
  if (all(vapply(groups, label_of, "") %in% names(frame))) {
    grouping(groups, frame)
  } else {
    factor(rep("(a new group)", nrow(frame)))
  }
}

coded_matrix <- function(coding, frame) {
  if (isTRUE(coding$nonlinear)) {
    column_matrix(coding$terms, frame)
  } else {
    model.matrix(coding$terms, frame, contrasts.arg = coding$contrasts)
  }
}
