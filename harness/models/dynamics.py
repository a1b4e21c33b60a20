"""How a forecast's errors move together, over ages and through time."""

import math
from collections.abc import Callable, Iterator
from typing import NamedTuple

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from harness.actuarial.modelled import Simulation
from harness.actuarial.observation import future_exposures
from harness.arrays import Floats
from harness.data.counts import latest_exposures
from harness.data.noise import log_count_moments
from harness.data.surface import Surface
from harness.models.paths import BATCH
from harness.seeds import Seed

RECENT_YEARS = 50
# A model of observed rates cannot tell noise from change, so this much is always taken as change.
_MOST_NOISE = 0.75
_TINY = 1e-300


class Dynamics(NamedTuple):
    """`draw(seed, count)` gives errors of the underlying log rates, as ages x years x paths.

    They belong to a forecast with this `sd`, of whose variance the chance in a year's deaths takes
    the share `noise`. An `underlying` forecast leaves that chance out on purpose.
    """

    draw: Callable[[Seed, int], Floats]
    sd: Floats
    noise: Floats
    underlying: bool = False

    def simulation(self, history: Surface) -> Simulation:
        """A model that cannot tell chance from change has all of both in its paths already."""

        def batches(count: int, seed: int) -> Iterator[Floats]:
            for index in range(math.ceil(count / BATCH)):
                yield self.draw(path_seed(seed, index), BATCH)

        exposures = future_exposures(history) if self.noise.any() else None
        return Simulation(batches, exposures, self.underlying)

    def part(self, ages: slice = slice(None), years: slice = slice(None)) -> "Dynamics":
        def draw(seed: Seed, count: int) -> Floats:
            return self.draw(seed, count)[ages, years]

        return Dynamics(draw, self.sd[ages, years], self.noise[ages, years], self.underlying)

    def scaled_to(self, sd: Floats) -> "Dynamics":
        """Any ages past its own err as its last does."""
        if np.array_equal(sd, self.sd):
            return self
        rows = np.minimum(np.arange(len(sd)), len(self.sd) - 1)
        scale = (sd / np.maximum(self.sd[rows], 1e-100))[:, :, None]

        def draw(seed: Seed, count: int) -> Floats:
            errors = self.draw(seed, count)
            return np.asarray((errors if len(errors) == rows.size else errors[rows]) * scale)

        return Dynamics(draw, sd, self.noise[rows], self.underlying)

    def apart(self, member: int) -> "Dynamics":
        """Populations with one seed share their errors, but not these."""
        return self._replace(draw=lambda seed, count: self.draw(seed.child(member), count))


def path_seed(seed: int, batch: int) -> Seed:
    return Seed(seed).child(batch, 0)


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

    def draw(self, seed: Seed, count: int) -> Floats:
        """Ages x years x paths."""
        rows, horizon = self.impulses.shape
        if self.past is None:
            shocks = seed.random().standard_normal((1 + horizon, rows, count))
        else:
            mixing = _directions(self.past)
            shocks = mixing @ seed.random().standard_normal((1 + horizon, mixing.shape[1], count))
        carried = np.cumsum(self.impulses**2, axis=1)
        lasting = np.sqrt(np.maximum(self.variance - carried, 0))
        shrink = np.sqrt(np.minimum(self.variance / np.maximum(carried, _TINY), 1))
        processes = lasting[:, :, None] * shocks[0, :, None]
        for row in range(rows):
            processes[row] += (responses(self.impulses[row]) * shrink[row]).T @ shocks[1:, row]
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
    scale = np.sqrt(own / np.maximum(last.variance_by_age(), _TINY))[:, :, None]

    def draw(seed: Seed, count: int) -> Floats:
        errors = last.draw(seed.child(len(shared)), count)
        errors *= scale
        for position, source in enumerate(shared):
            errors += source.draw(seed.child(position), count)
        return errors

    return Dynamics(draw, sd, _share_left(sd, own + others))


def combined(sd: Floats, first: Dynamics, second: Dynamics) -> Dynamics:
    """Two independent errors. What they leave of `sd` is noise."""

    def draw(seed: Seed, count: int) -> Floats:
        return np.asarray(first.draw(seed.child(0), count) + second.draw(seed.child(1), count))

    return Dynamics(draw, sd, _share_left(sd, first.sd**2 + second.sd**2))


def _share_left(sd: Floats, variance: Floats) -> Floats:
    """Of the whole variance; what rounding alone leaves is none."""
    share = (sd**2 - variance) / np.maximum(sd**2, _TINY)
    return np.where(share > 1e-12, share, 0.0)


def implied_noise(surface: Surface, log_rates: Floats, sd: Floats) -> Floats:
    """The part of the variance that is chance, for a model that was fitted to observed rates."""
    if surface.exposures is None:
        return np.zeros_like(sd)
    return np.minimum(poisson_noise(surface, log_rates), _MOST_NOISE * sd**2)


def poisson_noise(surface: Surface, log_rates: Floats) -> Floats:
    """The variance of an observed log rate, if the latest exposures last."""
    expected = latest_exposures(surface)[:, None] * np.exp(np.minimum(log_rates, 50))
    return log_count_moments(expected)[1]


def residual_process(residuals: Floats, variance: Floats) -> Source:
    """What a model leaves at each age, as an AR(1) with this `variance` in the years ahead."""
    earlier, later = np.nan_to_num(residuals[:, :-1]), np.nan_to_num(residuals[:, 1:])
    slope = np.sum(earlier * later, axis=1) / np.maximum(np.sum(earlier**2, axis=1), _TINY)
    autocorrelation = np.clip(slope, 0, 0.99)[:, None]
    shocks = later - autocorrelation * earlier
    shock_size = np.sqrt(np.mean(shocks**2, axis=1, keepdims=True))
    impulses = shock_size * autocorrelation ** np.arange(variance.shape[1])
    return Source(impulses, variance, past=shocks)


def random_walks(past: Floats, sd: Floats, factors: Floats | None) -> Dynamics:
    """For a forecast that says no more than its `sd` and `factors`: errors that accumulate.

    What the factors leave is correlated across ages as the yearly changes in the `past` were.
    """
    factors = np.zeros((0,) + sd.shape) if factors is None else factors
    shares = factors / np.maximum(sd, 1e-100)
    own = np.sqrt(np.maximum(1 - np.sum(shares**2, axis=0), 0))
    directions = _directions(np.diff(past, axis=1))
    loadings = (np.concatenate([shares, directions.T[:, :, None] * own]) * sd).transpose(2, 1, 0)
    horizon, _, sources = loadings.shape

    def draw(seed: Seed, count: int) -> Floats:
        walks = seed.random().standard_normal((horizon, sources, count)).cumsum(axis=0)
        walks /= np.sqrt(np.arange(1, horizon + 1))[:, None, None]
        return np.asarray((loadings @ walks).swapaxes(0, 1))

    return Dynamics(draw, sd, np.zeros_like(sd))


def _directions(past: Floats) -> Floats:
    """Unit rows whose products are the correlations of the recent years."""
    recent = np.nan_to_num(past[:, -RECENT_YEARS:]) if past.size else np.zeros((len(past), 1))
    centred = recent - recent.mean(axis=1, keepdims=True) + 1e-12
    return np.asarray(centred / np.linalg.norm(centred, axis=1, keepdims=True))
