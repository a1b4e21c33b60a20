"""What the report calls models and populations."""

from collections.abc import Sequence
from typing import Any

from harness.models.base import BuiltinModel, inner_model, label, references_of
from harness.projection.tables import Projection
from harness.report.outline import Finding, Section


def model_name(model: BuiltinModel) -> str:
    """Shorter than its label, which also has a reference's name and years."""
    return f"{label(inner_model(model))} with reference" if references_of(model) else label(model)


def population_name(made: Projection) -> str:
    return f"{made.surface.name}, {made.surface.sex}"


def add_populations(
    section: Section,
    made: Sequence[Projection],
    parts: Sequence[tuple[list[Finding], list[Any]]],
) -> Section:
    """Each one's findings and exhibits, named for it if there are several."""
    for place, (projection, (findings, exhibits)) in enumerate(zip(made, parts), 1):
        if len(made) > 1:
            name = population_name(projection)
            findings = [each._replace(claim=f"{name}. {each.claim}") for each in findings]
            exhibits = [
                each._replace(name=f"{each.name}-{place}", caption=f"{name}. {each.caption}")
                for each in exhibits
            ]
        section.findings += findings
        section.exhibits += exhibits
    return section
