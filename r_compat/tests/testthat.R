library(testthat)
library(ellipmix)

test_check("ellipmix", stop_on_warning = TRUE)
