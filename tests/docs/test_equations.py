"""The equations of docs/models, written again in plain NumPy, give the product's numbers."""

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import stats

import harness

HORIZON = 30
AHEAD = np.arange(1, HORIZON + 1)


def swedes(sex="male", years=(1980, 2019), ages=(55, 89)):
    return harness.load("sweden", sex=sex).select(years=years, ages=ages)


def grid(table, column):
    return table.pivot(index="age", columns="year", values=column)


def logit(rate):
    return np.log(rate / (1 - rate))


def random_walk(series):
    """The drift, the forecast, and its variance with the error of the drift."""
    steps = np.diff(series)
    drift, variance = steps.mean(), steps.var(ddof=1)
    return drift, series[-1] + AHEAD * drift, variance * (AHEAD + AHEAD**2 / steps.size)


def poisson_noise(surface, rates):
    expected = surface.exposures[:, -1:] * rates
    counts = np.arange(1, 400)
    chances = stats.poisson.pmf(counts, np.minimum(expected, 200)[..., None])
    chances /= chances.sum(axis=-1, keepdims=True)
    exact = chances @ np.log(counts) ** 2 - (chances @ np.log(counts)) ** 2
    return np.where(expected < 200, exact, 1 / expected)


def lee_carter(log_rates):
    a = log_rates.mean(axis=1)
    centred = log_rates - a[:, None]
    u = np.linalg.svd(centred)[0][:, 0]
    b = u / u.sum()
    return a, b, b @ centred / (b @ b)


@pytest.mark.parametrize("jump_off", ["fitted", "observed"])
def test_lee_carter(jump_off):
    men = swedes()
    y = np.log(men.rates)
    a, b, k = lee_carter(y)
    drift, index, variance = random_walk(k)
    residuals = y - a[:, None] - np.outer(b, k)
    if jump_off == "fitted":
        mean = a[:, None] + np.outer(b, index)
        left = np.mean(residuals**2, axis=1, keepdims=True)
    else:
        mean = y[:, -1:] + np.outer(b, AHEAD * drift)
        lags = np.minimum(AHEAD, k.size // 2)
        moves = [residuals[:, lag:] - residuals[:, :-lag] for lag in lags]
        left = np.column_stack([np.mean(move**2, axis=1) for move in moves])

    forecast = harness.LeeCarter(jump_off=jump_off).fit(men).forecast(HORIZON)
    assert_allclose(forecast.log_rates, mean)
    assert_allclose(forecast.sd**2, np.outer(b**2, variance) + left)


def test_bms_starts_at_the_least_ratio_of_deviances():
    men = swedes(years=(1960, 2019))

    def ratio(start):
        period = men.select(years=(start, None))
        fit, deaths = harness.LeeCarter(adjust="poisson").fit(period), period.deaths

        def deviance(index):
            fitted = period.exposures * np.exp(fit.a[:, None] + np.outer(fit.b, index))
            return 2 * np.sum(deaths * np.log(deaths / fitted) - deaths + fitted)

        line = fit.k.mean() + np.diff(fit.k).mean() * (period.years - period.years.mean())
        return deviance(line) / deviance(fit.k)

    assert harness.BMS().fit(men).surface.years[0] == min(men.years[:-20], key=ratio)


def test_drift_and_the_variance_of_its_underlying_rates():
    men = swedes(ages=(20, 89))
    _, mean, variance = (np.array(each) for each in zip(*map(random_walk, np.log(men.rates))))
    noise = np.minimum(poisson_noise(men, np.exp(mean)), 0.75 * variance)

    forecast = harness.Drift().fit(men).forecast(HORIZON)
    assert_allclose(forecast.log_rates, mean)
    assert_allclose(forecast.sd**2, variance)
    # The product interpolates the noise in a table.
    assert_allclose(forecast.risk_sd**2, variance - noise, rtol=1e-3)


def antidiagonal_means(matrix):
    rows, columns = matrix.shape
    return [matrix[::-1].diagonal(offset).mean() for offset in range(1 - rows, columns)]


@pytest.mark.parametrize("method", ["recurrent", "vector"])
@pytest.mark.parametrize("neighbours", [0, 2])
def test_ssa(method, neighbours):
    men, window, rank, row, horizon = swedes(), 10, 2, 10, 10
    years = men.years.size
    trajectories = [
        np.column_stack([y[j : j + window] for j in range(years - window + 1)])
        for y in np.log(men.rates)
    ]
    side_by_side = np.hstack(trajectories[row - neighbours : row + neighbours + 1])
    u = np.linalg.svd(side_by_side)[0][:, :rank]
    signal = u @ u.T @ trajectories[row]
    upper, last = u[:-1], u[-1]
    recurrence = upper @ last / (1 - last @ last)
    if method == "recurrent":
        series = antidiagonal_means(signal)
        for _ in range(horizon):
            series.append(recurrence @ series[1 - window :])
    else:
        projection = upper @ upper.T + (1 - last @ last) * np.outer(recurrence, recurrence)
        for _ in range(horizon + window - 1):
            z = signal[1:, -1]
            signal = np.column_stack([signal, np.append(projection @ z, recurrence @ z)])
        series = antidiagonal_means(signal)

    model = harness.MSSA(window=window, rank=rank, neighbours=neighbours, method=method)
    forecast = model.fit(men).forecast(horizon, level=None)
    assert_allclose(forecast.log_rates[row], series[years : years + horizon])


def test_mtv_with_two_random_walks_and_white_noise():
    men = swedes()
    y, years = np.log(men.rates), men.years.size
    time = np.arange(1, years + 1)
    slope, intercept = np.polyfit(time, y.T, 1)
    detrended = y - intercept[:, None] - np.outer(slope, time)
    basis = np.linalg.svd(detrended, full_matrices=False)[0]
    walks, stationary = np.split(basis.T @ detrended, [2])
    line = intercept[:, None] + np.outer(slope, years + AHEAD)
    of_a_walk = AHEAD * (1 + 1.2 * AHEAD / years)
    of_noise = 1 + 1 / years + 12 * (AHEAD + (years - 1) / 2) ** 2 / (years**3 - years)
    variances = [np.mean(np.diff(each) ** 2) * of_a_walk for each in walks]
    variances += [np.mean(each**2) * of_noise for each in stationary]

    forecast = harness.MTV(rank=men.ages.size - 2, max_order=0).fit(men).forecast(HORIZON)
    assert_allclose(forecast.log_rates, line + basis[:, :2] @ walks[:, -1:])
    assert_allclose(forecast.sd**2, basis**2 @ variances)


def test_cbd():
    men = swedes()
    fit = harness.CBD().fit(men)
    b = np.column_stack([np.ones(men.ages.size), men.ages - men.ages.mean()])
    lives = men.exposures + men.deaths / 2
    gradient = b.T @ (men.deaths - lives / (1 + np.exp(-b @ fit.k)))
    assert_allclose(gradient, 0, atol=1e-3)

    steps = np.diff(fit.k)
    q = 1 / (1 + np.exp(-b @ (fit.k[:, -1:] + np.outer(steps.mean(axis=1), AHEAD))))
    rates = q / (1 - q / 2)
    of_indexes = np.outer(np.diag(b @ np.cov(steps) @ b.T), AHEAD)
    variance = (1 - rates / 2) ** 2 * of_indexes + poisson_noise(men, rates)

    forecast = fit.forecast(HORIZON)
    assert_allclose(forecast.rates, rates)
    assert_allclose(forecast.sd**2, variance, rtol=1e-3)


def test_li_lee():
    men = swedes()
    fit = harness.LiLee().fit(harness.Populations([swedes("female"), men]))["male"]
    _, common, of_common = random_walk(fit.common_k)
    earlier, later = fit.k[:-1], fit.k[1:]
    rho = np.clip(earlier @ later / (earlier @ earlier), 0, 0.96)
    own = rho**AHEAD * fit.k[-1]
    of_own = np.mean((later - rho * earlier) ** 2) * np.cumsum(rho ** (2 * (AHEAD - 1)))
    mean = fit.a[:, None] + np.outer(fit.common_b, common) + np.outer(fit.b, own)
    fitted = men.exposures * np.exp(fit.fitted_log_rates)
    excess = np.sum((men.deaths - fitted) ** 2 - fitted, axis=1) / (1 + np.sum(fitted**2, axis=1))
    variance = np.outer(fit.common_b**2, of_common) + np.outer(fit.b**2, of_own)
    variance += np.maximum(excess, 1e-8)[:, None] + poisson_noise(men, np.exp(mean))

    forecast = fit.forecast(HORIZON)
    assert_allclose(forecast.log_rates, mean)
    assert_allclose(forecast.sd**2, variance, rtol=1e-3)


def life_expectancies(rates, widths, lived):
    """The last rate is that of an open age, which has no entry in `widths` or `lived`."""
    q = widths * rates[:-1] / (1 + (widths - lived) * rates[:-1])
    survivors = np.append(1, np.cumprod(1 - q))
    years = np.append(
        widths * survivors[1:] + lived * survivors[:-1] * q, survivors[-1] / rates[-1]
    )
    return np.cumsum(years[::-1])[::-1] / survivors


def test_an_abridged_life_table():
    ages = np.array([0, 1, *range(5, 90, 5)])
    rates = np.append(0.01, 0.0002 + 0.00003 * np.exp(0.1 * ages[1:]))
    widths = np.diff(ages)
    u, kappa = widths * rates[:-1], widths * np.gradient(np.log(rates), ages)[:-1]
    tilt = np.clip(kappa, -1.5, 1.5) * (1 / u**2 - np.exp(u) / np.expm1(u) ** 2)
    lived = widths * (1 / u - 1 / np.expm1(u) + tilt)
    lived[:2] = 0.14903 - 2.05527 * rates[0], 1.522 - 1.518 * rates[0]

    women = harness.Surface(ages, [2000], rates[:, None], sex="female", open_ended=True)
    table = women.life_table()
    assert_allclose(table["ax"][:-1], lived)
    assert_allclose(table["ex"], life_expectancies(rates, widths, lived))


def closure(ages, rates):
    """The rates that follow some single ages, up to 120."""

    def mean_age_and_logit(x, m):
        weights = np.exp(-(np.cumsum(m) - m) - m / 2)
        age = np.average(x + 0.5 - m / 12, weights=weights)
        return age, logit(np.average(m, weights=weights))

    age, level = mean_age_and_logit(ages[-5:], rates[-5:])
    earlier_age, earlier_level = mean_age_and_logit(ages[-10:-5], rates[-10:-5])
    own = np.clip((level - earlier_level) / (age - earlier_age), 0.05, 0.2)
    to_110 = (logit(0.77) - level) / max(110 - age, 5)
    slope = np.clip(0.25 * own + 0.75 * to_110, 0.05, 0.2)
    return 1 / (1 + np.exp(-level - slope * (np.arange(ages[-1] + 1, 121) + 0.5 - age)))


@pytest.mark.parametrize("last_age", [80, 89, 100])
def test_the_closure(last_age):
    men = swedes(years=2019, ages=(55, last_age))
    rates = np.append(men.rates, closure(men.ages, men.rates[:, 0]))

    table = men.life_table(max_age=120)
    assert_allclose(table["mx"], rates)
    assert_allclose(table["ex"], life_expectancies(rates, 1, 0.5))


def test_the_plain_closure():
    men = swedes(years=2019)
    line = np.polyfit(men.ages[-10:] + 0.5, logit(men.rates[-10:, 0]), 1)
    added = 1 / (1 + np.exp(-np.polyval(line, np.arange(90, 121) + 0.5)))

    table = men.life_table(close="kannisto-plain", max_age=120)
    assert_allclose(table["mx"], np.append(men.rates, added))


def test_a_long_term_rate():
    forecast = harness.LeeCarter().fit(swedes(ages=(55, 100))).forecast(HORIZON)
    assumed = np.log(1 - np.interp(forecast.ages, [85, 110], [0.015, 0]))
    u = np.minimum(AHEAD[1:] / 20, 1)
    weight = 3 * u**2 - 2 * u**3
    changes = (1 - weight) * np.diff(forecast.log_rates) + np.outer(assumed, weight)

    converging = forecast.converging(1.5).log_rates
    assert_allclose(converging, np.cumsum(np.hstack([forecast.log_rates[:, :1], changes]), axis=1))


def test_a_base_table_from_before_the_forecast():
    men, base_year = swedes(), 2012
    forecast = harness.LeeCarter().fit(men).forecast(HORIZON)
    y = forecast.log_rates
    run_back = y[:, :1] + np.outer((y[:, 5] - y[:, 0]) / 5, men.years - forecast.years[0])
    nearby = np.exp(-np.subtract.outer(men.ages, men.ages) ** 2 / 50)

    def actual_and_expected(middle):
        span = np.abs(men.years - middle) <= 1
        counts = (men.deaths, men.exposures * np.exp(run_back))
        return [nearby @ each[:, span].sum(axis=1) for each in counts]

    (n0, f0), (n1, f1) = actual_and_expected(base_year), actual_and_expected(2018)
    correction = (np.log(n0 / f0) - np.log(n1 / f1)) / (1 + 400 * (1 / n0 + 1 / n1))
    then = np.exp(run_back[:, base_year - men.years[0]] + correction)
    table = 0.004 * 1.1 ** (men.ages - 55)
    ratio = 0.95 * table / (then / (1 + then / 2))

    rebased = forecast.rebased(dict(zip(men.ages.tolist(), table)), base_year, loading=95)
    q = grid(rebased.generational_table(), "qx").loc[men.ages, forecast.years]
    assert_allclose(q, ratio[:, None] * forecast.rates / (1 + forecast.rates / 2))


def cohort_rates(fit, age):
    """Of those who have this age at the start of the first forecast year."""
    ages, rates = fit.surface.ages, fit.forecast(121 - age).rates
    completed = np.column_stack([np.append(year, closure(ages, year)) for year in rates.T])
    return completed[age - ages[0] :].diagonal()


def survival(fit, age, times):
    rates = cohort_rates(fit, age)[:-1]
    whole_years = np.concatenate([[1], np.cumprod(1 - rates / (1 + rates / 2)), [0]])
    return np.interp(times, np.arange(whole_years.size), whole_years)


def test_a_cohort_life_expectancy():
    fit = harness.LeeCarter().fit(swedes())
    found = fit.forecast(1, level=None).life_expectancy(65, kind="cohort")
    assert_allclose(found["life_expectancy"], life_expectancies(cohort_rates(fit, 65), 1, 0.5)[0])


@pytest.mark.parametrize("timing", ["due", "immediate"])
@pytest.mark.parametrize("term", [None, 20])
def test_a_deferred_rising_monthly_annuity_with_a_reversion_on_a_yield_curve(timing, term):
    his, hers = (harness.LeeCarter().fit(swedes(sex)) for sex in ("male", "female"))
    k = np.arange(12 * (term or 70))
    times = 5 + (k + (timing == "immediate")) / 12
    at_terms = np.log([1, 1.02**-10, 1.035**-30])
    discount = np.where(
        times > 30, 1.035**-times, np.exp(np.interp(times, [0, 10, 30], at_terms))
    )
    alive, spouse_alive = survival(his, 60, times), survival(hers, 57, times)
    paid = alive + 0.5 * spouse_alive * (1 - alive)

    found = his.forecast(1, level=None).annuity(
        60,
        {10: 2, 30: 3.5},
        timing=timing,
        frequency=12,
        defer=5,
        term=term,
        escalation=2,
        reversion=50,
        spouse_age=57,
        spouse=hers.forecast(1, level=None),
    )
    assert_allclose(found["annuity"], np.sum(1.02 ** (k // 12) / 12 * discount * paid))


def test_the_scores_of_a_backtest():
    men = swedes()
    forecast = harness.LeeCarter().fit(men.select(years=(None, 2009))).forecast(10)
    tested = men.select(years=(2010, None))
    errors, deaths = np.log(tested.rates) - forecast.log_rates, tested.deaths
    expected, z = tested.exposures * forecast.rates, errors / forecast.sd
    half_width = stats.norm.ppf(0.975) * forecast.sd
    missed_by = np.maximum(np.abs(errors) - half_width, 0)
    crps = z * (2 * stats.norm.cdf(z) - 1) + 2 * stats.norm.pdf(z) - 1 / np.sqrt(np.pi)
    scores = {
        "ise": np.sum(errors**2, axis=0),
        "mae": np.abs(errors),
        "noise_floor": np.sum(1 / deaths, axis=0),
        "deviance": 2 * (deaths * np.log(deaths / expected) - deaths + expected),
        "coverage": missed_by == 0,
        "interval_score": 2 * half_width + 2 / 0.05 * missed_by,
        "crps": forecast.sd * crps,
    }

    results = harness.backtest(men, "lc", horizon=10, origins=[2009])
    ranking = results[(results["table"] == "ranking") & (results["population"] == men.name)]
    found = dict(zip(ranking["metric"], ranking["value"]))
    assert {name: found[name] for name in scores} == pytest.approx(
        {name: values.mean() for name, values in scores.items()}
    )
