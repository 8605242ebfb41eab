# A fit and its summary in print, laid out as lme4 lays out its own.

summary.ellipmix <- function(object, method = "auto", ..., ddf = NULL, correlation = FALSE) {
  check_no_dots(...)
  found <- summarize(object, method_or_ddf(method, ddf))
  found$correlation <- if (check_flag(correlation)) correlation_of(vcov(object))
  found
}

# Without a method, the coefficients are not tested.
summarize <- function(fit, method = NULL) {
  found <- ask("summary", fit, method = method)
  headings <- c(estimate = "Estimate", se = "Std. Error", r_star = "r*", pvalue = "Pr(>|r*|)")
  headings <- headings[names(headings) %in% names(found$coefficients)]
  found$sources <- if (has_other_tests(found$coefficients)) attr(found$coefficients, "sources")
  if (!is.null(found$coefficients$lower)) {
    found$intervals <- as.matrix(setNames(found$coefficients[c("lower", "upper")], interval_ends))
  }
  found$coefficients <- as.matrix(setNames(found$coefficients[names(headings)], headings))
  found$scatter <- as_varcorr(found$scatter)
  found$groups <- unlist(found$groups)
  found$notes <- as.character(found$notes)
  names(found)[names(found) == "call"] <- "description"
  structure(c(list(call = fit$call), found), class = "summary.ellipmix")
}

interval_ends <- c("2.5 %", "97.5 %")

print.ellipmix <- function(x, digits = max(3, getOption("digits") - 3), ...) {
  warn_of_dots(...)
  found <- summarize(x)
  print_model(found, digits)
  cat("\nCoefficients:\n")
  print(coef(x), digits = digits)
  print_notes(found$notes)
  invisible(x)
}

print.summary.ellipmix <- function(x, digits = max(3, getOption("digits") - 3), ...,
                                   correlation = !is.null(x$correlation)) {
  options <- list(...)
  known <- pmatch(names(options), names(formals(printCoefmat)), 0) > 0
  do.call(warn_of_dots, if (any(known)) options[!known] else options)
  if (check_flag(correlation) && is.null(x$correlation)) {
    caution("This summary holds no correlations. Make it with summary(fit, correlation = TRUE).")
  }
  print_model(x, digits)
  if (nrow(x$coefficients) > 0) {
    print_coefficients(x, c(list(digits = digits), options[known]))
  }
  if (correlation && !is.null(x$correlation)) {
    cat("\nCorrelation of the coefficients:\n")
    print(round(x$correlation, 3))
  }
  print_notes(x$notes)
  invisible(x)
}

# A curve's parameters are for estimating, so their intervals take the place of r*.
print_coefficients <- function(x, options) {
  shown <- x$coefficients
  if (!is.null(x$sources)) {
    colnames(shown)[4] <- "Pr(>stat)"
  }
  if (!is.null(x$intervals)) {
    shown <- cbind(shown[, 1:2, drop = FALSE], x$intervals, shown[, 4, drop = FALSE])
    layout <- list(cs.ind = 1:4, tst.ind = integer(), na.print = "")
    options <- utils::modifyList(layout, options)
  }
  cat("\nCoefficients", if (is.null(x$sources)) sprintf(" (r* by the %s method)", x$method), ":\n",
      sep = "")
  do.call(printCoefmat, c(list(shown), options))
  print_lines(x$sources)
}

print_model <- function(x, digits) {
  description <- c(Family = x$family, unlist(x$description))
  cat(x$title, "fit by", if (isTRUE(x$reml)) "REML\n" else "maximum likelihood\n")
  writeLines(paste0(format(names(description), justify = "right"), ": ", description))
  cat(sprintf("\nlogLik %.2f   AIC %.2f   BIC %.2f\n", x$loglik, x$aic, x$bic))
  cat("\nScatter parameters:\n")
  print(x$scatter, digits = digits)
  cat(
    "Number of obs: ", x$nobs,
    if (x$omitted > 0) paste0(" (", x$omitted, " more left out for missing values)"),
    if (length(x$groups) > 0) ", groups: ",
    paste(names(x$groups), x$groups, sep = ", ", collapse = "; "),
    "\n",
    sep = ""
  )
  understood <- sprintf("%s: %s", names(x$predictors), unlist(x$predictors))
  writeLines(strwrap(understood, getOption("width"), indent = 2, exdent = 4))
  print_lines(x$reminder)
}

print.ellip_varcorr <- function(x, digits = max(3, getOption("digits") - 3), ...) {
  warn_of_dots(...)
  table <- as.data.frame(x)
  own <- table[table$group != "" & table$with == "", ]
  scale <- sqrt(pmax(own$scatter, 0))
  columns <- list(Scatter = own$scatter, Scale = scale, Variance = own$variance)
  if (identical(own$scatter, own$variance)) {
    columns <- setNames(columns[1:2], c("Variance", "Std.Dev."))
  }
  shown <- cbind(
    Groups = ifelse(duplicated(own$group), "", own$group),
    Name = own$effect,
    do.call(cbind, lapply(Filter(Negate(anyNA), columns), format, digits = digits)),
    correlation_cells(table, own)
  )
  print(`rownames<-`(shown, character(nrow(shown))), quote = FALSE)
  others <- table[table$group == "", ]
  if (nrow(others) > 0) {
    values <- vapply(others$scatter, format, "", digits = digits)
    writeLines(paste0(" ", format(others$term), " = ", values))
  }
  invisible(x)
}

# The lower triangles of the correlations, on the rows `own` of the variances.
correlation_cells <- function(table, own) {
  rows <- Map(own$group, own$effect, f = function(group, effect) {
    table$correlation[table$group == group & table$with == effect & nzchar(effect)]
  })
  width <- max(lengths(rows))
  if (width == 0) {
    return(NULL)
  }
  values <- do.call(rbind, lapply(rows, `[`, seq_len(width)))
  cells <- ifelse(is.na(values), "", sprintf("%5.2f", values))
  `colnames<-`(cells, c(" Corr", character(width - 1)))
}
