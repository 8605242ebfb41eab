# The arguments `correlation` and `variance`, as specs and as the record that Python reads.
#
# A correlation's spec is list(kind, position, groups, by, options, start), and a variance
# function's is list(kind, covariates, by, options), whose `covariates` end with those of `by`.
# Columns are expressions. residual_nlme.R makes the same specs from nlme's objects.

correlation_spec <- function(correlation) {
  if (is.null(correlation)) {
    return(NULL)
  }
  if (inherits(correlation, "corStruct")) {
    return(nlme_correlation(correlation))
  }
  if (!is_string(correlation)) {
    abort("`correlation` must be a text such as \"ar1(visit)\", or one of nlme's, like corAR1().")
  }
  found <- ask("correlation", text = correlation)
  columns <- c("position", "groups", "by")
  c(found[c("kind", "options", "start")], lapply(found[columns], lapply, as.name))
}

variance_specs <- function(variance) {
  if (inherits(variance, "varComb") || identical(class(variance), "list")) {
    return(flat_map(variance, variance_specs))
  }
  if (inherits(variance, "varFunc")) {
    return(list(nlme_variance(variance)))
  }
  if (!is.null(variance) && !is.character(variance)) {
    abort("`variance` must be a text such as \"ident(sex)\", or one of nlme's, like varIdent().")
  }
  lapply(flat_map(variance, function(text) ask("variance", text = text)), function(found) {
    by <- lapply(found$by, as.name)
    covariates <- c(lapply(found$columns, as.name), by)
    list(kind = found$kind, covariates = covariates, by = by, options = found$options)
  })
}

residual_expressions <- function(spec) {
  correlation <- spec$correlation
  covariates <- flat_map(spec$variances, `[[`, "covariates")
  c(correlation$position, correlation$groups, correlation$by, covariates, spec$unit)
}

# The residual part of a model's record, with the `columns` that it names.
residual_record <- function(spec, frame, random) {
  correlation <- spec$correlation
  record <- list(variances = lapply(spec$variances, function(variance) {
    list(
      kind = variance$kind, column = group_name(own_covariates(variance)) %||% "fitted",
      by = group_name(variance$by), options = variance$options
    )
  }))
  columns <- variance_columns(spec$variances, frame)
  for (groups in Filter(length, list(spec$unit, correlation$groups, correlation$by))) {
    columns[[group_name(groups)]] <- columns[[group_name(groups)]] %||% grouping(groups, frame)
  }
  record$unit <- group_name(spec$unit)
  if (!is.null(correlation)) {
    position <- position_columns(correlation$position, frame)
    columns[names(position)] <- position
    # As in nlme, rows without a covariate are numbered within their group.
    unplaced <- if (correlation$kind != "cs") "(order)"
    record$correlation <- list(
      kind = correlation$kind, column = if (length(position) > 0) names(position) else unplaced,
      group = group_name(correlation$groups), by = group_name(correlation$by),
      options = correlation$options, start = correlation$start
    )
  }
  if (!is.null(model.weights(frame))) {
    record$weights <- "(weights)"
    columns[["(weights)"]] <- as_numbers(model.weights(frame), "`weights`")
  }
  list(record = record, columns = columns)
}

own_covariates <- function(variance) {
  variance$covariates[seq_len(length(variance$covariates) - length(variance$by))]
}

variance_columns <- function(variances, frame) {
  columns <- list()
  read <- flat_map(variances, function(variance) list(own_covariates(variance), variance$by))
  for (parts in Filter(length, read)) {
    name <- group_name(parts)
    columns[[name]] <- if (length(parts) > 1) {
      grouping(parts, frame)
    } else {
      as_column(frame[[name]], name)
    }
  }
  columns
}

# Python puts each coordinate's name between backticks, so it can hold none itself.
position_columns <- function(position, frame) {
  labels <- vapply(c(position), label_of, "")
  setNames(lapply(labels, function(name) as_column(frame[[name]], name)), gsub("`", "", labels))
}

innermost_grouping <- function(random, spec, frame) {
  named <- Filter(length, list(spec$unit, spec$correlation$groups))
  factors <- c(lapply(random, `[[`, "factor"), lapply(named, grouping, frame))
  if (length(factors) > 0) factors[[which.max(vapply(factors, nlevels, 1L))]]
}
