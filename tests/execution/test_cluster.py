"""A real Dask scheduler and workers, on loopback."""

import contextlib
import json
import os
import subprocess
import sys
from pathlib import Path

import pandas as pd
import pytest
import support

import harness
from harness.errors import MachineWarning

SURFACE = support.population(ages=range(70, 90))
MODELS = ["ssa", "lc", "ensemble"]


@contextlib.contextmanager
def dask(part, *arguments):
    command = [sys.executable, "-m", f"distributed.cli.dask_{part}", "--host", "127.0.0.1"]
    command += ["--no-dashboard", "--dashboard-address", "127.0.0.1:0", *arguments]
    Path(part).mkdir(exist_ok=True)  # away from the data, which workers must not need
    path = os.pathsep.join(map(str, [support.ROOT, support.ROOT / "tests"]))
    environment = {**os.environ, "PYTHONPATH": path, "TROUBLE_STALLS": "1"}
    process = subprocess.Popen(command, cwd=part, stderr=subprocess.DEVNULL, env=environment)
    try:
        yield process
    finally:
        process.kill()
        process.wait()


@pytest.fixture
def cluster():
    """The scheduler's address and process."""
    contact = Path("scheduler.json").absolute()
    with contextlib.ExitStack() as stack:
        scheduler = stack.enter_context(
            dask("scheduler", "--port", "0", "--scheduler-file", str(contact))
        )
        support.wait_until(lambda: contact.exists() and contact.read_text().endswith("}"))
        address = json.loads(contact.read_text())["address"]
        for _ in range(2):
            stack.enter_context(dask("worker", address, "--nthreads", "1", "--no-nanny"))
        yield address, scheduler


def test_a_dask_cluster_gives_the_serial_results(run, cluster):
    from distributed import Client

    address, _ = cluster
    with Client(address, set_as_default=False) as client:
        client.wait_for_workers(2, timeout=90)
        executor = client.get_executor()
        remote = harness.backtest(SURFACE, MODELS, executor=executor)
        late = support.Troubled("sleeps", 1993)
        timed = harness.backtest(SURFACE, late, executor=executor, timeout=2)
    pd.testing.assert_frame_equal(remote, harness.backtest(SURFACE, MODELS), check_exact=True)
    assert timed.query("status != 'ok'")["origin"].tolist() == [1993]
    command = ["compare", support.write_country(Path("TST")), "--models", "lc,drift", "--no-store"]
    assert run(*command, "--scheduler", address, "--out", "remote").code == 0
    run(*command, "--out", "local")
    assert Path("remote/results.csv").read_text() == Path("local/results.csv").read_text()


def test_the_death_of_the_last_worker_is_said_and_ends_the_run(run, cluster, monkeypatch):
    monkeypatch.setattr("harness.execution.cluster._SECONDS_WITHOUT_WORKERS", 1)
    address, _ = cluster
    model = "support:Troubled:trouble=killed:origin=1996"  # kills each worker that tries it
    with pytest.warns(MachineWarning, match="has no workers left; waiting"):
        ran = run("compare", "france", "--models", model, "--scheduler", address)
    ran.refused("has no workers left", f"dask worker {address}", "resumes")


def test_a_scheduler_that_dies_ends_the_run_in_one_line_and_the_fits_are_kept(cluster):
    address, scheduler = cluster
    model = "support:Troubled:trouble=stalls:origin=1996"
    command = ["compare", "france", "--models", model, "--store", "store", "--scheduler", address]
    process = support.start_harness(*command)
    support.wait_until(lambda: len(list(Path("store").rglob("*.npz"))) >= 5)
    scheduler.kill()
    _, *said = process.communicate(timeout=90)[1].splitlines()
    error, *more = [line for line in said if not line.startswith("forecasts: ")]
    assert more == []
    assert process.returncode == 2 and error.startswith(f"error: the Dask scheduler at {address}")
    assert len(list(Path("store").rglob("*.npz"))) >= 5 and not Path("harness-report").exists()
