"""Native against live R, quantity by quantity."""

from collections.abc import Callable, Iterator, Sequence
from functools import partial
from itertools import chain, product
from typing import Any, NamedTuple

import numpy as np

from harness.data.dispersion import as_deaths
from harness.data.populations import aligned
from harness.data.surface import Surface, derived
from harness.errors import HarnessError, InputError, NoDataError, unknown
from harness.execution.runner import Job, Runner
from harness.labels import Provenance
from harness.models.fertility import FERTILITY_MODELS, require_suited
from harness.notes import listed
from harness.report.outline import Outline
from harness.results.manifest import Manifest
from harness.results.table import FAILED, OK, Row
from harness.validation.parity import (
    annuity,
    arima,
    coherent,
    gapc,
    hu,
    hu_settings,
    lee_carter,
    li_lee,
    mtv,
    random_walk,
    ssa,
)
from harness.validation.parity.check import Check, Result
from harness.validation.parity_outline import parity_outline

FAMILIES: dict[str, Callable[[Surface], Iterator[Check]]] = {
    "ssa": ssa.univariate,
    "mssa": ssa.multivariate,
    "lc": lee_carter.lee_carter,
    "bms": lee_carter.bms,
    "arima": arima.individual,
    "mtv": mtv.mtv,
    "hu": lambda surface: chain(hu.hyndman_ullah(surface), hu_settings.other_settings(surface)),
    "drift": random_walk.baselines,
    **{name: partial(gapc.family, name) for name in gapc.MODELS},
    "annuity": annuity.annuity,
}
JOINT_FAMILIES: dict[str, Callable[[Sequence[Surface]], Iterator[Check]]] = {
    "coherent": coherent.product_ratio,
    "li-lee": li_lee.li_lee,
}
ALL_FAMILIES = [*FAMILIES, *JOINT_FAMILIES]
_FEWEST_YEARS, _FEWEST_AGES = 15, 2


class _Population(NamedTuple):
    """`errors` holds the families that gave no checks."""

    name: str
    sex: str
    checks: list[Check]
    errors: dict[str, HarnessError]


def validate(
    runner: Runner,
    surfaces: Sequence[Surface],
    groups: Sequence[Sequence[Surface]],
    families: Sequence[str],
) -> Outline:
    """`groups` are for the joint models."""
    for family in families:
        if family not in ALL_FAMILIES:
            raise unknown("family of models", family, ALL_FAMILIES)
    if list(families) == ALL_FAMILIES and all(each.kind == "fertility" for each in surfaces):
        families = [family for family in families if family in FERTILITY_MODELS]
    for family, surface in product(families, surfaces):
        require_suited(family, surface)
    # Both sides get the counts that a native fit would take.
    surfaces = [as_deaths(each) for each in surfaces]
    groups = [[as_deaths(each) for each in group] for group in groups]
    manifest = Manifest("validate", {"models": list(families)})
    surfaces = [_comparable(manifest.add(each)) for each in surfaces]
    for surface in surfaces:
        single = surface.step == 1 and np.all(np.diff(surface.ages) == 1)
        if surface.years.size < _FEWEST_YEARS or surface.ages.size < _FEWEST_AGES or not single:
            raise InputError(
                f"{surface}: validation needs {_FEWEST_YEARS} single years and {_FEWEST_AGES} "
                "single ages; give more, or 1x1 data"
            )
    alone = [family for family in families if family in FAMILIES]
    joint = [family for family in families if family in JOINT_FAMILIES]
    work: list[tuple[_Population, Any, list[str]]] = []
    work += [(_Population(each.name, each.sex, [], {}), each, alone) for each in surfaces if alone]
    work += [(_Population(*_labels(group), [], {}), group, joint) for group in groups if joint]
    jobs = [Job(partial(_checks, family, data)) for _, data, own in work for family in own]
    outcomes = runner.run("validate", jobs, len(jobs))
    populations = [population for population, _, _ in work]
    for population, _, own in work:
        for family, outcome in zip(own, outcomes):
            population.checks.extend(outcome.values.get("checks", ()))
            if outcome.error:
                population.errors[family] = outcome.error
    if pooled := list(hu.over_populations([c for each in populations for c in each.checks])):
        populations.append(_Population("", "", pooled, {}))
    rows = [row for population in populations for row in _rows(population)]
    return parity_outline(rows, manifest.to_dict(rows))


def _comparable(surface: Surface) -> Surface:
    """Of fertility, the ages with births in most years; and since R takes single ages alone, groups
    are numbered as if they were. No model of fertility minds what its ages are called.
    """
    if surface.kind != "fertility":
        return surface
    fertile = surface.ages[np.mean(surface.rates > 0, axis=1) > 0.5]
    if fertile.size:
        surface = surface.select(ages=(fertile[0], fertile[-1]))
    return derived(surface, ages=surface.ages[0] + np.arange(surface.ages.size))


def _labels(group: Sequence[Surface]) -> tuple[str, str]:
    sexes = list(dict.fromkeys(each.sex for each in group))
    return listed(dict.fromkeys(each.name for each in group), 3), " and ".join(sexes) + " together"


def _checks(family: str, data: Any) -> dict[str, Any]:
    if family in FAMILIES:
        return {"checks": list(FAMILIES[family](data))}
    if len(data) < 2:
        raise NoDataError("a joint model needs two populations; give --sex female,male or --by")
    return {"checks": list(JOINT_FAMILIES[family](aligned(data)[0]))}


def _note(check: Check) -> str:
    if check.result is not Result.EXCUSED or check.excuse is None:
        return check.note
    miss = f"MISSES {check.tolerance:g}, excused: {check.excuse.reason}"
    return "; ".join(filter(None, [check.note, miss]))


def _rows(population: _Population) -> Iterator[Row]:
    template = Row("validate", "all", population.name, population.sex)
    for check in population.checks:
        row = template.but(table=check.quantity, model=check.model)
        yield row.but(
            metric=check.metric,
            value=float(check.value),
            status=FAILED if check.result is Result.BREACH else OK,
            note=_note(check),
            provenance=Provenance.LIVE_R,
        )
        yield row.but(metric="tolerance", value=float(check.tolerance))
        if check.result is Result.EXCUSED and check.excuse:
            yield row.but(metric="ceiling", value=float(check.excuse.ceiling))
    for family, error in population.errors.items():
        yield template.but(model=family).failing(error)
