"""`./run` on its pip route, with a stand-in for Python that notes what it is asked; and CI."""

import os
import re
import shutil
import subprocess
import sys
from pathlib import Path

import pytest
import support


def script(path, body):
    path.parent.mkdir(parents=True, exist_ok=True)
    path.write_text(f"#!/bin/sh\n{body}\n")
    path.chmod(0o755)


@pytest.mark.parametrize("rscript", ["exit 127", '[ "$1" = --version ]'])
def test_an_r_that_does_not_work_stops_nothing(rscript):
    here = Path.cwd().resolve()
    shutil.copy(support.ROOT / "run", here)
    script(here / "bin/Rscript", rscript)
    script(here / ".venv/bin/python", '[ "$1" != -c ]')
    script(here / ".venv/bin/harness", 'echo "harness $*"')
    (here / ".venv/from-index").mkdir()
    (here / ".venv/ready-run").write_text(f"{here}\n")
    path = f"{here}/bin:{os.environ['PATH']}"
    ran = subprocess.run(["./run", "models"], capture_output=True, text=True, env={"PATH": path})
    assert (ran.returncode, ran.stdout) == (0, "harness models\n"), ran.stderr


@pytest.mark.parametrize("bounds_can_be_met", [True, False])
def test_it_installs_the_tested_versions_or_says_that_it_cannot(bounds_can_be_met):
    here = Path.cwd().resolve()
    shutil.copy(support.ROOT / "run", here)
    refusal = "" if bounds_can_be_met else 'case "$*" in *--constraint*) exit 1;; esac'
    script(here / "made/bin/python", f'echo "$*" >> {here}/asked\n{refusal}')
    script(here / "made/bin/harness", 'echo "harness $*"')
    script(here / "bin/python3", f'[ "$1" = -c ] || cp -r {here}/made "$3"')
    script(here / "bin/Rscript", "exit 127")
    path = f"{here}/bin:{os.environ['PATH']}"
    ran = subprocess.run(["./run", "models"], capture_output=True, text=True, env={"PATH": path})
    assert (ran.returncode, ran.stdout) == (0, "harness models\n"), ran.stderr
    installs = [line for line in (here / "asked").read_text().splitlines() if " install " in line]
    bounded = [f"--constraint {here}/harness/tested-versions.txt" in line for line in installs]
    assert bounded == ([True] if bounds_can_be_met else [True, False])
    assert ("going on without them" in ran.stderr) != bounds_can_be_met


@pytest.mark.parametrize("no_cran, code", [("true", 0), ("", 1)])
def test_ci_lists_the_tests_of_r_that_it_skips_and_skips_them_only_without_cran(no_cran, code):
    shutil.copy(support.ROOT / "tests/conftest.py", ".")
    Path("test_it.py").write_text("import pytest\n@pytest.mark.r\ndef test_in_r(): pass\n")
    without_r = {"CI": "true", "HARNESS_NO_CRAN": no_cran, "R_HOME": "nowhere"}
    command = [sys.executable, "-m", "pytest", "-p", "no:xdist"]
    ran = subprocess.run(command, capture_output=True, text=True, env=os.environ | without_r)
    listed = re.search(r"1 tests of live R did not run =+\ntest_it.py::test_in_r\n", ran.stdout)
    assert (ran.returncode, bool(listed)) == (code, not code), ran.stdout
