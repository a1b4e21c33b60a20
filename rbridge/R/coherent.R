# demography's product-ratio method. Arrays are ages x years x populations.

as_groups <- function(rates, exposures, ages, years) {
  data <- as_demogdata(rates[, , 1], exposures[, , 1], ages, years)
  data$rate <- by_group(rates, ages, years)
  data$pop <- by_group(exposures, ages, years)
  data
}

by_group <- function(grids, ages, years) {
  groups <- seq_len(dim(grids)[3])
  slices <- lapply(groups, function(i) matrix(grids[, , i], length(ages), dimnames = list(ages, years)))
  setNames(slices, paste0("group", groups))
}

fit_coherent <- function(smoothed, orders, decay) {
  if (decay > 0) {
    return(coherentfdm(smoothed, orders[1], orders[2], weight = TRUE, beta = decay))
  }
  coherentfdm(smoothed, orders[1], orders[2])
}

stacked <- function(matrices) simplify2array(lapply(matrices, unname), except = NULL)

# `rates` and `variance` come from smooth_years.
coherent_forecast <- function(rates, variance, exposures, ages, years, orders, decay, horizon) {
  smoothed <- as_groups(rates, exposures, ages, years)
  smoothed$obs.var <- by_group(variance, ages, years)
  fit <- fit_coherent(smoothed, orders, decay)
  predicted <- forecast(fit, h = horizon, level = 95)
  moments <- lapply(predicted[names(smoothed$rate)], log_moments)
  product <- fdm_parts(fit$product, predicted$product)
  product$picks <- as_columns(lapply(predicted$product$coeff[-1], function(f) pick_of(f$model)))
  ratios <- Map(fdm_parts, fit$ratio, predicted$ratio)
  picks <- lapply(predicted$ratio, function(p) as_columns(lapply(p$coeff[-1], arfima_pick)))
  each <- function(parts, name) stacked(lapply(parts, function(part) as.matrix(part[[name]])))
  c(
    list(mean = each(moments, "mean"), sd = each(moments, "sd"), ratio_picks = stacked(picks)),
    setNames(product, paste0("product_", names(product))),
    setNames(lapply(names(ratios[[1]]), each, parts = ratios), paste0("ratio_", names(ratios[[1]])))
  )
}

fdm_parts <- function(fit, predicted) {
  scores <- predicted$coeff[-1]
  c(log_moments(predicted), list(
    centre = fit$basis[, 1],
    components = fit$basis[, -1, drop = FALSE],
    scores = as.matrix(fit$coeff)[, -1, drop = FALSE],
    score_means = as_columns(lapply(scores, `[[`, "mean")),
    score_sds = as_columns(lapply(scores, function(f) f$upper - f$mean)) / qnorm(0.975)
  ))
}

# d, p, q, and the coefficients with the signs that `arima` gives them.
arfima_pick <- function(predicted) {
  model <- predicted$model
  if (inherits(model, "forecast")) model <- model$model
  c(model$d, length(model$ar), length(model$ma), c(model$ar, -model$ma, rep(NA, 10))[1:10])
}

bench_coherent <- function(rates, exposures, ages, years, horizon, repeats) {
  data <- as_groups(rates, exposures, ages, years)
  timed(repeats = repeats, function() {
    predicted <- forecast(fit_coherent(smooth.demogdata(data), c(6, 6), 0.05), h = horizon)
    list(mean = stacked(lapply(predicted[names(data$rate)], function(p) log(p$rate[[1]]))))
  })
}

fractional_orders <- function(series) {
  apply(series, 1, function(x) suppressWarnings(fracdiff::fracdiff(x - mean(x)))$d)
}
