# The demography package. Matrices are ages x years.

as_demogdata <- function(rates, exposures, ages, years, sex = "total") {
  demogdata(as.matrix(rates), as.matrix(exposures), ages, years, "mortality", "data", sex)
}

smooth_years <- function(rates, exposures, ages, years) {
  smoothed <- smooth.demogdata(as_demogdata(rates, exposures, ages, years), age.grid = ages)
  list(rates = smoothed$rate[[1]], variance = smoothed$obs.var[[1]])
}

fit_fdm <- function(smoothed, variant, order) {
  switch(variant,
    robust = fdm(smoothed, order = order, method = "M"),
    classical = fdm(smoothed, order = order),
    weighted = fdm(smoothed, order = order, weight = TRUE, beta = 0.1)
  )
}

log_moments <- function(predicted) {
  mean <- log(predicted$rate[[1]])
  list(mean = mean, sd = abs(log(predicted$rate$upper) - mean) / qnorm(0.975))
}

# `rates` and `variance` come from smooth_years.
hu_forecast <- function(rates, variance, exposures, ages, years, variant, order, scores, horizon) {
  smoothed <- as_demogdata(rates, exposures, ages, years)
  smoothed$obs.var <- list(total = variance)
  fit <- fit_fdm(smoothed, variant, order)
  predicted <- forecast(fit, h = horizon, level = 95, method = scores)
  score_forecasts <- predicted$coeff[-1]
  c(log_moments(predicted), list(
    centre = fit$basis[, 1],
    components = fit$basis[, -1, drop = FALSE],
    scores = as.matrix(fit$coeff)[, -1, drop = FALSE],
    year_weights = as.double(fit$weights),
    score_means = as_columns(lapply(score_forecasts, `[[`, "mean")),
    ets_aicc = vapply(score_forecasts, function(f) c(f$model$aicc, NA)[1], 0),
    score_models = vapply(score_forecasts, function(f) f$model$method, "")
  ))
}

# `fitting` is evaluated in here. HMD death counts are fractions, and Poisson fits warn of each.
lca_results <- function(fitting, jump_off, horizon) {
  fit <- withCallingHandlers(fitting, warning = function(condition) {
    if (startsWith(conditionMessage(condition), "non-integer")) invokeRestart("muffleWarning")
  })
  jumpchoice <- c(fitted = "fit", observed = "actual")[[jump_off]]
  predicted <- forecast(fit, h = horizon, level = 95, jumpchoice = jumpchoice)
  c(log_moments(predicted), list(a = fit$ax, b = fit$bx, k = fit$kt, first_year = min(fit$year)))
}

lca_forecast <- function(rates, exposures, ages, years, sex, adjust, jump_off, horizon) {
  data <- as_demogdata(rates, exposures, ages, years, sex)
  adjust <- c(none = "none", deaths = "dt", e0 = "e0", poisson = "dxt")[[adjust]]
  lca_results(lca(data, adjust = adjust, max.age = max(ages)), jump_off, horizon)
}

bms_forecast <- function(rates, exposures, ages, years, sex, min_period, jump_off, horizon) {
  data <- as_demogdata(rates, exposures, ages, years, sex)
  lca_results(bms(data, minperiod = min_period, max.age = max(ages)), jump_off, horizon)
}

life_expectancies <- function(rates, exposures, ages, years, sex) {
  lifetable(as_demogdata(rates, exposures, ages, years, sex), max.age = max(ages))$ex
}

read_demogdata <- function(path, name, sex) {
  objects <- new.env()
  tryCatch(
    if (grepl("\\.rds$", path, ignore.case = TRUE)) {
      objects$data <- readRDS(path)
    } else {
      suppressWarnings(load(path, objects))
    },
    error = function(condition) stop("not readable as R data; save it again with saveRDS or save")
  )
  found <- list()
  for (key in ls(objects)) {
    object <- objects[[key]]
    if (inherits(object, "demogdata")) {
      found[[key]] <- object
    } else if (is.list(object)) {
      for (item in object) if (inherits(item, "demogdata")) found[[item$label]] <- item
    }
  }
  found <- Filter(function(object) identical(object$type, "mortality"), found)
  if (!length(found)) stop("holds no demogdata of type mortality; save one, or export CSV")
  data <- choose_one(found, name, "--sheet")
  if (!nzchar(sex) && "total" %in% tolower(names(data$rate))) sex <- "total"
  rates <- choose_one(data$rate, sex, "--sex")
  series <- if (nzchar(sex)) sex else names(data$rate)
  result <- list(
    label = as.character(data$label), series = series, ages = data$age, years = data$year,
    rates = rates, open_ended = any(grepl("+", tail(rownames(rates), 1), fixed = TRUE))
  )
  if (length(data$pop)) result$exposures <- choose_one(data$pop, series, "--sex")
  result
}

choose_one <- function(choices, name, option) {
  chosen <- if (nzchar(name)) choices[tolower(names(choices)) == tolower(name)] else choices
  if (length(chosen) != 1) {
    stop("choose with ", option, " from: ", paste(names(choices), collapse = ", "))
  }
  chosen[[1]]
}
