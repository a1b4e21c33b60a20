"""R's side of a comparison in a file of the user's, so that their tests can run without R.

The file is JSON. It holds the forecasts, and digests of all that they were made from.
"""

import hashlib
import json
from collections.abc import Sequence
from pathlib import Path
from typing import Any

import numpy as np

from harness.data.surface import Surface
from harness.errors import InputError
from harness.files import write_atomically
from harness.labels import Provenance
from harness.models.base import BuiltinModel, label, references_of
from harness.models.r.file import RFile
from harness.validation.against import Side
from rbridge import installation

FORMAT = 1
_KIND = "forecasts recorded from R by harness.testing"
_CHANGES = {
    "model": "the model was {was}, and is {now}",
    "code": "the R file has changed",
    "seed": "the seed was {was}, and is {now}",
    "horizon": "the horizon was {was}, and is {now}",
    "data": "the data have changed",
}


class Stale(AssertionError):
    """The recording is of something else than was asked for."""


class RecordedSide:
    def __init__(
        self, path: Path, model: BuiltinModel, surfaces: Sequence[Surface], horizon: int
    ) -> None:
        if not label(model).through_r or references_of(model):
            raise InputError(f"only a model that runs in R is recorded, and {label(model)} is none")
        self._path, self._model, self._surfaces = path, model, surfaces
        self._made_from: dict[str, Any] = {
            "model": str(label(model)),
            "code": model.digest if isinstance(model, RFile) else None,
            "seed": getattr(model, "seed", None),
            "horizon": horizon,
            "data": [_digest(each) for each in surfaces],
        }

    def write(self, sides: Sequence[Side]) -> None:
        if self._path.exists() and self._path.stat().st_size:
            self._content()  # some other file of the user's must not be replaced
        model = self._model
        content = {
            "kind": _KIND,
            "format": FORMAT,
            "versions": model.versions() if isinstance(model, RFile) else installation.versions(),
            "made_from": self._made_from,
            "populations": [str(each) for each in self._surfaces],
            "log_rates": [side.log_rates.tolist() for side in sides],
        }
        write_atomically({self._path: (json.dumps(content, indent=1) + "\n").encode()})

    def read(self) -> list[Side]:
        content, name, horizon = (
            self._content(),
            self._made_from["model"],
            self._made_from["horizon"],
        )
        changes = [
            change.format(was=was, now=now)
            for key, change in _CHANGES.items()
            if (was := content["made_from"].get(key)) != (now := self._made_from[key])
        ]
        if changes:
            raise Stale(
                f"{self._path}: the recording is stale ({'; '.join(changes)}); delete it or pass "
                "record=True, and run the test where R is installed"
            )
        try:
            return [
                Side(
                    name,
                    np.array(grid, float).reshape(data.ages.size, horizon),
                    Provenance.RECORDED_R,
                )
                for grid, data in zip(content["log_rates"], self._surfaces, strict=True)
            ]
        except (KeyError, TypeError, ValueError):
            raise self._unreadable() from None

    def _content(self) -> Any:
        try:
            content = json.loads(self._path.read_bytes())
            is_ours, is_newer = content["kind"] == _KIND, content["format"] > FORMAT
        except (OSError, KeyError, TypeError, ValueError):
            raise self._unreadable() from None
        if is_ours and is_newer:
            raise InputError(f"{self._path}: recorded in a newer format; upgrade mortality-harness")
        if not is_ours or not isinstance(content.get("made_from"), dict):
            raise self._unreadable()
        return content

    def _unreadable(self) -> InputError:
        return InputError(
            f"{self._path}: no recording, or a damaged one; delete it or name another"
        )


def _digest(surface: Surface) -> str:
    """In single precision, since data that were computed differ in their last bits by machine."""
    digest = hashlib.sha256(f"{surface.kind} {surface.sex} {bool(surface.open_ended)}".encode())
    grids = surface.ages, surface.years, surface.rates, surface.exposures, surface.weights
    for grid in (*grids, surface.dispersion):
        if grid is not None:
            digest.update(np.nan_to_num(np.array(grid, float), nan=-1).astype("<f4").tobytes())
    return digest.hexdigest()
