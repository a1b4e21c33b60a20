"""`inspect` and `lifetable`: looking at data without forecasting them."""

from __future__ import annotations

import os
from typing import IO, TYPE_CHECKING

from harness.api.common import Data
from harness.api.contents import Contents, Inspected
from harness.api.public import DATA, extract_of, public
from harness.api.result import Result
from harness.data import saving
from harness.data.extract import DataOptions
from harness.data.journal import Journal
from harness.data.loading import Loading
from harness.data.populations import label_of
from harness.errors import InputError
from harness.inspection.outline import inspection_outline
from harness.life.closure import Closure
from harness.life.lifetable import InfantRule
from harness.notes import cautions, facts
from harness.projection import batch, output
from harness.report import export
from harness.report.folder import report_folder

if TYPE_CHECKING:
    from typing_extensions import Unpack


@public(DATA)
def inspect(
    journal: Journal,
    data: Data,
    *,
    out: str | os.PathLike[str] | None = None,
    save: str | os.PathLike[str] | None = None,
    **options: Unpack[DataOptions],
) -> Result:
    """Show what was understood of some data, and check that they can be human mortality.

    >>> harness.inspect("sweden", sex="male", years=(1950, None)).ok
    True

    Args:
        data: Anything that `load` reads, a `Surface`, `Populations`, or a list of those.
        out: A folder for the report, which has heat maps of the rates and of their improvement.
        save: A file such as "reading.toml", for every decision that was given or guessed. It then
            stands for the data in any function, and refuses them if their layout changes.

    Returns:
        A `Result` that shows the checks. It is not `ok` if one failed, unless `force` was given.
        Its table `results` has the life expectancy of each year, or its total fertility.
    """
    extract = extract_of(options)
    loading = Loading(data, extract, journal, check=False, to_fit=False).of_one_country()
    folder = report_folder("--out", out, loading.files())
    target = None if save is None else saving.target_of(save, loading)
    surfaces = loading.surfaces()
    outline = inspection_outline(surfaces)
    contents = Inspected(surfaces, outline, journal, folder, loading.files())
    for surface in surfaces:
        journal.keep(label_of(surface), facts(surface.notes))
        journal.note(label_of(surface), cautions(surface.notes))
    if target:
        saving.save(target, loading.sources[0], extract)
        journal.tell(f"saved: {target}")
    verdicts = [each.verdict for section in outline.sections for each in section.findings]
    is_forced = extract.force or any(
        each.saved and each.saved.options.force for each in loading.sources
    )
    return Result(journal, contents, is_forced or "failed" not in verdicts)


@public(DATA)
def lifetable(
    journal: Journal,
    data: str,
    *,
    out: str | os.PathLike[str] | IO[bytes],
    infant: InfantRule = "andreev-kingkade",
    max_age: int | None = None,
    **options: Unpack[DataOptions],
) -> Result:
    """Write each observed year's life table. In Python, `Surface.life_table` gives the same."""
    extract, target = extract_of(options), output.as_out(out)
    closure = Closure(extract.reading.close, max_age)
    loading = Loading(data, extract, journal, to_fit=False).of_one_country()
    export.check_table_target(output.path_of(target), 1, loading.files())
    if export.is_rds(output.path_of(target)):
        if max_age is not None:
            raise InputError("an .rds file gets the data as they were read; drop --max-age")
        output.write(output.data_for_r(loading.surfaces(), journal), target, {})
        return Result(journal, Contents("data"))
    about = {"data": data}
    if not journal.is_many:
        [surface] = loading.hold()
        about = {"population": surface.name, "data": str(surface)}
    made = batch.noted(batch.life_tables(loading, infant, closure), journal)
    output.write(output.table_content(made, ["life table"], about, journal, target), target, {})
    return Result(journal, Contents("life tables"))
