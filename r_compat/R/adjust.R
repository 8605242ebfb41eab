# The tables of emmeans and multcomp, with small-sample p-values and intervals.

ellip_adjust <- function(fit, x, level = NULL, adjust = NULL, method = "auto") {
  fit <- as_fit(fit)
  check_linear(fit, "ellip_adjust()")
  if (inherits(x, "emm_list")) {
    return(lapply(unclass(x), function(grid) ellip_adjust(fit, grid, level, adjust, method)))
  }
  asked <- if (inherits(x, "emmGrid")) {
    from_emmeans(x, adjust)
  } else if (inherits(x, "glht")) {
    from_multcomp(x, adjust)
  } else {
    abort(
      "`x` must come from emmeans(), contrast() or glht(), and is of class ", class(x)[1],
      ". Give it before summary(), confint() or test(), and set `type` in emmeans() itself."
    )
  }
  check_coefficients(fit, asked$coefficients)
  rule <- rule_of(asked$adjust)
  level <- level %||% asked$level %||% 0.95
  found <- ask(
    "adjust", fit,
    rows = cbind(on_columns(fit, asked$matrix), asked$offset), families = asked$families,
    nulls = rep_len(as.double(asked$null), nrow(asked$matrix)), rule = rule, level = level,
    alternative = asked$alternative, method = method_name(method)
  )
  if (rule == "bonferroni") {
    stepwise <- function(p) p.adjust(p, asked$adjust)
    found$pvalue <- ave(found$pvalue_unadjusted, asked$families, FUN = stepwise)
  }
  table <- cbind(asked$table(found), p.value = found$pvalue)
  table$note <- found$note
  heading <- sprintf("%g%% intervals. Multiplicity rule: %s.", 100 * level, asked$adjust)
  structure(
    table,
    methods = unname(attr(found, "methods")), sources = c(heading, attr(found, "sources")),
    class = c("ellip_table", "data.frame")
  )
}

# The stepwise rules of p.adjust() have no intervals of their own, and take Bonferroni's.
rule_of <- function(adjust) {
  rules <- c(
    tukey = "tukey", sidak = "sidak", scheffe = "scheffe", none = "none", univariate = "none",
    dunnett = "multivariate", dunnettx = "multivariate", mvt = "multivariate",
    multivariate = "multivariate", `single-step` = "multivariate"
  )
  if (!is_string(adjust) || !adjust %in% c(names(rules), p.adjust.methods)) {
    abort("The multiplicity rule must be one of ", toString(union(names(rules), p.adjust.methods)),
          ", and it is ", toString(adjust), ". Choose one in `adjust`.")
  }
  if (adjust %in% names(rules)) rules[[adjust]] else "bonferroni"
}

# Equal names may hide other contrasts, another response or other data. The estimates do not.
check_coefficients <- function(fit, coefficients) {
  given <- coefficients[!is.na(coefficients)]
  se <- sqrt(diag(vcov(fit)))
  agrees <- function(own) {
    length(given) == length(se) && all(abs(given - coef(own)) <= 0.02 * se)
  }
  normal <- function(reml) {
    suppressWarnings(new_fit(replace(fit$model, c("family", "reml"), list("normal", reml))))
  }
  if (!agrees(fit) && !agrees(normal(TRUE)) && !agrees(normal(FALSE))) {
    abort(
      "`x` is not in the coefficients of `fit`: its model has other estimates. Make it from this ",
      "fit, or from one with the same response, terms, contrasts and data, and without regrid()."
    )
  }
}

# The matrix on all columns of the fit's own, which include the aliased ones.
on_columns <- function(fit, matrix) {
  names <- colnames(fit$model$rows$matrix)
  kept <- names %in% names(coef(fit))
  if (ncol(matrix) == length(names) && all(colnames(matrix) == names)) {
    return(bare_matrix(matrix))
  }
  if (ncol(matrix) != sum(kept) || !all(colnames(matrix) == names[kept])) {
    abort(
      "`x` is not in the coefficients of `fit`. Make it from this fit, or from one with the same ",
      "fixed effects and contrasts, and without regrid()."
    )
  }
  columns <- fit$model$rows$matrix
  bare_matrix(matrix %*% qr.coef(qr(columns[, kept]), columns))
}

from_emmeans <- function(x, adjust) {
  misc <- x@misc
  if (all(dim(x@linfct) == length(x@bhat)) && is.null(colnames(x@linfct))) {
    abort("`x` has been through regrid(), so it is not linear in the coefficients. Leave that out.")
  }
  shown <- which(misc$display %||% rep(TRUE, nrow(x@linfct)))
  grid <- x@grid[shown, , drop = FALSE]
  families <- as.integer(interaction(c(list(rep(1, length(shown))), grid[misc$by.vars])))
  adjust <- adjust %||% misc$adjust %||% "none"
  pairs <- identical(misc$estType, "pairs") && all(table(families) == choose(misc$famSize, 2))
  alternative <- emmeans_side(misc$side)
  unsuited <- (identical(adjust, "tukey") && !pairs) ||
    (alternative != "two-sided" && isTRUE(adjust %in% c("tukey", "scheffe")))
  if (!is.null(misc$delta) && misc$delta != 0) {
    abort("`x` has a `delta`. Test equivalence with ellip_equivalence().")
  }
  list(
    matrix = x@linfct[shown, , drop = FALSE],
    coefficients = x@bhat,
    offset = grid[[".offset."]] %||% 0,
    families = families,
    null = misc$null %||% 0,
    level = misc$level,
    adjust = if (unsuited) "sidak" else adjust, # As emmeans does.
    alternative = alternative,
    table = function(found) emmeans_table(x, shown, found)
  )
}

emmeans_side <- function(side) {
  less <- c("-1", "-", "<", "left", "nonsuperiority")
  greater <- c("1", "+", ">", "right", "noninferiority")
  place <- pmatch(as.character(side %||% 0), c(less, greater))
  if (is.na(place)) "two-sided" else if (place <= length(less)) "less" else "greater"
}

# emmeans labels and back-transforms our numbers, given to it as a model's coefficients.
emmeans_table <- function(x, shown, found) {
  summarised <- function(values) {
    own <- x
    own@grid <- x@grid[shown, names(x@grid) != ".offset.", drop = FALSE]
    own@linfct <- diag(length(shown))
    own@V <- diag(replace(found$se, is.na(found$se), 0)^2, length(shown))
    own@bhat <- ifelse(is.finite(values), values, 0)
    own@nbasis <- estimability::all.estble
    own@dffun <- function(k, dfargs) Inf
    own@misc$display <- NULL
    table <- summary(own, infer = FALSE)
    name <- attr(table, "estName")
    table <- as.data.frame(as.list(table), optional = TRUE)
    table[is.na(values), c(name, "SE")] <- NA
    list(table = table[names(table) != "df"], values = table[[name]])
  }
  ends <- lapply(found[c("lower", "upper")], function(end) {
    # An open end is the limit of the back-transformation.
    values <- summarised(ifelse(is.infinite(end), sign(end) * 1e100, end))$values
    ifelse(abs(values) >= 1e100, sign(values) * Inf, values)
  })
  cbind(
    summarised(found$estimate)$table,
    conf.low = do.call(pmin, ends), conf.high = do.call(pmax, ends)
  )
}

from_multcomp <- function(x, adjust) {
  list(
    matrix = x$linfct,
    coefficients = x$coef,
    offset = 0,
    families = rep(1, nrow(x$linfct)),
    null = x$rhs,
    level = attr(x$confint, "conf.level"),
    adjust = adjust %||% x$test$type %||% "single-step",
    alternative = python_side(x$alternative),
    table = function(found) {
      data.frame(
        contrast = rownames(x$linfct) %||% seq_len(nrow(found)), null.value = unname(x$rhs),
        estimate = found$estimate, std.error = found$se,
        conf.low = found$lower, conf.high = found$upper
      )
    }
  )
}
