"""`regress`: what moved between two result folders."""

import os

from harness import inputs
from harness.api.contents import Outlined
from harness.api.public import public
from harness.api.result import Result
from harness.data.journal import Journal
from harness.errors import InputError
from harness.report.folder import report_folder
from harness.report.junit import junit_file, write_junit
from harness.report.regression import regression_cases, regression_outline
from harness.results.regress import regress as compare_folders


@public()
def regress(
    journal: Journal,
    old: str | os.PathLike[str],
    new: str | os.PathLike[str],
    *,
    tolerance: float = 1e-4,
    out: str | os.PathLike[str] | None = None,
    junit: str | os.PathLike[str] | None = None,
) -> Result:
    """List what moved between two result folders.

    >>> for folder in ("old", "new"):
    ...     _ = harness.compare("usa", models="naive", ages=(60, 62), out=folder)
    >>> harness.regress("old", "new").ok
    True

    Args:
        old: A folder that a command, an `out` or `Result.report` wrote.
        new: Another.
        tolerance: The relative change that counts as a move.
        out: A folder for the report.
        junit: A file for the moves, as JUnit XML.

    Returns:
        A `Result`, which is not `ok` if anything moved. Its table `results` lists the moves.
    """
    if not inputs.is_number(tolerance) or tolerance < 0:
        inputs.refuse("--tolerance", tolerance, "a relative change, such as 0.0001")
    folders = inputs.path("old", old), inputs.path("new", new)
    read = [each / name for each in folders for name in ("results.csv", "manifest.json")]
    folder, xml = report_folder("--out", out), junit_file(junit, read)
    if folder and folder.resolve() in (each.resolve() for each in folders):
        raise InputError(f"{folder}: --out would overwrite a folder being compared; choose another")
    found = compare_folders(*folders, tolerance)
    if xml:
        write_junit(xml, "harness regress", regression_cases(found))
    contents = Outlined(regression_outline(found), journal, folder, read)
    return Result(journal, contents, not found.changes)
