"""Native against live R, timed in one run on the same work with one thread each."""

import math
import os
import platform
import subprocess
import sys
import tempfile
import time
import timeit
import tracemalloc
from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np
from threadpoolctl import threadpool_info, threadpool_limits

import rbridge
from harness.data.load import load
from harness.data.surface import Surface
from harness.errors import unknown
from harness.labels import Provenance
from harness.models.ensemble.model import Ensemble
from harness.progress import Progress
from harness.report.outline import Finding, Outline, Section, Table, TableRow
from harness.results.manifest import Manifest
from harness.results.table import FAILED, NO_DATA, OK, Results, Row, number
from harness.validation import reading_bench, regions_bench
from harness.validation.stmomo_workloads import STMOMO_WORK
from harness.validation.workloads import DEMOGRAPHY, Workload
from rbridge import installation

WORKLOADS = DEMOGRAPHY | STMOMO_WORK
_COMMANDS = {
    "help": ["--help"],
    "forecast": ["forecast", "sweden"],
    "forecast-lc": ["forecast", "france", "--model", "lc"],
    "forecast-hu": ["forecast", "france", "--model", "hu"],
}
_METHOD = [
    "Both sides are warmed up, use one thread, and are timed only after their answers agree. R is "
    "timed inside R, so the bridge costs it nothing. Native times start from rates and include "
    "taking logs; spline bases, which depend on the ages alone, are reused from the warm-up.",
    "R's Lee-Carter forecast also computes life expectancies, which cannot be switched off; ours "
    "computes them on request. The spread runs from the slowest native and fastest R time to the "
    "reverse.",
    "Memory is the peak that Python and NumPy allocate during the work. Growth is the time on data "
    "stretched tenfold, over the time on the usual data.",
]


def bench(names: Sequence[str], repeats: int, progress: Progress) -> Outline:
    known = [*WORKLOADS, reading_bench.NAME, regions_bench.NAME]
    for name in names:
        if name not in known:
            raise unknown("benchmark", name, known)
    chosen = list(dict.fromkeys(names or known[:-1]))  # regions takes ten minutes
    manifest = Manifest("bench", {"repeats": repeats, **_machine()})
    rows: list[Row] = []
    with threadpool_limits(1):
        for done, name in enumerate(chosen):
            progress("bench", done, len(chosen) + 1)
            if name == reading_bench.NAME:
                rows += reading_bench.reading_rows(repeats)
                continue
            if name == regions_bench.NAME:
                rows += regions_bench.regions_rows()
                continue
            work = WORKLOADS[name]
            surface = manifest.add(work.data())
            template = Row("bench", name, surface.name, surface.sex)
            rows += _race(template, work, surface, repeats)
            rows += _footprint(template, work, surface)
    progress("bench", len(chosen), len(chosen) + 1)
    if not names:
        rows += _start_up(repeats)
    progress("bench", len(chosen) + 1, len(chosen) + 1)
    return Outline("Benchmark", [], [_section(Results(rows))], rows, manifest.to_dict(rows))


def _machine() -> dict[str, Any]:
    found = installation.find()
    ours = [
        os.path.basename(pool["filepath"])
        for pool in threadpool_info()
        if pool["user_api"] == "blas"
    ]
    return {
        "machine": f"{platform.machine()}, {os.cpu_count()} cores",
        "BLAS in Python": ours,
        "BLAS in R": "/".join(found.blas.split("/")[-2:]) if found else "none",
    }


def _seconds(work: Workload, surface: Surface, repeats: int) -> list[float]:
    prepared = work.prepare(surface)

    def from_rates() -> None:
        for remembered in ("log_rates", "observed_log_rates"):
            vars(prepared).pop(remembered, None)
        work.native(prepared)

    timer = timeit.Timer(from_rates)
    loops = math.ceil(0.2 / timer.timeit(1))
    return [total / loops for total in timer.repeat(repeats, loops)]


def _race(template: Row, work: Workload, surface: Surface, repeats: int) -> Iterator[Row]:
    answers = work.native(work.prepare(surface))
    try:
        if problem := installation.problem(work.needs):
            raise rbridge.RUnavailableError(problem)
        with rbridge.time_limit(60 * (repeats + 5)):
            function = work.in_r or f"bench_{template.table}"
            theirs = rbridge.call(function, **work.r_arguments(surface), repeats=repeats)
    except rbridge.RUnavailableError as error:
        theirs = {}
        yield template.but(metric="speedup", status=NO_DATA, note=str(error))
    ours = _seconds(work, surface, repeats)
    yield template.but(model="native", metric="seconds", value=float(np.median(ours)))
    if not theirs:
        return
    gap = work.disagreement(answers, theirs)
    yield template.but(metric="disagreement", value=gap, provenance=Provenance.LIVE_R)
    if not gap <= work.tolerance:
        yield template.but(metric="speedup", status=FAILED, note=f"the answers differ by {gap:.2g}")
        return
    slow = theirs["seconds"]
    yield template.but(
        model="R", metric="seconds", value=float(np.median(slow)), provenance=Provenance.LIVE_R
    )
    yield template.but(
        metric="speedup",
        value=float(np.median(slow) / np.median(ours)),
        provenance=Provenance.LIVE_R,
    )
    yield template.but(
        metric="speedup_low", value=float(min(slow) / max(ours)), provenance=Provenance.LIVE_R
    )
    yield template.but(
        metric="speedup_high", value=float(max(slow) / min(ours)), provenance=Provenance.LIVE_R
    )


def _footprint(template: Row, work: Workload, surface: Surface) -> Iterator[Row]:
    prepared = work.prepare(surface)
    tracemalloc.start()
    work.native(prepared)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    yield template.but(model="native", metric="megabytes", value=peak / 1e6)
    if not work.stretches:
        return
    usual = min(_seconds(work, surface, 3))
    for axis, name in enumerate(("growth_ages", "growth_years")):
        longer = min(_seconds(work, _stretched(surface, axis), 2))
        yield template.but(model="native", metric=name, value=longer / usual)


def _stretched(surface: Surface, axis: int) -> Surface:
    """Each age or year ten times over, with a little noise so that no two are alike."""
    assert surface.exposures is not None
    rates, exposures = (np.repeat(grid, 10, axis) for grid in (surface.rates, surface.exposures))
    rates *= np.random.default_rng(0).lognormal(0, 0.02, rates.shape)
    return Surface(np.arange(rates.shape[0]), np.arange(rates.shape[1]), rates, exposures)


def _start_up(repeats: int) -> Iterator[Row]:
    def seconds(arguments: list[str], **environment: str) -> float:
        start = time.perf_counter()
        command = [sys.executable, "-m", "harness", *arguments]
        subprocess.run(command, check=True, capture_output=True, env={**os.environ, **environment})
        return time.perf_counter() - start

    template = Row("bench", "start-up", metric="seconds")
    for name, arguments in _COMMANDS.items():
        yield template.but(
            model=name, value=float(np.median([seconds(arguments) for _ in range(repeats)]))
        )
    recent = load("sweden").select(years=(1970, 2019), ages=(0, 100))
    fits = timeit.repeat(lambda: Ensemble().fit(recent), repeat=repeats + 2, number=1)
    yield template.but(
        model="fitting the ensemble to 101 ages x 50 years", value=float(np.median(fits))
    )
    with tempfile.TemporaryDirectory() as empty:
        cold = seconds(_COMMANDS["forecast-hu"], HARNESS_CACHE=empty)
    yield template.but(model="forecast-hu, compiling", value=cold)
    if not installation.problem():
        start = time.perf_counter()
        subprocess.run([sys.executable, "-c", "import rbridge; rbridge.call('c', x=1)"], check=True)
        yield template.but(model="starting R", value=time.perf_counter() - start)


def _section(results: Results) -> Section:
    section = Section("bench", "Speed")
    if WORKLOADS.keys() & set(results.distinct("table")):
        _add_races(section, results)
    if (reading := results.where(table=reading_bench.NAME)).rows:
        reading_bench.add_reading(section, reading)
    if (regions := results.where(table=regions_bench.NAME)).rows:
        regions_bench.add_regions(section, regions)
    if starts := [
        TableRow([r.model, number(r.value)]) for r in results.where(table="start-up").rows
    ]:
        section.exhibits.append(
            Table("start-up", "What a user waits for.", ["Command", "Seconds"], [starts])
        )
    return section


def _add_races(section: Section, results: Results) -> None:
    section.method = _METHOD
    speeds, footprints = [], []
    for name in (name for name in WORKLOADS if name in results.distinct("table")):
        part, work = results.where(table=name), WORKLOADS[name]
        speedup = part.one(metric="speedup")
        times = [
            number(1e3 * part.value(model=m, metric="seconds"), ",.1f") for m in ("native", "R")
        ]
        low, high = (number(part.value(metric=f"speedup_{end}"), ".0f") for end in ("low", "high"))
        gap = number(part.value(metric="disagreement"), ".1g")
        speeds.append(
            TableRow([name, *times, number(speedup.value, ".0f"), f"{low} to {high}", gap])
        )
        measures = ("megabytes", "growth_years", "growth_ages")
        footprints.append(
            TableRow([name, *(number(part.value(metric=m), ".1f") for m in measures)])
        )
        if speedup.status == OK:
            claim = f"{name}: {speedup.value:.0f} times as fast as {work.rival}."
            section.findings.append(Finding("finding", claim, f"The work: {work.description}."))
        else:
            verdict: Any = "failed" if speedup.status == FAILED else "not tested"
            section.findings.append(Finding(verdict, f"{name} against {work.rival}:", speedup.note))
    header = ["Work", "Native (ms)", "R (ms)", "Speed-up", "Spread", "Disagreement"]
    section.exhibits.append(Table("speed", "Median times.", header, [speeds]))
    header = ["Work", "Peak memory (MB)", "10 times the years", "10 times the ages"]
    section.exhibits.append(
        Table("growth", "Memory, and growth of the time.", header, [footprints])
    )
