"""The tables of many populations, each handed on as soon as it is made."""

from collections import deque
from collections.abc import Iterable, Iterator
from functools import partial
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from harness.data.labelled import Label
from harness.data.many import Failure
from harness.data.populations import aligned, label_of
from harness.data.surface import Surface, identity
from harness.errors import HarnessError, InputError
from harness.evaluation.keys import for_window, model_identity
from harness.execution.runner import Job, Runner
from harness.life.closure import Closure
from harness.life.lifetable import InfantRule
from harness.models.base import BuiltinModel, Model, is_joint
from harness.notes import Doubt, cautions, facts
from harness.projection.tables import Projection, observed_life_tables, project
from harness.projection.wanted import Wanted

_CAUTIONS, _FACTS = ".cautions", ".facts"
Read = Iterable[Surface | Failure]


class Request(NamedTuple):
    model: Model
    horizon: int
    level: float | None
    wanted: Wanted


class Tables(NamedTuple):
    label: Label
    tables: dict[str, pd.DataFrame]
    notes: list[str]

    @staticmethod
    def of(made: Projection) -> "Tables":
        notes = [*made.notes, *facts(filter(None, [made.forecast.note]))]
        return Tables(label_of(made.surface), made.tables, notes)


def projections(request: Request, read: Read) -> Iterator[Projection | Failure]:
    """In this process, with the fits themselves."""
    together: dict[str, list[Surface]] = {}
    for each in read:
        if isinstance(each, Failure):
            yield each
        elif not _are_tied(request):
            yield from _projected(request, [each])
        elif failure := _unusable(request.model, each):
            yield failure
        else:
            together.setdefault("" if is_joint(request.model) else each.name, []).append(each)
    for surfaces in together.values():
        if not is_joint(request.model):
            yield from _projected(request, surfaces)
            continue
        surfaces, notes = aligned(surfaces)
        for made in project(request.model, surfaces, *request[1:]):
            yield made._replace(notes=[*notes, *made.notes])


def _are_tied(request: Request) -> bool:
    """Whether a population's tables need others: those of a joint model, or its spouses."""
    return is_joint(request.model) or request.wanted.has_spouses


def _unusable(model: Model, surface: Surface) -> Failure | None:
    try:
        if isinstance(model, BuiltinModel):
            model.check(surface)
    except HarnessError as error:
        return Failure(label_of(surface), error)
    return None


def _projected(request: Request, surfaces: list[Surface]) -> list[Projection | Failure]:
    try:
        return list(project(request.model, surfaces, *request[1:]))
    except HarnessError as error:
        return [Failure(label_of(each), error) for each in surfaces]


def forecast_tables(
    runner: Runner, request: Request, read: Read, count: int
) -> Iterator[Tables | Failure]:
    """A population is read only when a worker is ready for it, unless it is tied to others."""
    if _are_tied(request):
        for made in projections(request, read):
            yield made if isinstance(made, Failure) else Tables.of(made)
        return
    waiting: deque[Label] = deque()

    def jobs() -> Iterator[Job]:
        for each in read:
            waiting.append(each.label if isinstance(each, Failure) else label_of(each))
            yield Job(partial(_fail, each.error)) if isinstance(each, Failure) else _job(
                request, each
            )

    for values, error in runner.run("populations", jobs(), count, quick=True):
        label = waiting.popleft()
        yield Failure(label, error) if error else _from_arrays(label, values)


def _job(request: Request, surface: Surface) -> Job:
    model = for_window(request.model, surface)
    known = model_identity(model, surface, request.horizon)
    key = known and f"tables {known} {identity(surface)} {request[1:]}"
    return Job(partial(_arrays, request._replace(model=model), surface), key)


def _fail(error: HarnessError) -> dict[str, Any]:
    raise error


def _arrays(request: Request, surface: Surface) -> dict[str, Any]:
    [made] = project(request.model, [surface], *request[1:])
    _, tables, notes = Tables.of(made)
    arrays = {name: np.asarray(table.to_records(index=False)) for name, table in tables.items()}
    return arrays | {_CAUTIONS: np.array(cautions(notes), str), _FACTS: np.array(facts(notes), str)}


def _from_arrays(label: Label, arrays: dict[str, Any]) -> Tables:
    notes = [*arrays.pop(_FACTS).tolist(), *map(Doubt, arrays.pop(_CAUTIONS).tolist())]
    return Tables(label, {name: pd.DataFrame(each) for name, each in arrays.items()}, notes)


def life_tables(read: Read, infant: InfantRule, closure: Closure) -> Iterator[Tables | Failure]:
    for each in read:
        if isinstance(each, Failure):
            yield each
            continue
        try:
            table, notes = observed_life_tables(each, infant, closure)
        except InputError as error:
            yield Failure(label_of(each), error)
        else:
            yield Tables(label_of(each), {"life table": table}, notes)
