"""The log ratio of a population's rates to those expected of it: a Gaussian process.

    log ratio(x, t) = curve(x) + trend(x) (t - last year) + a random walk back from the last year

Each part is smooth in age, and is held to zero except as far as the deaths show otherwise.
"""

import itertools
from dataclasses import dataclass, replace
from functools import lru_cache
from typing import NamedTuple

import numpy as np

from harness.arrays import Floats
from harness.models.dynamics import Source
from harness.seeds import Seed
from harness.timeseries.covariance import matern, principal_root

# Each pair is a standard deviation of the log ratio, and its length scale in years of age.
_CURVE = ((0.2, 30.0), (0.04, 10.0))
_TREND = ((0.003, 40.0),)
_WALK = ((0.012, 60.0), (0.012, 8.0))
# The level, infants and an open age stand apart; a single cell differs by itself.
_LEVEL, _APART, _ROUGHNESS = 0.3, 0.1, 0.02
# Populations differ most among the young, and little among the very old.
_PROFILE = ((25, 55, 100), (1.4, 1.0, 0.7))
_TREND_AUTOCORRELATION, _TREND_LASTS = 0.9, 20
# The deaths also say how far to trust the sizes above: each may be so many times as large.
_SCALES, _SCALE_ODDS = (0.5, 1.0, 2.0), (0.25, 0.5, 0.25)
_WALK_SHAPES = 5
# Newton's method stops once no log ratio moves by this much.
_CONVERGED, _MOST_STEPS = 1e-4, 50


class _Bases(NamedTuple):
    """Ages x parameters, each parameter standard normal. The first of `curve` is the level.

    `unknown` is the part of the curve of which the data's own ages tell nothing.
    """

    ages: Floats
    curve: Floats
    trend: Floats
    walk: Floats
    unknown: Floats


@dataclass(frozen=True, eq=False)
class Ratio:
    """The mean and a root of the covariance of the curve's and the trend's parameters.

    `volatility` is the estimated scale of the trend and the walk.
    """

    bases: _Bases
    mean: Floats
    root: Floats
    volatility: float

    def design(self, years: Floats) -> Floats:
        """Ages x `years` after the last x parameters. The trend fades."""
        carried = (
            _TREND_AUTOCORRELATION
            * (1 - _TREND_AUTOCORRELATION**years)
            / (1 - _TREND_AUTOCORRELATION)
        )
        curve = np.repeat(self.bases.curve[:, None], years.size, axis=1)
        return np.concatenate([curve, self.bases.trend[:, None] * carried[:, None]], axis=2)

    def at(self, ages: Floats) -> "Ratio":
        """At other ages, by the process's own prediction from those that were fitted."""
        own, profile = self.bases, np.interp(ages, *_PROFILE)

        def carried(parts: tuple[tuple[float, float], ...]) -> Floats:
            basis = _root(_kernel(own.ages, own.ages, parts))
            return np.asarray(_kernel(ages, own.ages, parts) @ basis / np.sum(basis**2, axis=0))

        smooth, curve = carried(_CURVE), np.zeros((ages.size, own.curve.shape[1]))
        curve[:, 0], curve[:, 1 : 1 + smooth.shape[1]] = _LEVEL, smooth
        unknown = _root(_kernel(ages, ages, _CURVE) - smooth @ smooth.T)
        parts = (curve, carried(_TREND), carried(_WALK), unknown)
        return replace(self, bases=_Bases(ages, *(profile[:, None] * each for each in parts)))

    def errors(self, years: Floats, seed: Seed, count: int) -> Floats:
        """Of the log ratio, ages x `years` x paths. One seed gives one future at any ages."""
        loadings, unknown = self.design(years) @ self.root, self.bases.unknown
        errors = loadings @ seed.child(0).random().standard_normal((loadings.shape[2], count))
        normals = seed.child(1).random().standard_normal((unknown.shape[1], count))
        errors += (unknown @ normals)[:, None]
        for position, source in enumerate(self.sources(years)):
            errors += source.draw(seed.child(2, position), count)
        return np.asarray(errors)

    def sources(self, years: Floats) -> list[Source]:
        """What is yet to happen to the ratio: new trends, the walk, and each cell's own chance."""
        trend, walk = self.volatility * self.bases.trend, self.volatility * self.bases.walk
        spread = years * np.minimum(years, _TREND_LASTS) / 2
        drifting = np.outer(np.ones(trend.shape[1]), spread)
        steps = np.full((walk.shape[1], years.size), np.sqrt(years[0]))
        rough = np.full((len(walk), years.size), _ROUGHNESS)
        return [
            Source(0 * drifting, drifting, trend),
            Source(steps, np.cumsum(steps**2, axis=1), walk),
            Source(rough * (years == years[0]), rough**2),
        ]


def estimate(
    ages: Floats, open_ended: bool, years: Floats, deaths: Floats, expected: Floats, noise: Floats
) -> Ratio:
    """`years` count up to 0. `noise` is the variance of the log of what is `expected`."""
    bases = _bases(tuple(ages), open_ended)
    walks = np.minimum.outer(-years, -years)
    in_time = np.ones((years.size, 1)), years[:, None], _root(walks)[:, -_WALK_SHAPES:]
    design = np.hstack(
        [np.kron(*pair) for pair in zip((bases.curve, bases.trend, bases.walk), in_time)]
    )
    cells = (each.ravel() for each in (deaths, expected, noise + _ROUGHNESS**2))
    information, score = _linearised(design, *cells)
    curve, kept = bases.curve.shape[1], bases.curve.shape[1] + bases.trend.shape[1]
    means, covariances, evidence, volatilities = [], [], [], []
    for (shape, odds), (volatility, more_odds) in itertools.product(
        zip(_SCALES, _SCALE_ODDS), repeat=2
    ):
        scales = np.repeat([1, shape, volatility], [1, curve - 1, score.size - curve])
        precision = information + np.diag(scales**-2.0)
        covariance = np.linalg.inv(precision)
        mean = covariance @ score
        fit = (mean @ score - np.linalg.slogdet(precision)[1]) / 2 - np.log(scales).sum()
        means.append(mean[:kept])
        covariances.append(covariance[:kept, :kept] + np.outer(mean[:kept], mean[:kept]))
        evidence.append(fit + np.log(odds * more_odds))
        volatilities.append(volatility)
    posterior = np.exp(np.array(evidence) - max(evidence))
    posterior /= posterior.sum()
    mean = posterior @ means
    root = np.linalg.cholesky(np.tensordot(posterior, covariances, 1) - np.outer(mean, mean))
    return Ratio(bases, mean, root, float(np.sqrt(posterior @ np.square(volatilities))))


def _linearised(
    design: Floats, deaths: Floats, expected: Floats, extra: Floats
) -> tuple[Floats, Floats]:
    """The likelihood as a normal one about the mode: its information, and that times its centre."""
    mode = np.zeros(design.shape[1])
    for _ in range(_MOST_STEPS):
        fitted = expected * np.exp(design @ mode)
        dispersion = 1 + extra * fitted
        information = (design.T * (fitted / dispersion)) @ design
        slope = (deaths - fitted) / dispersion @ design
        score = slope + information @ mode
        step = np.linalg.solve(information + np.eye(mode.size), slope - mode)
        move = np.abs(design @ step).max()
        if move < _CONVERGED:
            break
        mode = mode + step / max(1, move)
    return information, score


@lru_cache(maxsize=8)
def _bases(middles: tuple[float, ...], open_ended: bool) -> _Bases:
    ages = np.array(middles)
    profile = np.interp(ages, *_PROFILE)

    def basis(parts: tuple[tuple[float, float], ...]) -> Floats:
        return np.asarray(profile[:, None] * _root(_kernel(ages, ages, parts)))

    alone = (ages < 1) | (ages == ages[-1]) & open_ended
    curve = np.column_stack([_LEVEL * profile, basis(_CURVE), _APART * np.eye(ages.size)[:, alone]])
    return _Bases(ages, curve, basis(_TREND), basis(_WALK), np.zeros((ages.size, 0)))


def _kernel(ages: Floats, others: Floats, parts: tuple[tuple[float, float], ...]) -> Floats:
    return np.asarray(sum(matern(ages, others, sd**2, scale) for sd, scale in parts))


def _root(covariance: Floats) -> Floats:
    """Each column starts above zero."""
    return principal_root(covariance, signed_by=np.eye(len(covariance))[0])
