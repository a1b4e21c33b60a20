"""Workers, clusters, crashes and resuming, all for real."""

import contextlib
import os
import signal
import threading
from concurrent.futures import Executor, Future, ThreadPoolExecutor
from functools import partial
from pathlib import Path

import pandas as pd
import pytest
import support

import harness
from harness.execution import store
from harness.execution.pool import LocalPool
from harness.execution.runner import Job, Runner

SURFACE = support.population(ages=range(70, 90))
MODELS = ["ssa", "lc", "ensemble"]


def test_local_workers_give_the_serial_results():
    serial, parallel = (harness.backtest(SURFACE, MODELS, jobs=jobs) for jobs in (1, 2))
    pd.testing.assert_frame_equal(serial, parallel, check_exact=True)


def test_a_killed_worker_costs_one_row():
    results = harness.backtest(SURFACE, [support.Troubled("killed", 1993), "naive"], jobs=2)
    [failed] = results.query("status != 'ok'").itertuples()
    assert failed.origin == 1993 and "killed" in failed.note
    assert results.query("table == 'by-origin'")["origin"].nunique() == 10


def test_in_a_bundle_too_and_the_rest_keep_their_order():
    jobs = [Job(partial(dict, place=place)) for place in range(203)]
    jobs[37] = Job(partial(os._exit, 1))
    with LocalPool(2) as pool:
        outcomes = list(Runner(pool, 2).run("", jobs, len(jobs), quick=True))
    assert "killed" in str(outcomes.pop(37).error)
    assert [each.values["place"] for each in outcomes] == [*range(37), *range(38, 203)]


@pytest.mark.r
def test_an_r_fit_that_hangs_costs_one_row():
    results = harness.backtest(
        SURFACE, [support.Troubled("hangs", 1999), "r-lc"], 2, [1998, 1999, 2000], timeout=3
    )
    [failed] = results.query("status != 'ok'").itertuples()
    assert failed.origin == 1999 and "no answer in 3 s" in failed.note


def test_a_run_ends_whenever_one_of_its_workers_is_killed():
    command = "compare france --years 1940- --models lc,drift --origins 1974-2003 --jobs 2"
    for stored in (1, 30, 55):
        folder = Path(f"store-{stored}")
        process = support.start_harness(*command.split(), "--store", folder)
        support.wait_until(lambda: len(list(folder.rglob("*.npz"))) >= stored)
        for worker in support.workers_of(process)[:1]:
            with contextlib.suppress(ProcessLookupError):
                os.kill(worker, signal.SIGKILL)
        assert "Traceback" not in process.communicate(timeout=90)[1] and process.returncode == 0


@pytest.mark.parametrize("trouble", ["sleeps", "spins", "freezes"])
def test_a_python_fit_past_its_time_costs_one_row(trouble):
    model = support.Troubled(trouble, 1993)
    results = harness.backtest(SURFACE, [model, "naive"], jobs=2, timeout=2)
    [failed] = results.query("status != 'ok'").itertuples()
    assert failed.origin == 1993 and "--timeout" in failed.note


def test_a_fit_past_its_time_is_stopped_on_any_executor():
    with ThreadPoolExecutor(1) as executor:
        model = support.Troubled("spins", 1993)
        results = harness.backtest(SURFACE, model, executor=executor, timeout=1)
    assert results.query("status != 'ok'")["origin"].tolist() == [1993]
    support.wait_until(lambda: "watched" not in [each.name for each in threading.enumerate()])


def test_an_executor_that_breaks_in_silence_fails_its_jobs():
    class Silent(Executor):
        def submit(self, function, *arguments):
            if not arguments:
                raise RuntimeError("closed")
            return Future()

    results = harness.backtest(SURFACE, "naive", executor=Silent())
    assert set(results["status"]) == {"failed"}


def test_a_cache_that_cannot_be_written_costs_a_warning():
    Path("file").touch()
    command = ["compare", "usa", "--ages", "60-62", "--models", "ssa:rank=1", "--origins", "2000"]
    process = support.start_harness(*command, HARNESS_CACHE=str(Path("file").absolute()))
    errors = process.communicate()[1]
    said = [line for line in errors.splitlines() if "cannot be kept" in line]
    assert process.returncode == 0 and errors.count("compiling this model") == 1
    assert [line[:22] for line in said] == ["warning: compiled code", "warning: finished fits"]


def test_the_store_is_pruned_to_its_size_and_keeps_what_was_used_last(fits_made, monkeypatch):
    def run(origins):
        harness.backtest(SURFACE, support.Troubled(), 3, origins, store="store")
        return list(Path("store").glob("*/*/*.npz"))

    entries = run(range(1990, 1996))
    for entry in entries:
        os.utime(entry, (0, 0))
    Path("store/mine.npz").write_bytes(bytes(100_000))
    monkeypatch.setattr(store, "MEGABYTES", 2.5 * entries[0].stat().st_size / 1e6)
    assert len(run([1990, 1999])) == 2 and Path("store/mine.npz").exists()
    run([1990, 1999])
    assert fits_made()[6:] == ["1999"]


@pytest.fixture
def fits_made(monkeypatch):
    log = Path("log").absolute()
    log.touch()
    monkeypatch.setenv("TROUBLE_LOG", str(log))
    return lambda: log.read_text().split()


def test_stored_fits_are_reused_unless_torn_or_for_other_data(fits_made):
    def run(surface=SURFACE, model=support.Troubled()):
        return harness.backtest(surface, [model], store="store")

    first = run()
    entries = sorted(Path("store").rglob("*.npz"))
    entries[0].write_bytes(entries[0].read_bytes()[:-50])
    entries[1].write_bytes(b"")
    entries[2].write_bytes(entries[2].read_bytes()[:900] + b"rot" + entries[2].read_bytes()[903:])
    pd.testing.assert_frame_equal(run(), first, check_exact=True)
    assert len(fits_made()) == 10 + 3
    run(surface=support.population(ages=range(70, 90), seed=1))
    run(model=support.Troubled(origin=1))
    assert len(fits_made()) == 33


@pytest.mark.parametrize("interruption, jobs", [(signal.SIGINT, 2), (signal.SIGKILL, 1)])
def test_an_interrupted_run_resumes_and_harms_nothing(run, fits_made, interruption, jobs):
    model = "support:Troubled:trouble=stalls:origin=1996"
    command = ["compare", "france", "--models", model, "--store", "store", "--out", "out"]
    Path("out").mkdir()
    for name in ("results.csv", "mine.txt"):
        Path("out", name).write_text("earlier")
    process = support.start_harness(*command, "--jobs", jobs, TROUBLE_STALLS="1")
    support.wait_until(
        lambda: len(list(Path("store").rglob("*.npz"))) == 9 and "1996" in fits_made()
    )
    os.killpg(process.pid, interruption)
    errors = process.communicate(timeout=60)[1]
    assert "Traceback" not in errors and process.returncode == (130 if jobs == 2 else -9)
    assert Path("out/results.csv").read_text() == "earlier"
    assert run(*command).code == 0
    assert fits_made()[10:] == ["1996"] and Path("out/mine.txt").read_text() == "earlier"
    run("compare", "france", "--models", model, "--no-store", "--out", "fresh")
    assert Path("out/results.csv").read_text() == Path("fresh/results.csv").read_text()


def test_two_runs_share_a_store_at_once():
    command = ["compare", "usa", "--models", "lc,drift", "--store", "store", "--out"]
    processes = [support.start_harness(*command, name) for name in "ab"]
    assert [process.communicate() and process.returncode for process in processes] == [0, 0]
    assert Path("a/results.csv").read_text() == Path("b/results.csv").read_text()
    assert len([path for path in Path("store").rglob("*") if path.is_file()]) == 20
