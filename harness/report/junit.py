"""Checks as JUnit XML, which most systems of continuous integration can show."""

import math
import re
from collections.abc import Iterable
from pathlib import Path
from typing import Any, NamedTuple
from xml.etree import ElementTree

from harness import inputs
from harness.errors import InputError
from harness.files import refuse_overwriting, require_writable, write_atomically
from harness.labels import legible
from harness.results.table import FAILED, NO_DATA, Row, Status

_NOT_IN_XML = re.compile("[\x00-\x08\x0b\x0c\x0e-\x1f]")


class Case(NamedTuple):
    group: str
    name: str
    status: Status
    message: str

    @staticmethod
    def of(row: Row) -> "Case":
        value = "" if math.isnan(row.value) else f"{row.metric} is {row.value:.3g}"
        return Case(
            f"{row.population} {row.sex}".strip() or "all populations",
            " ".join(filter(None, [row.model, row.table, row.metric])),
            row.status,
            "; ".join(filter(None, [value, row.full_note])),
        )


def junit_file(given: Any, read: Iterable[object]) -> Path | None:
    """Refuses one that cannot be written, or that would replace what is `read`."""
    if given is None:
        return None
    path = inputs.path("--junit", given)
    if path.is_dir():
        raise InputError(f"{path}: --junit names a folder; give a file, such as junit.xml")
    require_writable(path.parent)
    refuse_overwriting([path], read)
    return path


def write_junit(path: Path, command: str, cases: list[Case]) -> None:
    statuses = [case.status for case in cases]
    totals = {"tests": len(cases), "failures": statuses.count(FAILED), "errors": 0}
    counts = {name: str(count) for name, count in totals.items()}
    root = ElementTree.Element("testsuites", counts)
    skipped = str(statuses.count(NO_DATA))
    suite = ElementTree.SubElement(root, "testsuite", counts, name=command, skipped=skipped)
    for case in cases:
        group, name, message = map(_as_xml_text, (case.group, case.name, case.message))
        element = ElementTree.SubElement(suite, "testcase", classname=group, name=name)
        if outcome := {FAILED: "failure", NO_DATA: "skipped"}.get(case.status):
            ElementTree.SubElement(element, outcome, message=message).text = message
        else:
            ElementTree.SubElement(element, "system-out").text = message
    ElementTree.indent(root)
    write_atomically({path: ElementTree.tostring(root, "utf-8", xml_declaration=True) + b"\n"})


def _as_xml_text(text: str) -> str:
    return _NOT_IN_XML.sub(" ", legible(text))
