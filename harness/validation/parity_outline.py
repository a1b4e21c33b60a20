"""What the report of the Python models against R says. It sees nothing but the rows."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

from harness.report.outline import Finding, Outline, Section, Table, TableRow, Verdict
from harness.results.table import FAILED, NO_DATA, Row, number
from harness.validation.parity.check import Result

_LEAD = (
    "Each Python model and its counterpart in R were given the same data, and every stage of their "
    "computation was compared. A population passes if every difference is within its tolerance. A "
    "larger difference is excused only if the two sides' searches stopped in different places, and "
    "ours fits no worse than R's."
)
_METHOD = [
    "Differences are of log rates, unless the quantity is something else. Those of life "
    "expectancy are in years. The letters a, b, k and g stand for a model's age pattern, age "
    "response, period index and cohort effect. Steps that no R package has, such as the choice of "
    "a rank and most intervals, were written a second time in R.",
    "Hyndman-Ullah's forecast error is excused only if four things hold. Our search picked other "
    "models for the scores than R's did. Each fits no worse on the same likelihood. A refit with "
    "R's picks is within the tolerance. And the error is within a factor of three of R's.",
    "Two other differences can be excused. One is another value of k that matches a year's deaths "
    "or life expectancy no worse than R's. The other is a smoothed year in which R took a penalty "
    "with a worse cross-validation score.",
    "Data that a model does not take, and those that R's smoother is known to refuse, are not "
    "compared. Any other error, in R or here, is a breach.",
    "ARIMA and MTV use the last 55 years, and BMS the last 32. Hyndman-Ullah is fitted without "
    "the last ten years, and scored on them. StMoMo's models use the last 50 years of the 35 ages "
    "up to 89. R's ARIMA for the cohort effect is given our coefficients, which must fit no worse "
    "than its own.",
    "Renshaw-Haberman's likelihood is compared with that of R's own fit. Its other quantities are "
    "compared with a second fit in R that starts from our parameters, where R can make one.",
    "Hyndman-Ullah's other settings use the last 40 years and two components, and BMS with "
    "structural breaks uses the last 80 years. Fertility is compared at the ages with births in "
    "most years, and its age groups as if they were single ages.",
    "Joint models take the two sexes, or else all the populations given. The product-ratio method "
    "uses the last 60 years, and is scored on the last ten of them. Li-Lee uses the same ages and "
    "years as StMoMo's models.",
    "Annuities are valued at 65 on a Makeham base table, with the improvements of a Lee-Carter "
    "forecast. R's MortalityTables applies those improvements, and gives the commutation numbers.",
]
_MEASURES = {
    "max_abs_diff": "largest difference",
    "max_rel_diff": "largest relative difference",
    "max_diff_in_sd": "largest difference, in standard errors",
    "median_rel_diff": "median relative difference",
    "rel_diff": "relative difference",
    "rms_diff": "root mean square difference",
}
_LEADS = {
    Result.BREACH: "Breached",
    Result.EXCUSED: "Outside it but excused, since ours fits no worse than R's",
    Result.NOT_COMPARED: "Not compared",
}
# The worst first.
_VERDICTS: dict[Result, Verdict] = {
    Result.BREACH: "failed",
    Result.EXCUSED: "excused",
    Result.OK: "passed",
}


@dataclass
class _Compared:
    """A row without a `metric` is a whole family of models that gave no checks."""

    row: Row
    tolerance: float = math.nan
    is_excused: bool = False

    @property
    def result(self) -> Result:
        if self.row.status is NO_DATA:
            return Result.NOT_COMPARED
        if self.row.status is FAILED:
            return Result.BREACH
        return Result.EXCUSED if self.is_excused else Result.OK

    @property
    def name(self) -> str:
        return f"{self.row.model} {self.row.table}" if self.row.metric else self.row.model


def parity_outline(rows: list[Row], manifest: dict[str, Any]) -> Outline:
    section = Section("validate", "Native results against live R", method=_METHOD)
    for position, (title, compared) in enumerate(_by_population(rows).items(), 1):
        section.findings.append(_finding(title, compared))
        section.exhibits.append(_table(str(position), title, compared))
    return Outline("Validation against R", [_LEAD], [section], rows, manifest)


def _by_population(rows: Sequence[Row]) -> dict[str, list[_Compared]]:
    """A check's row is followed by its tolerance, and by its ceiling if it was excused."""
    populations: dict[str, list[_Compared]] = {}
    for row in rows:
        title = f"{row.population}, {row.sex}." if row.population else "All populations."
        compared = populations.setdefault(title, [])
        if row.metric == "tolerance":
            compared[-1].tolerance = row.value
        elif row.metric == "ceiling":
            compared[-1].is_excused = True
        else:
            compared.append(_Compared(row))
    return populations


def _finding(title: str, compared: Sequence[_Compared]) -> Finding:
    named = {result: [each.name for each in compared if each.result is result] for result in Result}
    evidence = f"{len(named[Result.OK])} quantities are within tolerance."
    for result, lead in _LEADS.items():
        evidence += f" {lead}: {'; '.join(named[result])}." if named[result] else ""
    worst: Verdict = next((_VERDICTS[each] for each in _VERDICTS if named[each]), "not tested")
    return Finding(worst, title, evidence)


def _table(name: str, title: str, compared: Sequence[_Compared]) -> Table:
    groups: dict[str, list[TableRow]] = {}
    for each in compared:
        row, result = each.row, each.result
        values = [number(value, ".2g") for value in (row.value, each.tolerance)]
        cells = [row.model, row.table, _MEASURES.get(row.metric, row.metric), *values, result.value]
        style: Any = "strong" if result in (Result.BREACH, Result.EXCUSED) else ""
        note = row.note if row.metric else row.full_note
        groups.setdefault(row.model, []).append(TableRow(cells, style, note or " "))
    header = ["Model", "Quantity", "Measure", "Value", "Tolerance", "Result", "Note"]
    return Table(name, title, header, list(groups.values()), 7)
