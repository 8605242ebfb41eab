# nlme's pdMat objects, which give a random term's Delta a pattern.

# What a random term's record adds for one of nlme's pdMat objects.
pd_pattern <- function(structure) {
  name <- class(structure)[1]
  check_supported(name, c("pdLogChol", "pdSymm", "pdNatural", "pdDiag", "pdIdent", "pdCompSymm"))
  if (name %in% c("pdIdent", "pdCompSymm", "pdDiag")) {
    effects <- terms(formula(structure))
    labels <- c(if (attr(effects, "intercept") == 1) "Intercept", attr(effects, "term.labels"))
    list(pattern = name, label = paste(labels, collapse = "+"))
  }
}

# The bars of a formula or a pdMat in `random`, each with its pattern.
pd_bars <- function(structure, groups) {
  if (inherits(structure, "pdBlocked")) {
    return(flat_map(structure, pd_bars, groups))
  }
  bar <- call(if (inherits(structure, "pdDiag")) "||" else "|", formula(structure)[[2]], groups)
  list(`attr<-`(bar, "pattern", if (inherits(structure, "pdMat")) pd_pattern(structure)))
}

bar_label <- function(bar) {
  name <- attr(bar, "pattern")$pattern
  text <- label_of(`attributes<-`(bar, NULL))
  if (is.null(name)) text else paste0(name, "(", sub(" || ", " | ", text, fixed = TRUE), ")")
}

with_pattern <- function(record, term) {
  if (identical(term$pattern, "pdDiag") && ncol(record$matrix) > 1) {
    abort(
      "pdDiag cannot part the columns of one term, as ", toString(colnames(record$matrix)),
      " are. Give each a variable of its own, or fit the model with lme() and pass that fit."
    )
  }
  c(record, term[intersect(c("pattern", "label"), names(term))])
}
