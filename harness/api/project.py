"""`project`, which is the `forecast` command."""

from __future__ import annotations

import os
from collections.abc import Iterable, Mapping
from pathlib import Path
from typing import IO, TYPE_CHECKING, Any

import rbridge
from harness import inputs
from harness.actuarial.valuation import path_count
from harness.api.common import Data, Named, Options, RSource, loading_of, on_reference, run_settings
from harness.api.contents import Contents, Projected
from harness.api.public import DATA, RUNNING, extract_of, public, running_of
from harness.api.result import Result
from harness.data.journal import Journal
from harness.data.loading import Loading
from harness.data.populations import Populations
from harness.data.surface import Surface
from harness.data.year_weights import Weights, together
from harness.errors import InputError
from harness.files import refuse_overwriting, write_atomically
from harness.inputs import SpanLike
from harness.life.annuity import Interest, Timing
from harness.life.closure import Closure
from harness.life.lifetable import InfantRule
from harness.models.fertility import DEFAULT_FERTILITY_MODEL
from harness.models.forecast import check_request
from harness.models.running import as_model
from harness.projection import output
from harness.projection.assumptions import Assumptions, Rebasing, for_both_sexes, long_term
from harness.projection.pricing import Pricing
from harness.projection.request import Outputs, Request
from harness.projection.run import Run, Sampling
from harness.report import export
from harness.report.folder import report_folder

if TYPE_CHECKING:
    from typing_extensions import Unpack


@public(DATA, RUNNING)
def project(
    journal: Journal,
    data: Data,
    *,
    model: Named | None = None,
    horizon: int = 10,
    level: float = 95,
    life_expectancy: bool = False,
    life_table: bool = False,
    cohort: bool = False,
    at: SpanLike = None,
    improvements: bool = False,
    total_fertility: bool = False,
    paths: int | None = None,
    observed: bool = False,
    annuity: bool = False,
    interest: Interest | str | None = None,
    yield_curve: str | os.PathLike[str] | Mapping[float, float] | None = None,
    timing: Timing | None = None,
    frequency: int | None = None,
    defer: int | None = None,
    term: int | None = None,
    escalation: float | str | None = None,
    reversion: float | str | None = None,
    spouse_age: SpanLike = None,
    quantiles: float | Iterable[float] | str | None = None,
    long_term_rate: float | str | None = None,
    convergence: int | None = None,
    base_table: str | os.PathLike[str] | Mapping[int, float] | None = None,
    base_year: int | None = None,
    loading: float | str | None = None,
    infant: InfantRule = "andreev-kingkade",
    max_age: int | None = None,
    reference: Data | None = None,
    reference_years: SpanLike = None,
    skip_years: SpanLike = None,
    year_weights: Weights | None = None,
    dispersion: float | None = None,
    r: RSource = "auto",
    seed: int = 0,
    out: str | os.PathLike[str] | IO[bytes] | None = None,
    plot: str | os.PathLike[str] | None = None,
    report: str | os.PathLike[str] | None = None,
    **options: Unpack[Options],
) -> Result:
    """Forecast death rates, life expectancy or annuities, as the `forecast` command does.

    For ages and years, a tuple such as `(60, 69)` is a span, a list or a `range` is its members,
    and text is as on the command line. Percentages are in percent.

    >>> result = harness.project("sweden", sex="male", annuity=True, at=65, interest=3)
    >>> result.tables["annuity"].columns.tolist()
    ['year', 'age', 'annuity', 'lower', 'upper']

    Args:
        data: Anything that `load` reads, a `Surface`, `Populations`, or a list of those.
        model: An object, the text form of `harness.model`, or the path of an .R file. By default
            "ensemble", and for fertility "naive".
        horizon: How many years ahead.
        level: Of the intervals, in percent.
        life_expectancy: Adds that table. `at` and `cohort` imply it, if they describe no other.
        life_table: Adds life tables.
        cohort: Follows cohorts in those two, and not periods.
        at: The ages of a life expectancy, a cohort or an annuity. By default the youngest, and 65
            for an annuity.
        improvements: Adds the yearly improvement in q at each single age.
        total_fertility: Adds the total fertility rate, if the data are of fertility.
        paths: How many sample paths to give, or to value an annuity on.
        observed: Makes the paths those of Poisson deaths, and not of the underlying rates.
        annuity: Adds the value of 1 a year for life, on cohort rates.
        interest: Its yearly rate.
        yield_curve: In its place, spot rates by term in years: a file, a dict or a Series.
        timing, frequency, defer, term, escalation, reversion, spouse_age, quantiles: As in
            `Forecast.annuity`. The spouse is of the other sex.
        long_term_rate: The yearly improvement that the forecast is assumed to converge to.
        convergence: How many years that takes; by default 20.
        base_table: The q by age that the improvements are applied to: a file, a dict or a Series.
        base_year: The year of that table, or of `improvements`.
        loading: The share of the base table to take; by default 100.
        infant, max_age: As in `Surface.life_table`.
        reference: A large population to borrow strength from, or "total" for the sum of these.
        reference_years: Those that its model is fitted to.
        skip_years: Years that no fit sees.
        year_weights: Years that count less in a fit, such as {2022: 0.5}.
        dispersion: As in `Surface`.
        r: Whether R's results are "live" or "recorded"; "auto" uses a recording if there is one.
        seed: For bootstraps and simulations.
        out: A file for the tables or the paths, or a binary stream for CSV. They are then written
            as they come, and are not kept in the result.
        plot: A .png, .svg or .pdf file for a fan chart.
        report: A folder for a report, with a backtest, other models and a workbook.

    Returns:
        A `Result`. Its `tables` have the `rates`, and whatever else was asked for.
    """
    check_request(horizon, inputs.positive("level", level))
    settings, running, extract = run_settings(r, seed), running_of(options), extract_of(options)
    target = None if out is None else output.as_out(out)
    paths = None if paths is None else path_count(paths)

    terms = {
        "interest": interest,
        "yield_curve": yield_curve,
        "quantile": quantiles,
        "spouse_age": spouse_age,
        "timing": timing,
        "frequency": frequency,
        "defer": defer,
        "term": term,
        "escalation": escalation,
        "reversion": reversion,
    }
    pricing = Pricing.of(terms, paths, inputs.switch("--annuity", annuity), report is not None)
    outputs = Outputs.of(
        inputs.members("--at", at),
        life_expectancy=inputs.switch("--life-expectancy", life_expectancy),
        life_table=inputs.switch("--life-table", life_table),
        cohort=inputs.switch("--cohort", cohort),
        improvements=inputs.switch("--improvements", improvements),
        total_fertility=inputs.switch("--total-fertility", total_fertility),
        base_year=base_year,
        pricing=pricing if annuity else None,
        has_room=target is None or export.is_excel(output.path_of(target)),
    )
    sampling = Sampling(None if annuity else paths, inputs.switch("--observed", observed))
    sampling.check(fills_a_file=report is not None or bool(target and outputs.asked))

    has_spouses, rebasing = bool(pricing.annuity.reversion), None
    if base_table is not None:
        both = for_both_sexes(extract.sexes, has_spouses)
        rebasing = Rebasing.of(base_table, base_year, inputs.percentage(loading), both)
    elif loading is not None or base_year is not None and not improvements:
        option = "--base-year" if loading is None else "--loading"
        raise InputError(f"{option} is for a table of your own; add --base-table FILE")
    converging = long_term(inputs.percentage(long_term_rate), convergence)
    assumptions = Assumptions(Closure(extract.reading.close, max_age), infant, converging, rebasing)

    chosen = None if model is None else as_model(model, **settings)
    if isinstance(data, (list, tuple)) and data[1:] and all(isinstance(e, Surface) for e in data):
        data = Populations(data)  # which refuses two of one name, whose rows would look alike
    extract = extract.weighted(together(skip_years, year_weights))
    loaded = loading_of(data, extract, journal, reference, dispersion).of_one_country()
    read = [*loaded.files(), yield_curve, base_table]
    chart, folder = _chart_file(plot, read), report_folder("--report", report, read)
    if target is not None:
        sampling.check_target(output.path_of(target), outputs, read)
    chosen = chosen or as_model(_default_model(loaded), **settings)
    spouses = loaded.spouses() if has_spouses else ()
    [chosen] = on_reference([chosen], loaded, reference_years) or [chosen]
    request = Request(chosen, horizon, level, seed, outputs, assumptions, spouses)
    run = Run(request, loaded, running, sampling, pricing, read)
    with rbridge.time_limit(running.timeout):  # one population is fitted here, with no runner
        return _carried_out(run, target, chart, folder)


def _default_model(loading: Loading) -> str:
    """For the kind of data that the first population has."""
    if not loading.journal.is_many:
        loading.hold()
    return DEFAULT_FERTILITY_MODEL if loading.first().kind == "fertility" else "ensemble"


def _chart_file(given: Any, read: list[Any]) -> Path | None:
    if given is None:
        return None
    export.check_image_target(path := inputs.path("--plot", given))
    refuse_overwriting([path], read)
    return path


def _carried_out(
    run: Run, out: output.Out | None, plot: Path | None, folder: Path | None
) -> Result:
    outline = None
    if folder is not None:
        outline, plot = run.report(folder, plot), None
    if out is not None:
        run.write(out, plot)
        return Result(run.loading.journal, Contents(f"forecast by {run.model_name}", outline))
    if folder is None:  # or else the tables can wait until they are asked for
        write_atomically(run.charts(plot))
        run.tables()
    return Result(run.loading.journal, Projected(run, outline))
