"""What Shang, Booth and Hyndman (2011) computed; `shang_2011` lays it out and judges it."""

import itertools
import math
from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np

from harness.data.surface import Surface
from harness.errors import NoDataError
from harness.evaluation import scores
from harness.evaluation.trials import Plan, held_out, training
from harness.life.closure import Closure
from harness.models.base import label
from harness.models.bms import BMS
from harness.models.hu import HU
from harness.models.r.base import RModel
from harness.results.table import Results, Row
from harness.studies import published, scoring
from harness.studies.methods import Method
from harness.studies.protocol import Context
from harness.studies.scoring import Request
from harness.timeseries.random_walk import random_walk

NAME, ORIGINS, LAST_AGE, LEVEL = "shang-2011", range(1974, 2004), 89, 80
COUNTRIES = "AUS CAN DNK GBRTENW FIN FRATNP ISL ITA NLD NOR GBR_SCO ESP SWE CHE".split()
SEXES = ("male", "female")
# What each method is fitted to, by the paper's name for it.
Data = dict[str, Surface | NoDataError]


def _hu(name: str, settings: str, is_robust: bool = False) -> Method:
    as_run = f"hu:variant=pursuit:{settings}" if is_robust else ""
    return Method(name, f"hu:{settings}", f"r-hu:{settings}", as_run)


METHODS = [
    Method("LC", "lc:adjust=deaths", "r-lc:adjust=deaths"),
    Method("LCnone", "lc", "r-lc"),
    Method("TLB", "lc:since=1950", "r-lc:since=1950"),
    Method("LM", "lee-miller", "r-lc:adjust=e0:jump_off=observed:since=1950"),
    Method("BMS", "bms", "r-bms:period=native", "bms:breaks=bai"),
    _hu("HU", "variant=classical:order=6:scores=ets"),
    _hu("HU50", "variant=classical:order=6:scores=ets:since=1950"),
    _hu("HUrob", "order=6:scores=ets", is_robust=True),
    _hu("HUrob50", "order=6:scores=ets:since=1950", is_robust=True),
    _hu("HUw", "variant=weighted:order=6"),
]
BY_NAME = {method.name: method for method in METHODS}
ESTIMATED_DECAY = "hu:variant=weighted:order=6:decay=estimated"
# One country has nearly every row without --full, and these models beside the paper's.
IN_FULL, OURS = "FRATNP", ("ensemble", "naive")
# Life expectancy itself as a random walk with drift, and the method whose start it shares.
WALKS, FAR = {"RWD": "LC", "RWD50": "LM"}, 10
_COMPARED = ("mae", "life_expectancy_mae")
_COVERED = {"coverage": "log_rate", "life_expectancy_coverage": "e0"}


def compute(context: Context) -> Iterator[Row]:
    measures = scoring.errors(sign=-1) | {
        "coverage": lambda trial: scores.covered(trial, LEVEL),
        "life_expectancy_coverage": lambda trial: scores.expectancy_covered(trial, Closure()),
    }
    requests: list[Request] = []
    for code, sex in itertools.product(COUNTRIES, SEXES):
        paper = published.read(NAME).where(population=code, sex=sex)
        years = (_start(paper, "LC"), ORIGINS[-1] + 1)
        whole = scoring.country(context, code, sex, years, LAST_AGE, pooled=True)
        data = {name: scoring.starting(whole, _start(paper, name)) for name in BY_NAME}
        data["BMS"] = data["LC"]  # its published start is a result
        requests += _requests(context, paper, data)
        yield from _walks(paper, data)
        yield from _choices(context, paper, data["LC"])
    yield from scoring.scored(context, NAME, requests, measures)


def _start(paper: Results, method: str) -> int:
    return int(paper.one(model=method, metric="start_year").published)


def _requests(context: Context, paper: Results, data: Data) -> Iterator[Request]:
    template = Row(population=paper.rows[0].population, sex=paper.rows[0].sex, horizon=1)
    for method, spec in ((method, spec) for method in METHODS for spec in method.specs):
        rows = [row.but(model=spec) for row in _published(paper.where(model=method.name))]
        far = [row for row in rows if row.horizon == FAR]
        simulated = [row for row in rows if row.metric == "life_expectancy_coverage"]
        plain = [row for row in rows if row not in far + simulated]
        if spec == method.through_r:  # R's forecasts do not say how ages move together
            parts = [plain]
        elif context.full or template.population == IN_FULL:
            parts = [plain + simulated, far]
        else:
            parts = [plain, simulated, far]
        yield from (_request(context, data[method.name], part) for part in parts if part)
    rows = [template.but(table="sensitivity", model=ESTIMATED_DECAY, metric=m) for m in _COMPARED]
    yield _request(context, data["HUw"], rows)
    for spec in OURS if template.population == IN_FULL else ():
        rows = [template.but(table="france", model=spec, metric=m) for m in ("mae", "coverage")]
        yield _request(context, data["LM"], rows)


def _published(paper: Results) -> Iterator[Row]:
    """A method's errors, each once, and its coverage from the printed distance and sign."""
    errors = [row for row in paper.rows if row.metric in scoring.errors(sign=-1)]
    yield from {(row.metric, row.horizon): row for row in errors[::-1]}.values()
    for metric, quantity in _COVERED.items():
        distance = paper.one(metric=f"coverage_deviance_{quantity}")
        sign = paper.one(metric=f"coverage_sign_{quantity}").published
        shift = sign * distance.published if distance.published else 0.0
        yield distance.but(metric=metric, published=LEVEL / 100 + shift)


def _request(context: Context, surface: Surface | NoDataError, rows: Sequence[Row]) -> Request:
    if isinstance(surface, NoDataError):
        return Request(rows, surface)
    with_expectancy = any(row.metric == "life_expectancy_coverage" for row in rows)
    model, horizon = context.model(rows[0].model), rows[0].horizon or 1
    plan = Plan(surface, model, ORIGINS, horizon, LEVEL, Closure() if with_expectancy else None)
    return Request(rows, plan if context.full or _is_quick(plan) else scoring.NEEDS_FULL)


def _is_quick(plan: Plan) -> bool:
    model = plan.model
    if isinstance(model, RModel):  # live R is slow, and is run here only if it was asked for
        window = training(plan.surface, ORIGINS[0])
        return model.r != "auto" or model.recording(window, plan.horizon) is not None
    if model == BMS() or label(model) == ESTIMATED_DECAY:
        return False
    is_slow = isinstance(model, HU) and (model.since is None or model.variant == "pursuit")
    return plan.surface.name == IN_FULL or not (is_slow or plan.closure)


def _walks(paper: Results, data: Data) -> Iterator[Row]:
    for name, method in WALKS.items():
        rows, surface = paper.where(model=name).rows, data[method]
        if isinstance(surface, NoDataError):
            yield from (row.failing(surface) for row in rows)
            continue
        surface = surface.select(years=(_start(paper, method), None))
        actual = scores.observed_expectancy(surface, Closure())
        ahead = [random_walk(actual[surface.years <= each]).forecast(FAR)[0] for each in ORIGINS]
        errors = held_out(surface, ORIGINS, FAR, actual[None])[:, 0] - ahead
        measured = {"life_expectancy_me": errors, "life_expectancy_mae": np.abs(errors)}
        for row in rows:
            yield row.but(value=float(scores.mean(measured[row.metric][:, (row.horizon or 1) - 1])))


def _choices(context: Context, paper: Results, surface: Surface | NoDataError) -> Iterator[Row]:
    """The start of BMS at the first origin, and the decay at the first and the last."""
    theirs = paper.one(model="BMS", metric="start_year")
    start = theirs.but(model="bms", origin=ORIGINS[0], metric="fitted_years")
    start = start.but(published=ORIGINS[0] - theirs.published + 1)
    if isinstance(surface, NoDataError):
        yield start.failing(surface)
        return
    yield start.but(value=float(BMS().fit(training(surface, ORIGINS[0])).surface.years.size))
    weighted: Any = context.model(ESTIMATED_DECAY)
    for origin in (ORIGINS[0], ORIGINS[-1]) if context.full else ():
        decay = weighted.fit(training(surface, origin)).decay
        row = start.but(table="decay", model=ESTIMATED_DECAY, origin=origin, metric="decay")
        yield row.but(value=decay, published=math.nan)
