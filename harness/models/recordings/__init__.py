"""Forecasts that real R made, kept for users who have no R. `harness record` writes them.

There is one file for each source data set, named by its checksum. Within it a fit is keyed by the
model's settings and the ages and years it saw, so no key rests on a computed float.

Those that come with the package are in this folder. A user's own are in another, which outlives a
reinstall, and are looked at first.
"""

import dataclasses
import json
import lzma
import os
import warnings
from collections.abc import Iterable
from functools import lru_cache
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
import platformdirs

from harness.arrays import Floats
from harness.data.surface import Surface, extent
from harness.errors import InputError, MachineWarning
from harness.files import write_atomically
from harness.models.base import RUN_SETTINGS, BuiltinModel
from harness.models.settings import ADDED

FOLDER = Path(__file__).parent
FORMAT = 1
# Whole millionths, as changes from year to year, take a third of the room of floats.
_UNIT = 1e-6


class Recording(NamedTuple):
    """Either a forecast, or the error that R gave."""

    mean: Floats
    sd: Floats
    error: str = ""


def users_folder() -> Path:
    default = Path(platformdirs.user_data_dir("mortality-harness")) / "recordings"
    return Path(os.environ.get("HARNESS_RECORDINGS") or default).expanduser().absolute()


def find(model: BuiltinModel, surface: Surface, horizon: int) -> Recording | None:
    for file in _files_for(surface):
        entry = file["fits"].get(_key(model, surface), {})
        if "error" in entry:
            return Recording(np.zeros(0), np.zeros(0), entry["error"])
        if len(entry.get("mean", ())) >= horizon:
            mean, sd = (np.cumsum(entry[name], axis=0).T * _UNIT for name in ("mean", "sd"))
            return Recording(mean[:, :horizon], sd[:, :horizon])
    return None


def versions(surface: Surface) -> dict[str, set[str]]:
    """Of R and its packages when the fits to this source were recorded, in either folder."""
    found: dict[str, set[str]] = {}
    for file in _files_for(surface):
        for name, version in file["versions"].items():
            found.setdefault(name, set()).add(version)
    return found


def _files_for(surface: Surface) -> list[Any]:
    return [_read(_path(folder, surface)) for folder in (users_folder(), FOLDER)]


def save(
    fits: Iterable[tuple[BuiltinModel, Surface, Recording]], stamp: dict[str, str], folder: Path
) -> list[Path]:
    """Add to what the same versions recorded before; replace what other versions did."""
    files: dict[Path, Any] = {}
    for model, surface, recording in fits:
        path = _path(folder, surface)
        if path not in files:
            same = _read(path)["versions"].items() <= stamp.items()
            earlier = _read(path)["fits"] if same else {}
            files[path] = {"format": FORMAT, "source": surface.source, "versions": stamp}
            files[path]["fits"] = dict(earlier)
        entry: dict[str, Any] = {"error": recording.error}
        if not recording.error:
            entry = {"mean": _encode(recording.mean), "sd": _encode(recording.sd)}
        key = _key(model, surface)
        if len(entry.get("mean", ())) >= len(files[path]["fits"].get(key, {}).get("mean", ())):
            files[path]["fits"][key] = entry
    texts = {
        path: json.dumps(c, sort_keys=True, separators=(",", ":")) for path, c in files.items()
    }
    write_atomically({path: lzma.compress(text.encode()) for path, text in texts.items()})
    _read.cache_clear()
    return sorted(files)


def _encode(values: Floats) -> Any:
    return np.diff(np.rint(values.T / _UNIT).astype(np.int64), axis=0, prepend=0).tolist()


def _path(folder: Path, surface: Surface) -> Path:
    return folder / f"{surface.checksum[:16]}.json.xz"


def _key(model: BuiltinModel, surface: Surface) -> str:
    spelt = []
    for each in sorted(dataclasses.fields(model), key=lambda each: each.name):
        value = getattr(model, each.name)
        if each.name not in RUN_SETTINGS and (each.metadata != ADDED or value != each.default):
            spelt.append(f"{each.name}={value}")
    return f"{':'.join([model.name, *spelt])} on {extent(surface)}"


@lru_cache(maxsize=8)
def _read(path: Path) -> Any:
    """xz has a checksum. A user's damaged file is passed over, so that it can be remade."""
    empty: dict[str, Any] = {"versions": {}, "fits": {}}
    if not os.path.exists(path):
        return empty
    try:
        content = json.loads(lzma.decompress(path.read_bytes()))
        is_newer = content["format"] > FORMAT
    except (OSError, lzma.LZMAError, ValueError, KeyError, TypeError):
        damaged = f"{path}: the recording is damaged"
        if path.parent == FOLDER:
            raise InputError(f"{damaged}; install the package again") from None
        remedy = "delete it, or run `harness record` again"
        warnings.warn(f"{damaged}, and is not used; {remedy}", MachineWarning, stacklevel=2)
        return empty
    if is_newer:
        raise InputError(f"{path}: recorded in a newer format; upgrade mortality-harness")
    return content
