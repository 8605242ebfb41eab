`%||%` <- function(x, otherwise) if (is.null(x)) otherwise else x

is_string <- function(x) is.character(x) && length(x) == 1 && !is.na(x)

# lapply(), with the lists that it returns joined into one.
flat_map <- function(x, f, ...) do.call(c, unname(lapply(x, f, ...)))
