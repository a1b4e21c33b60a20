"""What a set of results was made from, and reading a result folder back."""

import importlib.metadata
import json
import lzma
import platform
from collections.abc import Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import harness
from harness.data.surface import Surface
from harness.errors import InputError
from harness.labels import Provenance
from harness.models import recordings
from harness.models.ensemble.versions import versions_of
from harness.notes import cautions
from harness.results.table import Row, Rows, from_csv, provenance_of
from rbridge import installation

FORMAT = 1
_PYTHON_PACKAGES = ("numpy", "scipy", "numba", "pandas", "statsmodels")


@dataclass
class Manifest:
    command: str
    settings: dict[str, Any] = field(default_factory=dict)
    seed: int = 0
    _data: dict[str, dict[str, Any]] = field(default_factory=dict)
    _recorded: dict[str, set[str]] = field(default_factory=dict)

    def add(self, surface: Surface, notes: Sequence[str] = ()) -> Surface:
        """Note that `surface` was used, with its own warnings and any in `notes`. Hands it back."""
        self._data[str(surface)] = {
            "source": surface.source,
            "checksum": surface.checksum,
            "zero_or_missing_cells": surface.unusable_cells,
        }
        if warnings := cautions([*surface.notes, *notes]):
            self._data[str(surface)]["warnings"] = list(map(str, warnings))
        for name, versions in recordings.versions(surface).items():
            self._recorded.setdefault(name, set()).update(versions)
        return surface

    def to_dict(self, rows: Rows) -> dict[str, Any]:
        provenance = provenance_of(rows)
        r = {}
        if Provenance.LIVE_R in provenance:
            r["live"] = installation.versions()
        if Provenance.RECORDED_R in provenance:
            r["recorded"] = {name: " or ".join(sorted(v)) for name, v in self._recorded.items()}
        packages = {name: importlib.metadata.version(name) for name in _PYTHON_PACKAGES}
        return {
            "format": FORMAT,
            "command": self.command,
            "settings": self.settings,
            "seed": self.seed,
            "model_versions": versions_of(sorted({row.model for row in rows})),
            "rows": len(rows),
            "data": self._data,
            "python": {
                "python": platform.python_version(),
                "mortality-harness": harness.__version__,
                **packages,
            },
            "r": r,
        }


def read_folder(folder: Path) -> tuple[dict[str, Any], list[Row]]:
    """The manifest and the results of a folder that a command wrote."""
    contents = {}
    for name in ("manifest.json", "results.csv"):
        try:
            contents[name] = _content(folder / name)
        except lzma.LZMAError:
            raise InputError(f"{folder / name}.xz: damaged; make the folder again") from None
        except OSError as error:
            raise InputError(
                f"{folder / name}: {error.strerror}; give a folder written by harness with --out"
            ) from None
    try:
        manifest = json.loads(contents["manifest.json"])
        newer = manifest["format"] > FORMAT
    except (ValueError, KeyError, TypeError):
        raise InputError(f"{folder / 'manifest.json'}: damaged; make the folder again") from None
    if newer:
        raise InputError(
            f"{folder}: written in format {manifest['format']}, newer than this release's "
            f"{FORMAT}; upgrade mortality-harness"
        )
    return manifest, from_csv(folder / "results.csv", contents["results.csv"])


def _content(path: Path) -> bytes:
    """A baseline that is kept for long may have been compressed with xz."""
    compressed = path.with_name(f"{path.name}.xz")
    if compressed.exists() and not path.exists():
        return lzma.decompress(compressed.read_bytes())
    return path.read_bytes()
