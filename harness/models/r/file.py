"""A user's own R model: a file that defines `fit_forecast(data, h)`."""

import hashlib
import re
from dataclasses import dataclass, field
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np

from harness import inputs
from harness.arrays import Floats
from harness.data.surface import Surface
from harness.errors import FitError, InputError
from harness.labels import Provenance, legible
from harness.models.base import BuiltinFit, BuiltinModel, fitting
from harness.models.forecast import Forecast
from harness.models.r.base import bridged, run_live
from harness.models.r.conventions import CONVENTIONS
from harness.models.random_walk import Drift
from harness.notes import muted, runs
from rbridge import installation, session

_PACKAGES = re.compile(
    rf"\b(?:library|require|requireNamespace)\(\s*[\"']?({installation.PACKAGE_NAME})"
    rf"|({installation.PACKAGE_NAME})::"
)
_READS_OTHER_FILES = re.compile(r"\b(source|sourceCpp|load|load_all|scan|dget|f?read[\w.]*)\s*\(")
_R_SEEDS = 2**31 - 1


@dataclass(frozen=True, repr=False)
class RFile(BuiltinModel):
    """It carries the file's `code`, so that a worker needs no disk in common with its caller."""

    path: Path
    code: bytes
    seed: int = field(default=0, kw_only=True)

    def __post_init__(self) -> None:
        """It has no settings to check."""

    @staticmethod
    def read(path: Path, seed: int = 0) -> "RFile":
        try:
            content = path.read_bytes()
        except (OSError, ValueError) as error:
            cause = getattr(error, "strerror", None) or error
            raise InputError(f"{path}: {cause}; give the path of an R file") from None
        if b"\0" in content:
            raise InputError(f"{path}: this is not R code in plain text; save it as UTF-8")
        try:
            text = content.decode("utf-8-sig")
        except UnicodeDecodeError:
            text = content.decode("latin-1")
        code = re.sub("\r\n?", "\n", text).encode()
        return RFile(path.absolute(), code, seed=inputs.whole("seed", seed))

    @property
    def name(self) -> str:  # type: ignore[override]
        return f"r-file:{legible(self.path.stem)}"

    @property
    def digest(self) -> str:
        """Of the code, whatever its line endings."""
        return hashlib.sha256(self.code).hexdigest()

    def versions(self) -> dict[str, str]:
        """Of R, of our packages, and of any others that the file names."""
        named = {attached or called for attached, called in _PACKAGES.findall(self.code.decode())}
        others = tuple(sorted(named - set(installation.PACKAGES)))
        return installation.versions() | installation.versions_of(others)

    def _check_kind(self, surface: Surface) -> None:
        """It is told which kind of rates it gets."""

    def _check(self, surface: Surface) -> None:
        """Only fitting will show whether it suits."""

    def _identity(self, window: Surface, horizon: int) -> str | None:
        if _READS_OTHER_FILES.search(self.code.decode()):
            return None  # a change in those could not be seen
        return f"{self.name} {self.digest} {self.seed} {self.versions()}"

    @fitting
    def fit(self, surface: Surface) -> "RFileFit":
        """Learn from `surface`, or from each of `Populations`.

        Returns:
            A fit with `forecast`, which is when R runs, and `summary`.
        """
        return RFileFit(self, surface)

    def __repr__(self) -> str:
        return f"harness.model({str(self.path)!r})"


@dataclass(frozen=True, eq=False, repr=False)
class RFileFit(BuiltinFit):
    model: RFile

    def _facts(self) -> dict[str, str]:
        return {"Fitted": f"by R with each forecast, from {self.model.path}"}

    def _forecast(self, horizon: int, level: float | None) -> Forecast:
        found = run_live(partial(self._run_in_r, horizon), f"{self._file} needs R, but")
        self._check_shape(found, horizon)
        log_rates, sd, note = self._logs(found["rates"]), found.get("sd"), str(Provenance.LIVE_R)
        if sd is None or not np.isfinite(sd).all():
            sd = _random_walk_sd(self.surface, horizon)
            note += f"; {self._file} gives no intervals, so these are a random walk's"
        return Forecast(self.surface, log_rates, sd, level, note=note, provenance=Provenance.LIVE_R)

    @property
    def _file(self) -> str:
        return legible(self.model.path.name)

    def _run_in_r(self, horizon: int) -> dict[str, Any]:
        data, convention = bridged(self.surface), CONVENTIONS[self.surface.kind]
        return session.call_base(
            "users_forecast",
            code=self.model.code.decode(),
            file=self._file,
            folder=legible(str(self.model.path.parent)),
            seed=self.model.seed % _R_SEEDS,
            horizon=horizon,
            rates=data.rates * convention.per,
            exposures=np.nan if data.exposures is None else data.exposures,
            ages=convention.ages(data.ages),
            years=data.years,
            open_ended=bool(data.open_ended),
            label=legible(data.name),
            sex=data.sex,
            type=data.kind,
            box_cox=convention.box_cox,
        )

    def _check_shape(self, found: dict[str, Any], horizon: int) -> None:
        ages, given = CONVENTIONS[self.surface.kind].ages(self.surface.ages), found.get("ages")
        if given is not None and not np.array_equal(given, ages):
            raise FitError(
                f"{self._file} forecast {len(given)} ages, {given[0]:g}-{given[-1]:g}, and the "
                f"data have {ages.size}, {ages[0]:g}-{ages[-1]:g}; fit them all, or choose some "
                "with --ages"
            )
        if (shape := found["rates"].shape) != (ages.size, horizon):
            raise FitError(
                f"{self._file} returned {shape[0]} x {shape[1]} rates; fit_forecast must return "
                f"{ages.size} ages x {horizon} years"
            )
        # Longer periods are numbered in various ways by R's packages.
        following = self.surface.years[-1] + 1
        if self.surface.step == 1 and (first := found.get("years", [following])[0]) != following:
            raise FitError(
                f"{self._file} forecast from {first:g}, and not from {following}; fit up to the "
                "data's last year, or choose the years with --years"
            )

    def _logs(self, rates: Floats) -> Floats:
        if (unusable := ~(np.isfinite(rates) & (rates > 0))).any():
            empty = self.surface.unusable_cells
            remedy = "return rates above zero"
            if np.any(np.isfinite(rates) & (rates < 0)):
                remedy += ", and not their logarithms"
            elif empty:
                remedy += f", allowing for the data's {empty} empty or zero cells"
            ages = runs(self.surface.ages[unusable.any(axis=1)])
            raise FitError(f"{self._file} returned {rates[unusable][0]:g} at ages {ages}; {remedy}")
        return np.asarray(np.log(rates / CONVENTIONS[self.surface.kind].per))


def _random_walk_sd(surface: Surface, horizon: int) -> Floats | None:
    try:
        with muted():
            return Drift().fit(surface).forecast(horizon).sd
    except InputError:
        return None  # too few years
