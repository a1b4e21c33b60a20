"""The Kalman filter. Members that differ only in their trends share its covariance and its gain.

One pass gives every member's forecast from every origin.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from scipy.linalg import blas, lapack

from harness.arrays import Floats, Ints
from harness.data.counts import known_counts
from harness.data.surface import Surface
from harness.life.closure import group_middles
from harness.models.ensemble.shocks import ShockRule, Shocks
from harness.models.ensemble.state_space import StateSpaceModel
from harness.models.ensemble.trends import CONVERGENCE, Trend, Trends

# Below about this many deaths a log rate is too rough to linearise the likelihood at.
_TRUSTED_DEATHS = 10.0
# No count is exact to better than a few parts in a thousand.
_COUNTING_ERROR = 0.003
# The first guess is infants' mortality, a constant and a logistic, scaled to some years' deaths.
_INFANT_RATE, _INFANT_DECAY, _BACKGROUND_RATE = 0.02, 3, 5e-4
_INVERSE_PLATEAU, _LOGIT_AT_BIRTH, _GOMPERTZ_SLOPE, _FIRST_YEARS = 1.2, -9.7, 0.095, 3


@dataclass(frozen=True)
class Filtered:
    """What was known at the end of each year, and the `covariance` of the last year's state.

    `states` and `departures` are years x rows x members. The `usual` trend and a shock's `excess`
    are years x ages.
    """

    model: StateSpaceModel
    covariance: Floats
    states: Floats
    usual: Floats
    departures: Floats
    excess: Floats

    def curves(self) -> Floats:
        """Members x ages x years, without any excess."""
        return self.model.curve(self.states.transpose(1, 2, 0)).swapaxes(0, 1)

    def forecasts(self, origins: Ints, horizon: int) -> Floats:
        """Members x origins x ages x horizon, without any excess."""
        model, members = self.model, self.states.shape[2]
        states, departures = (_columns(each[origins]) for each in (self.states, self.departures))
        usual = np.tile(self.usual[origins].T, members)
        curves = np.empty((horizon, *usual.shape))
        for curve in curves:
            model.advance(states, usual + departures)
            departures *= (1 - CONVERGENCE) ** model.step
            curve[:] = model.curve(states)
        return curves.reshape(horizon, len(usual), members, -1).transpose(2, 3, 1, 0).copy()


def _columns(by_year: Floats) -> Floats:
    """A column for each member and year."""
    return by_year.transpose(1, 2, 0).reshape(by_year.shape[1], -1).copy()


def run(
    model: StateSpaceModel, surface: Surface, trends: Sequence[Trend], rule: ShockRule
) -> Filtered:
    """Each year's likelihood is raised to its weight. Cells with no exposure carry none."""
    deaths, exposures = known_counts(surface)
    expected, shocks = Trends(trends, surface), Shocks(rule, surface.step)
    states = np.zeros((len(model.first_covariance), len(trends)))
    states[model.level] = _first_guess(group_middles(surface.ages), deaths, exposures)[:, None]
    covariance = model.first_covariance.copy()
    years: list[_Year] = []
    for year, counts in enumerate(map(_Counts, deaths.T, exposures.T, surface.weights.tolist())):
        if years:
            last = years[-1]
            if shocks.has_become_the_level():
                states[model.level] += last.excess[:, None]
            model.advance(states, last.usual[:, None] + last.departures)
            covariance = model.spread(covariance)
        excess = _update(model, states, covariance, counts, shocks, rule.lasts)
        usual, departures = expected.after(year, model.curve(states))
        years.append(_Year(states.copy(), usual, departures, excess))
    return Filtered(model, covariance, *map(np.array, zip(*years)))


class _Year(NamedTuple):
    states: Floats
    usual: Floats
    departures: Floats
    excess: Floats


class _Counts(NamedTuple):
    deaths: Floats
    exposures: Floats
    weight: float


def _update(
    model: StateSpaceModel,
    states: Floats,
    covariance: Floats,
    counts: _Counts,
    shocks: Shocks,
    shocks_last: bool,
) -> Floats:
    """Takes in a year's deaths, in place, and gives the part of their log rates that is excess."""
    curves = model.curve(states)
    excess = np.zeros(len(curves))
    if not counts.weight:
        shocks.size(0.0)
        return excess
    observed, precision = _linearised(curves[:, 0], counts)
    innovations, linked = observed[:, None] - curves, model.curve(covariance)
    spread = model.curve(linked.T).T
    total: Floats = spread + model.shock
    total.flat[:: len(total) + 1] += 1 / precision + _COUNTING_ERROR**2
    by_age = precision if shocks_last else lapack.dposv(total, np.ones(len(total)))[1]
    size = shocks.size(float(by_age @ innovations[:, 0]) / math.sqrt(by_age @ total @ by_age))
    if size or counts.weight < 1:
        total = spread + (total - spread + size * model.great_shock) / counts.weight
    root, failed = lapack.dpotrf(total.T, lower=True, clean=False, overwrite_a=True)
    if failed:
        raise np.linalg.LinAlgError("the covariance is not positive definite")
    gain, whitened = _whitened(root, linked), _whitened(root, innovations)
    if size and shocks_last:
        excess = size * model.great_shock @ lapack.dpotrs(root, innovations[:, 0], lower=True)[0]
    states += gain.T @ whitened
    covariance -= gain.T @ gain
    return excess


def _whitened(root: Floats, columns: Floats) -> Floats:
    """The inverse of a lower triangle, times `columns`. Transposed, BLAS needs no copy of them."""
    return np.asarray(blas.dtrsm(1.0, root, columns.T, side=1, lower=True, trans_a=True).T)


def _linearised(curve: Floats, counts: _Counts) -> tuple[Floats, Floats]:
    """The Poisson likelihood as a normal one of the log rates: its mean and its precision.

    It is expanded at a point between the predicted and the observed rate.
    """
    expected = np.maximum(counts.exposures * np.exp(curve), 1e-9)
    ratio = (counts.deaths + _TRUSTED_DEATHS) / (expected + _TRUSTED_DEATHS)
    precision = expected * ratio
    return curve + np.log(ratio) + counts.deaths / precision - 1, precision


def _first_guess(ages: Floats, deaths: Floats, exposures: Floats) -> Floats:
    """A generic curve of log rates, raised or lowered to give the first years' total deaths."""
    senescent = 1 / (_INVERSE_PLATEAU + np.exp(-_LOGIT_AT_BIRTH - _GOMPERTZ_SLOPE * ages))
    generic = _INFANT_RATE * np.exp(-_INFANT_DECAY * ages) + _BACKGROUND_RATE + senescent
    first = np.flatnonzero(deaths.any(axis=0))[:_FIRST_YEARS]
    return np.asarray(
        np.log(generic * deaths[:, first].sum() / np.sum(generic @ exposures[:, first]))
    )
