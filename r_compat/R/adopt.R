# A fit of lme4 or nlme, refitted by maximum likelihood.
#
# Beside the model goes a record of the `peer`: its estimates and its log-likelihood. Python
# refuses the model unless it finds the same log-likelihood at those estimates.

as_fit <- function(fit, family = NULL) {
  if (inherits(fit, "ellipmix")) {
    if (!is.null(family)) {
      abort("`family` is for a fit of lmer() or lme(). Use update(fit, family = ...) on this one.")
    }
    return(fit)
  }
  # Classes that inherit from these, such as glmmPQL, nlme and blmerMod, are other models.
  adopt <- switch(class(fit)[1],
    lmerMod = ,
    lmerModLmerTest = adopt_lmer,
    lme = adopt_lme,
    abort(
      "`fit` must come from ellipmix(), lmer() or lme(), and this is of class ", class(fit)[1],
      ". Write the model with ellipmix(), which has no generalised responses."
    )
  )
  found <- adopt(fit)
  described <- list(Formula = label_of(formula(fit)))
  family <- family %||% "normal"
  model <- model_record(found$frame, found$mean, found$random, found$spec, described, family)
  peer <- c(found$peer, list(names = names(fixef(fit)), coefficients = fixef(fit)))
  new_fit(
    model,
    peer = peer, refitted = found$source, codings = list(mean = found$mean$coding),
    frame = found$frame, data = found$data
  )
}

adopt_lmer <- function(fit) {
  check_installed("lme4")
  frame <- model.frame(fit)
  fixed <- formula(delete.response(terms(fit, fixed.only = TRUE, data = frame)))
  effects <- lme4::getME(fit, "cnms")
  factors <- lme4::getME(fit, "flist")
  transposed <- lme4::getME(fit, "Ztlist") # For each effect, its levels by the rows.
  term <- rep(seq_along(effects), lengths(effects))
  random <- lapply(seq_along(effects), function(j) {
    columns <- lapply(transposed[term == j], function(z) as.numeric(rep(1, nrow(z)) %*% z))
    matrix <- do.call(cbind, setNames(columns, effects[[j]]))
    random_record(names(effects)[j], as_levels(factors[[attr(factors, "assign")[j]]]), matrix)
  })
  list(
    source = "lmer",
    frame = frame,
    data = lmer_data(fit, frame, all.vars(fixed)),
    mean = linear_mean(fixed, frame, attr(lme4::getME(fit, "X"), "contrasts")),
    random = random,
    peer = list(
      deltas = unname(lapply(VarCorr(fit), bare_matrix)),
      residual = sigma(fit)^2,
      loglik = as.double(logLik(fit)),
      reml = lme4::isREML(fit)
    )
  )
}

# lmer keeps only the transformed variables. The others are sought where it found them.
lmer_data <- function(fit, frame, names) {
  whole <- tryCatch(
    as.data.frame(eval(getCall(fit)$data, environment(formula(fit))))[rownames(frame), ],
    error = function(error) NULL
  )
  data <- frame[intersect(names, names(frame))]
  for (name in setdiff(intersect(names, names(whole)), names(data))) {
    data[[name]] <- whole[[name]]
  }
  data
}

adopt_lme <- function(fit) {
  parts <- fit$modelStruct
  if (isTRUE(attr(parts, "fixedSigma"))) {
    abort("ellipmix estimates every parameter, and this fit holds sigma fixed. Free it.")
  }
  spec <- list(
    correlation = correlation_spec(parts$corStruct),
    variances = variance_specs(parts$varStruct)
  )
  data <- lme_data(fit)
  fixed <- formula(delete.response(terms(fit)))
  read <- c(variables_of(fixed), residual_expressions(spec))
  frame <- joint_frame(terms(fit)[[2]], read, data, environment(fixed), list(na.action = na.pass))
  blocks <- lme_blocks(fit, data)
  list(
    source = "lme",
    frame = structure(frame, na.action = fit$na.action),
    data = data,
    mean = linear_mean(fixed, frame, fit$contrasts),
    random = lapply(blocks, `[[`, "term"),
    spec = spec,
    peer = list(
      deltas = lapply(blocks, `[[`, "delta"),
      residual = lme_residual(fit, spec, frame),
      loglik = fit$logLik,
      reml = fit$method == "REML"
    )
  )
}

lme_data <- function(fit) {
  data <- fit$data %||% tryCatch(
    eval(fit$call$data, environment(terms(fit))),
    error = function(error) NULL
  )
  rows <- if (is.data.frame(data)) match(rownames(fit$groups), rownames(data))
  if (length(rows) == 0 || anyNA(rows)) {
    abort(
      "The rows of this lme fit cannot be found. Fit it again with a data frame as `data`, ",
      "and with keep.data = TRUE."
    )
  }
  droplevels(as.data.frame(data)[rows, , drop = FALSE])
}

# A random term and its Delta for each block of freely correlated effects, outermost level first.
lme_blocks <- function(fit, data) {
  structures <- fit$modelStruct$reStruct
  # nlme offers every contrast to every block, and R warns of those that a block does not use.
  whole <- suppressWarnings(model.matrix(structures, data, fit$contrasts))
  level <- rep(names(structures), attr(whole, "ncols"))
  outermost_first <- names(fit$groups)
  blocks <- lapply(seq_along(outermost_first), function(depth) {
    name <- outermost_first[depth]
    delta <- nlme::pdMatrix(structures[[name]]) * fit$sigma^2
    matrix <- whole[, level == name, drop = FALSE]
    colnames(matrix) <- colnames(delta)
    sizes <- block_sizes(structures[[name]])
    group <- paste(outermost_first[seq_len(depth)], collapse = ":")
    lapply(unname(split(seq_len(sum(sizes)), rep(seq_along(sizes), sizes))), function(own) {
      list(
        term = random_record(group, as_levels(fit$groups[[name]]), matrix[, own, drop = FALSE]),
        delta = delta[own, own, drop = FALSE]
      )
    })
  })
  do.call(c, blocks)
}

block_sizes <- function(structure) {
  name <- class(structure)[1]
  size <- length(nlme::Names(structure))
  if (name == "pdBlocked") {
    return(unlist(lapply(structure, block_sizes)))
  }
  if (name == "pdDiag" || (name == "pdIdent" && size == 1)) {
    return(rep(1, size))
  }
  check_supported(name, c("pdLogChol", "pdSymm", "pdNatural", "pdDiag", "pdBlocked"))
  size
}

# sigma^2, the correlations and the variance parameters, in our order and on our scale.
lme_residual <- function(fit, spec, frame) {
  sigma <- fit$sigma
  values <- if (!is.null(spec$correlation)) coef(fit$modelStruct$corStruct, unconstrained = FALSE)
  if (identical(spec$correlation$kind, "unstructured")) {
    square <- diag((1 + sqrt(1 + 8 * length(values))) / 2)
    square[lower.tri(square)] <- values
    values <- t(square)[upper.tri(square)]
  }
  structures <- fit$modelStruct$varStruct
  structures <- if (inherits(structures, "varComb")) structures else list(structures)
  for (j in seq_along(spec$variances)) {
    own <- coef(structures[[j]], unconstrained = FALSE, allCoef = TRUE)
    if (spec$variances[[j]]$kind == "ident") { # nlme's reference is the stratum that it met first.
      own <- own[levels(grouping(spec$variances[[j]]$covariates, frame, sep = "*"))]
      sigma <- sigma * own[1]
      own <- own[-1] / own[1]
    }
    values <- c(values, if (spec$variances[[j]]$kind != "fixed") own)
  }
  if (anyNA(c(sigma, values))) {
    abort("The strata of this fit's varIdent cannot be matched. Write the model with ellipmix().")
  }
  unname(c(sigma^2, values))
}
