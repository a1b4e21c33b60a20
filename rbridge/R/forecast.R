# The forecast package. Series are the rows of `series`.

# The default tolerance stops too far from the optimum to compare forecasts to three decimals.
fit_arima <- function(y, order) {
  forecast::Arima(
    y[cumsum(!is.na(y)) > 0],
    order = order[1:3], include.constant = order[4] == 1,
    optim.control = list(reltol = 1e-11, maxit = 300)
  )
}

# `orders` has a row (p, d, q, constant) for each series. A fit that R refuses gives NA.
arima_fits <- function(series, orders, horizon) {
  by_series(nrow(series), function(row) {
    fit <- tryCatch(fit_arima(series[row, ], orders[row, ]), error = function(condition) NULL)
    if (is.null(fit)) {
      none <- rep(NA, horizon)
      return(list(
        log_likelihood = NA, coefficients = rep(NA, 10), mean = none, sd = none, half_width = none
      ))
    }
    predicted <- forecast::forecast(fit, h = horizon, level = 95)
    sd <- as.double(predicted$upper - predicted$mean) / qnorm(0.975)
    list(
      log_likelihood = fit$loglik,
      coefficients = c(fit$coef, rep(NA, 10))[1:10],
      mean = as.double(predicted$mean),
      sd = sd,
      half_width = qnorm(0.975) * sqrt(sd^2 + drift_variance(fit, horizon))
    )
  })
}

# What the error of a generalised least squares drift adds to a forecast's variance. R's own
# intervals leave it out. For series without gaps.
drift_variance <- function(fit, horizon) {
  if (!"drift" %in% names(fit$coef) || anyNA(fit$x)) {
    return(0)
  }
  ar <- fit$model$phi
  ma <- fit$model$theta
  past <- seq_len(length(fit$x) - 1)
  lags <- length(past) + horizon
  psi <- c(1, ARMAtoMA(c(ar, 0), ma, 1e4))
  covariance <- toeplitz(ARMAacf(c(ar, 0), ma, lags)[seq_len(lags)]) * sum(psi^2) * fit$sigma2
  weights <- solve(covariance[past, past], rep(1, length(past)))
  cumsum(1 - covariance[-past, past] %*% weights)^2 / sum(weights)
}

# The lowest BIC over p, q <= 2, with each series' own d.
arima_searches <- function(series, d, constant) {
  by_series(nrow(series), function(row) {
    fit <- forecast::auto.arima(
      series[row, ],
      d = d[row], max.p = 2, max.q = 2, ic = "bic", allowdrift = constant, allowmean = constant,
      seasonal = FALSE, stepwise = FALSE, approximation = FALSE
    )
    list(pick = pick_of(fit), coefficients = c(fit$coef, rep(NA, 10))[1:10])
  })
}

# A chosen model as numbers. ARIMA: p, d, q and whether it has a constant. ETS: whether it has a
# trend and damping, then alpha, beta, phi and the initial level and slope.
pick_of <- function(model) {
  if (inherits(model, "forecast")) model <- model$model
  if (inherits(model, "Arima")) {
    return(c(model$arma[c(1, 6, 2)], any(c("drift", "intercept") %in% names(model$coef))))
  }
  form <- c(model$components[2] != "N", model$components[4] == "TRUE")
  c(form, model$par[c("alpha", "beta", "phi", "l", "b")])
}

ets_pick <- function(series) pick_of(forecast::ets(series, model = "AZN"))

random_walks <- function(series, drift, horizon) {
  by_series(nrow(series), function(row) {
    predicted <- forecast::rwf(series[row, ], h = horizon, drift = drift == 1, level = 95)
    list(mean = as.double(predicted$mean), half_width = as.double(predicted$upper - predicted$mean))
  })
}
