# The StMoMo package, which a library may lack. Matrices are ages x years.

stmomo_model <- function(model, link) {
  suppressMessages(library(StMoMo, pos = length(search()))) # gnm finds its terms on the search path
  switch(model,
    "lc-poisson" = StMoMo::lc(link),
    plat = StMoMo::StMoMo(
      link,
      periodAgeFun = c("1", function(x, ages) mean(ages) - x), cohortAgeFun = "1",
      constFun = plat_constraints
    ),
    getExportedValue("StMoMo", model)(link)
  )
}

# Takes a parabola out of the cohort effect, and centres the indexes.
plat_constraints <- function(ax, bx, kt, b0x, gc, wxt, ages) {
  births <- seq_along(gc)
  parabola <- predict(lm(gc ~ births + I(births^2)), data.frame(births))
  removed <- outer(rev(seq_along(ages)), seq_len(ncol(kt)), function(i, t) parabola[i + t - 1])
  kt <- kt + qr.solve(bx, removed - rowMeans(removed))
  means <- rowMeans(kt, na.rm = TRUE)
  ax <- ax + rowMeans(removed) + as.double(bx %*% means)
  list(ax = ax, bx = bx, kt = kt - means, b0x = b0x, gc = gc - unname(parabola))
}

# Starts are random unless given. A `warm` Renshaw-Haberman starts from Lee-Carter, as in the vignette.
stmomo_fit <- function(deaths, exposures, ages, years, model, link, clip, warm = TRUE,
                       a = NULL, b = NULL, k = NULL, g = NULL) {
  fit <- function(model, ...) {
    set.seed(1)
    allowing_fractions(StMoMo::fit(
      stmomo_model(model, link),
      Dxt = deaths, Ext = exposures, ages = ages, years = years,
      wxt = StMoMo::genWeightMat(ages, years, clip), verbose = FALSE, ...
    ))
  }
  if (!is.null(a)) {
    return(fit(model, start.ax = a, start.bx = b, start.kt = k, start.gc = g))
  }
  if (model != "rh" || !warm) {
    return(fit(model))
  }
  start <- fit("lc-poisson")
  fit("rh", start.ax = start$ax, start.bx = start$bx, start.kt = start$kt)
}

cohort_order <- function(cohort) if (cohort == "ar2") c(2, 0, 0) else c(1, 1, 0)

as_log_rates <- function(rates, link) log(if (link == "logit") rates / (1 - rates / 2) else rates)

stmomo_predicted <- function(fit, order, horizon) {
  forecast::forecast(fit, h = horizon, level = 95, gc.order = order)
}

# StMoMo gives intervals for the indexes and the cohort effect alone. `sd` combines them.
# `effect` takes the place of its own forecast of the cohort effect.
stmomo_moments <- function(fit, predicted, effect = predicted$gc.f) {
  link <- fit$model$link
  rates <- matrix(predicted$rates, length(fit$ages))
  variance <- outer(rowSums(fit$bx %*% predicted$kt.f$model$sigma * fit$bx), seq_len(ncol(rates)))
  if (!is.null(fit$gc)) {
    places <- match(-outer(fit$ages, predicted$years, "-"), predicted$gc.f$cohorts)
    by_cell <- function(values) ifelse(is.na(places), 0, as.double(values)[places])
    move <- by_cell(effect$mean) - by_cell(predicted$gc.f$mean)
    rates <- if (link == "logit") plogis(qlogis(rates) + move) else rates * exp(move)
    variance <- variance + ((by_cell(effect$upper) - by_cell(effect$mean)) / qnorm(0.975))^2
  }
  mean <- as_log_rates(rates, link)
  list(mean = mean, sd = sqrt(variance) * (1 - (link == "logit") * exp(mean) / 2))
}

stmomo_forecast <- function(..., cohort, horizon) {
  fit <- stmomo_fit(...)
  if (!isTRUE(fit$conv)) stop("StMoMo's fit did not converge")
  stmomo_moments(fit, stmomo_predicted(fit, cohort_order(cohort), horizon))
}

# Everything that validate compares. Near a unit root R's ARIMA search stops early or fails, so
# the cohort effect is continued with the given `coefficients`, and R's own are returned beside.
stmomo_parts <- function(..., cohort, horizon, coefficients = NULL) {
  fit <- stmomo_fit(...)
  if (fit$fail) {
    return(list(converged = FALSE, log_likelihood = -Inf))
  }
  predicted <- stmomo_predicted(fit, c(0, 1, 0), horizon)
  effect <- predicted$gc.f
  own <- NULL
  if (length(coefficients)) {
    effect <- cohort_forecast(fit$gc, cohort, coefficients, length(predicted$gc.f$mean))
    own <- tryCatch(
      coef(stmomo_predicted(fit, cohort_order(cohort), horizon)$gc.f$model),
      error = function(condition) rep(NA, 3)
    )
  }
  c(stmomo_moments(fit, predicted, effect), list(
    converged = fit$conv, log_likelihood = fit$loglik, parameters = fit$npar,
    a = as.double(fit$ax), b = fit$bx, k = fit$kt, g = as.double(fit$gc),
    coefficients = as.double(own),
    fitted = as_log_rates(fitted(fit, type = "rates"), fit$model$link),
    residuals = residuals(fit)$residuals
  ))
}

cohort_forecast <- function(gc, cohort, coefficients, horizon) {
  known <- range(which(!is.na(gc)))
  first <- gc[[known[1]]] * cohort_order(cohort)[2] # R's start is only nearly diffuse
  model <- forecast::Arima(
    as.double(gc[known[1]:known[2]]) - first, cohort_order(cohort),
    include.constant = TRUE, method = "ML", fixed = coefficients, transform.pars = FALSE
  )
  # R corrects the variance only for the coefficients that it estimated itself.
  model$sigma2 <- model$sigma2 * model$nobs / (model$nobs - length(coefficients))
  predicted <- forecast::forecast(model, h = horizon, level = 95)
  list(mean = predicted$mean + first, upper = predicted$upper + first)
}

# Log rates, ages x years x paths. With `refits` they carry the parameters' uncertainty.
stmomo_paths <- function(..., cohort, horizon, paths, refits = 0) {
  fit <- stmomo_fit(...)
  link <- fit$model$link
  if (refits) fit <- StMoMo::bootstrap(fit, refits, "semiparametric")
  drawn <- simulate(fit, nsim = paths / max(refits, 1), h = horizon, gc.order = cohort_order(cohort))
  as_log_rates(drawn$rates, link)
}

# Li and Lee: Lee-Carter on the summed deaths, and again for each population with that as an offset.
# Arrays are ages x years x populations.
li_lee_parts <- function(deaths, exposures, ages, years, horizon, most_autocorrelation) {
  fit <- function(deaths, exposures, ...) {
    set.seed(1)
    model <- stmomo_model("lc-poisson", "log")
    StMoMo::fit(model, Dxt = deaths, Ext = exposures, ages = ages, years = years, verbose = FALSE, ...)
  }
  common <- fit(rowSums(deaths, dims = 2), rowSums(exposures, dims = 2))
  offset <- common$bx %*% common$kt
  own <- lapply(seq_len(dim(deaths)[3]), function(i) fit(deaths[, , i], exposures[, , i], oxt = offset))
  walk <- forecast::rwf(as.double(common$kt), h = horizon, drift = TRUE, level = 95)
  ahead <- lapply(seq_along(own), function(i) {
    li_lee_composed(own[[i]], common$bx, walk, offset, most_autocorrelation)
  })
  list(
    common_b = as.double(common$bx), common_k = as.double(common$kt),
    converged = vapply(own, `[[`, TRUE, "conv"),
    fitted = stacked(lapply(own, function(each) offset + each$ax + each$bx %*% each$kt)),
    mean = stacked(lapply(ahead, `[[`, "mean")), sd = stacked(lapply(ahead, `[[`, "sd"))
  )
}
