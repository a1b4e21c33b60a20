"""Any model against any other: both forecast the same data, and their log rates are compared."""

import math
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property, partial
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from harness import inputs
from harness.arrays import Floats
from harness.data.journal import Journal
from harness.data.populations import aligned, label_of
from harness.data.surface import Surface, identity
from harness.errors import FitError, HarnessError, InputError
from harness.execution.runner import Job, Runner
from harness.labels import Provenance
from harness.models.base import BuiltinModel, for_window, identity_of, label
from harness.models.forecast import check_request
from harness.models.r.file import RFile
from harness.models.running import as_model, joint_forecasts
from harness.validation import diagnosis


class Side(NamedTuple):
    """One model's forecast of one population, or why there is none."""

    model: str
    log_rates: Floats
    provenance: Provenance = Provenance.NATIVE
    error: HarnessError | None = None

    def __str__(self) -> str:
        return f"{self.model} ({self.provenance})" if self.provenance else self.model


@dataclass(frozen=True, eq=False)
class Comparison:
    surface: Surface
    held: Side
    reference: Side
    tolerance: float

    @property
    def failed_sides(self) -> list[Side]:
        return [side for side in (self.held, self.reference) if side.error]

    @cached_property
    def differences(self) -> Floats:
        return np.asarray(self.held.log_rates - self.reference.log_rates)

    @property
    def largest(self) -> float:
        return float(np.abs(self.differences).max())

    @property
    def agrees(self) -> bool:
        return not self.failed_sides and self.largest <= self.tolerance

    @property
    def shares(self) -> dict[diagnosis.Cause, float]:
        return diagnosis.shares(self.differences, self.reference.log_rates)

    def title(self) -> str:
        return f"{self.held} against {self.reference}, on {self.surface.name}, {self.surface.sex}."

    def evidence(self) -> str:
        if self.failed_sides:
            return " ".join(f"{side.model} failed: {side.error}." for side in self.failed_sides)
        if self.agrees:
            return f"Log rates differ by at most {self.largest:.2g}, within {self.tolerance:g}."
        gaps, data = np.abs(self.differences), self.surface
        row, column = np.unravel_index(gaps.argmax(), gaps.shape)
        return (
            f"Log rates differ by up to {self.largest:.2g}, at age {data.ages[row]} in "
            f"{data.years[-1] + data.step * (column + 1)}, and by more than {self.tolerance:g} in "
            f"{np.sum(gaps > self.tolerance):,} of {gaps.size:,} cells. "
            + diagnosis.described(self.shares, gaps.shape[1])
        )


@dataclass(frozen=True)
class Against:
    """Each of the `models` is to be held to the `reference`."""

    models: list[BuiltinModel]
    reference: BuiltinModel
    horizon: int
    tolerance: float
    seed: int

    @staticmethod
    def of(
        models: Any, against: Any, horizon: int, tolerance: float, settings: dict[str, Any]
    ) -> "Against":
        """From what a user gave. `settings` are those of `harness.model`."""
        check_request(horizon, None)
        if not inputs.is_number(tolerance) or not 0 <= tolerance < math.inf:
            inputs.refuse("--tolerance", tolerance, "a difference in log rates, such as 0.0001")
        is_text = models is None or isinstance(models, str)
        if not (named := inputs.names("--models", models) if is_text else inputs.several(models)):
            raise InputError("--against needs the models that are held to it; add --models MODEL")
        *held, reference = (as_model(each, **settings) for each in (*named, against))
        for name, count in Counter(map(label, held)).items():
            if count > 1:
                raise InputError(f"--models has {name} twice; give it once, or rename one")
        return Against(held, reference, int(horizon), float(tolerance), settings["seed"])

    @property
    def r_files(self) -> list[RFile]:
        return [each for each in (*self.models, self.reference) if isinstance(each, RFile)]

    def files(self) -> list[Path]:
        return [each.path for each in self.r_files]

    def comparable(self, surfaces: list[Surface], journal: Journal) -> list[Surface]:
        """A joint model sees only the ages and years that all have, so the other must too."""
        if len(surfaces) < 2 or not any(each.joint for each in (*self.models, self.reference)):
            return surfaces
        surfaces, notes = aligned(surfaces)
        journal.note(label_of(surfaces[0]), notes)
        return surfaces

    def compared(
        self, runner: Runner, surfaces: list[Surface], references: list[Side] | None = None
    ) -> list[Comparison]:
        """`references` are the reference's forecasts, if those are at hand."""
        references = references or sides(runner, self.reference, surfaces, self.horizon)
        return [
            Comparison(*each, self.tolerance)
            for model in self.models
            for each in zip(surfaces, sides(runner, model, surfaces, self.horizon), references)
        ]


def sides(
    runner: Runner, model: BuiltinModel, surfaces: Sequence[Surface], horizon: int
) -> list[Side]:
    """One for each of `surfaces`. It is an error if the model could not be tried on any."""
    groups = [list(surfaces)] if model.joint else [[each] for each in surfaces]
    name, found = label(model), []
    jobs = (_job(model, group, horizon) for group in groups)
    for (values, error), group in zip(runner.run(name, jobs, len(groups)), groups):
        if error:
            found += [Side(name, np.zeros(0), error=error)] * len(group)
        else:
            provenance = Provenance(int(values["provenance"]))
            found += [Side(name, each, provenance) for each in values["log_rates"]]
    refusals = [side.error for side in found if side.error and not isinstance(side.error, FitError)]
    if len(refusals) == len(found):
        raise refusals[0]
    return found


def _job(model: BuiltinModel, group: list[Surface], horizon: int) -> Job:
    model = for_window(model, group[0])
    known = identity_of(model, group[0], horizon)
    key = known and f"log rates {known} {[identity(each) for each in group]} {horizon}"
    return Job(partial(_arrays, model, group, horizon), key)


def _arrays(model: BuiltinModel, group: list[Surface], horizon: int) -> dict[str, Any]:
    if model.joint:
        made = list(joint_forecasts(model, group, horizon, None))
    else:
        made = [as_model(model).fit(each).forecast(horizon, None) for each in group]
    log_rates = np.array([each.log_rates for each in made])
    return {"log_rates": log_rates, "provenance": made[0].provenance.value}
