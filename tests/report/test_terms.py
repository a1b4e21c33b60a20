"""A report explains each abbreviation and model once, where it first appears."""

from pathlib import Path

import pytest

from harness.labels import ModelName
from harness.models.registry import BUILTIN
from harness.report.folder import write_report
from harness.report.outline import Finding, Outline, Section, Table, TableRow
from harness.report.terms import MODELS, first_uses
from harness.results.manifest import Manifest


def outline_of(*sections, **settings):
    return Outline("A report", [], list(sections), [], Manifest("compare", settings).to_dict([]))


def names_in(outline):
    found = first_uses(outline, outline.sections, [])
    return {part: [term.name for term in terms] for part, terms in found.items()}


def test_every_model_is_explained():
    assert set(MODELS) == {ModelName(name).native for name in BUILTIN}


def test_a_term_belongs_to_the_first_part_that_uses_it():
    first = Section("first", "", findings=[Finding("finding", "lc has the least ISE.", "")])
    first.method = ["The ISE and the CRPS."]
    second = Section("second", "MTV", method=["The CRPS again."])
    assert names_in(outline_of(first, second)) == {
        "summary": ["ISE", "lc"],
        "first": ["CRPS"],
        "second": ["MTV"],
    }


@pytest.mark.parametrize(
    "cells, names",
    [
        (["drift", ""], ["drift"]),
        (["a different drift", "drift"], []),
        (["r-lc-poisson (live R)", ""], ["Live R", "lc-poisson", "r-NAME"]),
        (["hu:scores=arima", ""], ["hu", "NAME:setting=value"]),
        (["lc:adjust=e0", ""], ["lc", "NAME:setting=value"]),
        (["close kannisto", ""], ["Kannisto"]),
        (["HUrob50, original", ""], ["HUrob50"]),
    ],
)
def test_a_name_is_not_found_inside_another_word(cells, names):
    table = Table("table", "", ["", ""], [[TableRow(cells)]])
    assert names_in(outline_of(Section("only", "", exhibits=[table])))["only"] == names


def test_each_format_shows_the_terms_and_fertility_speaks_of_births():
    section = Section("only", "Scores", method=["Look at the noise floor."])
    write_report(outline_of(section, kind="fertility"), Path("out"))
    for name in ("report.html", "report.md", "report.tex"):
        assert Path("out", name).read_text().count("chance in the number of births") == 1
