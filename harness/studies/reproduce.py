"""Running studies, and gathering them into one report."""

import importlib
import pkgutil
from collections.abc import Sequence
from pathlib import Path
from typing import Any

import harness.studies
from harness.errors import unknown
from harness.execution.runner import Runner
from harness.report.outline import Outline
from harness.results.manifest import Manifest
from harness.results.table import Results, Row
from harness.studies.claims import judge
from harness.studies.overview import Paper, overview
from harness.studies.protocol import Context, Study

_LEAD = [
    "This report recomputes published forecasts of mortality, and sets each published number "
    "beside ours. Errors are of log death rates, unless they are of life expectancy, in years.",
    "Each claim has the paper's statement in our words, the rule that we test it by, and the "
    "evidence. It is reproduced if the rule is met. It is reproduced in part if the rule holds in "
    "at least half of the cases, or for some of the groups that are judged separately. The rules "
    "and their thresholds are ours. In a pair such as 2.3 against 1.7, the first number is ours, "
    "and the second is the one that the rule compares it with.",
    "Three kinds of evidence are kept apart. A method is first computed as the paper describes it. "
    "Where there is evidence that the paper's software did otherwise, it is also computed as its "
    "software ran it, and the evidence is given. A verdict rests on whichever of the two agrees in "
    "more cases, and says which. Settings that we tried with the paper's numbers in view have "
    "tables of their own, and no verdict rests on them.",
]
# These have no paper, and test the package itself.
_OURS = ("calibration", "official")
_OUR_LEAD = [
    "This is a study of our own, with no published numbers. Each claim has its statement, the "
    "rule that we test it by, and the evidence. It is reproduced if the rule is met, and in part "
    "if the rule holds in at least half of the cases."
]


def all_studies() -> dict[str, Study]:
    names = (module.name for module in pkgutil.iter_modules(harness.studies.__path__))
    modules = (importlib.import_module(f"harness.studies.{name}") for name in names)
    found: list[Study] = [module.STUDY for module in modules if hasattr(module, "STUDY")]
    return {study.name: study for study in sorted(found, key=lambda study: study.position)}


def choose_studies(names: Sequence[str]) -> list[Study]:
    """All of them if none is named."""
    studies = all_studies()
    for name in names:
        if name not in studies:
            raise unknown("study", name, studies)
    return [study for name, study in studies.items() if name in names or not names]


def reproduce(
    names: Sequence[str], runner: Runner, data: Path | None, r: str, full: bool, seed: int
) -> Outline:
    studies = choose_studies(names)
    settings = {"studies": [study.name for study in studies], "full": full, "r": r}
    context = Context(runner, Manifest("reproduce", settings, seed), data, r, full)
    computed = [[row.but(study=each.name) for row in each.compute(context)] for each in studies]
    rows = [row for part in computed for row in part]
    return lay_out(studies, rows, context.manifest.to_dict(rows))


def lay_out(studies: Sequence[Study], rows: list[Row], manifest: dict[str, Any]) -> Outline:
    papers, sections = [], []
    for study in studies:
        results = Results(row for row in rows if row.study == study.name)
        verdicts = [judge(claim, results, study.countries) for claim in study.claims]
        sections.append(study.present(results))
        about = (study.name in _OURS, study.claims, sections[-1].title)
        papers.append(Paper(study.name, study.countries, results, verdicts, *about))
        sections[-1].findings[:0] = verdicts
    lead = _OUR_LEAD if all(paper.is_ours for paper in papers) else _LEAD
    return Outline("Reproduction report", lead, sections, rows, manifest, overview(papers))
