# nlme's correlations and variance functions: their specs, and their estimates in our terms.

spatial_kinds <- c(
  corExp = "exponential", corGaus = "gaussian", corSpher = "spherical", corRatio = "rational",
  corLin = "linear"
)
correlation_kinds <- c(
  corAR1 = "ar1", corCAR1 = "car1", corCompSymm = "cs", corSymm = "unstructured", corARMA = "arma",
  spatial_kinds
)
variance_kinds <- c(
  varIdent = "ident", varPower = "power", varExp = "exp", varConstPower = "const_power",
  varFixed = "fixed"
)

# Of a fit by lme, gls, nlme or gnls.
nlme_spec <- function(fit) {
  parts <- fit$modelStruct
  if (isTRUE(attr(parts, "fixedSigma"))) {
    abort("ellipmix estimates every parameter, and this fit holds sigma fixed. Free it.")
  }
  list(correlation = correlation_spec(parts$corStruct), variances = variance_specs(parts$varStruct))
}

nlme_correlation <- function(structure) {
  name <- class(structure)[1]
  # nlme turns a corAR1 whose visits have gaps into a corARMA.
  if (name == "corARMA" && attr(structure, "p") == 1 && attr(structure, "q") == 0) {
    name <- "corAR1"
  }
  check_supported(name, names(correlation_kinds), isTRUE(attr(structure, "fixed")))
  sides <- bar_sides(formula(structure))
  is_spatial <- name %in% names(spatial_kinds)
  position <- if (is_spatial) summands(sides$left) else if (name != "corCompSymm") list(sides$left)
  spec <- list(
    kind = correlation_kinds[[name]],
    position = lapply(Filter(is.language, position), as_variable),
    groups = if (!is.null(sides$right)) innermost_level(sides$right)
  )
  is_new <- is.null(attr(structure, "Dim")) # A fitted one holds its values on another scale.
  if (name == "corARMA") {
    spec$options <- lapply(attributes(structure)[c("p", "q")], as.integer)
    spec$start <- if (is_new) unname(coef(structure, unconstrained = FALSE))
  } else if (is_spatial) {
    spec$options <- attributes(structure)[c("nugget", "metric")]
    spec$start <- if (is_new) as.double(unclass(structure))
  }
  spec
}

nlme_variance <- function(structure) {
  name <- class(structure)[1]
  fixed <- length(attr(structure, "fixed")) > 0 || any(attr(structure, "whichFix"))
  check_supported(name, names(variance_kinds), fixed)
  sides <- bar_sides(formula(structure))
  strata <- if (!is.null(sides$right)) crossed_parts(sides$right, c("*", "/", ":"))
  if (name == "varIdent") {
    if (is.null(strata)) {
      abort("This varIdent has no strata. Drop it, or write varIdent(form = ~ 1 | sex).")
    }
    return(list(kind = "ident", covariates = strata))
  }
  spec <- list(kind = variance_kinds[[name]], covariates = strata, by = strata)
  if (identical(sides$left, quote(fitted(.)))) {
    return(c(spec, list(options = list(own = TRUE))))
  }
  if ("." %in% all.vars(sides$left)) {
    abort(
      "ellipmix has no variance function of ", label_of(sides$left), ". Use fitted(.) itself, ",
      "or a column of the data."
    )
  }
  # A column named fitted must not be taken for the mean.
  covariate <- if (identical(sides$left, quote(fitted))) quote((fitted)) else sides$left
  replace(spec, "covariates", list(c(as_variable(covariate), strata)))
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

# sigma^2, the correlations and the variance parameters, in our order and on our scale.
nlme_residual <- function(fit, spec, frame, sigma = fit$sigma) {
  values <- if (!is.null(spec$correlation)) coef(fit$modelStruct$corStruct, unconstrained = FALSE)
  if (identical(spec$correlation$kind, "unstructured")) {
    square <- diag((1 + sqrt(1 + 8 * length(values))) / 2)
    square[lower.tri(square)] <- values
    values <- t(square)[upper.tri(square)]
  }
  structures <- variance_parts(fit$modelStruct$varStruct)
  for (j in seq_along(spec$variances)) {
    variance <- spec$variances[[j]]
    own <- variance_values(structures[[j]], variance, frame)
    if (variance$kind == "ident") { # nlme's reference is the stratum that it met first.
      sigma <- sigma * own[1]
      own <- own[-1] / own[1]
    }
    values <- c(values, own)
  }
  if (anyNA(c(sigma, values))) {
    abort("The strata of this fit's variances cannot be matched. Write the model with ellipmix().")
  }
  unname(c(sigma^2, values))
}

variance_parts <- function(structure) {
  if (inherits(structure, "varComb")) flat_map(structure, variance_parts) else list(structure)
}

# Stratum by stratum, in the order of our levels.
variance_values <- function(structure, variance, frame) {
  if (variance$kind == "fixed") {
    return(NULL)
  }
  values <- coef(structure, unconstrained = FALSE, allCoef = TRUE)
  strata <- if (variance$kind == "ident") variance$covariates else variance$by
  labels <- if (length(strata) > 0) levels(grouping(strata, frame, sep = "*"))
  if (length(labels) < 2) {
    return(if (variance$kind == "ident") 1 else values)
  }
  values <- rbind(values)
  c(values[, match(labels, colnames(values))])
}
