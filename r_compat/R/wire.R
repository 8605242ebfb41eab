# Values on their way to and from Python, as lists and vectors: reticulate 1.28 cannot convert
# matrices for numpy 2, nor frames of pandas 3. ellipmix/_for_r/wire.py is the other end.

to_wire <- function(x, name = "An argument") {
  if (is.list(x)) {
    labels <- if (is.null(names(x))) rep(name, length(x)) else paste0("`", names(x), "`")
    return(setNames(Map(to_wire, unclass(x), labels), to_wire(names(x))))
  }
  if (!is.null(x) && !is.atomic(x)) {
    abort(name, " must be text or numbers, not an object of class ", class(x)[1], ".")
  }
  # Python would read an NA as True, as "NA" or as a large negative number.
  if (anyNA(x)) {
    abort(name, " is NA, or holds an NA. Give it a value.")
  }
  if (is.factor(x)) {
    list(codes = as.integer(x), levels = enc2utf8(paste(levels(x))))
  } else if (is.matrix(x)) {
    list(values = as.double(x), shape = dim(x), names = to_wire(colnames(x)))
  } else if (is.character(x)) {
    enc2utf8(as.vector(x))
  } else {
    as.vector(x)
  }
}

from_wire <- function(x) {
  if (!is.list(x)) {
    return(if (is.double(x)) replace(x, is.nan(x), NA) else x)
  }
  if (!".labels" %in% names(x)) {
    return(lapply(x, from_wire))
  }
  cells <- function(values) from_wire(unlist(values) %||% numeric())
  labels <- as.character(x$.labels)
  if ("values" %in% names(x)) {
    return(setNames(cells(x$values), labels))
  }
  columns <- setNames(lapply(x$columns, cells), as.character(x$names))
  structure(
    columns,
    row.names = make.unique(labels), class = "data.frame",
    methods = unlist(x$attrs$method), sources = unlist(x$attrs$sources), needed = x$attrs$needed
  )
}

# Values of parameters or predictors: named, or the text of an equation.
named_values <- function(values, argument) {
  if (is.null(values) || (is_string(values) && is.null(names(values)))) {
    return(values)
  }
  if (is.null(names(values)) || !all(nzchar(names(values))) || anyDuplicated(names(values))) {
    abort("Each value in `", argument, "` needs a name of its own, as in c(time = 0.5).")
  }
  lapply(as.list(values), function(value) if (is.numeric(value)) value else as.character(value))
}
