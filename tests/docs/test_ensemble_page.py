"""docs/models/ensemble.md is enough to rebuild the ensemble, as plain_ensemble.py does."""

import ast
import re
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest
import support
from numpy.testing import assert_allclose
from scipy import stats

import harness
from docs import plain_ensemble

TOLERANCE = 1e-8
GROUPS = [0, 1, *range(5, 90, 5)]


def swedes(years, ages=None, sex="male"):
    return harness.load("sweden", sex=sex).select(years=years, ages=ages)


def in_groups(surface, step=1):
    """With an open age of 85+, and in periods of `step` years."""
    starts = np.arange(0, surface.years.size, step)
    deaths, exposures = (
        np.add.reduceat(np.add.reduceat(np.nan_to_num(each), GROUPS), starts, axis=1)
        for each in (surface.deaths, surface.exposures)
    )
    labels = {"sex": surface.sex, "open_ended": True}
    return harness.Surface(GROUPS, surface.years[starts], deaths / exposures, exposures, **labels)


def ending_in_a_shock():
    return swedes((2008, 2020))


def tiny():
    """Most cells have no deaths, and nor has the first year. One age has nobody."""
    ages, years, deaths, exposures = support.counts(range(30, 101), range(1998, 2010), people=40)
    deaths[:, 0], exposures[50] = 0, np.nan
    return harness.Surface(ages, years, deaths / exposures, exposures)


def with_lasting_rises():
    """After calm years, a high mortality doubles for good in 1895, and again in 1901."""
    ages, years, _, exposures = support.counts(GROUPS, range(1875, 1912))
    rises = 6 * 2.0 ** np.searchsorted([1895, 1901], years, "right")
    return harness.Surface(ages, years, rises * np.exp(support.log_risk(ages, years)), exposures)


# Each has its data and a horizon.
CASES = {
    "single ages that end in a shock": (ending_in_a_shock, 12),
    "ages 55-95": (lambda: swedes((1970, 2019), (55, 95), "female"), 12),
    "groups with an open age, past the leaders' table": (
        lambda: in_groups(swedes((1990, 2022))),
        5,
    ),
    "five-year periods": (lambda: in_groups(swedes((1800, 2019)), step=5), 12),
    "a tiny population": (tiny, 12),
    "a skipped and a weighted year": (
        lambda: swedes((1975, 2021), (60, 80)).skip(2015).weigh({2020: 0.25}),
        12,
    ),
    "shocks that become the level, from before the leaders' table": (with_lasting_rises, 5),
    "three years": (lambda: swedes((2017, 2019), (60, 90)), 5),
    "a century ahead": (lambda: swedes((2000, 2019), (80, 105)), 100),
}


def plain_fit(surface):
    known = np.isfinite(surface.deaths)
    counts = (np.where(known, each, 0) for each in (surface.deaths, surface.exposures))
    labels = surface.weights, surface.sex, surface.open_ended
    return plain_ensemble.PlainEnsemble(surface.ages, surface.years, *counts, *labels)


def assert_same_forecast(forecast, log_rates, sd):
    assert_allclose(forecast.log_rates, log_rates, rtol=0, atol=TOLERANCE)
    assert_allclose(forecast.sd, sd, rtol=TOLERANCE)


def assert_same(plain, surface, horizon, target="risk"):
    fit = harness.Ensemble(target=target).fit(surface)
    assert_same_forecast(fit.forecast(horizon), *plain.forecast(horizon, target))
    assert_allclose([fit.weights[name] for name in plain_ensemble.ODDS], plain.weights, TOLERANCE)


@pytest.mark.parametrize("case", CASES)
def test_the_page_gives_the_rates_their_sd_and_the_weights(case):
    data, horizon = CASES[case]
    assert_same(plain_fit(data()), data(), horizon)


@pytest.mark.parametrize("target", ["underlying", "observed"])
def test_the_other_targets(target):
    assert_same(plain_fit(tiny()), tiny(), 5, target)


def test_the_cases_have_the_shocks_that_they_are_named_for():
    assert plain_fit(ending_in_a_shock()).origins[-1].excess.max() > 0.05
    rise = plain_fit(with_lasting_rises())
    in_shock = rise.years[[origin.excess.max() > 0.1 for origin in rise.origins]]
    assert in_shock.tolist() == list(range(1895, 1907))


def test_the_limits_reach_down_past_the_underlying_rate():
    plain, forecast = plain_fit(tiny()), harness.Ensemble().fit(tiny()).forecast(5)
    y, sd = plain.forecast(5, "risk")
    shift = plain.forecast(5, "observed")[0] - y
    half_width = stats.norm.ppf(0.975) * sd
    limits = y + np.minimum(shift, 0) - half_width, y + shift + half_width
    assert_allclose(forecast.interval(), np.exp(limits))


def test_a_slightly_changed_constant_is_noticed(monkeypatch):
    monkeypatch.setitem(plain_ensemble.ODDS, "own", 0.1001)
    with pytest.raises(AssertionError):
        assert_same(plain_fit(tiny()), tiny(), 5)


def test_every_number_of_the_program_is_on_the_page():
    page = (support.ROOT / "docs" / "models" / "ensemble.md").read_text(encoding="utf-8")
    numbers = re.findall(r"\d+(?:\.\d+)?(?:e-\d+)?", re.sub(r"10\^\{(-\d+)\}", r"1e\1", page))
    nodes = ast.walk(ast.parse(Path(plain_ensemble.__file__).read_text()))
    constants = [node.value for node in nodes if isinstance(node, ast.Constant)]
    in_program = {each for each in constants if isinstance(each, (int, float))}
    assert not in_program - set(map(float, numbers))


def test_rates_without_exposures():
    men = swedes((1985, 2019), (60, 100))
    zeta = np.diff(np.sqrt(men.rates[:, -30:]), 2) / np.sqrt(6)
    nu = np.mean(zeta**2, axis=1)
    nu[3:-1] = np.mean(np.diff(zeta[2:], 2, axis=0) ** 2, axis=1) / 6
    logs = np.pad(np.log(nu[1:] + 1e-14), 2, "edge")
    nu[1:] = np.exp(np.convolve(logs, np.ones(5) / 5, "valid"))
    exposures = 1 / (4 * nu + 1e-12)
    exposures[men.ages >= 90] = np.minimum.accumulate(exposures[men.ages >= 90])

    implied = replace(men, exposures=np.outer(exposures, np.ones(men.years.size)))
    assert_same(plain_fit(implied), replace(men, exposures=None), 5)


def test_several_populations_together():
    sexes, h = [in_groups(swedes((1995, 2019), sex=sex)) for sex in ("female", "male")], 60
    fits, steps = [plain_fit(each) for each in sexes], np.arange(1, h + 1)
    y, sd = map(np.array, zip(*(fit.forecast(h, "underlying") for fit in fits)))
    chi = np.array([fit.D.sum() for fit in fits]) / sum(fit.D.sum() for fit in fits)
    origins = range(sexes[0].years.size)
    past = np.array([[fit.mean(next(fit.curves_ahead(t, 1))[1]) for t in origins] for fit in fits])

    mean, recent = np.tensordot(chi, y, 1), past[:, -10:].mean(axis=1)
    usual = (recent - chi @ recent)[:, :, None]
    g = 0.6 * (y - mean) + 0.4 * (y - mean)[:, :, :1]
    joint = mean + usual + np.exp(-((steps / 30) ** 2)) * (g - usual)

    changes = past[:, 5:] - past[:, :-5]
    changes -= changes.mean(axis=1, keepdims=True)
    share = np.clip(np.corrcoef(changes.reshape(2, -1))[0, 1], 0.3, 0.9)
    V, k = np.exp(np.tensordot(chi, np.log(sd**2), 1)), np.minimum(steps, 16) - 1
    of_group = np.maximum(V - (1 - share) * V[:, k], share * V[:, k])
    own = np.maximum(sd[:, :, k] ** 2 - share * V[:, k], 0.05 * sd[:, :, k] ** 2)

    model = harness.Ensemble(coherent=True, target="underlying")
    forecasts = model.fit(harness.Populations(sexes)).forecast(h)
    for i, sex in enumerate(["female", "male"]):
        assert_same_forecast(forecasts[sex], joint[i], np.sqrt(of_group + own[i]))
