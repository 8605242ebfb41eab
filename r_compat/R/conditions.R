# The errors and warnings of the package, and the checks that several functions share.

abort <- function(...) {
  stop(errorCondition(paste0(...), class = "ellipmix_error"))
}

caution <- function(...) {
  warning(warningCondition(paste0(...), class = "ellipmix_warning"))
}

# An ignored argument, such as lme4's `re.form`, would answer another question than the one asked.
check_no_dots <- function(...) {
  if (...length() > 0) {
    name <- ...names()[1] %||% ""
    abort(
      if (is.na(name) || !nzchar(name)) "An unnamed argument" else paste0("`", name, "`"),
      " is not one that this method takes for an ellipmix fit. See help(package = \"ellipmix\")."
    )
  }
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
