"""Life tables from central death rates. Ages lie along the first axis; the last age is open."""

from typing import Literal, get_args

import numpy as np

from harness import inputs
from harness.arrays import Floats, Ints
from harness.errors import InputError, unknown
from harness.life.closure import Closure, group_bounds

InfantRule = Literal["andreev-kingkade", "coale-demeny"]

# The years lived in the first year by infants who die, as straight pieces in their death rate:
# (rate below which the piece holds, intercept, slope). Andreev and Kingkade (2015) as the HMD
# Methods Protocol v6 gives it; Coale and Demeny as in Preston, Heuveline and Guillot (2001).
_INFANT = {
    ("andreev-kingkade", "female"): [
        (0.01724, 0.14903, -2.05527),
        (0.06891, 0.04667, 3.88089),
        (np.inf, 0.31411, 0.0),
    ],
    ("andreev-kingkade", "male"): [
        (0.02300, 0.14929, -1.99545),
        (0.08307, 0.02832, 3.26021),
        (np.inf, 0.29915, 0.0),
    ],
    ("coale-demeny", "female"): [(0.107, 0.053, 2.800), (np.inf, 0.350, 0.0)],
    ("coale-demeny", "male"): [(0.107, 0.045, 2.684), (np.inf, 0.330, 0.0)],
}
# The same for the group 1-4, also in the infant death rate (Coale and Demeny).
_CHILD = {
    "female": [(0.107, 1.522, -1.518), (np.inf, 1.361, 0.0)],
    "male": [(0.107, 1.651, -2.816), (np.inf, 1.352, 0.0)],
}
# Below this, too much of a life table would rest on its closure.
YOUNGEST_LAST_AGE = 80
_NEARLY_ALL = 0.999999


def life_table(
    rates: Floats, ages: Ints, sex: str, infant: InfantRule = "andreev-kingkade"
) -> dict[str, Floats]:
    """The HMD's columns `mx` to `ex`, with a radix of 100,000."""
    widths, lived, dying = _closed_groups(rates, ages, sex, infant)
    last = rates[-1:]
    qx = np.concatenate([dying, np.ones_like(last)])
    lx = 1e5 * np.concatenate([np.ones_like(last), np.cumprod(1 - qx[:-1], axis=0)])
    dx = lx * qx
    person_years = np.concatenate([widths * lx[1:] + lived * dx[:-1], lx[-1:] / last])
    remaining = np.cumsum(person_years[::-1], axis=0)[::-1]
    return {
        "mx": rates,
        "qx": qx,
        "ax": np.concatenate([np.broadcast_to(lived, dying.shape), 1 / last]),
        "lx": lx,
        "dx": dx,
        "Lx": person_years,
        "Tx": remaining,
        "ex": remaining / np.maximum(lx, 1e-300),
    }


def _closed_groups(
    rates: Floats, ages: Ints, sex: str, infant: InfantRule
) -> tuple[Floats, Floats, Floats]:
    """Below the last age: the widths, the years lived by those who die, and their share."""
    inputs.choice("infant rule", infant, get_args(InfantRule))
    widths, closed = (
        np.diff(ages).reshape((-1,) + (1,) * (rates.ndim - 1)).astype(float),
        rates[:-1],
    )
    lived = _years_lived_by_the_dying(rates, ages, widths, sex, infant)
    if not lived.max(initial=0) * closed.max(initial=0) < _NEARLY_ALL:
        # At 1/m everyone dies within the group.
        lived = np.minimum(lived, _NEARLY_ALL / np.maximum(closed, 1e-12))
    exposed = (widths - lived) * closed
    exposed += 1
    return widths, lived, np.divide(widths * closed, exposed, out=exposed)


def expectancies(
    rates: Floats, ages: Ints, sex: str, infant: InfantRule = "andreev-kingkade"
) -> Floats:
    """A life table's `ex` alone. It is worked from the oldest age down, so no younger counts."""
    widths, lived, dying = _closed_groups(rates, ages, sex, infant)
    remaining = np.empty_like(rates)
    remaining[-1] = 1 / rates[-1]
    for row in range(len(dying) - 1, -1, -1):
        if_surviving = widths[row] + remaining[row + 1]
        remaining[row] = if_surviving - dying[row] * (if_surviving - lived[row])
    return remaining


def single_probabilities(rates: Floats, ages: Ints, sex: str) -> Floats:
    """The `qx` of single ages, the last of which is not open."""
    padded = np.concatenate([rates, rates[-1:]])
    return _closed_groups(padded, group_bounds(ages), sex, "andreev-kingkade")[2]


def regrouped(rates: Floats, ages: Ints, sex: str) -> Floats:
    """The central rates of groups that start at `ages`, from those of single ages."""
    table = life_table(rates, np.arange(ages[0], ages[0] + len(rates)), sex)
    deaths, years = (np.add.reduceat(table[name], ages - ages[0]) for name in ("dx", "Lx"))
    single = np.diff(ages, append=ages[0] + len(rates)) == 1
    return np.where(single[:, None], rates[ages - ages[0]], deaths / np.maximum(years, 1e-300))


def closed_table(
    rates: Floats, ages: Ints, open_ended: bool, sex: str, infant: InfantRule, closure: Closure
) -> tuple[Ints, dict[str, Floats]]:
    """The ages and columns of a table whose last row stands for all who reach its age."""
    extended, all_ages = closure.extend(rates, ages, open_ended)
    rows = int(np.sum(all_ages <= closure.last_age(ages)))
    return all_ages[:rows], first_rows(life_table(extended, all_ages, sex, infant), rows)


def first_rows(whole: dict[str, Floats], rows: int) -> dict[str, Floats]:
    """The last of them stands for all who reach its age."""
    table = {name: column[:rows].copy() for name, column in whole.items()}
    if rows < len(whole["mx"]):
        remaining = np.maximum(table["ex"][-1], 1e-300)
        table["mx"][-1], table["qx"][-1], table["ax"][-1] = 1 / remaining, 1, remaining
        table["dx"][-1], table["Lx"][-1] = table["lx"][-1], table["Tx"][-1]
    return table


def life_expectancy(
    rates: Floats, ages: Ints, sex: str, infant: InfantRule = "andreev-kingkade"
) -> Floats:
    """At the first of `ages`."""
    expectancy: Floats = life_table(rates, ages, sex, infant)["ex"][0]
    return expectancy


def rates_from_probabilities(probabilities: Floats, ages: Ints, sex: str) -> Floats:
    """The central rates whose life table has these `qx`. A last `qx` of 1 gives NaN."""
    bounds = group_bounds(ages)
    widths = np.diff(bounds)[:, None]
    rates: Floats = probabilities / (widths * (1 - probabilities / 2))
    for _ in range(8):  # the years lived depend on the rates, weakly
        known = np.nan_to_num(np.vstack([rates, rates[-1:]]))
        lived = _years_lived_by_the_dying(known, bounds, widths, sex, "andreev-kingkade")
        rates = probabilities / (widths - (widths - lived) * probabilities)
    rates[-1, probabilities[-1] >= 1] = np.nan
    return rates


def covers_old_age(ages: Ints, open_ended: bool) -> bool:
    return open_ended or bool(ages[-1] >= YOUNGEST_LAST_AGE)


def row_of_age(age: int | None, ages: Ints, open_ended: bool) -> int:
    """Where a life table from `age` (by default the youngest) starts."""
    if not covers_old_age(ages, open_ended):
        raise InputError(
            f"a life table needs ages up to {YOUNGEST_LAST_AGE} or an open last age, "
            f"and these end at {ages[-1]}; include older ages"
        )
    if age is not None and not (inputs.is_whole(age) and age in ages):
        raise unknown("first age of a group", age, ages)
    return 0 if age is None else int(np.searchsorted(ages, age))


def _years_lived_by_the_dying(
    rates: Floats, ages: Ints, widths: Floats, sex: str, infant: str
) -> Floats:
    if ages[0] > 0 and np.all(widths == 1):
        return np.asarray(widths / 2)
    lived: Floats = np.broadcast_to(widths / 2, rates[:-1].shape).copy()
    if np.any(widths > 1):
        # A constant hazard, tilted by the slope of the log rates (Greville).
        hazard = np.clip(widths * rates[:-1], 1e-4, 50)
        slopes = np.gradient(np.log(np.maximum(rates, 1e-9)), ages, axis=0)[:-1]
        tilt = np.clip(slopes * widths, -1.5, 1.5)
        spread = 1 / hazard**2 - np.exp(-hazard) / np.expm1(-hazard) ** 2
        share = 1 / hazard - 1 / np.expm1(hazard) + tilt * spread
        lived = np.where(widths > 1, widths * share, lived)
    sexes = ("female", "male") if sex == "total" else (sex,)
    if ages[:2].tolist() == [0, 1]:
        lived[0] = sum(_pieces(_INFANT[infant, each], rates[0]) for each in sexes) / len(sexes)
    if ages[:3].tolist() == [0, 1, 5]:
        lived[1] = sum(_pieces(_CHILD[each], rates[0]) for each in sexes) / len(sexes)
    elif ages[:2].tolist() == [0, 5]:
        lived[0] = 1.0  # most of these deaths are infants'
    return lived


def _pieces(pieces: list[tuple[float, float, float]], rate: Floats) -> Floats:
    limits, intercepts, slopes = np.array(pieces).T
    piece = limits[:-1].searchsorted(rate, "right")
    return np.asarray(intercepts[piece] + slopes[piece] * rate)
