"""A fitted model of the family: its parameters, how well it fits, and its forecasts."""

from __future__ import annotations

import math
from dataclasses import dataclass
from functools import cached_property, partial
from typing import TYPE_CHECKING, Any

import numpy as np

from harness.arrays import Floats, Ints
from harness.errors import FitError
from harness.models.base import BuiltinFit, label
from harness.models.dynamics import Dynamics, poisson_noise
from harness.models.forecast import Forecast
from harness.models.gapc.cells import Layout, cohort_places
from harness.models.gapc.engine import Optimum
from harness.models.gapc.projection import CohortProcess, Effects, Projection, tempered
from harness.models.gapc.terms import Parameters, Terms
from harness.models.parameters import by_age, by_cohort, by_year
from harness.notes import Doubt
from harness.seeds import Seed

if TYPE_CHECKING:
    from matplotlib.figure import Figure

# Past this, ten-year errors on the HMD's populations were typically twice the usual or more.
_DOUBTFUL_SPAN = 4


@dataclass(frozen=True, eq=False, repr=False)
class GAPCFit(BuiltinFit):
    """The estimates in link(x, t) = a(x) + sum over i of b(x, i) k(i, t) + g(t - x).

    Attributes:
        a: For each age; zeros in a model without it.
        b: Ages x indexes. Where an age has too few deaths, a and b are interpolated.
        k: Indexes x years, NaN in a year without data.
        g: For each of the `cohorts`, NaN where one was clipped or had no deaths.
        converged: Whether the likelihood reached a maximum. If not, `forecast` says why and fails.
        replicates: With `bootstrap`, the `(a, b, k, g)` of each refit.
    """

    a: Floats
    b: Floats
    k: Floats
    g: Floats
    converged: bool
    replicates: list[Effects]
    _terms: Terms
    _layout: Layout
    _optimum: Optimum
    _process: CohortProcess

    @property
    def cohorts(self) -> Ints:
        """Year less age, from the oldest cohort; empty in a model without a cohort effect."""
        surface = self.surface
        births: Ints = surface.years[0] - surface.ages[-1] + surface.step * np.arange(self.g.size)
        return births

    @property
    def observations(self) -> int:
        """How many cells had weight."""
        return int(np.count_nonzero(self._layout.cells.exposures))

    @property
    def parameter_count(self) -> int:
        """How many parameters the constraints leave free."""
        return self._terms.free_parameters(self._layout.cells)

    @cached_property
    def log_likelihood(self) -> float:
        """Poisson or binomial, with its constant terms."""
        cells = self._layout.cells
        return self._optimum.moments.fit + cells.link.constant(cells.deaths, cells.exposures)

    @property
    def aic(self) -> float:
        """Akaike's criterion; lower is better, among fits to the same cells with the same link."""
        return 2 * self.parameter_count - 2 * self.log_likelihood

    @property
    def bic(self) -> float:
        """Schwarz's criterion, which charges more for each parameter."""
        return self.parameter_count * math.log(self.observations) - 2 * self.log_likelihood

    @property
    def deviance(self) -> float:
        """Twice the log-likelihood that is lost against a perfect fit."""
        return float(np.nansum(self.residuals(scaled=False) ** 2))

    @property
    def fitted_log_rates(self) -> Floats:
        """Log central death rates, ages x years; NaN where a parameter was not estimated."""
        predictor = self.a[:, None] + self.b @ self.k
        if self.g.size:
            predictor = predictor + self.g[cohort_places(*predictor.shape)]
        return self._layout.cells.link.log_rates(predictor)

    def residuals(self, scaled: bool = True) -> Floats:
        """The deviance residuals.

        Args:
            scaled: Divides them by the root of the overdispersion, as StMoMo does.

        Returns:
            Ages x years, NaN where a cell had no weight.
        """
        cells, expected = self._layout.cells, self._optimum.moments.expected
        squares = np.maximum(cells.link.deviances(expected, cells.deaths, cells.exposures), 0)
        if scaled:
            squares /= max(squares.sum(), 1e-300) / max(self.observations - self.parameter_count, 1)
        signed = np.sign(cells.deaths - expected) * np.sqrt(squares)
        residuals = np.full(self.surface.rates.shape, np.nan)
        used = np.ix_(self._layout.ages, self._layout.years)
        residuals[used] = np.where(cells.exposures > 0, signed, np.nan)
        return residuals

    def plot(self, *, ax: Any = None) -> Figure:
        """Each estimated parameter against age, year or cohort, over any bootstrap replicates.

        Args:
            ax: Matplotlib's Axes to draw on: a list with one for each panel, or a single one,
                which gets the first period index.

        Returns:
            A matplotlib figure.
        """
        from harness.report.plots import parameter_chart

        fits = [Effects(self.a, self.b, self.k, self.g), *self.replicates]
        ages, years = self.surface.ages, self.surface.years
        panels = [("a", "Age", ages, [each.a for each in fits])] * self._terms.static
        panels += [("b", "Age", ages, [each.b[:, 0] for each in fits])] * self._terms.estimates_b
        for i in range(len(self.k)):
            name = f"k{i + 1}" if len(self.k) > 1 else "k"
            panels.append((name, "Year", years, [each.k[i] for each in fits]))
        panels += [("g", "Cohort", self.cohorts, [each.g for each in fits])] * bool(self.g.size)
        return parameter_chart(f"{label(self.model)}: {self.surface}", panels, ax)

    def plot_residuals(self, *, ax: Any = None) -> Figure:
        """The scaled deviance residuals by age, by year and by cohort, and as a heat map.

        Args:
            ax: Matplotlib's Axes to draw on: a list of four, or a single one for the heat map.

        Returns:
            A matplotlib figure.
        """
        from harness.report.plots import residual_chart

        return residual_chart(
            f"{label(self.model)}: {self.surface}", self.surface, self.residuals(), ax
        )

    def _parameters(self) -> dict[str, Any]:
        """Those that were estimated: the fixed age functions are left out."""
        ages, years = self.surface.ages, self.surface.years
        found = {}
        if self._terms.static:
            found["a"] = by_age(ages, self.a)
        if self._terms.estimates_b:
            found["b"] = by_age(ages, self.b[:, 0])
        found["k"] = by_year(years, self.k.T if len(self.k) > 1 else self.k[0])
        if self.g.size:
            found["g"] = by_cohort(self.cohorts, self.g)
        return found

    def _facts(self) -> dict[str, str]:
        return {
            "Converged": "yes" if self.converged else f"no: {self._why_not()}",
            "Cells": f"{self.observations:,} with weight, for {self.parameter_count} parameters",
            "Log-likelihood": f"{self.log_likelihood:.2f}",
            "AIC, BIC": f"{self.aic:.1f}, {self.bic:.1f}",
            "Deviance": f"{self.deviance:.1f}",
        }

    def _why_not(self) -> str:
        causes, remedies = "some ages have few deaths", "leave out the youngest or oldest ages"
        if self._terms.estimates_b and self.g.size:
            causes += (
                f", or the trends of period and cohort cancel (g spans {self._cohort_span():.3g})"
            )
            remedies += ", or use apc"
        return f"no usable maximum was found, as happens when {causes}; {remedies}"

    def _cohort_span(self) -> float:
        return float(np.ptp(self._optimum.parameters.g))

    def _caution(self) -> str:
        can_cancel = self._terms.estimates_b or len(self.k) > 1
        if not can_cancel or self._cohort_span() < _DOUBTFUL_SPAN:
            return ""
        return Doubt(
            f"{label(self.model)}'s cohort effect spans {self._cohort_span():.3g} in log rates, "
            "which an opposite trend in its period terms offsets, so the forecast is unreliable; "
            "use fewer years, other ages or apc"
        )

    def _forecast(self, horizon: int, level: float | None) -> Forecast:
        if not self.converged:
            raise FitError(f"{label(self.model)} on {self.surface}: {self._why_not()}")
        link = self._layout.cells.link
        central = self._projection(Effects(self.a, self.b, self.k, self.g), horizon)
        mean = link.log_rates(central.predictor)
        if level is None:
            return Forecast(self.surface, mean, None, level, note=self._caution())
        others = [self._projection(each, horizon) for each in self.replicates] or [central]
        # Resampling observed deaths doubles their noise, so refits are moved back to the centre.
        bias = np.mean([each.predictor for each in others], axis=0) - central.predictor
        for each in others:
            each.predictor = each.predictor - bias
        variance = sum(each.variance + (each.predictor - central.predictor) ** 2 for each in others)
        noise = poisson_noise(self.surface, mean)
        sd = np.sqrt(variance / len(others) * link.slope(central.predictor) ** 2 + noise)
        dynamics = partial(self._dynamics, others, mean, sd, noise)
        return Forecast(self.surface, mean, sd, level, note=self._caution(), _dynamics=dynamics)

    def _projection(self, found: Effects, horizon: int) -> Projection:
        if self.surface.year_weights:
            found = found._replace(k=np.array([tempered(k, self.surface.weights) for k in found.k]))
        return Projection(found, self._process, horizon)

    def _dynamics(
        self, projections: list[Projection], mean: Floats, sd: Floats, noise: Floats
    ) -> Dynamics:
        def draw(seed: Seed, count: int) -> Floats:
            chosen = seed.random().integers(len(projections), size=count)
            refits, counts = np.unique(chosen, return_counts=True)
            parts = [projections[i].draw(seed.child(int(i)), n) for i, n in zip(refits, counts)]
            predictors = parts[0]
            if parts[1:]:  # back in the order chosen, since a batch may be cut short
                places = np.argsort(np.argsort(chosen, kind="stable"))
                predictors = np.concatenate(parts, axis=2)[:, :, places]
            errors = self._layout.cells.link.log_rates(predictors)
            errors -= mean[:, :, None]
            return errors

        return Dynamics(draw, sd, noise / sd**2)


def effects(found: Parameters, terms: Terms, layout: Layout, centred_ages: Floats) -> Effects:
    """The parameters, spread back over the ages, years and cohorts that were left out."""
    a = np.interp(centred_ages, layout.cells.ages, found.a)
    if terms.estimates_b:
        b = np.interp(centred_ages, layout.cells.ages, found.b[:, 0])[:, None]
    else:
        b = np.column_stack([shape(centred_ages) for shape in terms.shapes])
    k = np.full((len(found.k), layout.years.size), np.nan)
    k[:, layout.years] = found.k
    g = np.full(layout.cohorts.size, np.nan)
    g[layout.cohorts] = found.g[:-1]
    return Effects(a, b, k, g if terms.cohort_free_of else g[:0])
