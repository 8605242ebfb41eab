# The doubts that Python has about a model's columns: -999, dates as text, rows pasted twice.

# `whole` is the model frame with its incomplete rows. `roles` has the expressions of the
# response, of the predictors and of the groups. `trust` may also name the data's `others`.
column_cautions <- function(whole, frame, raw, roles, trust, others) {
  # A variable such as d$x has no raw column, and stands for itself.
  names_in <- function(x) {
    read <- intersect(free_names(x), names(raw))
    if (length(read) > 0) read else label_of(x)
  }
  names <- lapply(roles, function(role) unique(as.character(flat_map(role, names_in))))
  is_bare <- function(x) is.name(x) || is_call(x, c("$", "@", "[["))
  bare <- Filter(is_bare, c(roles$response, roles$predictors))
  names$bare <- as.character(flat_map(bare, names_in))
  columns <- c(as.list(raw), as.list(whole)[setdiff(unlist(names), names(raw))])
  columns[["(weights)"]] <- whole[["(weights)"]]
  if (length(columns) == 0) {
    return(character())
  }
  trust <- trusted_names(trust, names(columns), others)

  # Those that Python cannot read still tell rows apart.
  used <- whole[["(.row)"]] %in% frame[["(.row)"]]
  opaque <- names(Filter(function(x) !is_readable(x, used), columns))
  columns[opaque] <- lapply(columns[opaque], row_codes)
  found <- ask(
    "cautions",
    columns = lapply(columns, checked_column), rows = rownames(whole), roles = names,
    trust = c(trust, opaque, intersect("(weights)", names(columns)))
  )
  labelled <- setdiff(intersect(unlist(names), names(columns)), trust)
  blanks <- Map(blank_caution, columns[labelled], labelled, list(used))
  as.character(unlist(c(found, blanks)))
}

trusted_names <- function(trust, names, others) {
  if (is.logical(trust)) {
    return(if (check_flag(trust)) names)
  }
  if (!is.null(trust) && !is.character(trust)) {
    abort("`trust` must be the names of columns, or TRUE for all.")
  }
  for (name in setdiff(trust, c(names, others))) {
    abort(unknown_name("column in `trust`:", name, c(names, others)))
  }
  intersect(trust, names)
}

is_readable <- function(x, used) {
  (is.numeric(x) || is_categorical(x)) && NCOL(x) == 1 && !anyNA(x[used]) && !any(is.infinite(x))
}

row_codes <- function(x) {
  text <- do.call(paste, unname(as.list(as.data.frame(unclass(x)))))
  match(text, text)
}

is_blank <- function(x) !is.na(x) & !nzchar(trimws(x))

# Python would take blank text for missing, and R does not.
checked_column <- function(x) {
  column <- list(missing = as.vector(is.na(x)))
  if (is.character(x) || is.factor(x)) {
    column$is_text <- is.character(x)
    x <- as.character(x)
    x <- factor(replace(x, is_blank(x), "(empty)"))
    column$levels <- levels(x)
  }
  c(column, list(values = replace(as.double(x), is.na(x), 0)))
}

blank_caution <- function(x, name, used) {
  blank <- if (is.character(x) || is.factor(x)) is_blank(x[used])
  if (any(blank)) {
    paste0(
      "The cells of '", name, "' are empty in ", sum(blank), " of ", length(blank), " rows, and R ",
      "takes empty text for a level of its own. Fill them in, as tidyr::fill() does, ",
      "make them NA, or add trust = '", name, "' if it is a level."
    )
  }
}
