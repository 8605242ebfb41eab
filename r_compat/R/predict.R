# Predictions and residuals.

# nolint start: object_name_linter.
predict.ellipmix <- function(object, newdata = NULL, type = c("group", "population"),
                             interval = c("none", "confidence", "prediction"), level = 0.95, ...,
                             re.form = NULL, random.only = FALSE, allow.new.levels = TRUE,
                             se.fit = FALSE, na.action = na.pass) {
  check_no_dots(...)
  insists <- identical(type, "group") || !missing(re.form)
  type <- prediction_type(type, re.form, !missing(re.form))
  interval <- match.arg(interval)
  check_prediction(level, interval, check_flag(se.fit), check_flag(random.only), re.form)
  new <- list(rows = if (inherits(re.form, "formula")) object$model$rows)
  if (!is.null(newdata)) {
    new <- new_rows(object, newdata, type, interval == "prediction")
    if (type == "group") {
      check_new_groups(object, newdata, new$rows, re.form, insists, check_flag(allow.new.levels))
    }
  }
  if (type == "group" && !is.null(re.form) && !is.null(new$rows)) {
    new$rows$random <- chosen_effects(object, new$rows$random, re.form)
  }
  found <- predicted_columns(object, new, type, interval, level, se.fit)
  if (random.only) {
    found <- found - predicted_columns(object, new, "population", interval, level, se.fit)
  }
  if (!is.null(newdata)) {
    found <- match.fun(na.action)(found)
    found <- napredict(attr(found, "na.action"), found[, , drop = FALSE])
  }
  column <- function(name) setNames(found[, name], rownames(found))
  fit <- if (interval == "none") column("fit") else found[, c("fit", "lwr", "upr"), drop = FALSE]
  if (se.fit) list(fit = fit, se.fit = column("se")) else fit
}
# nolint end

# Without a link function, lme4's two types are one.
prediction_type <- function(type, form, has_form) {
  chosen <- choice_of(type, c("group", "population"), c(response = "group", link = "group"))
  if (!has_form) {
    return(chosen)
  }
  if (!any(is.null(form), identical(form, NA), is_one_sided(form))) {
    abort("`re.form` must be NULL, NA or a formula of random terms, such as ~ (1 | block).")
  }
  meant <- if (is_population(form)) "population" else "group"
  if (chosen != meant && length(type) == 1 && !type %in% c("response", "link")) {
    abort("`type` and `re.form` ask for different predictions. Give one of them.")
  }
  meant
}

is_population <- function(form) {
  identical(form, NA) || (is_one_sided(form) && length(split_bars(form[[2]])$bars) == 0)
}

check_prediction <- function(level, interval, with_se, effects_only, form) {
  if (!is.numeric(level) || !isTRUE(level > 0 & level < 1)) {
    abort(
      "`level` is the coverage of an interval, between 0 and 1. ",
      "For nlme's level = 0, write type = \"population\"."
    )
  }
  is_partial <- effects_only || !(is.null(form) || is_population(form))
  if (is_partial && (with_se || interval != "none")) {
    abort("Intervals and standard errors are of whole predictions, with all effects or with none.")
  }
}

# A matrix with a row for each of the new rows, or of the fit's own.
predicted_columns <- function(fit, new, type, interval, level, with_se) {
  headings <- c(
    fit = "fit", if (interval != "none") c(lower = "lwr", upper = "upr"), if (with_se) c(se = "se")
  )
  found <- matrix(NA_real_, 0, length(headings))
  if (is.null(new$complete) || any(new$complete)) {
    found <- ask(
      "predict", fit,
      rows = new$rows, kind = type, interval = if (interval != "none") interval, level = level,
      with_se = with_se
    )
    found <- as.matrix(found[names(headings)])
  }
  colnames(found) <- unname(headings)
  if (is.null(new$complete)) {
    return(napredict(fit$na.action, found))
  }
  found <- found[match(seq_along(new$complete), which(new$complete)), , drop = FALSE]
  `rownames<-`(found, names(new$complete))
}

form_terms <- function(form) flat_map(split_bars(form[[2]])$bars, bar_terms, environment(form))

is_same_grouping <- function(one, other) {
  setequal(vapply(one$groups, label_of, ""), vapply(other$groups, label_of, ""))
}

# The random terms, with zeros in the columns of the effects that `form` does not name.
chosen_effects <- function(fit, random, form) {
  check_written(fit, "`re.form`")
  kept <- lapply(fit$model$rows$random, function(term) character())
  for (term in form_terms(form)) {
    own <- which(vapply(fit$spec$random, is_same_grouping, TRUE, term))
    names <- named_effects(fit, own, term$effects)
    if (is.null(names)) {
      abort("`re.form` names effects of ", group_name(term$groups), " that the model lacks.")
    }
    kept[own] <- lapply(kept[own], c, names)
  }
  Map(random, kept[seq_along(random)], f = function(term, names) {
    term$matrix[, !colnames(term$matrix) %in% names] <- 0
    term
  })
}

# The columns of the random terms `own` that a formula names, by their variables or parameters.
named_effects <- function(fit, own, effects) {
  records <- fit$model$rows$random[own]
  known <- flat_map(records, function(term) colnames(term$matrix))
  read <- vapply(variables_of(effects), label_of, "")
  if (length(read) > 0 && all(read %in% flat_map(records, `[[`, "parameters"))) {
    return(flat_map(records, function(term) colnames(term$matrix)[term$parameters %in% read]))
  }
  if (all(read %in% names(fit$frame))) {
    contrasts <- flat_map(fit$codings$random[own], `[[`, "contrasts")
    names <- colnames(learn_coding(effects, fit$frame, contrasts)$matrix)
    if (all(names %in% known)) names
  }
}

# A group that is not recognised gets the population's prediction, which looks no different.
check_new_groups <- function(fit, data, rows, form, insists, allows_new) {
  wanted <- vapply(fit$spec$random, function(term) {
    is.null(form) || any(vapply(form_terms(form), is_same_grouping, TRUE, term))
  }, TRUE)
  groups <- flat_map(fit$spec$random[wanted], `[[`, "groups")
  for (name in setdiff(needed_variables(fit, groups), names(data))) {
    check_absent_grouping(name, setdiff(names(data), names(fit$data)), insists, allows_new)
  }
  for (j in intersect(which(wanted), seq_along(rows$random))) {
    check_new_levels(rows$random[[j]], levels(fit$model$rows$random[[j]]$factor), allows_new)
  }
}

check_absent_grouping <- function(name, others, insists, allows_new) {
  near <- others[utils::adist(name, others, ignore.case = TRUE) <= (nchar(name) + 1) / 3]
  if (insists || !allows_new || length(near) > 0) {
    (if (allows_new) caution else abort)(
      "`newdata` has no column ", name, if (length(near) > 0) paste0(" (it has ", near[1], ")"),
      ", so the predictions lack that grouping's effects. Add it, or give type = \"population\"."
    )
  }
}

check_new_levels <- function(term, known, allows_new) {
  unseen <- setdiff(levels(term$factor), known)
  if (!allows_new && length(unseen) > 0) {
    abort(
      "The fit has not seen these groups of ", term$group, ": ", toString(unseen, width = 100),
      ". With allow.new.levels = TRUE they get the population's prediction."
    )
  }
  plain <- function(labels) gsub("\\s|\\b0+(?=\\d)", "", tolower(labels), perl = TRUE)
  twin <- known[match(plain(unseen), plain(known))]
  for (j in utils::head(which(!is.na(twin)), 1)) {
    caution(
      "'", unseen[j], "' was taken for a new group of ", term$group, ", and the fit has '",
      twin[j], "'. If they are one, spell it as in the fit."
    )
  }
}

fitted.ellipmix <- function(object, type = c("group", "population"), ...) {
  check_no_dots(...)
  predict(object, type = type)
}

residuals.ellipmix <- function(object, type = c("conditional", "marginal", "standardized"), ...,
                               scaled = FALSE) {
  check_no_dots(...)
  type <- choice_of(
    type, c("conditional", "marginal", "standardized"),
    c(response = "conditional", working = "conditional", pearson = "pearson", deviance = "pearson")
  )
  if (check_flag(scaled) && type == "standardized") {
    abort("Standardized residuals are scaled already. Leave `scaled` out.")
  }
  scale <- if (scaled) sigma(object) else 1
  naresid(object$na.action, ask("residuals", object, kind = type) / scale)
}
