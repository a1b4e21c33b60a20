# The forecast package. Series are the rows of `series`.

# The default tolerance stops too far from the optimum to compare forecasts to three decimals.
fit_arima <- function(y, order) {
  forecast::Arima(
    y,
    order = order[1:3], include.constant = order[4] == 1,
    optim.control = list(reltol = 1e-11, maxit = 300)
  )
}

# `orders` has a row (p, d, q, constant) for each series. A fit that R refuses gives NA.
arima_fits <- function(series, orders, horizon) {
  by_series(nrow(series), function(row) {
    fit <- tryCatch(fit_arima(series[row, ], orders[row, ]), error = function(condition) NULL)
    if (is.null(fit)) {
      return(list(log_likelihood = NA, mean = rep(NA, horizon), sd = rep(NA, horizon)))
    }
    predicted <- forecast::forecast(fit, h = horizon, level = 95)
    list(
      log_likelihood = fit$loglik,
      mean = as.double(predicted$mean),
      sd = as.double(predicted$upper - predicted$mean) / qnorm(0.975)
    )
  })
}

# Equation (7) of Yamamoto, Chigira and Yamamoto, from lm, svd and Arima, with the orders given.
mtv_composed <- function(series, orders, horizon) {
  time <- seq_len(ncol(series))
  trend <- lm(t(series) ~ time)
  detrended <- t(residuals(trend))
  basis <- svd(detrended)$u[, seq_len(nrow(orders)), drop = FALSE]
  components <- arima_fits(crossprod(basis, detrended), orders, horizon)
  future_trend <- t(cbind(1, max(time) + seq_len(horizon)) %*% coef(trend))
  list(
    trend = future_trend,
    basis = basis,
    component_means = components$mean,
    log_likelihood = components$log_likelihood
  )
}
