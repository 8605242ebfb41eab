library(testthat)
library(ellipmix)

test_check("ellipmix")
