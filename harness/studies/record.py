"""Making recordings of R, for the package or for a user."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from pathlib import Path

import numpy as np

from harness.data.surface import Surface
from harness.errors import FitError, RefusedByR
from harness.evaluation.trials import Plan, Trial, training
from harness.execution.runner import Runner
from harness.models import recordings
from harness.models.base import BuiltinModel
from harness.models.r.base import RModel
from harness.models.recordings import Recording
from harness.results.manifest import Manifest
from harness.studies.protocol import Context
from harness.studies.reproduce import choose_studies
from rbridge import installation


@dataclass
class _Recorder(Context):
    fits: list[tuple[BuiltinModel, Surface, Recording]] = field(default_factory=list)

    def run(self, title: str, plans: list[Plan]) -> list[Trial]:
        trials = super().run(title, plans)
        for plan, trial in zip(plans, trials):
            if isinstance(plan.model, RModel):
                for index, origin in enumerate(trial.origins):
                    window = training(plan.surface, origin)
                    self.fits.append((plan.model, window, _recording(trial, index)))
        return trials


def record(names: Sequence[str], runner: Runner, data: Path | None, folder: Path) -> list[Path]:
    """Run the studies with live R, and keep every forecast and error that R gave."""
    recorder = _Recorder(runner, Manifest("record"), data, r="live")
    for study in choose_studies(names):
        list(study.compute(recorder))
    return recordings.save(recorder.fits, installation.versions(), folder)


def _recording(trial: Trial, index: int) -> Recording:
    if failure := trial.failures.get(trial.origins[index]):
        if not isinstance(failure, RefusedByR):  # a time-out or a crash says nothing of the data
            raise FitError(f"{trial.model} on {trial.surface}: {failure}; record again")
        return Recording(np.zeros(0), np.zeros(0), failure.said)
    reached = ~np.isnan(trial.mean[index, 0])
    return Recording(trial.mean[index][:, reached], trial.sd[index][:, reached])
