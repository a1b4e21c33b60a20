"""What moved between two result folders, and what differs in how they were made."""

import math
from collections.abc import Iterator
from pathlib import Path
from typing import Any, NamedTuple

from harness.errors import InputError
from harness.models.ensemble.versions import versions_of, without_version
from harness.results.manifest import read_folder
from harness.results.table import KEY, OK, Row, number

# Below this, differences are rounding error whatever their relative size.
_NEGLIGIBLE = 1e-9
_TIMINGS = {"speedup", "speedup_low", "speedup_high", "seconds", "megabytes"}
_TIMINGS |= {"growth_ages", "growth_years"}
KINDS = (
    "began to fail",
    "moved",
    "vanished",
    "appeared",
    "changed status",
    "published value changed",
)


class Change(NamedTuple):
    kind: str
    old: Row | None
    new: Row | None
    relative: float = 0.0

    @property
    def row(self) -> Row:
        row = self.new or self.old
        assert row is not None
        return row

    def cells(self) -> list[str]:
        """Where, the old value, the new one, and the relative change."""
        key = zip(KEY, self.row)
        where = [
            f"{name} {part}" if isinstance(part, int) else str(part or "") for name, part in key
        ]
        size = f"{self.relative:+.2%}" if 0 < abs(self.relative) < math.inf else ""
        return [", ".join(filter(None, where)), *map(self._shown, (self.old, self.new)), size]

    def _shown(self, row: Row | None) -> str:
        if row is None or row.status != OK:
            return str(row.status) if row else ""
        return number(row.published if self.kind == KINDS[-1] else row.value, ".6g")


class Regression(NamedTuple):
    """`changes` come most serious first; `causes` are (what, old, new) from the manifests."""

    compared: int
    changes: list[Change]
    causes: list[tuple[str, str, str]]
    tolerance: float

    def headline(self) -> str:
        counts = {kind: sum(change.kind == kind for change in self.changes) for kind in KINDS}
        said = ", ".join(f"{count} {kind}" for kind, count in counts.items() if count)
        compared = f"{self.compared} rows compared at a tolerance of {self.tolerance:g}"
        return f"{compared}: {said or 'nothing moved'}."


def regress(old_folder: Path, new_folder: Path, tolerance: float) -> Regression:
    (old_manifest, old_rows), (new_manifest, new_rows) = _read(old_folder), _read(new_folder)
    old_names, new_names = _with_versions(old_manifest), _with_versions(new_manifest)
    # A model that has no partner of its own version is set against the one with its label.
    paired = set(old_names.values()) & set(new_names.values())
    old, new = (
        _indexed(folder, rows, {label: name for label, name in names.items() if name in paired})
        for folder, rows, names in (
            (old_folder, old_rows, old_names),
            (new_folder, new_rows, new_names),
        )
    )
    found = (_change(old.get(key), new.get(key), tolerance) for key in {**old, **new})
    changes = sorted(filter(None, found), key=lambda c: (KINDS.index(c.kind), -abs(c.relative)))
    before, after = dict(_flattened(old_manifest)), dict(_flattened(new_manifest))
    causes = [
        (name, before.get(name, "absent"), after.get(name, "absent"))
        for name in {**before, **after}
        if before.get(name) != after.get(name)
    ]
    return Regression(len(old.keys() & new.keys()), changes, causes, tolerance)


def _read(folder: Path) -> tuple[dict[str, Any], list[Row]]:
    manifest, rows = read_folder(folder)
    if manifest.pop("rows", len(rows)) != len(rows):
        manifest["results.csv"] = "cut short or edited: not the number of rows that was written"
    if not isinstance(manifest.get("model_versions"), dict):  # as up to release 1.1.0
        manifest["model_versions"] = versions_of({row.model for row in rows}, default=1)
    return manifest, rows


def _with_versions(manifest: dict[str, Any]) -> dict[str, str]:
    """For each label, a name that is the same whichever version was the default."""
    versions = manifest["model_versions"].items()
    return {label: f"{without_version(label)}, version {version}" for label, version in versions}


def _indexed(folder: Path, rows: list[Row], names: dict[str, str]) -> dict[tuple[Any, ...], Row]:
    indexed: dict[tuple[Any, ...], Row] = {}
    for line, row in enumerate(rows, 2):
        named = row.but(model=names[row.model]) if row.model in names else row
        if indexed.setdefault(named[: len(KEY)], row) is not row:
            raise InputError(
                f"{folder / 'results.csv'}, line {line}: damaged (a repeated row); make the "
                "folder again"
            )
    return indexed


def _change(old: Row | None, new: Row | None, tolerance: float) -> Change | None:
    if old and new and old.status != new.status:
        return Change("began to fail" if old.status == OK else "changed status", old, new)
    if any(row.metric in _TIMINGS for row in (old, new) if row):
        return None
    if old is None or new is None:
        return Change("appeared" if old is None else "vanished", old, new)
    for kind, before, after in (
        ("moved", old.value, new.value),
        (KINDS[-1], old.published, new.published),
    ):
        both_empty = math.isnan(before) and math.isnan(after)
        if not both_empty and not math.isclose(
            before, after, rel_tol=tolerance, abs_tol=_NEGLIGIBLE
        ):
            relative = (after - before) / abs(before) if before else math.inf
            return Change(kind, old, new, math.inf if math.isnan(relative) else relative)
    return None


def _flattened(value: Any, path: str = "") -> Iterator[tuple[str, str]]:
    if isinstance(value, dict):
        for name, inner in value.items():
            yield from _flattened(inner, f"{path}: {name}" if path else name)
    else:
        yield path, str(value)[:12] if path.endswith("checksum") else str(value)
