# A fit of nlme's lme() or gls(), read for adopt.R.

adopt_lme <- function(fit) {
  data <- nlme_data(fit, rownames(fit$groups))
  found <- adopt_gls(fit, data, fixef(fit))
  blocks <- lme_blocks(fit, data)
  found$source <- "lme"
  found$random <- lapply(blocks, `[[`, "term")
  found$peer$deltas <- lapply(blocks, `[[`, "delta")
  found
}

adopt_gls <- function(fit, data = nlme_data(fit, names(fit$fitted)), coefficients = coef(fit)) {
  spec <- nlme_spec(fit)
  fixed <- formula(delete.response(terms(fit)))
  read <- c(variables_of(fixed), residual_expressions(spec))
  frame <- joint_frame(terms(fit)[[2]], read, data, environment(fixed), list(na.action = na.pass))
  list(
    source = "gls",
    frame = structure(frame, na.action = fit$na.action),
    data = data,
    mean = linear_mean(fixed, frame, fit$contrasts),
    random = list(),
    spec = spec,
    peer = list(
      coefficients = coefficients,
      residual = nlme_residual(fit, spec, frame),
      fitted = as.matrix(fit$fitted)[, NCOL(fit$fitted)], # With every level's random effects.
      loglik = fit$logLik,
      reml = fit$method == "REML"
    )
  )
}

# The data of the rows with these names.
nlme_data <- function(fit, names) {
  data <- fit[["data"]] %||% tryCatch(
    eval(fit$call$data, environment(formula(fit))),
    error = function(error) NULL
  )
  rows <- if (is.data.frame(data)) match(names, rownames(data))
  if (length(rows) == 0 || anyNA(rows)) {
    abort(
      "The rows of this ", class(fit)[1], " fit cannot be found. Fit it again with a data frame ",
      "as `data`, and keep that frame as it is."
    )
  }
  droplevels(as.data.frame(data)[rows, , drop = FALSE])
}

# A random term and its Delta for each block of effects, outermost level first.
# Levels go by their place, since two can have one name: list(Subject = ~ 1, Subject = ~ 0 + age).
lme_blocks <- function(fit, data) {
  structures <- fit$modelStruct$reStruct # Innermost first.
  # nlme offers every contrast to every block, and R warns of those that a block does not use.
  whole <- suppressWarnings(model.matrix(structures, data, fit$contrasts))
  level <- rep(seq_along(structures), attr(whole, "ncols"))
  names <- rev(names(structures))
  flat_map(seq_along(names), function(depth) {
    place <- length(names) + 1 - depth
    delta <- nlme::pdMatrix(structures[[place]]) * fit$sigma^2
    matrix <- `colnames<-`(whole[, level == place, drop = FALSE], colnames(delta))
    path <- unique(names[seq_len(depth)])
    factor <- as_levels(fit$groups[[max(match(path, names))]])
    blocks <- pd_blocks(structures[[place]])
    ends <- cumsum(vapply(blocks, `[[`, 0, "size"))
    Map(blocks, ends, f = function(block, end) {
      own <- seq(to = end, length.out = block$size)
      term <- random_record(paste(path, collapse = ":"), factor, matrix[, own, drop = FALSE])
      list(term = c(term, block$pattern), delta = delta[own, own, drop = FALSE])
    })
  })
}

pd_blocks <- function(structure) {
  if (inherits(structure, "pdBlocked")) {
    return(flat_map(structure, pd_blocks))
  }
  size <- length(nlme::Names(structure))
  if (inherits(structure, "pdDiag")) {
    return(rep(list(list(size = 1)), size))
  }
  list(list(size = size, pattern = pd_pattern(structure)))
}
