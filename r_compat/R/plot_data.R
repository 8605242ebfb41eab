# The columns that go to Python for a plot, and the tables that come back.

# Python lays out the grid of each curve, and R's formula turns it into rows.
ask_for_plot <- function(request, fit, along, ...) {
  raw <- plot_columns(fit, along)
  terms <- fit$codings$mean$terms
  read <- function(x) intersect(all.vars(x), names(raw))
  reads <- lapply(as.list(attr(terms, "variables"))[-1], read)
  ordering <- c(lapply(fit$codings$random, `[[`, "terms"), fit$spec$correlation$position)
  sent <- list(
    columns = lapply(raw, function(x) if (is_categorical(x)) as_levels(x) else as.double(x)),
    names = c(read(terms), read(fit$call$offset)),
    positions = unlist(lapply(ordering, read)),
    reads = setNames(reads, rownames(attr(terms, "factors"))),
    by_row = is_row_by_row(fit, raw),
    grids = list()
  )
  repeat {
    found <- ask(request, fit, sent = sent, along = along, ...)
    if (is.null(found$needed)) {
      return(found)
    }
    data <- list2DF(Map(as_raw, raw, sent$columns, found$needed$columns[names(raw)]))
    type <- if (found$needed$by_group) "group" else "population"
    sent$grids <- c(sent$grids, list(complete_rows(fit, data, type) %||% list()))
  }
}

# The variables of the model, and the one that `along` names.
plot_columns <- function(fit, along) {
  if (!is.null(along) && !is_string(along)) {
    abort("`along` must be the name of a column, such as \"time\".")
  }
  raw <- as.list(fit$data)
  data <- as.data.frame(getData(fit))
  if (!is.null(along) && !along %in% names(raw)) {
    if (!along %in% names(data)) {
      abort(unknown_name("column in `along`:", along, names(data)))
    }
    raw[[along]] <- data[match(rownames(fit$frame), rownames(data)), along]
  }
  raw <- Filter(function(x) is.atomic(x) && NCOL(x) == 1 && !anyNA(x), raw)
  if (!is.null(along) && !along %in% names(raw)) {
    abort(along, " must have one value in each row that the fit used. Fill those values in.")
  }
  raw
}

# Whether a curve can be drawn between the data. One of I(x - mean(x)) would be of another mean.
is_row_by_row <- function(fit, raw) {
  some <- unique(round(seq(1, nobs(fit), length.out = 4) * 0.9 + 0.1))
  again <- complete_rows(fit, list2DF(lapply(raw, `[`, some)), "population")
  own <- fit$model$rows
  isTRUE(all.equal(c(again$matrix, again$offset), c(own$matrix[some, ], own$offset[some])))
}

complete_rows <- function(fit, data, type) {
  new <- tryCatch(suppressWarnings(new_rows(fit, data, type, FALSE)), error = function(error) NULL)
  if (length(new$complete) > 0 && all(new$complete)) new$rows
}

# Python's numbers, or its codes of the levels that were `sent`, in the class of the `values`.
as_raw <- function(values, sent, wanted) {
  if (is.factor(sent)) {
    return(values[match(unlist(wanted) + 1, as.integer(sent))])
  }
  `attributes<-`(as.double(unlist(wanted)), attributes(unname(values[1])))
}

as_table <- function(columns) {
  if (is.null(columns)) {
    return(NULL)
  }
  list2DF(lapply(columns, function(column) {
    if (is.list(column)) factor(column$codes, seq_along(column$levels), column$levels) else column
  }))
}

# Dates go to Python as numbers, and are dates again on the axis.
with_times <- function(points, fit) {
  values <- getData(fit)[[points$x_label]]
  points$times <- if (inherits(values, c("Date", "POSIXct"))) values
  points
}
