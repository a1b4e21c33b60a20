# The entry points that server.py calls.

bridge_start <- function(library, scripts) {
  .libPaths(c(library, .libPaths()))
  models <- c("demography", "coherent", "rssa", "stmomo", "forecast")
  for (script in c(models, "composed", "annuities", "users", "bench")) {
    source(file.path(scripts, paste0(script, ".R")))
  }
  # A user's own model may do without them.
  for (package in c("demography", "Rssa")) {
    if (nzchar(system.file(package = package))) {
      suppressMessages(library(package, character.only = TRUE))
    }
  }
}

# HMD death counts are fractions, and R warns of each, which would crowd out warnings that matter.
allowing_fractions <- function(fitting) {
  withCallingHandlers(fitting, warning = function(condition) {
    if (startsWith(conditionMessage(condition), "non-integer")) invokeRestart("muffleWarning")
  })
}

# Returns the error, the warnings, and the result's names, flat values and shapes.
bridge_call <- function(name, arguments) {
  arguments <- lapply(arguments, function(x) if (is.double(x)) replace(x, is.nan(x), NA) else x)
  error <- warnings <- character()
  result <- tryCatch(
    withCallingHandlers(
      flattened(suppressMessages(do.call(name, arguments))),
      warning = function(condition) {
        warnings <<- head(union(warnings, conditionMessage(condition)), 10)
        invokeRestart("muffleWarning")
      }
    ),
    error = function(condition) {
      error <<- conditionMessage(condition)
      flattened(list())
    }
  )
  c(list(error, warnings), result)
}

flattened <- function(result) {
  if (!is.list(result)) result <- list(value = result)
  values <- function(x) if (is.character(x)) x else replace(as.double(x), is.na(x), NaN)
  shape <- function(x) if (is.null(dim(x))) length(x) else dim(x)
  list(as.character(names(result)), lapply(result, values), lapply(result, shape))
}
