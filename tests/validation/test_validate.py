import contextlib
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import harness
import rbridge
from harness.models import hu
from harness.models.r import hu as r_hu
from harness.timeseries import ets
from harness.validation import bench, reading_bench, regions_bench
from harness.validation.parity import hu as parity_hu

SMALL = ("japan", "--ages", "40-55", "--years", "1975-2000")


@pytest.mark.r
def test_every_native_method_agrees_with_r(run):
    ran = run("validate", "sweden", "--years", "1985-2010", "--ages", "0-84+", "--out", "out")
    results = pd.read_csv("out/results.csv")
    assert ran.code == 0 and set(results["status"]) == {"ok"}, ran.out
    assert {"ssa", "mssa", "lc", "lee-miller", "bms", "arima", "mtv", "hu"} <= set(results["model"])


@pytest.mark.r
def test_a_better_pick_is_excused_up_to_a_ceiling_and_is_never_called_passed(run, monkeypatch):
    command = ("validate", "russia", "--years", "1959-2009", "--models", "hu")
    ran = run(*command, "--out", "out")
    assert ran.code == 0 and "excused: RUS" in ran.out and "passed" not in ran.out
    results = pd.read_csv("out/results.csv")
    [miss] = results[results["note"].str.contains("MISSES", na=False)].itertuples()
    assert miss.value > 0.15 and "ETS(A,Ad,N) for R's ETS(A,N,N)" in miss.note
    monkeypatch.setattr(parity_hu, "CEILING", miss.value - 0.01)
    assert run(*command).code == 1


@pytest.mark.r
def test_no_setting_could_make_rs_smoothing_picks_since_they_turn_on_an_arbitrary_sign():
    finland = harness.load("finland").select((1950, 1999), (0, 100))
    first = harness.model("r-hu:variant=weighted:order=6").run_in_r(finland, 10)["scores"][:, 0]
    theirs = [rbridge.call("ets_pick", series=sign * first)["value"][:2] for sign in (1, -1)]
    ours = [ets.fit(sign * first) for sign in (1, -1)]
    assert list(theirs[0]) != list(theirs[1])
    assert ours[0].order == ours[1].order and ours[0].aicc == pytest.approx(ours[1].aicc)


@pytest.mark.r
def test_robust_hu_sets_aside_the_years_that_r_does_in_a_small_population():
    iceland = harness.load("iceland").select((1912, 2011), (0, 100))
    ours = hu.fit_smoothed(harness.HU(), iceland, np.log(r_hu.smooth_in_r(iceland)[0]))
    theirs = harness.model("r-hu").run_in_r(iceland, 1)["year_weights"]
    assert ours.outlying_years.tolist() == iceland.years[theirs == 0].tolist()


@pytest.mark.r
@pytest.mark.parametrize("function", ["smooth_years", "hu_forecast", "bms_forecast"])
def test_an_unknown_error_in_r_is_a_failure(run, monkeypatch, function):
    def call(name, /, sound=rbridge.call, **arguments):
        return sound("stop", x="out of the blue") if name == function else sound(name, **arguments)

    r_hu._smooth_year.cache_clear()
    monkeypatch.setattr(rbridge, "call", call)
    ran = run("validate", *SMALL, "--models", "bms" if function == "bms_forecast" else "hu")
    assert ran.code == 1 and "out of the blue" in ran.out and "not compared" not in ran.out


@pytest.mark.r
def test_another_root_of_the_life_expectancy_equation_is_excused(run):
    ran = run("validate", "russia", "--years", "1959-", "--models", "lc")
    assert ran.code == 0 and "excused: RUS" in ran.out and "lee-miller k" in ran.out


@pytest.mark.r
def test_mostly_old_ages_are_a_known_refusal(run):
    ran = run("validate", "japan", "--ages", "60-79", "--years", "1975-2000", "--models", "hu")
    assert ran.code == 0 and "most are 65 or over" in ran.out


@pytest.mark.r
def test_an_empty_year_is_a_known_refusal(run):
    frame = harness.load("japan").select((1975, 2000), (40, 55)).to_frame()
    frame[frame["year"] != 1980].drop(columns="rate").to_csv("gap.csv", index=False)
    ran = run("validate", "gap.csv", "--models", "hu")
    assert ran.code == 0 and "R cannot smooth 1980" in ran.out and "not tested:" in ran.out


def test_without_r_validation_says_how_to_get_it(run, without_r):
    run("validate").refused("needs live R", "harness install-r")
    run("reproduce", "--r", "live").refused("needs live R")
    assert "R was not found" in run("doctor").out


@pytest.mark.r
def test_doctor_says_what_it_found(run):
    said = run("doctor").out
    assert all(word in said for word in ("R home", "R library", "demography", "BLAS", "works"))


@pytest.mark.r
def test_bench_gives_a_speedup_only_for_answers_that_agree(run, monkeypatch):
    def speedup():
        return pd.read_csv(Path("out/results.csv")).query("metric == 'speedup'").iloc[0]

    assert run("bench", "lc", "--repeats", 1, "--out", "out").code == 0
    assert speedup()["table"] == "lc" and speedup()["status"] == "ok"
    sound = bench.WORKLOADS["lc"]
    monkeypatch.setitem(bench.WORKLOADS, "lc", sound._replace(native=lambda s: sound.native(s) + 1))
    assert run("bench", "lc", "--repeats", 1, "--out", "out").code == 1
    assert speedup()["status"] == "failed" and pd.isna(speedup()["value"])


def test_bench_read_gives_a_ratio_only_if_the_file_was_read_rightly(run, monkeypatch):
    monkeypatch.setattr(reading_bench, "_COUNTIES", [3])
    ran = run("bench", "read", "--repeats", 1)
    assert ran.code == 0 and "4,560 rows take" in ran.out
    write = reading_bench.write_counties
    monkeypatch.setattr(reading_bench, "write_counties", lambda *a: (1, write(*a)[1] * 1.001))
    ran = run("bench", "read", "--repeats", 1)
    assert ran.code == 1 and "the rates read are wrong" in ran.out


def test_bench_regions_times_only_the_ways_that_write_the_same_bytes(run, monkeypatch):
    @contextlib.contextmanager
    def dask_is_faulty(way):
        yield ["--horizon=3"] * way.startswith("Dask")

    monkeypatch.setattr(regions_bench, "SIZES", [1])
    monkeypatch.setattr(regions_bench, "_options", dask_is_faulty)
    ran = run("bench", "regions")
    assert ran.code == 1 and "both sexes of 1 counties take" in ran.out
    assert "regions, Dask, two workers: the results differ" in ran.out


@pytest.mark.r
def test_icelands_smoothing_parts_from_rs_only_where_rs_penalty_scores_worse(real_data):
    males = harness.load(real_data / "hard/ISL", "male").select(ages=(0, 100))
    assert parity_hu.smoothing("hu", [males.select((1918, 1922))]).value < 0.002
    recent = parity_hu.smoothing("hu", [males.select((2000, 2010))])
    assert recent.result.name == "EXCUSED" and "in 1 of the years" in recent.excuse.reason
