# Fitting a model, and the object that holds it.

fit_format <- 2L # It adds `reml` to the model and to the estimate.

# As in lm(), these are evaluated in `data`.
row_arguments <- c("subset", "weights", "offset")

ellipmix <- function(formula, data = NULL, random = NULL, family = "normal", start = NULL,
                     correlation = NULL, variance = NULL, groups = NULL, weights, subset,
                     na.action, contrasts = NULL, REML = FALSE, # nolint: object_name_linter.
                     offset, trust = NULL, parameters = NULL, bounds = NULL, ...) {
  call <- match.call()
  check_inputs(formula, data, ...names())
  check_no_dots(...)
  check_flag(REML)
  given <- mget(setdiff(names(call)[-1], row_arguments))
  formula <- given$formula <- with_two_sides(formula)
  env <- environment(formula)
  parts <- split_bars(formula[[3]])
  curve <- if (is_curve(parts$rest, start, parameters)) {
    read_curve(parts$rest, start, parameters, bounds, data, env)
  }
  check_mean_arguments(curve, random, bounds, call$offset)
  spec <- c(
    random_spec(parts$bars, random, groups, curve, data, env),
    list(correlation = correlation_spec(correlation), variances = variance_specs(variance))
  )
  grouped_by <- flat_map(spec$random, `[[`, "groups")
  if (is.null(curve)) {
    taken <- c(formula[[2]], grouped_by, spec$unit, call$weights, call$offset)
    fixed <- fixed_formula(parts$rest %||% 1, data, env, taken)
  }
  roles <- list(
    response = list(formula[[2]]),
    predictors = c(
      if (is.null(curve)) variables_of(fixed) else curve_variables(curve),
      flat_map(spec$random, function(term) variables_of(term$effects))
    ),
    groups = c(grouped_by, spec$unit, spec$correlation$groups)
  )
  read <- c(roles$predictors, grouped_by, residual_expressions(spec))
  arguments <- as.list(call)[intersect(row_arguments, names(call))]
  arguments <- c(arguments, given[names(given) == "na.action"])
  frame <- joint_frame(formula[[2]], read, data, env, arguments)
  check_contrasts(contrasts, frame)
  arguments$na.action <- na.pass
  whole <- suppressWarnings(unchecked_frame(formula[[2]], read, data, env, arguments))
  raw <- raw_variables(whole, data, env, call$offset)
  cautions <- column_cautions(whole, frame, raw, roles, trust, names(data))

  mean <- if (is.null(curve)) {
    linear_mean(fixed, frame, contrasts)
  } else {
    nonlinear_mean(curve, frame, contrasts, env)
  }
  effects <- lapply(spec$random, coded_effects, frame, contrasts)
  described <- described_model(formula, random, curve, spec, call)
  model <- model_record(frame, mean, lapply(effects, `[[`, "record"), spec, described, family)
  new_fit(
    c(model, list(reml = REML, cautions = cautions)),
    call = call,
    given = given,
    home = home_of(parent.frame(), env),
    formula = formula,
    spec = spec,
    codings = list(mean = mean$coding, random = lapply(effects, `[[`, "coding")),
    data = raw_variables(frame, data, env, call$offset),
    frame = replace(frame, "(.row)", NULL),
    na.action = attr(frame, "na.action")
  )
}

# nlmer's y ~ curve ~ Asym | tree is y ~ curve + (Asym | tree).
with_two_sides <- function(formula) {
  if (!is_call(formula[[2]], "~")) {
    return(formula)
  }
  bars <- lapply(split_bars(formula[[3]])$bars, function(bar) call("(", bar))
  if (length(bars) == 0) {
    abort("A formula has one tilde. Give the covariates of a curve's parameters in `parameters`.")
  }
  as_formula(sum_of(c(formula[[2]][[3]], bars)), environment(formula), formula[[2]][[2]])
}

check_mean_arguments <- function(curve, random, bounds, offset) {
  if (is.null(curve) && (!is.null(bounds) || names_parameters(random))) {
    abort(
      "`bounds`, and a `random` formula with a left side, are for the parameters of a curve. ",
      "Give those in `start`. For a linear mean, write random = ~ time | rat."
    )
  }
  if (!is.null(curve) && !is.null(offset)) {
    abort("A curve has no `offset`. Add it to the curve in the formula.")
  }
}

# The `random` terms, and the `unit` that `groups` names. As in nlme, `groups` or the grouping of
# the data serves random parameters that name none.
random_spec <- function(bars, random, groups, curve, data, env) {
  if (is.null(curve)) {
    terms <- flat_map(c(bars, random_bars(random)), bar_terms, env)
    return(list(random = terms, unit = unit_spec(groups)))
  }
  named <- groups %||% if (inherits(data, "groupedData")) nlme::getGroupsFormula(data)
  levels <- if (is_one_sided(named)) named[[2]] else product_of(unit_spec(named))
  terms <- curve_random_terms(bars, random, levels, names(curve$covariates), env)
  is_spent <- names_parameters(random) && is_call(levels, "/")
  list(random = terms, unit = if (!is_spent) unit_spec(groups))
}

coded_effects <- function(term, frame, contrasts) {
  if (!is.null(term$sides)) {
    return(parameter_effects(term, frame, contrasts))
  }
  part <- learn_coding(term$effects, frame, contrasts)
  record <- random_record(group_name(term$groups), grouping(term$groups, frame), part$matrix)
  list(coding = part$coding, record = with_pattern(record, term))
}

described_model <- function(formula, random, curve, spec, call) {
  covaried <- Filter(has_covariates, curve$covariates[!names(curve$covariates) %in% curve$indexed])
  bounds <- vapply(curve$bounds, toString, "")
  Filter(function(text) length(text) > 0 && nzchar(text), list(
    Formula = label_of(formula),
    Parameters = if (length(covaried) > 0) sides_label(covaried),
    Bounds = toString(sprintf("%s in (%s)", names(bounds), bounds)),
    Random = if (names_parameters(random)) {
      paste(vapply(spec$random, parameter_term_label, ""), collapse = "; ")
    } else {
      toString(vapply(c(list(), random_bars(random)), bar_label, ""))
    },
    Weights = short_label(call$weights),
    Offset = short_label(call$offset)
  ))
}

short_label <- function(x) if (is.null(x)) "" else strtrim(label_of(x), 60)

# The estimate lives in an environment because a later test can find a higher mode of the
# likelihood, and the fit must then agree with that test.
new_fit <- function(model, ..., peer = NULL) {
  estimate <- ask("estimate", model = model, peer = peer)
  state <- list2env(list(estimate = estimate), parent = emptyenv())
  structure(list(format = fit_format, model = model, state = state, ...), class = "ellipmix")
}

check_format <- function(fit) {
  if (!isTRUE(fit$format <= fit_format)) {
    abort(
      "This fit is stored in format ", fit$format, ", and this ellipmix reads up to ", fit_format,
      ". Upgrade ellipmix."
    )
  }
}

check_inputs <- function(formula, data, others) {
  if ("method" %in% others) {
    abort("Write REML = TRUE for nlme's method = \"REML\". A test takes its own `method`.")
  }
  if (!inherits(formula, "formula") || length(formula) != 3) {
    abort("`formula` must be a formula with a response, such as bp ~ time + group, without quotes.")
  }
  if (is_call(formula[[3]], c("|", "||")) && !is_call(formula[[2]], "~")) {
    abort("Put a random term in parentheses, as in y ~ x + (1 | group).")
  }
  if (!is.null(data) && !is.list(data)) {
    abort("`data` must be a data frame or a list, not an object of class ", class(data)[1], ".")
  }
}

check_contrasts <- function(contrasts, frame) {
  if (!is.null(contrasts) && (!is.list(contrasts) || is.null(names(contrasts)))) {
    abort("`contrasts` must be a named list, such as list(group = \"contr.sum\").")
  }
  for (name in setdiff(names(contrasts), names(frame))) {
    abort(unknown_name("factor in `contrasts`:", name, names(frame)))
  }
}

# A dot stands for the columns that no part of the model has `taken`.
fixed_formula <- function(right, data, env, taken) {
  formula <- as_formula(right, env)
  if (!"." %in% all.vars(right)) {
    return(formula)
  }
  if (is.null(data)) {
    abort("A dot in the formula stands for the other columns of `data`. Give `data`.")
  }
  others <- setdiff(names(data), unlist(lapply(taken, all.vars)))
  as_formula(substitute_dot(right, call("(", sum_of(lapply(others, as.name)) %||% 1)), env)
}

unit_spec <- function(groups) {
  if (is_string(groups)) {
    list(as.name(groups))
  } else if (is_one_sided(groups)) {
    crossed_parts(groups[[2]], ":")
  } else if (!is.null(groups)) {
    abort("`groups` must be a formula such as ~ subject, or the name of a column.")
  }
}

is_linear <- function(fit) is.null(fit$model$mean$expression)
