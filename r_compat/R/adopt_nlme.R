# A fit of nlme's lme() or gls(), read for adopt.R.

adopt_lme <- function(fit) {
  data <- nlme_data(fit, rownames(fit$groups))
  found <- adopt_gls(fit, data)
  found$random <- lme_terms(fit, data)
  found
}

adopt_gls <- function(fit, data = nlme_data(fit, names(fit$fitted))) {
  spec <- nlme_spec(fit)
  fixed <- formula(delete.response(terms(fit)))
  read <- c(variables_of(fixed), residual_expressions(spec))
  frame <- joint_frame(terms(fit)[[2]], read, data, environment(fixed), list(na.action = na.pass))
  list(
    source = class(fit)[1],
    frame = structure(frame, na.action = fit$na.action),
    data = data,
    mean = linear_mean(fixed, frame, fit$contrasts),
    random = list(),
    spec = spec,
    peer = nlme_peer(fit, spec, frame)
  )
}

# Of a fit by gls, lme, gnls or nlme. Each random term has a Delta and, if the fit is found in
# turns, its effects by row.
nlme_peer <- function(fit, spec, frame, sigma = fit$sigma) {
  is_own <- function(variance) isTRUE(variance$options$own)
  in_turns <- inherits(fit, "nlme") || any(vapply(spec$variances, is_own, TRUE))
  blocks <- flat_map(seq_along(fit$modelStruct$reStruct), function(depth) {
    structure <- rev(unclass(fit$modelStruct$reStruct))[[depth]]
    delta <- nlme::pdMatrix(structure) * fit$sigma^2
    levels <- as.character(fit$groups[[depth]])
    effects <- if (in_turns) fit$coefficients$random[[depth]][levels, , drop = FALSE]
    lapply(pd_blocks(structure), function(block) {
      own <- block$columns
      list(delta = delta[own, own, drop = FALSE], effects = effects[, own, drop = FALSE])
    })
  })
  list(
    coefficients = if (inherits(fit, "lme")) fixef(fit) else coef(fit),
    deltas = lapply(blocks, `[[`, "delta"),
    effects = lapply(blocks, `[[`, "effects"),
    residual = nlme_residual(fit, spec, frame, sigma),
    loglik = fit$logLik,
    reml = fit$method == "REML"
  )
}

# The data of the rows with these names.
nlme_data <- function(fit, names) {
  data <- fit[["data"]] %||% named_data(fit)
  rows <- if (is.data.frame(data)) match(names, rownames(data))
  if (length(rows) == 0 || anyNA(rows)) {
    abort(
      "The rows of this ", class(fit)[1], " fit cannot be found. Fit it again with a data frame ",
      "as `data`, and keep that frame as it is."
    )
  }
  droplevels(as.data.frame(data)[rows, , drop = FALSE])
}

# nlme() forgets where it was called, so the callers' frames are tried too. What is found there
# must still give the fit's log-likelihood.
named_data <- function(fit) {
  is_ours <- function(n) identical(environment(sys.function(n)), environment(named_data))
  callers <- lapply(Filter(Negate(is_ours), rev(seq_len(sys.nframe()))), sys.frame)
  for (env in c(environment(formula(fit)), callers)) {
    data <- tryCatch(eval(fit$call$data, env), error = function(error) NULL)
    if (is.data.frame(data)) {
      return(data)
    }
  }
}

# A random term for each block of effects, outermost level first. Levels go by their place, since
# two can have one name: list(Subject = ~ 1, Subject = ~ 0 + age).
lme_terms <- function(fit, data) {
  structures <- fit$modelStruct$reStruct # Innermost first.
  # nlme offers every contrast to every block, and R warns of those that a block does not use.
  whole <- suppressWarnings(model.matrix(structures, data, fit$contrasts))
  level <- rep(seq_along(structures), attr(whole, "ncols"))
  names <- rev(names(structures))
  flat_map(seq_along(names), function(depth) {
    place <- length(names) + 1 - depth
    matrix <- `colnames<-`(whole[, level == place, drop = FALSE], nlme::Names(structures[[place]]))
    path <- unique(names[seq_len(depth)])
    factor <- as_levels(fit$groups[[max(match(path, names))]])
    lapply(pd_blocks(structures[[place]]), function(block) {
      own <- matrix[, block$columns, drop = FALSE]
      c(random_record(paste(path, collapse = ":"), factor, own), pd_pattern(block$structure))
    })
  })
}

# The parts of a pdMat that are independent of each other: the `columns` and `structure` of each.
pd_blocks <- function(structure) {
  parts <- if (inherits(structure, "pdBlocked")) unclass(structure) else list(structure)
  flat_map(parts, function(part) {
    columns <- match(nlme::Names(part), nlme::Names(structure))
    each <- if (inherits(part, "pdDiag")) as.list(columns) else list(columns)
    lapply(each, function(columns) list(columns = columns, structure = part))
  })
}
