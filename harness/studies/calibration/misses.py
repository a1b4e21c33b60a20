"""One replication: a model is fitted to a world's past, and its intervals meet the future."""

import warnings
from typing import Any, NamedTuple

import numpy as np

from harness.actuarial.measures import annuity_value, expectancy
from harness.actuarial.valuation import Question, answers
from harness.arrays import Floats
from harness.data.surface import Surface
from harness.errors import DataWarning, FitError
from harness.life.annuity import Annuity
from harness.models import registry
from harness.models.base import Model
from harness.models.calibration import (
    DEFAULT,
    DERIVED,
    LEVEL,
    OBSERVED_RATES,
    UNDERLYING_RATES,
    WITH_REFERENCE,
)
from harness.models.forecast import Forecast, future_of, log_interval
from harness.models.relative.model import Relative
from harness.studies.calibration import world

# So few add about a quarter of a point to each tail.
PATHS = 300


class Replication(NamedTuple):
    """A model is given the `past`, and perhaps the `reference`; the rest is kept from it."""

    past: Surface
    reference: Surface
    future: Surface
    rates: Floats
    path_seed: int


def draw_replication(seed: int, number: int, lives: int) -> Replication:
    """Every size meets the same worlds, and every model the same deaths."""
    shared = np.random.default_rng([seed, number])
    rates, reference_rates = world.draw_world(shared)
    reference = world.count_deaths(reference_rates, world.PAST_YEARS, world.REFERENCE_LIVES, shared)
    own = np.random.default_rng([seed, number, lives])
    past = world.count_deaths(rates, world.PAST_YEARS, lives, own)
    future = world.count_deaths(rates, world.TEST_YEARS, lives, own)
    return Replication(past, reference, future, rates, int(own.integers(2**31)))


def replicate(name: str, seed: int, number: int, lives: int) -> dict[str, Any]:
    """For each measure, its shares below and above x the test years.

    A model that cannot be fitted raises its error. One that cannot forecast a lifetime gives the
    shares of its rates, and its `failure`.
    """
    replication = draw_replication(seed, number, lives)
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", DataWarning)  # a model is judged whether it warns or not
        fit = _model(name, replication).fit(replication.past)
        forecast = fit.forecast(world.TEST_YEARS.size, LEVEL)
        found: dict[str, Any] = _of_rates(forecast, replication)
        try:
            return found | _of_derived(forecast, replication)
        except FitError as error:
            return found | {"failure": str(error)}


def _model(name: str, replication: Replication) -> Model:
    if name == WITH_REFERENCE:
        return Relative(replication.reference, DEFAULT)
    return registry.model(name)


def _of_rates(forecast: Forecast, replication: Replication) -> dict[str, Floats]:
    assert forecast.risk_sd is not None
    underlying = np.log(world.in_counted_cells(replication.rates, world.TEST_YEARS))
    limits = log_interval(forecast.log_rates, forecast.risk_sd, None, LEVEL)
    rates = replication.future.rates
    with_a_death = np.where(rates > 0, rates, np.nan)
    return {
        UNDERLYING_RATES: shares_outside(underlying, *limits),
        OBSERVED_RATES: shares_outside(with_a_death, *forecast.interval()),
    }


def _of_derived(forecast: Forecast, replication: Replication) -> dict[str, Floats]:
    """From one pass over the paths, as in the `forecast` command."""
    age = world.VALUED_AGE
    measures = [
        expectancy(age, "period", "andreev-kingkade"),
        expectancy(age, "cohort", "andreev-kingkade"),
        annuity_value(age, Annuity(world.INTEREST)),
    ]
    questions = [Question.of(measure, LEVEL, paths=PATHS) for measure in measures]
    given = answers([future_of(forecast, "kannisto")], questions, replication.path_seed)
    period = replication.future.life_expectancy(age)["life_expectancy"].to_numpy()
    outcomes = [period, *world.cohort_values(replication.rates)]
    found = {}
    for name, outcome, (table, _) in zip(DERIVED, outcomes, given):
        # A model that cannot follow the later cohorts leaves them out.
        limits = table.set_index("year").reindex(world.TEST_YEARS)[["lower", "upper"]]
        found[name] = shares_outside(outcome[None], *limits.to_numpy().T)
    return found


def shares_outside(outcomes: Floats, lower: Floats, upper: Floats) -> Floats:
    """Below and above x years, of ages x years. A year with no outcome or no limits is NaN."""
    judged = np.sum(~np.isnan(outcomes + lower + upper), axis=0)
    missed = np.array([np.sum(outcomes < lower, axis=0), np.sum(outcomes > upper, axis=0)])
    return np.asarray(missed / np.where(judged > 0, judged, np.nan))
