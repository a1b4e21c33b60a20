"""Made-up populations, files in the layouts that users have, and misbehaving models."""

import contextlib
import os
import shutil
import signal
import subprocess
import sys
import time
from dataclasses import dataclass
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import harness
import rbridge

ROOT = Path(__file__).parents[1]
REGIONS = {"North": 3e5, "South": 1e5, "East": 5e4}


def log_risk(ages, years, decline=0.015):
    curve = np.log(0.02 * np.exp(-2.0 * ages) + 4e-4 + 3e-5 * np.exp(0.097 * np.minimum(ages, 103)))
    return curve[:, None] - decline * (years - years[0])


def counts(ages=range(0, 101), years=range(1970, 2010), people=2e5, seed=0, decline=0.015):
    """Ages, years, Poisson deaths and exposures."""
    ages, years = np.array(ages), np.array(years)
    exposures = np.round(people * np.exp(-((ages / 78.0) ** 7))[:, None] * np.ones(years.size) + 3)
    deaths = np.random.default_rng(seed).poisson(exposures * np.exp(log_risk(ages, years, decline)))
    return ages, years, deaths.astype(float), exposures


def population(**options):
    ages, years, deaths, exposures = counts(**options)
    return harness.Surface(ages, years, deaths / exposures, exposures, name="TST")


def sexes(**options):
    """Men die 1.6 times as fast at first, and improve faster."""
    ages, years, deaths, exposures = counts(**options)
    risk = 1.6 * np.exp(log_risk(ages, years, 0.018))
    male = np.random.default_rng(99).poisson(exposures * risk)
    return harness.Populations(
        harness.Surface(ages, years, each / exposures, exposures, name="TST", sex=sex)
        for sex, each in (("female", deaths), ("male", male))
    )


def regions(sizes=REGIONS):
    """A long table of regions by sex, in age groups."""
    frames, ages = [], [0, 1, *range(5, 86, 5)]
    for place, (name, people) in enumerate(sizes.items()):
        for sex in ("female", "male"):
            seed = [place, len(sex)]
            surface = population(ages=ages, years=range(1990, 2010), people=people, seed=seed)
            frames.append(surface.to_frame().assign(region=name, sex=sex))
    return pd.concat(frames, ignore_index=True).drop(columns="rate").round(6)


def from_logs(log_rates):
    ages, years = log_rates.shape
    return harness.Surface(np.arange(ages), 1900 + np.arange(years), np.exp(log_rates))


def hmd_text(title, ages, years, female, male, total):
    lines = [f"Testland, {title}, \tLast modified: 01 Jan 2020;  Methods Protocol: v6 (2017)", ""]
    lines.append("  Year          Age             Female            Male           Total")
    for j, year in enumerate(years):
        for i, age in enumerate(ages):
            label = f"{age}+" if i == len(ages) - 1 else f"{age} "
            cells = ("." if np.isnan(g[i, j]) else f"{g[i, j]:.6f}" for g in (female, male, total))
            lines.append(f"  {year!s:<9}{label:>9}" + "".join(f"{cell:>18}" for cell in cells))
    return "\n".join(lines) + "\n"


def hmd_files(**options):
    """File name to text. Each sex has its own deaths, and half of the exposures."""
    ages, years, female, exposures = counts(**options)
    male = counts(**{**options, "seed": 99})[2] + 1
    return {
        "Deaths_1x1.txt": hmd_text("Deaths (period 1x1)", ages, years, female, male, female + male),
        "Exposures_1x1.txt": hmd_text(
            "Exposure to risk (period 1x1)", ages, years, exposures, exposures, 2 * exposures
        ),
    }


def write_country(folder, **options):
    folder.mkdir(parents=True)
    for name, text in hmd_files(**options).items():
        (folder / name).write_text(text)
    return folder


def start_harness(*arguments, **environment):
    """This checkout's command in a process of its own, able to import this module."""
    path = os.pathsep.join(map(str, [ROOT, ROOT / "tests"]))
    return subprocess.Popen(
        [sys.executable, "-m", "harness", *map(str, arguments)],
        stdout=subprocess.PIPE,
        stderr=subprocess.PIPE,
        text=True,
        start_new_session=True,
        # A suite that was started in the background would hand on a deafness to Ctrl-C.
        preexec_fn=lambda: signal.signal(signal.SIGINT, signal.SIG_DFL),
        env={**os.environ, "PYTHONPATH": path, **environment},
    )


def program(name):
    if not (found := shutil.which(name)):
        (pytest.fail if os.environ.get("CI") == "true" else pytest.skip)(f"{name} is not installed")
    return found


def compile_latex(folder):
    command = [program("pdflatex"), "-interaction=nonstopmode", "-halt-on-error", "report.tex"]
    done = subprocess.run(command, cwd=folder, capture_output=True, text=True, errors="replace")
    assert done.returncode == 0, done.stdout[-2000:]


def workers_of(process):
    workers = []
    for folder in Path("/proc").glob("[0-9]*"):
        with contextlib.suppress(OSError):
            ours = os.getpgid(int(folder.name)) == process.pid
            if ours and b"spawn_main" in (folder / "cmdline").read_bytes():
                workers.append(int(folder.name))
    return workers


def wait_until(condition, seconds=90):
    deadline = time.monotonic() + seconds
    while not condition():
        assert time.monotonic() < deadline, "gave up waiting"
        time.sleep(0.05)


@dataclass(frozen=True)
class Troubled:
    """`drift`, except at one origin. It notes each fit in the file that TROUBLE_LOG names."""

    trouble: str = "none"
    origin: int = 0

    def fit(self, surface):
        if log := os.environ.get("TROUBLE_LOG"):
            with open(log, "a") as lines:
                print(surface.years[-1], file=lines)
        if surface.years[-1] == self.origin:
            if self.trouble == "killed":
                os.kill(os.getpid(), signal.SIGKILL)
            elif self.trouble == "hangs":
                rbridge.call("Sys.sleep", time=600)
            elif self.trouble == "raises":
                raise ZeroDivisionError("on purpose")
            elif self.trouble == "stalls" and os.environ.get("TROUBLE_STALLS"):
                time.sleep(600)
            elif self.trouble == "sleeps":
                time.sleep(600)
            elif self.trouble == "freezes":
                sum(range(10**15))  # one call into C, which lets no other thread run
            while self.trouble == "spins":
                pass
        return harness.Drift().fit(surface)


def run_python(script, **environment):
    """In a process of its own, with this checkout. It must succeed."""
    variables = {**os.environ, "PYTHONPATH": str(ROOT), **environment}
    done = subprocess.run([sys.executable, "-c", script], env=variables, capture_output=True)
    assert done.returncode == 0, done.stderr.decode()
