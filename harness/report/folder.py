"""Writing a report folder: everything is rendered before anything is replaced."""

import base64
import json
from collections.abc import Iterable, Mapping
from functools import partial
from pathlib import Path
from typing import Any

from harness import inputs
from harness.data.journal import Journal
from harness.files import refuse_overwriting, require_writable, write_atomically
from harness.labels import legible
from harness.progress import Progress
from harness.report import escaping
from harness.report.outline import Outline, Table
from harness.report.provenance import provenance, warnings_about_data
from harness.report.terms import first_uses
from harness.results.table import write_csv

_MOST_ROWS_UNFOLDED = 25
WORKBOOK = "forecast.xlsx"
_FILES = ("results.csv", "manifest.json", "report.html", "report.md", "report.tex", WORKBOOK)


def report_folder(option: str, given: Any, read: Iterable[object] = ()) -> Path | None:
    """Refuses one that cannot be written, or whose files would replace what is `read`."""
    if given is None:
        return None
    folder = inputs.path(option, given)
    require_writable(folder)
    refuse_overwriting([folder / name for name in _FILES], read)
    return folder


def save_report(
    outline: Outline, folder: Path, journal: Journal, attached: Mapping[str, bytes] | None = None
) -> None:
    with journal.progress() as progress:
        write_report(outline, folder, progress, attached)
    journal.tell(f"report: {folder / 'report.html'}")


def write_report(
    outline: Outline,
    folder: Path,
    progress: Progress | None = None,
    attached: Mapping[str, bytes] | None = None,
) -> None:
    from harness.report import figures  # slow to import, and most forecasts do without

    sections = [*outline.sections, provenance(outline.manifest)]
    parts = filter(None, [outline.overview, *sections])
    exhibits = {f"{part.name}-{each.name}": each for part in parts for each in part.exhibits}
    charts = {name: each for name, each in exhibits.items() if not isinstance(each, Table)}
    files: dict[str, Any] = dict(attached or {})
    images = {}
    if progress and charts:
        progress("figures", 0, len(charts))
    for done, (name, chart) in enumerate(charts.items(), 1):
        images[name] = figures.render(chart)
        files[f"figures/{name}.svg"] = images[name].svg
        files[f"figures/{name}.pdf"] = images[name].pdf
        if progress:
            progress("figures", done, len(charts))
    templates = _templates()
    for name, table in exhibits.items():
        if isinstance(table, Table):
            text = templates.get_template("table.tex.j2").render(table=table)
            files[f"tables/{name}.tex"] = text.encode()
    cautions = warnings_about_data(outline.manifest)
    terms = first_uses(outline, sections, cautions)
    said = {"sections": sections, "warnings": cautions, "terms": terms}
    for name in ("report.html", "report.md", "report.tex"):
        template = templates.get_template(f"{name}.j2")
        text = template.render(outline=outline, images=images, **said)
        files[name] = legible(text).encode()
    files["results.csv"] = partial(write_csv, outline.rows)
    files["manifest.json"] = _as_json(outline.manifest)
    write_atomically({folder / name: content for name, content in files.items()})


def _as_json(manifest: dict[str, Any]) -> bytes:
    """In ASCII, which reads alike in any locale."""
    mended = json.loads(legible(json.dumps(manifest, ensure_ascii=False, default=_as_python)))
    return (json.dumps(mended, indent=2) + "\n").encode()


def _as_python(number: Any) -> Any:
    """A setting may have been given as one of NumPy's."""
    return number.item()


def _templates() -> Any:
    import jinja2

    environment = jinja2.Environment(
        loader=jinja2.FileSystemLoader(Path(__file__).parent / "templates"),
        autoescape=jinja2.select_autoescape(["html.j2"]),
        undefined=jinja2.StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
        keep_trailing_newline=True,
    )
    environment.filters.update(md=escaping.markdown, tex=escaping.latex, anchor=escaping.anchor)
    environment.filters["data_url"] = _data_url
    environment.tests["table"] = lambda exhibit: isinstance(exhibit, Table)
    environment.tests["long_table"] = _is_long_table
    return environment


def _data_url(svg: bytes) -> str:
    return f"data:image/svg+xml;base64,{base64.b64encode(svg).decode()}"


def _is_long_table(exhibit: object) -> bool:
    return isinstance(exhibit, Table) and exhibit.length > _MOST_ROWS_UNFOLDED
