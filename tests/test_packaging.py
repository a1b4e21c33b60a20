"""Installed away from the checkout, and with no rpy2."""

import os
import site
import subprocess
import sys
import venv
import zipfile
from pathlib import Path

import pytest
import support

pytestmark = pytest.mark.packaging


def call(*command):
    done = subprocess.run(list(map(str, command)), capture_output=True, text=True)
    assert done.returncode == 0, done.stderr
    return done.stdout


def environment_without_rpy2():
    """A new environment that borrows this one's libraries, so that no index is needed."""
    venv.create("env", symlinks=True)
    borrowed = Path("borrowed").absolute()
    borrowed.mkdir()
    for folder in filter(os.path.isdir, site.getsitepackages()):
        for entry in Path(folder).iterdir():
            ours = any(word in entry.name for word in ("rpy2", "harness", "rbridge"))
            if not ours and not os.path.lexists(borrowed / entry.name):
                (borrowed / entry.name).symlink_to(entry)
    [packages] = Path("env").absolute().glob("lib/python*/site-packages")
    (packages / "borrowed.pth").write_text(f"import site; site.addsitedir({str(borrowed)!r})\n")
    return Path("env/bin").absolute(), packages


def wheel():
    call("git", "clone", support.ROOT, "clone")
    call(
        sys.executable,
        "-m",
        "build",
        "--no-isolation",
        "--skip-dependency-check",
        "--outdir",
        "dist",
        "clone",
    )
    [built] = Path("dist").glob("*.whl")
    names = {Path(name).name for name in zipfile.ZipFile(built).namelist()}
    assert {"py.typed", "LICENSE", "CREDITS.md", "CITATION.cff", "bridge.R"} <= names
    assert "tested-versions.txt" in names
    return built


@pytest.mark.parametrize(
    "source", [wheel, lambda: f"git+{support.ROOT.as_uri()}"], ids=["wheel", "git"]
)
def test_an_installed_copy_reproduces_and_forecasts(source, monkeypatch):
    monkeypatch.setenv("HARNESS_CACHE", str(Path("cache").absolute()))
    commands, packages = environment_without_rpy2()
    install = ("install", "--no-index", "--no-deps", "--no-build-isolation", "--no-compile")
    call(commands / "python", "-m", "pip", *install, source())
    assert "rpy2        not installed" in call(commands / "harness", "doctor")
    call(commands / "harness", "reproduce", "ssa-europe", "mtv-japan", "--out", "out")
    assert "r-hu (recorded R)" in Path("out/report.md").read_text()
    assert call(commands / "harness", "forecast", "norway").startswith("year,age,rate,lower,upper")
    assert list(Path("cache/compiled").rglob("*.nbc")) and not list(packages.rglob("*.nbc"))
