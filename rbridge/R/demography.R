# The demography package. Matrices are ages x years.

as_demogdata <- function(rates, exposures, ages, years, sex = "total") {
  demogdata(as.matrix(rates), as.matrix(exposures), ages, years, "mortality", "data", sex)
}

smooth_years <- function(rates, exposures, ages, years) {
  smoothed <- smooth.demogdata(as_demogdata(rates, exposures, ages, years), age.grid = ages)
  list(rates = smoothed$rate[[1]], variance = smoothed$obs.var[[1]])
}

# Concave splines of the log rates. R takes fertility per thousand women, at the middle of each age
# group, and by default smooths another transformation than the log.
smooth_fertility <- function(rates, exposures, ages, years) {
  data <- demogdata(
    1000 * as.matrix(rates), as.matrix(exposures), ages, years, "fertility", "data", "female",
    lambda = 0
  )
  # R warns of NaNs in its estimate of the variance, which is not on the log scale and is not used.
  smoothed <- suppressWarnings(smooth.demogdata(data, age.grid = ages))
  fitted <- smoothed$rate[[1]][match(ages, smoothed$age), , drop = FALSE] / 1000
  list(rates = fitted, variance = log(rates / fitted)^2)
}

# Per woman: demography's age groups, by their middles, and the single ages that rainbow has.
australian_fertility <- function() {
  groups <- demography::aus.fert
  single <- rainbow::Australiafertility
  list(
    rates = groups$rate$female / 1000, exposures = groups$pop$female,
    ages = groups$age, years = groups$year,
    single_rates = single$y / 1000, single_ages = single$x, single_years = as.double(colnames(single$y))
  )
}

fit_fdm <- function(smoothed, variant, order, decay) {
  switch(variant,
    robust = fdm(smoothed, order = order, method = "M"),
    pursuit = fdm(smoothed, order = order, method = "rapca"),
    classical = fdm(smoothed, order = order),
    weighted = fdm(smoothed, order = order, weight = TRUE, beta = decay)
  )
}

forecast_fdm <- function(fit, scores, horizon) {
  ahead <- function(...) forecast(fit, h = horizon, level = 95, ...)
  switch(scores,
    damped = ahead(method = "ets", damped = TRUE),
    holt = ahead(method = "ets.na", model = "ADN"),
    "arima-full" = ahead(method = "arima", stepwise = FALSE, approximation = FALSE, ic = "aic"),
    ahead(method = scores)
  )
}

# Orders from 1 x horizons, for classical components. Whatever `fmethod` is, `isfe` uses `ets`.
forecast_errors <- function(rates, ages, years, order, shortest, horizon) {
  data <- as_demogdata(rates, array(1, dim(rates)), ages, years)
  errors <- isfe(data, max.order = order, N = shortest, h = seq_len(horizon))
  errors[-1, , drop = FALSE]
}

# One fit of `isfe`. `fdm` may turn a component's sign, and the pick of `ets` depends on that.
isfe_fit <- function(rates, ages, order) {
  curves <- rainbow::fts(ages, `colnames<-`(log(rates), seq_len(ncol(rates))))
  fit <- ftsa::ftsm(curves, order = order)
  picks <- lapply(forecast(fit, h = 1)$coeff[-1], function(f) pick_of(f$model))
  list(components = fit$basis[, -1, drop = FALSE], score_picks = as_columns(picks))
}

# Alpha, the trend's share of it and the damping, then the forecasts, for each row of `series`.
holt_fits <- function(series, horizon) {
  by_series(nrow(series), function(row) {
    fit <- ftsa:::pegelsna(ts(series[row, ]), model = "ADN")
    mean <- as.double(forecast(fit, h = horizon)$mean)
    list(parameters = fit$par[c("alpha", "beta", "phi")], mean = mean)
  })
}

log_moments <- function(predicted) {
  mean <- log(predicted$rate[[1]])
  list(mean = mean, sd = abs(log(predicted$rate$upper) - mean) / qnorm(0.975))
}

# `rates` and `variance` come from smooth_years.
hu_forecast <- function(rates, variance, exposures, ages, years, variant, order, scores, decay,
                        horizon) {
  smoothed <- as_demogdata(rates, exposures, ages, years)
  smoothed$obs.var <- list(total = variance)
  fit <- fit_fdm(smoothed, variant, order, decay)
  predicted <- forecast_fdm(fit, scores, horizon)
  score_forecasts <- predicted$coeff[-1]
  c(log_moments(predicted), list(
    centre = fit$basis[, 1],
    components = fit$basis[, -1, drop = FALSE],
    scores = as.matrix(fit$coeff)[, -1, drop = FALSE],
    year_weights = if (variant == "pursuit") rep(1, length(years)) else as.double(fit$weights),
    score_means = as_columns(lapply(score_forecasts, `[[`, "mean")),
    score_sds = as_columns(lapply(score_forecasts, function(f) f$upper - f$mean)) / qnorm(0.975),
    score_picks = as_columns(lapply(score_forecasts, function(f) pick_of(f$model)))
  ))
}

# `fitting` is evaluated in here.
lca_results <- function(fitting, jump_off, horizon) {
  fit <- allowing_fractions(fitting)
  jumpchoice <- c(fitted = "fit", observed = "actual")[[jump_off]]
  predicted <- forecast(fit, h = horizon, level = 95, jumpchoice = jumpchoice)
  c(log_moments(predicted), list(
    a = fit$ax, b = fit$bx, k = fit$kt, residuals = fit$residuals$y, first_year = min(fit$year)
  ))
}

lca_forecast <- function(rates, exposures, ages, years, sex, adjust, jump_off, horizon) {
  data <- as_demogdata(rates, exposures, ages, years, sex)
  adjust <- c(none = "none", deaths = "dt", e0 = "e0", poisson = "dxt")[[adjust]]
  lca_results(lca(data, adjust = adjust, max.age = max(ages)), jump_off, horizon)
}

bms_forecast <- function(rates, exposures, ages, years, sex, min_period, breaks, jump_off,
                         horizon) {
  data <- as_demogdata(rates, exposures, ages, years, sex)
  breakmethod <- c(deviance = "bms", bai = "bai")[[breaks]]
  lca_results(
    bms(data, minperiod = min_period, breakmethod = breakmethod, max.age = max(ages)),
    jump_off, horizon
  )
}

# The last position of each segment but the last; NA if there is one segment.
trend_breaks <- function(series) strucchange::breakpoints(series ~ seq_along(series))$breakpoints

life_expectancies <- function(rates, exposures, ages, years, sex) {
  lifetable(as_demogdata(rates, exposures, ages, years, sex), max.age = max(ages))$ex
}

# Of those who have the youngest age in each of the first `count` years.
cohort_life_expectancies <- function(rates, ages, years, sex, count) {
  data <- as_demogdata(rates, array(1, dim(rates)), ages, years, sex)
  as.double(life.expectancy(data,
    type = "cohort", age = min(ages), years = years[seq_len(count)], max.age = max(ages)
  ))
}

# Log rates, ages x years x paths.
lca_paths <- function(rates, exposures, ages, years, sex, horizon, paths) {
  fit <- lca(as_demogdata(rates, exposures, ages, years, sex), adjust = "none", max.age = max(ages))
  log(simulate(forecast(fit, h = horizon), nsim = paths, seed = 1))
}

hu_paths <- function(rates, exposures, ages, years, sex, order, horizon, paths) {
  smoothed <- smooth.demogdata(as_demogdata(rates, exposures, ages, years, sex))
  log(simulate(forecast(fdm(smoothed, order = order), h = horizon), nsim = paths, seed = 1))
}
