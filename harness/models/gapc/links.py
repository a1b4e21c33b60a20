"""How a predictor gives deaths: Poisson with a log link, or binomial with a logit link."""

from abc import ABC, abstractmethod
from typing import NamedTuple

import numpy as np

from harness.arrays import Floats

_LARGEST_PREDICTOR = 50.0


class Moments(NamedTuple):
    """`fit` is the log-likelihood without the terms that no parameter moves."""

    fit: float
    expected: Floats
    variance: Floats


class Link(ABC):
    """A cell without exposure has no deaths either, and adds nothing to any sum."""

    @abstractmethod
    def exposures(self, deaths: Floats, person_years: Floats) -> Floats:
        ...

    @abstractmethod
    def crude(self, deaths: Floats, exposures: Floats) -> Floats:
        """Each cell's own predictor, kept finite."""

    @abstractmethod
    def expected(self, predictor: Floats, exposures: Floats) -> Floats:
        ...

    @abstractmethod
    def moments(self, predictor: Floats, deaths: Floats, exposures: Floats) -> Moments:
        ...

    @abstractmethod
    def constant(self, deaths: Floats, exposures: Floats) -> float:
        """What `Moments.fit` leaves out."""

    @abstractmethod
    def deviances(self, expected: Floats, deaths: Floats, exposures: Floats) -> Floats:
        ...

    @abstractmethod
    def log_rates(self, predictor: Floats) -> Floats:
        ...

    @abstractmethod
    def slope(self, predictor: Floats) -> Floats:
        """Of `log_rates`."""

    @abstractmethod
    def resample(self, random: np.random.Generator, deaths: Floats, exposures: Floats) -> Floats:
        ...


class Log(Link):
    def exposures(self, deaths: Floats, person_years: Floats) -> Floats:
        return person_years

    def crude(self, deaths: Floats, exposures: Floats) -> Floats:
        return np.asarray(np.log((deaths + 0.1) / (exposures + 0.1)))

    def expected(self, predictor: Floats, exposures: Floats) -> Floats:
        return np.asarray(exposures * np.exp(np.minimum(predictor, _LARGEST_PREDICTOR)))

    def moments(self, predictor: Floats, deaths: Floats, exposures: Floats) -> Moments:
        expected = self.expected(predictor, exposures)
        return Moments(float(np.vdot(deaths, predictor) - expected.sum()), expected, expected)

    def constant(self, deaths: Floats, exposures: Floats) -> float:
        from scipy.special import gammaln, xlogy  # large, and the default model does without

        return float(np.sum(xlogy(deaths, exposures) - gammaln(deaths + 1)))

    def deviances(self, expected: Floats, deaths: Floats, exposures: Floats) -> Floats:
        return np.asarray(2 * (_surprise(deaths, expected) - deaths + expected))

    def log_rates(self, predictor: Floats) -> Floats:
        return predictor

    def slope(self, predictor: Floats) -> Floats:
        return np.ones_like(predictor)

    def resample(self, random: np.random.Generator, deaths: Floats, exposures: Floats) -> Floats:
        return np.asarray(random.poisson(deaths), dtype=float)


class Logit(Link):
    """The predictor is the logit of q, among E + D/2 lives; then m = q / (1 - q/2)."""

    def exposures(self, deaths: Floats, person_years: Floats) -> Floats:
        # Among the last few centenarians a rate can pass 2, and then everyone died.
        return np.asarray(np.maximum(person_years + deaths / 2, deaths))

    def crude(self, deaths: Floats, exposures: Floats) -> Floats:
        return np.asarray(np.log((deaths + 0.1) / (exposures - deaths + 0.1)))

    def expected(self, predictor: Floats, exposures: Floats) -> Floats:
        return np.asarray(exposures / (1 + np.exp(np.minimum(-predictor, _LARGEST_PREDICTOR))))

    def moments(self, predictor: Floats, deaths: Floats, exposures: Floats) -> Moments:
        capped = np.minimum(predictor, _LARGEST_PREDICTOR)
        odds = np.exp(capped)
        surviving = 1 / (1 + odds)
        expected = exposures * odds * surviving
        fit = float(np.vdot(deaths, capped)) - float(np.vdot(exposures, np.log1p(odds)))
        return Moments(fit, expected, expected * surviving)

    def constant(self, deaths: Floats, exposures: Floats) -> float:
        """The binomial coefficient, of the rounded counts as in StMoMo.

        Many of the HMD's counts end in a half. They fall as they do there if taken by way of q.
        """
        died = np.rint(exposures * (deaths / np.maximum(exposures, 1e-300)))
        lives = np.rint(exposures)
        from scipy.special import gammaln

        return float(np.sum(gammaln(lives + 1) - gammaln(died + 1) - gammaln(lives - died + 1)))

    def deviances(self, expected: Floats, deaths: Floats, exposures: Floats) -> Floats:
        survivors = _surprise(exposures - deaths, exposures - expected)
        return np.asarray(2 * (_surprise(deaths, expected) + survivors))

    def log_rates(self, predictor: Floats) -> Floats:
        return np.asarray(-np.log(np.exp(np.minimum(-predictor, 700)) + 0.5))

    def slope(self, predictor: Floats) -> Floats:
        return np.asarray(1 - np.exp(self.log_rates(predictor)) / 2)

    def resample(self, random: np.random.Generator, deaths: Floats, exposures: Floats) -> Floats:
        chances = deaths / np.maximum(exposures, 1e-300)
        drawn = random.binomial(np.rint(exposures).astype(np.int64), chances)
        return np.asarray(np.minimum(drawn, exposures))


LINKS = {"log": Log(), "logit": Logit()}


def _surprise(observed: Floats, expected: Floats) -> Floats:
    from scipy.special import xlogy

    return np.asarray(xlogy(observed, observed / np.maximum(expected, 1e-300)))
