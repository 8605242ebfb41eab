# The matrices of a curve and of its random parameters, now and for new data.

# Its matrix has the covariates of each parameter, and then the curve's columns.
nonlinear_mean <- function(curve, frame, contrasts, env) {
  parts <- lapply(curve$covariates, linear_mean, frame, contrasts)
  coding <- joined_coding(lapply(parts, `[[`, "coding"), curve$columns, frame, env)
  names <- unlist(use.names = FALSE, Map(names(parts), parts, f = function(name, part) {
    own <- loading_names(name, part$matrix)
    if (name %in% curve$indexed) paste0(name, seq_along(own)) else own
  }))
  start <- curve$start
  if (length(start) > 0 && is.null(names(start))) {
    if (length(start) != length(names)) {
      abort("`start` needs names, or a value for each of ", toString(names), ", in that order.")
    }
    names(start) <- names
  }
  list(
    coding = coding,
    matrix = coded_matrix(coding, frame),
    record = list(
      expression = curve$expression, parameters = names(parts), names = names,
      columns = sprintf("column %d", seq_along(curve$columns)),
      covariates = lapply(parts[vapply(curve$covariates, has_covariates, TRUE)], `[[`, "record"),
      indexed = curve$indexed, start = start, bounds = curve$bounds
    )
  )
}

# nlme's names: Asym.(Intercept) and Asym.armb, but lKa without any covariate.
loading_names <- function(parameter, matrix) {
  if (ncol(matrix) == 0) {
    abort("The formula of ", parameter, " has no terms. Write ", parameter, " ~ 1.")
  }
  names <- colnames(matrix)
  if (identical(names, "(Intercept)")) parameter else paste0(parameter, ".", names)
}

# One coding for the matrices of several parameters, side by side, and then for plain `columns`.
joined_coding <- function(parts, columns, frame, env) {
  variables <- c(columns, flat_map(parts, function(part) variables_of(part$terms)))
  terms <- part_terms(as_formula(sum_of(c(0, variables)), env), frame)
  list(
    terms = terms, levels = .getXlevels(terms, frame), parts = parts,
    columns = vapply(columns, label_of, "")
  )
}

joined_matrix <- function(coding, frame) {
  loadings <- Map(names(coding$parts), coding$parts, f = function(name, part) {
    matrix <- coded_matrix(part, frame)
    `colnames<-`(matrix, loading_names(name, matrix))
  })
  do.call(cbind, c(unname(loadings), list(column_matrix(coding$columns, frame))))
}

column_matrix <- function(labels, frame) {
  matrix(as.double(unlist(frame[labels], use.names = FALSE)), nrow(frame), length(labels))
}

# The coding and the record of a random term of parameters.
parameter_effects <- function(term, frame, contrasts) {
  parts <- lapply(term$sides, learn_coding, frame, contrasts)
  coding <- joined_coding(lapply(parts, `[[`, "coding"), NULL, frame, environment(term$effects))
  matrix <- coded_matrix(coding, frame)
  record <- random_record(group_name(term$groups), grouping(term$groups, frame), matrix)
  record$parameters <- rep(names(parts), vapply(parts, function(part) ncol(part$matrix), 1L))
  if (term$pattern %in% c("pdDiag", "pdIdent", "pdCompSymm")) {
    record[c("pattern", "label")] <- list(term$pattern, paste(names(parts), collapse = "+"))
  }
  list(coding = coding, record = record)
}
