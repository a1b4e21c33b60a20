"""Which of the series that were found give the rates, and which the exposures."""

from harness.data.readers.language.meanings import AT_RISK
from harness.data.readers.language.vocabulary import mentions
from harness.data.readers.options import Reading
from harness.data.readers.quoting import listed, pasted
from harness.data.readers.tables.series import Series
from harness.errors import InputError

_RATES = ("m", "rate", "q", "log-m", "log10-m", "survivors", None)
Found = dict[str | None, list[Series]]


def of_mortality(place: str, found: Found, reading: Reading) -> tuple[list[Series], list[Series]]:
    """What the rates come from, and what the exposures come from if anything."""
    wanted = reading.options.quantity
    at_risk = found.get("exposure") or found.get("population") or []
    if wanted and wanted not in found:  # the user's word overrides a column's name
        named = next((each for each in (*_RATES, "deaths") if each in found), wanted)
        if named == wanted and at_risk and not _is_headed(at_risk[0]):  # only a title said so
            named, at_risk = at_risk[0].quantity, []
        found[wanted] = [each.as_quantity(wanted) for each in found.pop(named, [])]
    elif at_risk and list(found.keys() - set(AT_RISK)) == [None] and not reading.options.per:
        if _look_like_counts(found[None][0]):
            reading.assume("quantity", "deaths", "the unnamed counts are deaths", "--quantity m")
            found["deaths"] = [each.as_quantity("deaths") for each in found.pop(None)]
    if found.get("deaths") and at_risk and wanted in (None, "deaths"):
        return found["deaths"], at_risk
    for quantity in [wanted] if wanted else _RATES:
        if found.get(quantity) and quantity != "deaths":
            return found[quantity], at_risk
    if found.get("deaths"):
        raise InputError(
            f"{place}: holds deaths but no exposures; name their file or sheet with --exposures, "
            "or their column with --column exposure=NAME"
        )
    raise _without_rates(place, at_risk or next(iter(found.values())))


def _is_headed(series: Series) -> bool:
    meaning = series.heading.meaning
    return bool(meaning and meaning.quantity) or series.parts != series.heading.parts


def _without_rates(place: str, held: list[Series]) -> InputError:
    first = held[0]
    what = f"{first.quantity}s" + " or life expectancies" * mentions(first.name, "expectancy")
    remedy = "give the deaths as the data and this with --exposures"
    if others := [each.name for each in first.table.header.layout.values if not each.meaning]:
        example = pasted("--column", f"q={others[0]}")
        remedy = f"name those, as with {example} (or m= or deaths=), from: {listed(others)}"
    elif not _is_headed(first):
        remedy += ", or say what the values are with --quantity m"
    return InputError(f"{place}: holds {what}, which are not death rates; {remedy}")


def of_fertility(place: str, found: Found, reading: Reading) -> tuple[list[Series], list[Series]]:
    """`--quantity fertility` names the kind, and so takes births too."""
    at_risk = found.get("exposure") or found.get("population") or []
    births = found.get("births")
    if reading.options.quantity == "births" and not births:
        counts = found.get(None) or found.get("deaths") or []
        births = [each.as_quantity("births") for each in counts]
    if births and at_risk:
        return births, at_risk
    given = next((found[each] for each in ("fertility", *_RATES) if each in found), None)
    if given and reading.options.quantity != "births":
        return [each.as_quantity("fertility") for each in given], at_risk
    raise InputError(
        f"{place}: fertility needs rates, or births with the women at risk; name the women's file "
        "with --exposures, or the columns with --column fertility=NAME, births=NAME, exposure=NAME"
    )


def _look_like_counts(series: Series) -> bool:
    """Some are above any rate, and rates per 1,000 would say so."""
    column = series.table.values[series.heading.position][series.rows]
    texts = (column.at(row) for row in range(min(column.texts.codes.size, 400)))
    return any(text[:2].isdecimal() and len(text) > 1 for text in texts)
