"""The data on which the ensemble's constants were chosen, so no independent test of it."""

from harness.data.surface import Surface, names_of

LAST_IN_SAMPLE_YEAR = 1999
# By the HMD's code, and by the names that users' files give them.
_POPULATIONS = {
    "AUS": ("australia",),
    "AUT": ("austria",),
    "BEL": ("belgium",),
    "BGR": ("bulgaria",),
    "CAN": ("canada",),
    "CHE": ("switzerland",),
    "CZE": ("czechia", "czech republic"),
    "DNK": ("denmark",),
    "ESP": ("spain",),
    "FIN": ("finland",),
    "FRATNP": ("france", "fra", "fracnp"),
    "GBR_NP": ("united kingdom", "uk", "gbr"),
    "HUN": ("hungary",),
    "IRL": ("ireland",),
    "ISL": ("iceland",),
    "ITA": ("italy",),
    "JPN": ("japan",),
    "LTU": ("lithuania",),
    "NLD": ("netherlands",),
    "NOR": ("norway",),
    "NZL_MA": (),
    "POL": ("poland",),
    "PRT": ("portugal",),
    "RUS": ("russia",),
    "SWE": ("sweden",),
    "TWN": ("taiwan",),
    "USA": ("united states",),
}
_NAMES = {name.lower() for code, others in _POPULATIONS.items() for name in (code, *others)}


def is_in_sample(surface: Surface, origin: int) -> bool:
    """Whether a forecast from `origin` is scored on them. Only a name tells a population."""
    names = {name.partition(" (")[0].lower() for name in names_of(surface)}  # repeats are numbered
    return not names.isdisjoint(_NAMES) and origin + surface.step <= LAST_IN_SAMPLE_YEAR
