"""Base tables and annuities against MortalityTables, on a Lee-Carter forecast's improvements."""

from collections.abc import Iterator
from typing import Any

import numpy as np

import rbridge
from harness.arrays import Floats
from harness.data.surface import Surface
from harness.errors import NoDataError
from harness.life.closure import LAST_TRUSTED_AGE, OLDEST_AGE
from harness.life.lifetable import covers_old_age
from harness.models.forecast import Forecast
from harness.models.lee_carter import LeeCarter
from harness.validation.parity.check import Check, largest_gap, last_years, require
from rbridge import installation

_NAME, _MODEL = "annuity", LeeCarter(adjust="none")
_AGE, _SPOUSE_AGE, _INTEREST, _LOADING = 65, 62, 3, 95
_YEARS_USED, _YEARS_SINCE_BASE, _PATHS, _TERM = 30, 4, 100, 15
_KINDS: dict[str, dict[str, Any]] = {
    "level": {},
    "deferred": {"defer": 5, "term": _TERM},
    "escalating": {"escalation": 2},
    "reversionary": {"reversion": 50, "spouse_age": _SPOUSE_AGE},
}
_AGES = np.arange(_SPOUSE_AGE, OLDEST_AGE)
# Makeham's law, as in the Illustrative Life Table of Bowers and others (1997).
_BASE = np.minimum(1 - np.exp(-0.0007 - 0.0000524 * 10 ** (0.04 * _AGES)), 0.5)


def annuity(surface: Surface) -> Iterator[Check]:
    if problem := installation.problem(installation.MORTALITY_TABLES):
        raise NoDataError(problem)
    if surface.ages[0] > _SPOUSE_AGE or not covers_old_age(surface.ages, False):
        raise NoDataError(f"annuities need ages from {_SPOUSE_AGE} to 80 or over")
    old = last_years(surface, _YEARS_USED).select(ages=(_SPOUSE_AGE, LAST_TRUSTED_AGE))
    require(_MODEL, old)
    fit, base_year = _MODEL.fit(old), int(old.years[-1]) - _YEARS_SINCE_BASE
    scale = fit.forecast(_AGES.size + 1, None).converging(1).improvements(base_year=base_year)
    improvements = scale["improvement"].to_numpy().reshape(-1, _AGES.size + 1).T[:-1]
    ours = fit.forecast(1, None).converging(1).rebased(dict(zip(_AGES, _BASE)), base_year, _LOADING)
    table = {"base": _BASE, "ages": _AGES, "base_year": base_year, "loading": _LOADING}

    def cohort(age: int) -> Floats:
        asked = {"improvements": improvements, "age": age, "year": int(ours.years[0])}
        return np.append(rbridge.call("cohort_on_base_table", **table, **asked)["value"], 1)

    q, spouse_q = cohort(_AGE), cohort(_SPOUSE_AGE)
    gap = largest_gap(ours.cohort_life_table(_AGE)["qx"].to_numpy(), q)
    yield Check(_NAME, "a cohort's q, from a loaded base table", gap, 1e-10)
    terms = {name: value for each in _KINDS.values() for name, value in each.items()}
    del terms["spouse_age"]
    theirs = rbridge.call("annuities", q=q, spouse_q=spouse_q, interest=_INTEREST, **terms)
    for kind, own_terms in _KINDS.items():
        values = ours.annuity(_AGE, _INTEREST, **own_terms)["annuity"].to_numpy()
        yield Check(_NAME, f"{kind} annuity", largest_gap(values, theirs[kind]), 1e-9)
    yield _limits(fit.forecast(_TERM))


def _limits(forecast: Forecast) -> Check:
    """Of a temporary annuity, which stays within the ages of the paths."""
    rates = forecast.simulate(_PATHS).rates[:, _AGE - _SPOUSE_AGE :].diagonal(axis1=1, axis2=2)
    asked = {"interest": _INTEREST, "percents": [2.5, 97.5]}
    theirs = rbridge.call("annuity_quantiles", rates=rates.T.copy(), **asked)["value"]
    ours = forecast.annuity(_AGE, _INTEREST, term=_TERM, paths=_PATHS)[["lower", "upper"]]
    return Check(_NAME, "intervals", largest_gap(ours.to_numpy()[0], theirs), 1e-9)
