"""The other models that the report asks, and their answers."""

from collections.abc import Sequence
from dataclasses import replace
from typing import NamedTuple

from harness.data.labelled import Label
from harness.data.populations import label_of
from harness.data.surface import Surface
from harness.models.base import BuiltinModel, doubts, label, on_the_reference_of, references_of
from harness.models.ensemble.versions import versions_of
from harness.models.running import as_model
from harness.notes import FewDeaths
from harness.projection.batch import projections
from harness.projection.request import Request
from harness.projection.tables import Projection

_WEIGHTED_HU = "hu:variant=weighted:order=6"
_FAIR_START, _FAIR_YEARS = 1950, 45


class Rivals(NamedTuple):
    """Those `left_out` would have too few deaths, and give numbers that mean nothing.

    `deaths_are_few` if that is so for any of the usual models without a reference.
    """

    asked: list[BuiltinModel]
    left_out: list[BuiltinModel]
    deaths_are_few: bool


def choose(model: BuiltinModel, surfaces: Sequence[Surface]) -> Rivals:
    """If `model` borrows strength from a reference so do they, and the ensemble also goes alone."""
    candidates = _usual_models(surfaces)
    for version in versions_of([label(model)]).values():  # so that an old report can be made again
        candidates[0] = as_model(f"ensemble:version={version}")
    deaths_are_few = any(_lacks_deaths(each, surfaces) for each in candidates)
    if references_of(model):
        candidates = [*(on_the_reference_of(model, each) for each in candidates), candidates[0]]
    rivals = Rivals([], [], deaths_are_few)
    for each in candidates:
        if label(each) != label(model):
            (rivals.left_out if _lacks_deaths(each, surfaces) else rivals.asked).append(each)
    return rivals


def _usual_models(surfaces: Sequence[Surface]) -> list[BuiltinModel]:
    """Fitted to modern years alone, or they would be straw men."""
    since = min(_FAIR_START, min(int(each.years[-1]) for each in surfaces) - _FAIR_YEARS)
    cut = f":since={since}" if since > min(each.years[0] for each in surfaces) else ""
    specs = ("ensemble", f"lee-miller:since={since}", f"lc{cut}", f"{_WEIGHTED_HU}{cut}")
    return [as_model(spec) for spec in specs]


def _lacks_deaths(model: BuiltinModel, surfaces: Sequence[Surface]) -> bool:
    found = [doubt for surface in surfaces for doubt in doubts(model, surface)]
    return any(isinstance(doubt, FewDeaths) for doubt in found)


def answers(
    request: Request, rival: BuiltinModel, surfaces: Sequence[Surface]
) -> dict[Label, Projection]:
    """On any base table, but without intervals or a long-term rate. A rival that fails has none."""
    pricing = request.outputs.pricing
    request = request.asking(
        life_table=False,
        cohort_table=False,
        generational=False,
        improvements=False,
        pricing=pricing and replace(pricing, quantiles=()),
    )
    assumptions = replace(request.assumptions, convergence=None)
    made = projections(replace(request, model=rival, level=None, assumptions=assumptions), surfaces)
    return {label_of(each.surface): each for each in made if isinstance(each, Projection)}
