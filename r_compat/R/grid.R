# The reference grid: Python lays it out, and R's formula turns it into rows.

ask_on_grid <- function(request, fit, at, ...) {
  if (isTRUE(fit$codings$mean$nonlinear)) { # A curve of release 0.1 has no covariates.
    check_linear(fit, "A table of means")
  }
  variables <- grid_variables(fit, names(at))
  columns <- grid_columns(fit, variables)
  at <- as.list(at)
  for (name in names(Filter(is.numeric, columns))) {
    if (inherits(at[[name]], c("Date", "POSIXct"))) at[[name]] <- as.double(at[[name]])
  }
  at <- named_values(if (length(at) > 0) at, "at")
  reads <- lapply(variables, `[[`, "reads")
  offsets <- seq_along(reads) %in% attr(fit$codings$mean$terms, "offset")
  reads <- c(reads[!offsets], list(`(offset)` = as.character(unlist(reads[offsets]))))
  grid <- list(columns = columns, reads = reads)
  needed <- ask(request, fit, grid = grid, at = at, ...)$needed
  grid$rows <- grid_rows(fit, variables, columns, needed)
  ask(request, fit, grid = grid, at = at, ...)
}

# Each variable of the formula with its `values`, the `call` that makes it and the columns that it
# `reads`. One that cannot be made again, row by row, from the fit's data is a column by itself,
# as is a number that `held` names.
grid_variables <- function(fit, held) {
  terms <- fit$codings$mean$terms
  names <- names(attr(terms, "dataClasses"))
  some <- unique(round(seq(1, nobs(fit), length.out = 3)))
  variables <- Map(as.list(attr(terms, "predvars"))[-1], names, f = function(call, name) {
    values <- fit$frame[[name]]
    again <- tryCatch(
      suppressWarnings(eval(call, fit$data[some, , drop = FALSE], environment(terms))),
      error = function(error) NULL
    )
    reads <- intersect(all.vars(call), names(fit$data))
    expected <- if (is.matrix(values)) values[some, , drop = FALSE] else values[some]
    plain <- function(x) if (is_categorical(x)) as.character(x) else as.double(x)
    is_same <- isTRUE(all.equal(plain(again), plain(expected)))
    is_held <- is.call(call) && is.numeric(values) && NCOL(values) == 1 &&
      gsub(" ", "", name) %in% gsub(" ", "", held)
    if (is_held) {
      return(list(name = name, values = as.double(values), reads = name, hides = all.vars(call)))
    }
    if (is_same && !any(vapply(fit$data[reads], is.matrix, TRUE))) {
      return(list(name = name, values = values, call = call, reads = reads))
    }
    list(name = name, values = values, reads = name[!is.matrix(values)], hides = all.vars(call))
  })
  check_separate(variables, names(fit$data))
  setNames(variables, rownames(attr(terms, "factors")) %||% names)
}

check_separate <- function(variables, known) {
  for (j in seq_along(variables)) {
    hidden <- variables[[j]]$hides
    others <- unlist(lapply(variables[-j], function(other) c(other$reads, other$hides)))
    is_column <- function(name) name %in% known || !exists(name)
    for (name in Filter(is_column, intersect(hidden, others))) {
      abort(
        variables[[j]]$name, " cannot be computed for new rows, and shares ", name, " with ",
        "another part of the formula. Use scale() or poly(), and keep the fit's data at hand."
      )
    }
  }
}

raw_columns <- function(fit, variables) {
  own <- Filter(function(variable) is.null(variable$call), variables)
  raw <- c(as.list(fit$data), setNames(lapply(own, `[[`, "values"), vapply(own, `[[`, "", "name")))
  raw[unique(as.character(unlist(lapply(variables, `[[`, "reads"))))]
}

grid_columns <- function(fit, variables) {
  labelled <- lapply(Filter(function(one) is_categorical(one$values), variables), `[[`, "reads")
  raw <- raw_columns(fit, variables)
  Map(raw, names(raw), f = function(values, name) {
    is_label <- is_categorical(values) || (!is.numeric(values) && name %in% unlist(labelled))
    if (is_label) as_levels(values) else as.double(values)
  })
}

grid_rows <- function(fit, variables, columns, needed) {
  raw <- raw_columns(fit, variables)[names(needed$columns)]
  data <- Map(as_raw, raw, columns[names(raw)], needed$columns)
  coding <- fit$codings$mean
  frame <- lapply(unname(variables), function(variable) {
    values <- if (!is.null(variable$call)) {
      eval(variable$call, data, environment(coding$terms))
    } else {
      data[[variable$name]] %||% outer(rep(1, needed$count), colMeans(variable$values))
    }
    levels <- coding$levels[[variable$name]]
    if (is.null(levels)) values else known_levels(values, levels, variable$name)
  })
  frame <- structure(
    frame,
    names = vapply(unname(variables), `[[`, "", "name"), row.names = seq_len(needed$count),
    terms = coding$terms, class = "data.frame"
  )
  check_frame(frame)
  offset <- (model.offset(frame) %||% numeric(needed$count)) + mean(fit$frame[["(offset)"]] %||% 0)
  list(matrix = bare_matrix(coded_matrix(coding, frame)), offset = as.double(offset))
}
