# R CMD check sees to the arguments, and runs the examples.
test_that("every exported function is called in the examples of its page, which has a value", {
  section <- function(page, tag) {
    parts <- Filter(function(part) identical(attr(part, "Rd_tag"), tag), page)
    unlist(lapply(parts, Filter, f = function(part) attr(part, "Rd_tag") != "\\dontrun"))
  }
  pages <- tools::Rd_db("ellipmix")
  for (name in getNamespaceExports("ellipmix")) {
    page <- Find(function(page) name %in% section(page, "\\alias"), pages)
    expect_true(name %in% all.names(parse(text = section(page, "\\examples"))), info = name)
    expect_gt(length(section(page, "\\value")), 0)
  }
})
