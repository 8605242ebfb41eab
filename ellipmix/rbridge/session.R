# What Python needs around every call.

# Conditions return as data, so that nothing is written to the console.
guarded <- function(action, ...) {
  warnings <- character()
  keep <- function(condition) {
    warnings <<- union(warnings, conditionMessage(condition))
    invokeRestart("muffleWarning")
  }
  tryCatch(
    {
      value <- withCallingHandlers(suppressMessages(action(...)), warning = keep)
      list(value = value, warnings = warnings)
    },
    error = function(condition) list(error = conditionMessage(condition))
  )
}

installed_version <- function(package) {
  loadNamespace(package)
  utils::packageDescription(package)$Version
}
