# A fit of another package as one of ours.

as_ellipmix <- function(fit, family = NULL, REML = NULL) { # nolint: object_name_linter.
  if (inherits(fit, "ellipmix")) {
    changes <- Filter(Negate(is.null), list(family = family, REML = REML))
    return(if (length(changes) == 0) fit else do.call(update, c(list(fit), changes)))
  }
  adopted <- suppressWarnings(as_fit(fit)) # The last fit gives the warnings, once.
  reml <- REML %||% (identical(family %||% "normal", "normal") && is_reml(fit))
  check_flag(reml)
  # The adopted model is proven to be the peer's. One that is written out must agree with it.
  for (source in data_sources(fit, adopted)) {
    written <- tryCatch(suppressWarnings(rewritten(fit, adopted, source)), error = identity)
    if (is_same_model(written, adopted)) {
      return(do.call(update, list(written, family = family, REML = if (reml) TRUE)))
    }
  }
  adopted <- refit_record(adopted, list(family = family %||% "normal", reml = reml))
  adopted[c("call", "formula", "na.action")] <- list(NULL, formula(fit), na.action(adopted$frame))
  adopted
}

is_reml <- function(fit) if (isS4(fit)) lme4::isREML(fit) else identical(fit[["method"]], "REML")

# The fit with some parts of its model's record replaced.
refit_record <- function(fit, parts) {
  fit$model[names(parts)] <- parts
  fit$state <- new_fit(fit$model)$state
  fit
}

# The data as the call names them, and else the rows that the fit has kept.
data_sources <- function(fit, adopted) {
  call <- as.list(getCall(fit))
  evaluated <- function(name) {
    tryCatch(eval(call[[name]], environment(formula(fit))), error = function(error) NULL)
  }
  by_row <- setdiff(row_arguments, if (is_nlme(fit)) "weights")
  kept <- adopted$frame
  kept[names(adopted$data)] <- adopted$data
  columns <- c(weights = "(weights)", offset = "(offset)")
  list(
    list(
      values = list(
        data = (if (is_nlme(fit)) fit[["data"]]) %||% evaluated("data"),
        na.action = evaluated("na.action")
      ),
      by_row = call[intersect(by_row, names(call))]
    ),
    list(
      values = list(data = structure(kept, terms = NULL, na.action = NULL)),
      by_row = lapply(columns[columns %in% names(kept)], as.name)
    )
  )
}

is_nlme <- function(fit) inherits(fit, c("lme", "gls"))

rewritten <- function(fit, adopted, source) {
  formula <- formula(fit)
  structures <- if (is_nlme(fit)) fit$modelStruct
  random <- random_call(structures$reStruct)
  contrasts <- if (isS4(fit)) attr(lme4::getME(fit, "X"), "contrasts") else fit[["contrasts"]]
  values <- Filter(length, c(list(formula = formula), source$values, list(
    correlation = structures$corStruct, variance = structures$varStruct,
    random = eval(random), contrasts = contrasts
  )))
  theirs <- as.list(getCall(fit))
  if (!is_linear(adopted)) {
    values$start <- unlist(adopted$model$mean$start)
    values$bounds <- if (length(adopted$model$mean$bounds) > 0) adopted$model$mean$bounds
    values$contrasts <- if (length(contrasts) > 0) lapply(contrasts, with_level_names)
    values$parameters <- eval(theirs$fixed %||% theirs$params, environment(formula))
  }
  shown <- list(
    formula = formula, data = theirs$data, correlation = theirs$correlation,
    variance = if (is_nlme(fit)) theirs$weights, na.action = theirs$na.action,
    random = random, contrasts = theirs$contrasts, start = values$start,
    parameters = theirs$fixed %||% theirs$params, bounds = values$bounds
  )
  call <- as.call(c(quote(ellipmix), Filter(Negate(is.null), shown[names(values)]), source$by_row))
  fit_with(call, values, baseenv())
}

# nlme keeps the innermost level first.
random_call <- function(structures) {
  if (!is.null(structures)) as.call(c(quote(list), lapply(rev(unclass(structures)), block_call)))
}

block_call <- function(block) {
  inside <- if (inherits(block, "pdBlocked")) {
    as.call(c(quote(list), lapply(unname(unclass(block)), block_call)))
  } else {
    sides <- lapply(c(formula(block)), function(side) as.call(as.list(side)))
    if (length(sides) == 1) sides[[1]] else as.call(c(quote(list), unname(sides)))
  }
  if (inherits(block, c("pdLogChol", "pdSymm", "pdNatural"))) {
    return(inside)
  }
  as.call(c(call("::", quote(nlme), as.name(class(block)[1])), inside))
}

is_same_model <- function(written, adopted) {
  summary <- function(fit) {
    list(fit$model$y, attr(logLik(fit), "df"), coef(fit), getME.ellipmix(fit, "mu"))
  }
  inherits(written, "ellipmix") &&
    abs(logLik(written) - logLik(adopted)) < 1e-6 &&
    isTRUE(all.equal(summary(written), summary(adopted), tolerance = 1e-5))
}

check_written <- function(fit, what) {
  if (is.null(fit$call)) {
    abort(
      what, " needs the call of the model, and none could be written for this ", fit$refitted,
      " fit: its data are gone, or ellipmix() has no spelling for its structure. ",
      "Write the model with ellipmix()."
    )
  }
}
