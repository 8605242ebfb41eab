# Fits and tests as plain R data. A labelled value arrives as list(values, labels).

labelled <- function(item) {
  labels <- as.character(item$labels)
  if (!is.matrix(item$values)) {
    return(setNames(item$values, labels))
  }
  structure(item$values, dimnames = list(labels, labels))
}

as_fit <- function(labelled_parts, parts, loglik, df) {
  loglik <- structure(loglik, df = df, nobs = parts$nobs, class = "logLik")
  parts$notes <- as.character(parts$notes)
  c(lapply(labelled_parts, labelled), list(logLik = loglik), parts)
}

as_htest <- function(labelled_parts, parts) {
  parts$notes <- as.character(parts$notes)
  structure(c(lapply(labelled_parts, labelled), parts), class = "htest")
}
