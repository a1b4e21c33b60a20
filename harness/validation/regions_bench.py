"""`harness bench regions`: thousands of populations in one command, here and on Dask."""

import contextlib
import hashlib
import logging
import tempfile
from collections.abc import Iterator
from pathlib import Path
from typing import Any

from harness.report.outline import Finding, Section, Table, TableRow
from harness.results.table import FAILED, NO_DATA, OK, Results, Row, number
from harness.validation.reading_bench import measured, write_counties

NAME = "regions"
SIZES = (300, 3000)
_ONE, _TWO, _DASK = "one process", "two workers", "Dask, two workers"
_METHOD = (
    "Regions is harness forecast FILE --by County --sex female,male, with the ensemble, on "
    "simulated counties of 19 age groups and 40 years, with an empty store. Dask is a scheduler "
    "and two workers on this machine. Every way must write the same bytes. Memory is the peak of "
    "the largest process that the command starts."
)


def regions_rows() -> Iterator[Row]:
    for counties in SIZES:
        with tempfile.TemporaryDirectory() as folder:
            path = Path(folder, "counties.csv")
            write_counties(path, counties)
            yield from _rows(Row("bench", NAME, f"{counties} counties"), path)


def _rows(template: Row, path: Path) -> Iterator[Row]:
    out, written = path.with_name("out.csv"), set()
    command: list[Any] = ["-m", "harness", "forecast", path, "--by=County", "--sex=female,male"]
    for place, way in enumerate((_ONE, _TWO, _DASK)):
        row = template.but(model=way, metric="seconds")
        try:
            with _options(way) as options:
                store = path.with_name(f"store-{place}")
                seconds, megabytes = measured([*command, *options, "--store", store, "--out", out])
        except ImportError:
            yield row.but(status=NO_DATA, note="Dask is not installed")
            continue
        written.add(hashlib.sha256(out.read_bytes()).digest())
        if len(written) > 1:
            yield row.but(status=FAILED, note="the results differ")
        else:
            yield row.but(value=seconds)
            yield row.but(metric="megabytes", value=megabytes)


@contextlib.contextmanager
def _options(way: str) -> Iterator[list[str]]:
    if way != _DASK:
        yield ["--jobs=2"] * (way == _TWO)
        return
    from distributed import LocalCluster

    local = {"host": "127.0.0.1", "dashboard_address": None, "silence_logs": logging.ERROR}
    with LocalCluster(n_workers=2, threads_per_worker=1, **local) as cluster:
        yield ["--scheduler", cluster.scheduler_address]


def add_regions(section: Section, results: Results) -> None:
    rows = []
    for row in results.where(metric="seconds").rows:
        size = results.where(population=row.population)
        if row.status != OK:
            rows.append(TableRow([row.population, row.model], span=row.note))
            verdict: Any = "failed" if row.status == FAILED else "not tested"
            section.findings.append(Finding(verdict, f"regions, {row.model}:", row.note))
            continue
        gain = size.value(model=_ONE, metric="seconds") / row.value
        megabytes = number(size.value(model=row.model, metric="megabytes"), ",.0f")
        rows.append(
            TableRow([row.population, row.model, number(row.value, ".0f"), number(gain), megabytes])
        )
        if row.model == _TWO:
            claim = f"regions: both sexes of {row.population} take {row.value:.0f} s on {_TWO}."
            section.findings.append(Finding("finding", claim, f"The peak is {megabytes} MB."))
    header = ["Both sexes of", "Run on", "Seconds", "Speed-up", "MB"]
    section.exhibits.append(Table(NAME, "Forecasting many regions.", header, [rows], 2))
    section.method = [*section.method, _METHOD]
