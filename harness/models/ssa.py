"""Singular spectrum analysis of each age's log rates, alone or with its neighbours."""

from dataclasses import dataclass
from typing import ClassVar, Literal

import numpy as np

from harness.arrays import Floats, Ints
from harness.data.surface import Surface
from harness.errors import FitError, InputError
from harness.models.base import BuiltinFit, BuiltinModel, label
from harness.models.forecast import Forecast
from harness.timeseries.ssa import Decomposition, Method, check_shape, decompose
from harness.timeseries.ssa_selection import bootstrap_sd, choose_ranks, explodes


@dataclass(frozen=True)
class SSA(BuiltinModel):
    """Singular spectrum analysis of each age, continued by its linear recurrence.

    `window` defaults to 10, or half of a shorter series. Without `rank`, each age gets the rank
    that best forecast its last 15 training years. `seed` drives the bootstrap intervals.
    """

    name: ClassVar[str] = "ssa"
    _minimums: ClassVar[dict[str, int]] = {"window": 2, "rank": 1}
    window: int | None = None
    rank: int | None = None
    seed: int = 0

    def _variant(self) -> tuple[Method, int]:
        """The forecasting method and the neighbours on each side."""
        return "recurrent", 0

    def _window(self, surface: Surface) -> int:
        return self.window or min(10, surface.years.size // 2)

    def _check(self, surface: Surface) -> None:
        self._require_years(surface, 4)
        try:
            check_shape(surface.years.size, self._window(surface), self.rank or 1)
        except InputError as error:
            raise InputError(f"{label(self)} on {surface}: {error}") from None

    def fit(self, surface: Surface) -> "SSAFit":
        self._check(surface)
        window = self._window(surface)
        method, neighbours = self._variant()
        if self.rank is None:
            ranks = choose_ranks(surface.log_rates, window, method, neighbours)
        else:
            ranks = np.full(surface.ages.size, self.rank)
        return SSAFit(self, surface, ranks, decompose(surface.log_rates, window, neighbours))


@dataclass(frozen=True)
class VectorSSA(SSA):
    """Singular spectrum analysis of each age, continued by the vector method."""

    name: ClassVar[str] = "ssa-vector"

    def _variant(self) -> tuple[Method, int]:
        return "vector", 0


@dataclass(frozen=True)
class MSSA(SSA):
    """Multivariate SSA: each age is decomposed with its `neighbours` on either side."""

    name: ClassVar[str] = "mssa"
    neighbours: int = 2
    method: Literal["recurrent", "vector"] = "recurrent"

    def _variant(self) -> tuple[Method, int]:
        return self.method, self.neighbours


@dataclass(frozen=True, eq=False, repr=False)
class SSAFit(BuiltinFit):
    """`ranks` holds each age's rank. Groups list eigentriples counted from 0."""

    model: SSA
    ranks: Ints
    _decomposition: Decomposition

    def singular_values(self) -> Floats:
        """Ages x window: the size of each eigentriple in each age."""
        return self._decomposition.singular_values()

    def reconstruct(self, group: list[int]) -> Floats:
        """Ages x years: the log rates rebuilt from one group."""
        return self._decomposition.reconstruct(group)

    def w_correlations(self, groups: list[list[int]]) -> Floats:
        """Ages x groups x groups: near zero where two groups are well separated."""
        return self._decomposition.w_correlations(groups)

    def _forecast(self, horizon: int, level: float | None) -> Forecast:
        series, window = self.surface.log_rates, self._decomposition.window
        method, neighbours = self.model._variant()
        mean = self._decomposition.forecast(self.ranks[:, None], horizon, method)
        refuse_explosions(self.model, self.surface, mean[:, 0])
        sd = None
        if level is not None:
            seed = self.model.seed
            sd = bootstrap_sd(series, window, self.ranks, method, neighbours, horizon, seed)
        return Forecast(self.surface, mean[:, 0], sd, level)


def refuse_explosions(model: BuiltinModel, surface: Surface, forecasts: Floats) -> None:
    unstable = explodes(surface.log_rates, forecasts[:, None])[:, 0]
    if unstable.any():
        raise FitError(
            f"{label(model)} on {surface}: the subspace at age {surface.ages[unstable][0]} is near "
            "vertical or unstable, so its forecast explodes; lower the rank or the horizon"
        )
