# The MortalityTables package, which a library may lack.

# The q of the cohort that is `age` in `year`. `improvements` is ages x the years after `base_year`.
# MortalityTables heads each column by the year that it improves on, and loads by a difference.
cohort_on_base_table <- function(base, improvements, ages, base_year, loading, age, year) {
  dimnames(improvements) <- list(ages, base_year + seq_len(ncol(improvements)) - 1)
  table <- MortalityTables::mortalityTable.improvementFactors(
    ages = c(ages), deathProbs = c(base), baseYear = c(base_year), improvement = improvements,
    loading = c(loading) / 100 - 1
  )
  MortalityTables::deathProbabilities(table, YOB = c(year - age), ages = c(age):max(ages))
}

# An annuity-due of 1 a year on the probabilities `q`, from commutation numbers.
annuity_due <- function(q, interest, defer = 0, term = length(q)) {
  numbers <- MortalityTables::commutationNumbers(c(q), ages = seq_along(q), i = c(interest) / 100)
  later <- c(numbers$Nx, rep(0, term + 1))
  (later[defer + 1] - later[defer + term + 1]) / numbers$Dx[1]
}

annuities <- function(q, spouse_q, interest, defer, term, escalation, reversion) {
  years <- seq_len(min(length(q), length(spouse_q)))
  either_dies <- 1 - (1 - q[years]) * (1 - spouse_q[years])
  widowed <- annuity_due(spouse_q, interest) - annuity_due(either_dies, interest)
  list(
    level = annuity_due(q, interest),
    deferred = annuity_due(q, interest, defer, term),
    escalating = annuity_due(q, 100 * ((100 + interest) / (100 + escalation) - 1)),
    reversionary = annuity_due(q, interest) + reversion / 100 * widowed
  )
}

# `rates` has a cohort's central death rates in each column.
annuity_quantiles <- function(rates, interest, percents) {
  values <- apply(rates / (1 + rates / 2), 2, annuity_due, interest = interest)
  unname(quantile(values, c(percents) / 100))
}
