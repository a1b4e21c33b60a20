"""A small population that leans on a large one."""

from __future__ import annotations

from dataclasses import dataclass, replace
from functools import partial
from typing import TYPE_CHECKING, Any, ClassVar

import numpy as np

from harness import inputs
from harness.arrays import Floats
from harness.data.counts import known_counts
from harness.data.populations import Populations
from harness.data.surface import Surface, weighted
from harness.errors import InputError
from harness.life.closure import group_bounds
from harness.life.lifetable import covers_old_age
from harness.models import registry
from harness.models.base import BuiltinFit, BuiltinModel, Model, doubts, fitting, is_joint, label
from harness.models.dynamics import Dynamics, apart
from harness.models.ensemble.model import Ensemble
from harness.models.ensemble.targets import aimed
from harness.models.forecast import Forecast
from harness.models.relative import ratio
from harness.models.relative.ages import Regrouping
from harness.models.relative.reference import Reference, prepared
from harness.notes import Doubt

if TYPE_CHECKING:
    import pandas as pd

_YEARS_USED, _YEARS_BRIDGED = 30, 10
# No two groups of people differ by more. Units do, and so do all causes and one.
_DOUBTFUL_RATIO = 4


@dataclass(frozen=True, eq=False)
class Relative(BuiltinModel):
    """A large population's forecast times a smooth ratio, believed as far as the deaths warrant.

    It needs deaths and exposures for as little as one year, in any age groups. The intervals carry
    the doubt about both. docs/populations.md has the method and its record.

    Args:
        reference: The large population; or `Populations` with one for each sex, such as their
            `totals()`. Its years after the small one's last are not used.
        model: What forecasts the reference, as an object or in the text form of `harness.model`.
    """

    _shares_shocks: ClassVar[bool] = True
    _has_likelihood: ClassVar[bool] = True
    reference: Surface | Populations
    model: Model | str = "ensemble"

    def __post_init__(self) -> None:
        references = self._references()
        if len({each.sex for each in references}) < len(references):
            inputs.refuse("reference", self.reference, "one population for each sex")
        model: Any = self.model
        model = model if hasattr(model, "fit") else registry.model(model)
        if is_joint(model) or isinstance(model, (Relative, type)):
            raise InputError(
                f"{label(model)} cannot forecast a reference; choose an ordinary model"
            )
        object.__setattr__(self, "model", model)

    def _references(self) -> list[Surface]:
        if not isinstance(self.reference, (Surface, Populations)):
            inputs.refuse("reference", self.reference, "a Surface, which harness.load makes")
        return [self.reference] if isinstance(self.reference, Surface) else list(self.reference)

    @property
    def name(self) -> str:  # type: ignore[override]
        """The model's label, and the reference's name."""
        return f"{label(self.model)}:reference={self._references()[0].name}"

    def as_of(self, surface: Surface) -> Relative:
        """Cut the reference down to the sex, the ages and the years that `surface` may see.

        Returns:
            A model that holds no later year.
        """
        references = self._references()
        alike = [each for each in references if each.sex == surface.sex or len(references) == 1]
        if not alike:
            raise InputError(f"{surface}: the reference has no {surface.sex} data; give it those")
        return replace(self, reference=weighted(_covering(alike[0], surface), surface.year_weights))

    def _check(self, surface: Surface) -> None:
        if surface.exposures is None:
            raise InputError(
                f"{surface.name} has rates alone, and a reference is weighed against deaths; give "
                "deaths with exposures, or drop --reference"
            )
        reference = self.as_of(surface).reference
        if isinstance(self.model, BuiltinModel) and isinstance(reference, Surface):
            self.model.check(reference)

    def _doubts(self, surface: Surface) -> list[Doubt]:
        cut: Any = self.as_of(surface)
        reference = cut.reference
        found = [type(each)(f"{reference.name}: {each}") for each in doubts(cut.model, reference)]
        if (lacking := surface.years[-1] - reference.years[-1]) > 0:
            cause = f"the reference ends in {reference.years[-1]}, so its last {lacking} years are"
            found.append(Doubt(f"{cause} forecast; a more recent one would serve better"))
        if "total" != surface.sex != reference.sex:
            found.append(Doubt(f"the reference is {reference.sex}; give one that is {surface.sex}"))
        return found

    @fitting
    def fit(self, surface: Surface) -> RelativeFit:
        """Learn the ratio from `surface`, or from each of `Populations`.

        Returns:
            A fit with `forecast`, `simulate`, `summary`, `ratio` and `actual_over_expected`.
        """
        cut: Any = self.as_of(surface)
        reference = prepared(cut.model, cut.reference, int(surface.years[-1]))
        regrouping = Regrouping(reference.surface, reference.usual_rates, surface)
        first = max(reference.surface.years[0], surface.years[-_YEARS_USED:][0])
        used = weighted(surface.select(years=(first, None)), cut.reference.year_weights)
        deaths, exposures = known_counts(used)
        rates, noise = (
            regrouping.past(grid)[:, -used.years.size :]
            for grid in (reference.rates, reference.rates * reference.noise)
        )
        middles = (used.ages + group_bounds(used.ages)[1:] - 1) / 2
        years, expected = (used.years - used.years[-1]).astype(float), exposures * rates
        # A weight scales the counts, and with them all that they tell.
        counts = (deaths * used.weights, expected * used.weights)
        noise = noise / rates / np.maximum(used.weights, 1e-6)
        found = ratio.estimate(middles, used.open_ended, years, *counts, noise)
        return RelativeFit(self, surface, reference, regrouping.matrix(), found, deaths, expected)


@dataclass(frozen=True, eq=False, repr=False)
class RelativeFit(BuiltinFit):
    """How a population stands to its reference."""

    model: Relative
    _reference: Reference
    _to_ages: Floats
    _ratio: ratio.Ratio
    _deaths: Floats
    _expected: Floats

    @property
    def ratio(self) -> Floats:
        """The smooth ratio to the reference's rates at each age, in the last year."""
        return np.asarray(np.exp(self._ratio.design(np.zeros(1))[:, 0] @ self._ratio.mean))

    def actual_over_expected(self) -> pd.DataFrame:
        """Deaths in the last 30 years at most, against those at the reference's rates of each year.

        Returns:
            A row an age, with `age`, `actual`, `expected`, their `ratio`, and the `smooth` ratio.
        """
        import pandas as pd

        actual, expected = self._deaths.sum(axis=1), self._expected.sum(axis=1)
        columns = {"age": self.surface.ages, "actual": actual, "expected": expected}
        crude = actual / np.where(expected > 0, expected, np.nan)
        return pd.DataFrame({**columns, "ratio": crude, "smooth": self.ratio})

    def _experience(self) -> str:
        from scipy.special import gammaincinv

        actual, expected = self._deaths.sum(), max(self._expected.sum(), 1e-300)
        low, high = np.nan_to_num(gammaincinv([actual, actual + 1], [0.025, 0.975])) / expected
        text = (
            f"actual over expected deaths {actual / expected:.3f} (95%: {low:.3f} to {high:.3f}), "
            f"{actual:,.0f} against {expected:,.0f} at the rates of {self._reference.surface.name}"
        )
        if high < 1 / _DOUBTFUL_RATIO or low > _DOUBTFUL_RATIO:
            return Doubt(f"{text}; check that both count the same deaths in the same units")
        return text

    def _facts(self) -> dict[str, str]:
        return {"Reference": str(self._reference.surface), "Experience": self._experience()}

    def _forecast(self, horizon: int, level: float | None) -> Forecast:
        ahead = self._reference.ahead(horizon)
        years = self.surface.step * np.arange(1.0, horizon + 1)
        design, rates = self._ratio.design(years), self._to_ages @ ahead.rates
        mean, doubt = np.log(rates) + design @ self._ratio.mean, design @ self._ratio.root
        sources, sd = self._ratio.sources(years), None
        if level is not None and (their_sd := ahead.risk_sd) is not None:
            theirs = (self._to_ages @ (ahead.rates * their_sd) / rates) ** 2
            own = np.sum(doubt**2, axis=2) + sum(each.variance_by_age() for each in sources)
            sd = np.sqrt(theirs + own)
        labels: dict[str, Any] = {"note": self._experience(), "provenance": ahead.provenance}
        risk = Forecast(self.surface, mean, sd, level, **labels)
        inner = self.model.model
        target = inner.target if isinstance(inner, Ensemble) else "risk"
        return aimed(risk, partial(self._errors, horizon, doubt, sd), target, self.surface)

    def _errors(self, horizon: int, doubt: Floats, sd: Any) -> Dynamics:
        """Populations with one reference share its errors, and have those of their own ratios."""
        ahead = self._reference.ahead(horizon)
        sources = self._ratio.sources(self.surface.step * np.arange(1.0, horizon + 1))

        def of_reference(random: np.random.Generator, count: int) -> Floats:
            paths = ahead.simulate(count, int(random.integers(2**31))).rates
            return np.asarray(np.log(self._to_ages @ paths / (self._to_ages @ ahead.rates)))

        shared = apart(Dynamics(of_reference, 0 * sd), int(self.surface.checksum[:12], 16))

        def draw(random: np.random.Generator, count: int) -> Floats:
            errors = shared.draw(random, count)
            errors += np.moveaxis(doubt @ random.standard_normal((doubt.shape[2], count)), 2, 0)
            for source in sources:
                errors += source.draw(random, count).swapaxes(0, 1)
            return np.asarray(errors / sd)

        return Dynamics(draw, 0 * sd)


def _covering(reference: Surface, surface: Surface) -> Surface:
    reaches = reference.ages[-1] >= surface.ages[-1] or covers_old_age(
        reference.ages, reference.open_ended
    )
    if reference.ages[0] > surface.ages[0] or not reaches:
        raise InputError(
            f"the reference {reference} lacks ages of {surface}; choose --ages, or another one"
        )
    overlaps = np.isin(surface.years, reference.years).any()
    follows = 0 < surface.years[0] - reference.years[-1] <= _YEARS_BRIDGED and reference.step == 1
    if surface.step != reference.step or not (overlaps or follows):
        raise InputError(
            f"the reference {reference} has other years than {surface}; give one that overlaps it, "
            "in periods of the same length"
        )
    youngest = reference.ages[reference.ages <= surface.ages[0]][-1]
    oldest = None if surface.open_ended else group_bounds(surface.ages)[-1] - 1
    return reference.select((None, surface.years[-1]), (youngest, oldest))
