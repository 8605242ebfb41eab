# A fit of lme4, of nlme or of stats, refitted by maximum likelihood.
#
# Beside the model goes a record of the `peer`: its estimates and its log-likelihood. Python
# refuses the model unless it finds the same log-likelihood at those estimates.

as_fit <- function(fit, family = NULL) {
  if (inherits(fit, "ellipmix")) {
    if (!is.null(family)) {
      abort("`family` is for a fit of another package. Use update(fit, family = ...) on this one.")
    }
    return(fit)
  }
  # Classes that inherit from these, such as glmmPQL and blmerMod, are other models.
  adopt <- switch(class(fit)[1],
    lmerMod = ,
    lmerModLmerTest = adopt_lmer,
    lme = adopt_lme,
    gls = adopt_gls,
    nls = adopt_nls,
    gnls = adopt_gnls,
    nlme = adopt_nlme,
    aov = ,
    lm = adopt_lm,
    abort(
      "`fit` must come from ellipmix(), lmer(), lme(), gls(), lm(), nls(), gnls() or nlme(), and ",
      "this is of class ", class(fit)[1], ". Write the model with ellipmix(), which has no ",
      "generalised responses."
    )
  )
  found <- adopt(fit)
  described <- list(Formula = label_of(formula(fit)))
  family <- family %||% "normal"
  model <- model_record(found$frame, found$mean, found$random, found$spec, described, family)
  peer <- c(found$peer, list(names = names(found$peer$coefficients)))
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
    data = untransformed(fit, frame, all.vars(fixed)),
    mean = linear_mean(fixed, frame, attr(lme4::getME(fit, "X"), "contrasts")),
    random = random,
    peer = list(
      coefficients = fixef(fit),
      deltas = unname(lapply(VarCorr(fit), bare_matrix)),
      residual = sigma(fit)^2,
      loglik = as.double(logLik(fit)),
      reml = lme4::isREML(fit)
    )
  )
}

adopt_lm <- function(fit) {
  frame <- model.frame(fit)
  fixed <- formula(delete.response(terms(fit)))
  list(
    source = "lm",
    frame = frame,
    data = untransformed(fit, frame, all.vars(fixed)),
    mean = linear_mean(fixed, frame, fit$contrasts),
    random = list(),
    peer = list(
      coefficients = coef(fit, complete = FALSE),
      residual = deviance(fit) / nobs(fit),
      loglik = as.double(logLik(fit)),
      reml = FALSE
    )
  )
}

# lmer and lm keep only the transformed variables. The others are sought where they found them.
untransformed <- function(fit, frame, names) {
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
