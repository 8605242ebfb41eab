# Fitting a model, and the object that holds it.

fit_format <- 2L # It adds `reml` to the model and to the estimate.

# As in lm(), these are evaluated in `data`.
row_arguments <- c("subset", "weights", "offset")

ellipmix <- function(formula, data = NULL, random = NULL, family = "normal", start = NULL,
                     correlation = NULL, variance = NULL, groups = NULL, weights, subset,
                     na.action, contrasts = NULL, REML = FALSE, # nolint: object_name_linter.
                     offset, trust = NULL, ...) {
  call <- match.call()
  check_inputs(formula, data, ...names())
  check_no_dots(...)
  check_flag(REML)
  given <- mget(setdiff(names(call)[-1], row_arguments))
  env <- environment(formula)
  parts <- split_bars(formula[[3]])
  spec <- list(
    random = flat_map(c(parts$bars, random_bars(random)), bar_terms, env),
    correlation = correlation_spec(correlation),
    variances = variance_specs(variance),
    unit = unit_spec(groups)
  )
  grouped_by <- flat_map(spec$random, `[[`, "groups")
  if (is.null(start)) {
    taken <- c(formula[[2]], grouped_by, spec$unit, call$weights, call$offset)
    fixed <- fixed_formula(parts$rest %||% 1, data, env, taken)
    read <- variables_of(fixed)
  } else {
    curve <- split_curve(parts$rest, start, data, env)
    read <- curve$columns
  }
  effects <- lapply(spec$random, `[[`, "effects")
  roles <- list(
    response = list(formula[[2]]), predictors = c(read, flat_map(effects, variables_of)),
    groups = c(grouped_by, spec$unit, spec$correlation$groups)
  )
  read <- c(roles$predictors, grouped_by, residual_expressions(spec))
  arguments <- as.list(call)[intersect(row_arguments, names(call))]
  if (!missing(na.action)) {
    arguments["na.action"] <- list(na.action)
  }
  frame <- joint_frame(formula[[2]], read, data, env, arguments)
  check_contrasts(contrasts, frame)
  arguments$na.action <- na.pass
  whole <- suppressWarnings(unchecked_frame(formula[[2]], read, data, env, arguments))
  raw <- raw_variables(whole, data, env, call$offset)
  cautions <- column_cautions(whole, frame, raw, roles, trust, names(data))

  mean <- if (is.null(start)) {
    linear_mean(fixed, frame, contrasts)
  } else {
    nonlinear_mean(curve, frame, env)
  }
  coded <- lapply(effects, learn_coding, frame, contrasts)
  terms <- Map(spec$random, coded, f = function(term, part) {
    record <- random_record(group_name(term$groups), grouping(term$groups, frame), part$matrix)
    with_pattern(record, term)
  })
  described <- Filter(nzchar, list(
    Formula = label_of(formula),
    Random = if (is.null(random)) "" else toString(vapply(random_bars(random), bar_label, "")),
    Weights = short_label(call$weights),
    Offset = short_label(call$offset)
  ))
  new_fit(
    c(model_record(frame, mean, terms, spec, described, family), reml = REML,
      cautions = list(cautions)),
    call = call,
    given = given,
    home = home_of(parent.frame(), env),
    formula = formula,
    spec = spec,
    codings = list(mean = mean$coding, random = lapply(coded, `[[`, "coding")),
    data = raw_variables(frame, data, env, call$offset),
    frame = replace(frame, "(.row)", NULL),
    na.action = attr(frame, "na.action")
  )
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
  if (is_call(formula[[3]], c("|", "||"))) {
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
