"""The options that say what `forecast` is to give."""

from __future__ import annotations

import re
from pathlib import Path
from typing import TYPE_CHECKING, Any

import click

from harness.cli import options
from harness.errors import InputError

if TYPE_CHECKING:
    from harness.projection.wanted import Pricing, Rebasing, Wanted

_TERMS = ("timing", "frequency", "defer", "term", "escalation", "reversion")
_REPORTS_INTEREST = 3


def _percentages(context: Any, option: Any, texts: list[str]) -> tuple[float, ...]:
    parts = options.comma_list(context, option, texts)
    return tuple(click.FLOAT.convert(part.removesuffix("%"), option, context) for part in parts)


def _percentage(context: Any, option: Any, text: str | None) -> float | None:
    return text if text is None else click.FLOAT.convert(text.removesuffix("%"), option, context)


def _ages(context: Any, option: Any, texts: list[str]) -> tuple[int, ...]:
    ages: list[int] = []
    for part in options.comma_list(context, option, texts):
        match = re.fullmatch(r"(\d{1,3})(?:-(\d{1,3}))?", part)
        if not match or int(match[1]) > int(match[2] or match[1]):
            raise click.BadParameter(f"{part!r} is no whole age; write 65, 0,65 or 60-69")
        ages += range(int(match[1]), int(match[2] or match[1]) + 1)
    return tuple(ages)


table_options = options.together(
    click.option(
        "--life-expectancy", is_flag=True, help="Give life expectancy in place of the rates."
    ),
    click.option("--life-table", is_flag=True, help="Give life tables in place of the rates."),
    click.option(
        "--cohort",
        is_flag=True,
        help="Follow cohorts, not periods. In a workbook, life tables bring a generational table.",
    ),
    click.option(
        "--at",
        multiple=True,
        callback=_ages,
        metavar="AGES",
        help="Of a life expectancy, cohort or annuity, such as 65 or 0,65 or 60-69. "
        "[default: the youngest; 65 for an annuity]",
    ),
    click.option(
        "--improvements", is_flag=True, help="Give the yearly improvement in q at each single age."
    ),
    click.option(
        "--paths",
        type=click.IntRange(1),
        metavar="N",
        help="Give N paths of the underlying rates, as CSV or .npz; or value an annuity on them.",
    ),
    click.option("--observed", is_flag=True, help="Make the paths those of Poisson deaths."),
    click.option(
        "--long-term-rate",
        metavar="PERCENT",
        callback=_percentage,
        help="Assume that improvement converges to this a year; it tapers from age 85 to 110.",
    ),
    click.option(
        "--convergence",
        type=click.IntRange(0),
        metavar="YEARS",
        help="How long that takes. [default: 20]",
    ),
    click.option(
        "--base-table",
        type=options.PATH,
        metavar="FILE",
        help="Apply the forecast's improvements to this table of qx by age.",
    ),
    click.option(
        "--base-year",
        type=int,
        metavar="YEAR",
        help="The year of that table, or of --improvements.",
    ),
    click.option(
        "--loading",
        metavar="PERCENT",
        callback=_percentage,
        help="The share of the base table to take, such as 95. [default: 100]",
    ),
)
annuity_options = options.together(
    click.option("--annuity", is_flag=True, help="Give the value of 1 a year, on cohort rates."),
    click.option("--interest", metavar="PERCENT", callback=_percentage, help="Yearly, such as 3."),
    click.option(
        "--yield-curve",
        type=options.PATH,
        metavar="FILE",
        help="In its place, two columns: terms in years, and spot rates in percent.",
    ),
    click.option(
        "--timing",
        type=click.Choice(["due", "immediate"]),
        help="Paid in advance or in arrears. [default: due]",
    ),
    click.option(
        "--frequency", type=int, metavar="N", help="Payments a year; 12 is monthly. [default: 1]"
    ),
    click.option("--defer", type=int, metavar="YEARS", help="Until the payments start."),
    click.option("--term", type=int, metavar="YEARS", help="The longest that they run."),
    click.option(
        "--escalation",
        metavar="PERCENT",
        callback=_percentage,
        help="Their yearly rise in payment.",
    ),
    click.option(
        "--reversion",
        metavar="PERCENT",
        callback=_percentage,
        help="The share of them that a surviving spouse, of the other sex, gets.",
    ),
    click.option(
        "--spouse-age",
        multiple=True,
        callback=_ages,
        metavar="AGES",
        help="One age, or one for each of --at. [default: the annuitant's]",
    ),
    click.option(
        "--quantile",
        multiple=True,
        metavar="PERCENT",
        callback=_percentages,
        help="Add this quantile of the annuity, such as 99.5. Repeatable.",
    ),
)


def gives_paths(given: dict[str, Any]) -> bool:
    return bool(given["paths"]) and not given["annuity"]


def wanted(given: dict[str, Any], out: Path | None) -> Wanted:
    """Options that clash or do nothing are errors."""
    from harness.actuarial.valuation import path_count
    from harness.life.closure import Closure
    from harness.projection.wanted import Wanted
    from harness.report import export, path_files

    tables, cohort, at = given["life_table"], given["cohort"], given["at"]
    cohort_table, improvements = tables and cohort, given["improvements"]
    # --at and --cohort ask for life expectancy, unless they describe something else.
    implied = bool(cohort or at) and not (cohort_table or given["annuity"] or improvements)
    expectancy = given["life_expectancy"] or implied
    if given["paths"]:
        path_count(given["paths"])
    if given["observed"] and not gives_paths(given):
        raise InputError("--observed is for sample paths; add --paths N, and ask for no annuity")
    if at[1:] and (cohort_table or improvements or given["report"]):
        raise InputError(
            "a cohort's table, --improvements and --report take one age; give one --at"
        )
    if not gives_paths(given):
        export.check_table_target(out, expectancy + tables + improvements + given["annuity"])
    elif expectancy or tables or improvements or given["report"]:
        raise InputError("--paths fills the output by itself; ask for the rest in another run")
    else:
        path_files.check_target(out)
    whole_set = cohort_table and export.is_excel(out)
    kind: Any = "cohort" if cohort else "period"
    return Wanted(
        given["infant"],
        given["seed"],
        Closure(given["close"], given["max_age"]),
        ages=at,
        life_table=tables and not cohort or whole_set,
        expectancies=(kind,) if expectancy or whole_set else (),
        cohort_table=cohort_table,
        generational=whole_set,
        improvements=improvements,
        pricing=_pricing(given),
        convergence=_convergence(given),
        base_year=given["base_year"],
        rebasing=_rebasing(given),
    )


def _rebasing(given: dict[str, Any]) -> Rebasing | None:
    from harness.projection.wanted import Rebasing

    path, year, loading = given["base_table"], given["base_year"], given["loading"]
    if path is None:
        if loading is not None or year is not None and not given["improvements"]:
            option = "--base-year" if loading is None else "--loading"
            raise InputError(f"{option} is for a table of your own; add --base-table FILE")
        return None
    if year is None:
        raise InputError(f"{path}: a base table needs the year that it is for; add --base-year")
    from harness.actuarial.base_table import BaseTable
    from harness.data.readers.base_table import read_base_table
    from harness.notes import Assumption

    tables, notes = read_base_table(path)
    sexes = {each.lower() for each in given["sex"]} - {"total"}
    if list(tables) == ["total"] and len(sexes) > (0 if given["reversion"] else 1):
        cause = f"assumed that {path.name} holds for both sexes"
        notes.append(Assumption(f"{cause}; if not, head its columns qx female and qx male"))
    rebasing = Rebasing(path.name, tables, 100 if loading is None else loading, tuple(notes))
    try:
        for table in tables.values():
            BaseTable.of(table, year, rebasing.loading)  # refused now, not after the fit
    except InputError as error:
        raise InputError(f"{path}: {error}") from None
    return rebasing


def _convergence(given: dict[str, Any]) -> Any:
    from harness.actuarial.convergence import USUAL_YEARS, Convergence

    rate, years = given["long_term_rate"], given["convergence"]
    if rate is None and years is not None:
        raise InputError("--convergence is the time to a long-term rate; add --long-term-rate 1.5")
    return None if rate is None else Convergence(rate, USUAL_YEARS if years is None else years)


def _pricing(given: dict[str, Any]) -> Pricing | None:
    from harness.actuarial.valuation import checked_quantiles
    from harness.life.annuity import Annuity
    from harness.notes import Assumption
    from harness.projection.wanted import Pricing

    own_options = ("interest", "yield_curve", "quantile", "spouse_age", *_TERMS)
    named = [name for name in own_options if given[name] not in (None, ())]
    if not (given["annuity"] or given["report"]):
        if named:
            raise InputError(f"--{named[0].replace('_', '-')} is for an annuity; add --annuity")
        return None
    interest, curve = given["interest"], given["yield_curve"]
    notes: list[str] = []
    if curve and interest is not None:
        raise InputError("--interest and --yield-curve both set the interest; give one")
    if curve:
        from harness.data.readers.yield_curve import read_yield_curve

        interest, notes = read_yield_curve(curve)
    elif interest is None and given["annuity"]:
        raise InputError("--annuity needs interest; add --interest 3, or --yield-curve FILE")
    elif interest is None:
        interest = _REPORTS_INTEREST
        notes = [Assumption(f"assumed {interest}% interest for annuities; --interest sets it")]
    if given["spouse_age"] and not given["reversion"]:
        raise InputError("--spouse-age is for a reversion; add --reversion 50")
    quantiles = tuple(checked_quantiles(given["quantile"]))
    terms = {name: given[name] for name in _TERMS if name in named}
    annuity = Annuity(interest, **terms)
    return Pricing(annuity, quantiles, given["paths"], tuple(notes), given["spouse_age"] or None)
