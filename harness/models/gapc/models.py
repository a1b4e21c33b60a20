"""The seven models. Villegas, Millossovich and Kaishev (2018) set them in one framework."""

from dataclasses import dataclass
from typing import ClassVar

from harness.models.gapc.base import GAPC, CohortGAPC, LinkName
from harness.models.gapc.projection import CohortProcess
from harness.models.gapc.terms import Terms, curvature, falling, level, slope


@dataclass(frozen=True)
class PoissonLeeCarter(GAPC):
    """Lee-Carter by maximum likelihood: a(x) + b(x) k(t).

    Brouhns, Denuit and Vermunt (2002), Insurance: Mathematics and Economics 31.

    >>> men = harness.load("uk", "male").select(years=(1970, 2019), ages=(55, 89))
    >>> fit = harness.PoissonLeeCarter().fit(men)
    >>> bool(fit.converged), fit.parameter_count
    (True, 118)

    Args:
        link: "log", for Poisson deaths; or "logit", of q, for binomial deaths.
        clip: So many of the oldest cohorts, and of the youngest, get no weight.
        bootstrap: How many refits to resampled deaths add the parameters' uncertainty to the
            intervals and the paths.
        seed: For the bootstrap.
    """

    name: ClassVar[str] = "lc-poisson"
    _terms = Terms(static=True)


@dataclass(frozen=True)
class APC(CohortGAPC):
    """The age-period-cohort model: a(x) + k(t) + g(t - x).

    Currie (2006), with the constraints of Cairns et al. (2009). `PoissonLeeCarter` explains `link`,
    `clip`, `bootstrap` and `seed`.

    >>> men = harness.load("uk", "male").select(years=(1970, 2019), ages=(55, 89))
    >>> fit = harness.APC().fit(men)
    >>> list(fit.parameters())
    ['a', 'k', 'g']

    Args:
        cohort: g is forecast by "ar1-differences", an ARIMA(1,1,0) with drift, or by "ar2", an
            ARIMA(2,0,0) with a mean.
    """

    name: ClassVar[str] = "apc"
    _terms = Terms(static=True, shapes=(level,), cohort_free_of=2)


@dataclass(frozen=True)
class RenshawHaberman(CohortGAPC):
    """Lee-Carter with a cohort effect: a(x) + b(x) k(t) + g(t - x).

    Haberman and Renshaw (2011), Insurance: Mathematics and Economics 48. `link`, `clip`,
    `bootstrap`, `seed` and `cohort` are those of `APC`.

    >>> men = harness.load("uk", "male").select(years=(1970, 2019), ages=(55, 89))
    >>> fit = harness.RenshawHaberman().fit(men)
    >>> list(fit.parameters())
    ['a', 'b', 'k', 'g']
    """

    name: ClassVar[str] = "rh"
    _terms = Terms(static=True, cohort_free_of=1)


@dataclass(frozen=True)
class CBD(GAPC):
    """Cairns-Blake-Dowd, for old ages: k1(t) + (x - mean x) k2(t).

    Cairns, Blake and Dowd (2006), Journal of Risk and Insurance 73. `PoissonLeeCarter` explains
    `link`, `clip`, `bootstrap` and `seed`.

    >>> men = harness.load("uk", "male").select(years=(1970, 2019), ages=(55, 89))
    >>> fit = harness.CBD().fit(men)
    >>> fit.parameters()["k"].shape
    (50, 2)
    """

    name: ClassVar[str] = "cbd"
    _terms = Terms(static=False, shapes=(level, slope))
    _for_old_ages = True
    link: LinkName = "logit"


@dataclass(frozen=True)
class M6(CohortGAPC):
    """Cairns-Blake-Dowd with a cohort effect g(t - x), for old ages.

    Cairns et al. (2009), North American Actuarial Journal 13. `link`, `clip`, `bootstrap`, `seed`
    and `cohort` are those of `APC`.

    >>> men = harness.load("uk", "male").select(years=(1970, 2019), ages=(55, 89))
    >>> fit = harness.M6().fit(men)
    >>> list(fit.parameters())
    ['k', 'g']
    """

    name: ClassVar[str] = "m6"
    _terms = Terms(static=False, shapes=(level, slope), cohort_free_of=2)
    _for_old_ages = True
    link: LinkName = "logit"


@dataclass(frozen=True)
class M7(CohortGAPC):
    """Cairns-Blake-Dowd with a cohort effect and a third index for curvature, for old ages.

    Cairns et al. (2009), North American Actuarial Journal 13. `link`, `clip`, `bootstrap`, `seed`
    and `cohort` are those of `APC`.

    >>> men = harness.load("uk", "male").select(years=(1970, 2019), ages=(55, 89))
    >>> fit = harness.M7().fit(men)
    >>> fit.parameters()["k"].shape
    (50, 3)
    """

    name: ClassVar[str] = "m7"
    _terms = Terms(static=False, shapes=(level, slope, curvature), cohort_free_of=3)
    _for_old_ages = True
    link: LinkName = "logit"
    cohort: CohortProcess = "ar2"


@dataclass(frozen=True)
class Plat(CohortGAPC):
    """Plat's model for old ages: a(x) + k1(t) + (mean x - x) k2(t) + g(t - x).

    Plat (2009), Insurance: Mathematics and Economics 45, without its third index for the young.
    `link`, `clip`, `bootstrap`, `seed` and `cohort` are those of `APC`.

    >>> men = harness.load("uk", "male").select(years=(1970, 2019), ages=(55, 89))
    >>> fit = harness.Plat().fit(men)
    >>> list(fit.parameters())
    ['a', 'k', 'g']
    """

    name: ClassVar[str] = "plat"
    _terms = Terms(static=True, shapes=(level, falling), cohort_free_of=3)
    _for_old_ages = True
    link: LinkName = "logit"
    cohort: CohortProcess = "ar2"
