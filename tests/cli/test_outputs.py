"""Output is whole or an error, and never lands on the input."""

import errno
import os
import resource
import signal
import subprocess
import sys
from pathlib import Path
from unittest import mock

import pytest
import support


@pytest.mark.parametrize("unbuffered", ["", "1"])
@pytest.mark.parametrize("command", ["forecast usa --model drift", "models", "--help"])
def test_standard_output_on_a_full_disk_is_one_line(command, unbuffered):
    with open("out.csv", "wb") as out:
        ran = subprocess.run(
            [sys.executable, "-m", "harness", *command.split()],
            stdout=out,
            stderr=subprocess.PIPE,
            text=True,
            env={**os.environ, "PYTHONUNBUFFERED": unbuffered, "PYTHONDONTWRITEBYTECODE": "1"},
            preexec_fn=lambda: resource.setrlimit(resource.RLIMIT_FSIZE, (300, 300)),
        )
    assert ran.returncode == 2 and "Traceback" not in ran.stderr and "ignored" not in ran.stderr
    assert ran.stderr.splitlines()[-1].startswith("error: cannot write to standard output")


def in_a_shell(command, redirection="", file_bytes=None, **settings):
    """The exit code, and the lines on standard error."""

    def limit():
        if file_bytes is not None:
            resource.setrlimit(resource.RLIMIT_FSIZE, (file_bytes, file_bytes))

    ran = subprocess.run(
        ["sh", "-c", f'exec "$0" -B -m harness {command} {redirection}', sys.executable],
        **{"stderr": subprocess.PIPE, "text": True, "preexec_fn": limit, "timeout": 90, **settings},
    )
    assert "Traceback" not in (ran.stderr or "")
    return ran.returncode, (ran.stderr or "").splitlines()


@pytest.mark.parametrize("command", ["forecast usa --model drift", "models"])
def test_a_closed_standard_output_is_one_line(command):
    code, said = in_a_shell(command, ">&-")
    assert code == 2 and said[-1].startswith("error: cannot write to standard output: it is closed")


def test_closed_streams_do_not_matter_to_a_file():
    assert in_a_shell("forecast usa --model drift --out f.csv", "<&- >&- 2>&-") == (0, [])
    assert Path("f.csv").read_text().startswith("year,age,rate")


@pytest.mark.parametrize("populations", ["", "--sex female,male"])
def test_warnings_that_cannot_be_kept_are_no_failed_check(populations):
    command = f"forecast usa --model drift {populations}"
    assert in_a_shell(command, ">/dev/null 2>log", file_bytes=10) == (2, [])


@pytest.mark.parametrize("lxml", ["True", "False"])
@pytest.mark.parametrize("room", [0, 20_000])
def test_a_full_temporary_folder_is_one_line(monkeypatch, lxml, room):
    monkeypatch.setenv("OPENPYXL_LXML", lxml)
    code, said = in_a_shell("forecast usa --model drift --out f.xlsx", file_bytes=room)
    assert code == 2 and "a workbook's sheets" in said[-1] and "TMPDIR" in said[-1]
    assert os.listdir() == []


@pytest.mark.parametrize(
    "error, words", [(OSError(errno.ENOSPC, "No space"), "No space"), (MemoryError(), "memory")]
)
def test_what_any_library_runs_out_of_is_one_line(run, monkeypatch, error, words):
    monkeypatch.setattr("pandas.DataFrame.to_numpy", mock.Mock(side_effect=error))
    run("lifetable", "usa", "--years", "2000").refused(words)


@pytest.fixture
def unread_pipe():
    reader, writer = os.pipe()
    os.close(reader)
    yield writer
    os.close(writer)


@pytest.mark.parametrize("table", ["", "--paths 100000", "--sex female,male"])
def test_a_table_that_nobody_reads_ends_the_run_without_an_error(unread_pipe, table):
    code, said = in_a_shell(f"forecast usa --model drift {table}", stdout=unread_pipe)
    assert code == 141 and "rror" not in " ".join(said)


@pytest.mark.parametrize(
    "command, made",
    [
        ("forecast usa --model drift --out f.csv", "f.csv"),
        ("inspect usa --years 2010- --out r", "r/report.html"),
    ],
)
def test_files_are_written_though_nobody_reads_the_notes(unread_pipe, command, made):
    assert in_a_shell(command, stdout=unread_pipe, stderr=unread_pipe) == (0, [])
    assert Path(made).exists()


@pytest.mark.parametrize("stop", [signal.SIGTERM, signal.SIGHUP])
def test_a_run_that_is_told_to_stop_leaves_no_partial_file(stop):
    usual = signal.signal(stop, signal.SIG_DFL)  # the tests may be running under nohup
    command = "forecast usa --model drift --paths 100000 --out p.csv"
    process = support.start_harness(*command.split())
    signal.signal(stop, usual)
    support.wait_until(os.listdir)
    process.send_signal(stop)
    said = process.communicate(timeout=60)[1].splitlines()
    assert os.listdir() == []
    assert process.returncode == 128 + stop and said[-1].startswith("error: stopped")


def test_a_run_that_is_told_to_stop_ends_its_workers_first():
    model = "support:Troubled:trouble=freezes:origin=2000"
    command = ["compare", "usa", "--models", model, "--origins", 2000, "--jobs", 2]
    process = support.start_harness(*command, TROUBLE_LOG="log")
    support.wait_until(Path("log").exists)
    process.terminate()
    process.wait(timeout=60)
    left = support.workers_of(process)
    for worker in left:
        os.kill(worker, signal.SIGKILL)
    assert (process.returncode, left) == (143, [])
    process.communicate()


@pytest.mark.parametrize(
    "name, command",
    [
        ("r/results.csv", "compare r/results.csv --out r"),
        ("r/results.csv", "compare usa --exposures r/results.csv --out r/../r"),
        ("r/results.csv", "validate r/results.csv --out r"),
        ("r/report.md", "inspect r/report.md --out r"),
        ("r/data.svg", "forecast r/data.svg --plot r/data.svg"),
        ("r/data.csv", "lifetable r/data.csv --out r/data.csv"),
    ],
)
def test_no_output_replaces_an_input(run, name, command):
    Path("r").mkdir()
    support.population().to_frame().to_csv(name, index=False)
    before = Path(name).read_bytes()
    run(*command.split()).refused("would overwrite the data")
    assert Path(name).read_bytes() == before
