# The entry points that server.py calls.

bridge_start <- function(library, scripts) {
  .libPaths(c(library, .libPaths()))
  for (script in c("demography.R", "rssa.R", "forecast.R", "bench.R")) {
    source(file.path(scripts, script))
  }
  suppressMessages({
    library(demography)
    library(Rssa)
  })
}

# Returns the error, the warnings, and the result's names, flat values and shapes.
bridge_call <- function(name, arguments) {
  arguments <- lapply(arguments, function(x) if (is.double(x)) replace(x, is.nan(x), NA) else x)
  error <- warnings <- character()
  result <- tryCatch(
    withCallingHandlers(
      suppressMessages(do.call(name, arguments)),
      warning = function(condition) {
        warnings <<- union(warnings, conditionMessage(condition))
        invokeRestart("muffleWarning")
      }
    ),
    error = function(condition) {
      error <<- conditionMessage(condition)
      list()
    }
  )
  if (!is.list(result)) result <- list(value = result)
  flatten <- function(x) if (is.character(x)) x else replace(as.double(x), is.na(x), NaN)
  shape <- function(x) if (is.null(dim(x))) length(x) else dim(x)
  list(error, warnings, as.character(names(result)), lapply(result, flatten), lapply(result, shape))
}
