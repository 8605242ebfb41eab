# The record of a model: all that Python needs, as plain data. ellipmix/_for_r/design.py reads it.
#
#   call, response, omitted, cautions   what the output says about it
#   family, y, reml
#   mean      names, terms and variables of a linear mean; or a curve's names, expression, columns,
#             parameters, covariates (as of a linear mean), indexed, start and bounds
#   rows      names, matrix, offset, random and columns. A random term has group, factor and
#             matrix, and may have a pattern with its label, and the parameters of its columns
#   correlation, variances, weights, unit   which refer to rows$columns by name
#
# Saved fits hold this record, so a change to it needs a new `fit_format` that still reads the old.

model_record <- function(frame, mean, random, spec, call, family) {
  if (!is_string(family)) {
    abort("`family` must be a text such as \"normal\" or \"student(4)\".")
  }
  residual <- residual_record(spec, frame, random)
  record <- list(
    call = call,
    response = names(frame)[1],
    omitted = length(attr(frame, "na.action")),
    family = family,
    y = as_numbers(frame[[1]], paste("The response", names(frame)[1])),
    mean = mean$record,
    rows = rows_record(frame, mean$matrix, random, residual$columns)
  )
  c(record, residual$record)
}

rows_record <- function(frame, matrix, random, columns) {
  list(
    names = attr(frame, "row.names"),
    matrix = bare_matrix(matrix),
    offset = as.double(model.offset(frame) %||% numeric(nrow(frame))),
    random = random,
    columns = columns
  )
}

random_record <- function(group, factor, matrix) {
  if (ncol(matrix) == 0) {
    abort("A random term of ", group, " has no effects. Write (1 | ", group, ") for an intercept.")
  }
  list(group = group, factor = factor, matrix = bare_matrix(matrix))
}

bare_matrix <- function(x) {
  matrix(as.double(x), NROW(x), NCOL(x), dimnames = list(NULL, colnames(x)))
}

# How one part of the model makes its matrix, now and for new data.
learn_coding <- function(formula, frame, contrasts) {
  terms <- part_terms(formula, frame)
  levels <- .getXlevels(terms, frame)
  for (name in names(levels)[lengths(levels) < 2]) {
    abort(name, " has the one level '", levels[[name]], "' in the rows used. Drop this variable.")
  }
  own <- contrasts[names(contrasts) %in% names(attr(terms, "dataClasses"))]
  matrix <- model.matrix(terms, frame, contrasts.arg = if (length(own) > 0) own)
  list(
    coding = list(terms = terms, levels = levels, contrasts = attr(matrix, "contrasts")),
    matrix = matrix
  )
}

linear_mean <- function(formula, frame, contrasts) {
  part <- learn_coding(formula, frame, contrasts)
  names <- as.character(colnames(part$matrix))
  for (name in names[duplicated(names)]) {
    abort(
      "Two coefficients would be named ", name, ", so a hypothesis could not tell them apart. ",
      "Rename a variable or a level."
    )
  }
  terms <- part$coding$terms
  members <- attr(terms, "factors")
  owner <- attr(part$matrix, "assign")
  listed <- lapply(unique(owner), function(j) {
    list(variables = if (j > 0) rownames(members)[members[, j] > 0], columns = which(owner == j))
  })
  used <- unique(unlist(lapply(listed, `[[`, "variables")))
  values <- setNames(as.list(frame)[names(attr(terms, "dataClasses"))], rownames(members))[used]
  part$record <- list(
    names = names,
    terms = listed,
    variables = lapply(values, function(x) if (is_categorical(x)) as_levels(x) else bare_matrix(x)),
    text = names(Filter(is.character, values))
  )
  part
}
