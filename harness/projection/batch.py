"""The tables of many populations, each handed on as soon as it is made."""

from collections import deque
from collections.abc import Iterable, Iterator
from dataclasses import replace
from functools import partial
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from harness.data.journal import Journal
from harness.data.labelled import Label
from harness.data.many import Failure
from harness.data.populations import aligned, label_of
from harness.data.surface import Surface, identity
from harness.errors import HarnessError, InputError
from harness.execution.runner import Job, Runner
from harness.life.closure import Closure
from harness.life.lifetable import InfantRule
from harness.models.base import BuiltinModel, for_window, identity_of
from harness.notes import KINDS, as_note, facts
from harness.projection.request import Request
from harness.projection.tables import Projection, observed_life_tables, project

_NOTES = ".notes"
Read = Iterable[Surface | Failure]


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
            together.setdefault("" if request.model.joint else each.name, []).append(each)
    for surfaces in together.values():
        if not request.model.joint:
            yield from _projected(request, surfaces)
            continue
        surfaces, notes = aligned(surfaces)
        for made in project(request, surfaces):
            yield made._replace(notes=[*notes, *made.notes])


def _are_tied(request: Request) -> bool:
    """Whether a population's tables need others: those of a joint model, or its spouses."""
    return request.model.joint or request.outputs.has_spouses


def _unusable(model: BuiltinModel, surface: Surface) -> Failure | None:
    try:
        model.check(surface)
    except HarnessError as error:
        return Failure(label_of(surface), error)
    return None


def _projected(request: Request, surfaces: list[Surface]) -> list[Projection | Failure]:
    try:
        return [*project(request, surfaces)]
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
    known = identity_of(model, surface, request.horizon)
    key = known and f"tables {known} {identity(surface)} {request}"
    return Job(partial(_arrays, replace(request, model=model), surface), key)


def _fail(error: HarnessError) -> dict[str, Any]:
    raise error


def _arrays(request: Request, surface: Surface) -> dict[str, Any]:
    [made] = project(request, [surface])
    _, tables, notes = Tables.of(made)
    arrays = {name: np.asarray(table.to_records(index=False)) for name, table in tables.items()}
    return arrays | {_NOTES: np.array([(as_note(each).kind, each) for each in notes], str)}


def _from_arrays(label: Label, arrays: dict[str, Any]) -> Tables:
    notes: list[str] = [KINDS[kind](text) for kind, text in arrays.pop(_NOTES).tolist()]
    return Tables(label, {name: pd.DataFrame(each) for name, each in arrays.items()}, notes)


def noted(made: Iterable[Tables | Failure], journal: Journal) -> Iterator[Tables]:
    for each in journal.succeeding(made):
        journal.note(each.label, each.notes)
        yield each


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
