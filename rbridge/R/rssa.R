# Rssa. Series are the rows of `series`.

ssa_forecasts <- function(object, ranks, horizon, ...) {
  groups <- lapply(ranks, seq_len)
  list(
    recurrent = rforecast(object, groups, len = horizon, drop = FALSE, ...),
    vector = vforecast(object, groups, len = horizon, drop = FALSE, ...)
  )
}

# Stacks one list of arrays for each series into arrays whose last index is the series.
by_series <- function(count, one) {
  results <- lapply(seq_len(count), one)
  sapply(names(results[[1]]), simplify = FALSE, function(name) {
    first <- as.array(results[[1]][[name]])
    array(unlist(lapply(results, `[[`, name)), c(dim(first), count))
  })
}

as_columns <- function(vectors) do.call(cbind, lapply(vectors, as.double))

rssa_analyse <- function(series, window, ranks, horizon) {
  by_series(nrow(series), function(row) {
    object <- ssa(series[row, ], L = window, svd.method = "svd")
    c(
      list(
        singular_values = object$sigma,
        reconstructions = as_columns(reconstruct(object, lapply(ranks, seq_len))),
        w_correlations = unclass(wcor(object, as.list(ranks)))
      ),
      lapply(ssa_forecasts(object, ranks, horizon), as_columns)
    )
  })
}

# Each series is decomposed together with its `neighbours` on either side.
rssa_multivariate <- function(series, window, ranks, horizon, neighbours) {
  by_series(nrow(series), function(row) {
    rows <- max(1, row - neighbours):min(nrow(series), row + neighbours)
    object <- ssa(t(series[rows, ]), L = window, kind = "mssa", svd.method = "svd")
    own <- function(forecasts) as_columns(lapply(forecasts, function(f) f[, rows == row]))
    lapply(ssa_forecasts(object, ranks, horizon, direction = "column"), own)
  })
}

# One rank for each series.
rssa_forecast <- function(series, window, ranks, horizon, method) {
  continue <- if (method == "vector") vforecast else rforecast
  by_series(nrow(series), function(row) {
    object <- ssa(series[row, ], L = window, svd.method = "svd")
    list(mean = as.double(continue(object, list(seq_len(ranks[row])), len = horizon)))
  })
}
