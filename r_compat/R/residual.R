# The arguments `correlation` and `variance`, given as text or as nlme's objects.
#
# A correlation becomes list(kind, position, groups), and a variance function list(kind,
# covariates), all of them expressions but the kind.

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
  list(
    kind = found$kind,
    position = if (!is.null(found$column)) as.name(found$column),
    groups = lapply(found$groups, as.name)
  )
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
  lapply(unname(variance), function(text) {
    found <- ask("variance", text = text)
    list(kind = found$kind, covariates = lapply(found$column, as.name))
  })
}

nlme_correlation <- function(structure) {
  name <- class(structure)[1]
  # nlme turns a corAR1 whose visits have gaps into a corARMA.
  if (name == "corARMA" && attr(structure, "p") == 1 && attr(structure, "q") == 0) {
    name <- "corAR1"
  }
  kinds <- c(corAR1 = "ar1", corCAR1 = "car1", corCompSymm = "cs", corSymm = "unstructured")
  check_supported(name, names(kinds), isTRUE(attr(structure, "fixed")))
  sides <- bar_sides(formula(structure))
  list(
    kind = kinds[[name]],
    position = if (name != "corCompSymm" && !is.numeric(sides$left)) as_variable(sides$left),
    groups = if (!is.null(sides$right)) innermost_level(sides$right)
  )
}

nlme_variance <- function(structure) {
  name <- class(structure)[1]
  kinds <- c(varIdent = "ident", varPower = "power", varExp = "exp", varFixed = "fixed")
  check_supported(name, names(kinds), length(attr(structure, "fixed")) > 0)
  sides <- bar_sides(formula(structure))
  if (name == "varIdent") {
    if (is.null(sides$right)) {
      abort("This varIdent has no strata. Drop it, or write varIdent(form = ~ 1 | sex).")
    }
    return(list(kind = "ident", covariates = crossed_parts(sides$right, c("*", "/", ":"))))
  }
  if (!is.null(sides$right)) {
    abort("ellipmix has no ", name, " with a parameter for each stratum. Drop the strata.")
  }
  if ("." %in% all.vars(sides$left)) {
    abort(
      "nlme's ", name, " of the fitted values is not a likelihood model: it reweights by ",
      "predictions that include the random effects. For a variance that follows the mean, use ",
      "ellipmix() with variance = \"power(fitted)\" or \"exp(fitted)\"."
    )
  }
  # A column named fitted must not be taken for the mean.
  covariate <- if (identical(sides$left, quote(fitted))) quote((fitted)) else sides$left
  list(kind = kinds[[name]], covariates = list(as_variable(covariate)))
}

bar_sides <- function(formula) {
  x <- formula[[length(formula)]]
  if (is_call(x, "|")) list(left = x[[2]], right = x[[3]]) else list(left = x)
}

check_supported <- function(name, supported, fixed = FALSE) {
  if (!name %in% supported) {
    abort("ellipmix has nothing that equals this ", name, ". Use one of ", toString(supported), ".")
  }
  if (fixed) {
    abort("ellipmix estimates every parameter, and this ", name, " holds one fixed. Free it.")
  }
}

residual_expressions <- function(spec) {
  covariates <- flat_map(spec$variances, `[[`, "covariates")
  c(spec$correlation$position, spec$correlation$groups, covariates, spec$unit)
}

# The residual part of a model's record, with the `columns` that it names.
residual_record <- function(spec, frame, random) {
  record <- list(variances = lapply(spec$variances, function(variance) {
    list(kind = variance$kind, column = group_name(variance$covariates) %||% "fitted")
  }))
  columns <- variance_columns(spec$variances, frame)
  for (groups in Filter(length, list(spec$unit, spec$correlation$groups))) {
    columns[[group_name(groups)]] <- columns[[group_name(groups)]] %||% grouping(groups, frame)
  }
  record$unit <- group_name(spec$unit)
  if (!is.null(spec$correlation)) {
    position <- correlation_position(spec, frame, random)
    columns[names(position)] <- position
    record$correlation <- list(
      kind = spec$correlation$kind,
      column = names(position),
      group = group_name(spec$correlation$groups)
    )
  }
  if (!is.null(model.weights(frame))) {
    record$weights <- "(weights)"
    columns[["(weights)"]] <- as_numbers(model.weights(frame), "`weights`")
  }
  list(record = record, columns = columns)
}

variance_columns <- function(variances, frame) {
  columns <- list()
  for (variance in Filter(function(variance) length(variance$covariates) > 0, variances)) {
    name <- group_name(variance$covariates)
    columns[[name]] <- if (length(variance$covariates) > 1) {
      grouping(variance$covariates, frame)
    } else {
      as_column(frame[[name]], name)
    }
  }
  columns
}

correlation_position <- function(spec, frame, random) {
  correlation <- spec$correlation
  if (!is.null(correlation$position)) {
    name <- label_of(correlation$position)
    return(setNames(list(as_column(frame[[name]], name)), name))
  }
  if (correlation$kind == "cs") {
    return(NULL)
  }
  groups <- if (length(correlation$groups) > 0) {
    grouping(correlation$groups, frame)
  } else {
    innermost_grouping(random, spec, frame)
  }
  if (is.null(groups)) {
    abort("A correlation needs groups. Name them after a bar, as in corAR1(form = ~ 1 | subject).")
  }
  # As in nlme, rows without a covariate are numbered within their group.
  list(`(order)` = ave(numeric(nrow(frame)), groups, FUN = seq_along))
}

innermost_grouping <- function(random, spec, frame) {
  named <- Filter(length, list(spec$unit, spec$correlation$groups))
  factors <- c(lapply(random, `[[`, "factor"), lapply(named, grouping, frame))
  if (length(factors) > 0) factors[[which.max(vapply(factors, nlevels, 1L))]]
}
