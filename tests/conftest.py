import os
import re
import sys
from collections import Counter
from pathlib import Path
from typing import NamedTuple

import pytest

from harness import cli
from harness.files import cache_folder
from rbridge import installation

COMPILED = cache_folder() / "compiled"
# The folders and files that `-m quick` runs, without their tests of live R.
QUICK = """
    actuarial/test_annuities actuarial/test_basis cli/test_commands cli/test_limits
    data/test_bad_input data/test_in_memory data/test_many data/test_surface docs/test_equations
    evaluation/test_backtest life/ models/test_each_model models/test_ensemble
    models/test_parameters models/test_r_models models/test_relative report/test_charts
    report/test_terms results/test_regress studies/test_claims test_architecture timeseries/
    validation/test_against
""".split()


@pytest.hookimpl(tryfirst=True)
def pytest_collection_modifyitems(items):
    """R takes seconds to start, so its tests share a worker."""
    for item in items:
        if item.get_closest_marker("r"):
            item.add_marker(pytest.mark.xdist_group("r"))
        elif item.path.relative_to(Path(__file__).parent).as_posix().startswith(tuple(QUICK)):
            item.add_marker(pytest.mark.quick)


def pytest_runtest_setup(item):
    marker = item.get_closest_marker("r")
    if marker and (problem := installation.problem(*marker.args)):
        if os.environ.get("CI") == "true" and os.environ.get("HARNESS_NO_CRAN") != "true":
            pytest.fail(problem)
        pytest.skip(problem)


def pytest_terminal_summary(terminalreporter):
    skipped = terminalreporter.stats.get("skipped", [])
    unrun = [each.nodeid for each in skipped if "r" in each.keywords and each.when == "setup"]
    if unrun:
        terminalreporter.section(f"{len(unrun)} tests of live R did not run", yellow=True)
        for test, cases in sorted(Counter(re.split(r"[\[@]", each)[0] for each in unrun).items()):
            terminalreporter.line(test if cases == 1 else f"{test} ({cases} cases)")


@pytest.fixture(autouse=True)
def isolated(tmp_path_factory, monkeypatch):
    """No test sees the user's downloads, fits, recordings or account, or can reach the real HMD."""
    cache = tmp_path_factory.mktemp("cache")
    COMPILED.mkdir(parents=True, exist_ok=True)
    (cache / "compiled").symlink_to(COMPILED)
    monkeypatch.setenv("HARNESS_CACHE", str(cache))
    monkeypatch.setenv("HARNESS_RECORDINGS", str(cache / "recordings"))
    monkeypatch.setenv("HARNESS_HMD_URL", "unset:")
    monkeypatch.delenv("COV_CORE_SOURCE", raising=False)  # it would slow each command that is run
    monkeypatch.delenv("HMD_USERNAME", raising=False)
    monkeypatch.delenv("HMD_PASSWORD", raising=False)
    monkeypatch.chdir(tmp_path_factory.mktemp("work"))


@pytest.fixture
def real_data():
    """A folder with `hmd/`, `hard/`, `recent/` and `samples/`."""
    if not os.environ.get("HARNESS_DATA"):
        pytest.skip("HARNESS_DATA names no folder of real data")
    return Path(os.environ["HARNESS_DATA"])


@pytest.fixture
def without_r(monkeypatch):
    monkeypatch.setattr(installation, "find", lambda: None)
    monkeypatch.setattr("rbridge.session._children", {})


class Ran(NamedTuple):
    code: int
    out: str
    err: str

    def refused(self, *words):
        """Exit 2, with one line of error that has all the words."""
        errors = [line for line in self.err.splitlines() if line.startswith("error: ")]
        assert (self.code, self.out) == (2, ""), self
        assert errors == self.err.splitlines()[-1:] and "Traceback" not in self.err
        assert all(word in errors[0] for word in words), errors[0]


@pytest.fixture
def run(monkeypatch, capsys):
    """The command line, from its real entry point."""

    def run(*arguments):
        monkeypatch.setattr(sys, "argv", ["harness", *map(str, arguments)])
        monkeypatch.setattr(sys, "path", list(sys.path))
        with pytest.raises(SystemExit) as stopped:
            cli.main()
        return Ran(stopped.value.code or 0, *capsys.readouterr())

    return run
