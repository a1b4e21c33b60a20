"""The rows of a comparison: scores by origin, horizon and age, a ranking, and tests."""

import math
from collections.abc import Iterator, Sequence
from typing import Any, NamedTuple

import numpy as np

from harness.arrays import Floats, Mask
from harness.evaluation import scores
from harness.evaluation.confidence_set import FEWEST_UNITS, confidence_rows
from harness.evaluation.trials import Trial
from harness.life.closure import Closure
from harness.results.table import KEY, OK, Results, Row, Rows, provenance_of

# Averaged over populations by their geometric mean, so that small, noisy ones do not dominate.
_GEOMETRIC = ("ise", "deviance", "noise_floor", "interval_score", "crps")


class Scoring(NamedTuple):
    """The `level` of the intervals, and the life expectancy that is scored."""

    level: float
    closure: Closure = Closure()
    age: int | None = None


def population_rows(trials: Sequence[Trial], scoring: Scoring) -> Iterator[Row]:
    """Summaries use the origins at which every ranked model succeeded, so that they compare."""
    for trial in trials:
        yield from _by_origin(trial)
    ranked = [trial for trial in trials if trial.succeeded().mean() > 0.5]
    if not ranked or not (common := np.all([trial.succeeded() for trial in ranked], axis=0)).any():
        return
    surface, (_, _, horizon) = ranked[0].surface, ranked[0].mean.shape
    origins = np.array(ranked[0].origins)[common].tolist()
    note = "" if common.all() else f"at the {len(origins)} origins where no ranked model failed"
    losses = {trial.model: scores.ise(trial)[common] for trial in ranked}
    order = sorted(losses, key=lambda model: float(scores.mean(losses[model])))
    for trial in ranked:
        rows = [*_summaries(trial, common, scoring)]
        rows.append(Row(table="ranking", metric="rank", value=order.index(trial.model) + 1))
        if trial.model != order[0]:
            rows += _tests(losses[trial.model] - losses[order[0]], origins, surface.step)
        yield from (trial.row(row.but(note=note), row.value, origins) for row in rows)
    if surface.exposures is not None:
        floor = scores.noise_floor(surface, origins, horizon)
        for row in _averages("noise_floor", scores.sum_over_ages(floor)):
            yield row.but(population=surface.name, sex=surface.sex)


def _by_origin(trial: Trial) -> Iterator[Row]:
    for origin, errors in zip(trial.origins, scores.ise(trial)):
        template = Row(table="by-origin", origin=origin, metric="ise")
        if origin in trial.failures:
            yield trial.row(template, math.nan, [origin])
        for step in np.flatnonzero(~np.isnan(errors)).tolist():
            yield trial.row(template.but(horizon=step + 1), errors[step], [origin])


def _summaries(trial: Trial, common: Mask, scoring: Scoring) -> Iterator[Row]:
    level, closure, at = scoring
    in_years = scores.life_expectancy_errors(trial, closure, at)
    width, missed_by = scores.expectancy_width_and_miss(trial, closure, at)
    measures = {
        "ise": scores.ise(trial),
        "deviance": scores.mean(scores.deviance(trial), axis=1),
        "mae": scores.mean(np.abs(trial.errors), axis=1),
        "life_expectancy_mae": np.abs(in_years),
        "life_expectancy_me": in_years,
        "coverage": scores.mean(scores.covered(trial, level), axis=1),
        "coverage_80": scores.mean(scores.covered(trial, 80), axis=1),
        "interval_score": scores.mean(scores.interval_score(trial, level), axis=1),
        "crps": scores.mean(scores.crps(trial), axis=1),
        "life_expectancy_coverage": scores.held(missed_by),
        "life_expectancy_interval_score": scores.penalised(width, missed_by, level),
    }
    for metric, values in measures.items():
        yield from _averages(metric, values[common])
    by_age = scores.mean(trial.errors[common] ** 2, axis=(0, 2))
    for age, value in zip(trial.surface.ages.tolist(), by_age.tolist()):
        if not math.isnan(value):
            yield Row(table="by-age", age=age, metric="mse", value=value)


def _averages(metric: str, values: Floats) -> Iterator[Row]:
    """Of origins x horizon: overall, and for each horizon."""
    if not np.isnan(values).all():
        yield Row(table="ranking", metric=metric, value=float(scores.mean(values)))
    for step, value in enumerate(scores.mean(values, axis=0).tolist(), 1):
        if not math.isnan(value):
            yield Row(table="by-horizon", horizon=step, metric=metric, value=value)


def _tests(differences: Floats, origins: list[int], years_a_step: int) -> Iterator[Row]:
    """Against the best model, at each horizon that has enough origins."""
    spacing = min(np.diff(origins), default=years_a_step) / years_a_step
    for step, values in enumerate(differences.T, 1):
        p_value = scores.diebold_mariano(values[~np.isnan(values)], math.ceil(step / spacing))
        if not math.isnan(p_value):
            yield Row(table="by-horizon", horizon=step, metric="dm_p_value", value=p_value)


def pooled_rows(rows: Rows, baseline: str | None, step: int) -> list[Row]:
    """Means over the populations, with population and sex left empty, and ratios to a baseline.

    Only the populations in which every pooled model is ranked count; a model is pooled if it is
    ranked in more than half of them.
    """
    overall = Results(r for r in rows if (r.table, r.metric, r.status) == ("ranking", "ise", OK))
    ranked_in = {
        model: {(row.population, row.sex) for row in overall.where(model=model).rows}
        for model in overall.distinct("model")
    }
    everywhere = set().union(*ranked_in.values())
    models = [model for model in ranked_in if 2 * len(ranked_in[model]) > len(everywhere)]
    shared = everywhere.intersection(*(ranked_in[model] for model in models))
    means: dict[tuple[Any, ...], _Mean] = {}
    for row in rows:
        wanted = row.model in ("", *models) and row.metric not in ("rank", "dm_p_value")
        summary = row.table != "by-origin" and row.status == OK
        if wanted and summary and (row.population, row.sex) in shared:
            place: Any = (row.study, row.table, "", "", *row[KEY.index("model") : len(KEY)])
            if place not in means:
                means[place] = _Mean(Row(*place))
            means[place].add(row)
    pooled = [each.row() for each in means.values()]
    errors = sorted(
        Results(pooled).where(table="ranking", metric="ise").rows, key=lambda r: r.value
    )
    pooled += [row.but(metric="rank", value=float(rank)) for rank, row in enumerate(errors, 1)]
    if not errors:
        return pooled
    few = len({name for name, _ in shared}) < FEWEST_UNITS  # and so the origins will be needed
    pooled += confidence_rows(rows if few else overall.rows, errors, shared, step)
    baseline = baseline or errors[0].model
    references = Results(overall.rows + errors)
    for row in references.rows:
        reference = references.value(population=row.population, sex=row.sex, model=baseline)
        if reference > 0:
            note = "; ".join(filter(None, [row.note, f"to {baseline}"]))
            pooled.append(row.but(metric="ratio", value=row.value / reference, note=note))
    return pooled


class _Mean:
    """Of the rows that are added, with every label that any of them has."""

    def __init__(self, key: Row) -> None:
        self._key, self._sum, self._count = key, 0.0, 0
        self._geometric = key.metric in _GEOMETRIC or key.table == "by-age"

    def add(self, row: Row) -> None:
        self._sum += math.log(max(row.value, 1e-300)) if self._geometric else row.value
        self._count += 1
        if row.provenance or row.in_sample:
            in_sample = self._key.in_sample or row.in_sample
            self._key = self._key.but(
                provenance=provenance_of([self._key, row]), in_sample=in_sample
            )

    def row(self) -> Row:
        mean = self._sum / self._count
        return self._key.but(value=math.exp(mean) if self._geometric else mean)
