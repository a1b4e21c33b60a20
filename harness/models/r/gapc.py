"""The age-period-cohort family as R's StMoMo package computes it."""

from dataclasses import dataclass
from typing import Any, ClassVar

import numpy as np

import rbridge
from harness.data.surface import Surface
from harness.labels import ModelName
from harness.models.gapc.base import LinkName
from harness.models.gapc.cells import counts
from harness.models.gapc.links import LINKS
from harness.models.gapc.projection import CohortProcess
from harness.models.r.base import RModel, require_single_ages
from rbridge import installation


@dataclass(frozen=True)
class RStMoMo(RModel):
    """Its intervals cover the indexes and the cohort effect alone."""

    link: LinkName = "log"
    clip: int = 0

    def _check(self, surface: Surface) -> None:
        self.native().check(surface)
        require_single_ages(self, surface)

    def run_in_r(self, surface: Surface, horizon: int) -> dict[str, Any]:
        return call("stmomo_forecast", **stmomo_arguments(self, surface), horizon=horizon)


@dataclass(frozen=True)
class RCohortStMoMo(RStMoMo):
    clip: int = 3
    cohort: CohortProcess = "ar1-differences"


@dataclass(frozen=True)
class RPoissonLeeCarter(RStMoMo):
    """StMoMo's `lc`. The intervals of its models leave out Poisson noise."""

    name: ClassVar[str] = "r-lc-poisson"


@dataclass(frozen=True)
class RAPC(RCohortStMoMo):
    """StMoMo's `apc`."""

    name: ClassVar[str] = "r-apc"


@dataclass(frozen=True)
class RRenshawHaberman(RCohortStMoMo):
    """StMoMo's `rh`, started from Lee-Carter."""

    name: ClassVar[str] = "r-rh"


@dataclass(frozen=True)
class RCBD(RStMoMo):
    """StMoMo's `cbd`."""

    name: ClassVar[str] = "r-cbd"
    link: LinkName = "logit"


@dataclass(frozen=True)
class RM6(RCohortStMoMo):
    """StMoMo's `m6`."""

    name: ClassVar[str] = "r-m6"
    link: LinkName = "logit"


@dataclass(frozen=True)
class RM7(RCohortStMoMo):
    """StMoMo's `m7`."""

    name: ClassVar[str] = "r-m7"
    link: LinkName = "logit"
    cohort: CohortProcess = "ar2"


@dataclass(frozen=True)
class RPlat(RCohortStMoMo):
    """Plat's model with two indexes, composed in StMoMo."""

    name: ClassVar[str] = "r-plat"
    link: LinkName = "logit"
    cohort: CohortProcess = "ar2"


def stmomo_arguments(model: Any, surface: Surface) -> dict[str, Any]:
    """For a model of the family or its R counterpart. A cell without exposure is missing."""
    deaths, person_years = counts(surface)
    exposures = LINKS[model.link].exposures(deaths, person_years)
    return {
        "deaths": np.where(person_years > 0, deaths, np.nan),
        "exposures": np.where(person_years > 0, exposures, np.nan),
        "ages": surface.ages,
        "years": surface.years,
        "model": str(ModelName(model.name).native),
        "link": model.link,
        "clip": model.clip,
        "cohort": getattr(model, "cohort", ""),
    }


def call(function: str, /, **arguments: Any) -> dict[str, Any]:
    if problem := installation.problem(installation.STMOMO):
        raise rbridge.RUnavailableError(problem)
    return rbridge.call(function, **arguments)
