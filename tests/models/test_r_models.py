import lzma
from pathlib import Path

import numpy as np
import pytest
import support
from numpy.testing import assert_allclose

import harness
import rbridge
from harness.models import recordings
from harness.models.r import hu as r_hu
from harness.models.r.lee_carter import r_arguments


@pytest.fixture(scope="module")
def japan():
    return harness.load("japan").select((1985, 2000), (20, 60))


def france(first, last):
    return harness.load("france").select((first, last), (0, 100))


def test_a_recording_serves_without_r_and_says_so(without_r):
    forecast = harness.model("r-hu").fit(france(1900, 1999)).forecast(5)
    assert forecast.note == "recorded R" and "recorded R" in repr(forecast)
    assert_allclose(
        forecast.log_rates, harness.HU().fit(france(1900, 1999)).forecast(5).log_rates, atol=0.01
    )
    assert {"R", "demography", "ftsa"} <= recordings.versions(forecast.history).keys()


def test_other_data_settings_or_horizons_find_no_recording(without_r):
    same = france(1900, 1999)
    edited = harness.Surface(same.ages, same.years, same.rates * 1.01, same.exposures, same.name)
    for spec, surface, horizon in [
        ("r-hu", edited, 5),
        ("r-hu", france(1901, 1999), 5),
        ("r-hu:order=9", same, 5),
        ("r-hu", same, 40),
    ]:
        with pytest.raises(harness.NoDataError, match="install R"):
            harness.model(spec).fit(surface).forecast(horizon)


def test_recordings_round_trip_and_a_newer_format_is_refused(monkeypatch):
    monkeypatch.setattr(recordings, "FOLDER", Path("kept").absolute())
    surface, values = support.population(ages=range(5)), np.random.default_rng(0).random((5, 3))
    good, bad = harness.model("r-lc"), harness.model("r-hu")
    fits = [
        (good, surface, recordings.Recording(-values, values)),
        (bad, surface, recordings.Recording(values, values, "no")),
    ]
    [path] = recordings.save(fits, {"R": "4"}, recordings.FOLDER)
    assert_allclose(good.fit(surface).forecast(2).log_rates, -values[:, :2], atol=5e-7)
    with pytest.raises(harness.FitError, match="recorded R: no"):
        bad.fit(surface).forecast(2)
    path.write_bytes(lzma.compress(b'{"format": 2}'))
    recordings._read.cache_clear()
    with pytest.raises(harness.InputError, match="newer format"):
        good.fit(surface).forecast(2)


@pytest.mark.r
@pytest.mark.parametrize("spec", ["r-hu", "r-hu:order=3"])
def test_recordings_are_what_live_r_gives(spec):
    live, recorded = (
        harness.model(spec, r=r).fit(france(1899, 1959)).forecast(10) for r in ("live", "recorded")
    )
    assert (live.note, recorded.note) == ("live R", "recorded R")
    assert_allclose(recorded.log_rates, live.log_rates, atol=1e-4)
    assert_allclose(recorded.sd, live.sd, atol=1e-4)


@pytest.mark.r
def test_smoothing_is_shared_between_origins_and_leaks_no_later_year(japan):
    early = japan.select(years=(1985, 1995))
    r_hu._smooth_year.cache_clear()
    alone = harness.model("r-hu:order=2").fit(early).forecast(3)
    r_hu._smooth_year.cache_clear()
    r_hu.smooth_in_r(japan)
    after_seeing_more = harness.model("r-hu:order=2").fit(early).forecast(3)
    assert r_hu._smooth_year.cache_info().misses == japan.years.size
    assert np.array_equal(alone.log_rates, after_seeing_more.log_rates)
    assert np.array_equal(alone.sd, after_seeing_more.sd)


@pytest.mark.r
def test_smoothing_year_by_year_is_smoothing_all_at_once(japan):
    at_once = rbridge.call("bench_hu", **r_arguments(japan), horizon=3, repeats=0)
    forecast = harness.model("r-hu").fit(japan).forecast(3)
    assert_allclose(forecast.log_rates, at_once["mean"], atol=1e-6)
    assert_allclose(forecast.sd, at_once["sd"], rtol=0.1)


@pytest.mark.r
@pytest.mark.parametrize("name", ["lc", "ssa", "ssa-vector"])
def test_r_models_agree_with_their_native_counterparts(japan, name):
    ours, theirs = (harness.model(spec).fit(japan).forecast(5) for spec in (name, f"r-{name}"))
    assert_allclose(ours.log_rates, theirs.log_rates, atol=1e-8)


@pytest.mark.r
def test_r_cannot_fit_an_empty_year_and_the_native_model_can(japan):
    gapped = harness.Surface(
        japan.ages, japan.years, np.where(japan.years == 1990, np.nan, japan.rates), japan.exposures
    )
    with pytest.raises(harness.FitError, match="^live R: "):
        harness.model("r-hu").fit(gapped).forecast(3)
    with_gap, whole = (
        harness.HU(order=2).fit(each).forecast(3).log_rates for each in (gapped, japan)
    )
    assert_allclose(with_gap, whole, atol=0.05)


@pytest.mark.r
@pytest.mark.parametrize(
    "settings, margin",
    [
        ("variant=pursuit:order=2:scores=ets", 0.01),
        ("variant=classical:order=2:scores=damped", 0.03),
        ("variant=classical:order=3:smooth=false", 1e-3),
        ("variant=weighted:order=2:decay=estimated", 0.02),
    ],
)
def test_the_papers_other_kinds_of_hu_agree_with_r(settings, margin):
    surface = harness.load("france", "female").select((1950, 1985), (0, 89))
    ours, theirs, usual = (
        harness.model(spec, r="live").fit(surface).forecast(15).log_rates
        for spec in (f"hu:{settings}", f"r-hu:{settings}", "hu")
    )
    assert np.abs(ours - theirs).max() < margin < np.abs(usual - theirs).max() / 3
