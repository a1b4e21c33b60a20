"""One population's future on a basis, completed as far as each question needs."""

from collections.abc import Callable, Iterable
from dataclasses import dataclass, field, replace

from harness.actuarial.base_table import FIRST_YEARS
from harness.actuarial.completion import Basis, Completion, complete
from harness.actuarial.modelled import Extent, Modelled
from harness.arrays import Floats, Ints
from harness.data.surface import Surface, require_life_table
from harness.errors import FitError, NoDataError
from harness.life.closure import OLDEST_AGE


@dataclass(frozen=True, eq=False)
class Future:
    """Questions are answered for `years`. Tables have the ages of `history`.

    That may have been given more ages and years than the `data` that the model saw.
    """

    history: Surface
    data: Surface
    years: Ints
    basis: Basis
    modelled: Callable[[Extent], Modelled]
    _made: dict[Extent, Completion | Exception] = field(default_factory=dict, init=False)

    def completed(
        self, youngest: int | None = None, wait: int = 0, oldest: int = OLDEST_AGE
    ) -> Completion:
        """For `wait` years past the last of `years`, if the model can forecast so far."""
        history, step = self.history, self.history.step
        require_life_table(history)
        last_year = int(self.years[-1]) + wait
        if table := self.basis.base_table:
            last_year = max(last_year, table.year, int(self.years[0]) + FIRST_YEARS)
        if step > 1 and (wait or table):  # single years lie between a period and the next
            last_year += step
        if self.basis.closure.rule == "constant":  # which wants no older ages from a reference
            oldest = int(history.ages[0])
        youngest = int(history.ages[0] if youngest is None else min(youngest, history.ages[0]))
        extent = Extent(last_year, youngest, oldest)
        if extent not in self._made:
            try:
                self._made[extent] = complete(self.modelled(extent), self.basis)
            except (FitError, NoDataError) as error:  # or each table would try it again
                self._made[extent] = error
        if isinstance(made := self._made[extent], Exception):
            raise made
        return made

    def followed(self, youngest: int, wait: int) -> tuple[Completion, Exception | None]:
        """For cohorts: to their end; failing that, to the data's last age; or just `years`.

        In the last case, also why the model could go no further.
        """
        in_data = min(wait, max(int(self.data.ages[-1]) - youngest, 0))
        for each in dict.fromkeys([wait, in_data]):
            try:
                return self.completed(youngest, each), None
            except (FitError, NoDataError) as error:
                failure = error
        return self.completed(youngest), failure

    def on_paths(
        self, ages: Ints, centre: Floats, paths: Callable[[], Iterable[Floats]]
    ) -> "Future":
        """With the departures of someone's own paths, which end with `years`."""

        def modelled(extent: Extent) -> Modelled:
            made = self.modelled(extent._replace(last_year=int(self.years[-1])))
            return made.on_paths(ages, self.years, centre, lambda count, seed: paths())

        return replace(self, modelled=modelled)
