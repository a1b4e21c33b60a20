"""Deaths and exposures as the Poisson models need them."""

import numpy as np

from harness.arrays import Floats
from harness.data.repair import fill_gaps
from harness.data.surface import Surface, derived

_RECENT_YEARS = 30


def known_counts(surface: Surface) -> tuple[Floats, Floats]:
    """Deaths and exposures, both zero where either is missing."""
    assert surface.exposures is not None
    deaths = surface.rates * surface.exposures
    missing = np.isnan(deaths)
    return np.where(missing, 0.0, deaths), np.where(missing, 0.0, surface.exposures)


def latest_exposures(surface: Surface) -> Floats:
    """The last known exposure at each age, which stands in for the future ones."""
    assert surface.exposures is not None
    known = np.where(surface.exposures > 0, surface.exposures, np.nan)
    return fill_gaps(known, surface.ages)[:, -1]


def with_implied_exposures(surface: Surface) -> Surface:
    """For rates alone: the exposures at which Poisson noise would be as rough as the rates are.

    The square root of a rate has variance 1 / (4 exposure) whatever the rate, zeros included.
    Second differences along time, and along single ages, leave little but that noise.
    """
    roots = np.sqrt(np.where(np.isnan(surface.rates), np.exp(surface.log_rates), surface.rates))
    rough = np.diff(roots[:, -_RECENT_YEARS:], 2, axis=1) / np.sqrt(6)
    variance = np.mean(rough**2, axis=1)
    inner = np.flatnonzero(np.diff(surface.ages) == 1)
    if inner.size == surface.ages.size - 1 > 6:
        across = np.mean(np.diff(rough, 2, axis=0) ** 2, axis=1) / 6
        # The first ages and the last have no like neighbours on both sides.
        variance[3:-1] = across[2:]
        logs = np.pad(np.log(variance[1:] + 1e-14), 2, "edge")
        variance[1:] = np.exp(np.convolve(logs, np.full(5, 0.2), "valid"))
    # An age with hardly a death looks noiseless, but holds no more people than those around it.
    years_with_deaths = np.sum(surface.rates[:, -_RECENT_YEARS:] > 0, axis=1)
    telling = years_with_deaths >= min(3, int(years_with_deaths.max()))
    exposures = np.where(telling, 1 / (4 * variance + 1e-12), np.nan)
    filled = fill_gaps(exposures[:, None], surface.ages)
    oldest = surface.ages >= 90
    filled[oldest] = np.minimum.accumulate(filled[oldest])
    return derived(surface, exposures=np.repeat(filled, surface.years.size, axis=1))
