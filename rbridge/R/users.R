# A user's own model: a file that defines fit_forecast(data, h). This needs base R alone.

# `code` is the file's text and `file` its name. Returns at least `rates`, as ages x years.
users_forecast <- function(code, file, folder, seed, horizon, ...) {
  data <- plain_demogdata(...)
  made <- leaving_no_trace({
    if (dir.exists(folder)) setwd(folder) # a worker on another machine has no such folder
    options(device = function(...) grDevices::pdf(NULL))
    set.seed(seed, kind = "default", normal.kind = "default", sample.kind = "default")
    run_file(code, file, data, as.integer(horizon))
  })
  if (inherits(made, "forStMoMo")) return(of_stmomo(made))
  if (inherits(made, "demogdata")) return(of_demography(made))
  if (is.data.frame(made) || is.numeric(made) && length(dim(made)) < 2) made <- as.matrix(made)
  if (!is.numeric(made) || !is.matrix(made)) {
    stop(
      file, ": fit_forecast returned an object of class ", class(made)[1], "; return a forecast ",
      "of demography or StMoMo, or a matrix of rates, ages by years"
    )
  }
  list(rates = made)
}

plain_demogdata <- function(rates, exposures, ages, years, open_ended, label, sex, type, box_cox) {
  rows <- paste0(ages, ifelse(open_ended & ages == max(ages), "+", ""))
  series <- function(grid) {
    setNames(list(matrix(grid, length(ages), length(years), dimnames = list(rows, years))), sex)
  }
  structure(class = "demogdata", list(
    year = years, age = ages, rate = series(rates), pop = series(exposures), type = type,
    label = label, lambda = box_cox
  ))
}

# What `work` attaches, sets or assigns globally would otherwise change the next model's results.
leaving_no_trace <- function(work) {
  globals <- as.list(globalenv(), all.names = TRUE)
  attached <- search()
  settings <- options()
  folder <- getwd()
  on.exit({
    rm(list = ls(globalenv(), all.names = TRUE), envir = globalenv())
    list2env(globals, globalenv())
    options(settings)
    for (name in setdiff(search(), attached)) {
      suppressWarnings(detach(name, character.only = TRUE, force = TRUE))
    }
    try(setwd(folder), silent = TRUE) # it may have been removed since R started
  })
  work
}

# An error is signalled again with the innermost line of the file that led to it.
run_file <- function(code, file, data, h) {
  origin <- srcfilecopy(file, code)
  program <- tryCatch(
    parse(text = code, srcfile = origin, encoding = "UTF-8"),
    error = function(condition) {
      said <- sub("\n.*", "", conditionMessage(condition))
      place <- "^.*?:([0-9]+):[0-9]+: "
      stop(file, if (grepl(place, said)) sub(place, ", line \\1: ", said) else paste(":", said))
    }
  )
  own <- new.env(parent = globalenv())
  with_line <- function(condition) {
    # A function without braces has no lines of its own, and is known by where it is defined.
    places <- c(list(attr(own$fit_forecast, "srcref")), lapply(sys.calls(), attr, "srcref"))
    inside <- Filter(function(place) identical(attr(place, "srcfile"), origin), places)
    line <- if (length(inside)) paste0(", line ", inside[[length(inside)]][1])
    stop(file, line, ": ", conditionMessage(condition), call. = FALSE)
  }
  withCallingHandlers(eval(program, own), error = with_line)
  fit_forecast <- own$fit_forecast
  if (!is.function(fit_forecast)) stop(file, " must define a function fit_forecast(data, h)")
  withCallingHandlers(fit_forecast(data, h), error = with_line)
}

of_demography <- function(made) {
  found <- list(rates = as.matrix(made$rate[[1]]), ages = made$age, years = made$year)
  # Lee-Carter's forecast keeps the level with its index, and a functional model's with its scores.
  scores <- made[["coeff"]]
  level <- c(made$kt.f$level, if (length(scores) > 1) scores[[2]]$level, made[["level"]])[1]
  if (!is.null(level) && !is.null(made$rate$lower) && !is.null(made$rate$upper)) {
    width <- abs(log(as.matrix(made$rate$upper / made$rate$lower)))
    found$sd <- width / (2 * qnorm(0.5 + level / 200))
  }
  found
}

of_stmomo <- function(made) {
  rates <- matrix(made$rates, length(made$ages))
  # With that link they are probabilities, of initial exposures that hold half of the deaths.
  if (made$model$model$link == "logit") rates <- rates / (1 - rates / 2)
  list(rates = rates, ages = made$ages, years = made$years)
}
