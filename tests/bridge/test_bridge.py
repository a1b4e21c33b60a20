import contextlib
import errno
import os
import signal
import subprocess
import sys
import types
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import numpy as np
import pytest
import support
from numpy.testing import assert_array_equal

import rbridge
from rbridge import installation, session

needs_r = pytest.mark.r


@needs_r
def test_a_matrix_keeps_its_shape_and_order():
    matrix = np.arange(6.0).reshape(2, 3)
    assert_array_equal(rbridge.call("t", x=matrix)["value"], matrix.T)
    assert_array_equal(rbridge.call("rowSums", x=matrix)["value"], [3, 12])


@needs_r
def test_nan_is_na_there_and_na_of_any_type_is_nan_here():
    assert rbridge.call("paste", x=[1, np.nan])["value"] == ["1", "NA"]
    assert_array_equal(rbridge.call("as.integer", x=[2, np.nan])["value"], [2, np.nan])


@needs_r
def test_r_outlives_the_twenty_thousand_results_of_a_long_run():
    many = {f"x{i}": i for i in range(200)}
    assert {len(rbridge.call("list", **many)) for _ in range(100)} == {200}


@needs_r
def test_text_is_never_code():
    text = '"); quit("no"); # é\n'
    assert rbridge.call("identity", x=text)["value"] == [text]


@needs_r
def test_errors_and_warnings_arrive_under_python_names_and_nothing_is_printed(capfd):
    with pytest.raises(rbridge.RError, match="^on purpose$"):
        rbridge.call("stop", x="on purpose")
    with pytest.warns(rbridge.RWarning, match="NaNs produced"):
        rbridge.call("sqrt", x=-1)
    rbridge.call("print", x="out")
    rbridge.call("message", x="err")
    assert capfd.readouterr() == ("", "")


@needs_r
def test_calls_from_other_threads_get_their_own_answers():
    with ThreadPoolExecutor(4) as threads:
        answers = threads.map(lambda i: rbridge.call("sqrt", x=i * i)["value"].item(), range(40))
    assert list(answers) == list(range(40))


@needs_r
def test_a_dead_r_is_an_error_and_is_replaced():
    rbridge.call("identity", x=1)
    session._children[os.getpid()].process.send_signal(signal.SIGKILL)
    with pytest.raises(rbridge.RDiedError, match="died"):
        rbridge.call("identity", x=1)
    assert rbridge.call("identity", x=1)["value"] == 1


def test_importing_starts_nothing():
    code = "import sys, rbridge, harness.models.r.hu\n"
    code += "assert not rbridge.session._children and 'rpy2' not in sys.modules"
    subprocess.run([sys.executable, "-c", code], check=True)


@pytest.mark.parametrize(
    "r, rpy2, packages, remedy",
    [
        ("4.2.2", None, installation.PACKAGES, f'{sys.executable} -m pip install "rpy2>=3.5,<3.6"'),
        ("4.2.2", "3.6.7", installation.PACKAGES, "does not suit R 4.2.2"),
        ("4.5.1", None, installation.PACKAGES, 'pip install "rpy2>=3.5"'),
        ("4.6.0", "3.6.6", installation.PACKAGES, 'pip install "rpy2>=3.6.7"'),
        ("4.10.0", "3.6.7", ["forecast"], "lacks demography, ftsa, Rssa; run `harness install-r`"),
    ],
)
def test_each_missing_part_names_its_remedy(monkeypatch, r, rpy2, packages, remedy):
    found = installation.Installation("", r, "", "", dict.fromkeys(packages, "1"))
    monkeypatch.setattr(installation, "find", lambda: found)
    monkeypatch.setattr(installation, "rpy2_version", lambda: rpy2)
    assert remedy in installation.problem()


@pytest.mark.parametrize(
    "rpy2, rinterface, suits",
    [("3.5.17", None, False), ("3.6.6", "3.6.7", False), ("3.6.6", "3.6.5", True)],
)
def test_on_windows_an_older_r_needs_one_rinterface(monkeypatch, rpy2, rinterface, suits):
    found = installation.Installation("", "4.4.3", "", "", dict.fromkeys(installation.PACKAGES))
    monkeypatch.setattr(installation, "find", lambda: found)
    monkeypatch.setattr(
        "importlib.metadata.version", {"rpy2": rpy2, "rpy2-rinterface": rinterface}.get
    )
    monkeypatch.setattr(sys, "platform", "win32")
    remedy = 'install "rpy2>=3.6.5,<3.6.7" "rpy2-rinterface==3.6.5"`'
    assert installation.problem() is None if suits else installation.problem().endswith(remedy)


def test_doctor_runs_when_r_answers_with_a_latin_1_path():
    facts = "home\t/opt/caf\xe9", "version\t4.2.2", "blas\t", "library\t/opt/lib"
    Path("answer").write_text("".join(f"fact\t{each}\n" for each in facts), encoding="latin-1")
    Path("bin").mkdir()
    Path("bin/Rscript").write_text("#!/bin/sh\ncat answer\n")
    Path("bin/Rscript").chmod(0o755)
    process = support.start_harness("doctor", R_HOME=str(Path.cwd()))
    assert "/opt/caf\ufffd" in process.communicate()[0] and process.returncode == 0


@needs_r
def test_the_r_of_a_killed_process_leaves_no_temporary_files():
    code = "import os, rbridge; rbridge.call('identity', x=1); print(os.listdir(), flush=True)\n"
    ran = subprocess.run(
        [sys.executable, "-c", code + "os._exit(1)"],
        env={**os.environ, "TMPDIR": str(Path.cwd())},
        capture_output=True,
    )
    assert b"rbridge-" in ran.stdout
    support.wait_until(lambda: not os.listdir(), seconds=20)


@needs_r
@pytest.mark.filterwarnings("error::pytest.PytestUnhandledThreadExceptionWarning")
def test_a_time_limit_may_be_infinite():
    with rbridge.time_limit(float("inf")):
        rbridge.call("Sys.sleep", time=0.1)


@pytest.mark.parametrize(
    "python, home, found",
    [
        ("conda/bin/python", None, "conda/bin"),
        ("windows/python", None, "windows/Scripts"),
        ("venv/bin/python", None, "path"),
        ("/usr/bin/python3", None, "path"),
        ("conda/bin/python", "home", "home/bin"),
    ],
)
def test_an_r_beside_python_comes_before_the_one_on_the_path(monkeypatch, python, home, found):
    here = Path.cwd()
    for folder in ("conda/bin", "windows/Scripts", "path", "home/bin"):
        Path(folder).mkdir(parents=True)
        Path(folder, "Rscript").touch(0o755)
    monkeypatch.setattr(sys, "executable", str(here / python))
    monkeypatch.setenv("PATH", str(here / "path"))
    monkeypatch.setenv("R_HOME", str(here / home) if home else "")
    assert installation._script_command("survey.R")[0] == str(here / found / "Rscript")


@needs_r
def test_a_package_beyond_ours_is_looked_for_and_has_its_own_remedy(run):
    assert installation.problem("splines") is None
    assert installation.problem("no.such").endswith("`harness install-r no.such`")
    run("install-r", "a;b").refused("no name of an R package")


def test_on_windows_r_is_found_through_the_registry(monkeypatch, tmp_path):
    def open_key(root, name):
        if (root, name) != ("machine", r"Software\R-core\R"):
            raise FileNotFoundError
        return contextlib.nullcontext("key")

    registry = types.SimpleNamespace(HKEY_CURRENT_USER="user", HKEY_LOCAL_MACHINE="machine")
    registry.OpenKey, registry.QueryValueEx = open_key, lambda key, name: (str(tmp_path), 1)
    (tmp_path / "bin").mkdir()
    (tmp_path / "bin" / "Rscript").touch(0o755)
    monkeypatch.setitem(sys.modules, "winreg", registry)
    monkeypatch.setattr(sys, "executable", str(tmp_path / "python"))
    monkeypatch.setenv("PATH", "")
    monkeypatch.delenv("R_HOME", raising=False)
    assert installation._script_command("survey.R")[0] == str(tmp_path / "bin" / "Rscript")


@needs_r
def test_on_windows_writing_to_a_dead_r_is_the_same_error(monkeypatch):
    def write(_):
        raise OSError(errno.EINVAL, "Invalid argument")

    rbridge.call("identity", x=1)
    process = session._children[os.getpid()].process
    process.kill()
    process.stdin = types.SimpleNamespace(write=write, close=process.stdin.close)
    with pytest.raises(rbridge.RDiedError):
        rbridge.call("identity", x=1)
