# Steps that no R package has, written a second time from docs/models on R's own functions.
# Intervals are given as the half-widths of 95% intervals for log rates.

z95 <- qnorm(0.975)

# Hyndman-Ullah. `means`, `variances` and `errors` have a row for each component's scores.
# Fertility rates lie at least as far from their curves as they did in the past.
hu_composed <- function(observed, exposures, smoothed, centre, components, scores, weights,
                        means, variances, errors, kind = "mortality") {
  average <- function(x) apply(x^2, 1, function(row) {
    if (all(is.na(row[weights > 0]))) 0 else weighted.mean(row, weights, na.rm = TRUE)
  })
  mean <- centre + components %*% means
  residual <- smoothed - centre - components %*% t(scores)
  total <- average(observed - smoothed) / ncol(observed) + average(residual) +
    components^2 %*% variances
  scale <- average(residual + components %*% errors) / total[, 1]
  noise <- vapply(exposures * exp(mean), log_poisson_variance, 0)
  if (kind == "fertility") noise <- pmax(noise, average(observed - smoothed))
  list(mean = mean, half_width = z95 * sqrt(scale * total + noise))
}

# Of the log of a Poisson count, given that it is at least one.
log_poisson_variance <- function(expected) {
  if (expected > 200) { # an infinite exposure stands for none given
    return(1 / expected)
  }
  counts <- 1:400
  chance <- proportions(dpois(counts, max(expected, 1e-3)))
  sum(chance * (log(counts) - sum(chance * log(counts)))^2)
}

# Lee-Carter: demography's sd, which covers the index, and each age's residuals.
lca_half_widths <- function(sd, residuals, jump_off) {
  years <- ncol(residuals)
  residual <- vapply(seq_len(ncol(sd)), function(step) {
    if (jump_off == "observed") residuals <- t(diff(t(residuals), min(step, years %/% 2)))
    rowMeans(residuals^2)
  }, numeric(nrow(sd)))
  z95 * sqrt(sd^2 + residual)
}

# MTV: equation (7) of Yamamoto, Chigira and Yamamoto, up to the components' models.
mtv_parts <- function(series, count, horizon) {
  time <- seq_len(ncol(series))
  trend <- lm(t(series) ~ time)
  detrended <- t(residuals(trend))
  basis <- svd(detrended)$u[, seq_len(count), drop = FALSE]
  components <- crossprod(basis, detrended)
  statistics <- apply(components, 1, corrected_kpss)
  list(
    trend = t(cbind(1, max(time) + seq_len(horizon)) %*% coef(trend)),
    basis = basis,
    components = components,
    statistics = statistics,
    trends = sum(cumprod(statistics > 0.146))
  )
}

corrected_kpss <- function(y) {
  size <- length(y)
  y <- residuals(lm(y ~ seq_len(size)))
  lagged <- embed(y, floor(4 * (size / 100)^0.25) + 1)
  fits <- lapply(seq_len(ncol(lagged)) - 1, function(p) {
    lm.fit(lagged[, 1 + seq_len(p), drop = FALSE], lagged[, 1])
  })
  variances <- vapply(fits, function(fit) mean(fit$residuals^2), 0)
  best <- which.min(log(variances) + seq_along(fits) * log(nrow(lagged)) / nrow(lagged))
  ar <- fits[[best]]$coefficients
  bias <- 0
  if (length(ar)) {
    if (min(Mod(polyroot(c(1, -ar)))) <= 1) {
      return(Inf)
    }
    psi <- ARMAtoMA(ar, lag.max = 1e5)
    transitory <- sum(rev(cumsum(rev(psi)))^2)
    bias <- 19 / 15 / size * (transitory - sum(seq_along(ar) * ar) / (1 - sum(ar))^3)
  }
  long_run <- 1 / (1 - min(sum(ar), 1 - 1 / sqrt(size)))^2
  (sum(cumsum(y)^2) / size^2 / variances[best] - bias) / long_run
}

# `sd` is steps x components. Estimating the line adds to each component's variance.
mtv_half_widths <- function(basis, sd, d, size) {
  steps <- seq_len(nrow(sd))
  ahead <- cbind(1, size + steps)
  leverage <- rowSums(ahead %*% solve(crossprod(cbind(1, seq_len(size)))) * ahead)
  added <- vapply(d, function(d) if (d == 1) 1.2 * steps / size else leverage, leverage)
  z95 * sqrt(basis^2 %*% t(replace(sd, is.na(sd), 0)^2 * (1 + added)))
}

# SSA of row `own` of `series`, with the other rows as its neighbours: steps x ranks.
ssa_continued <- function(series, own, window, ranks, horizon, method) {
  continue <- if (method == "vector") vforecast else rforecast
  groups <- lapply(ranks, seq_len)
  if (nrow(series) == 1) {
    object <- ssa(series[1, ], L = window, svd.method = "svd")
    forecasts <- continue(object, groups, len = horizon, drop = FALSE)
  } else {
    object <- ssa(t(series), L = window, kind = "mssa", svd.method = "svd")
    forecasts <- continue(object, groups, len = horizon, drop = FALSE, direction = "column")
    forecasts <- lapply(forecasts, function(each) each[, own])
  }
  forecasts <- as_columns(forecasts)
  forecasts[, 1 - cumsum(object$U[window, ]^2)[ranks] < 1e-6] <- Inf # near vertical, so refused
  forecasts
}

# Each rank's squared error from the last 15 origins; infinite if it explodes within 50 years.
ssa_rank_losses <- function(series, own, window, method) {
  y <- series[own, ]
  size <- length(y)
  first <- max(size - 15, (size + window + 1) %/% 2)
  ranks <- seq_len(min(9, window - 1, first - window + 1))
  losses <- 0
  for (origin in first:(size - 1)) {
    actual <- y[(origin + 1):min(size, origin + 10)]
    known <- series[, seq_len(origin), drop = FALSE]
    ahead <- ssa_continued(known, own, window, ranks, 10, method)[seq_along(actual), , drop = FALSE]
    losses <- losses + colSums((ahead - actual)^2)
  }
  far <- ssa_continued(series, own, window, ranks, 50, method)
  stable <- colSums(!(abs(far - y[size]) <= diff(range(y)) + 1 + 0.2 * 0:49)) %in% 0
  ifelse(stable & !is.na(losses), losses, Inf)
}

# `draws` is years x replicates of the resampled years, counted from 0.
ssa_half_widths <- function(series, own, window, rank, method, draws) {
  size <- ncol(series)
  horizon <- nrow(draws) - size
  trends <- apply(series, 1, local_trend, simplify = FALSE)
  misses <- apply(draws + 1, 2, function(years) {
    paths <- t(vapply(trends, function(trend) {
      shocks <- trend$innovations[years]
      path <- cumsum(c(0, trend$drift + shocks[-1] + trend$ma * shocks[-length(years)]))
      path - path[size] + trend$last
    }, numeric(length(years))))
    past <- paths[, seq_len(size), drop = FALSE]
    abs(ssa_continued(past, own, window, rank, horizon, method) - paths[own, -seq_len(size)])
  })
  z95 * sqrt(rowMeans(pmin(misses, 5 * apply(misses, 1, median))^2))
}

local_trend <- function(y) {
  grid <- seq(-0.95, 0.3, length.out = 26)
  changes <- diff(y) - mean(diff(y))
  innovations <- vapply(grid, function(ma) c(stats::filter(changes, -ma, "recursive")), changes)
  best <- which.min(colSums(innovations^2))
  list(
    drift = mean(diff(y)), ma = grid[best], last = y[length(y)],
    innovations = innovations[, best] - mean(innovations[, best])
  )
}

# Li and Lee: a population's forecast from its `fit`, and the common index's random `walk`.
li_lee_composed <- function(fit, common_b, walk, offset, most_autocorrelation) {
  k <- as.double(fit$kt)
  steps <- seq_along(walk$mean)
  rho <- min(max(coef(lm(k[-1] ~ 0 + head(k, -1))), 0), most_autocorrelation)
  own <- mean((k[-1] - rho * head(k, -1))^2) * cumsum(rho^(2 * steps - 2))
  expected <- fit$Ext * exp(offset + fit$ax + fit$bx %*% fit$kt)
  residual <- pmax(rowSums((fit$Dxt - expected)^2 - expected) / rowSums(expected^2), 0)
  mean <- fit$ax + common_b %*% as.double(walk$mean) + fit$bx %*% (tail(k, 1) * rho^steps)
  noise <- vapply(fit$Ext[, length(k)] * exp(mean), log_poisson_variance, 0)
  shared <- (as.double(walk$upper - walk$mean) / z95)^2
  list(mean = mean, sd = sqrt(common_b^2 %*% shared + fit$bx^2 %*% own + residual + noise))
}
