"""A small population that borrows strength from a large one."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from functools import partial
from typing import TYPE_CHECKING, Any, ClassVar

import numpy as np

from harness import inputs
from harness.actuarial.modelled import Extent, Modelled, Simulation
from harness.arrays import Floats
from harness.data.counts import known_counts
from harness.data.dispersion import scattered
from harness.data.populations import Populations
from harness.data.surface import Surface, identity, stream_of, weighted
from harness.errors import InputError
from harness.life.closure import LAST_TRUSTED_AGE, group_bounds, group_middles
from harness.life.lifetable import covers_old_age
from harness.models import calibration, registry
from harness.models.base import (
    BuiltinFit,
    BuiltinModel,
    Model,
    chooses_its_years,
    doubts,
    fitting,
    label,
)
from harness.models.dynamics import Dynamics
from harness.models.ensemble.targets import aimed
from harness.models.forecast import Forecast, dynamics_of, modelled_by
from harness.models.further import reaching
from harness.models.oldest import with_ages
from harness.models.parameters import by_age
from harness.models.relative import ratio
from harness.models.relative.ages import Regrouping
from harness.models.relative.beyond import Beyond, sides
from harness.models.relative.reference import Ages, Reference, prepared
from harness.models.running import as_model
from harness.notes import Doubt, runs
from harness.seeds import Seed

if TYPE_CHECKING:
    import pandas as pd

_YEARS_USED, _YEARS_BRIDGED = 30, 10
# A model of one trend, fitted to a century, misses the present.
_REFERENCE_YEARS = 50
# No two groups of people differ by more. Units do, and so do all causes and one.
_DOUBTFUL_RATIO = 4


@dataclass(frozen=True, eq=False)
class Relative(BuiltinModel):
    """A large population's forecast times a smooth ratio, believed as far as the deaths warrant.

    It needs deaths and exposures for as little as one year, in any age groups. The intervals carry
    the uncertainty of both. The manual has the method and its record.

    >>> nation = harness.load("norway", "male")
    >>> small = harness.load("iceland", "male").select(years=(2010, 2019), ages=(55, 89))
    >>> fit = harness.Relative(nation).fit(small)
    >>> fit.actual_over_expected().columns.tolist()
    ['age', 'actual', 'expected', 'ratio', 'smooth']

    Args:
        reference: The large population; or `Populations` with one for each sex, such as their
            `totals()`. Its years after the small one's last are not used.
        model: What forecasts the reference, as an object or in the text form of `harness.model`.
        reference_years: Those that its model is fitted to, such as `(1970, None)`. By default the
            last 50, unless the model chooses its own.
    """

    _shares_shocks: ClassVar[bool] = True
    _has_likelihood: ClassVar[bool] = True
    reference: Surface | Populations
    model: Model | str = "ensemble"
    reference_years: inputs.SpanLike = field(default=None, kw_only=True)

    def __post_init__(self) -> None:
        references = self._references()
        if len({each.sex for each in references}) < len(references):
            inputs.refuse("reference", self.reference, "one population for each sex")
        model: Any = self.model
        object.__setattr__(self, "model", model if hasattr(model, "fit") else registry.model(model))
        if (inner := self._inner()).joint or inner._references():
            raise InputError(
                f"{label(inner)} cannot forecast a reference; choose an ordinary model"
            )
        if self.reference_years is not None:
            ends = inputs.span("reference years", self.reference_years)[:2]
            first, last = (f"{end:.0f}" if math.isfinite(end) else "" for end in ends)
            object.__setattr__(self, "reference_years", f"{first}-{last}")

    def _references(self) -> list[Surface]:
        if not isinstance(self.reference, (Surface, Populations)):
            inputs.refuse("reference", self.reference, "a Surface, which harness.load makes")
        return [self.reference] if isinstance(self.reference, Surface) else list(self.reference)

    @property
    def name(self) -> str:  # type: ignore[override]
        """The model's label, and the reference's name."""
        return f"{label(self.model)}:reference={self._references()[0].name}"

    def as_of(self, surface: Surface) -> Relative:
        """Cut the reference down to the sex and the years that `surface` may see.

        Returns:
            A model that holds no later year.
        """
        references = self._references()
        alike = [each for each in references if each.sex == surface.sex or len(references) == 1]
        if not alike:
            raise InputError(f"{surface}: the reference has no {surface.sex} data; give it those")
        reference = _overlapping(alike[0].select(self.reference_years), surface)
        if self.reference_years is None and not chooses_its_years(self._inner()):
            reference = reference.select((reference.years[-1] - _REFERENCE_YEARS + 1, None))
        return replace(self, reference=weighted(reference, surface.year_weights))

    def _at_the_ages_of(self, surface: Surface) -> Surface:
        reference: Any = self.as_of(surface).reference
        cut: Surface = reference.select(ages=_covering(reference, surface))
        return cut

    def _lets_shocks_fade(self) -> bool:
        return self._inner()._lets_shocks_fade()

    def _inner(self) -> BuiltinModel:
        return as_model(self.model)

    def _with_inner(self, other: BuiltinModel) -> Relative:
        return replace(self, model=other)

    def _for_window(self, window: Surface) -> Relative:
        try:
            return self.as_of(window)
        except InputError:
            return self  # fitting will say so

    def _identity(self, window: Surface, horizon: int) -> str | None:
        reference, *others = self._references()
        known = None if others else self._inner()._identity(reference, horizon)
        return known and f"{known} on {reference} {identity(reference)} {self.reference_years}"

    def _was_designed_on(self, surface: Surface, origin: int) -> bool:
        seen = [surface, *self._references()]
        return any(self._inner()._was_designed_on(each, origin) for each in seen)

    def _check(self, surface: Surface) -> None:
        if surface.exposures is None:
            raise InputError(
                f"{surface.name} has rates alone, and a reference is weighed against deaths; give "
                "deaths with exposures, or drop --reference"
            )
        self._inner().check(self._at_the_ages_of(surface))

    def _doubts(self, surface: Surface) -> list[Doubt]:
        reference, model = self._at_the_ages_of(surface), self._inner()
        found = [type(each)(f"{reference.name}: {each}") for each in doubts(model, reference)]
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
        ages = _covering(cut.reference, surface)
        reference = prepared(self._inner(), cut.reference, ages, int(surface.years[-1]))
        regrouping = Regrouping(reference.surface, reference.usual_rates, surface)
        first = max(reference.surface.years[0], surface.years[-_YEARS_USED:][0])
        used = weighted(surface.select(years=(first, None)), cut.reference.year_weights)
        deaths, exposures = known_counts(used)
        rates, noise = (
            regrouping.past(grid)[:, -used.years.size :]
            for grid in (reference.rates, reference.rates * reference.noise)
        )
        years, expected = (used.years - used.years[-1]).astype(float), exposures * rates
        # A weight scales the counts, and with them all that they tell.
        counts = (deaths * used.weights, expected * used.weights)
        noise = noise / rates / np.maximum(used.weights, 1e-6)
        found = ratio.estimate(group_middles(used.ages), used.open_ended, years, *counts, noise)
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

        actual, expected = (
            self._unit * each.sum(axis=1) for each in (self._deaths, self._expected)
        )
        columns = {"age": self.surface.ages, "actual": actual, "expected": expected}
        crude = actual / np.where(expected > 0, expected, np.nan)
        return pd.DataFrame({**columns, "ratio": crude, "smooth": self.ratio})

    @property
    def _unit(self) -> float:
        """How much of the data's own counts one death stands for."""
        return math.prod(each.dispersion for each in scattered(self.surface))

    def _experience(self) -> str:
        from scipy.special import gammaincinv

        actual, expected = self._deaths.sum(), max(self._expected.sum(), 1e-300)
        low, high = np.nan_to_num(gammaincinv([actual, actual + 1], [0.025, 0.975])) / expected
        text = (
            f"actual over expected deaths {actual / expected:.3f} (95%: {low:.3f} to {high:.3f}), "
            f"{self._unit * actual:,.0f} against {self._unit * expected:,.0f} at the rates of "
            f"{self._reference.surface.name}"
        )
        if high < 1 / _DOUBTFUL_RATIO or low > _DOUBTFUL_RATIO:
            return Doubt(f"{text}; check that both count the same deaths in the same units")
        return text

    def _tables(self) -> dict[str, Any]:
        return {"actual over expected": self.actual_over_expected()}

    def _parameters(self) -> dict[str, Any]:
        return {"ratio": by_age(self.surface.ages, self.ratio)}

    def _facts(self) -> dict[str, str]:
        return {"Reference": str(self._reference.surface), "Experience": self._experience()}

    def _forecast(self, horizon: int, level: float | None) -> Forecast:
        ahead = self._reference.ahead(horizon)
        years = self.surface.step * np.arange(1.0, horizon + 1)
        design, rates = self._ratio.design(years), self._to_ages @ ahead.rates
        mean, loadings = np.log(rates) + design @ self._ratio.mean, design @ self._ratio.root
        sources, sd = self._ratio.sources(years), None
        if level is not None and (their_sd := ahead.risk_sd) is not None:
            theirs = (self._to_ages @ (ahead.rates * their_sd) / rates) ** 2
            own = np.sum(loadings**2, axis=2) + sum(each.variance_by_age() for each in sources)
            sd = np.sqrt(theirs + own)
        labels: dict[str, Any] = {"note": self._experience(), "provenance": ahead.provenance}
        underlying = Forecast(self.surface, mean, sd, level, **labels)
        target = self._reference.target
        return aimed(underlying, partial(self._errors, horizon, sd), target, self.surface)

    def _errors(
        self, horizon: int, sd: Any, younger: Sequence[Beyond] = (), older: Sequence[Beyond] = ()
    ) -> Dynamics:
        """Populations with one reference share its errors, and have those of their own ratios."""
        ahead, stream = self._reference.ahead(horizon), stream_of(self.surface)
        years = self.surface.step * np.arange(1.0, horizon + 1)
        rates, centre = ahead.rates[:, :, None], (self._to_ages @ ahead.rates)[:, :, None]

        def draw(seed: Seed, count: int) -> Floats:
            theirs, own = dynamics_of(ahead).draw(seed.child(0), count), seed.child(1, stream)
            errors = np.log(np.tensordot(self._to_ages, rates * np.exp(theirs), 1) / centre)
            errors += self._ratio.errors(years, own, count)
            below, above = (
                [e.errors(theirs, years, own) for e in side] for side in (younger, older)
            )
            return np.concatenate([*below, errors, *above])

        return Dynamics(draw, sd, 0 * sd)

    def _modelled(self, own: Forecast, extent: Extent) -> Modelled:
        """With the reference's ages to either side, on the very paths of the data's own."""
        made = reaching(own, extent.last_year, label(self.model), self._forecast)
        horizon, far_off = made.years.size, self._interval_doubts(calibration.DERIVED)
        inner = modelled_by(made)._replace(has_reference=True, interval_doubts=far_off)
        years = self.surface.step * np.arange(1.0, horizon + 1)
        younger, older = sides(self.surface, self._reference, self._ratio, extent, years)
        if not (added := [age for side in (*younger, *older) for age in side.ages.tolist()]):
            return inner
        history = with_ages(self.surface, np.union1d(made.ages, added))
        rates = np.vstack(
            [*(each.rates for each in younger), made.rates, *(each.rates for each in older)]
        )

        def simulation() -> Simulation:
            draw = self._errors(horizon, made.sd, younger, older).draw
            return dynamics_of(made)._replace(draw=draw).simulation(history)

        borrowed = runs(age for age in added if age <= LAST_TRUSTED_AGE)
        note = f"the ages {borrowed}, which the data lack, follow {self._reference.surface.name}"
        notes = (note,) if borrowed else ()
        return Modelled(history, rates, inner.simulation and simulation, True, notes, far_off)

    def _interval_doubts(self, measures: Sequence[str]) -> tuple[Doubt, ...]:
        """Only the default model was studied with a reference. Another hands on its own faults."""
        if (name := label(self.model.model).base) == "ensemble":
            return calibration.interval_doubts(calibration.WITH_REFERENCE, self.surface, measures)
        return calibration.interval_doubts(name, self._reference.surface, measures)


def _covering(reference: Surface, surface: Surface) -> Ages:
    """The reference's ages that the small population has."""
    reaches = reference.ages[-1] >= surface.ages[-1] or covers_old_age(
        reference.ages, reference.open_ended
    )
    if reference.ages[0] > surface.ages[0] or not reaches:
        raise InputError(
            f"the reference {reference} lacks ages of {surface}; choose --ages, or another one"
        )
    youngest = int(reference.ages[reference.ages <= surface.ages[0]][-1])
    return youngest, None if surface.open_ended else int(group_bounds(surface.ages)[-1]) - 1


def _overlapping(reference: Surface, surface: Surface) -> Surface:
    overlaps = np.isin(surface.years, reference.years).any()
    follows = 0 < surface.years[0] - reference.years[-1] <= _YEARS_BRIDGED and reference.step == 1
    if surface.step != reference.step or not (overlaps or follows):
        raise InputError(
            f"the reference {reference} has other years than {surface}; give one that overlaps it, "
            "in periods of the same length"
        )
    return reference.select((None, surface.years[-1]))
