"""Which of the series that were found give the rates, and which the exposures."""

from harness.data.readers.language import meanings
from harness.data.readers.language.meanings import AT_RISK
from harness.data.readers.language.vocabulary import mentions
from harness.data.readers.options import Reading
from harness.data.readers.quoting import listed
from harness.data.readers.refusals import needless, pasted, refusal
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
    if deaths := found.get("deaths"):
        raise _without_exposures(place, deaths[0])
    raise _without_rates(place, (at_risk or next(iter(found.values())))[0])


def _is_headed(series: Series) -> bool:
    meaning = series.heading.meaning
    return bool(meaning and meaning.quantity) or series.parts != series.heading.parts


def _unread_columns(series: Series) -> list[str]:
    return [each.name for each in series.table.header.layout.values if not each.meaning]


def _without_exposures(place: str, events: Series) -> InputError:
    cause = f"holds {events.quantity} but no exposures"
    if others := _unread_columns(events):
        example = pasted("--column", f"exposure={others[-1]}")
        more = ", or their file or sheet with --exposures"
        return refusal(place, cause, "name their column, as in", example, more)
    example = pasted("--exposures", "population.csv")
    return refusal(place, cause, "name their file or sheet, as in", example)


def _without_rates(place: str, held: Series) -> InputError:
    what = meanings.in_words(held.quantity)
    what += " or life expectancies" * mentions(held.name, "expectancy")
    cause, swap = f"holds {what}, which are not death rates", "give the deaths as the data"
    if others := _unread_columns(held):
        more = f" (or m= or deaths=), from: {listed(others)}"
        return refusal(
            place, cause, "name those, as in", pasted("--column", f"q={others[0]}"), more
        )
    if not _is_headed(held):
        how = f"{swap}, or say what the values are, as with"
        return refusal(place, cause, how, pasted("--quantity", "m"))
    return InputError(f"{place}: {cause}; {swap}, and this file as the exposures")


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
    if births:
        raise _without_exposures(place, births[0])
    asked = pasted("--quantity", reading.options.quantity)
    raise needless(place, "has no births or fertility rates for", asked, ", or use --column")


def _look_like_counts(series: Series) -> bool:
    """Some are above any rate, and rates per 1,000 would say so."""
    column = series.table.values[series.heading.position][series.rows]
    texts = (column.at(row) for row in range(min(column.texts.codes.size, 400)))
    return any(text[:2].isdecimal() and len(text) > 1 for text in texts)
