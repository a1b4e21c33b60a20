"""Native against live R, quantity by quantity."""

import math
from collections.abc import Callable, Iterator, Sequence
from functools import partial
from itertools import chain, product
from typing import Any, NamedTuple

import numpy as np

from harness.data.dispersion import as_deaths
from harness.data.populations import aligned
from harness.data.surface import Surface, derived
from harness.errors import HarnessError, InputError, NoDataError, one_line, unknown
from harness.execution.runner import Job, Runner
from harness.labels import Provenance
from harness.models.fertility import FERTILITY_MODELS, require_kind
from harness.notes import listed
from harness.report.outline import Finding, Outline, Section, Table, TableRow, Verdict
from harness.results.manifest import Manifest
from harness.results.table import FAILED, OK, Row, number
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
_METHOD = [
    "Both sides are given the same numbers. Differences are on the log scale, except for life "
    "expectancy (years) and where the measure says otherwise. Steps that no R package has, such as "
    "the choice of a rank and most intervals, are written a second time in R.",
    "Hyndman-Ullah's error may miss its tolerance only if our search picked other score models "
    "than R's, each fits no worse on the same likelihood, a refit with R's picks is within the "
    "tolerance, and the error is within a factor of three of R's. That is excused, and not passed. "
    "So is another k that matches a year's deaths or life expectancy no worse than R's, and a "
    "smoothed year in which R took a penalty with a worse cross-validation score.",
    "Data that a model does not take, and those that R's smoother is known to refuse, are not "
    "compared. Any other error, in R or here, is a breach.",
    "ARIMA and MTV use the last 55 years and BMS the last 32. Hyndman-Ullah holds out the last "
    "ten. StMoMo's models use the last 50 years of the 35 ages up to 89. R's ARIMA for the cohort "
    "effect is given our coefficients, which must fit no worse than its own.",
    "Renshaw-Haberman's likelihood is held to R's own fit. The rest is held to a second fit that "
    "starts from our parameters, where R can make one.",
    "Hyndman-Ullah's other settings use the last 40 years and two components, and BMS's breaks the "
    "last 80 years. Fertility is compared at the ages with births in most years, and its groups "
    "as if they were single ages.",
    "Joint models take the two sexes, or else all the populations given. The product-ratio method "
    "uses the last 60 years and holds out ten. Li-Lee uses the same cells as StMoMo's models.",
    "Annuities are valued at 65 on a Makeham base table, with the improvements of a Lee-Carter "
    "forecast. MortalityTables applies those improvements, and gives the commutation numbers.",
]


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
        require_kind(family, surface)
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
    section = Section("validate", "Native results against live R", method=_METHOD)
    for position, population in enumerate(populations, 1):
        title = f"{population.name}, {population.sex}." if population.name else "All populations."
        section.findings.append(_finding(title, population))
        section.exhibits.append(_table(str(position), title, population))
    return Outline("Validation against R", [], [section], rows, manifest.to_dict(rows))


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


def _result_of(error: HarnessError) -> Result:
    return Result.NOT_COMPARED if isinstance(error, NoDataError) else Result.BREACH


def _finding(title: str, population: _Population) -> Finding:
    named: dict[Result, list[str]] = {result: [] for result in Result}
    for check in population.checks:
        named[check.result].append(f"{check.model} {check.quantity}")
    for family, error in population.errors.items():
        named[_result_of(error)].append(family)
    evidence = f"{len(named[Result.OK])} quantities are within tolerance."
    for result, lead in (
        (Result.BREACH, "Breached"),
        (Result.EXCUSED, "Missed, by a pick that fits no worse than R's"),
        (Result.NOT_COMPARED, "Not compared"),
    ):
        evidence += f" {lead}: {'; '.join(named[result])}." if named[result] else ""
    verdicts: dict[Result, Verdict] = {
        Result.BREACH: "failed",
        Result.EXCUSED: "excused",
        Result.OK: "passed",
    }
    worst: Verdict = next((verdicts[each] for each in verdicts if named[each]), "not tested")
    return Finding(worst, title, evidence)


def _table(name: str, title: str, population: _Population) -> Table:
    groups: dict[str, list[TableRow]] = {}

    def add(check: Check, result: Result, note: str) -> None:
        values = [number(value, ".2g") for value in (check.value, check.tolerance)]
        cells = [check.model, check.quantity, check.metric, *values, result.value]
        style: Any = "strong" if result in (Result.BREACH, Result.EXCUSED) else ""
        groups.setdefault(check.model, []).append(TableRow(cells, style, note or " "))

    for check in population.checks:
        add(check, check.result, _note(check))
    for family, error in population.errors.items():
        add(Check(family, "all", math.nan, math.nan, ""), _result_of(error), one_line(error))
    header = ["Model", "Quantity", "Measure", "Value", "Tolerance", "Result", "Note"]
    return Table(name, title, header, list(groups.values()), 7)
