"""`harness bench read`: a whole command on a county file, against a bare `pandas.read_csv`."""

import subprocess
import sys
import tempfile
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from harness.arrays import Floats
from harness.errors import HarnessError
from harness.report.outline import Finding, Section, Table, TableRow
from harness.results.table import FAILED, OK, Results, Row, number

NAME = "read"
_AGES = np.array([0, 1, *range(5, 86, 5)])
_YEARS = np.arange(1980, 2020)
# Each county has 1,520 rows: half a million in all, and five million.
_COUNTIES = (330, 3300)
_BARE = "import sys, pandas; pandas.read_csv(sys.argv[1])"
# Run by a fresh Python, since a process's peak memory starts at that of its parent.
_MEASURE = """
import os, subprocess, sys, time
start = time.perf_counter()
if subprocess.run(sys.argv[1:]).returncode:
    sys.exit(1)
seconds, peak = time.perf_counter() - start, float("nan")
if os.name == "posix":
    import resource
    peak = resource.getrusage(resource.RUSAGE_CHILDREN).ru_maxrss
print(seconds, peak / (1e6 if sys.platform == "darwin" else 1e6 / 1024))
"""
_METHOD = (
    "Reading is harness forecast FILE --model naive --horizon 1, against a Python that imports "
    "pandas and calls read_csv, each a whole process, on simulated counties by sex, age group and "
    "year. The forecast must equal the file's summed deaths over its summed exposures. Memory is "
    "the peak of the process."
)


def reading_rows(repeats: int) -> Iterator[Row]:
    for counties in _COUNTIES:
        template = Row("bench", NAME, f"{counties} counties")
        with tempfile.TemporaryDirectory() as folder:
            path, out = Path(folder, "counties.csv"), Path(folder, "out.csv")
            rows, rates = write_counties(path, counties)
            ours = ["-m", "harness", "forecast", path, "--model=naive", "--horizon=1", "--out", out]
            commands: dict[str, list[Any]] = {"native": ours, "read_csv": ["-c", _BARE, path]}
            runs = [[measured(each) for each in commands.values()] for _ in range(repeats)]
            right = np.allclose(pd.read_csv(out)["rate"], rates, rtol=1e-8)
        yield template.but(metric="rows", value=float(rows))
        medians = dict(zip(commands, np.median(runs, axis=0).tolist()))
        for model, (seconds, megabytes) in medians.items():
            yield template.but(model=model, metric="seconds", value=seconds)
            yield template.but(model=model, metric="megabytes", value=megabytes)
        if right:
            yield template.but(
                metric="speedup", value=medians["read_csv"][0] / medians["native"][0]
            )
        else:
            yield template.but(metric="speedup", status=FAILED, note="the rates read are wrong")


def write_counties(path: Path, counties: int) -> tuple[int, Floats]:
    """The number of rows, and the last year's rates."""
    random = np.random.default_rng(0)
    labels = ["0", "1-4", *(f"{age}-{age + 4}" for age in _AGES[2:-1]), "85+"]
    index = pd.MultiIndex.from_product([["Female", "Male"], _YEARS, labels])
    county = index.to_frame(index=False, name=["Sex", "Year", "Age"])
    ages = np.resize(_AGES, len(county))
    risk = (0.006 * (ages == 0) + 3e-4 + 4e-5 * np.exp(0.094 * ages)) * 0.99 ** (county.Year - 1980)
    totals = np.zeros((2, _AGES.size))
    last = (county.Year == _YEARS[-1]).to_numpy()
    with path.open("w", encoding="utf-8", newline="") as file:
        for code in range(counties):
            exposure = np.round(random.lognormal(7.5, 1) * random.uniform(0.8, 1.2, ages.size), 1)
            deaths = random.poisson(exposure * risk)
            totals += [each[last].reshape(2, -1).sum(axis=0) for each in (deaths, exposure)]
            rows = county.assign(County=f"County {code}", Deaths=deaths, Exposure=exposure)
            rows.to_csv(file, index=False, header=code == 0)
    return counties * len(county), totals[0] / totals[1]


def measured(arguments: list[str | Path]) -> list[float]:
    """Seconds, and megabytes where the system tells them."""
    command = [sys.executable, "-c", _MEASURE, sys.executable, *arguments]
    done = subprocess.run(command, capture_output=True, encoding="utf-8", errors="replace")
    if done.returncode:
        raise HarnessError(f"bench: the command failed: {done.stderr.splitlines()[-1]}")
    return list(map(float, done.stdout.split()))


def add_reading(section: Section, results: Results) -> None:
    rows = []
    for size in results.distinct("population"):
        part = results.where(population=size)
        speedup, count = part.one(metric="speedup"), number(part.value(metric="rows"), ",.0f")
        cells = [
            number(part.value(model=model, metric=metric), form)
            for metric, form in (("seconds", ".2f"), ("megabytes", ",.0f"))
            for model in ("native", "read_csv")
        ]
        rows.append(TableRow([count, *cells[:2], number(1 / speedup.value, ".1f"), *cells[2:]]))
        claim = f"read: {count} rows take {1 / speedup.value:.1f} times as long as read_csv."
        if speedup.status == OK:
            section.findings.append(Finding("finding", claim, ""))
        else:
            section.findings.append(Finding("failed", f"read, {count} rows:", speedup.note))
    header = ["Rows", "Command (s)", "read_csv (s)", "Ratio", "Command (MB)", "read_csv (MB)"]
    section.exhibits.append(Table(NAME, "Reading a county file.", header, [rows]))
    section.method = [*section.method, _METHOD]
