"""What a study is, and what it is given to work with."""

from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import NamedTuple

from harness.data.many import load_many
from harness.data.readers import files
from harness.data.sources import Shelf
from harness.data.surface import Surface
from harness.errors import InputError
from harness.evaluation.trials import Plan, Trial, run_trials
from harness.execution.runner import Runner
from harness.models import registry
from harness.models.base import Model
from harness.report.outline import Section
from harness.results.manifest import Manifest
from harness.results.table import Results, Row
from harness.studies.claims import Claim


@dataclass
class Context:
    runner: Runner
    manifest: Manifest
    data: Path | None = None
    r: str = "auto"
    full: bool = False
    _loaded: dict[tuple[str, str], Surface | None] = field(default_factory=dict)

    def __post_init__(self) -> None:
        self._states = _states_file(self.data)
        alone = self._states and self.data and not files.countries_in(self.data)
        self._shelf = Shelf(None if alone else self.data)

    def states(self) -> list[Surface]:
        """Australia's states, with the sexes together, if the user has them."""
        if self._states is None:
            return []
        found = load_many(self._states, by="state")
        for error in found.failures.values():
            raise error
        return list(found)

    def whole(self, code: str, sex: str) -> Surface | None:
        if (code, sex) not in self._loaded:
            self._loaded[code, sex] = self._shelf.find(code, sex)
        return self._loaded[code, sex]

    def find(
        self, code: str, sex: str, years: tuple[int, int], ages: tuple[int, int], at_least: int = 0
    ) -> Surface | None:
        """A population, or None if there is none. It may end early, but not before `at_least`."""
        whole = self.whole(code, sex)
        if whole is None:
            return None
        last = at_least or years[1]
        complete = all(age in whole.ages for age in range(ages[0], ages[1] + 1)) and whole.step == 1
        if whole.years[0] > years[0] or whole.years[-1] < last or not complete:
            raise InputError(
                f"{self.data or 'the downloaded data'}: {whole} has too few years or ages; the "
                f"study needs single ages {ages[0]}-{ages[1]} and single years {years[0]}-{last}"
            )
        return self.manifest.add(whole.select(years, ages))

    def population(
        self, code: str, sex: str, years: tuple[int, int], ages: tuple[int, int]
    ) -> Surface:
        """`find`, for a population that is bundled and so always there."""
        surface = self.find(code, sex, years, ages)
        assert surface is not None
        return surface

    def plan(
        self,
        surface: Surface,
        spec: str,
        origins: Sequence[int],
        horizon: int,
        level: float | None = None,
    ) -> Plan:
        return Plan(surface, self.model(spec), origins, horizon, level)

    def model(self, spec: str) -> Model:
        return registry.model(spec, r=self.r, seed=self.manifest.seed)

    def run(self, title: str, plans: list[Plan]) -> list[Trial]:
        [trials] = run_trials(self.runner, title, [plans])
        return trials


def _states_file(data: Path | None) -> Path | None:
    if data is None:
        return None
    folders = (data, data / "states", data.absolute().parent / "states")
    places = [data] * (data.suffix == ".csv") + [folder / "australia.csv" for folder in folders]
    return next((place for place in places if place.is_file()), None)


class Study(NamedTuple):
    """`compute` yields the results; `present` and the `claims` see nothing else.

    `countries` is how many the paper has.
    """

    name: str
    position: int
    compute: Callable[[Context], Iterable[Row]]
    present: Callable[[Results], Section]
    claims: Sequence[Claim]
    countries: int = 1
