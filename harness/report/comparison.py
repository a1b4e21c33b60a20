"""What the report of a comparison says."""

import math
from collections import Counter
from collections.abc import Collection
from statistics import fmean
from typing import Any

from harness.report import official
from harness.report.outline import (
    MOST_LISTED,
    Figure,
    Finding,
    Line,
    Outline,
    Panel,
    Section,
    Table,
    TableRow,
    counted,
    model_lines,
    model_title,
    series,
    shortened,
)
from harness.report.spread import spread_exhibits
from harness.results.table import OK, Results, Row, Rows, number

_SET_LEVEL = 0.1
_METHOD = [
    "Each model is fitted to the years up to an origin, and scored on the years after it. A cell "
    "is one age in one year. A cell with no {event}s or no data has no log rate, so it is left out "
    "of the scores of log rates. A model that needs a log rate there fills it in from its training "
    "years alone.",
    "The deviance is the mean Poisson deviance of a cell, and needs exposures. A perfect forecast "
    "scores about 1. It is the only score of the rates that counts the cells without a {event}, so "
    "go by it in a small population, where the others reward forecasts that are too high.",
    "Over several populations, the ISE, the deviance, the interval score and the CRPS are "
    "geometric means, and the other scores are plain means. A model that failed at half of its "
    "origins or more is not ranked.",
    "The Diebold-Mariano test compares each model's ISE with the best model's, with the "
    "small-sample correction of Harvey, Leybourne and Newbold. It needs at least four origins, and "
    "at least twice as many as there are forecasts of any one year. Its p-values make no allowance "
    "for the best model having been picked on the same results.",
    "The model confidence set does allow for that, and gives the p-values in the ranking. With "
    "six populations or more, it takes them as independent, although they share their years. With "
    "fewer, it needs six separate blocks of origins, and covers only the horizons that leave so "
    "many.",
]


class _Tests(dict[tuple[str, int | None], list[float]]):
    """The Diebold-Mariano p-values of each model and horizon."""

    def add(self, row: Row) -> None:
        self.setdefault((row.model, row.horizon), []).append(row.value)


def comparison_outline(everything: Rows, manifest: dict[str, Any]) -> Outline:
    rows: list[Row] = []
    origins: set[int] = set()
    tests = _Tests()
    for row in everything:  # once, and keeping little: there may be millions
        if row.origin is not None:
            origins.add(row.origin)
        if row.metric == "dm_p_value":
            tests.add(row)
        summary = row.table == "ranking" and row.metric in ("ise", "ratio", "rank", "noise_floor")
        if summary or not row.population or row.status != OK:
            rows.append(row)
    results, settings = Results(rows), manifest["settings"]
    level, at = settings["level"], settings.get("at")
    pooled = results.where(population="")
    populations = list(dict.fromkeys((row.population, row.sex) for row in rows if row.population))
    ranks = sorted(pooled.where(metric="rank").rows, key=lambda row: row.value)
    titles = {row.model: model_title([row]) for row in ranks}
    event = "birth" if settings.get("kind") == "fertility" else "death"
    method = [each.format(event=event) for each in _METHOD]
    section = Section("compare", "Which model to trust", method=method)
    if ranks:
        section.findings = _findings(results, titles, level, tests, event)
        section.exhibits += [ranking_table(pooled, titles, level, at), _figure(pooled, level)]
        section.exhibits += _horizon_tables(pooled, titles, tests, len(populations) > 1)
        section.exhibits += _expectancy_table(pooled, titles, level, at)
        if len(populations) > MOST_LISTED:
            section.exhibits += spread_exhibits(results, titles)
        elif len(populations) > 1:
            section.exhibits.append(_by_population(results, titles, populations))
    if failures := [row for row in rows if row.status != OK]:
        claim = f"{counted(len(failures), 'fit')} gave no forecast."
        reason = f"The first reason is: {failures[0].full_note}"
        section.findings.append(Finding("failed", claim, reason))
        section.exhibits.append(_failures(failures))
    names = "; ".join(f"{name}, {sex}" for name, sex in populations[:3])
    subject = names if len(populations) <= 3 else f"{len(populations):,} populations"
    when = f"{len(origins)} origins, from {min(origins)} to" if len(origins) > 1 else "the origin"
    lead = (
        f"This is a backtest on {subject}. The models forecast from {when} {max(origins)}, "
        f"up to horizon {max(results.distinct('horizon'), default=0)}."
    )
    if "in training" in settings:
        lead += f" The models were fitted with {settings['in training']}. "
        lead += "Those years are still scored."
    return Outline("Model comparison", [lead], [section, *_official(pooled)], everything, manifest)


def _official(pooled: Results) -> list[Section]:
    if not (tables := official.official_tables(pooled)):
        return []
    title, findings = "Beside the official projections", list(official.official_findings(pooled))
    return [Section("official", title, "", findings, [*tables], official.METHOD)]


def _findings(
    results: Results, titles: dict[str, str], level: float, tests: _Tests, event: str
) -> list[Finding]:
    ranking = results.where(population="", table="ranking")
    best, *rest = titles
    error, floor = ranking.value(model=best, metric="ise"), ranking.value(metric="noise_floor")
    evidence = f"Summed over the ages (ISE), it averages {error:.3g}"
    if rest:
        evidence += (
            f", against {ranking.value(model=rest[0], metric='ise'):.3g} for {titles[rest[0]]}"
        )
    evidence += "."
    if not math.isnan(floor):
        evidence += f" Chance would give even a perfect forecast about {floor:.3g}."
    claim = f"{titles[best]} has the lowest squared error of the log rates."
    findings = [Finding("finding", claim, evidence)]
    if deviances := ranking.where(metric="deviance").rows:
        least = min(deviances, key=lambda row: row.value)
        claim = f"{titles[least.model]} has the lowest deviance."
        evidence = f"It averages {least.value:.3g} for each age and year."
        if error < floor and least.model != best:
            evidence += f" Go by this: with so few {event}s, ISE flatters {titles[best]}."
        findings.append(Finding("finding", claim, evidence))
    if confidence := ranking.where(metric="mcs_p_value").rows:
        kept = [titles[row.model] for row in confidence if row.value > _SET_LEVEL]
        claim = f"{len(kept)} of the {len(confidence)} models could be the best."
        evidence = f"The {1 - _SET_LEVEL:.0%} model confidence set, {confidence[0].note}, holds"
        findings.append(Finding("finding", claim, f"{evidence} {', '.join(kept)}."))
    if first := [p for (_, horizon), each in tests.items() if horizon == 1 for p in each]:
        significant = sum(p_value < 0.05 for p_value in first)
        gaps = f"{significant:,} of {counted(len(first), 'comparison')}"
        claim = f"At horizon 1, the best model's lead is significant in {gaps}."
        evidence = "Each tests a population's best model against one other, at the 5% level."
        findings.append(Finding("finding", claim, evidence))
    elif rest:
        claim = "Whether the best model's lead is significant."
        findings.append(Finding("not tested", claim, "The test needs at least four origins."))
    coverage = ranking.value(model=best, metric="coverage")
    if not math.isnan(coverage):
        held = f"held {coverage:.0%} of the observed rates"
        claim = f"The {level:g}% intervals of {titles[best]} {held}."
        findings.append(Finding("finding", claim, ""))
    return findings


def ranking_table(
    pooled: Results,
    titles: dict[str, str],
    level: float,
    at: int | None,
    unshown: Collection[str] = (),
) -> Table:
    ranking = pooled.where(table="ranking")
    ratios = ranking.where(metric="ratio").rows
    columns = {
        "ise": ("ISE", ".3f"),
        "ratio": ("Ratio", ".3f"),
        "deviance": ("Deviance", ".2f"),
        "mae": ("MAE", ".4f"),
        "life_expectancy_mae": ("Life expectancy error", ".2f"),
        "coverage_80": ("80% coverage", ".2f"),
        "coverage": (f"{level:g}% coverage", ".2f"),
        "interval_score": ("Interval score", ".3f"),
        "crps": ("CRPS", ".4f"),
        "life_expectancy_coverage": ("Life expectancy coverage", ".2f"),
        "mcs_p_value": ("Could be best (p)", ".2f"),
    }
    scored = {row.metric for row in ranking.rows if not math.isnan(row.value)} - {*unshown}
    columns = {metric: look for metric, look in columns.items() if metric in scored}
    if level == 80 and "coverage" in columns:
        columns.pop("coverage_80", None)
    rows = []
    for rank, (model, title) in enumerate(titles.items(), 1):
        cells = [
            number(ranking.value(model=model, metric=m), form) for m, (_, form) in columns.items()
        ]
        rows.append(TableRow([str(rank), title, *cells], "strong" if rank == 1 else ""))
    if "ise" in columns:
        floor = number(ranking.value(metric="noise_floor"), ".3f")
        rows.append(TableRow(["", "noise floor", floor, *[""] * (len(columns) - 1)], "difference"))
    header = ["Rank", "Model", *(name for name, _ in columns.values())]
    note = ""
    if ratios and "ratio" in columns:
        note = f"Ratio compares each model's ISE {ratios[0].note}. "
    if "life_expectancy_mae" in columns:
        note += f"The life expectancy error is the mean absolute error at {_age(at)}, in years, "
        note += f"and its coverage is that of {level:g}% intervals."
    if "mcs_p_value" in columns:
        note += f" A model could be the best if its p-value is over {_SET_LEVEL:g}."
    caption = "Ranking, over all origins and horizons."
    return Table("ranking", caption, header, [rows], 2, note.strip(), stacks=True)


def _age(at: int | None) -> str:
    return "the youngest age" if at is None else f"age {at}"


def _expectancy_table(
    pooled: Results, titles: dict[str, str], level: float, at: int | None
) -> list[Table]:
    """For a backtest that is long enough to tell what the first ten steps would hide."""
    by_horizon = pooled.where(table="by-horizon")
    longest = max(by_horizon.where(metric="life_expectancy_me").distinct("horizon"), default=0)
    if longest <= 10:
        return []
    groups = []
    for first in range(1, longest + 1, 10):
        steps, rows = range(first, min(first + 10, longest + 1)), []
        for model, title in titles.items():
            cells = [f"{steps[0]}-{steps[-1]}", title]
            for metric in ("me", "mae", "coverage", "interval_score"):
                own = by_horizon.where(model=model, metric=f"life_expectancy_{metric}")
                cells.append(number(fmean(own.value(horizon=step) for step in steps)))
            rows.append(TableRow(cells))
        groups.append(rows)
    header = ["Horizons", "Model", "Mean error", "MAE", f"{level:g}% coverage", "Interval score"]
    caption = f"The errors of life expectancy at {_age(at)}."
    note = "They are in years. A negative mean error says that people outlived the forecast."
    return [Table("life-expectancy", caption, header, groups, 2, note)]


def _figure(pooled: Results, level: float) -> Figure:
    def by_horizon(metric: str) -> list[Line]:
        return model_lines(pooled.where(table="by-horizon", metric=metric), "horizon")

    floor = series("noise floor", pooled.where(table="by-horizon", metric="noise_floor"), "horizon")
    horizons = pooled.distinct("horizon")
    nominal = Line("", horizons, [level / 100] * len(horizons), style="dashed")
    by_age = Results(sorted(pooled.where(table="by-age").rows, key=lambda row: row.age or 0))
    panels = [
        Panel(
            "Error by horizon",
            "Horizon",
            "ISE",
            [*by_horizon("ise"), floor._replace(style="dotted")],
            True,
        ),
        Panel("Error by age", "Age", "MSE of the log rate", model_lines(by_age, "age"), True),
    ]
    if lines := by_horizon("life_expectancy_mae"):
        panels.append(Panel("Life expectancy", "Horizon", "Mean absolute error (years)", lines))
    if lines := by_horizon("coverage"):
        panels.append(Panel(f"{level:g}% intervals", "Horizon", "Share covered", [*lines, nominal]))
    caption = "The errors of each model, and the coverage of its intervals."
    return Figure("errors", caption, panels, 2)


def _horizon_tables(
    pooled: Results, titles: dict[str, str], tests: _Tests, several: bool
) -> list[Table]:
    by_horizon = pooled.where(table="by-horizon")
    horizons = sorted(by_horizon.distinct("horizon"))
    if len(horizons) > 10:
        horizons = sorted({horizons[round(i * (len(horizons) - 1) / 9)] for i in range(10)})
    errors = []
    for model, title in titles.items():
        values = [
            by_horizon.value(population="", model=model, metric="ise", horizon=h) for h in horizons
        ]
        errors.append(TableRow([title, *map(number, values)]))
    header = ["Horizon", *map(str, horizons)]
    tables = [Table("by-horizon", "ISE by horizon.", header, [errors])]
    if tests:
        rows = [
            TableRow([title, *(_tested(tests.get((model, h), []), several) for h in horizons)])
            for model, title in titles.items()
        ]
        caption = "Diebold-Mariano p-values against the best model."
        if several:
            caption = (
                "The populations in which a model differs significantly from the best one there, "
                "by the Diebold-Mariano test at the 5% level."
            )
        note = "A dash marks the best model, or a horizon with too few origins for a test."
        tables.append(Table("significance", caption, header, [rows], note=note))
    return tables


def _tested(p_values: list[float], several: bool) -> str:
    if p_values and several:
        return f"{sum(each < 0.05 for each in p_values)} of {len(p_values)}"
    return number(p_values[0] if p_values else math.nan, ".3f")


def _by_population(
    results: Results, titles: dict[str, str], populations: list[tuple[str, str]]
) -> Table:
    errors = results.where(table="ranking", metric="ise")
    rows = []
    for name, sex in populations:
        values = [errors.value(population=name, sex=sex, model=model) for model in titles]
        rows.append(TableRow([name, sex, *map(number, values)]))
    legend = "; ".join(f"{rank}: {title}" for rank, title in enumerate(titles.values(), 1))
    header = ["Population", "Sex", *(str(rank) for rank in range(1, len(titles) + 1))]
    return Table(
        "by-population",
        "Mean ISE by population, for each ranked model.",
        header,
        [rows],
        2,
        f"The columns are the models, by their rank. {legend}.",
    )


def _failures(failures: list[Row]) -> Table:
    counts = Counter((row.population, row.sex, row.model) for row in failures)
    reasons = {(row.population, row.sex, row.model): row.full_note for row in reversed(failures)}
    rows = [TableRow([*key, str(count)], span=reasons[key]) for key, count in counts.items()]
    header = ["Population", "Sex", "Model", "Fits", "First reason"]
    return Table(
        "failures",
        "Fits that gave no forecast.",
        header,
        [shortened(rows, "in results.csv")],
        labels=5,
    )
