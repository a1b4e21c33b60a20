"""Li and Lee (2005): a factor that all populations share, and one of their own that fades."""

from dataclasses import dataclass
from functools import partial
from typing import Any, ClassVar

import numpy as np

from harness.arrays import Floats
from harness.data.counts import known_counts
from harness.data.populations import summed
from harness.data.surface import Surface, derived
from harness.errors import FitError, InputError
from harness.models.base import BuiltinFit, JointModel, label
from harness.models.dynamics import Source, linear, poisson_noise, residual_process
from harness.models.forecast import Forecast
from harness.models.gapc.fit import GAPCFit
from harness.models.gapc.models import PoissonLeeCarter
from harness.models.gapc.projection import tempered
from harness.models.lee_carter import years_since
from harness.models.parameters import by_age, by_year
from harness.notes import Doubt
from harness.timeseries.random_walk import random_walk

# An index that has trended looks like a random walk. With this, 2% of it is left after a century.
MOST_AUTOCORRELATION = 0.96


@dataclass(frozen=True)
class LiLee(JointModel):
    """A common Lee-Carter factor, and a mean-reverting one for each population.

    log m(i, x, t) = a(i, x) + B(x) K(t) + b(i, x) k(i, t), by Poisson likelihood: first B and K on
    the summed deaths, and then the rest. K is a random walk with drift, and each k an AR(1) about
    zero. Li and Lee (2005), Coherent mortality forecasts for a group of populations, Demography 42.

    >>> sexes = harness.load_many("japan", sex="female,male").select((1980, 2019), (55, 89))
    >>> forecasts = harness.LiLee().fit(sexes).forecast(10)
    >>> forecasts.dependent
    True

    Args:
        since: Years before this one are left out.
    """

    name: ClassVar[str] = "li-lee"
    _has_likelihood: ClassVar[bool] = True
    since: int | None = None

    def _check(self, surface: Surface) -> None:
        self._require_years(years_since(surface, self.since), 8)
        self._require_suited_to(PoissonLeeCarter(), surface)

    def _fit_together(self, surfaces: list[Surface]) -> list["LiLeeFit"]:
        used = [years_since(surface, self.since) for surface in surfaces]
        common = PoissonLeeCarter().fit(summed(used))
        if not common.converged:
            raise FitError(
                f"{label(self)}: the common factor has no maximum; leave out the ages with fewest "
                "deaths, or try ensemble:coherent=true"
            )
        fits, common_k = [], tempered(common.k[0], common.surface.weights)
        for each in used:
            a, b, k = _own_terms(each, common)
            k = tempered(k, each.weights)
            fits.append(LiLeeFit(self, each, common.b[:, 0], common_k, a, b, k))
        return fits


@dataclass(frozen=True, eq=False, repr=False)
class LiLeeFit(BuiltinFit):
    """One population's part of the joint fit.

    Attributes:
        common_b: B, for each age.
        common_k: K, for each year; NaN where there are no data.
        a: The population's own level at each age.
        b: Its own response at each age; zeros if its deaths are too few to tell.
        k: Its own index.
    """

    common_b: Floats
    common_k: Floats
    a: Floats
    b: Floats
    k: Floats

    @property
    def memory(self) -> float:
        """The share of `k` that is left a step later, by least squares."""
        earlier, later = self._pairs()
        return float(
            np.clip(earlier @ later / max(earlier @ earlier, 1e-300), 0, MOST_AUTOCORRELATION)
        )

    @property
    def fitted_log_rates(self) -> Floats:
        """Ages x years."""
        return self._predictor(self.common_k, self.k)

    def _predictor(self, common_k: Floats, k: Floats) -> Floats:
        return np.asarray(self.a[:, None] + np.outer(self.common_b, common_k) + np.outer(self.b, k))

    def _pairs(self) -> Floats:
        pairs = np.array([self.k[:-1], self.k[1:]])
        return np.asarray(pairs[:, ~np.isnan(pairs).any(axis=0)])

    def _parameters(self) -> dict[str, Any]:
        ages, years = self.surface.ages, self.surface.years
        return {
            "a": by_age(ages, self.a),
            "B": by_age(ages, self.common_b),
            "K": by_year(years, self.common_k),
            "b": by_age(ages, self.b),
            "k": by_year(years, self.k),
        }

    def _facts(self) -> dict[str, str]:
        drift = random_walk(self.common_k).drift[0]
        return {"Drift of K": f"{drift:.4g}", "Autocorrelation of k": f"{self.memory:.3f}"}

    def _forecast(self, horizon: int, level: float | None) -> Forecast:
        common, shared = self._common(horizon)
        own, fading = self._own(horizon)
        mean, note = self._predictor(common, own), ""
        if not self.b.any():
            note = Doubt("too few deaths to fit a trend of its own, so it follows the common one")
        if level is None:
            return Forecast(self.surface, mean, None, level, note=note)
        left = self._residual_process(horizon)
        noise = poisson_noise(self.surface, mean)
        sd = np.sqrt(sum(each.variance_by_age() for each in (shared, fading, left)) + noise)
        dynamics = partial(linear, sd, noise, shared, fading, left)
        return Forecast(self.surface, mean, sd, level, note=note, _dynamics=dynamics)

    def _common(self, horizon: int) -> tuple[Floats, Source]:
        """With the error of its drift."""
        walk = random_walk(self.common_k)
        means, variances = walk.forecast(horizon)
        impulses = np.full((1, horizon), np.sqrt(walk.variance))
        return means, Source(impulses, variances[None], self.common_b[:, None])

    def _own(self, horizon: int) -> tuple[Floats, Source]:
        autocorrelation, last = self.memory, np.flatnonzero(~np.isnan(self.k))[-1]
        shocks = self.k[1:] - autocorrelation * self.k[:-1]
        impulses = np.sqrt(np.nanmean(shocks**2)) * autocorrelation ** np.arange(horizon)[None]
        source = Source(impulses, np.cumsum(impulses**2, axis=1), self.b[:, None], shocks[None])
        return self.k[last] * autocorrelation ** (np.arange(horizon) + self.k.size - last), source

    def _residual_process(self, horizon: int) -> Source:
        """What the two factors leave at each age, beyond chance."""
        deaths, exposures = known_counts(self.surface)
        expected = np.nan_to_num(exposures * np.exp(self.fitted_log_rates))
        deaths = deaths * (expected > 0)
        excess = np.sum((deaths - expected) ** 2 - expected, axis=1)
        variance = np.maximum(excess / (np.sum(expected**2, axis=1) + 1), 1e-8)
        residuals = self.surface.observed_log_rates - self.fitted_log_rates
        return residual_process(residuals, variance[:, None] * np.ones(horizon))


def _own_terms(surface: Surface, common: GAPCFit) -> tuple[Floats, Floats, Floats]:
    """a, b and k. The common factor is an offset, which scales the exposures."""
    assert surface.exposures is not None
    factor = np.exp(common.b @ common.k)
    rest = derived(surface, rates=surface.rates / factor, exposures=surface.exposures * factor)
    try:
        if (own := PoissonLeeCarter().fit(rest)).converged:
            return own.a, own.b[:, 0], own.k[0]
    except InputError:
        pass
    deaths, exposures = (grid.sum(axis=1) for grid in known_counts(rest))
    # Half a death at the common level keeps an age without any finite.
    level = np.log((deaths + 0.5) / (exposures + 0.5 * np.exp(-common.a)))
    return level, np.zeros_like(level), np.zeros(surface.years.size)
