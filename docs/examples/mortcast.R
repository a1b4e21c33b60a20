# The rotated Lee-Carter model of Li, Lee and Gerland (2013), from CRAN's MortCast.
# It finds the rates that give a life expectancy, and here that keeps to its trend of 50 years.
library(MortCast)

fit_forecast <- function(data, h) {
  recent <- tail(seq_along(data$year), 50)
  exposures <- data$pop[[1]][, recent]
  rates <- pmax(data$rate[[1]][, recent], 0.5 / exposures) # half a death where there was none
  rownames(rates) <- data$age

  e0 <- apply(rates, 2, function(mx) life.table(mx, sex = "female", abridged = FALSE)$ex[1])
  future <- tail(e0, 1) + mean(diff(e0)) * seq_len(h)

  # MortCast projects two sexes together, so the one population stands for both.
  fit <- lileecarter.estimate(rates, rates, nx = 1, ax.index = ncol(rates), ax.smooth = TRUE)
  mortcast(future, future, fit)$female$mx
}
