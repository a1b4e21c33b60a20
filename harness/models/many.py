"""The fits and forecasts of many populations."""

from __future__ import annotations

import zlib
from collections.abc import Callable, Mapping, Sequence
from typing import TYPE_CHECKING, Any

from harness import inputs
from harness.actuarial.convergence import USUAL_YEARS, Convergence
from harness.data.labelled import Label, Labelled, each_of, stacked
from harness.data.surface import OTHER_SEX
from harness.errors import HarnessError, InputError
from harness.life.annuity import Interest
from harness.models.forecast import Ages, Forecast, check_request
from harness.models.paths import Paths
from harness.models.summary import Summary
from harness.notes import Assumption, listed, warn

if TYPE_CHECKING:
    import pandas as pd
    from matplotlib.figure import Figure

SAME_SHOCKS = Assumption("assumed that the two lives' rates have the same shocks")
FITTED_APART = Assumption(
    f"{SAME_SHOCKS}, since they were fitted apart; a joint model, such as ensemble:coherent=true, "
    "estimates how far they do"
)


class Forecasts(Labelled[Forecast]):
    """A `Forecast` for each of many populations, which a fit to `Populations` gives.

    Iterate over them, or pick one by `[population, sex]`, by either alone, or by position.

    >>> sexes = harness.load_many("japan", sex="female,male").select((1980, 2019), (55, 89))
    >>> forecasts = harness.Drift().fit(sexes).forecast(10)
    >>> forecasts.to_frame().columns.tolist()
    ['population', 'sex', 'year', 'age', 'rate', 'lower', 'upper']

    Attributes:
        dependent: Whether their paths share shocks, as those of a joint model do.
        failures: The error of each `(population, sex)` that was left out.
    """

    def __init__(
        self,
        members: Mapping[Label, Forecast],
        failures: Mapping[Label, HarnessError] | None = None,
        dependent: bool = False,
    ) -> None:
        super().__init__(members, failures)
        self.dependent = dependent

    def closed(self, **options: Any) -> Forecasts:
        """Each one's `Forecast.closed`, with the same `options`.

        Returns:
            New forecasts.
        """
        return self._changed(lambda each: each.closed(**options))

    def converging(self, rate: float, years: int = USUAL_YEARS) -> Forecasts:
        """Each one's `Forecast.converging` to `rate` percent a year, within `years`.

        Returns:
            New forecasts.
        """
        Convergence(rate, years)  # refused once, not for each
        return self._changed(lambda each: each.converging(rate, years))

    def rebased(self, table: Mapping[int, float], year: int, loading: float = 100) -> Forecasts:
        """Each one's `Forecast.rebased` on the same `table` of `year`, at `loading` percent.

        Returns:
            New forecasts.
        """
        return self._changed(lambda each: each.rebased(table, year, loading))

    def _changed(self, change: Callable[[Forecast], Forecast]) -> Forecasts:
        changed = each_of(self, change)
        return Forecasts(dict(changed.items()), changed.failures, self.dependent)

    def life_table(self, **options: Any) -> pd.DataFrame:
        """Each one's `Forecast.life_table`, with the same `options`.

        Returns:
            A long table that starts with the columns `population` and `sex`.
        """
        return self._stacked("life_table", **options)

    def life_expectancy(self, age: Ages | None = None, **options: Any) -> pd.DataFrame:
        """Each one's `Forecast.life_expectancy` at `age`, with the same `options`.

        Returns:
            A long table that starts with the columns `population` and `sex`.
        """
        return self._stacked("life_expectancy", age, **options)

    def cohort_life_table(self, age: int | None = None, **options: Any) -> pd.DataFrame:
        """Each one's `Forecast.cohort_life_table` from `age`, with the same `options`.

        Returns:
            A long table that starts with the columns `population` and `sex`.
        """
        return self._stacked("cohort_life_table", age, **options)

    def generational_table(self, age: int | None = None, **options: Any) -> pd.DataFrame:
        """Each one's `Forecast.generational_table` from `age`, with the same `options`.

        Returns:
            A long table that starts with the columns `population` and `sex`.
        """
        return self._stacked("generational_table", age, **options)

    def annuity(self, age: Ages, interest: Interest, **options: Any) -> pd.DataFrame:
        """Each one's `Forecast.annuity` at `age` and `interest`, with the same `options`.

        With a `reversion`, the spouse is of the same population's other sex.

        Returns:
            A long table that starts with the columns `population` and `sex`.
        """
        if not options.get("reversion") or "spouse" in options:
            return self._stacked("annuity", age, interest, **options)
        if not self.dependent:
            warn(listed(self.labels, 2), [FITTED_APART])

        def with_spouse(label: Label) -> pd.DataFrame:
            spouse = self[spouse_of(label, self.labels)]
            return self[label].annuity(age, interest, spouse=spouse, **options)

        return stacked(each_of(Labelled(dict(zip(self.labels, self.labels))), with_spouse))

    def improvements(self, age: int | None = None, **options: Any) -> pd.DataFrame:
        """Each one's `Forecast.improvements` from `age`, with the same `options`.

        Returns:
            A long table that starts with the columns `population` and `sex`.
        """
        return self._stacked("improvements", age, **options)

    def total_fertility(self, **options: Any) -> pd.DataFrame:
        """Each one's `Forecast.total_fertility`, with the same `options`.

        Returns:
            A long table that starts with the columns `population` and `sex`.
        """
        return self._stacked("total_fertility", **options)

    def plot(self, ages: list[int] | None = None, *, ax: Any = None) -> Figure:
        """A fan chart of up to eight populations, with `ages` and `ax` as in `Forecast.plot`.

        Returns:
            A matplotlib figure.
        """
        from harness.report.plots import fan_chart

        return fan_chart(list(self), ages, ax)

    def simulate(
        self, paths: int = 1000, seed: int = 0, *, observed: bool = False
    ) -> Labelled[Paths]:
        """Draw `paths` for each from one `seed`; `observed` is as in `Forecast.simulate`.

        A path's number is one future of all the populations. Those that were fitted apart move
        independently in it.

        Returns:
            Each one's `Paths`, picked as the forecasts are; `to_frame` gives them all.
        """
        seed = inputs.whole("seed", seed)
        drawn = {
            label: each.simulate(paths, own_seed(seed, label, self.dependent), observed=observed)
            for label, each in self.items()
        }
        return Labelled(drawn, self.failures)


def spouse_of(label: Label, labels: Sequence[Label]) -> Label:
    """The other sex; where the sexes are not told apart, the same population."""
    spouse = label._replace(sex=OTHER_SEX.get(label.sex, label.sex))
    if spouse not in labels:
        raise InputError(
            f"{label} has no {spouse.sex} forecast for the spouse; forecast both sexes"
        )
    return spouse


def own_seed(seed: int, label: Label, dependent: bool) -> int:
    return seed if dependent else seed * 2**32 + zlib.crc32(repr(tuple(label)).encode())


class Fits(Labelled[Any]):
    """One model's fit to each of many populations, picked as the populations are.

    Attributes:
        failures: The error of each `(population, sex)` that was left out.
    """

    def __init__(self, fits: Labelled[Any], dependent: bool) -> None:
        super().__init__(dict(fits.items()), fits.failures)
        self._dependent = dependent

    def forecast(self, horizon: int, level: float | None = 95) -> Forecasts:
        """Forecast each for `horizon` years, with intervals at `level` percent.

        Returns:
            `Forecasts`. One that fails is warned of, and kept among their `failures`.
        """
        check_request(horizon, level)
        made = each_of(self, lambda fit: fit.forecast(horizon, level))
        return Forecasts(dict(made.items()), made.failures, self._dependent)

    def simulate(
        self, horizon: int, paths: int = 1000, seed: int = 0, *, observed: bool = False
    ) -> Labelled[Paths]:
        """Draw `paths` of `horizon` years; `seed` and `observed` are as in `Forecasts.simulate`.

        Returns:
            Each population's `Paths`.
        """
        check_request(horizon, None)
        seed = inputs.whole("seed", seed)

        def drawn(label: Label) -> Any:
            own = own_seed(seed, label, self._dependent)
            return self[label].simulate(horizon, paths, own, observed=observed)

        return each_of(Labelled(dict(zip(self.labels, self.labels)), self.failures), drawn)

    def summary(self) -> Summary:
        """Describe the fits.

        Returns:
            Their summaries, one after another.
        """
        return Summary("\n\n".join(fit.summary() for fit in self))
