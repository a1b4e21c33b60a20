"""How a forecast's errors move together, over ages and through time."""

from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from harness.arrays import Floats
from harness.data.counts import latest_exposures
from harness.data.noise import log_count_moments
from harness.data.surface import Surface

RECENT_YEARS = 50
# A model of observed rates cannot tell noise from change, so this much is always left to the risk.
_MOST_NOISE = 0.75
_TINY = 1e-300
# Odd, and far longer than any draw: streams a power of two apart would be correlated.
_STREAM_LENGTH = 0x9E3779B97F4A7C15F39CC0605CEDC835


class Dynamics(NamedTuple):
    """`draw(random, count)` gives errors of the log risk, paths x ages x years, in units of the
    forecast's `sd`. `noise` is the share of the variance that observing a rate adds to them.
    """

    draw: Callable[[np.random.Generator, int], Floats]
    noise: Floats

    def first_ages(self, count: int) -> "Dynamics":
        return Dynamics(lambda *request: self.draw(*request)[:, :count], self.noise[:count])

    def after(self, years: int) -> "Dynamics":
        return Dynamics(lambda *request: self.draw(*request)[..., years:], self.noise[:, years:])


class Source(NamedTuple):
    """Linear processes, a row each.

    `impulses` are a shock's effects 0, 1, ... years on. What they leave of `variance` is one
    lasting error, such as that of a drift. The processes reach the ages through `loadings`; or
    there is one for each age. Their shocks go together as those in `past` did, and so do those of
    two sources whose `past` has the same years, if they are drawn from the same seed.
    """

    impulses: Floats
    variance: Floats
    loadings: Floats | None = None
    past: Floats | None = None

    def variance_by_age(self) -> Floats:
        return self.variance if self.loadings is None else self.loadings**2 @ self.variance

    def draw(self, random: np.random.Generator, count: int) -> Floats:
        """Ages x paths x years."""
        rows, horizon = self.impulses.shape
        if self.past is None:
            shocks = random.standard_normal((rows, count * (horizon + 1)))
        else:
            mixing = _directions(self.past)
            shocks = mixing @ random.standard_normal((mixing.shape[1], count * (horizon + 1)))
        shocks = shocks.reshape(rows, count, -1)
        carried = np.cumsum(self.impulses**2, axis=1)
        lasting = np.sqrt(np.maximum(self.variance - carried, 0))
        shrink = np.sqrt(np.minimum(self.variance / np.maximum(carried, _TINY), 1))
        processes = shocks[:, :, :1] * lasting[:, None]
        for row in range(rows):
            processes[row] += shocks[row, :, 1:] @ (responses(self.impulses[row]) * shrink[row])
        loaded = processes if self.loadings is None else np.tensordot(self.loadings, processes, 1)
        return np.asarray(loaded)


def responses(impulses: Floats) -> Floats:
    """The effect of each year's shock (a row) in each year."""
    padded = np.append(np.zeros(impulses.size - 1), impulses)
    return np.array(sliding_window_view(padded, impulses.size)[::-1])


def linear(sd: Floats, noise: Floats, *sources: Source) -> Dynamics:
    """The last source is scaled to what the others and the `noise` leave of the variance."""
    *shared, last = sources
    others = sum((source.variance_by_age() for source in shared), np.zeros_like(sd))
    own = np.maximum(sd**2 - noise - others, 0)
    scale = np.sqrt(own / np.maximum(last.variance_by_age(), _TINY))[:, None]
    per_sd = 1 / np.maximum(sd, 1e-100)

    def draw(random: np.random.Generator, count: int) -> Floats:
        errors = last.draw(random, count) * scale
        for source in shared:
            errors += source.draw(random, count)
        return np.asarray(errors.swapaxes(0, 1) * per_sd)

    return Dynamics(draw, np.clip(1 - (own + others) * per_sd**2, 0, 1))


def combined(sd: Floats, *parts: tuple[Floats, Dynamics]) -> Dynamics:
    """Independent errors, each at its own size. What they leave of `sd` is noise."""

    def draw(random: np.random.Generator, count: int) -> Floats:
        return np.asarray(sum(part.draw(random, count) * size for size, part in parts) / sd)

    return Dynamics(draw, np.clip(1 - sum(size**2 for size, _ in parts) / sd**2, 0, 1))


def apart(shared: Dynamics, member: int) -> Dynamics:
    """Populations with one seed share these errors. What is drawn afterwards is each one's own."""

    def draw(random: np.random.Generator, count: int) -> Floats:
        errors = shared.draw(random, count)
        stream: Any = random.bit_generator
        stream.advance((member + 1) * _STREAM_LENGTH)
        return errors

    return Dynamics(draw, shared.noise)


def implied_noise(surface: Surface, log_rates: Floats, sd: Floats) -> Floats:
    """The part of the variance that is chance, for a model that was fitted to observed rates."""
    if surface.exposures is None:
        return np.zeros_like(sd)
    return np.minimum(poisson_noise(surface, log_rates), _MOST_NOISE * sd**2)


def poisson_noise(surface: Surface, log_rates: Floats) -> Floats:
    """The variance of an observed log rate, if the latest exposures last."""
    expected = latest_exposures(surface)[:, None] * np.exp(np.minimum(log_rates, 50))
    return log_count_moments(expected)[1]


def misfit(residuals: Floats, variance: Floats) -> Source:
    """What a model leaves at each age, as an AR(1) with this `variance` in the years ahead."""
    earlier, later = np.nan_to_num(residuals[:, :-1]), np.nan_to_num(residuals[:, 1:])
    memory = np.sum(earlier * later, axis=1) / np.maximum(np.sum(earlier**2, axis=1), _TINY)
    memory = np.clip(memory, 0, 0.99)[:, None]
    shocks = later - memory * earlier
    impulses = np.sqrt(np.mean(shocks**2, axis=1, keepdims=True)) * memory ** np.arange(
        variance.shape[1]
    )
    return Source(impulses, variance, past=shocks)


def random_walks(past: Floats, sd: Floats, factors: Floats | None) -> Dynamics:
    """For a forecast that says no more than its `sd` and `factors`: errors that accumulate.

    What the factors leave is correlated across ages as the yearly changes in the `past` were.
    """
    factors = np.zeros((0,) + sd.shape) if factors is None else factors
    shares = factors / np.maximum(sd, 1e-100)
    own = np.sqrt(np.maximum(1 - np.sum(shares**2, axis=0), 0))
    directions = _directions(np.diff(past, axis=1))
    loadings = np.concatenate([shares, directions.T[:, :, None] * own]).transpose(2, 1, 0)
    horizon, _, sources = loadings.shape

    def draw(random: np.random.Generator, count: int) -> Floats:
        walks = random.standard_normal((horizon, sources, count)).cumsum(axis=0)
        walks /= np.sqrt(np.arange(1, horizon + 1))[:, None, None]
        return np.asarray((loadings @ walks).T)

    return Dynamics(draw, np.zeros_like(sd))


def _directions(past: Floats) -> Floats:
    """Unit rows whose products are the correlations of the recent years."""
    recent = np.nan_to_num(past[:, -RECENT_YEARS:]) if past.size else np.zeros((len(past), 1))
    centred = recent - recent.mean(axis=1, keepdims=True) + 1e-12
    return np.asarray(centred / np.linalg.norm(centred, axis=1, keepdims=True))
