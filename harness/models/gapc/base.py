"""The settings, checks and fitting that the seven models share."""

from dataclasses import dataclass
from typing import Annotated, ClassVar, Literal

import numpy as np

from harness.data.surface import Surface
from harness.errors import FitError, InputError
from harness.life.closure import LAST_TRUSTED_AGE
from harness.models.base import BuiltinModel, fitting, label
from harness.models.gapc.bootstrap import MOST_REFITS, refits
from harness.models.gapc.cells import Layout, centred_ages, lay_out
from harness.models.gapc.engine import maximise
from harness.models.gapc.fit import GAPCFit, effects
from harness.models.gapc.links import LINKS
from harness.models.gapc.projection import FEWEST_COHORTS, CohortProcess
from harness.models.gapc.terms import Terms
from harness.models.settings import Within
from harness.notes import Doubt, FewDeaths, runs

LinkName = Literal["log", "logit"]
# Below this age the log rates bend too much for a line or a parabola.
_YOUNGEST_OLD_AGE = 40
_LEAST_CONVERGED = 0.9


@dataclass(frozen=True)
class GAPC(BuiltinModel):
    _terms: ClassVar[Terms]
    _for_old_ages: ClassVar[bool] = False
    _has_likelihood: ClassVar[bool] = True
    link: LinkName = "log"
    clip: int = 0
    bootstrap: Annotated[int, Within(0, MOST_REFITS)] = 0
    seed: int = 0

    def _process(self) -> CohortProcess:
        return "ar1-differences"

    def _check(self, surface: Surface) -> None:
        self._require_exposures(surface)
        self._require_years(surface, 3)
        terms, name = self._terms, label(self)
        if surface.ages.size < (needed := len(terms.shapes) + 2):
            raise InputError(
                f"{name} needs {needed} ages and {surface} has {surface.ages.size}; give more "
                "ages or choose another model"
            )
        if (terms.cohort_free_of or self.clip) and np.any(np.diff(surface.ages) != surface.step):
            raise InputError(
                f"{name} follows cohorts, so the age groups of {surface} must all be as wide as "
                "its years; give single ages and years, or choose lc-poisson or cbd with no clip"
            )

    def _lay_out(self, surface: Surface) -> Layout:
        terms = self._terms
        layout = lay_out(surface, terms, LINKS[self.link], self.clip)
        (ages, years), cohorts = layout.cells.deaths.shape, layout.cells.births.size
        cells = np.count_nonzero(layout.cells.exposures)
        few_cohorts = terms.cohort_free_of and cohorts < FEWEST_COHORTS
        if ages < 2 or years < 3 or few_cohorts or cells <= terms.free_parameters(layout.cells):
            raise InputError(
                f"{label(self)}: {surface} has too few cells with deaths for its parameters; give "
                "more ages or years, or choose a simpler model"
            )
        return layout

    def _doubts(self, surface: Surface) -> list[Doubt]:
        found: list[Doubt] = []
        if self._for_old_ages and surface.ages[0] < _YOUNGEST_OLD_AGE:
            cause = f"{self.name} is meant for old ages, and is given those from {surface.ages[0]}"
            found.append(Doubt(f"{cause}; use --ages 55-89, or another model"))
        if not self._terms.static and surface.open_ended and surface.ages[-1] < LAST_TRUSTED_AGE:
            cause = f"{self.name} takes the open group {surface.ages[-1]}+ for one age on its curve"
            found.append(Doubt(f"{cause}; leave it out with --ages"))
        telling = np.count_nonzero(surface.rates > 0, axis=1)
        sparse = (4 * telling < surface.years.size) & (surface.ages <= LAST_TRUSTED_AGE)
        if self._terms.static and sparse.any():
            cause = f"too few deaths for {label(self)} at ages {runs(surface.ages[sparse])}"
            found.append(
                FewDeaths(f"{cause}, which have none in most years; use the default model")
            )
        return found

    @fitting
    def fit(self, surface: Surface) -> GAPCFit:
        """Maximise the likelihood of the deaths in `surface`. Missing cells get no weight.

        Returns:
            A fit with `forecast`, `simulate`, `summary`, the parameters `a`, `b`, `k` and `g`,
            `log_likelihood`, `aic`, `bic`, `residuals`, `converged` and two plots.
        """
        terms, layout, ages = self._terms, self._lay_out(surface), centred_ages(surface)
        optimum = maximise(terms, layout.cells)
        wanted = self.bootstrap * optimum.converged
        refitted = refits(terms, layout.cells, optimum, wanted, self.seed)
        replicates = [effects(each, terms, layout, ages) for each in refitted]
        if len(replicates) < _LEAST_CONVERGED * wanted:
            raise FitError(
                f"{label(self)} on {surface}: only {len(replicates)} of the {wanted} refits "
                "converged; leave out the ages with fewest deaths, or choose a simpler model"
            )
        estimates = effects(optimum.parameters, terms, layout, ages)
        inside = (terms, layout, optimum, self._process())
        return GAPCFit(self, surface, *estimates, optimum.converged, replicates, *inside)


@dataclass(frozen=True)
class CohortGAPC(GAPC):
    clip: int = 3
    cohort: CohortProcess = "ar1-differences"

    def _process(self) -> CohortProcess:
        return self.cohort


def youngest_age(model: object) -> int:
    """The first that a model is meant for."""
    return _YOUNGEST_OLD_AGE if isinstance(model, GAPC) and model._for_old_ages else 0
