"""Singular spectrum analysis of each age's log rates, alone or with its neighbours."""

from dataclasses import dataclass
from functools import partial
from typing import Annotated, Any, ClassVar, Literal

import numpy as np

from harness import inputs
from harness.arrays import Floats, Ints
from harness.data.surface import Surface
from harness.errors import FitError, InputError
from harness.models.base import BuiltinFit, BuiltinModel, fitting, label
from harness.models.dynamics import Dynamics, Source, implied_noise, linear
from harness.models.forecast import Forecast
from harness.models.parameters import by_age
from harness.models.settings import Within
from harness.models.summary import tally
from harness.timeseries.ssa import Decomposition, Method, check_shape, decompose
from harness.timeseries.ssa_selection import bootstrap_sd, choose_ranks, explodes, local_trend

Window = Annotated[int, Within(2)] | None
Rank = Annotated[int, Within(1)] | None


@dataclass(frozen=True)
class SSA(BuiltinModel):
    """Singular spectrum analysis of each age, continued by its linear recurrence.

    Equation (3.2) of Mahmoudvand, Alehosseini and Rodrigues (2015), Forecasting mortality rate by
    singular spectrum analysis.

    >>> men = harness.load("uk", "male").select(years=(1970, 2019), ages=(55, 89))
    >>> fit = harness.SSA(window=10, rank=2).fit(men)
    >>> fit.forecast(10).rates.shape
    (35, 10)

    Args:
        window: The length L of the lagged vectors. By default 10, or half of a shorter series.
        rank: How many leading eigentriples are kept. By default each age gets the rank that best
            forecast its last 15 training years.
        seed: For the bootstrap behind the intervals.
    """

    name: ClassVar[str] = "ssa"
    window: Window = None
    rank: Rank = None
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

    @fitting
    def fit(self, surface: Surface) -> "SSAFit":
        """Learn from `surface`, or from each of `Populations`.

        Returns:
            A fit with `forecast`, `summary`, each age's `ranks`, and the decomposition.
        """
        window = self._window(surface)
        method, neighbours = self._variant()
        if self.rank is None:
            ranks = choose_ranks(surface.log_rates, window, method, neighbours)
        else:
            ranks = np.full(surface.ages.size, self.rank)
        decomposition = decompose(surface.log_rates, window, neighbours)
        return SSAFit(self, surface, ranks, method, neighbours, decomposition)


@dataclass(frozen=True)
class VectorSSA(SSA):
    """Singular spectrum analysis of each age, continued by the vector method.

    Equations (3.3) and (3.4) of the paper named in `SSA`, which explains `window`, `rank` and
    `seed`.

    >>> men = harness.load("uk", "male").select(years=(1970, 2019), ages=(55, 89))
    >>> fit = harness.VectorSSA(window=10, rank=2).fit(men)
    >>> fit.forecast(10).rates.shape
    (35, 10)
    """

    name: ClassVar[str] = "ssa-vector"

    def _variant(self) -> tuple[Method, int]:
        return "vector", 0


@dataclass(frozen=True)
class MSSA(SSA):
    """Multivariate SSA: each age is decomposed with its `neighbours` on either side.

    Their trajectory matrices are set side by side, as in Rssa's `kind="mssa"`. `SSA` explains
    `window`, `rank` and `seed`. `method` is "recurrent" or "vector".

    >>> men = harness.load("uk", "male").select(years=(1970, 2019), ages=(55, 89))
    >>> fit = harness.MSSA(window=10).fit(men)
    >>> fit.forecast(10).rates.shape
    (35, 10)
    """

    name: ClassVar[str] = "mssa"
    neighbours: int = 2
    method: Literal["recurrent", "vector"] = "recurrent"

    def _variant(self) -> tuple[Method, int]:
        return self.method, self.neighbours


@dataclass(frozen=True, eq=False, repr=False)
class SSAFit(BuiltinFit):
    """Each age's decomposition. A group is a list of eigentriples, counted from 0.

    Attributes:
        ranks: Each age's rank.
        method: "recurrent" or "vector".
    """

    model: SSA
    ranks: Ints
    method: Method
    _neighbours: int
    _decomposition: Decomposition

    @property
    def window(self) -> int:
        """The window that was given or chosen."""
        return self._decomposition.window

    def singular_values(self) -> Floats:
        """The size of each eigentriple.

        Returns:
            Ages x window, the largest first.
        """
        return self._decomposition.singular_values()

    def reconstruct(self, group: list[int]) -> Floats:
        """Rebuild the log rates from one `group`, such as [0, 1].

        Returns:
            Ages x years.
        """
        return self._decomposition.reconstruct(self._checked(group))

    def w_correlations(self, groups: list[list[int]]) -> Floats:
        """How well `groups`, such as [[0], [1, 2]], are separated: the paper's equation (3.6).

        Returns:
            Ages x groups x groups, near zero where two groups are well separated.
        """
        given = inputs.several(groups) or [[]]
        return self._decomposition.w_correlations([self._checked(group) for group in given])

    def _checked(self, group: list[int]) -> list[int]:
        numbers = inputs.wholes("group", group)
        if not all(-self.window <= number < self.window for number in numbers):
            inputs.refuse("group", group, f"eigentriples from 0 to {self.window - 1}")
        return numbers

    def _parameters(self) -> dict[str, Any]:
        ages = self.surface.ages
        return {
            "rank": by_age(ages, self.ranks),
            "singular_values": by_age(ages, self.singular_values()),
        }

    def _facts(self) -> dict[str, str]:
        ranks = tally(self.ranks, "ages", most=9)
        return {"Method": self.method, "Window": str(self.window), "Ranks": ranks}

    def _forecast(self, horizon: int, level: float | None) -> Forecast:
        series, window = self.surface.log_rates, self.window
        method, neighbours = self.method, self._neighbours
        mean = self._decomposition.forecast(self.ranks[:, None], horizon, method)
        refuse_explosions(self.model, self.surface, mean[:, 0])
        if level is None:
            return Forecast(self.surface, mean[:, 0], None, level)
        sd = bootstrap_sd(series, window, self.ranks, method, neighbours, horizon, self.model.seed)
        dynamics = partial(self._dynamics, mean[:, 0], sd)
        return Forecast(self.surface, mean[:, 0], sd, level, _dynamics=dynamics)

    def _dynamics(self, mean: Floats, sd: Floats) -> Dynamics:
        """The future of the process behind the intervals; the rest is SSA's own lasting error."""
        _, ma, shocks = local_trend(self.surface.log_rates)
        carried = 1 + np.outer(ma, np.arange(sd.shape[1]) > 0)
        source = Source(shocks.std(axis=1, keepdims=True) * carried, sd**2, past=shocks)
        return linear(sd, implied_noise(self.surface, mean, sd), source)


def refuse_explosions(model: BuiltinModel, surface: Surface, forecasts: Floats) -> None:
    unstable = explodes(surface.log_rates, forecasts[:, None])[:, 0]
    if unstable.any():
        raise FitError(
            f"{label(model)} on {surface}: the recurrence at age {surface.ages[unstable][0]} is "
            "unstable, so its forecast explodes; lower the rank or the horizon"
        )
