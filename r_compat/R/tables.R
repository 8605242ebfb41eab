# Python's tables as R users know them, and the notes that go beneath a result.

# With broom's names for the columns, and with the row names as the column `first`.
tidy_table <- function(table, first = NULL) {
  renamed <- c(
    se = "std.error", power_se = "power.std.error", lower = "conf.low", upper = "conf.high",
    parameters = "npar", loglik = "logLik", aic = "AIC", bic = "BIC"
  )
  names(table) <- ifelse(names(table) %in% names(renamed), renamed[names(table)], names(table))
  names(table) <- chartr("_", ".", sub("pvalue", "p.value", names(table), fixed = TRUE))
  if (!is.null(first)) {
    table <- cbind(setNames(data.frame(rownames(table)), first), table)
  }
  rownames(table) <- attr(table, "methods") <- attr(table, "sources") <- NULL
  table
}

# The same, for a table that may have a column `note`, which is too wide to print in place.
noted_table <- function(table, first) {
  structure(
    tidy_table(table, first),
    methods = attr(table, "methods"), sources = attr(table, "sources"),
    class = c("ellip_table", "data.frame")
  )
}

print.ellip_table <- function(x, digits = max(3, getOption("digits") - 3), ...) {
  table <- as.data.frame(x)
  print(table[names(table) != "note"], digits = digits, ...)
  print_lines(attr(x, "sources"))
  noted <- nzchar(table[["note"]])
  rows <- split(table[noted, 1], as.character(table[["note"]][noted]))
  print_notes(sprintf("%s: %s", vapply(rows, toString, "", width = 200), names(rows)))
  invisible(x)
}

print_lines <- function(lines) writeLines(strwrap(as.character(lines), exdent = 2))

# Whether any row of Python's table has its p-value from another test than r* or LR**.
has_other_tests <- function(table) {
  !all(attr(table, "methods") %in% c("normalized", "published", ""))
}

print_notes <- function(notes) {
  for (note in unique(notes)) {
    writeLines(strwrap(paste("Note:", note), exdent = 6))
  }
}
