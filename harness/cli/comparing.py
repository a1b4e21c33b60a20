"""`compare` and `models`: choosing a model for a user's own data."""

from functools import partial
from pathlib import Path
from typing import Any

import click

from harness.cli import console, options
from harness.cli.data import data_options

_USUAL_MODELS = ("ensemble", "hu", "lc", "lee-miller", "ssa", "drift", "naive")


@click.command()
@click.argument("data", nargs=-1, required=True)
@click.option(
    "--models",
    multiple=True,
    callback=options.comma_list,
    help=f"Separated by commas; 'all' is every native model. [default: {', '.join(_USUAL_MODELS)}]",
)
@options.horizon
@click.option(
    "--origins",
    multiple=True,
    callback=options.year_list,
    help="Last training years: 1980-1996, or 1999,2009. [default: the latest ten]",
)
@options.level
@click.option(
    "--at",
    type=int,
    metavar="AGE",
    help="Score life expectancy at this age. [default: the youngest]",
)
@click.option("--baseline", help="The model that ratios refer to. [default: the best]")
@options.reference
@options.year_options
@options.out_option("harness-report")
@options.model_options
@options.runner_options
@data_options
def compare(
    data: tuple[str, ...],
    horizon: int,
    origins: list[int] | None,
    level: float,
    out: Path,
    **given: Any,
) -> int:
    """Find which model to trust, by a rolling-origin backtest.

    Each DATA is a bundled name, a fetched code, a file, or a folder or zip of HMD countries. Ages
    above 100 are left out unless --ages includes them. The default models are fitted from 1950,
    unless --years says otherwise. With --reference, each model is run alone and leaning on it.
    """
    from harness.cli.loading import Loading
    from harness.data.populations import label_of
    from harness.data.year_weights import described
    from harness.evaluation import backtest
    from harness.evaluation.comparison import Scoring
    from harness.life.closure import Closure
    from harness.models import registry
    from harness.models.base import is_joint, label
    from harness.models.forecast import check_request
    from harness.models.relative.model import Relative
    from harness.report.comparison import comparison_outline
    from harness.report.outline import Table
    from harness.results.manifest import Manifest

    specs = [
        spec for name in given["models"] for spec in (registry.NATIVE if name == "all" else [name])
    ]
    models = [registry.model(s, r=given["r"], seed=given["seed"]) for s in specs or _USUAL_MODELS]
    check_request(horizon, level)
    options.protect_inputs(out, data, given)
    loading = Loading(data, given, oldest=100)
    if reference := loading.reference():
        leaning = partial(Relative, reference, reference_years=given["reference_years"])
        models += [leaning(model) for model in models if not is_joint(model)]
    weights = options.year_weights(given)
    schedules, failures = backtest.schedule(loading.surfaces(), origins, horizon, models, weights)
    for failure in failures:
        loading.fail(failure)
    if not specs and not given["years"]:
        schedules = [_with_fair_start(each, loading) for each in schedules]
    for model in list(models):
        if refusal := backtest.refusal(model, schedules):
            if specs and "all" not in given["models"]:
                raise refusal
            console.say(f"left out: {refusal}")
            models.remove(model)
    settings = {
        "models": list(map(label, models)),
        "horizon": horizon,
        "level": level,
        "r": given["r"],
        "close": given["close"],
    }
    if given["at"] is not None:
        settings["at"] = given["at"]
    if weights:
        settings["in training"] = described(weights)
    manifest = Manifest("compare", {**settings, "origins": origins or "latest"}, given["seed"])
    for each in schedules:
        doubts = backtest.comparison_doubts(models, each)
        loading.note(label_of(each.surface), doubts)
        manifest.add(each.surface, doubts)
    with options.open_runner(given) as runner:
        scoring = Scoring(level, Closure(given["close"]), given["at"])
        rows = backtest.compare(runner, schedules, models, scoring, given["baseline"])
    outline = comparison_outline(rows, manifest.to_dict(rows))
    console.save_report(outline, out)
    if isinstance(first := outline.sections[0].exhibits[0], Table):
        console.print_table(first)
    console.print_findings(outline)
    for failure in backtest.unscored(rows) if loading.is_many else ():
        loading.fail(failure)
    return loading.finish()


def _with_fair_start(whole: Any, loading: Any) -> Any:
    from harness.data.populations import label_of
    from harness.evaluation.backtest import from_fair_start

    cut = from_fair_start(whole)
    if (first := cut.surface.years[0]) > whole.surface.years[0]:
        remedy = f"--years {whole.surface.years[0]}- uses every year"
        loading.note(label_of(cut.surface), [f"the models are fitted from {first}; {remedy}"])
    return cut


@click.command()
def models() -> None:
    """List the models and their settings."""
    from harness.models import registry

    for name in registry.BUILTIN:
        summary, settings = registry.describe(name)
        click.echo(f"{name:13} {summary}")
        for setting in settings:
            click.echo(f"{'':15} {setting}")
    click.echo(
        "\nGive settings as ssa:window=10:rank=2, and your own model as package.module:Class."
    )


COMMANDS = (compare, models)
