# The errors and warnings of the package, and the checks that several functions share.

abort <- function(...) {
  stop(errorCondition(paste0(...), class = "ellipmix_error"))
}

caution <- function(...) {
  warning(warningCondition(paste0(...), class = "ellipmix_warning"))
}

# An ignored argument would answer another question than the one asked.
check_no_dots <- function(...) {
  for (message in unknown_arguments(...)) abort(message)
}

# For a method to which other packages, or programs for release 0.1, pass what it does not take.
warn_of_dots <- function(...) {
  for (message in unknown_arguments(...)) caution(message, " It was ignored.")
}

warn_of_unused <- function(call, names, what) {
  for (name in intersect(names(call), names)) {
    caution("`", name, "` was ignored: ", what, " has no use for it.")
  }
}

unknown_arguments <- function(...) {
  names <- ...names() %||% character(...length())
  named <- !is.na(names) & nzchar(names)
  advice <- ifelse(
    names %in% names(other_spellings), other_spellings[names], "See help(package = \"ellipmix\")."
  )
  what <- ifelse(named, paste0("`", names, "`"), "An unnamed argument")
  sprintf("%s is not one that ellipmix takes here. %s", what, advice)
}

# What to write for an argument of lme4, nlme, car or broom.mixed that has no twin.
other_spellings <- c(
  control = "The search has no settings, and warns if it does not converge.",
  algorithm = "The search has no settings. For limits, write bounds = list(K = c(0, Inf)).",
  fixed = "The model is `formula`. nlme()'s `fixed` is `parameters`, as in Asym + lrc ~ arm.",
  form = "plot() has four plots, and `along` sets their axis. augment() has the data for others.",
  kind = "In plot(), the kind of plot is `which`.",
  level = "For the population's level, write type = \"population\" or type = \"marginal\".",
  lower = "Write bounds = list(K = c(0, Inf)).",
  model = "The first argument is named `formula`.",
  newparams = "simulate() takes named values in `params`.",
  oldNames = "coef(fit, full = TRUE) has the names of the parameters.",
  params = "gnls()'s `params` is `parameters`, as in Asym + lrc ~ arm.",
  scale = "The scale is estimated. In place of step(), use drop1(), add1() and update().",
  scales = "The scatter parameters are variances, or squared scales.",
  upper = "Write bounds = list(K = c(0, Inf)).",
  use.hessian = "For the observed information, write vcov(fit, \"observed\").",
  vcov. = "The tests are of likelihood ratios, and use no covariance matrix."
)

check_flag <- function(value) {
  if (!isTRUE(value) && !isFALSE(value)) {
    abort("`", deparse(substitute(value)), "` must be TRUE or FALSE.")
  }
  value
}

# match.arg(), with `synonyms` for the choices and with an error that names the argument.
choice_of <- function(value, choices, synonyms = NULL) {
  if (is.null(value) || identical(value, choices)) {
    return(choices[1])
  }
  known <- c(setNames(choices, choices), synonyms)
  place <- if (is_string(value)) c(pmatch(value, choices), pmatch(value, names(known)))
  if (all(is.na(place))) {
    name <- deparse(substitute(value))
    abort("`", name, "` must be one of ", toString(dQuote(names(known), FALSE)), ".")
  }
  known[[place[!is.na(place)][1]]]
}

check_installed <- function(package) {
  if (!requireNamespace(package, quietly = TRUE)) {
    abort("This needs the R package ", package, ". Install it.")
  }
}

unknown_name <- function(kind, name, known) {
  distance <- utils::adist(name, known, ignore.case = TRUE)
  near <- length(known) > 0 && min(distance) <= nchar(name) / 2
  hint <- if (near) paste0(" Did you mean '", known[which.min(distance)], "'?")
  paste0("Unknown ", kind, " '", name, "'.", hint)
}
