"""The annuity that a projection values."""

from dataclasses import dataclass
from typing import Any

from harness import inputs
from harness.actuarial.valuation import checked_quantiles
from harness.errors import InputError
from harness.life.annuity import Annuity
from harness.notes import Assumption

_REPORTS_INTEREST = 3
_IN_PERCENT = ("interest", "escalation", "reversion")


@dataclass(frozen=True)
class Pricing:
    annuity: Annuity
    quantiles: tuple[float, ...] = ()
    paths: int | None = None
    spouse_ages: tuple[int, ...] | None = None
    notes: tuple[str, ...] = ()

    @staticmethod
    def of(
        options: dict[str, Any], paths: int | None, is_asked: bool, in_report: bool
    ) -> "Pricing":
        """`options` are the terms of `Annuity`, a `yield_curve`, `quantile` and `spouse_age`.

        One that is None was not given. A report has an annuity even if none `is_asked` for.
        """
        terms = {name: value for name, value in options.items() if value is not None}
        if terms and not (is_asked or in_report):
            flag = next(iter(terms)).replace("_", "-")
            raise InputError(f"--{flag} is for an annuity; add --annuity")
        for name in terms.keys() & _IN_PERCENT:
            terms[name] = inputs.percentage(terms[name])
        quantiles = checked_quantiles(inputs.percentages(terms.pop("quantile", ())))
        spouse_ages = inputs.members("--spouse-age", terms.pop("spouse_age", None))
        if spouse_ages and not terms.get("reversion"):
            raise InputError("--spouse-age is for a reversion; add --reversion 50")
        rates = terms.pop("interest", None), terms.pop("yield_curve", None)
        interest, notes = _interest(*rates, is_asked)
        annuity = Annuity(interest, **terms)
        return Pricing(annuity, tuple(quantiles), paths, spouse_ages or None, tuple(notes))


def _interest(rate: Any, curve: Any, is_needed: bool) -> tuple[Any, list[str]]:
    if curve is not None and rate is not None:
        raise InputError("--interest and --yield-curve both set the interest; give one")
    if hasattr(curve, "items"):
        return curve, []
    if curve is not None:
        from harness.data.readers.yield_curve import read_yield_curve

        return read_yield_curve(inputs.path("--yield-curve", curve))
    if rate is not None:
        return rate, []
    if is_needed:
        raise InputError("--annuity needs interest; add --interest 3, or --yield-curve FILE")
    said = f"assumed {_REPORTS_INTEREST}% interest for annuities; --interest sets it"
    return _REPORTS_INTEREST, [Assumption(said)]
